"""The prefilter of hhblits aligns a query's scores locally with strings of column states.

HH-suite scores in unsigned bytes with an offset. What comes out is the exact Smith-Waterman score, cut off at
255 minus the offset, at any vector width. So any exact method gives its numbers. Without gaps, ours is the SSV
filter. With gaps, it is Farrar's striped layout, in cells that start at the lowest value of a signed type:

    lane       0   1   2          F, the gap along the query, runs down a lane in the pass over a row.
    vector 0   q1  q4  q7         What leaves a lane is not chased through the next in a second pass. It
    vector 1   q2  q5  -          waits in `carry`, and joins the row when the next row reads it. No gap
    vector 2   q3  q6  -          need open from F, since the two kinds of gap cost the same in either order.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.ssv import LANE_NUMBERS, Tape, best_gains, lay_out
from hmmer_mpi.kernels.hh.math import polynomial_log2, polynomial_pow2
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import aligned, borrowed
from hmmer_mpi.kernels.runtime.jit import Vector, f32, f64, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

STATES = 219
ANY_STATE = STATES
NO_GAPS = 256
"""A gap cost that no score below the ceiling can pay."""

_BYTE = np.iinfo(np.int8)


class StateStrings(NamedTuple):
    """Holds strings of column states, end to end."""

    states: np.ndarray  # uint8
    offsets: np.ndarray  # int64 (strings + 1,)


class Scale(NamedTuple):
    units_per_bit: int
    offset: int


@kernel
def score_states(columns: np.ndarray, average: np.ndarray, states: np.ndarray, scale: Scale, gains: np.ndarray) -> None:
    """Fills int16 (L, 220) from float32 (L, 20) probabilities, their average, and the states' float64 (20, 219)."""
    odds = simd.scratch(np.float32, STATES)
    for i in range(len(columns)):
        for k in range(STATES):
            odds[k] = 0
        for a in range(len(average)):
            ratio, row = f64(columns[i, a]) / average[a], states[a]
            for k in range(STATES):
                odds[k] = odds[k] + ratio * row[k]
        for k in range(STATES):
            shifted = f32(f32(polynomial_log2(odds[k]) * f32(scale.units_per_bit) + f32(scale.offset)) + 0.5)
            gains[i, k] = np.int32(min(max(shifted, f32(0)), f32(255))) - scale.offset
        gains[i, ANY_STATE] = -1


def join_strings(data: np.ndarray, offsets: np.ndarray, lengths: np.ndarray) -> StateStrings:
    """Copies strings of column states end to end.

    A string is left empty if its length is negative, or if it has a byte that is no state. The copy is good until
    this thread's next one.
    """
    room = borrowed("column states", (int(np.maximum(lengths, 0).sum()) + BYTE_LANES,), np.uint8)
    bounds = np.empty(len(offsets) + 1, np.int64)
    _join_strings(data, offsets, lengths, StateStrings(room, bounds))
    return StateStrings(room[: bounds[-1]], bounds)


@kernel
def _join_strings(data: np.ndarray, offsets: np.ndarray, lengths: np.ndarray, strings: StateStrings) -> None:
    """Copies whole vectors where `data` goes on far enough. The next string overwrites what is too much."""
    size = strings.offsets[0] = 0
    zeros, lanes = simd.splat(np.uint8(0)), simd.load(LANE_NUMBERS, 0)
    for n in range(len(offsets)):
        start, count, highest = offsets[n], max(lengths[n], 0), zeros
        if start + count + BYTE_LANES <= len(data):
            for j in range(0, count, BYTE_LANES):
                states, left = simd.load(data, start + j), simd.splat(np.int8(min(count - j, BYTE_LANES)))
                simd.store(strings.states, size + j, states)
                highest = simd.maximum(highest, simd.where_greater(left, lanes, states, zeros))
        else:
            for j in range(count):
                strings.states[size + j] = data[start + j]
                highest = simd.maximum(highest, simd.splat(data[start + j]))
        size += 0 if simd.any_greater(highest, simd.splat(np.uint8(ANY_STATE))) else count
        strings.offsets[n + 1] = size


def _fits_bytes(gains: np.ndarray, *costs: int) -> bool:
    return bool(gains.min() >= _BYTE.min and max(gains.max(), 0, *costs) <= _BYTE.max)


