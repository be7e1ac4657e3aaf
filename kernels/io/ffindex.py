"""Reads the text of an ffindex in place: lines of key, offset and length, with tabs between them.

Only the position of every 32nd line is kept, and the lines between are parsed when they are wanted. So a process
holds a quarter of a byte for each entry, and the text's pages are shared by all that map it. The text is surveyed in
pieces, which workers can share out, and the count of 32 starts anew in each.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

STRIDE = 32
SHORTEST_LINE = 6
MISSING, OUTSIDE, UNTERMINATED = -1, -2, -3
"""What stands for the length of an entry that is not listed, lies beyond the data, or does not end in a zero."""

_TAB, _NEWLINE, _RETURN, _BLANK, _ZERO, _NINE = 9, 10, 13, 32, 48, 57
_MAX_DIGITS = 18
_LANE_NUMBERS = np.arange(BYTE_LANES, dtype=np.uint8)


class Lines(NamedTuple):
    text: np.ndarray  # uint8
    marks: np.ndarray  # int64: where the lines of each piece's entries 0, STRIDE, 2 * STRIDE... start
    first_marks: np.ndarray  # int64: of each piece
    first_entries: np.ndarray
    entries: int


class Keys(NamedTuple):
    """Holds keys as slices of a text."""

    text: np.ndarray  # uint8
    starts: np.ndarray  # int64
    stops: np.ndarray


@inline
def _at(text: np.ndarray, i: int) -> int:
    """Returns the byte at `i`, or a newline beyond the end of the text."""
    return text[index(i)] if i < len(text) else np.uint8(_NEWLINE)  # type: ignore[return-value]


@inline
def _key_end(text: np.ndarray, i: int) -> int:
    while _at(text, i) > _NEWLINE or _at(text, i) < _TAB:
        i += 1
    return i


@inline
def _skip_empty_lines(text: np.ndarray, i: int) -> int:
    while i < len(text) and (text[index(i)] == _NEWLINE or text[index(i)] == _RETURN):
        i += 1
    return i


@inline
def _next_line(text: np.ndarray, i: int) -> int:
    while _at(text, i) != _NEWLINE:
        i += 1
    return _skip_empty_lines(text, i)


@inline
def _skip_line(text: np.ndarray, i: int) -> int:
    """Does what `_next_line` does, but faster from the start of a line, since it looks at a vector of bytes at once."""
    return _next_line(text, i + _first_newline(simd.load(text, i)) if i + BYTE_LANES <= len(text) else i)


@inline
def _all(byte: int) -> Vector:
    return simd.splat(np.uint8(byte))


@inline
def _first_newline(letters: Vector) -> int:
    """Returns the lane of the first newline, or the number of lanes."""
    return int(simd.first_greater(simd.where_greater(letters, _all(_NEWLINE), _all(0), letters), _all(_TAB)))


@inline
def _skip_blanks(text: np.ndarray, i: int) -> int:
    while _at(text, i) == _TAB or _at(text, i) == _BLANK or _at(text, i) == _RETURN:
        i += 1
    return i


@inline
def _number(text: np.ndarray, i: int) -> tuple[int, int]:
    """Returns the next number of a line, or -1, and where it ends."""
    start = i = _skip_blanks(text, i)
    value = 0
    while _ZERO <= _at(text, i) <= _NINE:
        value = 10 * value + (_at(text, i) - _ZERO)
        i += 1
    return value if 0 < i - start <= _MAX_DIGITS else -1, i


@inline
def _compare(text: np.ndarray, line: int, other: np.ndarray, start: int, stop: int) -> int:
    """Returns negative, zero or positive, as the line's key sorts before, with or after `other[start:stop]`."""
    for k in range(stop - start):
        byte = text[index(line + k)]
        if byte == _TAB:
            return -1
        if byte != other[index(start + k)]:
            return -1 if byte < other[index(start + k)] else 1
    return 0 if text[index(line + stop - start)] == _TAB else 1


