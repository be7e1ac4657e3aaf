"""Rules out most candidates of the Viterbi filter, with an upper bound of their gains that is cheap to compute.

All but a fiftieth of the candidates fail that filter, most of them by several bits. So their best single alignments
are first found in bytes, with every score rounded up, which adds about a bit and a half to a gain. As in
`viterbi_gains`, a cell holds its gain over a fresh start, counted from FLOOR.

The lanes go across the sequences, not across the profile, so nothing ever moves from one lane to another. The
candidates are joined end to end, and cut into a piece for each lane. An alignment may run on from one sequence into
the next, which can only raise the bound.

    lane 0   a a a a a a b b b|b b b         Each lane goes OVERLAP residues into the next lane's piece.
    lane 1   b b b b c c c c c|c d d
    lane 2   c d d d d d d - -|- - -

A lane starts without the alignments that began in the lane before. After the overlap, both lanes have the cells of
the same residue. The most by which the earlier lane's cells are higher is the later lane's shortfall, and no cell
that follows can be too low by more than that. It is added to the rest of the sequence that was cut.

Four rows, a strip, go through the nodes together, so that only the last of them is stored. A state is kept as its
score on arriving at the next match state, which leaves five additions in a cell:

    m = arriving + emission        leaving = max(m, i, d)
    i = max(m + OPEN_INSERT, i + EXTEND_INSERT)        d = max(m + OPEN_DELETE, d + EXTEND_DELETE)

The highest gain of each strip is kept. So where the bound does not rule a sequence out, it still tells the exact
filter how far to go.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import CODES
from hmmer_mpi.kernels.filters.viterbi import (
    END_DELETE,
    MORE_DELETE,
    MORE_INSERT,
    TO_DELETE,
    TO_INSERT,
    TO_MATCH,
    WordScores,
    viterbi_nats,
)
from hmmer_mpi.kernels.filters.viterbi_gains import gain_nats, most_without_repeat
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import Vector, f64, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, CPU_FEATURES

_IS_ARM = "+neon" in CPU_FEATURES

FLOOR, CEILING = -128, 127
STRIP = 4
OVERLAP = 64
LEAST_RESIDUES = 48 * OVERLAP if _IS_ARM or "+ssse3" in CPU_FEATURES else 1 << 62
"""With fewer, the overlap costs more than the bound saves. So does looking up bytes without an instruction for it."""
MOST_RESIDUES = 1 << 18
"""More are taken in several goes, so that the lanes stay in the second-level cache."""

MOST_WINDOW = 64
"""A longer stretch in which alignments may follow each other is not worth a look of its own."""
HEADROOM = 1000
"""A byte holds this much more than the average candidate must gain. More would make its unit coarser."""
FINEST_UNIT = 40
WORST_ARRIVAL = -3000
"""A move into a match state counts as no worse than this, so that what is measured against it fits a byte."""

OPEN_INSERT, EXTEND_INSERT, OPEN_DELETE, EXTEND_DELETE, TO_GAIN = range(CODES, CODES + 20, 4)
"""A node's scores follow its emissions, in four copies each, since only ARM spreads a single byte as it loads it."""
NODE_BYTES = 64
_UNKNOWN = 1 << 16  # a shortfall that is too large for a byte


class _Work(NamedTuple):
    """Holds arrays of int8. The codes and the cells have a spare row, to be read one lane further on."""

    nodes: np.ndarray  # (M, NODE_BYTES)
    codes: np.ndarray  # (piece + OVERLAP + 1, BYTE_LANES)
    peaks: np.ndarray  # (strips, BYTE_LANES): the highest gain in each strip
    cells: np.ndarray  # (2 M + 1, BYTE_LANES): each node's `leaving` and i
    early_cells: np.ndarray  # as they were after OVERLAP rows


class BoundSpace(NamedTuple):
    data: np.ndarray  # uint8, from which a `_Work` is cut
    least_residues: int


def borrow_space(M: int) -> BoundSpace:
    size = M * NODE_BYTES + 2 * MOST_RESIDUES + (4 * M + 4 * OVERLAP) * BYTE_LANES
    return BoundSpace(borrowed("Viterbi bound", (size,), np.uint8), LEAST_RESIDUES)


