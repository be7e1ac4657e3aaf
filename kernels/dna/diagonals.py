"""The SSV filter for DNA finds every ungapped segment that reaches a threshold, and turns them into windows.

HMMER walks along the sequence, and empties its row after each seed that it finds. Emptying can only lower a cell, so
a diagonal that never reaches the threshold when left alone holds no seed. That gives two passes:

1. Every diagonal is scored from end to end, with neighbouring diagonals in the lanes of a vector. All lanes are at one
   node, whose gains fit one table of 16 bytes. So the gains of a whole vector of residues are one byte shuffle, and
   neither the profile's length nor the sequences' leaves a lane idle. Two plain bases also make 16 codes, so a
   trial run takes two nodes at a step. It can miss one residue at each end of a segment, so its bar is lower by what
   those can gain. Most diagonals stay under it, and need no exact run.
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

K = 4
FLOOR, CEILING = -128, 127
STRIDE = 4 * BYTE_LANES
"""The diagonals that are scored together. Four vectors keep the processor busy while each waits for its own sum."""

_HMMER_LANES = 16
_LONGEST_DIP = 5  # a seed stops growing after so many residues that score below its best


class SeedModel(NamedTuple):
    """Holds a profile's scores in MSV's units. Both tables of gains have room to load a vector at their last row."""

    gains: np.ndarray  # int8 (M + 4, PART_BYTES): by node and code
    pair_gains: np.ndarray  # int8 (M // 2 + 4, PART_BYTES): by pair of nodes and pair of plain bases
    costs: ByteCosts  # unstriped
    begin: int  # the score from which a segment starts
    threshold: int


def seed_model(costs: ByteCosts, begin: int, threshold: int) -> SeedModel:
    exact = costs.bias - costs.match[:, :PART_BYTES].astype(np.int64)
    pairs = (exact[:-1:2, :K, None] + exact[1::2, None, :K]).reshape(-1, K * K)
    gains, pair_gains = (np.zeros((len(table) + 4, PART_BYTES), np.int8) for table in (exact, pairs))
    gains[: len(exact)], pair_gains[: len(pairs)] = np.maximum(exact, FLOOR), np.maximum(pairs, FLOOR)
    return SeedModel(gains, pair_gains, costs, begin, threshold)


def strand_margin(M: int) -> int:
    """Returns how many residues of padding a strand needs at each end."""
    return M + STRIDE + BYTE_LANES


def base_pairs(strand: np.ndarray) -> np.ndarray:
    """Returns the code of the two bases that start at each place, where both are plain. The array is borrowed."""
    pairs = borrowed("pairs of bases", strand.shape, np.uint8)
    np.multiply(strand, K, out=pairs)
    pairs[:-1] += strand[1:]
    return pairs


def promising_diagonals(model: SeedModel, strand: np.ndarray, pairs: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Returns in order the diagonals through `strand[start:stop]` that may hold a seed. The array is borrowed."""
    if model.threshold <= model.begin:
        return np.arange(start - len(model.costs.match) + 1, stop)
    diagonals = borrowed("diagonals", strand.shape, np.int64)
    return diagonals[: _scan_diagonals(model, strand.view(np.int8), pairs.view(np.int8), start, stop, diagonals)]


@inline
def _peaks(gains: np.ndarray, codes: np.ndarray, first: int, step: int) -> tuple[Vector, Vector, Vector, Vector]:
    """Returns the highest cell of each of STRIDE diagonals. A row of `gains` stands for `step` nodes.

    A cell is a signed byte that starts at FLOOR, so saturation restarts a segment.
    """
    a = b = c = d = peak_a = peak_b = peak_c = peak_d = simd.splat(np.int8(FLOOR))
    for row in range(len(gains) - 4):
        table, place = simd.load(gains, row * PART_BYTES), first + row * step
        a += simd.look_up(table, simd.load(codes, place))
        b += simd.look_up(table, simd.load(codes, place + BYTE_LANES))
        c += simd.look_up(table, simd.load(codes, place + 2 * BYTE_LANES))
        d += simd.look_up(table, simd.load(codes, place + 3 * BYTE_LANES))
        peak_a, peak_b = simd.maximum(peak_a, a), simd.maximum(peak_b, b)
        peak_c, peak_d = simd.maximum(peak_c, c), simd.maximum(peak_d, d)
    return peak_a, peak_b, peak_c, peak_d


@inline
def _is_plain(strand: np.ndarray, start: int, stop: int) -> bool:
    highest = simd.splat(np.int8(0))
    for place in range(start, stop, BYTE_LANES):
        highest = simd.maximum(highest, simd.load(strand, place))
    return not simd.any_greater(highest, simd.splat(np.int8(K - 1)))


@inline
def _bar(gain: int) -> Vector:
    """Returns the cell that one must exceed to have gained so much."""
    return simd.splat(np.int8(min(FLOOR + gain, CEILING) - 1))


@kernel
def _scan_diagonals(
    model: SeedModel, strand: np.ndarray, pairs: np.ndarray, start: int, stop: int, diagonals: np.ndarray
) -> int:
    M, count, lanes = len(model.costs.match), 0, simd.scratch(np.int8, BYTE_LANES)
    needed = model.threshold - model.begin
    needed_of_pairs = needed - 2 * model.costs.bias  # which is the most that one residue can gain
    for first in range(start - M + 1, stop, STRIDE):
        if needed_of_pairs > 0 and _is_plain(strand, first, first + M + STRIDE):
            a, b, c, d = _peaks(model.pair_gains, pairs, first, 2)
            if not simd.any_greater(simd.maximum(simd.maximum(a, b), simd.maximum(c, d)), _bar(needed_of_pairs)):
                continue
        for number, peaks in enumerate(_peaks(model.gains, strand, first, 1)):
            if simd.any_greater(peaks, _bar(needed)):
                simd.store(lanes, 0, peaks)
                for lane in range(BYTE_LANES):
                    diagonals[count] = first + number * BYTE_LANES + lane
                    count += lanes[lane] - FLOOR >= min(needed, CEILING - FLOOR)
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
