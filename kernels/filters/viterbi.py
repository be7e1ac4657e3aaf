"""The Viterbi filter finds the best gapped alignment, in saturating 16-bit units of 1/500 bit.

Rows are striped. For each node a row keeps what the next row needs: the best way out of the node into the
next match state, and the insert state's score. Deletions run along a lane within the row's one pass.
Those that cross into later lanes are gathered into `carry`, and applied as the next row reads this one.

Integer sums can be regrouped, which takes two additions out of every cell:

- What a node's entry is better than the worst entry, its lead, is added to the node's emissions and taken
  from the moves into it. A fresh start then costs the same at every node.
- The move out of an insert state is paid on the way in.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.msv import LOOP_NATS
from hmmer_mpi.kernels.filters.scores import (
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
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import aligned
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import WORD_LANES as W

UNITS_PER_NAT = 500.0 / LN2
BASE = 12000
EXIT_COST = 500  # from E to C or J: one bit
NEVER, OVERFLOW = -32768, 32767

LEAST_ENTRY = -22000
"""Leaves room in 16 bits for the leads. Only a match state that no path can use has an entry below it."""

TO_MATCH, TO_INSERT, TO_DELETE, MORE_INSERT, MORE_DELETE, END_DELETE, CARRY = range(7)
"""The regrouped moves. CARRY goes from the lane's first delete state, along the lane, and out of this node."""
MOVES = 7

_NODES_AT_ONCE = 16
_WORDS_AT_ONCE = _NODES_AT_ONCE * CODES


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
    return WordScores(match, moves, across, stripe_words(scores, match, moves, across))


@inline
def to_word(nats: float) -> int:
    return quantise(nats, UNITS_PER_NAT, NEVER, OVERFLOW)


@inline
def units_to_nats(units: int) -> float:
    return f32(f32(units) / f32(UNITS_PER_NAT) - LOOP_NATS)


@inline
def _lead(scores: Scores, k: int, worst_entry: int) -> int:
    return max(to_word(scores.moves[k, ENTRY]) - worst_entry, 0) if k < len(scores.moves) else 0


@kernel
def _fill_words(nats: np.ndarray, words: np.ndarray) -> None:
    cells = simd.flat(nats)
    for i in range(nats.size):  # LLVM turns this loop into vector code
        words[i] = to_word(cells[i])


