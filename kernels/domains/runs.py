"""Takes a sampled path through up to sixteen of its usual steps at once.

Most steps go from one match state to the one before it, or from C or J to itself. Such steps run along a line: a
diagonal of the matrix, or a flank. The 200 samples pass through much the same cells, and in each cell the usual step is
taken if the generator's state lies within one interval. The first path to come by notes that interval, a little
narrowed, so that a state within it leaves no doubt. Later paths compare the next sixteen states with the next sixteen
intervals of their line, and go on as far as all fit. Any other step is made by `choices`.

The generator is linear, so its state after n draws is MULTIPLIERS[n] * state + INCREMENTS[n], modulo 2^32.
"""

import numpy as np

from hmmer_mpi.kernels.domains.choices import DOUBT
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import index, inline
from hmmer_mpi.kernels.runtime.random import MASK, MULTIPLIER
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

MULTIPLIERS = np.array([MULTIPLIER**n & MASK for n in range(W + 1)], np.uint32)
INCREMENTS = np.array([(MULTIPLIER**n - 1) // (MULTIPLIER - 1) & MASK for n in range(W + 1)], np.uint32)

LINE, MINUS_LEAST, WIDTH = range(3)
"""The rows of a table of notes: the line that a note is about, and its interval. Lines are numbered from 1."""

FEWEST_NOTES = 1 << 15
LINE_STRIDE = 1021


def borrow_notes(L: int) -> np.ndarray:
    """Returns a table for regions of up to L residues.

    A cell's place in it follows from its line and its row, modulo a power of two. A note may replace that of another
    line, but the table is too long for two rows of one line to meet. A vector that is read at its end has room.
    """
    return borrowed("notes", (3, max(FEWEST_NOTES, 1 << (2 * L).bit_length()) + W), np.uint32)


@inline
def forget(notes: np.ndarray) -> None:
    for at in range(0, notes.shape[1], W):
        simd.store(notes, at, simd.splat(np.uint32(0)))


@inline
def _place(notes: np.ndarray, line: int, i: int) -> int:
    return (line * LINE_STRIDE - i) & (notes.shape[1] - W - 1)


@inline
def is_noted(notes: np.ndarray, line: int, i: int) -> bool:
    return notes[LINE, index(_place(notes, line, i))] == line


@inline
def note(notes: np.ndarray, line: int, i: int, low: float, high: float, total: float) -> None:
    """Notes that a path in row i stays on its line if its roll lies between `low / total` and `high / total`."""
    if total > 0:
        share, doubt = 2.0**32 / total, int(DOUBT * 2**32)
        least, at = int(low * share) + doubt, index(_place(notes, line, i))
        notes[LINE, at], notes[MINUS_LEAST, at] = line, -least & MASK
        notes[WIDTH, at] = max(int(high * share) - doubt - least, 0)


@inline
def run(notes: np.ndarray, line: int, i: int, random: int) -> tuple[int, int]:
    """Goes back from row i for as long as notes settle the steps. Returns the generator's state and the row reached."""
    size, zero = notes.shape[1], simd.splat(np.uint32(0))
    while True:
        at = _place(notes, line, i)
        states = simd.wrapping_add(simd.load(MULTIPLIERS, 1) * simd.splat(np.uint32(random)), simd.load(INCREMENTS, 1))
        beyond = simd.wrapping_add(states, simd.load(notes, MINUS_LEAST * size + at))
        foreign = simd.wrapping_add(simd.load(notes, LINE * size + at), simd.splat(np.uint32(-line)))
        widths = simd.where_greater(foreign, zero, zero, simd.load(notes, WIDTH * size + at))
        if simd.all_greater(widths, beyond):
            random, i = _skip(random, W), i - W
        else:
            steps = simd.first_greater(simd.where_greater(widths, beyond, zero, simd.splat(np.uint32(1))), zero)
            return _skip(random, steps), i - steps


@inline
def _skip(random: int, draws: int) -> int:
    return int(np.int64(MULTIPLIERS[index(draws)]) * random + np.int64(INCREMENTS[index(draws)])) & MASK
