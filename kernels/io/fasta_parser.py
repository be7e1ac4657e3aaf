"""Splits FASTA text into digital residues, names and descriptions."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import inline, kernel

# What a byte of a sequence line is, if it is not a residue. Only these have the top bit set.
SPACE, GAP, DIGIT, HEADER, FORBIDDEN = range(251, 256)
_NO_RESIDUE = 128
_STRIDE = 10  # residues for each test; it divides the usual lengths of a line

OK, ILLEGAL_CHARACTER, NO_NAME = range(3)

_TAB, _NEWLINE, _RETURN, _BLANK, _CONTROL_A = 9, 10, 13, 32, 1


class FieldBuffer(NamedTuple):
    """Provides room for as many bytes as the text has, and for one offset more than it has `>`."""

    data: np.ndarray  # uint8
    offsets: np.ndarray  # int64


@inline
def _at(text: np.ndarray, i: int) -> int:
    return text[np.uint64(i)]  # an unsigned index spares the test for a negative one


@inline
def _skip_blanks(text: np.ndarray, i: int) -> int:
    while text[i] == _BLANK or text[i] == _TAB:
        i += 1
    return i


@inline
def _append(column: FieldBuffer, record: int, source: np.ndarray) -> None:
    start = column.offsets[record]
    target = column.data[start:]
    for i in range(len(source)):
        target[i] = source[i]
    column.offsets[record + 1] = start + len(source)


@inline
def _scan_header(text: np.ndarray, i: int, record: int, names: FieldBuffer, descriptions: FieldBuffer) -> int:
    """Reads a header, and returns where the line ends. Of the headers that NCBI joins with ctrl-A, the first counts."""
    start = i = _skip_blanks(text, i)
    while _at(text, i) != _BLANK and not _TAB <= _at(text, i) <= _RETURN:
        i += 1
    _append(names, record, text[start:i])
    start = i = _skip_blanks(text, i)
    while _at(text, i) != _NEWLINE and _at(text, i) != _CONTROL_A:
        i += 1
    _append(descriptions, record, text[start:i])
    while _at(text, i) != _NEWLINE:
        i += 1
    return i


@inline
def _copy_residues(text: np.ndarray, start: int, classes: np.ndarray, codes: np.ndarray) -> int:
    """Encodes residues, and returns the position of the first byte that is no residue.

    It may write a few codes too many.
    """
    count = 0
    while start + count + _STRIDE <= len(text):
        seen = 0
        for j in range(_STRIDE):
            code = classes[_at(text, start + count + j)]
            codes[np.uint64(count + j)] = code
            seen |= code
        if seen >= _NO_RESIDUE:
            break
        count += _STRIDE
    while classes[_at(text, start + count)] < _NO_RESIDUE:
        codes[np.uint64(count)] = classes[_at(text, start + count)]
        count += 1
    return start + count


@kernel
def scan_fasta(
    text: np.ndarray, classes: np.ndarray, residues: FieldBuffer, names: FieldBuffer, descriptions: FieldBuffer
) -> tuple[int, int, int, int, int]:
    """Parses whole records. `text` must end with a newline, which is what stops every inner loop.

    `classes` gives each byte's residue code or class: uint8 (256,). Returns the status, the position
    of the fault, the number of records, how many gaps and stray digits were dropped, and where the first was.
    """
    codes = residues.data
    residues.offsets[0] = names.offsets[0] = descriptions.offsets[0] = 0
    i = records = length = dropped = first_dropped = 0
    while i < len(text):
        start = i
        code = classes[_at(text, i)]
        if code < _NO_RESIDUE and records > 0:
            i = _copy_residues(text, i, classes, codes[length:])
            length += i - start
            i += _at(text, i) == _NEWLINE
        elif code == SPACE:
            i += 1
        elif code == HEADER:
            residues.offsets[records] = length
            i = _scan_header(text, i + 1, records, names, descriptions)
            if names.offsets[records + 1] == names.offsets[records]:
                return NO_NAME, start, records, dropped, first_dropped
            records += 1
        elif code == FORBIDDEN or records == 0:
            return ILLEGAL_CHARACTER, start, records, dropped, first_dropped
        else:
            while classes[text[i]] == code:
                i += 1
            is_position_number = code == DIGIT and classes[text[start - 1]] == classes[text[i]] == SPACE
            if not is_position_number:
                first_dropped = first_dropped if dropped else start
                dropped += i - start
    residues.offsets[records] = length
    return OK, 0, records, dropped, first_dropped
