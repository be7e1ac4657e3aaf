"""Computes a profile's log-odds scores in local mode, from which every stage derives its own tables.

Results must match HMMER's to the last printed digit, so here and in the later stages each
cast to float32 stands where HMMER rounds.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

LN2 = math.log(2.0)
CODES = 32
"""Columns in a table by residue code: enough for any alphabet, and a whole number of vectors."""

MATCH, INSERT, DELETE = range(3)
"""The three states of a node."""

MM, MI, MD, IM, II, DM, DD, ENTRY = range(8)
"""The moves out of a node, in the order of a profile file, then the move from B into the node."""


class Background(NamedTuple):
    frequencies: np.ndarray  # float32 (K,)
    members: np.ndarray  # bool (Kp, K): the plain residues that each code stands for


class Scores(NamedTuple):
    """Holds a profile's scores in nats, by node. Row 0 is unused."""

    match: np.ndarray  # float32 (M + 1, CODES)
    moves: np.ndarray  # float32 (M + 1, 8)


def local_scores(match: np.ndarray, transitions: np.ndarray, background: Background) -> Scores:
    """Returns the scores for a profile's match emission and transition probabilities."""
    scores = Scores(*(np.full((len(match), width), -np.inf, np.float32) for width in (CODES, 8)))
    score_matches(match[1:], background, scores.match)
    score_moves(transitions, scores.moves)
    return scores


@kernel
def score_matches(match: np.ndarray, background: Background, scores: np.ndarray) -> None:
    """Fills the rows of `scores` from 1 on. `match` starts with node 1."""
    frequencies, members = background
    Kp, K = members.shape
    for k in range(1, len(scores)):
        for x in range(K):
            scores[k, x] = math.log(f64(match[k - 1, x]) / frequencies[x])
    for code in range(K + 1, Kp - 2):  # a degenerate residue scores the mean of its members
        weight = f32(0)
        for k in range(1, len(scores)):
            scores[k, code] = 0
        for x in range(K):
            if members[code, x]:
                weight += frequencies[x]
                for k in range(1, len(scores)):
                    scores[k, code] += scores[k, x] * frequencies[x]
        for k in range(1, len(scores)):
            scores[k, code] /= weight


@kernel
def score_moves(t: np.ndarray, moves: np.ndarray) -> None:
    """Fills in the transition scores. A local alignment enters at a node as often as the node's match state is used."""
    M = len(t) - 1
    occupancy, fragments = t[0, MI] + t[0, MM], f32(0)
    for k in range(1, M + 1):
        moves[k, ENTRY] = occupancy
        fragments += occupancy * f32(M - k + 1)
        occupancy = next_occupancy(occupancy, t, k)
    for k in range(1, M + 1):
        moves[k, ENTRY] = math.log(f64(moves[k, ENTRY] / fragments))
    for k in range(1, M):
        for move in range(ENTRY):
            moves[k, move] = math.log(f64(t[k, move]))


@inline
def next_occupancy(occupancy: float, t: np.ndarray, k: int) -> float:
    """Returns the chance that a path uses the match state of node k + 1, given that of node k."""
    return f32(occupancy * (t[k, MM] + t[k, MI]) + (1.0 - occupancy) * t[k, DM])


@inline
def compensated_sum(values: np.ndarray) -> float:
    """Returns Kahan's sum of float32 values."""
    total = lost = f32(0)
    for value in values:
        term = value - lost
        total, lost = total + term, ((total + term) - total) - term
    return total


@inline
def null_loop(L: int) -> float:
    """Returns the null model's chance to go on, set so that it expects L residues."""
    return f32(L) / f32(L + 1)


@kernel
def null_nats(L: int) -> float:
    loop = f64(null_loop(L))
    return f32(L * math.log(loop) + math.log(1.0 - loop))


@inline
def to_bits(nats: float) -> float:
    return f32(nats / LN2)


@inline
def quantise(nats: float, units_per_nat: float, least: int, most: int) -> int:
    """Returns a score in whole units, with halves rounded away from zero."""
    units = f64(f32(units_per_nat) * f32(nats))
    return int(min(max(units + math.copysign(0.5, units), least), most))


def vectors_for(M: int, lanes: int) -> int:
    """Returns Q, the number of vectors in a striped row. Node k lies in lane (k - 1) // Q of vector (k - 1) % Q."""
    return -(-M // lanes)
