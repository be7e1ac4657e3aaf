"""Expands the binary rows of compressed A3M entries, many in one call. `formats/hh/ca3m.py` has their layout."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

ROW_HEAD_BYTES = 8
NO_CONSENSUS, CUT_SHORT, LOST_ROW, OVERRUN = -1, -2, -3, -4
"""What stands for the size of an entry that cannot be expanded."""

_NEWLINE, _BLANK, _HASH, _GAP, _SEMICOLON, _HEADER, _A, _Z = b"\n #-;>AZ"
_TO_LOWER = 32


class Texts(NamedTuple):
    """Holds one text for each entry or row. One that cannot be read has a negative length."""

    data: np.ndarray  # uint8
    offsets: np.ndarray  # int64
    lengths: np.ndarray  # int64


class Layout(NamedTuple):
    """Describes n entries, in int64 arrays."""

    preambles: np.ndarray  # (n,): the bytes before the `;`
    columns: np.ndarray  # (n,)
    sizes: np.ndarray  # (n,): the bytes of A3M, at first without the rows' headers and line ends
    first_rows: np.ndarray  # (n + 1,)
    sources: np.ndarray  # each row's line in the indexes of sequences and headers


@inline
def _uint16(rows: np.ndarray, i: int) -> int:
    return int(np.int64(rows[i]) + 256 * np.int64(rows[i + 1]))


@inline
def _run(rows: np.ndarray, i: int) -> tuple[int, int, int]:
    """Returns the numbers of matches, insertions and gaps in the run at `i`."""
    after = int(np.int64(np.int8(rows[i + 1])))
    return int(np.int64(rows[i])), max(after, 0), max(-after, 0)


@inline
def _end(text: np.ndarray, start: int, end: int) -> int:
    """Returns where `text[start:end]` ends, before any trailing white space."""
    while end > start and text[end - 1] <= _BLANK:
        end -= 1
    return end


@inline
def _trimmed_end(texts: Texts, row: int) -> int:
    return _end(texts.data, texts.offsets[row], texts.offsets[row] + texts.lengths[row])


@inline
def _after_line(text: np.ndarray, at: int) -> int:
    while at < len(text) and text[index(at)] != _NEWLINE:
        at += 1
    return min(at + 1, len(text))


@inline
def _put(text: np.ndarray, size: int, letters: np.ndarray, lower: bool) -> int:
    for k in range(len(letters)):
        letter = letters[index(k)]
        text[index(size + k)] = letter + (_TO_LOWER if lower and _A <= letter <= _Z else 0)
    return size + len(letters)


@inline
def _repeat(text: np.ndarray, size: int, letter: int, count: int) -> int:
    for k in range(count):
        text[index(size + k)] = letter
    return size + max(count, 0)


@kernel
def survey(entries: Texts, layout: Layout) -> None:
    """Fills `layout`. An entry that cannot be expanded has no rows."""
    layout.first_rows[0] = 0
    for n in range(len(entries.offsets)):
        entry = entries.data[entries.offsets[n] :][: max(entries.lengths[n], 0)]
        count, size = 0, NO_CONSENSUS
        preamble = _after_line(entry, 0)
        header = preamble if len(entry) and entry[0] == _HASH else 0
        while preamble < len(entry) and entry[preamble] != _SEMICOLON:
            preamble = _after_line(entry, preamble)
        consensus = _after_line(entry, header)
        columns = _end(entry, consensus, _after_line(entry, consensus)) - consensus
        if consensus < preamble < len(entry) and entry[header] == _HEADER:
            count, letters = _list_rows(entry[preamble + 1 :], columns, layout.sources[layout.first_rows[n] :])
            size = CUT_SHORT if count < 0 else preamble + letters
        layout.preambles[n], layout.columns[n], layout.sizes[n] = preamble, columns, size
        layout.first_rows[n + 1] = layout.first_rows[n] + max(count, 0)


@inline
def _list_rows(rows: np.ndarray, columns: int, sources: np.ndarray) -> tuple[int, int]:
    """Notes each row's sequence. Returns the number of rows, or -1 if the last is cut short, and their letters."""
    i = count = letters = 0
    while i < len(rows):
        first_run = i + ROW_HEAD_BYTES
        if first_run > len(rows) or first_run + 2 * _uint16(rows, i + 6) > len(rows):
            return -1, 0
        sources[count] = _uint16(rows, i) + (_uint16(rows, i + 2) << 16)
        i, filled = first_run + 2 * _uint16(rows, i + 6), 0
        for position in range(first_run, i, 2):
            matches, insertions, gaps = _run(rows, position)
            filled, letters = filled + matches + gaps, letters + insertions
        count, letters = count + 1, letters + max(filled, columns)
    return count, letters


@kernel
def expand(entries: Texts, layout: Layout, headers: Texts, sequences: Texts, out: Texts) -> None:
    """Writes the entries as A3M text, one after the other. `headers` and `sequences` are those of `layout.sources`."""
    size = 0
    for n in range(len(entries.offsets)):
        out.offsets[n], out.lengths[n] = size, layout.sizes[n]
        if layout.sizes[n] >= 0:
            entry = entries.data[entries.offsets[n] :][: entries.lengths[n]]
            preamble, text = layout.preambles[n], out.data[size:]
            _put(text, 0, entry[:preamble], False)
            rows = _expand_rows(entry[preamble + 1 :], layout, n, headers, sequences, text[preamble:])
            out.lengths[n] = rows if rows < 0 else preamble + rows
            size += max(out.lengths[n], 0)


@inline
def _expand_rows(rows: np.ndarray, layout: Layout, n: int, headers: Texts, sequences: Texts, text: np.ndarray) -> int:
    """Writes the rows of entry n. Returns their size, or else what is wrong."""
    i, size, columns = 0, 0, layout.columns[n]
    for row in range(layout.first_rows[n], layout.first_rows[n + 1]):
        if headers.lengths[row] < 0 or sequences.lengths[row] < 0:
            return LOST_ROW
        header = headers.data[headers.offsets[row] : _trimmed_end(headers, row)]
        sequence = sequences.data[sequences.offsets[row] : _trimmed_end(sequences, row)]
        if len(header) == 0 or header[0] != _HEADER:
            size = _repeat(text, size, _HEADER, 1)
        size = _repeat(text, _put(text, size, header, False), _NEWLINE, 1)
        residue, first_run = _uint16(rows, i + 4) - 1, i + ROW_HEAD_BYTES
        i, filled = first_run + 2 * _uint16(rows, i + 6), 0
        for position in range(first_run, i, 2):
            matches, insertions, gaps = _run(rows, position)
            if residue < 0 or residue + matches + insertions > len(sequence):
                return OVERRUN
            size = _put(text, size, sequence[residue : residue + matches], False)
            residue, filled = residue + matches + insertions, filled + matches + gaps
            size = _repeat(text, _put(text, size, sequence[residue - insertions : residue], True), _GAP, gaps)
        size = _repeat(text, _repeat(text, size, _GAP, columns - filled), _NEWLINE, 1)
    return size
