"""Runs SSV straight on the mapped tables of `.h3f`, for queries too short to repay the making of a tape.

A row is Q vectors of 16 cells, laid end to end, so a diagonal moves on by 16 cells at any vector width.
From the last of the Q vectors it wraps round to the first, one lane further on. The gains are the tape's.
"""

import numpy as np

from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, WRAPPED_VECTORS, byte_vectors
from hmmer_mpi.kernels.filters.ssv import FLOOR
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES


def best_gains(data: np.ndarray, rows: np.ndarray, Kp: int, residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Returns what `ssv.best_gains` does, for the profiles that `rows` index in `data`."""
    gains = np.empty((len(rows), len(offsets) - 1), np.uint8)
    cells = np.empty(int(rows["M"].max()) + 2 * VECTOR_BYTES + 2 * BYTE_LANES, np.int8)
    # Added twice, each of these empties some lanes: the last ones, or the first of the wrapped vector.
    masks = np.zeros((3, BYTE_LANES), np.int8)
    masks[1] = masks[2, -VECTOR_BYTES] = FLOOR
    _scan_profiles(data.view(np.int8), rows, Kp, residues, offsets, masks, cells, gains)
    return gains


@kernel
def _scan_profiles(
    costs: np.ndarray,
    rows: np.ndarray,
    Kp: int,
    residues: np.ndarray,
    offsets: np.ndarray,
    masks: np.ndarray,
    cells: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Fills `gains` for every profile and sequence.

    The row starts at `cells[BYTE_LANES]`, just after the wrapped vector.
    """
    floor, wrap_mask = simd.splat(np.int8(FLOOR)), simd.load(masks, 2 * BYTE_LANES)
    for profile in range(len(rows)):
        width = byte_vectors(rows[profile].M) * VECTOR_BYTES
        stride = width + WRAPPED_VECTORS * VECTOR_BYTES  # which makes it safe to read past a row's end
        table = rows[profile].costs_at - Kp * stride
        last = (width - 1) // BYTE_LANES * BYTE_LANES
        end_mask = simd.load(masks, BYTE_LANES - (width - last))
        for sequence in range(len(offsets) - 1):
            for at in range(0, last + 2 * BYTE_LANES, BYTE_LANES):
                simd.store(cells, at, floor)
            peak = floor
            for i in range(offsets[sequence], offsets[sequence + 1]):
                emissions, mask = table + residues[i] * stride, end_mask
                for at in range(last, -1, -BYTE_LANES):
                    cell = simd.load(cells, at + BYTE_LANES - VECTOR_BYTES) - simd.load(costs, emissions + at)
                    simd.store(cells, at + BYTE_LANES, cell)
                    peak = simd.maximum(peak, cell + mask + mask)
                    mask = simd.splat(np.int8(0))
                simd.store(cells, 0, simd.load(cells, width - 1) + wrap_mask + wrap_mask)
            gains[profile, sequence] = simd.highest(peak) - FLOOR
