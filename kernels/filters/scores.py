"""Computes a profile's log-odds scores in local mode, from which every stage derives its own tables.

Results must match HMMER's to the last printed digit, so here and in the later stages each
cast to float32 stands where HMMER rounds.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.logarithms import fill_logs
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES

LN2 = math.log(2.0)
CODES = 32
"""Columns in a table by residue code: enough for any alphabet, and a whole number of vectors."""

MATCH, INSERT, DELETE = range(3)
"""The three states of a node."""

MM, MI, MD, IM, II, DM, DD, ENTRY = range(8)
"""The moves out of a node, in the order of a profile file, then the move from B into the node."""

_CELLS_AT_ONCE = 320  # whose logarithms are taken together: whole nodes, and whole vectors
_WEIGHT_CELLS = CODES * FLOAT_LANES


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
    M, K = len(scores) - 1, len(background.frequencies)
    odds, logs = simd.scratch(np.float64, _CELLS_AT_ONCE), simd.scratch(np.float32, _CELLS_AT_ONCE)
    frequencies, emissions, step = simd.scratch(np.float64, _CELLS_AT_ONCE), match.flat, _CELLS_AT_ONCE // K
    for k in range(min(M, step)):
        for x in range(K):
            frequencies[index(k * K + x)] = background.frequencies[x]
    for first in range(0, M, step):
        count = min(step, M - first)
        for cell in range(count * K):
            odds[cell] = f64(emissions[index(first * K + cell)]) / frequencies[cell]
        fill_logs(odds[: count * K], logs)
        for k in range(count):
            for x in range(0, K, 4):  # both alphabets come in fours
                simd.store(scores, (1 + first + k) * CODES + x, simd.load_four(logs, k * K + x))
    _score_degenerates(background, scores)


@inline
def _score_degenerates(background: Background, scores: np.ndarray) -> None:
    """A degenerate residue scores the mean of its members. All such codes lie in one vector of a row."""
    Kp, K = background.members.shape
    first_code = (K + 1) // FLOAT_LANES * FLOAT_LANES
    weights = simd.scratch(np.float32, _WEIGHT_CELLS)  # by member, with a lane for each code
    zero = total_weight = simd.splat(f32(0))
    for x in range(K):
        simd.store(weights, x * FLOAT_LANES, zero)
        for code in range(K + 1, Kp - 2):
            if background.members[code, x]:
                weights[x * FLOAT_LANES + code - first_code] = background.frequencies[x]
        total_weight += simd.load(weights, x * FLOAT_LANES)
    for k in range(1, len(scores)):
        total = zero
        for x in range(K):
            weight = simd.load(weights, x * FLOAT_LANES)
            total += simd.where_greater(weight, zero, simd.splat(scores[index(k), index(x)]) * weight, zero)
        at = k * CODES + first_code
        simd.store(scores, at, simd.where_greater(total_weight, zero, total / total_weight, simd.load(scores, at)))


@kernel
def score_moves(t: np.ndarray, moves: np.ndarray) -> None:
    """Fills in the transition scores. A local alignment enters at a node as often as the node's match state is used."""
    M = len(t) - 1
    occupancy, fragments = t[0, MI] + t[0, MM], f32(0)
    for k in range(1, M + 1):
        moves[k, ENTRY] = occupancy
        fragments += occupancy * f32(M - k + 1)
        occupancy = next_occupancy(occupancy, t, k)
    chances, width = simd.scratch(np.float64, _CELLS_AT_ONCE), ENTRY + 1
    for first in range(1, M, _CELLS_AT_ONCE // width):  # no move leaves the last node
        rows = moves[first : min(first + _CELLS_AT_ONCE // width, M)]
        for k in range(len(rows)):
            for move in range(ENTRY):
                chances[index(k * width + move)] = t[index(first + k), move]
            chances[index(k * width + ENTRY)] = rows[k, ENTRY] / fragments
        fill_logs(chances[: rows.size], rows)
    moves[M, ENTRY] = math.log(f64(moves[M, ENTRY] / fragments))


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
    return int(np.int32(min(max(units + math.copysign(0.5, units), least), most)))  # AVX2 converts to no wider lanes


def vectors_for(M: int, lanes: int) -> int:
    """Returns Q, the number of vectors in a striped row. Node k lies in lane (k - 1) // Q of vector (k - 1) % Q."""
    return -(-M // lanes)
