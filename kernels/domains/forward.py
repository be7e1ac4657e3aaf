"""Runs Forward and Backward on odds ratios, with sparse rescaling.

The recurrences run over a range of rows from a given state, so one kernel serves a full matrix, and a stretch
of a matrix that is too large to keep. The states outside the profile are always kept for every row, in an
array of `SPECIALS` columns.

Deletions run along each lane within the row's first pass. What leaves a lane is then carried to the others
in four doubling steps, and a second pass adds it in. The Forward filter wants no cells, and does with one pass.
"""

import math

import numpy as np

from hmmer_mpi.kernels.domains.odds import (
    CARRY,
    DELETE_CELL,
    DETOUR,
    EXIT,
    FROM_EDGE,
    GROUP,
    INSERT_CELL,
    MATCH_CELL,
    MOVES,
    TO_EDGE,
    Flanks,
    Odds,
)
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, f64, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

END, BEFORE, BETWEEN, BEGIN, AFTER, SCALE, OWN_SCALE = range(7)
"""E, N, J, B and C; what the row was divided by; and, for Backward, whether that is no longer Forward's."""
SPECIALS = 8

RESCALE_ABOVE = 1e4
OWN_SCALE_ABOVE = 1e16


@inline
def move(moves: np.ndarray, q: int, which: int) -> Vector:
    return simd.load(moves, (q * MOVES + which) * W)


@inline
def _across_lanes(moves: np.ndarray) -> Vector:
    """Returns the odds of deleting each whole lane."""
    return move(moves, len(moves) - 1, FROM_EDGE) * move(moves, len(moves) - 1, DD)


@inline
def spans_below(moves: np.ndarray) -> tuple[Vector, Vector, Vector, Vector]:
    """Returns the odds of deleting the 1, 2, 4 and 8 lanes that end with each lane."""
    zero, one = simd.splat(f32(0)), _across_lanes(moves)
    two = one * simd.shift_up(one, 1, zero)
    four = two * simd.shift_up(two, 2, zero)
    return one, two, four, four * simd.shift_up(four, 4, zero)


@inline
def _carry_up(D: Vector, spans: tuple[Vector, Vector, Vector, Vector]) -> Vector:
    """Returns what reaches each lane's first delete state, when D leaves each lane."""
    zero = simd.splat(f32(0))
    D += simd.shift_up(D, 1, zero) * spans[0]
    D += simd.shift_up(D, 2, zero) * spans[1]
    D += simd.shift_up(D, 4, zero) * spans[2]
    D += simd.shift_up(D, 8, zero) * spans[3]
    return simd.shift_up(D, 1, zero)


@inline
def clear(row: np.ndarray, width: int) -> None:
    for at in range(0, width, W):
        simd.store(row, at, simd.splat(f32(0)))


@inline
def rescale(rows: np.ndarray, start: int, width: int, scale: float) -> None:
    factor = simd.splat(f32(1.0 / scale))
    for at in range(start, start + width, W):
        simd.store(rows, at, simd.load(rows, at) * factor)


@inline
def _record(specials: np.ndarray, i: int, E: float, N: float, J: float, B: float, C: float, scale: float) -> None:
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
    _record(specials, index(i), E, N, J, B, C, scale)
    return B, scale


@inline
def start_forward(odds: Odds, flanks: Flanks, row: np.ndarray, specials: np.ndarray) -> None:
    clear(row, len(odds.moves) * GROUP)
    _record(specials, 0, 0, 1, 0, flanks.leave, 0, 1)


@inline
def _into_next_match(rows: np.ndarray, at: int, moves: np.ndarray, q: int) -> Vector:
    kept = simd.load(rows, at + MATCH_CELL) * move(moves, q, MM) + simd.load(rows, at + INSERT_CELL) * move(
        moves, q, IM
    )
    return kept + simd.load(rows, at + DELETE_CELL) * move(moves, q, DM)


