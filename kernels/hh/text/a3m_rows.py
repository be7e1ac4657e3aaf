"""Splits A3M text into rows, encodes them, and moves them along a path into another alignment."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import (
    ANNOTATION,
    BLANK,
    CODES,
    END_GAP,
    GAP,
    INVALID,
    SEQUENCE,
    SPELLINGS,
    SS_CONF,
    SS_DSSP,
)
from hmmer_mpi.kernels.hh.text.hhm_parser import STRUCTURE_MARKS, begins, line_end, skip_blanks
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

_SPACE, _ARROW, _HASH, _AT, _DOT, _DASH, _LOWER_A, _LOWER_Z, _UPPER_A, _UPPER_Z = b" >#@.-azAZ"
_CASE = _LOWER_A - _UPPER_A
_SS, _SA, _AA = (np.frombuffer(word, np.uint8) for word in (b">ss_", b">sa_", b">aa_"))
_IGNORED = -1


class Strings(NamedTuple):
    """Holds the arrays of a `Ragged`."""

    data: np.ndarray
    offsets: np.ndarray


class Records(NamedTuple):
    """Provides room for as many records as the text has `>`."""

    names: Strings
    rows: Strings
    roles: np.ndarray  # uint8
    marked: np.ndarray  # uint8: the name began with @
    starts: np.ndarray  # int64: where the record is in the text


@inline
def is_insert(letter: int) -> bool:
    return _LOWER_A <= letter <= _LOWER_Z


@inline
def _role(text: np.ndarray, at: int, stop: int, seen: int) -> int:
    """Returns a record's role, as its name tells it. Only the first row of each kind of structure counts."""
    if stop - at < len(_SS) or text[at + 3] != _SS[3]:
        return SEQUENCE
    for role in range(SS_DSSP, SS_CONF + 1):
        if begins(text, at, stop, STRUCTURE_MARKS[role - SS_DSSP]):
            return _IGNORED if seen >> role & 1 else role
    if begins(text, at, stop, _SS) or begins(text, at, stop, _SA):
        return ANNOTATION
    return _IGNORED if begins(text, at, stop, _AA) else SEQUENCE


@inline
def _store_name(text: np.ndarray, at: int, stop: int, k: int, out: Records) -> None:
    out.starts[k] = at
    at = skip_blanks(text, at + 1, stop)
    out.marked[k] = at < stop and text[at] == _AT
    if out.marked[k]:
        at = skip_blanks(text, at + 1, stop)
    while stop > at and text[stop - 1] < _SPACE:
        stop -= 1
    used = out.names.offsets[k]
    for n in range(stop - at):
        out.names.data[index(used + n)] = text[index(at + n)]
    out.names.offsets[k + 1] = used + stop - at


@kernel
def split_records(text: np.ndarray, keep_dots: bool, out: Records) -> tuple[int, int, int]:
    """Splits A3M text into records.

    Returns how many records there are, how many invalid characters were left out, and where the first was.
    """
    count = used = invalid = first_invalid = seen = at = 0
    role, letters, unwanted = _IGNORED, out.rows.data, -1 if keep_dots else _DOT
    out.names.offsets[0] = out.rows.offsets[0] = 0
    while at < len(text):
        stop = line_end(text, at, len(text))
        if text[at] == _ARROW:
            role = _role(text, at, stop, seen)
            if role != _IGNORED:
                _store_name(text, at, stop, count, out)
                out.roles[count] = role
                seen |= 1 << role
                count += 1
        elif text[at] != _HASH and role != _IGNORED:
            codes, spellings = CODES[role], SPELLINGS[role]
            for position in range(at, stop):
                letter = text[index(position)]
                letters[index(used)] = spellings[letter]
                used += (codes[letter] < BLANK) & (letter != unwanted)
                if codes[letter] == INVALID:
                    first_invalid = first_invalid if invalid else position
                    invalid += 1
        out.rows.offsets[count] = used
        at = stop + 1
    return count, invalid, first_invalid


@kernel
def count_match_columns(rows: Strings, counts: np.ndarray) -> None:
    for k in range(len(counts)):
        count = 0
        for at in range(rows.offsets[k], rows.offsets[k + 1]):
            count += not is_insert(rows.data[index(at)])
        counts[k] = count


@kernel
def encode_rows(rows: Strings, roles: np.ndarray, codes: np.ndarray) -> None:
    """Fills uint8 (N, L + 2) from rows of L match columns each. An ANNOTATION may have any length."""
    L = codes.shape[1] - 2
    for k in range(len(roles)):
        row, table, i = codes[k], CODES[roles[k]], 1
        if roles[k] == ANNOTATION:
            row[:] = GAP
        else:
            for at in range(rows.offsets[k], rows.offsets[k + 1]):
                letter = rows.data[index(at)]
                row[index(i)] = table[letter]
                i += not is_insert(letter)
        row[0] = row[L + 1] = GAP
        for i in range(L + 2):
            if row[i] != GAP:
                break
            row[i] = END_GAP
        for i in range(L + 1, 0, -1):
            if row[i] != GAP:
                break
            row[i] = END_GAP


@kernel
def project_rows(rows: Strings, chosen: np.ndarray, targets: np.ndarray, L: int, out: Strings) -> None:
    """Moves the chosen rows of a template into the L columns of a query, from `out.offsets[0]` on.

    `targets[j]` is the query column of the template's column j, and 0 outside the aligned stretch. Where the query
    has a gap, it repeats the column before. The letters between two template columns fill the query columns between
    their targets from both sides; what is left over in the middle becomes an insert. A row grows by L at most.
    """
    used = out.offsets[0]
    for n in range(len(chosen)):
        j = i = previous = 0
        for at in range(rows.offsets[chosen[n]], rows.offsets[chosen[n] + 1]):
            if is_insert(rows.data[index(at)]):
                continue
            j += 1
            if targets[j] == 0:
                continue
            if i == 0:
                used, i, previous = _put_gaps(out.data, used, targets[j] - 1), targets[j] - 1, at - 1
            used = _fill_columns(rows.data[previous + 1 : at + 1], targets[j] - i, out.data, used)
            i, previous = targets[j], at
        used = out.offsets[n + 1] = _put_gaps(out.data, used, L - i)


@inline
def _put_gaps(out: np.ndarray, used: int, count: int) -> int:
    for n in range(count):
        out[index(used + n)] = _DASH
    return used + max(count, 0)


@inline
def _fill_columns(letters: np.ndarray, columns: int, out: np.ndarray, used: int) -> int:
    left, spare = min(columns, len(letters)) // 2, len(letters) - columns
    for n in range(len(letters)):
        letter = letters[n]
        if n == left:
            used = _put_gaps(out, used, -spare)
        if not left <= n < left + spare:
            out[index(used)] = letter - _CASE if is_insert(letter) else letter
            used += 1
        elif letter != _DASH:
            out[index(used)] = letter + _CASE if _UPPER_A <= letter <= _UPPER_Z else letter
            used += 1
    return used
