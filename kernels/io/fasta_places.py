"""Finds where the records of a FASTA file lie, for an index. It reads the bytes as they are, with any line ends."""

import numpy as np

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

# The survey is what is known of the lines of residues, and is carried from one piece of the file to the next. A line is
# full if another of its record follows it, and open if the piece ends within it. Padding is all that is no residue.
FULL_RESIDUES, FULL_PADDING, MOST_RESIDUES, MOST_PADDING = range(4)
_LAST_RESIDUES, _LAST_PADDING, _OPEN_RESIDUES, _OPEN_PADDING = range(4, 8)
UNEVEN = -1  # in place of FULL_PADDING, once full lines differ. It is 0 until there is one.

_SWEEP_BYTES = 1 << 13
_TAB, _NEWLINE, _RETURN, _BLANK, _HEADER_MARK = b"\t\n\r >"


@inline
def _alphabet_places(text: np.ndarray, i: int) -> Vector:
    """Returns 0 to 25 for each letter of a vector, in either case, and more for any other byte."""
    letters = simd.load(text, i)
    lower = simd.wrapping_add(letters, simd.splat(np.uint8(256 - ord("a"))))
    upper = simd.wrapping_add(letters, simd.splat(np.uint8(256 - ord("A"))))
    return simd.where_greater(lower, upper, upper, lower)


@inline
def _skip_letters(text: np.ndarray, i: int) -> int:
    """Passes over letters for as long as a whole vector is left."""
    while i + BYTE_LANES <= len(text):
        places = _alphabet_places(text, i)
        if simd.any_greater(places, simd.splat(np.uint8(25))):
            return i + simd.first_greater(places, simd.splat(np.uint8(25)))
        i += BYTE_LANES
    return i


@inline
def _count_even_lines(text: np.ndarray, i: int, line_bytes: int) -> int:
    """Counts lines from `i` on that have this size and hold only letters. It may miss some.

    Most lines are as long as the one before. So it looks for the newlines where they should be, and then checks in
    one sweep that there are no more bytes that are no letters than there are of those.
    """
    stop, limit = i, min(i + _SWEEP_BYTES, len(text)) - line_bytes
    while stop <= limit and text[index(stop + line_bytes - 1)] == _NEWLINE:
        stop += line_bytes
    swept, others = (stop - i) // BYTE_LANES * BYTE_LANES, 0
    for at in range(i, i + swept, BYTE_LANES):
        others += simd.count_greater(_alphabet_places(text, at), simd.splat(np.uint8(25)))
    return others if others and others == swept // line_bytes else 0


@inline
def _is_line_end(byte: int) -> bool:
    return (byte == _NEWLINE) | (byte == _RETURN)


@inline
def _skip_header(text: np.ndarray, i: int) -> int:
    """Passes over a header and the line ends that follow it. Returns -1 if it has no end, or has a zero byte."""
    while i < len(text) and text[index(i)] and not _is_line_end(text[index(i)]):
        i += 1
        if i + BYTE_LANES <= len(text):
            i += simd.first_greater(simd.splat(np.uint8(_RETURN + 1)), simd.load(text, i))
    if i == len(text) or not text[index(i)]:
        return -1
    while i < len(text) and _is_line_end(text[index(i)]):
        i += 1
    return i


@inline
def _copy_name(text: np.ndarray, i: int, names: np.ndarray, at: int) -> int:
    """Copies the first word from `i` on, in a line that has an end. Returns its length."""
    while text[index(i)] == _BLANK or text[index(i)] == _TAB:
        i += 1
    length = 0
    if i + BYTE_LANES <= len(text):
        simd.store(names, at, simd.load(text, i))
        length = simd.first_greater(simd.splat(np.uint8(_BLANK + 1)), simd.load(text, i))
    while text[index(i + length)] != _BLANK and not _TAB <= text[index(i + length)] <= _RETURN:
        names[index(at + length)] = text[index(i + length)]
        length += 1
    return length


@inline
def _note_line(survey: np.ndarray, residues: int, padding: int) -> None:
    if survey[_LAST_PADDING] and not survey[FULL_PADDING]:
        survey[FULL_RESIDUES], survey[FULL_PADDING] = survey[_LAST_RESIDUES], survey[_LAST_PADDING]
    elif survey[_LAST_PADDING] and (
        survey[_LAST_RESIDUES] != survey[FULL_RESIDUES] or survey[_LAST_PADDING] != survey[FULL_PADDING]
    ):
        survey[FULL_PADDING] = UNEVEN
    survey[_LAST_RESIDUES], survey[_LAST_PADDING] = residues, padding
    survey[MOST_RESIDUES], survey[MOST_PADDING] = (
        max(survey[MOST_RESIDUES], residues),
        max(survey[MOST_PADDING], padding),
    )


@inline
def _read_lines(text: np.ndarray, i: int, weights: np.ndarray, survey: np.ndarray) -> tuple[int, int]:
    """Reads lines of residues up to a header, a forbidden byte or the end. Returns where that is, and the residues."""
    total, next_sweep, residues, padding = 0, 0, survey[_OPEN_RESIDUES], survey[_OPEN_PADDING]
    while True:
        start, i = i, _skip_letters(text, i)
        residues += i - start
        if i == len(text) or weights[index(text[index(i)])] > 1:
            break
        weight = np.int64(weights[index(text[index(i)])])
        i, residues, padding = i + 1, residues + weight, padding + 1 - weight
        if text[index(i - 1)] != _NEWLINE:
            continue
        _note_line(survey, residues, padding)
        lines = _count_even_lines(text, i, residues + 1) if padding == 1 and i >= next_sweep else 0
        if lines:
            _note_line(survey, residues, padding)
        elif i >= next_sweep:  # A failed sweep is not repeated for each of its lines.
            next_sweep = i + _SWEEP_BYTES // 8
        i, total, residues, padding = i + lines * (residues + 1), total + (lines + 1) * residues, 0, 0
    if i < len(text) and text[index(i)] == _HEADER_MARK and residues + padding:  # as where two files were joined
        _note_line(survey, residues, padding)
        total, residues, padding = total + residues, 0, 0
    survey[_OPEN_RESIDUES], survey[_OPEN_PADDING] = residues, padding
    return i, total


@kernel
def locate_records(
    text: np.ndarray,
    offset: int,
    is_last: int,
    weights: np.ndarray,
    survey: np.ndarray,
    names: np.ndarray,
    names_before: int,
    name_ends: np.ndarray,
    places: np.ndarray,
) -> tuple[int, int, int]:
    """Notes the names and places of the records that start in a piece of a file, which begins at `offset`.

    `weights` has 1 for each byte that is a residue, 0 for one that is passed over, and more for any other. `names`
    needs as much room as `text`, and its ends count from `names_before`. `places` gets three numbers for each record:
    its offset, that of its residues, and its length.

    It stops at a fault, when `name_ends` is full, or at a header that the next piece may continue. Returns the bytes
    that were read, the number of records, and how many residues were left of the record before them.
    """
    i, continued = _read_lines(text, 0, weights, survey)
    count = used = 0
    while i < len(text) and text[index(i)] == _HEADER_MARK and count < len(name_ends):
        data = _skip_header(text, i)
        if data < 0 or (data == len(text) and not is_last):
            break
        length = _copy_name(text, i + 1, names, used)
        if not length:
            break
        used += length
        survey[_LAST_PADDING], name_ends[count] = 0, names_before + used
        places[3 * count], places[3 * count + 1] = offset + i, offset + data
        i, places[3 * count + 2] = _read_lines(text, data, weights, survey)
        count += 1
    return i, count, continued
