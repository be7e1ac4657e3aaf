"""Expands the binary rows of a compressed A3M entry. `formats/hh/ca3m.py` has their layout."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import inline, kernel

ROW_HEAD_BYTES = 8

_NEWLINE, _BLANK, _GAP, _HEADER, _A, _Z, _TO_LOWER = 10, 32, 45, 62, 65, 90, 32


class RowTexts(NamedTuple):
    """Holds one text for each row."""

    data: np.ndarray  # uint8
    offsets: np.ndarray  # int64
    lengths: np.ndarray  # int64


@inline
def _uint16(rows: np.ndarray, i: int) -> int:
    return int(np.int64(rows[i]) + 256 * np.int64(rows[i + 1]))


@inline
def _run(rows: np.ndarray, i: int) -> tuple[int, int, int]:
    """Returns the numbers of matches, insertions and gaps in the run at `i`."""
    after = int(np.int64(np.int8(rows[i + 1])))
    return int(np.int64(rows[i])), max(after, 0), max(-after, 0)


@inline
def _end(texts: RowTexts, row: int) -> int:
    """Returns where a row's text ends, before any trailing white space."""
    end = texts.offsets[row] + texts.lengths[row]
    while end > texts.offsets[row] and texts.data[end - 1] <= _BLANK:
        end -= 1
    return end


@inline
def _put(text: np.ndarray, size: int, letters: np.ndarray, lower: bool) -> int:
    for k in range(len(letters)):
        text[size + k] = letters[k] + (_TO_LOWER if lower and _A <= letters[k] <= _Z else 0)
    return size + len(letters)


@inline
def _repeat(text: np.ndarray, size: int, letter: int, count: int) -> int:
    for k in range(count):
        text[size + k] = letter
    return size + max(count, 0)


@kernel
def list_rows(rows: np.ndarray, columns: int, sources: np.ndarray) -> tuple[int, int]:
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
def expand_rows(rows: np.ndarray, columns: int, headers: RowTexts, sequences: RowTexts, text: np.ndarray) -> int:
    """Writes the rows as A3M text. Returns its size, or -1 if a row does not fit its sequence."""
    i = size = 0
    for row in range(len(headers.offsets)):
        header = headers.data[headers.offsets[row] : _end(headers, row)]
        sequence = sequences.data[sequences.offsets[row] : _end(sequences, row)]
        if len(header) == 0 or header[0] != _HEADER:
            size = _repeat(text, size, _HEADER, 1)
        size = _repeat(text, _put(text, size, header, False), _NEWLINE, 1)
        residue, first_run = _uint16(rows, i + 4) - 1, i + ROW_HEAD_BYTES
        i, filled = first_run + 2 * _uint16(rows, i + 6), 0
        for position in range(first_run, i, 2):
            matches, insertions, gaps = _run(rows, position)
            if residue < 0 or residue + matches + insertions > len(sequence):
                return -1
            size = _put(text, size, sequence[residue : residue + matches], False)
            residue, filled = residue + matches + insertions, filled + matches + gaps
            size = _repeat(text, _put(text, size, sequence[residue - insertions : residue], True), _GAP, gaps)
        size = _repeat(text, _repeat(text, size, _GAP, columns - filled), _NEWLINE, 1)
    return size
