"""Runs Backward on odds ratios, as the mirror image of `forward`.

Each number in Backward's row is what the rest of the sequence makes of one unit of a number in Forward's. A node keeps
this for its match state, with the emission paid, and for its paid insert state. The carry is the same for the
deletions that leave each lane. `specials` are Forward's, then Backward's.
"""

import numpy as np

from hmmer_mpi.kernels.domains.forward import (
    AFTER,
    BEFORE,
    BETWEEN,
    END,
    OWN_SCALE,
    RESCALE_ABOVE,
    SCALE,
    Spans,
    across_lanes,
    clear,
    move,
    record,
    rescale,
    unless_folded,
)
from hmmer_mpi.kernels.domains.odds import CARRY, DETOUR, EXIT, GROUP, INSERT_CELL, MATCH_CELL, PAIR, Flanks, Odds
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, MD, MM
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

OWN_SCALE_ABOVE = 1e16

Specials = tuple[np.ndarray, np.ndarray]


@inline
def spans_above(moves: np.ndarray) -> Spans:
    """Returns the odds of deleting the 1, 2, 4 and 8 lanes that start with each lane."""
    one = across_lanes(moves)
    two = one * simd.shift_down(one, 1, one)
    four = two * simd.shift_down(two, 2, two)
    return one, two, four, four * simd.shift_down(four, 4, four)


@inline
def _carry_down(D: Vector, spans: Spans) -> Vector:
    """Returns the odds of going on from the end of each lane, when D are those of going on within a lane."""
    D += simd.shift_down(D, 1, D) * spans[0]
    D += simd.shift_down(D, 2, D) * spans[1]
    D += simd.shift_down(D, 4, D) * spans[2]
    D += simd.shift_down(D, 8, D) * spans[3]
    return simd.shift_down(D, 1, D)


@inline
def start_backward(odds: Odds, flanks: Flanks, L: int, row: np.ndarray, specials: Specials, own_scale: bool) -> None:
    """Sets up row L. With `own_scale`, Backward needs nothing of Forward."""
    scale = f32(1) if own_scale else specials[0][L, SCALE]
    clear(row, len(odds.moves) * GROUP)
    record(specials[1], L, flanks.leave * flanks.finish / scale, 0, 0, 0, flanks.leave / scale, scale)
    specials[1][L, OWN_SCALE] = own_scale


@inline
def backward_pass(
    odds: Odds, folded: bool, residue: int, row: np.ndarray, E: float, carry: Vector, kept: np.ndarray | None
) -> tuple[Vector, float]:
    """Takes `row` back over one residue. Returns the odds of going on from each lane's first delete state, and B.

    `folded` must be a constant. `kept` holds Forward's pairs, which are multiplied by Backward's.
    """
    match, moves, entry = odds
    Q, ending = len(moves), simd.splat(E)
    emitted = deleting = beginning = simd.splat(f32(0))
    emissions, onward, D = residue * Q * W, simd.shift_down(simd.load(row, MATCH_CELL), 1, emitted), carry
    for q in range(Q - 1, -1, -1):
        at = q * PAIR
        I = simd.load(row, at + INSERT_CELL)
        M = unless_folded(onward, moves, q, MM, folded) + I * move(moves, q, DETOUR) + D * move(moves, q, MD)
        M += ending * move(moves, q, EXIT)
        D = unless_folded(onward, moves, q, DM, folded) + D * move(moves, q, DD)
        I = onward + I * move(moves, q, II)
        deleting += emitted * move(moves, q, CARRY)
        onward, emitted = simd.load(row, at + MATCH_CELL), M * simd.load(match, emissions + q * W)
        beginning += unless_folded(emitted, moves, q, ENTRY, folded)
        simd.store(row, at + MATCH_CELL, emitted)
        simd.store(row, at + INSERT_CELL, I)
        if kept is not None:
            simd.store(kept, at + MATCH_CELL, simd.load(kept, at + MATCH_CELL) * M)
            simd.store(kept, at + INSERT_CELL, simd.load(kept, at + INSERT_CELL) * I)
    deleting += simd.shift_down(emitted, 1, simd.splat(f32(0))) * move(moves, Q - 1, CARRY)
    return deleting, simd.total(beginning) * entry if folded else simd.total(beginning)


@inline
def finish_backward_row(
    flanks: Flanks, spans: Spans, row: np.ndarray, Q: int, specials: Specials, i: int, left: tuple[Vector, float]
) -> tuple[float, Vector]:
    """Completes row i from what the pass over residue i + 1 `left`. Returns E and the carry, for the next pass."""
    below, carry, B = specials[1][index(i + 1)], _carry_down(left[0], spans), left[1]
    C = below[AFTER] * flanks.loop
    J = B * flanks.leave + below[BETWEEN] * flanks.loop
    N = B * flanks.leave + below[BEFORE] * flanks.loop
    E = C * flanks.finish + J * flanks.repeat

    # Forward's scales cancel in the posteriors, so they serve until they no longer prevent overflow.
    own_scale, scale = below[OWN_SCALE] > 0 or B > OWN_SCALE_ABOVE, f32(1)
    if not own_scale:
        scale = specials[0][index(i), SCALE]
    elif B > RESCALE_ABOVE and i > 0:
        scale = B
    if scale > 1:
        carry *= rescale(row, Q * PAIR, scale)
        E, N, J, B, C = E / scale, N / scale, J / scale, B / scale, C / scale
    record(specials[1], index(i), E, N, J, B, C, scale)
    specials[1][index(i), OWN_SCALE] = own_scale
    return E, carry


@kernel
def backward_rows(
    odds: Odds,
    flanks: Flanks,
    residues: np.ndarray,
    span: tuple[int, int],
    row: np.ndarray,
    kept: np.ndarray,
    specials: Specials,
) -> None:
    """Takes `row` from row span[1] back to row span[0].

    `kept` holds what `forward_rows` stored for the same span. Its cells are multiplied by Backward's, which makes them
    posterior probabilities but for one factor a row.
    """
    Q, spans, (first, last) = len(odds.moves), spans_above(odds.moves), span
    E, carry = specials[1][last, END], simd.load(row, Q * PAIR)
    for i in range(last - 1, first - 1, -1):
        left = backward_pass(odds, False, residues[index(i)], row, E, carry, kept[(i - first) * Q * PAIR :])
        E, carry = finish_backward_row(flanks, spans, row, Q, specials, i, left)
    simd.store(row, Q * PAIR, carry)


@inline
def flank_posterior(specials: Specials, i: int, state: int, flanks: Flanks, weight: float) -> float:
    """Returns the probability that N, J or C emits residue i."""
    return specials[0][index(i - 1), index(state)] * specials[1][index(i), index(state)] * flanks.loop * weight


@inline
def next_weight(specials: Specials, i: int, weight: float) -> float:
    """Returns the factor that turns products of Forward and Backward into probabilities, once past row i."""
    return weight * (specials[0][index(i), SCALE] / specials[1][index(i), SCALE])
