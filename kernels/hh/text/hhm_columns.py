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
from hmmer_mpi.kernels.hh.math import bit_count, polynomial_pow2
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, FLOAT_LANES

STAR = 99999
"""What a `*` stands for, in thousandths."""

_NEWLINE, _SPACE, _STAR, _ZERO, _FIRST_LETTER, _LAST_LETTER = b"\n *0Az"
_WINDOW_BYTES = 2048
_WORD_BYTES, _MOST_DIGITS = 8, 5
_WORDS_AT_ONCE = 16  # a loop of just as many turns as there are words would be mispredicted
_MASK_BITS = 64  # where `lowest_bit` points when no word is left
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
    heads, tails = simd.scratch(np.int32, _WINDOW_BYTES), simd.scratch(np.int32, _WINDOW_BYTES)
    starts, values, i = simd.scratch(np.int64, _WINDOW_BYTES), simd.scratch(np.float32, _WINDOW_BYTES), 1
    while True:
        count, first = _find_words(text, at, min(at + _WINDOW_BYTES, end - _WORD_BYTES), starts, heads, tails), i
        for n in range(count):
            values[n] = _value(heads[n], tails[n])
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
        frequencies[n] = polynomial_pow2((f32(0) - frequencies[n]) / f32(1000))
    for n in range(len(transitions)):
        transitions[n] = (f32(0) - transitions[n]) / f32(1000)
    for n in range(len(diversities)):
        diversities[n] /= f32(1000)
    return i, at


@inline
def _all(byte: int) -> Vector:
    return simd.splat(np.uint8(byte))


@inline
def _find_words(text: np.ndarray, at: int, stop: int, starts: np.ndarray, heads: np.ndarray, tails: np.ndarray) -> int:
    """Notes where each word and line end starts, and its first and next four bytes. Returns how many they are."""
    count = 0
    for first in range(at, stop - _MASK_BITS + 1, BYTE_LANES):
        simd.prefetch(text, first + _WINDOW_BYTES)
        letters, before = simd.load(text, first), simd.load(text, first - 1)
        found = simd.greater_bits(letters, _all(_SPACE)) & ~simd.greater_bits(before, _all(_SPACE))
        found |= simd.greater_bits(letters, _all(_NEWLINE - 1)) & ~simd.greater_bits(letters, _all(_NEWLINE))
        slot, count = count, count + bit_count(found)
        while slot < count:
            for n in range(slot, slot + _WORDS_AT_ONCE):  # those too many are overwritten, or never read
                starts[index(n)] = start = first + simd.lowest_bit(found)
                word = simd.array_at(text, start, np.int32, (2,))
                heads[index(n)], tails[index(n)], found = word[0], word[1], found & (found - index(1))
            slot += _WORDS_AT_ONCE
    return count


@inline
def _value(head: int, tail: int) -> float:
    """Returns the number with which eight bytes start, or else what stands for their first word."""
    letters = _byte(head, 0), _byte(head, 1), _byte(head, 2), _byte(head, 3), _byte(tail, 0), _byte(tail, 1)
    value, after = _int(0), letters[0]  # the digits so far, and the letter after them
    for place in range(_MOST_DIGITS):
        digit = _int(after - _ZERO)
        is_digit = _unsigned(digit) < _unsigned(10)
        value, after = _int(10 * value + digit) if is_digit else value, letters[place + 1] if is_digit else after
    single = letters[0] if letters[1] <= _SPACE else _int(0)
    value = value if after <= _SPACE else _int(_OTHER)
    value = _int(STAR) if single == _STAR else value
    value = _int(_LETTER) if _unsigned(single - _FIRST_LETTER) <= _unsigned(_LAST_LETTER - _FIRST_LETTER) else value
    return f32(_int(_LINE_END) if letters[0] == _NEWLINE else value)


@inline
def _byte(four: int, place: int) -> int:
    return _int(_int(four >> 8 * place) & 0xFF)


@inline
def _deal_out(values: np.ndarray, i: int, out: Columns) -> bool:
    """Fills in column i with its numbers as they are written. Returns whether its words are of the usual form."""
    out.columns[index(i)] = values[_COLUMN]
    for a in range(20):
        out.frequencies[index(i), FILE_ORDER[a]] = values[_AMINO_ACIDS + a]
    for t in range(7):
        out.transitions[index(i), t] = values[_TRANSITIONS + t]
    for state in range(3):
        value = values[_DIVERSITIES + state]
        out.column_neff[index(i), state] = f32(1000) if state == MATCH_NEFF and value == 0 else value
    others = 0
    for at in range(_AMINO_ACIDS, _SECOND_END, FLOAT_LANES):
        others += simd.count_greater(simd.splat(f32(0)), simd.load(values, at))
    has_two_lines = others == 1 and values[_FIRST_END] == values[_SECOND_END] == _LINE_END
    return bool(has_two_lines and values[0] == _LETTER and values[_NUMBER] == i)
