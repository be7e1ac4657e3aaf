"""Runs Forward on odds ratios, with sparse rescaling.

The recurrence runs over a range of rows from a given state, so one kernel serves a whole sequence, and a stretch of a
matrix that is too large to keep. The states outside the profile are always kept for every row, in an array of
`SPECIALS` columns.

It works in the memory of one row, in one pass. As in the Viterbi filter, a node keeps only what the next row needs:
what goes on to the next match state, and the insert state with its way out already paid. Deletions run along each lane
during the pass. What leaves a lane is then spread over the lanes above it, and this carry is added in as the next row
reads this one. Between calls, the carry lies after the row's Q pairs.

The order of the sums must stay as it is: it decides the last bits of a calibration, by which checkpoints are keyed.
"""

import math

import numpy as np

from hmmer_mpi.kernels.domains.odds import (
    CARRY,
    DETOUR,
    EXIT,
    FROM_EDGE,
    GROUP,
    INSERT_CELL,
    MATCH_CELL,
    MOVES,
    PAIR,
    Flanks,
    Odds,
)
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, MD, MM
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, f64, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

END, BEFORE, BETWEEN, BEGIN, AFTER, SCALE, OWN_SCALE = range(7)
"""E, N, J, B and C; what the row was divided by; and, for Backward, whether that is no longer Forward's."""
SPECIALS = 8

RESCALE_ABOVE = 1e4

Spans = tuple[Vector, Vector, Vector, Vector]


@inline
def move(moves: np.ndarray, q: int, which: int) -> Vector:
    return simd.load(moves, (q * MOVES + which) * W)


@inline
def unless_folded(cells: Vector, moves: np.ndarray, q: int, which: int, folded: bool) -> Vector:
    """Multiplies by a move that folded odds do without."""
    return cells if folded else cells * move(moves, q, which)


@inline
def across_lanes(moves: np.ndarray) -> Vector:
    """Returns the odds of deleting each whole lane."""
    return move(moves, len(moves) - 1, FROM_EDGE) * move(moves, len(moves) - 1, DD)


@inline
def spans_below(moves: np.ndarray) -> Spans:
    """Returns the odds of deleting the 1, 2, 4 and 8 lanes that end with each lane."""
    one = across_lanes(moves)
    two = one * simd.shift_up(one, 1, one)
    four = two * simd.shift_up(two, 2, two)
    return one, two, four, four * simd.shift_up(four, 4, four)


@inline
def _carry_up(D: Vector, spans: Spans) -> Vector:
    """Returns what reaches each lane's first delete state, when D leaves each lane.

    The lanes may rotate, which is quicker than shifting in zeros, because no move leaves the last node.
    """
    D += simd.shift_up(D, 1, D) * spans[0]
    D += simd.shift_up(D, 2, D) * spans[1]
    D += simd.shift_up(D, 4, D) * spans[2]
    D += simd.shift_up(D, 8, D) * spans[3]
    return simd.shift_up(D, 1, D)


@inline
def clear(row: np.ndarray, width: int) -> None:
    for at in range(0, width, W):
        simd.store(row, at, simd.splat(f32(0)))


@inline
def rescale(row: np.ndarray, width: int, scale: float) -> Vector:
    """Divides a row by `scale`, and returns the factor that does so."""
    factor = simd.splat(f32(1.0 / scale))
    for at in range(0, width, W):
        simd.store(row, at, simd.load(row, at) * factor)
    return factor


@inline
def record(specials: np.ndarray, i: int, E: float, N: float, J: float, B: float, C: float, scale: float) -> None:
    specials[i, END], specials[i, BEFORE], specials[i, BETWEEN] = E, N, J
    specials[i, BEGIN], specials[i, AFTER], specials[i, SCALE] = B, C, scale


@inline
def close_row(flanks: Flanks, specials: np.ndarray, i: int, E: float) -> tuple[float, float]:
    """Records Forward's states outside the profile. Returns B, and what the row's cells must be divided by."""
    above, scale = specials[index(i - 1)], f32(1)
    N = above[BEFORE] * flanks.loop
    C = above[AFTER] * flanks.loop + E * flanks.finish
    J = above[BETWEEN] * flanks.loop + E * flanks.repeat
    B = J * flanks.leave + N * flanks.leave
    if E > RESCALE_ABOVE:
        E, N, J, B, C, scale = f32(1), N / E, J / E, B / E, C / E, E
    record(specials, index(i), E, N, J, B, C, scale)
    return B, scale


@inline
def start_forward(odds: Odds, flanks: Flanks, row: np.ndarray, specials: np.ndarray) -> None:
    clear(row, len(odds.moves) * GROUP)
    record(specials, 0, 0, 1, 0, flanks.leave, 0, 1)


