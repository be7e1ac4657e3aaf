"""Settles the Viterbi filter for most pairs, with the best single alignment of each sequence.

It is to `viterbi` what SSV is to MSV. Without the J state a fresh start costs the same in every row, so a cell can hold
its gain over a fresh start, counted from FLOOR. Saturation then does the restart, and no row needs a horizontal test.
A gain too low for J to beat N is the whole Viterbi score, and any other gain is a lower bound of it.

Within a lane, let `deleted[q]` be the score of deleting its first q nodes. A delete state is kept as D - deleted[q]:

    D[q + 1] = max(M[q] + TO_DELETE[q], D[q] + MORE_DELETE[q])    becomes    D' = max(D', M[q] + opening[q])
    opening[q] = TO_DELETE[q] - deleted[q + 1]

and the way out of it is the move CARRY, which `viterbi` has for deletions that come from other lanes.

A row must wait for the deletions of the row before to cross the lanes, which takes longer than its own arithmetic. So
several sequences take turns, each in a slot of its own, and the processor works on the next while one waits.
"""

import math

import numpy as np

from hmmer_mpi.kernels.filters.msv import LOOP_NATS
from hmmer_mpi.kernels.filters.viterbi import (
    BASE,
    CARRY,
    EXIT_COST,
    MORE_DELETE,
    MORE_INSERT,
    NEVER,
    OVERFLOW,
    TO_DELETE,
    TO_INSERT,
    TO_MATCH,
    UNITS_PER_NAT,
    WordScores,
    flank_word,
    load_move,
    units_to_nats,
)
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import WORD_LANES as W

FLOOR = NEVER
MOST_DELETED = -20000
"""A lane that costs more to delete would leave a gain too little room above its openings."""
MOST_FINITE = OVERFLOW - BASE
"""With a gain of this or more, the full filter may overflow, and then it lets any sequence pass."""
ROWS_PER_CHECK = 128
"""After so many rows, a sequence that has gained enough gives up its slot."""

TRIAL = np.dtype(
    [
        ("sequence", "i8"),  # its index in the block
        ("least", "i4"),  # a gain below which it is sure to fail
        ("enough", "i4"),  # a gain beyond which nobody asks, or 0 if it need not be tried
        ("spared", "i4"),  # how many of its last residues are known to make no difference
        ("is_single", "i4"),  # whether it is known that no second alignment adds to its score
        ("gain", "i8"),  # what was found
    ]
)

SLOTS = 3
NODE_WORDS = 1 + 2 * SLOTS
"""Scratch space has a row of the openings, and then for each slot a row as `viterbi` keeps it."""

_ARRIVING, _CARRY, _PEAK = range(3)
_STATE_WORDS = SLOTS * 3 * W


@inline
def _no_gain(words: WordScores, L: int) -> int:
    """Returns the score, in units, of a sequence whose best cell is no better than a fresh start."""
    return 2 * flank_word(L) + words.worst_entry - EXIT_COST


@inline
def enough_gain(words: WordScores, L: int, nats: float) -> int:
    """Returns a gain above 0 with which a sequence of L residues is sure to score more than `nats`."""
    units = min(max((nats + LOOP_NATS) * UNITS_PER_NAT - _no_gain(words, L) + 2, 1.0), 2.0 * OVERFLOW)
    return math.ceil(units)


@inline
def most_without_repeat(words: WordScores, L: int) -> int:
    """Returns the highest gain after which a second alignment could add nothing."""
    return EXIT_COST - flank_word(L) - words.worst_entry


@inline
def least_gain(words: WordScores, L: int, nats: float) -> int:
    """Returns a gain below which a single alignment in a sequence of L residues is sure to score less than `nats`."""
    units = min(max((nats + LOOP_NATS) * UNITS_PER_NAT - _no_gain(words, L) - 2, 0.0), MOST_FINITE)
    return math.floor(units)


@inline
def gain_nats(words: WordScores, L: int, gain: int) -> tuple[bool, float]:
    """Returns whether a sequence's whole gain settles its Viterbi score, and that score."""
    settled = 0 < gain <= most_without_repeat(words, L)
    return settled, units_to_nats(gain + _no_gain(words, L))


