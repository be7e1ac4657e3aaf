"""Finds the best diagonal of a short query with each of many strings of column states.

The row is striped as in the SSV filter, in signed bytes that start at -128, and it stays in Q registers. With a small
Q the CPU mostly waits: a diagonal passes a shift across lanes every Q rows, and that takes longer than the Q rows' own
work. So three strings take turns, row by row:

    first    aaaaaaaa|dddddd|ggg      All three go on until one of them ends.
    second   bbb|eeeeeeeeeeeeeee      That one takes the next string.
    third    cccccc|ffffffff|hhh
"""

import numpy as np

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Row, Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, VECTOR_REGISTERS

ROW_SIZES = (2, 3, 4, 5, 6) if VECTOR_REGISTERS > 16 else (2, 3)
"""The values of Q that are compiled. Three rows and their peaks must fit the registers."""

_FLOOR = -128


@kernel
def best_diagonals(gains: np.ndarray, Q: int, states: np.ndarray, offsets: np.ndarray, best: np.ndarray) -> None:
    """Fills `best` with each string's score, up to 255. `gains` is int8 (states, Q, BYTE_LANES)."""
    floor = simd.splat(np.int8(_FLOOR))
    empty = simd.row_of(floor, Q)
    row_a = row_b = row_c = empty
    peak_a = peak_b = peak_c = floor
    # Each turn has the number of its string, and the stretch of `states` that is left of it.
    a, at_a, end_a = _take(offsets, 0)
    b, at_b, end_b = _take(offsets, 1)
    c, at_c, end_c = _take(offsets, 2)
    for upcoming in range(3, len(best) + 3):
        steps = min(end_a - at_a, end_b - at_b, end_c - at_c)
        # A turn for which no string is left reads along with the one that ends next.
        along = at_a if steps == end_a - at_a else at_b if steps == end_b - at_b else at_c
        from_a, from_b = at_a if a < len(best) else along, at_b if b < len(best) else along
        from_c = at_c if c < len(best) else along
        for step in range(steps):
            row_a, peak_a = _next_row(row_a, peak_a, gains, states[index(from_a + step)])
            row_b, peak_b = _next_row(row_b, peak_b, gains, states[index(from_b + step)])
            row_c, peak_c = _next_row(row_c, peak_c, gains, states[index(from_c + step)])
        at_a, at_b, at_c = at_a + steps, at_b + steps, at_c + steps
        if at_a == end_a:
            best[a], row_a, peak_a = simd.highest(peak_a) - _FLOOR, empty, floor
            a, at_a, end_a = _take(offsets, upcoming)
        elif at_b == end_b:
            best[b], row_b, peak_b = simd.highest(peak_b) - _FLOOR, empty, floor
            b, at_b, end_b = _take(offsets, upcoming)
        else:
            best[c], row_c, peak_c = simd.highest(peak_c) - _FLOOR, empty, floor
            c, at_c, end_c = _take(offsets, upcoming)


@inline
def _take(offsets: np.ndarray, n: int) -> tuple[int, int, int]:
    """Returns n, and where string n starts and ends. One beyond the last is longer than all others together."""
    return (n, offsets[n], offsets[n + 1]) if n + 1 < len(offsets) else (n, 0, offsets[-1] + 1)


@inline
def _next_row(row: Row, peak: Vector, gains: np.ndarray, state: int) -> tuple[Row, Vector]:
    first = simd.shift_up(row[-1], 1, simd.splat(np.int8(_FLOOR)))
    row = simd.row_add(simd.row_rotate(row, first), gains, state * (len(row) * BYTE_LANES))
    return row, simd.maximum(peak, simd.row_maximum(row))
