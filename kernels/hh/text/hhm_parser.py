"""Reads an HHM profile from `text[start:end]`, a uint8 array, and never looks outside that stretch.

Call `scan_header` first, then `scan_columns` and `scan_structure` with arrays of the length that it found.
Each gives a fault, which is 0 if all is well, and the position in the text where it stopped.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import (
    CODES,
    DEFAULT_CONFIDENCE,
    FILE_ORDER,
    INVALID,
    MATCH_NEFF,
    SS_CONF,
    SS_DSSP,
    SS_PRED,
)
from hmmer_mpi.kernels.hh.math import polynomial_pow2
from hmmer_mpi.kernels.hh.text.hhm_columns import STAR, Columns, read_usual_columns
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

CUT_SHORT, NO_LENGTH, NO_NEFF, BAD_NUMBER, BAD_COLUMN, TOO_FEW_COLUMNS, NO_END, BAD_STRUCTURE = range(1, 9)
FAULTS = {
    CUT_SHORT: "the profile ends too early. Is the file cut short?",
    NO_LENGTH: "the profile needs a LENG line with a number above 0",
    NO_NEFF: "the profile needs a NEFF line with a number above 0 and below 100",
    BAD_NUMBER: "a number or `*` is missing or damaged, or there is one too many",
    BAD_COLUMN: "this column does not have the next number",
    TOO_FEW_COLUMNS: "the profile has fewer columns than its LENG line says. Is the file cut short?",
    NO_END: "expected `//` after as many columns as the LENG line says",
    BAD_STRUCTURE: "this row of structure states does not have one valid state for each column",
}

_NEWLINE, _SPACE, _STAR, _MINUS, _ZERO, _NINE, _POINT, _HASH, _SLASH, _ARROW, _LOWER_A, _LOWER_Z = b"\n *-09.#/>az"
_BEYOND_ASCII = 128
_MAX_DIGITS = 9
_MIN_COLUMN_BYTES = 60  # 31 numbers, each with a blank

_NAME, _LENG, _NEFF, _NULL, _PCT, _SEQ, _HMM = (
    np.frombuffer(word, np.uint8) for word in (b"NAME", b"LENG", b"NEFF", b"NULL", b"PCT", b"SEQ", b"HMM")
)
_NAME_LINE = np.frombuffer(b"NAME ", np.uint8)  # no row of residues starts so
STRUCTURE_MARKS = np.frombuffer(b">ss_dssp>sa_dssp>ss_pred>ss_conf", np.uint8).reshape(4, 8)
"""How the rows with the roles from SS_DSSP on begin."""


class Header(NamedTuple):
    fault: int
    position: int  # of the fault, or else of the begin state's line
    length: int
    neff: float  # a float32
    has_pseudocounts: bool
    name_start: int  # the rest of the NAME line
    name_end: int
    rows_start: int  # the lines between SEQ and #
    rows_end: int


@inline
def begins(text: np.ndarray, at: int, end: int, word: np.ndarray) -> bool:
    same = at + len(word) <= end
    for n in range(len(word)):
        same = same and text[index(at + n)] == word[n]
    return same


@inline
def line_end(text: np.ndarray, at: int, end: int) -> int:
    newline, zero = simd.splat(np.uint8(_NEWLINE)), simd.splat(np.uint8(0))
    while at + BYTE_LANES <= end:
        letters = simd.load(text, at)
        lane = simd.first_greater(
            simd.where_greater(letters, newline, zero, letters), simd.splat(np.uint8(_NEWLINE - 1))
        )
        at += lane
        if lane < BYTE_LANES:
            return at
    while at < end and text[index(at)] != _NEWLINE:
        at += 1
    return at


@inline
def skip_blanks(text: np.ndarray, at: int, end: int) -> int:
    """Returns the position after any blanks, without leaving the line."""
    while at < end and text[index(at)] <= _SPACE and text[index(at)] != _NEWLINE:
        at += 1
    return at


@inline
def _skip_space(text: np.ndarray, at: int, end: int) -> int:
    while at < end and text[index(at)] <= _SPACE:
        at += 1
    return at


@inline
def _digits(text: np.ndarray, at: int, end: int) -> tuple[int, int]:
    """Returns the value of the digits at `at`, or -1 for none or too many, and the position after them."""
    value, first = 0, at
    while at < end and _ZERO <= text[index(at)] <= _NINE:
        value = 10 * value + text[index(at)] - _ZERO
        at += 1
    return value if 0 < at - first <= _MAX_DIGITS else -1, at


@inline
def read_number(text: np.ndarray, at: int, end: int) -> tuple[int, int]:
    """Returns the next number of this line, or -1, and the position after it."""
    at = skip_blanks(text, at, end)
    if at < end and text[index(at)] == _STAR:
        value, at = STAR, at + 1
    else:
        value, at = _digits(text, at, end)
    return value if at < end and text[index(at)] <= _SPACE else -1, at


@inline
def _decimal(text: np.ndarray, at: int, end: int) -> float:
    """Returns the decimal number at `at`, or -1 if there is none."""
    whole, at = _digits(text, skip_blanks(text, at, end), end)
    fraction, stop = _digits(text, at + 1, end) if at < end and text[at] == _POINT else (0, at)
    if whole < 0 or (stop < end and text[stop] > _SPACE):
        return f32(-1)
    return f32(whole + max(fraction, 0) / 10.0 ** (stop - at - 1))


@inline
def _read_frequencies(text: np.ndarray, at: int, end: int, frequencies: np.ndarray) -> tuple[bool, int]:
    thousandths, worst = simd.scratch(np.int32, 20), 0
    for a in range(20):
        value, at = read_number(text, at, end)
        thousandths[FILE_ORDER[a]] = value
        worst |= value
    for a in range(20):
        frequencies[a] = polynomial_pow2(f32(-thousandths[a]) / f32(1000))
    return worst >= 0, at


@kernel
def scan_header(text: np.ndarray, start: int, end: int, background: np.ndarray) -> Header:
    """Reads a profile's header. If there is a NULL line, it goes into `background`, float32 (20,)."""
    length = name_start = name_end = rows_start = rows_end = 0
    neff, has_pseudocounts, fault, at = f32(0), False, CUT_SHORT, start
    while at < end and text[at] != _SLASH:
        stop = line_end(text, at, end)
        if begins(text, at, stop, _NAME):
            if name_start:  # the next profile's
                break
            name_start, name_end = skip_blanks(text, at + 4, stop), stop
        elif begins(text, at, stop, _LENG):
            length = _digits(text, skip_blanks(text, at + 4, stop), stop)[0]
        elif begins(text, at, stop, _NEFF):
            neff = _decimal(text, at + 4, stop)
        elif begins(text, at, stop, _PCT):
            has_pseudocounts = True  # even for `PCT False`, as in HH-suite
        elif begins(text, at, stop, _NULL) and not _read_frequencies(text, at + 4, end, background)[0]:
            fault = BAD_NUMBER
            break
        elif begins(text, at, stop, _SEQ):
            rows_start = min(stop + 1, end)
            while stop + 1 < end and text[stop + 1] != _HASH and not begins(text, stop + 1, end, _NAME_LINE):
                stop = line_end(text, stop + 1, end)
            rows_end = min(stop + 1, end)
        elif begins(text, at, stop, _HMM):
            fits = length * _MIN_COLUMN_BYTES < end - at
            fault = NO_LENGTH if length <= 0 else NO_NEFF if not 0 < neff < 100 else 0 if fits else TOO_FEW_COLUMNS
            at = at if fault else _skip_space(text, line_end(text, _skip_space(text, stop, end), end), end)
            break
        at = stop + 1
    return Header(fault, min(at, end), length, neff, has_pseudocounts, name_start, name_end, rows_start, rows_end)


