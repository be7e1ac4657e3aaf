"""Runs Forward and Backward over a whole sequence at the same time, from its two ends.

A row cannot start until the sums over the last row are done, and for a profile of usual length that wait takes as long
as the row itself. The two directions do not depend on each other, so each works while the other waits.

Where they meet, every path is in exactly one of the states that Forward's row holds. So the sum of the products of the
two rows is already the Forward score, but for rounding, and a sequence that falls short is dropped halfway. For any
other, both go on to the far end, which leaves all that is needed to find its regions. No cell is read afterwards, so
the odds may be folded.
"""

import math

import numpy as np

from hmmer_mpi.kernels.domains.accuracy import Decoder
from hmmer_mpi.kernels.domains.backward import backward_pass, finish_backward_row, spans_above, start_backward
from hmmer_mpi.kernels.domains.forward import (
    AFTER,
    BEFORE,
    BEGIN,
    BETWEEN,
    END,
    doubt_nats,
    finish_forward_row,
    forward_pass,
    move,
    scaled_nats,
    spans_below,
    start_forward,
    total_nats,
)
from hmmer_mpi.kernels.domains.odds import CARRY, GROUP, INSERT_CELL, MATCH_CELL, PAIR, Flanks, Odds
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline, kernel


@kernel
def ceiling_nats(odds: Odds, flanks: Flanks, residues: np.ndarray, work: Decoder) -> float:
    """Runs both ways to the middle, and returns a number just above the Forward score."""
    L, Q, middle = len(residues), len(odds.moves), len(residues) // 2
    ahead, behind = specials = work.specials[0], work.specials[1]
    forward, backward = work.cells, work.cells[Q * GROUP :]
    start_forward(odds, flanks, forward, ahead)
    start_backward(odds, flanks, L, backward, specials, True)
    _sweep(odds, flanks, residues, work, (0, middle), (L, middle))

    carry, onward, paths = simd.load(forward, Q * PAIR), simd.load(backward, MATCH_CELL), simd.splat(f32(0))
    onward = simd.shift_down(onward, 1, paths)
    for q in range(Q - 1, -1, -1):
        paths += (simd.load(forward, q * PAIR + MATCH_CELL) + carry * move(odds.moves, q, CARRY)) * onward
        paths += simd.load(forward, q * PAIR + INSERT_CELL) * simd.load(backward, q * PAIR + INSERT_CELL)
        onward = simd.load(backward, q * PAIR + MATCH_CELL)
    total = f64(simd.total(paths))
    for state in (BEFORE, BETWEEN, AFTER):
        total += f64(ahead[middle, state]) * behind[middle, state]
    nats = math.log(total) + scaled_nats(ahead, 1, middle) + scaled_nats(behind, middle, L)
    return nats + doubt_nats(L, Q)


@inline
def finished_nats(odds: Odds, flanks: Flanks, residues: np.ndarray, work: Decoder) -> float:
    """Goes on from where `ceiling_nats` has just stopped, to both ends. Returns the Forward score."""
    L = len(residues)
    _sweep(odds, flanks, residues, work, (L // 2, L), (L // 2, 0))
    return total_nats(flanks, work.specials[0], L)


@kernel
def _sweep(
    odds: Odds, flanks: Flanks, residues: np.ndarray, work: Decoder, down: tuple[int, int], up: tuple[int, int]
) -> None:
    """Takes Forward from row down[0] to down[1], and Backward from row up[0] to up[1], a row of each in turn."""
    Q, below, above = len(odds.moves), spans_below(odds.moves), spans_above(odds.moves)
    forward, backward, specials = work.cells, work.cells[Q * GROUP :], (work.specials[0], work.specials[1])
    i, j = down[0], up[0]
    B, rising = specials[0][i, BEGIN], simd.load(forward, Q * PAIR)
    E, falling = specials[1][j, END], simd.load(backward, Q * PAIR)
    while i < down[1] or j > up[1]:
        if i < down[1]:
            if odds.entry > 0:
                left = forward_pass(odds, True, residues[index(i)], forward, B, rising, None)
            else:
                left = forward_pass(odds, False, residues[index(i)], forward, B, rising, None)
            i += 1
            B, rising = finish_forward_row(flanks, below, forward, Q, specials[0], i, left)
        if j > up[1]:
            j -= 1
            if odds.entry > 0:
                left = backward_pass(odds, True, residues[index(j)], backward, E, falling, None)
            else:
                left = backward_pass(odds, False, residues[index(j)], backward, E, falling, None)
            E, falling = finish_backward_row(flanks, above, backward, Q, specials, j, left)
    simd.store(forward, Q * PAIR, rising)
    simd.store(backward, Q * PAIR, falling)
