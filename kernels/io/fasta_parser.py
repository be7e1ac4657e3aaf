"""Splits FASTA text into digital residues, names and descriptions.

Names, descriptions and lines of residues are copied a vector at a time. A whole vector is stored even if only its
first bytes belong to the field, and the next store covers the rest. That needs no extra room, since a field is
never longer than the text that has been read.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

# What a byte of a sequence line is, if it is not a residue. Only these have the top bit set.
SPACE, GAP, DIGIT, HEADER, FORBIDDEN = range(251, 256)
_NO_RESIDUE = 128

OK, ILLEGAL_CHARACTER, NO_NAME = range(3)

_TAB, _NEWLINE, _RETURN, _BLANK, _CONTROL_A = 9, 10, 13, 32, 1
_HEADER_MARK, _LAST_ASCII = 62, 127
_UPPER_CASE, _LOWER_CASE = 64, 96  # each case has 32 bytes from here, and the first of them is no letter


class FieldBuffer(NamedTuple):
    """Provides room for as many bytes as the text has, and for one offset more than it has `>`."""

    data: np.ndarray  # uint8
    offsets: np.ndarray  # int64


@inline
def _at(text: np.ndarray, i: int) -> int:
    return text[index(i)]


@inline
def skip_blanks(text: np.ndarray, i: int) -> int:
    while text[i] == _BLANK or text[i] == _TAB:
        i += 1
    return i


@inline
def _all(byte: int) -> Vector:
    return simd.splat(np.uint8(byte))


@inline
def copy_field(text: np.ndarray, i: int, field: FieldBuffer, record: int, is_name: bool) -> int:
    """Copies a name or a description, and returns the position of the byte that ends it."""
    shift = field.offsets[record] - i
    while True:
        if i + BYTE_LANES <= len(text):
            letters = simd.load(text, i)
            simd.store(field.data, i + shift, letters)
            least = _all((_BLANK if is_name else _NEWLINE) + 1)
            if not simd.any_greater(least, letters):
                i += BYTE_LANES
                continue
            i += simd.first_greater(least, letters)
        byte = _at(text, i)
        if (byte == _BLANK or _TAB <= byte <= _RETURN) if is_name else (byte in (_NEWLINE, _CONTROL_A)):
            field.offsets[record + 1] = i + shift
            return i
        field.data[i + shift] = byte
        i += 1


@inline
def _scan_header(text: np.ndarray, i: int, record: int, names: FieldBuffer, descriptions: FieldBuffer) -> int:
    """Reads a header, and returns where the line ends. Of the headers that NCBI joins with ctrl-A, the first counts."""
    i = copy_field(text, skip_blanks(text, i), names, record, True)
    i = copy_field(text, skip_blanks(text, i), descriptions, record, False)
    while _at(text, i) != _NEWLINE:
        i += 1
    return i


@inline
def _encode_letters(letters: Vector, classes: np.ndarray) -> Vector:
    """Returns the code of each letter, in either case. Any other byte comes out as no residue."""
    place = simd.where_greater(letters, _all(_LOWER_CASE), letters - _all(_LOWER_CASE), letters - _all(_UPPER_CASE))
    early = simd.look_up(simd.load(classes, _UPPER_CASE), place)
    late = simd.look_up(simd.load(classes, _UPPER_CASE + 16), place)
    codes = simd.where_greater(place, _all(31), _all(FORBIDDEN), simd.where_greater(place, _all(15), late, early))
    case_step = _all(classes[_LOWER_CASE + 1] - classes[_UPPER_CASE + 1])  # zero, unless the codes keep the case
    return simd.where_greater(letters, _all(_LOWER_CASE), codes + case_step, codes)


@inline
def _copy_residues(text: np.ndarray, i: int, classes: np.ndarray, codes: np.ndarray, length: int) -> int:
    """Encodes residues to follow `length` codes, and returns where it stopped. The first byte must be a residue."""
    start, shift = i, length - i
    while i + BYTE_LANES <= len(text):
        encoded = _encode_letters(simd.load(text, i), classes)
        simd.store(codes, i + shift, encoded)
        if simd.any_greater(encoded, _all(_NO_RESIDUE - 1)):
            i += simd.first_greater(encoded, _all(_NO_RESIDUE - 1))
            break
        i += BYTE_LANES  # a fixed step, so that the next load need not wait for this test
    if i == start:  # it is a `*`, or the text has no whole vector left
        codes[length] = classes[_at(text, i)]
        return i + 1
    return i


@inline
def _copy_line(text: np.ndarray, i: int, width: int, classes: np.ndarray, codes: np.ndarray, length: int) -> bool:
    """Encodes `width` bytes to follow `length` codes, and tells whether all were letters. No load waits for a test."""
    for done in range(0, width, BYTE_LANES):
        encoded = _encode_letters(simd.load(text, i + done), classes)
        simd.store(codes, length + done, encoded)
        if simd.first_greater(encoded, _all(_NO_RESIDUE - 1)) < min(width - done, BYTE_LANES):
            return False
    return True


@inline
def _count_equal(letters: Vector, byte: int) -> int:
    return simd.count_greater(letters, _all(byte - 1)) - simd.count_greater(letters, _all(byte))


@kernel
def survey_text(text: np.ndarray) -> tuple[int, int, int]:
    """Counts the newlines, the `>`, and the bytes that clean ASCII lacks: zeros, returns and those above 127."""
    lines = marks = odd = 0
    whole = len(text) - len(text) % BYTE_LANES
    for i in range(0, whole, BYTE_LANES):
        letters = simd.load(text, i)
        lines += _count_equal(letters, _NEWLINE)
        marks += _count_equal(letters, _HEADER_MARK)
        odd += _count_equal(letters, _RETURN) + simd.count_greater(_all(1), letters)
        odd += simd.count_greater(letters, _all(_LAST_ASCII))
    for byte in text[whole:]:
        lines += byte == _NEWLINE
        marks += byte == _HEADER_MARK
        odd += byte == 0 or byte == _RETURN or byte > _LAST_ASCII
    return lines, marks, odd


@kernel
def count_headers(text: np.ndarray) -> int:
    """Counts the lines that start with `>`. The text may have any line ends."""
    count, i = int(len(text) > 0 and text[0] == _HEADER_MARK), 1
    while i + BYTE_LANES <= len(text):
        letters, before = simd.load(text, i), simd.load(text, i - 1)
        before = simd.where_greater(letters, _all(_HEADER_MARK), _all(0), before)
        before = simd.where_greater(_all(_HEADER_MARK), letters, _all(0), before)
        count += _count_equal(before, _NEWLINE) + _count_equal(before, _RETURN)
        i += BYTE_LANES
    for j in range(i, len(text)):
        count += text[j] == _HEADER_MARK and (text[j - 1] == _NEWLINE or text[j - 1] == _RETURN)
    return count


@kernel
def scan_fasta(
    text: np.ndarray,
    classes: np.ndarray,
    continues: bool,
    residues: FieldBuffer,
    names: FieldBuffer,
    descriptions: FieldBuffer,
) -> tuple[int, int, int, int, int]:
    """Parses whole records. `text` must end with a newline, which is what stops every inner loop.

    `classes` gives each byte's residue code or class: uint8 (256,). Returns the status, the position
    of the fault, the number of records, how many gaps and stray digits were dropped, and where the first was.
    With `continues`, the text starts within a sequence, which becomes a record with no name and needs an offset too.
    """
    codes = residues.data
    residues.offsets[0] = names.offsets[0] = descriptions.offsets[0] = 0
    i = length = dropped = first_dropped = 0
    records = int(continues)
    names.offsets[records] = descriptions.offsets[records] = 0
    while i < len(text):
        start = i
        code = classes[_at(text, i)]
        if code < _NO_RESIDUE and records > 0:
            i = _copy_residues(text, i, classes, codes, length)
            width = i - start
            length += width
            i += _at(text, i) == _NEWLINE
            # Most lines are as long as the one before. Guessing so lets the CPU work on several at once.
            while width > 1 and i + width + BYTE_LANES <= len(text) and _at(text, i + width) == _NEWLINE:
                if not _copy_line(text, i, width, classes, codes, length):
                    break
                i, length = i + width + 1, length + width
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