@inline
def forward_pass(
    odds: Odds, folded: bool, residue: int, row: np.ndarray, B: float, carry: Vector, kept: np.ndarray | None
) -> tuple[Vector, float]:
    """Takes `row` on by one residue. Returns the deletions that leave each lane, and E.

    `folded` must be a constant, so that the loop has no branch. `kept` gets the match cells and the paid insert cells.
    """
    match, moves, entry = odds
    Q, begin = len(moves), simd.splat(B * entry if folded else B)
    emissions = residue * Q * W
    D = ending = simd.splat(f32(0))
    arriving = simd.shift_up(simd.load(row, (Q - 1) * PAIR) + carry * move(moves, Q - 1, CARRY), 1, D)
    for q in range(Q):
        at = q * PAIR
        M = (arriving + unless_folded(begin, moves, q, ENTRY, folded)) * simd.load(match, emissions + q * W)
        arriving = simd.load(row, at + MATCH_CELL) + carry * move(moves, q, CARRY)
        I = simd.load(row, at + INSERT_CELL)
        onward = unless_folded(M, moves, q, MM, folded) + I + unless_folded(D, moves, q, DM, folded)
        simd.store(row, at + MATCH_CELL, onward)
        simd.store(row, at + INSERT_CELL, M * move(moves, q, DETOUR) + I * move(moves, q, II))
        D = M * move(moves, q, MD) + D * move(moves, q, DD)
        ending += M * move(moves, q, EXIT)
        if kept is not None:
            simd.store(kept, at + MATCH_CELL, M)
            simd.store(kept, at + INSERT_CELL, I)
    return D, simd.total(ending)


@inline
def finish_forward_row(
    flanks: Flanks, spans: Spans, row: np.ndarray, Q: int, specials: np.ndarray, i: int, left: tuple[Vector, float]
) -> tuple[float, Vector]:
    """Completes row i from what its pass `left`. Returns B and the carry, for the next pass."""
    carry = _carry_up(left[0], spans)
    B, scale = close_row(flanks, specials, i, left[1])
    if scale > 1:
        carry *= rescale(row, Q * PAIR, scale)
    return B, carry


@kernel
def forward_rows(
    odds: Odds,
    flanks: Flanks,
    residues: np.ndarray,
    span: tuple[int, int],
    row: np.ndarray,
    kept: np.ndarray,
    specials: np.ndarray,
) -> None:
    """Takes `row` from row span[0] to row span[1].

    `kept` gets the pairs of each new row in turn, as they are before that row is rescaled.
    """
    Q, spans, first = len(odds.moves), spans_below(odds.moves), span[0]
    B, carry = specials[first, BEGIN], simd.load(row, Q * PAIR)
    for i in range(first, span[1]):
        left = forward_pass(odds, False, residues[index(i)], row, B, carry, kept[(i - first) * Q * PAIR :])
        B, carry = finish_forward_row(flanks, spans, row, Q, specials, i + 1, left)
    simd.store(row, Q * PAIR, carry)


@kernel
def scaled_nats(specials: np.ndarray, first: int, last: int) -> float:
    """Returns the logarithm of all that the rows from `first` to `last` were divided by."""
    scaled = f32(0)
    for i in range(first, last + 1):
        if specials[index(i), SCALE] > 1:
            scaled = f32(scaled + math.log(f64(specials[index(i), SCALE])))
    return scaled


@inline
def total_nats(flanks: Flanks, specials: np.ndarray, L: int) -> float:
    """Returns the Forward score, once all L rows are done."""
    return f32(scaled_nats(specials, 1, L) + math.log(f64(specials[L, AFTER] * flanks.leave)))


@inline
def doubt_nats(L: int, Q: int) -> float:
    """Returns by how much two ways of summing to the Forward score may differ.

    All terms are positive, so a sum is no further off than its worst term. A term is rounded fewer than 2Q + 16 times
    in a row, by 2^-24 at most, and that holds for both ways. A hundredth of a nat covers the logarithms.
    """
    return L * (Q + 8) * 2.0**-22 + 0.01


@kernel
def forward_nats(odds: Odds, flanks: Flanks, residues: np.ndarray, row: np.ndarray, specials: np.ndarray) -> float:
    """Returns the Forward score. `specials` needs L + 1 rows."""
    start_forward(odds, flanks, row, specials)
    Q, spans, B, carry = len(odds.moves), spans_below(odds.moves), specials[0, BEGIN], simd.splat(f32(0))
    for i in range(len(residues)):
        left = forward_pass(odds, False, residues[i], row, B, carry, None)
        B, carry = finish_forward_row(flanks, spans, row, Q, specials, i + 1, left)
    return total_nats(flanks, specials, len(residues))


@kernel
def forward_nats_of_two(
    odds: Odds, flanks: Flanks, sequences: tuple[np.ndarray, np.ndarray], rows: np.ndarray, specials: np.ndarray
) -> tuple[float, float]:
    """Returns what `forward_nats` gives for each of two sequences of one length. `rows` and `specials` are for two.

    They take turns row by row, so that each works while the other waits for its sums.
    """
    Q, L, spans = len(odds.moves), len(sequences[0]), spans_below(odds.moves)
    for turn in range(2):
        start_forward(odds, flanks, rows[turn], specials[turn])
    B = other_B = specials[0, 0, BEGIN]
    carry = other_carry = simd.splat(f32(0))
    for i in range(L):
        left = forward_pass(odds, False, sequences[0][i], rows[0], B, carry, None)
        B, carry = finish_forward_row(flanks, spans, rows[0], Q, specials[0], i + 1, left)
        left = forward_pass(odds, False, sequences[1][i], rows[1], other_B, other_carry, None)
        other_B, other_carry = finish_forward_row(flanks, spans, rows[1], Q, specials[1], i + 1, left)
    return total_nats(flanks, specials[0], L), total_nats(flanks, specials[1], L)