@inline
def _read_transitions(text: np.ndarray, at: int, end: int, i: int, out: Columns) -> tuple[bool, int]:
    worst = 0
    for t in range(7):
        value, at = read_number(text, at, end)
        if value < 0 and at < end and text[at] == _MINUS:  # HH-suite's hhmake -M N can write its log2 of 0 / 0
            value, at = read_number(text, at + 1, end)
            value = STAR if value > STAR else -1
        out.transitions[i, t] = f32(-value) / f32(1000)
        worst |= value
    for state in range(3):
        value, at = read_number(text, at, end)
        out.column_neff[i, state] = f32(value) / f32(1000)
        worst |= value
    at = skip_blanks(text, at, end)
    return worst >= 0 and at < end and text[at] == _NEWLINE, at


@kernel
def scan_columns(text: np.ndarray, position: int, end: int, out: Columns) -> tuple[int, int]:
    """Reads the columns, from the header's `position` to just after the closing `//`."""
    sound, at = _read_transitions(text, position, end, 0, out)
    out.columns[0] = 0
    unread, at = read_usual_columns(text, at, end, out) if sound else (1, at)
    for i in range(unread, len(out.transitions)):
        if not sound:
            break
        at = _skip_space(text, at, end)
        if at < end and text[at] == _SLASH:
            return TOO_FEW_COLUMNS, at
        if at < end and text[at] >= _BEYOND_ASCII:  # as UTF-8 it would be longer, and all readers must agree
            return BAD_COLUMN, at
        number, at = read_number(text, min(at + 1, end), end)  # after the master's letter
        if number != i and at < end:
            return BAD_COLUMN, at
        sound, at = _read_frequencies(text, at, end, out.frequencies[i])
        column, at = read_number(text, at, end)
        out.columns[i] = column
        at = skip_blanks(text, at, end)
        sound = sound and column >= 0 and at < end and text[at] == _NEWLINE
        if sound:
            sound, at = _read_transitions(text, _skip_space(text, at, end), end, i, out)
            if out.column_neff[i, MATCH_NEFF] == 0:
                out.column_neff[i, MATCH_NEFF] = 1
    if not sound:
        return BAD_NUMBER if _skip_space(text, at, end) < end else CUT_SHORT, at
    at = _skip_space(text, at, end)
    if at + 2 > end:
        return CUT_SHORT, at
    return (0, at + 2) if text[at] == text[at + 1] == _SLASH else (NO_END, at)