@inline
def _usual_line(text: np.ndarray, line: int) -> tuple[int, int]:
    """Returns where a line's key ends and where the line does, if it is of the usual kind, or else -1 for both.

    Such a line fits a vector, and has after its key just a tab, digits, a tab and digits. With all but the two numbers
    and the tab between them masked by zeros, that tab is the one byte that is no digit.
    """
    if line + BYTE_LANES > len(text):
        return -1, -1
    letters, lanes, zeros = simd.load(text, line), simd.load(_LANE_NUMBERS, 0), _all(_ZERO)
    first, end = simd.first_greater(_all(_NEWLINE + 1), letters), _first_newline(letters)
    numbers = simd.where_greater(_all(end), lanes, simd.where_greater(lanes, _all(first), letters, zeros), zeros)
    second = simd.first_greater(zeros, numbers)
    if first == 0 or end == BYTE_LANES or simd.count_greater(zeros, numbers) != 1:
        return -1, -1
    has_tabs = text[index(line + first)] == _TAB and text[index(line + second)] == _TAB
    has_digits = 0 < second - first - 1 <= _MAX_DIGITS and 0 < end - second - 1 <= _MAX_DIGITS
    return (
        (line + first, line + end)
        if has_tabs and has_digits and not simd.any_greater(numbers, _all(_NINE))
        else (-1, -1)
    )


@inline
def _any_line(text: np.ndarray, line: int) -> tuple[int, int]:
    """Returns where a line's key ends and where the line does, or -1 for both if it is malformed."""
    key_end = _key_end(text, line)
    offset, i = _number(text, key_end)
    length, i = _number(text, i)
    i = _skip_blanks(text, i)
    return (-1, -1) if key_end == line or offset < 0 or length < 0 or _at(text, i) != _NEWLINE else (key_end, i)


@inline
def _in_order(text: np.ndarray, previous: int, line: int, key_end: int) -> bool:
    """Returns whether the key of an earlier line sorts before or with that of `line`."""
    same = 0  # bytes with which both keys start
    if line + BYTE_LANES <= len(text):
        before, letters = simd.load(text, previous), simd.load(text, line)
        same = min(simd.first_greater(before, letters), simd.first_greater(letters, before), key_end - line)
    return _compare(text, previous + same, text, line + same, key_end) <= 0