@kernel
def viterbi_gains(
    words: WordScores, M: int, residues: np.ndarray, offsets: np.ndarray, trials: np.ndarray, rows: np.ndarray
) -> None:
    """Fills the field `gain` of each of the `trials`, for its `sequence`, or leaves it 0 if the profile is unfit.

    A trial may end as soon as its gain has reached its field `enough`.
    """
    if not _fill_openings(words, M, rows):
        return
    state = simd.scratch(np.int16, _STATE_WORDS)
    trial, at, end = simd.scratch(np.int64, SLOTS), simd.scratch(np.int64, SLOTS), simd.scratch(np.int64, SLOTS)
    trial[:] = -1
    waiting = 0
    while True:
        count, busy = ROWS_PER_CHECK, False
        for slot in range(SLOTS):
            if trial[slot] >= 0:
                gain = simd.highest(simd.load(state, (3 * slot + _PEAK) * W)) - FLOOR
                if at[slot] == end[slot] or gain >= trials[trial[slot]].enough:
                    trials[trial[slot]].gain, trial[slot] = min(gain, OVERFLOW), -1
            while trial[slot] < 0 and waiting < len(trials):
                sequence = trials[waiting].sequence
                at[slot], end[slot] = offsets[sequence], offsets[sequence + 1] - trials[waiting].spared
                if trials[waiting].enough and at[slot] < end[slot]:
                    trial[slot] = waiting
                    _empty_slot(slot, len(words.moves), state, rows)
                waiting += 1
            if trial[slot] >= 0:
                count, busy = min(count, end[slot] - at[slot]), True
        if not busy:
            return
        _advance(words, residues, trial, at, count, state, rows)


@inline
def _fill_openings(words: WordScores, M: int, rows: np.ndarray) -> bool:
    """Returns whether the sums of deletions stay clear of saturation, so that they may be regrouped."""
    moves, Q = words.moves, len(words.moves)
    for lane in range(W):
        deleted = 0
        for q in range(Q):
            opening = NEVER
            if lane * Q + q + 1 < M:
                deleted += moves[q, MORE_DELETE, lane]
                if deleted < MOST_DELETED or moves[q, CARRY, lane] == NEVER:
                    return False
                opening = moves[q, TO_DELETE, lane] - deleted
            rows[q * W + lane] = opening
    return True


@inline
def _empty_slot(slot: int, Q: int, state: np.ndarray, rows: np.ndarray) -> None:
    floor = simd.splat(np.int16(FLOOR))
    for vector in (_ARRIVING, _CARRY, _PEAK):
        simd.store(state, (3 * slot + vector) * W, floor)
    for vector in range(2 * Q):
        simd.store(rows, ((1 + 2 * slot) * Q + vector) * W, floor)


@inline
def _advance(
    words: WordScores,
    residues: np.ndarray,
    trial: np.ndarray,
    at: np.ndarray,
    count: int,
    state: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Takes each busy slot through `count` more residues."""
    floor, one = simd.splat(np.int16(FLOOR)), simd.load(words.across, 0)
    two = one + simd.shift_down(one, 1, floor)
    across = one, two, two + simd.shift_down(two, 2, floor)
    for i in range(count):
        for slot in range(SLOTS):
            if trial[slot] >= 0:
                _next_row(words, residues[index(at[slot] + i)], across, slot, state, rows)
    for slot in range(SLOTS):
        at[slot] += count


@inline
def _next_row(
    words: WordScores, residue: int, across: tuple[Vector, ...], slot: int, state: np.ndarray, rows: np.ndarray
) -> None:
    match, moves, Q = words.match, words.moves, len(words.moves)
    emissions, row, own = residue * Q * W, (1 + 2 * slot) * Q * W, 3 * slot * W
    arriving, carry = simd.load(state, own + _ARRIVING * W), simd.load(state, own + _CARRY * W)
    D = leaving = out = peak = floor = simd.splat(np.int16(FLOOR))
    for q in range(Q):
        M, out = arriving + simd.load(match, emissions + q * W), load_move(moves, q, CARRY)
        peak = simd.maximum(peak, M)
        arriving = simd.maximum(simd.load(rows, row + 2 * q * W), carry + out)
        I = simd.load(rows, row + (2 * q + 1) * W)
        leaving = simd.maximum(simd.maximum(M + load_move(moves, q, TO_MATCH), I), D + out)
        I = simd.maximum(M + load_move(moves, q, TO_INSERT), I + load_move(moves, q, MORE_INSERT))
        D = simd.maximum(D, M + simd.load(rows, q * W))
        simd.store(rows, row + 2 * q * W, leaving)
        simd.store(rows, row + (2 * q + 1) * W, I)
    carry = _cross_lanes(D, across)
    simd.store(state, own + _ARRIVING * W, simd.shift_up(simd.maximum(leaving, carry + out), 1, floor))
    simd.store(state, own + _CARRY * W, carry)
    simd.store(state, own + _PEAK * W, simd.maximum(peak, simd.load(state, own + _PEAK * W)))


@inline
def _cross_lanes(D: Vector, across: tuple[Vector, ...]) -> Vector:
    """Returns the best deletion that enters each lane. `across` has the scores of deleting 1, 2 and 4 whole lanes."""
    floor = simd.splat(np.int16(FLOOR))
    carry = simd.shift_up(D + across[0], 1, floor)
    carry = simd.maximum(carry, simd.shift_up(carry + across[0], 1, floor))
    carry = simd.maximum(carry, simd.shift_up(carry + across[1], 2, floor))
    while True:
        further = simd.shift_up(carry + across[2], 4, floor)
        if not simd.any_greater(further, carry):
            return carry
        carry = simd.maximum(carry, further)
