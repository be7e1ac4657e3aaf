"""The SSV filter for DNA finds every ungapped segment that reaches a threshold, and turns them into windows.

HMMER walks along the sequence, and empties its row after each seed that it finds. Emptying can only lower a cell, so
a diagonal that never reaches the threshold when left alone holds no seed. That gives two passes:

1. Every diagonal is scored from end to end, with neighbouring diagonals in the lanes of a vector. All lanes are at one
   node, whose gains fit one table of 16 bytes. So the gains of a whole vector of residues are one byte shuffle, and
   neither the profile's length nor the sequences' leaves a lane idle.
2. The few diagonals that have reached the threshold are walked cell by cell, in HMMER's order of events.

Diagonal d has node 1 at place d of the strand. The first pass runs across the ends of sequences, and takes `*` and `~`
for A and C. That only adds diagonals for the second pass to reject.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.dna.windows import NO_ROOM, Reach, add_window, window_around
from hmmer_mpi.kernels.filters.msv import ByteCosts
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, PART_BYTES

FLOOR, CEILING = -128, 127
STRIDE = 4 * BYTE_LANES
"""The diagonals that are scored together. Four vectors keep the processor busy while each waits for its own sum."""

_HMMER_LANES = 16
_LONGEST_DIP = 5  # a seed stops growing after so many residues that score below its best


class SeedModel(NamedTuple):
    """Holds a profile's scores in MSV's units."""

    gains: np.ndarray  # int8 (M + 4, PART_BYTES): by node and code, with room to load a vector at the last node
    costs: ByteCosts  # unstriped
    begin: int  # the score from which a segment starts
    threshold: int


def seed_model(costs: ByteCosts, begin: int, threshold: int) -> SeedModel:
    gains = np.zeros((len(costs.match) + 4, PART_BYTES), np.int8)
    gains[: len(costs.match)] = np.maximum(costs.bias - costs.match[:, :PART_BYTES].astype(np.int64), FLOOR)
    return SeedModel(gains, costs, begin, threshold)


def strand_margin(M: int) -> int:
    """Returns how many residues of padding a strand needs at each end."""
    return M + STRIDE


@inline
def _advance(cells: Vector, gains: Vector, strand: np.ndarray, place: int) -> Vector:
    return cells + simd.look_up(gains, simd.load(strand, place))


@inline
def _note(peaks: Vector, bar: Vector, first: int, diagonals: np.ndarray, count: int) -> int:
    if simd.any_greater(peaks, bar):
        lanes = simd.scratch(np.int8, BYTE_LANES)
        simd.store(lanes, 0, peaks)
        limit = simd.highest(bar)
        for lane in range(BYTE_LANES):
            diagonals[count] = first + lane
            count += lanes[lane] > limit
    return count


def promising_diagonals(model: SeedModel, strand: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Returns in order the diagonals through `strand[start:stop]` that may hold a seed. The array is borrowed."""
    if model.threshold <= model.begin:
        return np.arange(start - len(model.costs.match) + 1, stop)
    diagonals = borrowed("diagonals", strand.shape, np.int64)
    return diagonals[: _scan_diagonals(model, strand.view(np.int8), start, stop, diagonals)]


@kernel
def _scan_diagonals(model: SeedModel, strand: np.ndarray, start: int, stop: int, diagonals: np.ndarray) -> int:
    """A cell is a signed byte that starts at FLOOR, so saturation restarts a segment."""
    M, count = len(model.costs.match), 0
    bar = simd.splat(np.int8(min(FLOOR + model.threshold - model.begin, CEILING) - 1))
    for first in range(start - M + 1, stop, STRIDE):
        a = b = c = d = peak_a = peak_b = peak_c = peak_d = simd.splat(np.int8(FLOOR))
        for k in range(M):
            gains = simd.load(model.gains, k * PART_BYTES)
            a = _advance(a, gains, strand, first + k)
            b = _advance(b, gains, strand, first + k + BYTE_LANES)
            c = _advance(c, gains, strand, first + k + 2 * BYTE_LANES)
            d = _advance(d, gains, strand, first + k + 3 * BYTE_LANES)
            peak_a, peak_b = simd.maximum(peak_a, a), simd.maximum(peak_b, b)
            peak_c, peak_d = simd.maximum(peak_c, c), simd.maximum(peak_d, d)
        count = _note(peak_a, bar, first, diagonals, count)
        count = _note(peak_b, bar, first + BYTE_LANES, diagonals, count)
        count = _note(peak_c, bar, first + 2 * BYTE_LANES, diagonals, count)
        count = _note(peak_d, bar, first + 3 * BYTE_LANES, diagonals, count)
    return count


