"""Runs the MSV, bias and Viterbi filters over SSV's windows. Viterbi finds seeds of its own, and so smaller windows.

A long window collects bias from residues that no hit would cover. So each filter counts only as much of a window's
bias as falls on a stretch of a set length.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.dna.windows import NO_ROOM, Reach, add_window, window_around
from hmmer_mpi.kernels.filters.bias import BiasModel, bias_nats
from hmmer_mpi.kernels.filters.cascade import PAST_BIAS, PAST_MSV, PAST_VITERBI, FilterModel
from hmmer_mpi.kernels.filters.msv import LOOP_NATS, msv_nats
from hmmer_mpi.kernels.filters.scores import LN2, null_nats, to_bits
from hmmer_mpi.kernels.filters.stage_counts import BIAS, MSV, VITERBI, count_comparison
from hmmer_mpi.kernels.filters.viterbi import (
    BASE,
    EXIT_COST,
    NEVER,
    OVERFLOW,
    UNITS_PER_NAT,
    clear_row,
    flank_word,
    next_row,
)
from hmmer_mpi.kernels.runtime import clock, simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel
from hmmer_mpi.kernels.runtime.target import WORD_LANES as W

LONGEST_WINDOW = 80_000
"""Forward loses its precision in a longer one, so that is cut into overlapping parts."""

_HMMER_LANES = 8
_MERGED_SHARE = 0.5


class Strand(NamedTuple):
    """Holds one strand of some sequences, and the counts of one profile's search of it."""

    residues: np.ndarray  # uint8, with a margin at each end
    passed: np.ndarray  # int64 (pieces, 4): the residues that have got past each filter
    stage_counts: np.ndarray  # see `stage_counts`


class WindowThresholds(NamedTuple):
    """Holds the filters' P-value thresholds as scores, and the lengths whose bias they count."""

    msv_bits: float
    viterbi_bits: float
    forward_bits: float
    use_bias: bool
    msv_bias_length: int
    viterbi_bias_length: int
    forward_bias_length: int


class FilterRows(NamedTuple):
    """Holds the filters' scratch space."""

    msv: np.ndarray
    viterbi: np.ndarray
    nodes: np.ndarray


def borrow_rows(model: FilterModel) -> FilterRows:
    return FilterRows(
        borrowed("MSV row", (model.costs.match[0].size,), np.uint8),
        borrowed("Viterbi row", (3 * model.words.match[0].size,), np.int16),
        borrowed("best nodes", (model.M,), np.int64),
    )


@inline
def window_bias_nats(model: BiasModel, thresholds: WindowThresholds, residues: np.ndarray) -> float:
    """Returns how much better the biased null model explains a window than the plain one."""
    return f32(f32(bias_nats(model, residues)) - null_nats(len(residues))) if thresholds.use_bias else f32(0)


@inline
def biased_null_nats(null: float, bias: float, counted: int, L: int) -> float:
    return f32(null + bias * f64(f32(min(counted, L)) / f32(L)))


