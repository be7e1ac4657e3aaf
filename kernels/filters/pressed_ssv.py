"""Runs SSV straight on the mapped costs of `.h3f`, for queries too short to repay the making of a tape.

A row of a profile's table is Q parts of 16 cells, and lane l of part q belongs to node l Q + q. So with each residue a
diagonal moves on by one part, and from the last part it goes to the first, one lane higher. Profiles of the same Q are
copied side by side into a panel, with one in each part of a vector.

A quick pass finds the few pairs that may reach their bar. It continues each row with its own start, one lane lower. A
band of four vectors then stays in its registers while the costs slide past, and is moved only every Q residues:

    vector    0   1   2 | 3   4   5        Q = 3
    lane 0    n0  n1  n2| n3  n4  n5
    lane 1    n3  n4  n5| n6  n7  n8
    lane 15   n45 n46 - | n0  n1  n2

The last node leads on into the first, which can only raise a gain. Two cells of padding between them end any diagonal,
and a profile that has fewer takes an exact pass for the pairs that are left.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, byte_vectors
from hmmer_mpi.kernels.filters.ssv import CEILING, FLOOR, SPACER, GainTables
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES as W

_SIDE_BY_SIDE = W // VECTOR_BYTES
_BAND = 4
_LINE_BYTES = 64  # of the CPU's caches
_FIRST_LANES = np.array([FLOOR * (lane % VECTOR_BYTES == 0) for lane in range(W)], np.int8)  # added twice, it empties


class _Scratch(NamedTuple):
    panel: np.ndarray
    cells: np.ndarray  # the row of the exact pass


def fill_gains(data: np.ndarray, rows: np.ndarray, pairs: GainTables) -> None:
    """Fills `pairs.best` as `ssv.best_gains` would, for the profiles that `rows` index in `data`."""
    by_length, codes = np.argsort(rows["M"]), np.flatnonzero(np.bincount(pairs.residues, minlength=1))
    width = (int(rows["M"].max()) // VECTOR_BYTES + 2 + _BAND) * W
    scratch = _Scratch(
        borrowed("pressed panel", (width * (int(codes.max(initial=0)) + 1),), np.uint8), np.empty(width, np.int8)
    )
    _scan_profiles(data, rows, by_length, codes, pairs, scratch)


@kernel
def _scan_profiles(
    data: np.ndarray, rows: np.ndarray, waiting: np.ndarray, codes: np.ndarray, pairs: GainTables, scratch: _Scratch
) -> None:
    """`waiting` has the numbers of the profiles, in the order of their lengths."""
    peaks = simd.scratch(np.int8, W)
    while len(waiting) and len(codes):
        Q, count = byte_vectors(rows[waiting[0]].M), 1
        while count < min(_SIDE_BY_SIDE, len(waiting)) and byte_vectors(rows[waiting[count]].M) == Q:
            count += 1
        profiles, waiting = waiting[:count], waiting[count:]
        panel = simd.array_at(scratch.panel, 0, np.int8, (codes[-1] + 1, Q + _BAND - 1, W))
        _fill_panel(data, rows, profiles, codes, panel)
        for sequence in range(len(pairs.offsets) - 1):
            residues = pairs.residues[pairs.offsets[sequence] : pairs.offsets[sequence + 1]]
            peak = simd.splat(np.int8(FLOOR))
            for band in range(0, Q, _BAND):
                if sequence == 0:
                    _prefetch(data, rows, waiting[:_SIDE_BY_SIDE], codes[-1] + 1, band, min(band + _BAND, Q))
                peak = simd.maximum(peak, _band_peak(panel, band, residues))
            simd.store(peaks, 0, peak)
            for part in range(count):
                profile = profiles[part]
                if _gain(peaks, part) >= pairs.needed[profile, sequence]:
                    if rows[profile].M + SPACER > Q * VECTOR_BYTES:
                        simd.store(peaks, 0, _exact_peak(panel, residues, scratch.cells))
                    pairs.best[profile, sequence] = _gain(peaks, part)


@inline
def _gain(peaks: np.ndarray, part: int) -> int:
    peak = FLOOR
    for lane in range(VECTOR_BYTES):
        peak = max(peak, peaks[index(part * VECTOR_BYTES + lane)])
    return peak - FLOOR


@inline
def _prefetch(data: np.ndarray, rows: np.ndarray, profiles: np.ndarray, code_count: int, start: int, stop: int) -> None:
    """Asks for the next profiles' costs, a piece with each band, so that loading overlaps the arithmetic."""
    step = code_count * VECTOR_BYTES
    for profile in profiles:
        for at in range(start * step, stop * step, _LINE_BYTES):
            simd.prefetch(data, rows[profile].costs_at + at)