@kernel
def bound_trials(
    words: WordScores,
    M: int,
    residues: np.ndarray,
    offsets: np.ndarray,
    trials: np.ndarray,
    space: BoundSpace,
    row: np.ndarray,
) -> None:
    """Fills the fields `spared` and `is_single` of the trials, unless they are too few or the profile is unfit.

    A trial whose residues are all spared has failed. `row` is scratch space for `viterbi_nats`.
    """
    first = 0
    while first < len(trials):
        last, count, total = first, 0, 0
        while last < len(trials) and count + _length(trials[last], offsets) <= MOST_RESIDUES:
            L = _length(trials[last], offsets)
            last, count, total = last + 1, count + L, total + L * trials[last].least
        if count >= space.least_residues:
            unit = max((total // count + HEADROOM) // (CEILING - FLOOR), FINEST_UNIT)  # of a byte, in the words' units
            work = _cut_work(space.data, M, count)
            if _fill_nodes(words, unit, work.nodes):
                _deal_residues(residues, offsets, trials[first:last], work.codes)
                _find_peaks(work)
                _read_peaks(words, residues, offsets, trials[first:last], work, unit, row)
        first = max(last, first + 1)


@inline
def _cut_work(data: np.ndarray, M: int, residue_count: int) -> _Work:
    rows = max(-(-residue_count // (BYTE_LANES * STRIP)) * STRIP, OVERLAP) + OVERLAP
    nodes = simd.array_at(data, 0, np.int8, (M, NODE_BYTES))
    vectors = simd.array_at(data, nodes.size, np.int8, ((len(data) - nodes.size) // BYTE_LANES, BYTE_LANES))
    cells, codes = 2 * M + 1, 4 * M + 2
    peaks = codes + rows + 1
    return _Work(nodes, vectors[codes:peaks], vectors[peaks:][: rows // STRIP], vectors[:cells], vectors[cells:codes])


@inline
def _find_peaks(work: _Work) -> None:
    for at in range(0, work.cells.size, BYTE_LANES):
        simd.store(work.cells, at, simd.splat(np.int8(FLOOR)))
    for strip in range(len(work.peaks)):
        if strip * STRIP == OVERLAP:
            for at in range(0, work.cells.size, BYTE_LANES):
                simd.store(work.early_cells, at, simd.load(work.cells, at))
        simd.store(work.peaks, strip * BYTE_LANES, _next_strip(work, strip * STRIP * BYTE_LANES))


@inline
def _length(trial: np.record, offsets: np.ndarray) -> int:
    """Returns how many residues a trial puts into the lanes."""
    return int(offsets[trial.sequence + 1] - offsets[trial.sequence]) if trial.enough else 0


@inline
def _round_up(score: int, per_unit: float) -> int:
    return max(math.ceil(f64(score) * per_unit), FLOOR)


@inline
def _set_move(node: np.ndarray, at: int, score: int, per_unit: float) -> None:
    simd.store(node, at, simd.splat_four(np.int8(_round_up(score, per_unit))))


@inline
def _arrival(words: WordScores, k: int, M: int, move: int) -> int:
    """Returns the score of a move from node k, counted from 0, into the next match state. Raising it is harmless."""
    lane, q = divmod(k, len(words.moves))
    return max(words.moves[q, move, lane], WORST_ARRIVAL) if k + 1 < M else 0


@inline
def _fill_nodes(words: WordScores, unit: int, nodes: np.ndarray) -> bool:
    """Returns whether all the scores fit into bytes."""
    M, per_unit, highest = len(nodes), 1.0 / unit, 0
    for k in range(M):
        lane, q = divmod(k, len(words.moves))
        moves, onward = words.moves[index(q), :, index(lane)], _arrival(words, k, M, TO_MATCH)
        from_delete, from_next_delete = _arrival(words, k, M, END_DELETE), _arrival(words, k + 1, M, END_DELETE)
        for x in range(CODES):
            score = _round_up(words.match[x, index(q), index(lane)] + onward, per_unit)
            nodes[k, x], highest = score, max(highest, score)
        node = nodes[k]
        _set_move(node, OPEN_INSERT, moves[TO_INSERT] - onward, per_unit)
        _set_move(node, EXTEND_INSERT, moves[MORE_INSERT], per_unit)
        _set_move(node, OPEN_DELETE, moves[TO_DELETE] + from_next_delete - onward, per_unit)
        _set_move(node, EXTEND_DELETE, moves[MORE_DELETE] + from_next_delete - from_delete, per_unit)
        _set_move(node, TO_GAIN, -onward, per_unit)
    return highest <= CEILING


@inline
def _deal_residues(residues: np.ndarray, offsets: np.ndarray, trials: np.ndarray, codes: np.ndarray) -> None:
    """Deals the residues of the trials to the lanes."""
    piece = len(codes) - 1 - OVERLAP
    for at in range(0, codes.size, BYTE_LANES):
        simd.store(codes, at, simd.splat(np.int8(CODES - 1)))  # which matches nothing
    lane = row = 0
    for trial in trials:
        at = offsets[trial.sequence]
        end = at + _length(trial, offsets)
        while at < end:
            count = min(end - at, piece - row)
            for i in range(count):
                codes[index(row + i), index(lane)] = residues[index(at + i)]
            at, row = at + count, row + count
            if row == piece:
                lane, row = lane + 1, 0
    for row in range(OVERLAP):
        simd.store(codes, (piece + row) * BYTE_LANES, simd.load(codes, row * BYTE_LANES + 1))


@inline
def _next_strip(work: _Work, at: int) -> Vector:
    """Takes the cells through the four rows of codes from `at` on, and returns the highest gain in each lane."""
    nodes, codes, cells = work.nodes, work.codes, work.cells
    x0, x1 = simd.load(codes, at), simd.load(codes, at + BYTE_LANES)
    x2, x3 = simd.load(codes, at + 2 * BYTE_LANES), simd.load(codes, at + 3 * BYTE_LANES)
    peak = a0 = a1 = a2 = a3 = d0 = d1 = d2 = d3 = simd.splat(np.int8(FLOOR))
    for k in range(len(nodes)):
        node, cell = k * NODE_BYTES, 2 * k * BYTE_LANES
        m0, a0, i = a0 + simd.look_up_wide(nodes, node, x0), simd.load(cells, cell), simd.load(cells, cell + BYTE_LANES)
        m1 = a1 + simd.look_up_wide(nodes, node, x1)
        a1, i, d0 = _leave(m0, i, d0, nodes, node)
        m2 = a2 + simd.look_up_wide(nodes, node, x2)
        a2, i, d1 = _leave(m1, i, d1, nodes, node)
        m3 = a3 + simd.look_up_wide(nodes, node, x3)
        a3, i, d2 = _leave(m2, i, d2, nodes, node)
        leaving, i, d3 = _leave(m3, i, d3, nodes, node)
        simd.store(cells, cell, leaving)
        simd.store(cells, cell + BYTE_LANES, i)
        highest = simd.maximum(simd.maximum(simd.maximum(m0, m1), m2), m3)
        peak = simd.maximum(peak, highest + _spread(nodes, node + TO_GAIN))
    return peak


@inline
def _spread(nodes: np.ndarray, at: int) -> Vector:
    return simd.splat(simd.flat(nodes)[index(at)]) if _IS_ARM else simd.repeat_four(simd.load_four(nodes, at))


@inline
def _leave(m: Vector, i: Vector, d: Vector, nodes: np.ndarray, node: int) -> tuple[Vector, Vector, Vector]:
    """Returns what leaves a cell, the next row's i and the next node's d."""
    return (
        simd.maximum(simd.maximum(m, d), i),
        simd.maximum(m + _spread(nodes, node + OPEN_INSERT), i + _spread(nodes, node + EXTEND_INSERT)),
        simd.maximum(m + _spread(nodes, node + OPEN_DELETE), d + _spread(nodes, node + EXTEND_DELETE)),
    )


@inline
def _read_peaks(
    words: WordScores,
    residues: np.ndarray,
    offsets: np.ndarray,
    trials: np.ndarray,
    work: _Work,
    unit: int,
    words_row: np.ndarray,
) -> None:
    """Finds where in each sequence an alignment may end that passes, and where one that a second may follow."""
    most, shortfalls = simd.splat(np.int8(0)), simd.scratch(np.int8, BYTE_LANES)
    for at in range(0, work.cells.size - BYTE_LANES, BYTE_LANES):
        most = simd.maximum(most, simd.load(work.cells, at) - simd.load(work.early_cells, at + 1))
    simd.store(shortfalls, 0, most)

    lane = row = 0
    for trial in trials:
        L = _length(trial, offsets)
        to_pass, to_repeat = FLOOR - (-trial.least // unit), FLOOR + most_without_repeat(words, L) // unit + 1
        done = passing_end = repeat_end = 0
        repeat_start = L
        while done < L:
            if row == len(work.peaks) * STRIP:
                if done > OVERLAP:  # so the sequence began before the next lane did
                    shortfall = shortfalls[lane] if shortfalls[lane] < CEILING else _UNKNOWN
                    to_pass, to_repeat = to_pass - shortfall, to_repeat - shortfall
                lane, row = lane + 1, OVERLAP
            count, bar = min(L - done, len(work.peaks) * STRIP - row), min(to_pass, to_repeat, CEILING)
            for strip in range(row // STRIP, (row + count - 1) // STRIP + 1):
                peak = work.peaks[index(strip), index(lane)]
                if peak >= bar:
                    start = done + strip * STRIP - row
                    if peak == CEILING:  # The cells that follow one that has saturated are no bounds.
                        passing_end, repeat_start, repeat_end = L, 0, L
                    if peak >= to_pass:
                        passing_end = max(passing_end, start + STRIP)
                    if peak >= to_repeat:
                        repeat_start, repeat_end = min(repeat_start, max(start, 0)), max(repeat_end, start + STRIP)
            done, row = done + count, row + count
        at = offsets[trial.sequence]
        window = residues[at + repeat_start : at + min(repeat_end, L)]
        trial.is_single = _has_no_repeat(words, window, L, words_row)
        trial.spared = L - min(passing_end if trial.is_single else max(passing_end, repeat_end), L)


@inline
def _has_no_repeat(words: WordScores, window: np.ndarray, L: int, row: np.ndarray) -> bool:
    """Returns whether a sequence's best path is known to be a single alignment.

    A path with several is better only if two of them gain more than `most_without_repeat`. All that do end in the
    `window`, so the second would lie wholly within it.
    """
    if not 0 < len(window) <= MOST_WINDOW:
        return not len(window)
    return viterbi_nats(words, window, row) <= gain_nats(words, len(window), most_without_repeat(words, L))[1]