@kernel
def stripe_words(scores: Scores, match: np.ndarray, moves: np.ndarray, across: np.ndarray) -> int:
    worst_entry = deleted = 0
    for k in range(1, len(scores.match)):
        worst_entry = max(min(worst_entry, to_word(scores.moves[k, ENTRY])), LEAST_ENTRY)
    match_words, move_words = simd.scratch(np.int32, _WORDS_AT_ONCE), simd.scratch(np.int32, _WORDS_AT_ONCE)
    next_lead = _lead(scores, 1, worst_entry)
    for k in range(1, len(scores.match)):
        row = (k - 1) % _NODES_AT_ONCE
        if row == 0:
            _fill_words(scores.match[k : k + _NODES_AT_ONCE], match_words)
            _fill_words(scores.moves[k : k + _NODES_AT_ONCE], move_words)
        lane, q = index((k - 1) // len(moves)), index((k - 1) % len(moves))
        lead, next_lead = next_lead, _lead(scores, k + 1, worst_entry)
        for x in range(CODES):
            match[x, q, lane] = min(match_words[index(row * CODES + x)] + lead, OVERFLOW)
        t = move_words[row * (ENTRY + 1) :]
        for move in range(ENTRY):  # an insertion is never free, or it could run on for ever
            t[move] = min(t[move], -1 if move == II else 0)
        if q == 0:
            deleted = 0
        node = moves[q]
        node[TO_DELETE, lane], node[MORE_INSERT, lane], node[MORE_DELETE, lane] = t[MD], t[II], t[DD]
        node[TO_MATCH, lane] = max(t[MM] - next_lead, NEVER)
        node[TO_INSERT, lane] = max(t[MI] + t[IM] - next_lead, NEVER)
        node[END_DELETE, lane] = max(t[DM] - next_lead, NEVER)
        node[CARRY, lane] = max(deleted + t[DM] - next_lead, NEVER)
        deleted += t[DD]
        across[lane] = max(deleted, NEVER)
    return worst_entry


@inline
def load_move(moves: np.ndarray, q: int, which: int) -> Vector:
    return simd.load(moves, (q * MOVES + which) * W)


@inline
def flank_word(L: int) -> int:
    """Returns the score of leaving N, J or C in a sequence of L residues."""
    return to_word(math.log(f32(3) / f32(L + 3)))


@inline
def clear_row(row: np.ndarray, Q: int) -> None:
    for q in range(2 * Q):
        simd.store(row, q * W, simd.splat(np.int16(NEVER)))


@inline
def next_row(
    words: WordScores, residue: int, fresh: Vector, state: tuple[Vector, ...], row: np.ndarray, keeps_matches: bool
) -> tuple[Vector, Vector, Vector]:
    """Takes `row` one residue on. The state is the highest match cells so far, `carry`, and what leaves the last node.

    With `keeps_matches`, the row's match cells are stored after its 2 Q vectors.
    """
    match, moves, across = words.match, words.moves, simd.load(words.across, 0)
    Q, never, (peak, carry, leaving) = len(moves), simd.splat(np.int16(NEVER)), state
    emissions = residue * Q * W
    arriving = simd.shift_up(simd.maximum(leaving, carry + load_move(moves, Q - 1, CARRY)), 1, never)
    D = never
    for q in range(Q):
        M = simd.maximum(arriving, fresh) + simd.load(match, emissions + q * W)
        peak = simd.maximum(peak, M)
        arriving = simd.maximum(simd.load(row, 2 * q * W), carry + load_move(moves, q, CARRY))
        I = simd.load(row, (2 * q + 1) * W)
        leaving = simd.maximum(simd.maximum(M + load_move(moves, q, TO_MATCH), I), D + load_move(moves, q, END_DELETE))
        I = simd.maximum(M + load_move(moves, q, TO_INSERT), I + load_move(moves, q, MORE_INSERT))
        D = simd.maximum(M + load_move(moves, q, TO_DELETE), D + load_move(moves, q, MORE_DELETE))
        simd.store(row, 2 * q * W, leaving)
        simd.store(row, (2 * q + 1) * W, I)
        if keeps_matches:
            simd.store(row, (2 * Q + q) * W, M)

    carry = D = simd.shift_up(D, 1, never)
    while simd.any_greater(D + across, fresh):  # seldom: a fresh start beats most deletions of a whole lane
        D = simd.shift_up(D + across, 1, never)
        carry = simd.maximum(carry, D)
    return peak, carry, leaving


@kernel
def viterbi_nats(words: WordScores, residues: np.ndarray, row: np.ndarray) -> float:
    """Returns the Viterbi score. `row` is scratch space for 2 Q vectors."""
    flank = flank_word(len(residues))
    clear_row(row, len(words.moves))

    # B rises only when a cell is high enough for J to beat N, so most rows need no horizontal maximum.
    fresh, to_beat = simd.splat(np.int16(BASE + flank + words.worst_entry)), simd.splat(np.int16(BASE + EXIT_COST))
    peak = carry = leaving = simd.splat(np.int16(NEVER))
    for i in range(len(residues)):
        peak, carry, leaving = next_row(words, residues[i], fresh, (peak, carry, leaving), row, False)
        if simd.any_greater(peak, to_beat):
            best = simd.highest(peak)
            if best == OVERFLOW:
                return f32(math.inf)
            to_beat, fresh = simd.splat(best), simd.splat(np.int16(best - EXIT_COST + flank + words.worst_entry))

    units = simd.highest(peak) - EXIT_COST
    if units <= NEVER:
        return f32(-math.inf)
    return units_to_nats(units + flank - BASE)
