"""The MSV filter finds the best sum of ungapped segments, in unsigned bytes of a third of a bit.

Scores are costs, subtracted with saturation, so that 0 serves as minus infinity. A match adds `bias`
first, which makes its cost positive. A path starts at BASE, and one that nears 255 has overflowed
and counts as infinite.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import CODES, LN2, Scores, quantise, vectors_for
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import aligned
from hmmer_mpi.kernels.runtime.jit import f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, FLOAT_LANES

UNITS_PER_NAT = 3.0 / LN2
BASE = 190
EXIT_COST = 3  # from E to C or J: one bit
LOOP_NATS = 3.0  # stands in for all the N, J and C loops, which the filters take as free


class ByteCosts(NamedTuple):
    match: np.ndarray  # uint8 (M, CODES), or striped (CODES, Q, BYTE_LANES)
    bias: int
    entry: int


def byte_costs(scores: Scores) -> ByteCosts:
    """Converts a profile's scores into byte costs, node by node."""
    match = np.empty((len(scores.match) - 1, CODES), np.uint8)
    return ByteCosts(match, *quantise_costs(scores.match, match))


def stripe_costs(costs: ByteCosts) -> ByteCosts:
    striped = aligned((CODES, vectors_for(len(costs.match), BYTE_LANES), BYTE_LANES), np.uint8)
    striped.fill(255)
    stripe_bytes(costs.match, striped)
    return costs._replace(match=striped)


@inline
def _cost(nats: float) -> int:
    return -quantise(nats, UNITS_PER_NAT, -255, 255)


@kernel
def quantise_costs(scores: np.ndarray, costs: np.ndarray) -> tuple[int, int]:
    M = len(costs)
    best = simd.splat(f32(0))
    for at in range(CODES, scores.size, FLOAT_LANES):
        best = simd.maximum(simd.load(scores, at), best)
    bias = _cost(-simd.highest(best))
    nats, cells = scores[1:].flat, costs.flat
    for cell in range(costs.size):
        cells[cell] = min(_cost(nats[cell]) + bias, 255)
    return bias, _cost(math.log(f32(2) / (f32(M) * f32(M + 1))))


@kernel
def stripe_bytes(by_node: np.ndarray, striped: np.ndarray) -> None:
    Q = striped.shape[1]
    for k in range(len(by_node)):
        lane, q = divmod(k, Q)
        for x in range(CODES):
            striped[x, index(q), index(lane)] = by_node[k, x]


@kernel
def flank_cost(L: int) -> int:
    """Returns the cost of leaving N, J or C in a sequence of L residues."""
    return _cost(math.log(f32(3) / f32(L + 3)))


@inline
def final_nats(best: int, flank: int, bias: int) -> float:
    """Returns the score of a comparison whose highest cell is `best`."""
    if best + bias >= 255:
        return f32(math.inf)
    units = max(best - EXIT_COST, 0) - flank - BASE
    return f32(f32(units) / f32(UNITS_PER_NAT) - LOOP_NATS)


@kernel
def msv_nats(costs: ByteCosts, residues: np.ndarray, row: np.ndarray) -> float:
    """Returns the MSV score for striped costs. `row` is scratch space for Q vectors."""
    width = costs.match.shape[1] * BYTE_LANES
    flank = flank_cost(len(residues))
    nothing, bias = simd.splat(np.uint8(0)), simd.splat(np.uint8(costs.bias))
    for at in range(0, width, BYTE_LANES):
        simd.store(row, at, nothing)

    # B rises only when a cell is high enough for J to beat N, so most rows need no horizontal maximum.
    begin = simd.splat(np.uint8(max(BASE - flank - costs.entry, 0)))
    to_beat = simd.splat(np.uint8(BASE + EXIT_COST))
    peak = last = nothing
    for i in range(len(residues)):
        emissions = residues[i] * width
        diagonal = simd.shift_up(last, 1, nothing)
        for at in range(0, width, BYTE_LANES):
            last = simd.maximum(diagonal, begin) + bias - simd.load(costs.match, emissions + at)
            peak = simd.maximum(peak, last)
            diagonal = simd.load(row, at)
            simd.store(row, at, last)
        if simd.any_greater(peak, to_beat):
            best = simd.highest(peak)
            if best + costs.bias >= 255:
                break
            to_beat = simd.splat(best)
            begin = simd.splat(np.uint8(max(best - EXIT_COST - flank - costs.entry, 0)))
    return final_nats(simd.highest(peak), flank, costs.bias)
