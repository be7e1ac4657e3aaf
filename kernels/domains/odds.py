"""Expresses a profile as odds ratios in floats, for Forward, Backward and all that follows them.

A whole row of a matrix holds Q groups of three striped vectors: the match, insert and delete cells. Where the delete
cells are not needed, a row holds Q pairs.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import CODES, DD, DM, IM, LN2, MD, MI, Background, Scores, vectors_for
from hmmer_mpi.kernels.runtime.buffers import aligned
from hmmer_mpi.kernels.runtime.jit import f32, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

MATCH_CELL, INSERT_CELL, DELETE_CELL = 0, W, 2 * W
"""Where each state's vector lies in its group."""
PAIR, GROUP = 2 * W, 3 * W

# Deletions are linear, so whole chains of them can be summed beforehand into further moves.
EXIT = 8  # from a match state to E, directly or through any number of deletions
FROM_EDGE = 9  # from the lane's first delete state to this node's
CARRY = 10  # from the lane's first delete state to the next node's match state
DETOUR = 11  # from this match state to the next, by way of one insertion
MOVES = 13  # one is spare: an odd stride spreads the moves evenly over the sets of the first-level cache

PLAIN_CODES = 20


class Odds(NamedTuple):
    match: np.ndarray  # float32 (CODES, Q, W)
    moves: np.ndarray  # float32 (Q, MOVES, W)
    entry: float = f32(0)  # if positive, the odds are folded (see `folding`), and this is every node's ENTRY


class Nodes(NamedTuple):
    """Holds what tracebacks and null2 look up, node by node."""

    moves: np.ndarray  # float32 (M + 1, 8)
    cells: np.ndarray  # int32 (M + 1,): where the node's match cell lies in a row
    null2: np.ndarray  # float32 (M + 1, PLAIN_CODES): the match odds of the plain residues, and of any codes after them
    allowed: np.ndarray  # like Odds.moves, with 1 for every possible move
    barred: bool  # whether any move within the profile is impossible, which is rare
    members: np.ndarray  # bool (Kp, K): the plain residues that each code stands for


def striped_odds(scores: Scores) -> Odds:
    Q = vectors_for(len(scores.match) - 1, W)
    odds = Odds(aligned((CODES, Q, W), np.float32), aligned((Q, MOVES, W), np.float32))
    odds.match.fill(0)
    odds.moves.fill(0)
    stripe_odds(scores, odds)
    return odds


def node_tables(odds: Odds, M: int, background: Background) -> Nodes:
    nodes = Nodes(
        np.zeros((M + 1, 8), np.float32),
        np.zeros(M + 1, np.int32),
        np.empty((M + 1, PLAIN_CODES), np.float32),
        aligned(odds.moves.shape, np.float32),
        int(np.count_nonzero(odds.moves[:, :EXIT])) < (M - 1) * EXIT + 1,  # the last node has only its entry
        background.members,
    )
    np.greater(odds.moves, 0, out=nodes.allowed)
    _sum_deletions(nodes.allowed)  # in which no long chain underflows
    np.minimum(nodes.allowed, 1, out=nodes.allowed)
    _unstripe(odds, nodes)
    return nodes


@inline
def stripes_of_four(nodes: Nodes) -> int:
    """Counts the vectors in one of HMMER's rows, which have four lanes.

    Ties and random draws follow its walk along them.
    """
    M = len(nodes.cells) - 1
    return max(2, (M + 3) // 4)


@inline
def exp32(x: float) -> float:
    """Computes the Cephes single-precision exponential, whose last bits HMMER's odds have."""
    if x <= f32(-88.3762626647949):
        return f32(0)
    power = f32(math.floor(x * f32(1 / LN2) + f32(0.5)))
    x = x - power * f32(0.693359375) - power * f32(-2.12194440e-4)
    series = f32(1.9875691500e-4)
    for coefficient in (1.3981999507e-3, 8.3334519073e-3, 4.1665795894e-2, 1.6666665459e-1, 5.0000001201e-1):
        series = series * x + f32(coefficient)
    return (series * (x * x) + x + f32(1)) * f32(np.int32((int(power) + 127) << 23).view(np.float32))


@kernel
def stripe_odds(scores: Scores, odds: Odds) -> None:
    """Fills `odds`, which must hold zeros."""
    for k in range(1, len(scores.match)):
        lane, q = divmod(k - 1, len(odds.moves))
        for x in range(CODES):
            odds.match[x, q, lane] = exp32(scores.match[k, x])
        for move in range(EXIT):
            odds.moves[q, move, lane] = exp32(scores.moves[k, move])
        odds.moves[q, EXIT, lane] = 1
        odds.moves[q, DETOUR, lane] = odds.moves[q, MI, lane] * odds.moves[q, IM, lane]
    _sum_deletions(odds.moves)


@kernel
def _sum_deletions(moves: np.ndarray) -> None:
    Q = len(moves)
    exits = 0.0  # from the next node's delete state
    for lane in range(W - 1, -1, -1):
        from_edge = 1.0
        for q in range(Q):
            moves[q, FROM_EDGE, lane] = from_edge
            moves[q, CARRY, lane] = from_edge * moves[q, DM, lane]
            from_edge *= moves[q, DD, lane]
        for q in range(Q - 1, -1, -1):
            if moves[q, EXIT, lane] > 0:
                moves[q, EXIT, lane] = 1 + moves[q, MD, lane] * exits
                exits = 1 + moves[q, DD, lane] * exits


@kernel
def _unstripe(odds: Odds, nodes: Nodes) -> None:
    for k in range(1, len(nodes.cells)):
        lane, q = divmod(k - 1, len(odds.moves))
        nodes.cells[k] = q * GROUP + lane
        for move in range(EXIT):
            nodes.moves[k, move] = odds.moves[q, move, lane]
        for x in range(PLAIN_CODES):
            nodes.null2[k, x] = odds.match[x, q, lane]


class Flanks(NamedTuple):
    """Holds the moves of the states outside the alignment, which depend on the sequence's length."""

    loop: float  # N, J or C to itself
    leave: float  # out of N, J or C
    finish: float  # E to C
    repeat: float  # E to J


@inline
def multihit(L: int) -> Flanks:
    leave = f32(3) / (f32(L) + f32(3))
    return Flanks(f32(1) - leave, leave, f32(0.5), f32(0.5))


@inline
def unihit(L: int) -> Flanks:
    leave = f32(2) / (f32(L) + f32(2))
    return Flanks(f32(1) - leave, leave, f32(1), f32(0))
