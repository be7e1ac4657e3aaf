"""Traces paths from a filled lattice: the most accurate one (MAC), and random ones."""

import math

import numpy as np

from hmmer_mpi.kernels.hh.codes import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.kernels.hh.comparing.pairs import (
    MOVES_IN_QUERY,
    MOVES_IN_TEMPLATE,
    PAIR,
    QUERY_DELETE,
    QUERY_INSERT,
    START,
    TEMPLATE_DELETE,
    TEMPLATE_INSERT,
    Steps,
)
from hmmer_mpi.kernels.hh.comparing.posterior import STATES, Lattice
from hmmer_mpi.kernels.hh.math import FLOAT_MAX, FLOAT_MIN
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.random import draw


@kernel
def most_accurate_path(lattice: Lattice, threshold: float, local: bool, steps: Steps) -> int:
    """Finds the path with the highest sum of posteriors, where a pair costs `threshold` and a gap half of it.

    It fills `steps` from the end, and returns where it begins. `lattice.closed` is used up.
    """
    moves, sums, cost = lattice.closed, lattice.odds, f32(threshold)
    Lq, Lt, gap_cost = moves.shape[0] - 1, moves.shape[1] - 1, f32(0.5) * cost
    best, end_i, end_j = f32(-FLOAT_MAX), 1, 1
    for j in range(Lt + 1):
        sums[j] = 0
    for i in range(1, Lq + 1):
        first, stop = lattice.stretches[i, 0], lattice.stretches[i, 1]
        diagonal, left = sums[first - 1], f32(-FLOAT_MIN if first > 1 else 0)
        for column in range(first, stop):
            j = index(column)
            above, value, move = sums[j], f32(-FLOAT_MIN), START
            if not moves[i, j]:
                fresh, joined = lattice.posteriors[i, j] - cost, diagonal + lattice.posteriors[i, j] - cost
                value, move = (fresh, START) if fresh > joined else (joined, PAIR)
                value, move = (above - gap_cost, TEMPLATE_INSERT) if above - gap_cost > value else (value, move)
                value, move = (left - gap_cost, QUERY_INSERT) if left - gap_cost > value else (value, move)
                if value > best and (local or i == Lq):
                    best, end_i, end_j = value, i, column
            moves[i, j], sums[j], diagonal, left = move, value, above, value
        moves[i, :first], moves[i, stop:], sums[1:first], sums[stop : Lt + 1] = START, START, -FLOAT_MIN, -FLOAT_MIN
        if not local and sums[Lt] > best:
            best, end_i, end_j = sums[Lt], i, Lt
    return _follow(moves, end_i, end_j, steps)


@inline
def _follow(moves: np.ndarray, i: int, j: int, steps: Steps) -> int:
    first = len(steps.states)
    while True:
        first -= 1
        state = moves[i, j]
        steps.i[first], steps.j[first], steps.states[first] = i, j, PAIR
        if state == START or i == 1 or j == 1 or (first == len(steps.states) - 1 and state != PAIR):
            return first
        steps.states[first] = state
        i, j = i - MOVES_IN_QUERY[state], j - MOVES_IN_TEMPLATE[state]


@kernel
def sample_path(lattice: Lattice, random: int, steps: Steps) -> tuple[int, int]:
    """Draws a global path by its probability, from all the rows of Forward.

    It fills `steps` from the end. Returns where it begins, and the generator's next state.
    """
    random, i, j = _draw_end(lattice, random)
    first, state, weights = len(steps.states), PAIR if i else START, simd.scratch(np.float64, STATES)
    while state != START:
        first -= 1
        steps.i[first], steps.j[first], steps.states[first] = i, j, state
        i, j = i - MOVES_IN_QUERY[state], j - MOVES_IN_TEMPLATE[state]
        if i < 1 or j < 1:
            break
        _weigh_origins(lattice, i, j, state, weights)
        random, share = draw(random)
        state = _pick(weights, share)
    return first, random


@inline
def _draw_end(lattice: Lattice, random: int) -> tuple[int, int, int]:
    """Draws a cell of the last row or column.

    In one pass, each cell replaces the choice with a chance of its share of the sum so far.
    """
    Lq, Lt = lattice.closed.shape[0] - 1, lattice.closed.shape[1] - 1
    total, end_i, end_j = 0.0, 0, 0
    for i in range(1, Lq + 1):
        total *= lattice.scales[i]
        for j in range(1 if i == Lq else Lt, Lt + 1):
            weight = lattice.rows[i, PAIR, j]
            total += weight
            random, share = draw(random)
            if share * total < weight and math.isfinite(total):
                end_i, end_j = i, j
    return random, end_i, end_j


@inline
def _weigh_origins(lattice: Lattice, i: int, j: int, state: int, weights: np.ndarray) -> None:
    """Finds how much each state of cell (i, j) gives to `state` in the next cell, but for a common factor."""
    cell, q, t = lattice.rows[i, :, j], lattice.query_moves[i], lattice.template_moves[:, j]
    for origin in range(STATES):
        weights[origin] = 0
    if state == PAIR:
        weights[PAIR] = cell[PAIR] * q[MM] * t[MM]
        weights[TEMPLATE_DELETE] = cell[TEMPLATE_DELETE] * q[MM] * t[DM]
        weights[QUERY_INSERT] = cell[QUERY_INSERT] * q[IM] * t[MM]
        weights[QUERY_DELETE] = cell[QUERY_DELETE] * q[DM] * t[MM]
        weights[TEMPLATE_INSERT] = cell[TEMPLATE_INSERT] * q[MM] * t[IM]
    else:
        moves = q if state in (QUERY_INSERT, QUERY_DELETE) else t
        is_deletion = state in (TEMPLATE_DELETE, QUERY_DELETE)
        weights[PAIR] = cell[PAIR] * moves[MD if is_deletion else MI]
        weights[state] = cell[state] * moves[DD if is_deletion else II]


@inline
def _pick(weights: np.ndarray, share: float) -> int:
    total = 0.0
    for state in range(STATES):
        total += weights[state]
    left = share * total
    for state in range(STATES):
        left -= weights[state]
        if left < 0:
            return state
    return PAIR
