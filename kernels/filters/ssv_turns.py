"""Runs the SSV filter for one short profile, with three sequences at a time.

The row is laid out as in `ssv`, in one panel. With a small Q the processor mostly waits: a diagonal passes a shift
across lanes every Q rows, and that takes longer than the Q rows' own work. So three sequences take turns, row by row:

    first    aaaaaaaa|dddddd|ggg      All three go on until one of them ends.
    second   bbb|eeeeeeeeeeeeeee      That one takes the next sequence.
    third    cccccc|ffffffff|hhh

What leaves the last lane comes back into the first, which is the cheapest shift. The spacer has emptied it by then.
"""

import numpy as np

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Row, Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, VECTOR_REGISTERS

TURN_SIZES = (2, 3, 4, 5, 6, 7, 8) if VECTOR_REGISTERS > 16 else (2, 3, 4)
"""The values of Q that are compiled. Three rows and their peaks must fit the registers."""

FLOOR = -128


@kernel
def scan_in_turns(gains: np.ndarray, Q: int, residues: np.ndarray, offsets: np.ndarray, best: np.ndarray) -> None:
    """Fills `best` with each sequence's gain. `gains` is int8 (codes, Q, BYTE_LANES)."""
    floor = simd.splat(np.int8(FLOOR))
    empty = simd.row_of(floor, Q)
    row_a = row_b = row_c = empty
    peak_a = peak_b = peak_c = floor
    # Each turn has the number of its sequence, and the stretch of `residues` that is left of it.
    a, at_a, end_a = _take(offsets, 0)
    b, at_b, end_b = _take(offsets, 1)
    c, at_c, end_c = _take(offsets, 2)
    for upcoming in range(3, len(best) + 3):
        steps = min(end_a - at_a, end_b - at_b, end_c - at_c)
        # A turn for which no sequence is left reads along with the one that ends next.
        along = at_a if steps == end_a - at_a else at_b if steps == end_b - at_b else at_c
        from_a, from_b = at_a if a < len(best) else along, at_b if b < len(best) else along
        from_c = at_c if c < len(best) else along
        for step in range(steps):
            row_a, peak_a = _next_row(row_a, peak_a, gains, residues[index(from_a + step)])
            row_b, peak_b = _next_row(row_b, peak_b, gains, residues[index(from_b + step)])
            row_c, peak_c = _next_row(row_c, peak_c, gains, residues[index(from_c + step)])
        at_a, at_b, at_c = at_a + steps, at_b + steps, at_c + steps
        if at_a == end_a:
            best[a], row_a, peak_a = simd.highest(peak_a) - FLOOR, empty, floor
            a, at_a, end_a = _take(offsets, upcoming)
        elif at_b == end_b:
            best[b], row_b, peak_b = simd.highest(peak_b) - FLOOR, empty, floor
            b, at_b, end_b = _take(offsets, upcoming)
        else:
            best[c], row_c, peak_c = simd.highest(peak_c) - FLOOR, empty, floor
            c, at_c, end_c = _take(offsets, upcoming)


@inline
def _take(offsets: np.ndarray, n: int) -> tuple[int, int, int]:
    """Returns n, and where sequence n starts and ends. One beyond the last is longer than all others together."""
    return (n, offsets[n], offsets[n + 1]) if n + 1 < len(offsets) else (n, 0, offsets[-1] + 1)


@inline
def _next_row(row: Row, peak: Vector, gains: np.ndarray, residue: int) -> tuple[Row, Vector]:
    first = simd.shift_up(row[-1], 1, row[-1])
    row = simd.row_add(simd.row_rotate(row, first), gains, residue * (len(row) * BYTE_LANES))
    return row, simd.maximum(peak, simd.row_maximum(row))