@kernel
def forward_rows(
    odds: Odds,
    flanks: Flanks,
    residues: np.ndarray,
    span: tuple[int, int],
    rows: np.ndarray,
    specials: np.ndarray,
) -> None:
    """Computes Forward's rows from row span[0], which `rows` starts with, to row span[1], one after another."""
    match, moves = odds
    Q, first = len(moves), span[0]
    zero, spans = simd.splat(f32(0)), spans_below(moves)
    B, here = specials[first, BEGIN], 0
    for i in range(first + 1, span[1] + 1):
        above, here = here, here + Q * GROUP
        emissions, begin = residues[i - 1] * Q * W, simd.splat(B)
        arriving = simd.shift_up(_into_next_match(rows, above + (Q - 1) * GROUP, moves, Q - 1), 1, zero)
        D = ending = zero
        for q in range(Q):
            old, new = above + q * GROUP, here + q * GROUP
            M = (arriving + begin * move(moves, q, ENTRY)) * simd.load(match, emissions + q * W)
            arriving = _into_next_match(rows, old, moves, q)
            I = simd.load(rows, old + MATCH_CELL) * move(moves, q, MI)
            I += simd.load(rows, old + INSERT_CELL) * move(moves, q, II)
            deleting = M * move(moves, q, MD) + D * move(moves, q, DD)
            ending += M * move(moves, q, EXIT)
            simd.store(rows, new + MATCH_CELL, M)
            simd.store(rows, new + INSERT_CELL, I)
            simd.store(rows, new + DELETE_CELL, D)
            D = deleting

        carry = _carry_up(D, spans)
        for q in range(Q):
            at = here + q * GROUP + DELETE_CELL
            simd.store(rows, at, simd.load(rows, at) + carry * move(moves, q, FROM_EDGE))

        B, scale = close_row(flanks, specials, i, simd.total(ending))
        if scale > 1:
            rescale(rows, here, Q * GROUP, scale)


@kernel
def total_nats(flanks: Flanks, specials: np.ndarray, L: int) -> float:
    """Returns the Forward score, once all L rows are done."""
    scaled = f32(0)
    for i in range(1, L + 1):
        if specials[i, SCALE] > 1:
            scaled = f32(scaled + math.log(f64(specials[i, SCALE])))
    return f32(scaled + math.log(f64(specials[L, AFTER] * flanks.leave)))


@kernel
def forward_nats(odds: Odds, flanks: Flanks, residues: np.ndarray, row: np.ndarray, specials: np.ndarray) -> float:
    """Returns the Forward score, computed in the memory of one row. `specials` needs L + 1 rows.

    As in the Viterbi filter, a node keeps only what the next row needs: what goes on to the next match state, and
    the insert state with its way out already paid. `carry` is added in as the next row reads this one.
    """
    match, moves = odds
    Q, zero, spans = len(moves), simd.splat(f32(0)), spans_below(moves)
    start_forward(odds, flanks, row, specials)
    B, carry = specials[0, BEGIN], zero
    for i in range(len(residues)):
        emissions, begin = residues[i] * Q * W, simd.splat(B)
        arriving = simd.shift_up(simd.load(row, 2 * (Q - 1) * W) + carry * move(moves, Q - 1, CARRY), 1, zero)
        D = ending = zero
        for q in range(Q):
            M = (arriving + begin * move(moves, q, ENTRY)) * simd.load(match, emissions + q * W)
            arriving = simd.load(row, 2 * q * W) + carry * move(moves, q, CARRY)
            I = simd.load(row, (2 * q + 1) * W)
            simd.store(row, 2 * q * W, M * move(moves, q, MM) + I + D * move(moves, q, DM))
            simd.store(row, (2 * q + 1) * W, M * move(moves, q, DETOUR) + I * move(moves, q, II))
            D = M * move(moves, q, MD) + D * move(moves, q, DD)
            ending += M * move(moves, q, EXIT)

        carry = _carry_up(D, spans)
        B, scale = close_row(flanks, specials, i + 1, simd.total(ending))
        if scale > 1:
            rescale(row, 0, 2 * Q * W, scale)
            carry *= simd.splat(f32(1.0 / scale))
    return total_nats(flanks, specials, len(residues))


@inline
def start_backward(odds: Odds, L: int, row: np.ndarray, specials: np.ndarray) -> None:
    """Sets up the empty row L + 1."""
    clear(row, len(odds.moves) * GROUP)
    _record(specials, L + 1, 0, 0, 0, 0, 0, 1)
    specials[L + 1, OWN_SCALE] = 0