@kernel
def filter_windows(
    model: FilterModel,
    reach: Reach,
    thresholds: WindowThresholds,
    strand: Strand,
    candidates: np.ndarray,
    rows: FilterRows,
    windows: np.ndarray,
) -> int:
    """Fills in the windows that go on to Forward, and returns their number, or NO_ROOM."""
    count, now = 0, clock.seconds()
    for number in range(len(candidates)):
        candidate = candidates[number]
        residues, passed = strand.residues[candidate.start : candidate.stop], strand.passed[candidate.piece]
        L = len(residues)
        nats, null = msv_nats(model.costs, residues, rows.msv), null_nats(L)
        now = count_comparison(strand.stage_counts, MSV, model.M * L, now)
        if not (nats - null) / LN2 >= thresholds.msv_bits:
            continue
        passed[PAST_MSV] += L - candidate.overlap

        bias = window_bias_nats(model.bias, thresholds, residues)
        if thresholds.use_bias:
            now = count_comparison(strand.stage_counts, BIAS, L, now)
            if not to_bits(nats - biased_null_nats(null, bias, thresholds.msv_bias_length, L)) >= thresholds.msv_bits:
                continue
        passed[PAST_BIAS] += L - candidate.overlap

        expected = min(L, reach.max_length)
        null = biased_null_nats(null_nats(expected), bias, thresholds.viterbi_bias_length, L)
        flank, oldest = flank_word(expected), count
        bar = _viterbi_bar(null, thresholds.viterbi_bits, flank)
        count = _viterbi_windows(model, reach, (bar, flank), residues, candidate, rows, windows, count)
        if count != NO_ROOM:
            count = _cut_long_windows(windows, oldest, count, min(reach.max_length, LONGEST_WINDOW // 2))
        if count == NO_ROOM:
            return NO_ROOM
        now = count_comparison(strand.stage_counts, VITERBI, model.M * L, now)
        for n in range(oldest, count):
            windows[n].overlap = max(windows[n - 1].stop - windows[n].start, 0) if n > oldest else 0
            passed[PAST_VITERBI] += windows[n].stop - windows[n].start - windows[n].overlap
    return count


@inline
def _viterbi_bar(null: float, bits: float, flank: int) -> int:
    """Returns the least match cell that makes a seed. With the filter off it is 0, as in HMMER.

    HMMER keeps it in 16 bits, and so do we: in a heavily biased window it wraps around, and every row makes a seed.
    """
    if not math.isfinite(bits):
        return 0
    units = (null + LN2 * f32(bits) + LOOP_NATS) * f32(UNITS_PER_NAT) + EXIT_COST - flank + BASE
    return max((math.ceil(units) - NEVER) % (OVERFLOW - NEVER + 1) + NEVER, NEVER + 1)


@kernel
def _viterbi_windows(
    model: FilterModel,
    reach: Reach,
    scores: tuple[int, int],
    residues: np.ndarray,
    candidate: np.record,
    scratch: FilterRows,
    windows: np.ndarray,
    count: int,
) -> int:
    """Appends the windows around the cells that reach the bar. The row starts afresh after each."""
    words, (bar, flank), oldest, row, nodes = model.words, scores, count, scratch.viterbi, scratch.nodes
    Q, never = len(words.moves), simd.splat(np.int16(NEVER))
    clear_row(row, Q)
    fresh = simd.splat(np.int16(BASE + flank + words.worst_entry))
    to_beat = simd.splat(np.int16(min(BASE + EXIT_COST, bar - 1)))
    peak = carry = leaving = never
    for i in range(len(residues)):
        peak, carry, leaving = next_row(words, residues[i], fresh, (peak, carry, leaving), row, True)
        if not simd.any_greater(peak, to_beat):
            continue
        best = simd.highest(peak)
        if best < bar:
            to_beat, fresh = simd.splat(best), simd.splat(np.int16(best - EXIT_COST + flank + words.worst_entry))
            continue
        for node in nodes[: _nodes_with(best, row[2 * Q * W : 3 * Q * W], model.M, nodes)]:
            start, stop = window_around(reach, i + 1, node + 1, 1, len(residues))
            span = candidate.start + start, candidate.start + stop
            count = add_window(windows, oldest, count, candidate.piece, span, _MERGED_SHARE)
            if count == NO_ROOM:
                return NO_ROOM
        clear_row(row, Q)
        peak = carry = leaving = never
    return count


@kernel
def _nodes_with(best: int, matches: np.ndarray, M: int, nodes: np.ndarray) -> int:
    """Lists the nodes, counted from 0, whose match cell is the best of its row, in the order that HMMER finds them."""
    Q, count, lower = len(matches) // W, 0, simd.splat(np.int16(best - 1))
    for q in range(Q):
        cells = simd.load(matches, q * W)
        if simd.any_greater(cells, lower):
            count += simd.count_greater(cells, lower)
            nodes[0] = simd.first_greater(cells, lower) * Q + q
    if count == 1:
        return 1
    count, stripes = 0, max(2, (M + _HMMER_LANES - 1) // _HMMER_LANES)
    for stripe in range(stripes):
        for node in range(stripe, M, stripes):
            lane, q = divmod(node, Q)
            if matches[q * W + lane] == best:
                nodes[count] = node
                count += 1
    return count


@inline
def _cut_long_windows(windows: np.ndarray, oldest: int, count: int, overlap: int) -> int:
    for number in range(oldest, count):
        window = windows[number]
        start, stop = window.start, window.stop
        window.stop = min(stop, start + LONGEST_WINDOW)
        while stop - start > LONGEST_WINDOW and count != NO_ROOM:
            start += LONGEST_WINDOW - overlap
            count = add_window(windows, count, count, window.piece, (start, min(stop, start + LONGEST_WINDOW)), 0.0)
    return count
