"""Finds where the records of a FASTA file lie, for an index. It reads the bytes as they are, with any line ends."""

import numpy as np

from hmmer_mpi.kernels.io.fasta_parser import FieldBuffer, copy_field, skip_blanks
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

OFFSET, DATA_OFFSET, LENGTH = range(3)  # the columns of `places`

# What is known of the lines of residues, and is carried from one piece of the file to the next. A line is full if
# another of its record follows it. Padding is all of a line that is no residue.
FULL_RESIDUES, FULL_PADDING, MOST_RESIDUES, MOST_PADDING, LAST_RESIDUES, LAST_PADDING = range(6)
UNEVEN = -1  # in place of FULL_PADDING, once full lines differ. It is 0 until there is one.

SKIPPED, RESIDUE, FORBIDDEN = range(3)  # the classes of bytes

_NEWLINE, _RETURN, _HEADER_MARK = b"\n\r>"


def new_line_survey() -> np.ndarray:
    return np.zeros(6, np.int64)


@inline
def _skip_letters(text: np.ndarray, i: int) -> int:
    """Passes over letters for as long as a whole vector is left."""
    while i + BYTE_LANES <= len(text):
        letters = simd.load(text, i)
        before_lower, before_upper = simd.splat(np.uint8(96)), simd.splat(np.uint8(64))
        place = simd.where_greater(letters, before_lower, letters - before_lower, letters - before_upper)
        place = simd.where_greater(place, simd.splat(np.uint8(0)), place, before_upper)
        if simd.any_greater(place, simd.splat(np.uint8(26))):
            return i + simd.first_greater(place, simd.splat(np.uint8(26)))
        i += BYTE_LANES
    return i


@inline
def _skip_header(text: np.ndarray, i: int) -> int:
    """Passes over the rest of a header, and all the line ends that follow it."""
    while text[index(i)] != _NEWLINE and text[index(i)] != _RETURN:
        i += 1
        if i + BYTE_LANES < len(text):
            i += simd.first_greater(simd.splat(np.uint8(_RETURN + 1)), simd.load(text, i))
    while i < len(text) and (text[index(i)] == _NEWLINE or text[index(i)] == _RETURN):
        i += 1
    return i


@inline
def _note_line(lines: np.ndarray, residues: int, padding: int) -> None:
    if lines[LAST_PADDING] and not lines[FULL_PADDING]:
        lines[FULL_RESIDUES], lines[FULL_PADDING] = lines[LAST_RESIDUES], lines[LAST_PADDING]
    elif lines[LAST_PADDING] and (
        lines[LAST_RESIDUES] != lines[FULL_RESIDUES] or lines[LAST_PADDING] != lines[FULL_PADDING]
    ):
        lines[FULL_PADDING] = UNEVEN
    lines[LAST_RESIDUES], lines[LAST_PADDING] = residues, padding
    lines[MOST_RESIDUES], lines[MOST_PADDING] = max(lines[MOST_RESIDUES], residues), max(lines[MOST_PADDING], padding)


@kernel
def locate_records(
    text: np.ndarray, classes: np.ndarray, lines: np.ndarray, names: FieldBuffer, places: np.ndarray
) -> int:
    """Notes the name and the place of each record that starts in `text`, which must end with a newline.

    Row 0 of `places` gets the number of residues that come before the first header, and the records follow it. It and
    `names` need room for as many as the text could hold.
    Returns how many there are, or -1 if a character is forbidden or a name is missing.
    """
    i = records = names.offsets[0] = places[0, LENGTH] = 0
    while i < len(text):
        if text[index(i)] == _HEADER_MARK:
            data_offset = _skip_header(text, copy_field(text, skip_blanks(text, i + 1), names, records, True))
            if names.offsets[records + 1] == names.offsets[records]:
                return -1
            records += 1
            places[records, OFFSET], places[records, DATA_OFFSET], places[records, LENGTH] = i, data_offset, 0
            i, lines[LAST_PADDING] = data_offset, 0
            continue
        start, padding = i, 0
        while True:
            i = _skip_letters(text, i)
            byte = text[index(i)]
            if byte == _HEADER_MARK:
                break
            if classes[index(byte)] == FORBIDDEN:
                return -1
            i, padding = i + 1, padding + (classes[index(byte)] == SKIPPED)
            if byte == _NEWLINE:
                break
        places[records, LENGTH] += i - start - padding
        _note_line(lines, i - start - padding, padding)
        # Most lines are as long as the one before. Guessing so lets the CPU work on several at once.
        width, start = i - start - 1, i
        while padding == 1 and i + width < len(text) and text[index(i + width)] == _NEWLINE:
            if _skip_letters(text, i) != i + width:
                break
            i += width + 1
        if i > start:
            places[records, LENGTH] += (i - start) // (width + 1) * width
            _note_line(lines, width, padding)
    return records