@kernel
def scan_structure(text: np.ndarray, header: Header, states: np.ndarray) -> tuple[int, int, int]:
    """Fills uint8 (L + 2, 4) with the codes of the roles from SS_DSSP on, and with 0 where a row is missing.

    The third result has bit `1 << role` for each row that was found.
    """
    states[:] = 0
    found, at, end = 0, header.rows_start, header.rows_end
    while at < end:
        start, at = at, line_end(text, at, end) + 1
        for role in range(SS_DSSP, SS_CONF + 1):
            if begins(text, start, end, STRUCTURE_MARKS[role - SS_DSSP]):
                found |= 1 << role
                count, at = _read_states(text, at, end, role, states)
                if count != len(states) - 2:
                    return BAD_STRUCTURE, start, found
    if found >> SS_PRED & 1 and not found >> SS_CONF & 1:
        states[1:-1, SS_CONF - SS_DSSP] = DEFAULT_CONFIDENCE
    return 0, end, found


@inline
def _read_states(text: np.ndarray, at: int, end: int, role: int, states: np.ndarray) -> tuple[int, int]:
    count = 0
    while at < end and text[at] != _ARROW:
        letter = text[at]
        at += 1
        if letter > _SPACE and letter != _POINT and not _LOWER_A <= letter <= _LOWER_Z:
            count += 1
            if CODES[role, letter] == INVALID or count > len(states) - 2:
                return -1, at
            states[count, role - SS_DSSP] = CODES[role, letter]
    return count, at