@kernel
def survey(text: np.ndarray, start: int, stop: int, marks: np.ndarray) -> tuple[int, bool, int]:
    """Reads the lines that start from `start` to before `stop`, or after the line in which each of those lies.

    Returns the number of entries, whether their keys ascend up to the next piece's first, and the position of the first
    bad line or -1.
    """
    count, ascending, stop = 0, True, min(_next_line(text, stop - 1), len(text))
    previous = line = _next_line(text, start - 1) if start else _skip_empty_lines(text, 0)
    while line < stop:
        key_end, i = _usual_line(text, line)
        if i < 0:
            key_end, i = _any_line(text, line)
        if i < 0:
            return count, ascending, line
        if count % STRIDE == 0:
            marks[count // STRIDE] = line
        ascending = ascending and _in_order(text, previous, line, key_end)
        previous, line, count = line, _skip_empty_lines(text, i), count + 1
    if count and line < len(text):
        ascending = ascending and _in_order(text, previous, line, _key_end(text, line))
    return count, ascending, -1


@inline
def _last_up_to(ascending: np.ndarray, limit: int) -> int:
    """Returns the place of the last value that is at most `limit`. The first must be."""
    low, high = 0, len(ascending)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if ascending[middle] <= limit else (low, middle)
    return low


@inline
def _seek(lines: Lines, entry: int, known_entry: int, known_line: int) -> int:
    """Returns where an entry's line starts. It sets out from a line that is known, if that is a short way."""
    if known_entry < 0 or not entry - STRIDE // 2 <= known_entry <= entry:
        piece = _last_up_to(lines.first_entries, entry)
        mark, beyond = divmod(entry - lines.first_entries[piece], STRIDE)
        known_entry, known_line = entry - beyond, lines.marks[lines.first_marks[piece] + mark]
    for _ in range(entry - known_entry):
        known_line = _skip_line(lines.text, known_line)
    return known_line


@kernel
def read_places(lines: Lines, entries: np.ndarray, offsets: np.ndarray, lengths: np.ndarray) -> None:
    """Reads the offset and length of each entry, as they are written."""
    known, line = -1, 0
    for n in range(len(entries)):
        if not 0 <= entries[n] < lines.entries:
            offsets[n], lengths[n] = 0, MISSING
            continue
        offsets[n], i = _number(lines.text, _key_end(lines.text, _seek(lines, entries[n], known, line)))
        lengths[n], i = _number(lines.text, i)
        known, line = entries[n] + 1, _next_line(lines.text, i)


@kernel
def check_places(data: np.ndarray, offsets: np.ndarray, lengths: np.ndarray) -> None:
    """Takes the closing zero off each length, or puts the reason there why the entry cannot be read."""
    for n in range(len(offsets)):
        end = offsets[n] + lengths[n]
        if lengths[n] == MISSING:
            continue
        if end > len(data):
            offsets[n], lengths[n] = 0, OUTSIDE
        elif lengths[n] > 0:
            lengths[n] = lengths[n] - 1 if data[end - 1] == 0 else UNTERMINATED


@kernel
def read_keys(lines: Lines, entries: np.ndarray, keys: Keys) -> None:
    known, line = -1, 0
    for n in range(len(entries)):
        known, line = entries[n], _seek(lines, entries[n], known, line)
        keys.starts[n], keys.stops[n] = line, _key_end(lines.text, line)


@kernel
def find_sorted(lines: Lines, keys: Keys, found: np.ndarray) -> None:
    """Finds the first entry with each key in a sorted index, or else MISSING."""
    text = lines.text
    for n in range(len(found)):
        start, stop = keys.starts[n], keys.stops[n]
        low, high = 0, len(lines.marks)
        while high - low > 1:
            middle = (low + high) // 2
            if _compare(text, lines.marks[middle], keys.text, start, stop) < 0:
                low = middle
            else:
                high = middle
        found[n], line, piece = MISSING, lines.marks[low], _last_up_to(lines.first_marks, low)
        for entry in range(lines.first_entries[piece] + (low - lines.first_marks[piece]) * STRIDE, lines.entries):
            order = _compare(text, line, keys.text, start, stop)
            if order == 0:
                found[n] = entry
            if order >= 0:
                break
            line = _skip_line(text, line)


@inline
def _first_slot(table: np.ndarray, text: np.ndarray, start: int, stop: int) -> int:
    code = np.uint64(0xCBF29CE484222325)  # FNV-1a
    for i in range(start, stop):
        code = (code ^ np.uint64(text[index(i)])) * np.uint64(0x100000001B3)
    return int(np.int64((code ^ (code >> np.uint64(29))) % np.uint64(len(table))))


@kernel
def fill_table(lines: Lines, table: np.ndarray) -> None:
    """Fills a hash table of entry numbers, for an index that is not sorted.

    It starts as MISSING, and never fills up.
    """
    line = lines.marks[0]
    for entry in range(lines.entries):
        key_end = _key_end(lines.text, line)
        slot = _first_slot(table, lines.text, line, key_end)
        while table[slot] != MISSING:
            slot = slot + 1 if slot + 1 < len(table) else 0
        table[slot], line = entry, _next_line(lines.text, key_end)


@kernel
def find_hashed(lines: Lines, table: np.ndarray, keys: Keys, found: np.ndarray) -> None:
    for n in range(len(found)):
        start, stop = keys.starts[n], keys.stops[n]
        slot = _first_slot(table, keys.text, start, stop)
        while table[slot] != MISSING:
            if _compare(lines.text, _seek(lines, table[slot], -1, 0), keys.text, start, stop) == 0:
                break
            slot = slot + 1 if slot + 1 < len(table) else 0
        found[n] = table[slot]