@inline
def _gain(model: SeedModel, strand: np.ndarray, diagonal: int, place: int) -> int:
    return model.costs.bias - model.costs.match[index(place - diagonal), strand[index(place)]]


@inline
def _first_crossing(model: SeedModel, strand: np.ndarray, diagonal: int, start: int, stop: int) -> tuple[int, int]:
    """Returns the first place from `start` on where a diagonal reaches the threshold, and its score, or else -1."""
    score = 0
    for place in range(max(start, diagonal), min(stop, diagonal + len(model.costs.match))):
        score = max(max(score, model.begin) + _gain(model, strand, diagonal, place), 0)
        if score >= model.threshold:
            return place, score
    return stop, -1


@inline
def _striped_rank(node: int, M: int) -> int:
    """Returns when HMMER comes to a node, counted from 0, as it walks through a striped row."""
    lane, q = divmod(node, max(2, (M + _HMMER_LANES - 1) // _HMMER_LANES))
    return q * _HMMER_LANES + lane


@kernel
def _next_seed(model: SeedModel, strand: np.ndarray, diagonals: np.ndarray, start: int, stop: int) -> tuple[int, ...]:
    """Returns the diagonal, place and score of the first cell that reaches the threshold. The score is -1 if none does.

    Within a row the highest cell wins, and among equal ones the first that HMMER comes to.
    """
    M, chosen, row, best = len(model.costs.match), 0, stop - 1, -1
    for diagonal in diagonals:
        if diagonal > row:
            break
        place, score = _first_crossing(model, strand, diagonal, start, row + 1)
        if score < 0:
            continue
        is_first = _striped_rank(place - diagonal, M) < _striped_rank(place - chosen, M)
        if place < row or score > best or (score == best and is_first):
            chosen, row, best = diagonal, place, score
    return chosen, row, best


@kernel
def _grow_seed(model: SeedModel, strand: np.ndarray, seed: tuple[int, ...], stop: int) -> tuple[int, int]:
    """Returns the first and the last place of a seed. As in HMMER, it does not grow into the last node."""
    diagonal, row, best = seed
    first, score = row + 1, best
    while score > model.begin:
        first -= 1
        score -= _gain(model, strand, diagonal, first)
    last, score = row, best
    for place in range(row + 1, min(stop, diagonal + len(model.costs.match) - 1)):
        score += _gain(model, strand, diagonal, place)
        if score >= best:
            last, best = place, score
        elif place - last == _LONGEST_DIP:
            break
    return first, last


@kernel
def seed_windows(
    model: SeedModel, reach: Reach, strand: np.ndarray, pieces: np.ndarray, diagonals: np.ndarray, windows: np.ndarray
) -> int:
    """Fills in the merged windows around the seeds of each piece, and returns their number, or NO_ROOM."""
    M, count, passed = len(model.costs.match), 0, 0
    for number in range(len(pieces)):
        start, stop = pieces[number].start, pieces[number].stop
        while passed > 0 and diagonals[passed - 1] + M > start:  # pieces may overlap
            passed -= 1
        oldest, place = count, start
        while place < stop:
            while passed < len(diagonals) and diagonals[passed] + M <= place:
                passed += 1
            seed = _next_seed(model, strand, diagonals[passed:], place, stop)
            if seed[2] < 0:
                break
            first, last = _grow_seed(model, strand, seed, stop)
            left, right = window_around(reach, last - start + 1, last - seed[0] + 1, last - first + 1, stop - start)
            count = add_window(windows, oldest, count, number, (start + left, start + right), 0.0)
            if count == NO_ROOM:
                return NO_ROOM
            place = last + 1
    return count
