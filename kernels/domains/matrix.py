"""Keeps the matrices of dynamic programming within bounded memory.

A matrix that does not fit is cut into stretches of about sqrt(L) rows. Only the row before each stretch is
kept, and a stretch is computed again from it when it is needed. That gives the same cells, bit for bit.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.odds import GROUP
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

FORWARD_ROWS, BACKWARD, ACCURACY = range(3)
"""The kinds of checkpoint."""


class MatrixLayout(NamedTuple):
    """Says where things lie in the flat array of cells. A stretch comes first, with room for the row before it."""

    L: int
    width: int  # of a row
    height: int  # of a stretch, without the row before it
    stretches: int
    working: int  # two rows for a recurrence to work in
    checkpoints: int


def cells_wanted(Q: int, L: int, budget_bytes: int) -> int:
    """Returns how many floats to provide for sequences of up to L residues."""
    width = Q * GROUP
    whole, least = L + 6, 4 * (math.isqrt(L) + 2)
    return width * max(min(whole, budget_bytes // (4 * width)), least)


@kernel
def lay_out(capacity: int, Q: int, L: int) -> MatrixLayout:
    width = Q * GROUP
    height = L if (L + 6) * width <= capacity else int(math.sqrt(L)) + 1
    size = (height + 1) * width
    return MatrixLayout(L, width, height, (L + height - 1) // height, size, size + 2 * width)


@inline
def span_of(layout: MatrixLayout, stretch: int) -> tuple[int, int]:
    """Returns the row before a stretch, and its last row."""
    return stretch * layout.height, min((stretch + 1) * layout.height, layout.L)


@inline
def checkpoint(layout: MatrixLayout, stretch: int, kind: int) -> int:
    return layout.checkpoints + (3 * stretch + kind) * layout.width


@inline
def home_of(layout: MatrixLayout, capacity: int, stretch: int) -> int:
    """Returns where a stretch lies if it is needed again and again, as by 200 sampled paths.

    The first stretches stay in what room is left after the checkpoints. The rest, and always the last, take turns at 0.
    """
    size = (layout.height + 1) * layout.width
    home = checkpoint(layout, layout.stretches, 0) + stretch * size
    return home if stretch + 1 < layout.stretches and home + size <= capacity else 0


@kernel
def copy_row(cells: np.ndarray, source: int, destination: int, width: int) -> None:
    for at in range(0, width, W):
        simd.store(cells, destination + at, simd.load(cells, source + at))