@kernel
def backward_rows(
    odds: Odds,
    flanks: Flanks,
    residues: np.ndarray,
    span: tuple[int, int],
    row: np.ndarray,
    forward: np.ndarray,
    specials: tuple[np.ndarray, np.ndarray],
) -> None:
    """Takes `row` from row span[1] + 1 down to row span[0] + 1, and on to row 0 if that is next.

    Unless it is empty, `forward` holds Forward's rows from span[0]. Its match and insert cells are multiplied
    by Backward's, which makes them posterior probabilities but for one factor a row.
    `specials` are Forward's, then Backward's.
    """
    match, moves = odds
    Q, L, (first, last), (ahead, behind) = len(moves), len(residues), span, specials
    zero = simd.splat(f32(0))
    across1 = _across_lanes(moves)
    across2 = across1 * simd.shift_down(across1, 1, zero)
    across4 = across2 * simd.shift_down(across2, 2, zero)
    across8 = across4 * simd.shift_down(across4, 4, zero)

    N, J, C = behind[last + 1, BEFORE], behind[last + 1, BETWEEN], behind[last + 1, AFTER]
    own_scale = behind[last + 1, OWN_SCALE] > 0
    for i in range(last, first if first else -1, -1):
        emissions = residues[min(i, L - 1)] * Q * W
        onward = simd.shift_down(simd.load(row, MATCH_CELL) * simd.load(match, emissions), 1, zero)
        D = beginning = zero
        for q in range(Q - 1, -1, -1):
            at = q * GROUP
            below = simd.load(row, at + INSERT_CELL)
            I = onward * move(moves, q, IM) + below * move(moves, q, II)
            M = onward * move(moves, q, MM) + below * move(moves, q, MI) + D * move(moves, q, MD)
            D = onward * move(moves, q, DM) + D * move(moves, q, DD)
            onward = simd.load(row, at + MATCH_CELL) * simd.load(match, emissions + q * W)
            beginning += onward * move(moves, q, ENTRY)
            simd.store(row, at + MATCH_CELL, M)
            simd.store(row, at + INSERT_CELL, I)

        B = simd.total(beginning)
        C = C * flanks.loop if i < L else flanks.leave
        J = B * flanks.leave + J * flanks.loop
        N = B * flanks.leave + N * flanks.loop
        E = C * flanks.finish + J * flanks.repeat

        D += simd.shift_down(D, 1, zero) * across1
        D += simd.shift_down(D, 2, zero) * across2
        D += simd.shift_down(D, 4, zero) * across4
        D += simd.shift_down(D, 8, zero) * across8
        carry, ending = simd.shift_down(D, 1, zero), simd.splat(E)
        for q in range(Q):
            M = simd.load(row, q * GROUP + MATCH_CELL) + ending * move(moves, q, EXIT)
            simd.store(row, q * GROUP + MATCH_CELL, M + carry * move(moves, q, TO_EDGE))

        # Forward's scales cancel in the posteriors, so they serve until they no longer prevent overflow.
        own_scale |= B > OWN_SCALE_ABOVE
        scale = ahead[i, SCALE]
        if own_scale and i > 0:
            scale = B if B > RESCALE_ABOVE else f32(1)
        if scale > 1:
            rescale(row, 0, Q * GROUP, scale)
            E, N, J, B, C = E / scale, N / scale, J / scale, B / scale, C / scale
        _record(behind, i, E, N, J, B, C, scale)
        behind[i, OWN_SCALE] = own_scale

        if len(forward):
            here = (i - first) * Q * GROUP
            for at in range(0, Q * GROUP, GROUP):
                for cell in (at + MATCH_CELL, at + INSERT_CELL):
                    simd.store(forward, here + cell, simd.load(forward, here + cell) * simd.load(row, cell))


@inline
def flank_posterior(
    specials: tuple[np.ndarray, np.ndarray], i: int, state: int, flanks: Flanks, weight: float
) -> float:
    """Returns the probability that N, J or C emits residue i."""
    return specials[0][i - 1, state] * specials[1][i, state] * flanks.loop * weight


@inline
def next_weight(specials: tuple[np.ndarray, np.ndarray], i: int, weight: float) -> float:
    """Returns the factor that turns products of Forward and Backward into probabilities, once past row i."""
    return weight * (specials[0][i, SCALE] / specials[1][i, SCALE])
