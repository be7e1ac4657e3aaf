"""Reads the columns of an HHM profile quickly, as far as they are written in the usual way.

The lengths of the numbers cannot be foreseen, so nothing here branches on them. A window of the text is read in three
loops: the first finds where the words and the line ends are, the second turns each word's first eight bytes into its
number, and the third deals those numbers out. It stops at the first column that is not of this form, for
`hhm_parser.py` to read or to refuse:

    letter  i  20 amino acids  column  line end  7 transitions  3 diversities  line end
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from hmmer_mpi.kernels.hh.codes import FILE_ORDER, MATCH_NEFF
from hmmer_mpi.kernels.hh.math import polynomial_pow2
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

STAR = 99999
"""What a `*` stands for, in thousandths."""

_NEWLINE, _SPACE, _STAR, _ZERO, _FIRST_LETTER, _LAST_LETTER = b"\n *0Az"
_WINDOW_BYTES = 2048
_WORD_BYTES, _MOST_DIGITS = 8, 5
_LINE_END, _LETTER, _OTHER = -1, -2, -3  # what stands for a word that is no number

_int: Callable[[Any], int] = cast(Any, np.int32)
_unsigned: Callable[[Any], int] = cast(Any, np.uint32)

# The places of a column's words.
_NUMBER, _AMINO_ACIDS, _COLUMN, _FIRST_END, _TRANSITIONS, _DIVERSITIES, _SECOND_END = 1, 2, 22, 23, 24, 31, 34


class Columns(NamedTuple):
    """Holds the arrays of `HHProfile`, or slices of larger ones. L comes from `transitions`."""

    frequencies: np.ndarray  # float32 (L + 2, 20), of which rows 1..L are filled
    transitions: np.ndarray  # float32 (L + 1, 7)
    column_neff: np.ndarray  # float32 (L + 1, 3)
    columns: np.ndarray  # int32 (L + 1,)


@kernel
def read_usual_columns(text: np.ndarray, at: int, end: int, out: Columns) -> tuple[int, int]:
    """Reads from the line end before column 1. Returns the first column that is left, and the line end before that."""
    starts, words = simd.scratch(np.int64, _WINDOW_BYTES), simd.scratch(np.uint64, _WINDOW_BYTES)
    values, i = simd.scratch(np.int32, _WINDOW_BYTES), 1
    while True:
        count, first = _find_words(text, at, min(at + _WINDOW_BYTES, end - _WORD_BYTES), starts, words), i
        for n in range(count):
            values[n] = _value(words[n])
        n = 0
        while i < len(out.transitions):
            while n < count and values[index(n)] == _LINE_END:
                n += 1
            if n + _SECOND_END >= count or not _deal_out(values[n:], i, out):
                break
            at, n, i = starts[index(n + _SECOND_END)], n + _SECOND_END + 1, i + 1
        if i == first:
            break
    frequencies, transitions = simd.flat(out.frequencies[1:i]), simd.flat(out.transitions[1:i])
    diversities = simd.flat(out.column_neff[1:i])
    for n in range(len(frequencies)):
        frequencies[n] = polynomial_pow2(frequencies[n] / f32(1000))
    for n in range(len(transitions)):
        transitions[n] /= f32(1000)
    for n in range(len(diversities)):
        diversities[n] /= f32(1000)
    return i, at


@inline
def _all(byte: int) -> Vector:
    return simd.splat(np.uint8(byte))


@inline
def _find_words(text: np.ndarray, at: int, stop: int, starts: np.ndarray, words: np.ndarray) -> int:
    """Notes where each word and line end starts, and the eight bytes from there. Returns how many they are."""
    count = 0
    for first in range(at, stop - BYTE_LANES + 1, BYTE_LANES):
        letters, before = simd.load(text, first), simd.load(text, first - 1)
        found = simd.greater_bits(letters, _all(_SPACE)) & ~simd.greater_bits(before, _all(_SPACE))
        found |= simd.greater_bits(letters, _all(_NEWLINE - 1)) & ~simd.greater_bits(letters, _all(_NEWLINE))
        while found:
            starts[index(count)] = start = first + simd.lowest_bit(found)
            words[index(count)] = simd.array_at(text, start, np.uint64, (1,))[0]
            found, count = found & (found - index(1)), count + 1
    return count


@inline
def _value(word: int) -> int:
    """Returns the number with which eight bytes start, or else what stands for their first word."""
    value, is_number, has_ended = _int(0), True, False
    for place in range(_MOST_DIGITS + 1):
        letter = _byte(word, place)
        has_ended |= letter <= _SPACE
        is_number &= has_ended | (_unsigned(letter - _ZERO) < _unsigned(10))
        value = value if has_ended else _int(10 * value + letter - _ZERO)
    first, is_single = _byte(word, 0), _byte(word, 1) <= _SPACE
    value = value if is_number & has_ended else _int(_OTHER)
    value = _int(STAR) if is_single & (first == _STAR) else value
    value = _int(_LETTER) if is_single & (first >= _FIRST_LETTER) & (first <= _LAST_LETTER) else value
    return _int(_LINE_END) if first == _NEWLINE else value


@inline
def _byte(word: int, place: int) -> int:
    return _int(_int(word >> index(place // 4 * 32)) >> _int(place % 4 * 8)) & _int(0xFF)


@inline
def _deal_out(values: np.ndarray, i: int, out: Columns) -> bool:
    """Fills in column i, still in thousandths. Returns whether its words are of the usual form."""
    worst = out.columns[index(i)] = values[_COLUMN]
    for a in range(20):
        out.frequencies[index(i), FILE_ORDER[a]] = -values[_AMINO_ACIDS + a]
        worst |= values[_AMINO_ACIDS + a]
    for t in range(7):
        out.transitions[index(i), t] = -values[_TRANSITIONS + t]
        worst |= values[_TRANSITIONS + t]
    for state in range(3):
        value = values[_DIVERSITIES + state]
        out.column_neff[index(i), state] = 1000 if state == MATCH_NEFF and value == 0 else value
        worst |= value
    has_two_lines = values[_FIRST_END] == values[_SECOND_END] == _LINE_END
    return bool(worst >= 0 and values[0] == _LETTER and values[_NUMBER] == i and has_two_lines)