@inline
def _fill_panel(data: np.ndarray, rows: np.ndarray, profiles: np.ndarray, codes: np.ndarray, panel: np.ndarray) -> None:
    """Fills the rows of `codes`. A cell is a cost less its profile's bias, and at most CEILING."""
    shape, Q, biases = panel.shape, panel.shape[1] - _BAND + 1, simd.scratch(np.uint8, W)
    words, room = simd.array_at(panel, 0, np.int32, (panel.size // 4,)), simd.array_at(panel, 0, np.uint8, shape)
    for part in range(len(profiles)):
        row = rows[profiles[part]]
        biases[part * VECTOR_BYTES : (part + 1) * VECTOR_BYTES] = row.bias
        costs = simd.array_at(data, row.costs_at, np.int32, (shape[0] * Q * 4,))
        for x in codes:
            for q in range(Q):
                simd.store(words, (x * shape[1] + q) * (W // 4) + 4 * part, simd.load_four(costs, (x * Q + q) * 4))
    bias = simd.load(biases, 0)
    cap = bias + simd.splat(np.uint8(CEILING))
    minus_bias = simd.wrapping_add(simd.splat(np.uint8(255)) - bias, simd.splat(np.uint8(1)))
    for x in codes:
        start = x * shape[1] * W
        for at in range(start, start + Q * W, W):
            cost = simd.load(room, at)
            simd.store(room, at, simd.wrapping_add(cost - (cost - cap), minus_bias))  # min(cost, cap) - bias
        for at in range(start, start + (_BAND - 1) * W, W):
            simd.store(room, at + Q * W, simd.rotate_parts(simd.load(room, at), 15))


@inline
def _band_peak(panel: np.ndarray, first: int, residues: np.ndarray) -> Vector:
    """Returns the highest cells of the diagonals that start in vector `first` and the three after it."""
    stride, Q = panel.shape[1] * W, panel.shape[1] - _BAND + 1
    a = b = c = d = peak_a = peak_b = peak_c = peak_d = simd.splat(np.int8(FLOOR))
    for start in range(-first, len(residues), Q):
        for i in range(max(start, 0), min(start + Q, len(residues))):
            at = residues[index(i)] * stride + (i - start) * W
            a, b = a - simd.load(panel, at), b - simd.load(panel, at + W)
            c, d = c - simd.load(panel, at + 2 * W), d - simd.load(panel, at + 3 * W)
            peak_a, peak_b = simd.maximum(peak_a, a), simd.maximum(peak_b, b)
            peak_c, peak_d = simd.maximum(peak_c, c), simd.maximum(peak_d, d)
        a, b, c, d = simd.rotate_parts(a, 1), simd.rotate_parts(b, 1), simd.rotate_parts(c, 1), simd.rotate_parts(d, 1)
    return simd.maximum(simd.maximum(peak_a, peak_b), simd.maximum(peak_c, peak_d))


@inline
def _exact_peak(panel: np.ndarray, residues: np.ndarray, cells: np.ndarray) -> Vector:
    stride, width = panel.shape[1] * W, (panel.shape[1] - _BAND + 1) * W
    cell = peak = simd.splat(np.int8(FLOOR))
    for at in range(0, width, W):
        simd.store(cells, at, cell)
    for x in residues:
        diagonal = simd.rotate_parts(cell, 1) + simd.load(_FIRST_LANES, 0) + simd.load(_FIRST_LANES, 0)
        for at in range(0, width, W):
            cell, diagonal = diagonal - simd.load(panel, x * stride + at), simd.load(cells, at)
            simd.store(cells, at, cell)
            peak = simd.maximum(peak, cell)
    return peak
