"""Shuffles sequences and draws new ones, using up random numbers in the order in which Easel does.

A twister is int64 (625,): the words of a Mersenne Twister, and then the place of the next one to be used.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.io.fasta_parser import FieldBuffer
from hmmer_mpi.kernels.runtime.jit import inline, kernel

WORDS, WINDOWS, REVERSE, PAIRS, MARKOV_0, MARKOV_1 = range(6)  # the methods; the last three need letters only

_STATE_WORDS, _LARGEST = 624, 0xFFFFFFFF
_LETTERS, _A = 26, ord("A")


class Scratch(NamedTuple):
    """Provides room for the methods that count letters."""

    followers: np.ndarray  # uint8, as long as the longest sequence
    bounds: np.ndarray  # int64 (2, 27)
    chances: np.ndarray  # float64 (27, 26)


def new_scratch(longest: int) -> Scratch:
    return Scratch(
        np.empty(longest, np.uint8), np.empty((2, _LETTERS + 1), np.int64), np.empty((_LETTERS + 1, _LETTERS))
    )


@kernel
def _draw(twister: np.ndarray) -> int:
    if twister[_STATE_WORDS] == _STATE_WORDS:
        for i in range(_STATE_WORDS):
            mixed = twister[i] & 0x80000000 | twister[(i + 1) % _STATE_WORDS] & 0x7FFFFFFF
            twister[i] = twister[(i + 397) % _STATE_WORDS] ^ mixed >> 1 ^ 0x9908B0DF * (mixed & 1)
        twister[_STATE_WORDS] = 0
    word = twister[twister[_STATE_WORDS]]
    twister[_STATE_WORDS] += 1
    word ^= word >> 11
    word ^= word << 7 & 0x9D2C5680
    word ^= word << 15 & 0xEFC60000
    return word ^ word >> 18


@inline
def _roll(twister: np.ndarray, sides: int) -> int:
    return int(_draw(twister) / (_LARGEST + 1) * sides)


@inline
def _choose(twister: np.ndarray, chances: np.ndarray) -> int:
    number, total, so_far = _draw(twister) / (_LARGEST + 1), 0.0, 0.0
    for chance in chances:
        total += chance
    for choice in range(len(chances) - 1):
        so_far += chances[choice]
        if number < so_far / total:
            return choice
    return len(chances) - 1


@inline
def _swap(items: np.ndarray, i: int, j: int) -> None:
    items[i], items[j] = items[j], items[i]


@kernel
def _shuffle_words(twister: np.ndarray, letters: np.ndarray, size: int) -> None:
    """The letters that fill no word stay at the start."""
    spare = len(letters) % size
    for count in range(len(letters) // size, 1, -1):
        chosen = _roll(twister, count)
        for i in range(spare, spare + size):
            _swap(letters, i + chosen * size, i + (count - 1) * size)


@inline
def _shuffle_windows(twister: np.ndarray, letters: np.ndarray, size: int) -> None:
    """As in Easel, a letter is never swapped with itself, so none keeps its place."""
    for start in range(0, len(letters), size):
        for last in range(min(len(letters), start + size) - 1, start, -1):
            _swap(letters, start + _roll(twister, last - start), last)


@inline
def _number_letters(letters: np.ndarray) -> None:
    for i in range(len(letters)):
        letters[i] = (letters[i] & 31) - 1


@inline
def _all_lead_to(final: int, followers: np.ndarray, starts: np.ndarray) -> bool:
    """Tells whether one gets from every letter to `final` by always going on to the last of its followers."""
    for first in range(_LETTERS):
        letter = first if starts[first] < starts[first + 1] else final
        for _ in range(_LETTERS):
            if letter != final:
                letter = followers[starts[letter + 1] - 1]
        if letter != final:
            return False
    return True


@kernel
def _shuffle_pairs(twister: np.ndarray, letters: np.ndarray, scratch: Scratch) -> None:
    """Keeps the count of each pair of neighbours, by the random Eulerian walk of Altschul and Erickson (1985)."""
    followers, starts, ends, final = scratch.followers, scratch.bounds[0], scratch.bounds[1], letters[-1]
    starts[:] = 0
    for letter in letters[:-1]:
        starts[letter + 1] += 1
    for letter in range(_LETTERS):
        starts[letter + 1] += starts[letter]
        ends[letter] = starts[letter]
    for i in range(len(letters) - 1):
        followers[ends[letters[i]]] = letters[i + 1]
        ends[letters[i]] += 1
    while True:
        for letter in range(_LETTERS):
            if letter != final and starts[letter] < ends[letter]:
                _swap(followers, starts[letter] + _roll(twister, ends[letter] - starts[letter]), ends[letter] - 1)
        if _all_lead_to(final, followers, starts):
            break
    for letter in range(_LETTERS):
        if starts[letter] < ends[letter]:
            _shuffle_words(twister, followers[starts[letter] : ends[letter] - 1], 1)
    for i in range(len(letters) - 1):
        letters[i + 1] = followers[starts[letters[i]]]
        starts[letters[i]] += 1


@kernel
def _draw_alike(twister: np.ndarray, letters: np.ndarray, has_memory: bool, chances: np.ndarray) -> None:
    """Draws letters with the frequencies of the given ones, overall or after each letter, reading them as a ring."""
    overall = chances[_LETTERS]
    chances[:] = 0.0
    for i in range(len(letters)):
        chances[letters[i - 1], letters[i]] += 1.0
        overall[letters[i]] += 1.0
    for letter in range(_LETTERS):
        for follower in range(_LETTERS):
            chances[letter, follower] /= max(overall[letter], 1.0)
        overall[letter] /= max(len(letters), 1)
    for i in range(len(letters)):
        letters[i] = _choose(twister, chances[letters[i - 1] if i and has_memory else _LETTERS])


@kernel
def shuffle_sequences(
    twister: np.ndarray,
    method: int,
    size: int,
    is_cut: bool,
    source: FieldBuffer,
    chosen: np.ndarray,
    shuffled: FieldBuffer,
    scratch: Scratch,
) -> None:
    """Fills each item of `shuffled`, whose offsets are given, from the sequence of `source` that `chosen` names.

    With `is_cut`, it first takes a stretch of the item's length at random. `size` is that of a word or a window.
    """
    for item in range(len(chosen)):
        letters = shuffled.data[shuffled.offsets[item] : shuffled.offsets[item + 1]]
        start, stop = source.offsets[chosen[item]], source.offsets[chosen[item] + 1]
        if is_cut:
            start += _roll(twister, stop - start - len(letters) + 1)
        for i in range(len(letters)):
            letters[i] = source.data[start + i]
        if method == WORDS:
            _shuffle_words(twister, letters, size)
        elif method == WINDOWS:
            _shuffle_windows(twister, letters, size)
        elif method == REVERSE:
            for i in range(len(letters) // 2):
                _swap(letters, i, len(letters) - 1 - i)
        elif method == MARKOV_0 or len(letters) > 2:
            _number_letters(letters)
            if method == PAIRS:
                _shuffle_pairs(twister, letters, scratch)
            else:
                _draw_alike(twister, letters, method == MARKOV_1, scratch.chances)
            for i in range(len(letters)):
                letters[i] += _A


@kernel
def draw_residues(twister: np.ndarray, frequencies: np.ndarray, residues: np.ndarray) -> None:
    for i in range(len(residues)):
        residues[i] = _choose(twister, frequencies)