def _striped(gains: np.ndarray, Q: int, dtype: type[np.signedinteger]) -> np.ndarray:
    """Stripes gains of shape (L, states) into (panels, states, Q, lanes). Cells beyond the query lose at every step."""
    lanes = BYTE_LANES // np.dtype(dtype).itemsize
    striped = aligned((-(-len(gains) // (Q * lanes)), gains.shape[1], Q, lanes), dtype)
    striped.fill(np.iinfo(dtype).min)
    _stripe(gains, striped)
    return striped


@kernel
def _stripe(gains: np.ndarray, striped: np.ndarray) -> None:
    _, states, Q, lanes = striped.shape
    for i in range(len(gains)):
        panel, q, lane = striped[i // (Q * lanes)], index(i % Q), index(i // Q % lanes)
        for k in range(states):
            panel[index(k), q, lane] = gains[i, index(k)]


def ungapped_scores(gains: np.ndarray, strings: StateStrings, ceiling: int) -> np.ndarray:
    """Returns the score of the best diagonal of each string, as int64."""
    if not _fits_bytes(gains):
        return gapped_scores(gains, strings, np.arange(len(strings.offsets) - 1), (NO_GAPS, NO_GAPS), ceiling)
    Q, lanes = lay_out(np.array([len(gains)]))
    tape = Tape(_striped(gains, Q, np.int8), lanes)
    return np.asarray(np.minimum(best_gains(tape, *strings)[0].astype(np.int64), ceiling))


def gapped_scores(
    gains: np.ndarray, strings: StateStrings, chosen: np.ndarray, gap_costs: tuple[int, int], ceiling: int
) -> np.ndarray:
    """Returns the score of the best local alignment of the chosen strings, as int64.

    The costs are of a gap's first and further cells.
    """
    dtype = np.int8 if _fits_bytes(gains, *gap_costs) else np.int16
    Q = -(-len(gains) * np.dtype(dtype).itemsize // BYTE_LANES)
    descent = min((Q - 1) * gap_costs[1], 2 * np.iinfo(dtype).max)
    costs = np.array([np.iinfo(dtype).min, *gap_costs, descent // 2, descent - descent // 2], dtype)
    striped = _striped(gains, Q, dtype)[0]
    scores = np.empty(len(chosen), np.int64)
    _align_strings(striped, costs, strings, chosen, aligned((2, *striped.shape[1:]), dtype), scores)
    return np.asarray(np.minimum(scores, ceiling))


@inline
def _descended(gaps: Vector, costs: np.ndarray) -> Vector:
    """Extends gaps from the first cell of each lane to its last.

    The cost comes in two halves, so that each fits a byte.
    """
    return gaps - simd.splat(costs[3]) - simd.splat(costs[4])


@inline
def _across_lanes(carry: Vector, costs: np.ndarray) -> Vector:
    """Lets gaps that outlast a whole lane go on."""
    while True:
        onward = simd.shift_up(_descended(carry, costs) - simd.splat(costs[2]), 1, simd.splat(costs[0]))
        if not simd.any_greater(onward, carry):
            return carry
        carry = simd.maximum(carry, onward)


@kernel
def _align_strings(
    gains: np.ndarray,
    costs: np.ndarray,
    strings: StateStrings,
    chosen: np.ndarray,
    work: np.ndarray,
    scores: np.ndarray,
) -> None:
    H, E = work[0], work[1]
    lanes = BYTE_LANES // gains.itemsize
    width = gains.shape[1] * lanes
    floor, opening, extension = simd.splat(costs[0]), simd.splat(costs[1]), simd.splat(costs[2])
    spent_in_a_lane = floor + simd.splat(costs[3]) + simd.splat(costs[4])
    for n in range(len(chosen)):
        for q in range(0, width, lanes):
            simd.store(H, q, floor)
            simd.store(E, q, floor)
        peak = carry = diagonal = floor
        for j in range(index(strings.offsets[chosen[n]]), index(strings.offsets[chosen[n] + 1])):
            row, f, h, q = strings.states[j] * width, floor, floor, 0
            while q < width:
                e = simd.load(E, q)
                t = simd.maximum(diagonal + simd.load(gains, row + q), e)
                diagonal = simd.maximum(simd.load(H, q), carry)
                peak, h, opened = simd.maximum(peak, t), simd.maximum(t, f), t - opening
                simd.store(H, q, h)
                simd.store(E, q, simd.maximum(e - extension, opened))
                f, carry, q = simd.maximum(f - extension, opened), carry - extension, q + lanes
            carry = simd.shift_up(f, 1, floor)
            if simd.any_greater(f, spent_in_a_lane):
                carry = _across_lanes(carry, costs)
                h = simd.maximum(h, _descended(carry, costs))
            diagonal = simd.shift_up(h, 1, floor)
        scores[n] = np.int64(simd.highest(peak)) - costs[0]


@kernel
def correct_for_lengths(scores: np.ndarray, lengths: np.ndarray, query_length: int, units_per_bit: int) -> None:
    """Takes off what chance gives in a matrix of this size."""
    query_bits = polynomial_log2(f32(query_length))
    for n in range(len(scores)):
        scores[n] -= np.int64(f32(units_per_bit) * (query_bits + polynomial_log2(f32(lengths[n]))))


@kernel
def fill_evalues(scores: np.ndarray, lengths: np.ndarray, cells: float, units_per_bit: int, out: np.ndarray) -> None:
    """Fills `out` with E-values.

    `cells` is the number of entries times the query's length. As in HH-suite, only whole bits count.
    """
    for n in range(len(scores)):
        out[n] = cells * lengths[n] * polynomial_pow2(f32(-(scores[n] // units_per_bit)))
