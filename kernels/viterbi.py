"""The Viterbi filter: the best gapped alignment, in saturating 16-bit units of 1/500 bit.

Rows are striped. For each node a row keeps what the next row needs: the best way out of the node into the
next match state, and the insert state's score. Deletions run along a lane within the row's one pass.
Those that cross into later lanes are gathered into `carry`, and applied as the next row reads this one.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels import simd
from hmmer_mpi.kernels.buffers import aligned
from hmmer_mpi.kernels.jit import f32, inline, kernel
from hmmer_mpi.kernels.msv import LOOP_NATS
from hmmer_mpi.kernels.scores import (
    CODES,
    DD,
    DM,
    ENTRY,
    II,
    IM,
    LN2,
    MD,
    MI,
    MM,
    Scores,
    quantise,
    vectors_for,
)
from hmmer_mpi.kernels.target import WORD_LANES as W

UNITS_PER_NAT = 500.0 / LN2
BASE = 12000
EXIT_COST = 500  # from E to C or J: one bit
NEVER, OVERFLOW = -32768, 32767

CARRY = 8
"""A further move: from the lane's first delete state, along the lane, and out of this node into a match."""
MOVES = 9


class WordScores(NamedTuple):
    match: np.ndarray  # int16 (CODES, Q, W)
    moves: np.ndarray  # int16 (Q, MOVES, W)
    across: np.ndarray  # int16 (W,): the score of deleting a whole lane
    worst_entry: int


def word_scores(scores: Scores) -> WordScores:
    Q = vectors_for(len(scores.match) - 1, W)
    match, moves = aligned((CODES, Q, W), np.int16), aligned((Q, MOVES, W), np.int16)
    across = np.full(W, NEVER, np.int16)
    match.fill(NEVER)
    moves.fill(NEVER)
    return WordScores(match, moves, across, _stripe(scores, match, moves, across))


@inline
def to_word(nats: float) -> int:
    return quantise(nats, UNITS_PER_NAT, NEVER, OVERFLOW)


@kernel
def _stripe(scores: Scores, match: np.ndarray, moves: np.ndarray, across: np.ndarray) -> int:
    worst_entry = deleted = 0
    for k in range(1, len(scores.match)):
        lane, q = divmod(k - 1, len(moves))
        for x in range(CODES):
            match[x, q, lane] = to_word(scores.match[k, x])
        for move in range(CARRY):  # an insertion is never free, or it could run on for ever
            moves[q, move, lane] = min(to_word(scores.moves[k, move]), -1 if move == II else 0)
        if q == 0:
            deleted = 0
        moves[q, CARRY, lane] = max(deleted + moves[q, DM, lane], NEVER)
        deleted += moves[q, DD, lane]
        across[lane] = max(deleted, NEVER)
        worst_entry = min(worst_entry, moves[q, ENTRY, lane])
    return worst_entry


@kernel
def viterbi_nats(words: WordScores, residues: np.ndarray, row: np.ndarray) -> float:
    """The Viterbi score. `row` is scratch space for 2 Q vectors."""
    match, moves = words.match, words.moves
    Q = len(moves)
    flank = to_word(math.log(f32(3) / f32(len(residues) + 3)))
    never = simd.splat(np.int16(NEVER))
    for q in range(2 * Q):
        simd.store(row, q * W, never)
    across1 = simd.load(words.across, 0)
    across2 = across1 + simd.shift_up(across1, 1, never)
    across4 = across2 + simd.shift_up(across2, 2, never)
    across8 = across4 + simd.shift_up(across4, 4, never)
    across16 = across8 + simd.shift_up(across8, 8, never)

    # B rises only when a cell is high enough for J to beat N, so most rows need no horizontal maximum.
    begin, to_beat = simd.splat(np.int16(BASE + flank)), simd.splat(np.int16(BASE + EXIT_COST))
    worst_entry = simd.splat(np.int16(words.worst_entry))
    peak = carry = leaving = never
    for i in range(len(residues)):
        emissions = residues[i] * Q * W
        leaving = simd.maximum(leaving, carry + simd.load(moves, ((Q - 1) * MOVES + CARRY) * W))
        arriving = simd.shift_up(leaving, 1, never)
        D = never
        for q in range(Q):
            t = q * MOVES * W
            M = simd.maximum(arriving, begin + simd.load(moves, t + ENTRY * W))
            M += simd.load(match, emissions + q * W)
            peak = simd.maximum(peak, M)
            arriving = simd.maximum(simd.load(row, 2 * q * W), carry + simd.load(moves, t + CARRY * W))
            I = simd.load(row, (2 * q + 1) * W)
            leaving = simd.maximum(M + simd.load(moves, t + MM * W), I + simd.load(moves, t + IM * W))
            leaving = simd.maximum(leaving, D + simd.load(moves, t + DM * W))
            I = simd.maximum(M + simd.load(moves, t + MI * W), I + simd.load(moves, t + II * W))
            D = simd.maximum(M + simd.load(moves, t + MD * W), D + simd.load(moves, t + DD * W))
            simd.store(row, 2 * q * W, leaving)
            simd.store(row, (2 * q + 1) * W, I)

        D = simd.maximum(D, simd.shift_up(D, 1, never) + across1)
        D = simd.maximum(D, simd.shift_up(D, 2, never) + across2)
        farther = simd.shift_up(D, 4, never) + across4
        if simd.any_greater(farther, begin + worst_entry):  # otherwise a fresh start beats so long a deletion
            D = simd.maximum(D, farther)
            D = simd.maximum(D, simd.shift_up(D, 8, never) + across8)
            D = simd.maximum(D, simd.shift_up(D, 16, never) + across16)
        carry = simd.shift_up(D, 1, never)

        if simd.any_greater(peak, to_beat):
            best = simd.highest(peak)
            if best == OVERFLOW:
                return f32(math.inf)
            to_beat, begin = simd.splat(best), simd.splat(np.int16(best - EXIT_COST + flank))

    units = simd.highest(peak) - EXIT_COST
    if units <= NEVER:
        return f32(-math.inf)
    return f32(f32(units + flank - BASE) / f32(UNITS_PER_NAT) - LOOP_NATS)
