"""Keeps the matrices of dynamic programming within bounded memory.

A matrix that does not fit is cut into stretches of about sqrt(L) rows. Only the row before each stretch is
kept, and a stretch is computed again from it when it is needed. That gives the same cells, bit for bit.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.forward import forward_rows, start_forward
from hmmer_mpi.kernels.domains.odds import GROUP, Flanks, Odds
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

FORWARD_ROWS, BACKWARD, ACCURACY = range(3)
"""The kinds of checkpoint."""


class MatrixLayout(NamedTuple):
    """Says where things lie in the flat array of cells. Forward's rows come first."""

    L: int
    width: int  # of a row
    height: int  # of a stretch, without the row before it
    stretches: int
    accuracy: int  # a second matrix
    backward: int  # a single row
    checkpoints: int


def cells_wanted(Q: int, L: int, budget_bytes: int) -> int:
    """Returns how many floats to provide for sequences of up to L residues."""
    width = Q * GROUP
    whole, least = 2 * (L + 1) + 4, 5 * (math.isqrt(L) + 2) + 1
    return width * max(min(whole, budget_bytes // (4 * width)), least)


@kernel
def lay_out(capacity: int, Q: int, L: int, matrices: int) -> MatrixLayout:
    width = Q * GROUP
    height = L if (matrices * (L + 1) + 4) * width <= capacity else int(math.sqrt(L)) + 1
    size = (height + 1) * width
    return MatrixLayout(L, width, height, (L + height - 1) // height, size, matrices * size, matrices * size + width)


@inline
def span_of(layout: MatrixLayout, stretch: int) -> tuple[int, int]:
    """Returns the row before a stretch, and its last row."""
    return stretch * layout.height, min((stretch + 1) * layout.height, layout.L)


@inline
def checkpoint(layout: MatrixLayout, stretch: int, kind: int) -> int:
    return layout.checkpoints + (3 * stretch + kind) * layout.width


@kernel
def copy_row(cells: np.ndarray, source: int, destination: int, width: int) -> None:
    for at in range(0, width, W):
        simd.store(cells, destination + at, simd.load(cells, source + at))


@kernel
def forward_stretch(
    odds: Odds,
    flanks: Flanks,
    residues: np.ndarray,
    cells: np.ndarray,
    layout: MatrixLayout,
    stretch: int,
    specials: np.ndarray,
) -> None:
    copy_row(cells, checkpoint(layout, stretch, FORWARD_ROWS), 0, layout.width)
    forward_rows(odds, flanks, residues, span_of(layout, stretch), cells, specials)


@kernel
def forward_matrix(
    odds: Odds, flanks: Flanks, residues: np.ndarray, cells: np.ndarray, layout: MatrixLayout, specials: np.ndarray
) -> None:
    """Runs Forward through all stretches. The last one stays in `cells`."""
    start_forward(odds, flanks, cells[checkpoint(layout, 0, FORWARD_ROWS) :], specials)
    for stretch in range(layout.stretches):
        if stretch > 0:
            copy_row(cells, layout.height * layout.width, checkpoint(layout, stretch, FORWARD_ROWS), layout.width)
        forward_stretch(odds, flanks, residues, cells, layout, stretch, specials)
