"""Runs Forward and Backward over two profiles, to find how likely each pair of columns is to be aligned.

Each row is scaled so that its largest value is near 1. A value in row i carries the factors scales[2..i] in
Forward, and scales[i + 1..Lq + 1] in Backward, so their product has them all, as the total has.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.kernels.hh.math import polynomial_pow2
from hmmer_mpi.kernels.hh.pairs import (
    BOTH_PREDICTED,
    LANES,
    NO_STRUCTURE,
    PAIR,
    QUERY_DELETE,
    QUERY_INSERT,
    TEMPLATE_DELETE,
    TEMPLATE_INSERT,
    Comparison,
    HHModel,
    best_pairing,
    lane_odds,
    length,
    null_probability,
    structure_codes,
)
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, index, inline, kernel

STATES = 6  # the slot of START stays empty


class Lattice(NamedTuple):
    """Holds the matrices for one pair of profiles."""

    closed: np.ndarray  # uint8 (Lq + 1, Lt + 1): the cells that no path may use
    posteriors: np.ndarray  # float32 (Lq + 1, Lt + 1)
    rows: np.ndarray  # float64 (2, Lt + 2, STATES), or (Lq + 1, ...) to keep all of Forward
    scales: np.ndarray  # float64 (Lq + 2,)
    query_moves: np.ndarray  # float64 (Lq + 1, 7): the transitions as probabilities
    template_moves: np.ndarray  # float64 (Lt + 1, 7)
    columns: np.ndarray  # float32 (Lt // LANES + 1, 20, LANES): the template over the null model
    odds: np.ndarray  # float32 ((Lt // LANES + 1) * LANES,)


@kernel
def decode(comparison: Comparison, template: HHModel, lattice: Lattice) -> None:
    """Fills `lattice.posteriors`."""
    forward(comparison, template, lattice)
    _backward(comparison, template, lattice, _total(comparison.local, lattice))


@kernel
def forward(comparison: Comparison, template: HHModel, lattice: Lattice) -> None:
    """Fills `rows` and `scales`, and leaves the values of PAIR in `posteriors`."""
    _lay_out(comparison, template, lattice)
    Lq, Lt, t, scales = length(comparison.query), length(template), lattice.template_moves, lattice.scales
    shift, carried = 2.0**comparison.shift_bits, 1.0
    scales[1] = 1.0
    _clear(lattice.rows[0])
    for i in range(1, Lq + 1):
        before, row = lattice.rows[(i - 1) % len(lattice.rows)], lattice.rows[i % len(lattice.rows)]
        q_before, q, scale, highest = lattice.query_moves[i - 1], lattice.query_moves[i], scales[i], 0.0
        start = carried if comparison.local or i == 1 else 0.0
        _clear(row)
        _fill_odds(comparison, template, lattice, i)
        for column in range(1, Lt + 1):
            j, k = index(column), index(column - 1)
            if not lattice.closed[i, j]:
                diagonal, above, left, cell = before[k], before[j], row[k], row[j]
                entry = (
                    (carried if column == 1 else start)
                    + (diagonal[PAIR] * t[k, MM] + diagonal[TEMPLATE_DELETE] * t[k, DM]) * q_before[MM]
                    + (diagonal[QUERY_INSERT] * q_before[IM] + diagonal[QUERY_DELETE] * q_before[DM]) * t[k, MM]
                    + diagonal[TEMPLATE_INSERT] * q_before[MM] * t[k, IM]
                )
                cell[PAIR] = lattice.odds[j] * shift * scale * entry
                cell[TEMPLATE_DELETE] = left[PAIR] * t[k, MD] + left[TEMPLATE_DELETE] * t[k, DD]
                cell[QUERY_INSERT] = left[PAIR] * (q[MI] * t[k, MM]) + left[QUERY_INSERT] * (q[II] * t[k, MM])
                cell[QUERY_DELETE] = scale * (above[PAIR] * q_before[MD] + above[QUERY_DELETE] * q_before[DD])
                inserted = above[PAIR] * t[j, MI] + above[TEMPLATE_INSERT] * t[j, II]
                cell[TEMPLATE_INSERT] = scale * q_before[MM] * inserted
                highest = max(highest, cell[PAIR]) if column > 1 else 0.0
            lattice.posteriors[i, j] = row[j, PAIR]
        carried *= scale
        scales[i + 1] = 1 / (highest + 1) if i > 1 else 1.0


@inline
def _clear(row: np.ndarray) -> None:
    for j in range(len(row)):
        for state in range(STATES):
            row[j, state] = 0


@inline
def _lay_out(comparison: Comparison, template: HHModel, lattice: Lattice) -> None:
    for model, moves in ((comparison.query, lattice.query_moves), (template, lattice.template_moves)):
        for i in range(len(moves)):
            for kind in range(7):
                moves[i, kind] = math.exp2(model.transitions[i, kind])
    for a in range(20):
        null = null_probability(comparison, template, a)
        for j in range(len(lattice.odds)):
            lattice.columns[j // LANES, a, j % LANES] = template.emissions[min(j, length(template)), a] / null


@kernel
def _fill_odds(comparison: Comparison, template: HHModel, lattice: Lattice, i: int) -> None:
    query = comparison.query
    for block in range(len(lattice.columns)):
        simd.store(lattice.odds, block * LANES, lane_odds(query.emissions, i, lattice.columns, block * 20 * LANES))
    # As in HH-suite 3.3, two predictions count for nothing here, and neither does a first row or column.
    pairing = best_pairing(comparison, template)
    if comparison.structure_mode == 2 and pairing not in (NO_STRUCTURE, BOTH_PREDICTED) and i > 1:
        for j in range(2, length(template) + 1):
            ours, theirs = structure_codes(pairing, query, i, template, j)
            lattice.odds[j] *= polynomial_pow2(comparison.structure_bits[pairing, ours, theirs])


@inline
def _total(local: bool, lattice: Lattice) -> float:
    pairs, scales = lattice.posteriors, lattice.scales
    Lq, Lt = pairs.shape[0] - 1, pairs.shape[1] - 1
    total = 1.0 if local else 0.0  # a local alignment may be empty
    for i in range(1, Lq + 1):
        if local or i == Lq:
            for j in range(1, Lt + 1):
                total += pairs[i, index(j)]
            total *= scales[i + 1]
        else:
            total += pairs[i, Lt] * scales[i + 1]  # HH-suite does not rescale the sum so far, and its figures show it
    return total


@kernel
def _backward(comparison: Comparison, template: HHModel, lattice: Lattice, total: float) -> None:
    Lq, Lt, t = length(comparison.query), length(template), lattice.template_moves
    shift, carried, share = 2.0**comparison.shift_bits, 1.0, 1 / total if total > 0 else 0.0
    _clear(lattice.rows[(Lq + 1) % 2])
    for i in range(Lq, 0, -1):
        after, row = lattice.rows[(i + 1) % 2], lattice.rows[i % 2]
        q, scale = lattice.query_moves[i], lattice.scales[i + 1]
        carried *= scale
        end = carried if comparison.local or i == Lq else 0.0
        _clear(row)
        _fill_odds(comparison, template, lattice, min(i + 1, Lq))
        if not lattice.closed[i, Lt]:
            row[Lt, PAIR] = carried
        for column in range(Lt - 1, 0, -1):
            j, k = index(column), index(column + 1)
            if not lattice.closed[i, j]:
                below, right, cell = after[j], row[k], row[j]
                onward = after[k, PAIR] * lattice.odds[k] * (shift * scale)
                deleted, inserted = below[QUERY_DELETE] * scale, below[TEMPLATE_INSERT] * scale
                cell[PAIR] = (
                    end
                    + (onward * t[j, MM] + inserted * t[j, MI]) * q[MM]
                    + deleted * q[MD]
                    + right[TEMPLATE_DELETE] * t[j, MD]
                    + right[QUERY_INSERT] * (q[MI] * t[j, MM])
                )
                cell[TEMPLATE_DELETE] = onward * q[MM] * t[j, DM] + right[TEMPLATE_DELETE] * t[j, DD]
                cell[QUERY_INSERT] = onward * q[IM] * t[j, MM] + right[QUERY_INSERT] * (q[II] * t[j, MM])
                cell[QUERY_DELETE] = onward * q[DM] * t[j, MM] + deleted * q[DD]
                cell[TEMPLATE_INSERT] = (onward * t[j, IM] + inserted * t[j, II]) * q[MM]
        for column in range(1, Lt + 1):
            j = index(column)
            lattice.posteriors[i, j] = f32(lattice.posteriors[i, j] * (row[j, PAIR] * share))
