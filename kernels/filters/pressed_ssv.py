"""Runs SSV straight on the mapped tables of `.h3f`, for queries too short to repay the making of a tape.

A row of a table is Q parts of 16 cells, and lane l of part q belongs to node l Q + q. So with each residue a diagonal
moves on by one part, and from the last part it goes to the first, one lane higher.

A quick pass finds the few pairs that may reach their bar. It copies the rows and continues each with itself, one lane
lower. A band of diagonals then stays in its registers while the costs slide past, and is moved only every Q residues:

    part      0   1   2 | 3   4   5        Q = 3
    lane 0    n0  n1  n2| n3  n4  n5
    lane 1    n3  n4  n5| n6  n7  n8
    lane 15   n45 n46 - | n0  n1  n2

The last node leads on into the first, which can only raise a gain. An exact pass follows for the pairs that are left.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.pressed_checks import is_sound
from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, WRAPPED_VECTORS, byte_vectors
from hmmer_mpi.kernels.filters.ssv import FLOOR, GainTables
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

_BAND_BYTES = 2 * BYTE_LANES
_LINE_BYTES = 64  # of the CPU's caches
_LINES_AT_ONCE = 4


class _Scratch(NamedTuple):
    continued: np.ndarray  # the rows for the quick pass
    cells: np.ndarray  # the row of the exact pass
    masks: np.ndarray  # Added twice, each empties some lanes: the last ones, or the first of the wrapped vector.
    lines: np.ndarray  # a place in each line of memory that the next profile will need


def fill_gains(data: np.ndarray, rows: np.ndarray, Kp: int, pairs: GainTables, check: bool) -> int:
    """Fills `pairs.best` as `ssv.best_gains` would, for the profiles that `rows` index in `data`.

    With `check`, it stops at a profile whose tables are damaged. It returns how many profiles it has done.
    """
    widest = int(rows["M"].max()) + 2 * VECTOR_BYTES
    scratch = _Scratch(
        borrowed("continued rows", (Kp * (2 * widest + 2 * _BAND_BYTES),), np.int8),
        np.empty(widest + 2 * BYTE_LANES, np.int8),
        np.zeros((3, BYTE_LANES), np.int8),
        np.empty(2 * Kp * (widest // _LINE_BYTES + 2), np.int64),
    )
    scratch.masks[1] = scratch.masks[2, -VECTOR_BYTES] = FLOOR
    return _scan_profiles(data, rows, Kp, np.flatnonzero(np.bincount(pairs.residues)), check, pairs, scratch)


@kernel
def _scan_profiles(
    data: np.ndarray, rows: np.ndarray, Kp: int, codes: np.ndarray, check: bool, pairs: GainTables, scratch: _Scratch
) -> int:
    continued, cells, masks, lines = scratch
    for profile in range(len(rows)):
        if check and not is_sound(data, rows[profile], Kp, codes):
            return profile
        width, end = byte_vectors(rows[profile].M) * VECTOR_BYTES, rows[profile].costs_at
        stride = width + WRAPPED_VECTORS * VECTOR_BYTES  # which makes it safe to read past a row's end
        table = simd.array_at(data, end - Kp * stride, np.int8, (Kp * stride,))
        continued_stride = _continue_rows(table, stride, width, codes, continued)
        unfetched = lines[: _list_lines(rows[min(profile + 1, len(rows) - 1)], Kp, codes, check, lines)]
        for sequence in range(len(pairs.offsets) - 1):
            residues = pairs.residues[pairs.offsets[sequence] : pairs.offsets[sequence + 1]]
            gain, fetched = _most_gain(continued, continued_stride, width, residues, data, unfetched)
            unfetched = unfetched[fetched:]
            if gain >= pairs.needed[profile, sequence]:
                pairs.best[profile, sequence] = _exact_gain(table, stride, width, residues, masks, cells)
        for line in unfetched:
            simd.prefetch(data, line)
    return len(rows)


@inline
def _list_lines(row: np.record, Kp: int, codes: np.ndarray, check: bool, lines: np.ndarray) -> int:
    """Fills `lines` for a profile, and returns their number."""
    width = byte_vectors(row.M) * VECTOR_BYTES
    stride, count = width + WRAPPED_VECTORS * VECTOR_BYTES, 0
    for x in codes:
        for at in range(0, width + _LINE_BYTES - 1, _LINE_BYTES):
            lines[index(count)] = row.costs_at - (Kp - x) * stride + min(at, width - 1)
            count += 1
    if check and len(codes):
        for at in range(0, (codes[-1] + 1) * width + _LINE_BYTES, _LINE_BYTES):
            lines[index(count)] = row.costs_at + at
            count += 1
    return count


@inline
def _continue_rows(table: np.ndarray, stride: int, width: int, codes: np.ndarray, continued: np.ndarray) -> int:
    """Copies the rows of `codes`, continues them as far as the last band reads, and returns their new stride."""
    length = width + (width + _BAND_BYTES - 1) // _BAND_BYTES * _BAND_BYTES
    new_stride = (length + 2 * BYTE_LANES - 1) // BYTE_LANES * BYTE_LANES
    for at in range(0, width, BYTE_LANES):
        for x in codes:
            simd.store(continued, x * new_stride + at, simd.load(table, x * stride + at))
    for start in range(width, length, width):
        for at in range(start, min(start + width, length), BYTE_LANES):
            for x in codes:
                earlier = simd.load(continued, x * new_stride + at - width)
                simd.store(continued, x * new_stride + at, simd.rotate_parts(earlier, 15))
    return new_stride


@inline
def _most_gain(
    continued: np.ndarray, stride: int, width: int, residues: np.ndarray, data: np.ndarray, lines: np.ndarray
) -> tuple[int, int]:
    """Returns a gain that no segment exceeds, and how many of the `lines` of `data` it has asked for on the way.

    Memory takes as long as the arithmetic does. Asked for all at once, it would keep the processor waiting.
    """
    Q, floor = width // VECTOR_BYTES, simd.splat(np.int8(FLOOR))
    low_peak = high_peak = floor
    fetched = 0
    for band in range(0, width, _BAND_BYTES):
        low = high = floor
        for start in range(0, len(residues), Q):
            if fetched + _LINES_AT_ONCE <= len(lines):
                for n in range(_LINES_AT_ONCE):
                    simd.prefetch(data, lines[index(fetched + n)])
                fetched += _LINES_AT_ONCE
            at = band
            for i in range(start, min(start + Q, len(residues))):
                costs = residues[index(i)] * stride + at
                low, high = low - simd.load(continued, costs), high - simd.load(continued, costs + BYTE_LANES)
                low_peak, high_peak = simd.maximum(low_peak, low), simd.maximum(high_peak, high)
                at += VECTOR_BYTES
            low, high = simd.rotate_parts(low, 1), simd.rotate_parts(high, 1)
    return simd.highest(simd.maximum(low_peak, high_peak)) - FLOOR, fetched


@inline
def _exact_gain(
    table: np.ndarray, stride: int, width: int, residues: np.ndarray, masks: np.ndarray, cells: np.ndarray
) -> int:
    """Returns the gain of the best segment. The row starts at `cells[BYTE_LANES]`, just after the wrapped vector."""
    floor, wrap_mask = simd.splat(np.int8(FLOOR)), simd.load(masks, 2 * BYTE_LANES)
    last = (width - 1) // BYTE_LANES * BYTE_LANES
    end_mask = simd.load(masks, BYTE_LANES - (width - last))
    for at in range(0, last + 2 * BYTE_LANES, BYTE_LANES):
        simd.store(cells, at, floor)
    peak = floor
    for x in residues:
        mask = end_mask
        for at in range(last, -1, -BYTE_LANES):
            cell = simd.load(cells, at + BYTE_LANES - VECTOR_BYTES) - simd.load(table, x * stride + at)
            simd.store(cells, at + BYTE_LANES, cell)
            peak = simd.maximum(peak, cell + mask + mask)
            mask = simd.splat(np.int8(0))
        simd.store(cells, 0, simd.load(cells, width - 1) + wrap_mask + wrap_mask)
    return simd.highest(peak) - FLOOR
