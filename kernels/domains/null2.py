"""Computes null2, the background that a domain's own states would give: from posteriors, or from sampled paths.

A residue's null2 odds are the mean of its odds in the states that emit the domain. The sums follow HMMER's order: along
each of its four lanes of nodes, and then over the lanes in pairs. Here a vector holds the 16 first residues of the
alphabet instead, and a small one holds the other four.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.accuracy import IN_AFTER, IN_BEFORE, Decoder
from hmmer_mpi.kernels.domains.odds import INSERT_CELL, PLAIN_CODES, Nodes, stripes_of_four
from hmmer_mpi.kernels.filters.scores import CODES
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

EMITTED, WEIGHTS = range(2)
ODDS, SUMS = range(2)


class Tally(NamedTuple):
    """Holds the scratch space for adding up the null2 odds of sampled paths.

    The residues of a region lie from W on, so that a vector which ends at any of them has room.
    """

    by_node: np.ndarray  # float32 (2, M + W): how many residues of the current segment it emits, and what share that is
    by_residue: np.ndarray  # float32 (2, L + 2 W): its odds in the current path, and their sum over the earlier paths
    codes: np.ndarray  # int32 (L + W,)


def borrow_tally(M: int, L: int) -> Tally:
    return Tally(
        borrowed("null2 by node", (2, M + W), np.float32),
        borrowed("null2 by residue", (2, L + 2 * W), np.float32),
        borrowed("null2 codes", (L + W,), np.int32),
    )


@inline
def _lane_odds(
    nodes: Nodes, weights: np.ndarray, inserts: np.ndarray, span: tuple[int, int], lane: int
) -> tuple[Vector, Vector]:
    Q = stripes_of_four(nodes)
    low, high = simd.splat(f32(0)), simd.splat_four(f32(0))
    for k in range(max(span[0], lane * Q + 1), min(span[1], (lane + 1) * Q) + 1):
        low += simd.splat(weights[index(k)]) * simd.load(nodes.null2, k * PLAIN_CODES)
        high += simd.splat_four(weights[index(k)]) * simd.load_four(nodes.null2, k * PLAIN_CODES + W)
        if len(inserts):
            low, high = low + simd.splat(inserts[index(k)]), high + simd.splat_four(inserts[index(k)])
    return low, high


@inline
def _weighted_odds(
    nodes: Nodes, weights: np.ndarray, inserts: np.ndarray, span: tuple[int, int]
) -> tuple[Vector, Vector]:
    """Sums the odds of the match states from node span[0] to span[1], by `weights`.

    `inserts` are the weights of the insert states, whose odds are 1. They may be empty.
    """
    low, high = simd.splat(f32(0)), simd.splat_four(f32(0))
    for lane in range(0, 4, 2):
        first_low, first_high = _lane_odds(nodes, weights, inserts, span, lane)
        second_low, second_high = _lane_odds(nodes, weights, inserts, span, lane + 1)
        low, high = low + (first_low + second_low), high + (first_high + second_high)
    return low, simd.repeat_four(high)


@kernel
def _average_degenerate(members: np.ndarray, odds: np.ndarray) -> None:
    """Gives a degenerate code the mean odds of its members, and even odds to a code that is no residue."""
    Kp, K = members.shape
    odds[K] = odds[Kp - 2] = odds[Kp - 1] = 1
    for code in range(K + 1, Kp - 2):
        total = count = f32(0)
        for x in range(K):
            if members[code, x]:
                total, count = total + odds[x], count + f32(1)
        odds[code] = total / count


@kernel
def expected_null2(nodes: Nodes, work: Decoder, tally: Tally, envelope: np.ndarray, scores: np.ndarray) -> None:
    """Scores each residue by the mean odds of the states that the envelope just aligned is expected to use."""
    L, M, rows = len(envelope), len(nodes.cells) - 1, work.specials[2]
    share, matches, inserts = f32(1.0 / L), tally.by_node[0], tally.by_node[1]
    for k in range(1, M + 1):
        at = nodes.cells[index(k)]
        matches[index(k)], inserts[index(k)] = (
            work.usage[index(at)] * share,
            work.usage[index(at + INSERT_CELL)] * share,
        )
    before = after = f32(0)
    for i in range(1, L + 1):
        before, after = before + rows[index(i), IN_BEFORE], after + rows[index(i), IN_AFTER]

    low, high = _weighted_odds(nodes, matches, inserts, (1, M))
    by_code, outside = simd.scratch(np.float32, CODES), simd.splat(before * share + after * share)
    simd.store(by_code, 0, low + outside)
    simd.store(by_code, W, high + outside)
    _average_degenerate(nodes.members, by_code)
    for x in range(len(nodes.members)):
        by_code[x] = math.log(by_code[x])
    for i in range(L):
        scores[i] = by_code[envelope[i]]


@inline
def start_tally(nodes: Nodes, residues: np.ndarray, tally: Tally) -> bool:
    """Prepares for the paths of a region, and returns whether it has a code that is no plain residue."""
    highest = 0
    for i in range(len(residues)):
        tally.codes[index(W + i)] = residues[i]
        highest = max(highest, residues[i])
    for at in range(len(residues) + 2 * W):
        tally.by_residue[ODDS, at], tally.by_residue[SUMS, at] = 1, 0
    for k in range(tally.by_node.shape[1]):
        tally.by_node[EMITTED, k] = 1
    return highest >= nodes.members.shape[1]


@inline
def tally_segment(
    nodes: Nodes, tally: Tally, residues: tuple[int, int], span: tuple[int, int], has_degenerate: bool
) -> None:
    """Notes the odds of a segment's residues, from its first to its last, and sets what its nodes emit back to ones.

    A path's segments come from the last to the first, so a vector may spill over the residues before its segment.
    """
    (first_i, last_i), one = residues, simd.splat(f32(1))
    emitted, weights, odds = tally.by_node[EMITTED], tally.by_node[WEIGHTS], tally.by_residue[ODDS]
    share = simd.splat(f32(1.0 / (last_i - first_i + 1)))
    for k in range(span[0], span[1] + 1, W):
        simd.store(weights, k, simd.load(emitted, k) * share)
        simd.store(emitted, k, one)
    low, high = _weighted_odds(nodes, weights, weights[:0], span)
    if has_degenerate:
        by_code = simd.scratch(np.float32, CODES)
        simd.store(by_code, 0, low)
        simd.store(by_code, W, high)
        _average_degenerate(nodes.members, by_code)
        low, high = simd.load(by_code, 0), simd.load(by_code, W)

    for at in range(last_i, first_i, -W):  # HMMER counts the segment's first residue as outside it
        codes = simd.load(tally.codes, at)
        is_low = simd.splat(np.int32(W))
        simd.store(odds, at, simd.where_greater(is_low, codes, simd.permute(low, codes), simd.permute(high, codes)))
    simd.store(odds, first_i, one)


@inline
def tally_path(tally: Tally, L: int) -> None:
    """Adds the odds of the path just ended to the sums, and gives each residue even odds again."""
    odds, sums = tally.by_residue[ODDS], tally.by_residue[SUMS]
    for at in range(W, W + L, W):
        simd.store(sums, at, simd.load(sums, at) + simd.load(odds, at))
        simd.store(odds, at, simd.splat(f32(1)))
