"""Runs Forward and Backward over two profiles, to find how likely each pair of columns is to be aligned.

Each row is scaled so that its largest value is near 1. A value in row i carries the factors scales[2..i] in
Forward, and scales[i + 1..Lq + 1] in Backward, so their product has them all, as the total has.

Three of a row's five states depend on the row before alone, and are computed in vectors. The two gaps that run along
the row follow cell by cell, so that each sum keeps its order. Only the stretch from a row's first open cell to its last
is visited, and all else is 0.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.kernels.hh.codes import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.kernels.hh.comparing.pairs import (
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
    half_odds,
    length,
    null_probability,
    structure_codes,
)
from hmmer_mpi.kernels.hh.math import polynomial_pow2
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import aligned
from hmmer_mpi.kernels.runtime.jit import Row, Vector, f32, index, inline, kernel

STATES = 6  # the slot of START stays empty
_DOUBLES = LANES // 2

_ODDS, _IS_OPEN = range(2)  # the rows of `Lattice.work`


class Lattice(NamedTuple):
    """Holds the matrices for one pair of profiles. W leaves room for a vector beyond the last column."""

    closed: np.ndarray  # uint8 (Lq + 1, Lt + 1): the cells that no path may use
    posteriors: np.ndarray  # float32 (Lq + 1, Lt + 1)
    stretches: np.ndarray  # int64 (Lq + 1, 2): each row's first open column, and the one after its last
    rows: np.ndarray  # float64 (2, STATES, W), or (Lq + 1, ...) to keep all of Forward
    scales: np.ndarray  # float64 (Lq + 2,)
    query_moves: np.ndarray  # float64 (Lq + 1, 7): the transitions as probabilities
    template_moves: np.ndarray  # float64 (7, W)
    columns: np.ndarray  # float32 (W / LANES, 20, LANES): the template over the null model
    odds: np.ndarray  # float32 (W,)
    work: np.ndarray  # float64 (2, W)

    @classmethod
    def of(cls, Lq: int, Lt: int, kept_rows: int = 2) -> Self:
        """Returns a lattice in which all cells are open."""
        width = (Lt // LANES + 2) * LANES
        return cls(
            np.zeros((Lq + 1, Lt + 1), np.uint8),
            np.zeros((Lq + 1, Lt + 1), np.float32),
            np.empty((Lq + 1, 2), np.int64),
            np.empty((kept_rows, STATES, width)),
            np.empty(Lq + 2),
            np.empty((Lq + 1, 7)),
            np.zeros((7, width)),
            aligned((width // LANES, 20, LANES), np.float32),
            np.zeros(width, np.float32),
            np.zeros((2, width)),
        )


@inline
def cut_to(lattice: Lattice, Lt: int) -> Lattice:
    """Returns a lattice for a shorter template, in the same memory."""
    _, _, stretches, rows, scales, query_moves, template_moves, columns, odds, work = lattice
    closed = simd.array_at(lattice.closed, 0, np.uint8, (len(stretches), Lt + 1))
    posteriors = simd.array_at(lattice.posteriors, 0, np.float32, (len(stretches), Lt + 1))
    return Lattice(closed, posteriors, stretches, rows, scales, query_moves, template_moves, columns, odds, work)


@kernel
def decode(comparison: Comparison, template: HHModel, lattice: Lattice) -> None:
    """Fills `lattice.posteriors`."""
    forward(comparison, template, lattice)
    _backward(comparison, template, lattice, _total(comparison.local, lattice))


@kernel
def forward(comparison: Comparison, template: HHModel, lattice: Lattice) -> None:
    """Fills `stretches`, `rows` and `scales`, and leaves the values of PAIR in `posteriors`."""
    _lay_out(comparison, template, lattice)
    Lq, Lt, t, scales = length(comparison.query), length(template), lattice.template_moves, lattice.scales
    shift, carried, work = _all(2.0**comparison.shift_bits), 1.0, lattice.work
    scales[1] = 1.0
    _clear(lattice.rows[0], Lt)
    for i in range(1, Lq + 1):
        before, row = lattice.rows[(i - 1) % len(lattice.rows)], lattice.rows[i % len(lattice.rows)]
        q_before, q, scale = lattice.query_moves[i - 1], lattice.query_moves[i], _all(scales[i])
        q_mm, q_im, q_dm = _all(q_before[MM]), _all(q_before[IM]), _all(q_before[DM])
        q_md, q_dd, q_mi, q_ii = _all(q_before[MD]), _all(q_before[DD]), _all(q[MI]), _all(q[II])
        first, stop = lattice.stretches[i, 0], lattice.stretches[i, 1]
        start = _all(carried if comparison.local or i == 1 else 0.0)
        _clear(row, Lt)
        _prepare_row(comparison, template, lattice, i, i, 0)
        pair, peaks, gaps = _all(0.0), _all(0.0), (0.0, 0.0)
        for j in range(first, stop, _DOUBLES):
            t_mm, is_open = _at(t, MM, j - 1), _at(work, _IS_OPEN, j)
            entry = (
                (simd.shift_up(start, 1, _all(carried)) if j == 1 else start)
                + (_at(before, PAIR, j - 1) * t_mm + _at(before, TEMPLATE_DELETE, j - 1) * _at(t, DM, j - 1)) * q_mm
                + (_at(before, QUERY_INSERT, j - 1) * q_im + _at(before, QUERY_DELETE, j - 1) * q_dm) * t_mm
                + _at(before, TEMPLATE_INSERT, j - 1) * q_mm * _at(t, IM, j - 1)
            )
            deleted = _at(before, PAIR, j) * q_md + _at(before, QUERY_DELETE, j) * q_dd
            inserted = _at(before, PAIR, j) * _at(t, MI, j) + _at(before, TEMPLATE_INSERT, j) * _at(t, II, j)
            earlier, pair = pair, _put(row, PAIR, j, _at(work, _ODDS, j) * shift * scale * entry, is_open)
            _put(row, QUERY_DELETE, j, scale * deleted, is_open)
            _put(row, TEMPLATE_INSERT, j, scale * q_mm * inserted, is_open)
            left = simd.shift_up(pair, 1, earlier)
            _put(row, TEMPLATE_DELETE, j, left * _at(t, MD, j - 1), is_open)
            _put(row, QUERY_INSERT, j, left * (q_mi * t_mm), is_open)
            gaps = _extend_gaps(row, j, 1, (_at(t, DD, j - 1), q_ii * t_mm), is_open, gaps)
            peaks = simd.maximum(simd.shift_down(pair, 1, _all(0.0)) if j == 1 else pair, peaks)  # as in HH-suite
        pairs, kept = row[PAIR], lattice.posteriors[i]
        for j in range(Lt + 1):
            kept[index(j)] = pairs[index(j)]
        carried *= scales[i]
        scales[i + 1] = 1 / (simd.highest(peaks) + 1) if i > 1 else 1.0


@inline
def _all(value: float) -> Vector:
    return simd.splat_register(value)


@inline
def _at(rows: np.ndarray, row: int, j: int) -> Vector:
    return simd.load_register(rows, row * rows.shape[1] + j)


@inline
def _put(rows: np.ndarray, row: int, j: int, values: Vector, is_open: Vector) -> Vector:
    """Stores values from column j on, with 0 in the cells that are closed, and returns what it has stored."""
    values = simd.where_greater(is_open, _all(0.0), values, _all(0.0))
    simd.store(rows, row * rows.shape[1] + j, values)
    return values


@inline
def _extend_gaps(
    row: np.ndarray, j: int, step: int, shares: Row, is_open: Vector, gaps: tuple[float, float]
) -> tuple[float, float]:
    """Completes the two gaps along a row, for one vector of cells from j on, in the direction of `step`.

    Each cell holds what opens there, and gets its share of the cell before. `gaps` are the values of the last one.
    """
    deleted, inserted = gaps
    deletes, inserts = row[TEMPLATE_DELETE][j:], row[QUERY_INSERT][j:]
    going_on = simd.array_at(simd.scratch(np.float64, LANES), 0, np.float64, (2, _DOUBLES))
    _put(going_on, 0, 0, shares[0], is_open)
    _put(going_on, 1, 0, shares[1], is_open)
    for count in range(_DOUBLES):
        n = index(count if step > 0 else _DOUBLES - 1 - count)
        deletes[n] = deleted = deletes[n] + deleted * going_on[0, n]
        inserts[n] = inserted = inserts[n] + inserted * going_on[1, n]
    return deleted, inserted


@inline
def _clear(row: np.ndarray, Lt: int) -> None:
    for j in range(0, Lt + _DOUBLES + 1, _DOUBLES):
        for state in range(PAIR, STATES):
            simd.store(row, state * row.shape[1] + j, _all(0.0))


@inline
def _lay_out(comparison: Comparison, template: HHModel, lattice: Lattice) -> None:
    Lt = length(template)
    for i in range(len(lattice.query_moves)):
        for kind in range(7):
            lattice.query_moves[i, kind] = math.exp2(comparison.query.transitions[i, kind])
        closed, first, stop = lattice.closed[i], 1, Lt + 1
        while first < stop and closed[index(first)]:
            first += 1
        while first < stop and closed[index(stop - 1)]:
            stop -= 1
        lattice.stretches[i, 0], lattice.stretches[i, 1] = first, stop
    for j in range(Lt + 1):
        for kind in range(7):
            lattice.template_moves[kind, j] = math.exp2(template.transitions[j, kind])
    for a in range(20):
        null = simd.splat_register(null_probability(comparison, template, a))
        for block in range(Lt // LANES + 1):
            column = lattice.columns[block, a]
            for lane in range(LANES):
                column[lane] = template.emissions[index(min(block * LANES + lane, Lt)), index(a)]
            simd.store(column, 0, simd.load_register(column, 0) / null)


@kernel
def _prepare_row(comparison: Comparison, template: HHModel, lattice: Lattice, i: int, partner: int, ahead: int) -> None:
    """Notes which cells of row i are open, and the odds of query column `partner` with the column `ahead` of each.

    The last `ahead` columns count as closed.
    """
    query, odds, work = comparison.query, lattice.odds, lattice.work
    first, stop = lattice.stretches[i, 0], min(lattice.stretches[i, 1], length(template) + 1 - ahead)
    emissions = query.emissions[partner]
    for block in range((first + ahead) // LANES, (stop + ahead - 1) // LANES + 1):
        columns = lattice.columns[index(block)]
        halves = half_odds(emissions, columns, 0), half_odds(emissions, columns, 2)
        simd.store(odds, block * LANES, halves[0] + halves[1])
    # As in HH-suite 3.3, two predictions count for nothing here, and neither does a first row or column.
    pairing = best_pairing(comparison, template)
    if comparison.structure_mode == 2 and pairing not in (NO_STRUCTURE, BOTH_PREDICTED) and partner > 1:
        for j in range(max(first + ahead, 2), stop + ahead):
            ours, theirs = structure_codes(pairing, query, partner, template, j)
            odds[j] *= polynomial_pow2(comparison.structure_bits[pairing, ours, theirs])
    closed, wide_odds, is_open = lattice.closed[i], work[_ODDS], work[_IS_OPEN]
    for j in range(first, stop):
        wide_odds[index(j)], is_open[index(j)] = odds[index(j + ahead)], closed[index(j)] == 0
    simd.store(is_open, stop, _all(0.0))


@inline
def _total(local: bool, lattice: Lattice) -> float:
    pairs, scales = lattice.posteriors, lattice.scales
    Lq, Lt = pairs.shape[0] - 1, pairs.shape[1] - 1
    total = 1.0 if local else 0.0  # a local alignment may be empty
    for i in range(1, Lq + 1):
        if local or i == Lq:
            for j in range(lattice.stretches[i, 0], lattice.stretches[i, 1]):
                total += pairs[i, index(j)]
            total *= scales[i + 1]
        else:
            total += pairs[i, Lt] * scales[i + 1]  # HH-suite does not rescale the sum so far, and its figures show it
    return total


@kernel
def _backward(comparison: Comparison, template: HHModel, lattice: Lattice, total: float) -> None:
    Lq, Lt, t, work = length(comparison.query), length(template), lattice.template_moves, lattice.work
    shift, carried, share = 2.0**comparison.shift_bits, 1.0, 1 / total if total > 0 else 0.0
    _clear(lattice.rows[(Lq + 1) % 2], Lt)
    for i in range(Lq, 0, -1):
        after, row, q = lattice.rows[(i + 1) % 2], lattice.rows[i % 2], lattice.query_moves[i]
        q_mm, q_mi, q_md, q_im, q_ii = _all(q[MM]), _all(q[MI]), _all(q[MD]), _all(q[IM]), _all(q[II])
        q_dm, q_dd = _all(q[DM]), _all(q[DD])
        scale, shifted_scale = _all(lattice.scales[i + 1]), _all(shift * lattice.scales[i + 1])
        carried *= lattice.scales[i + 1]
        end = _all(carried if comparison.local or i == Lq else 0.0)
        first, stop = lattice.stretches[i, 0], min(lattice.stretches[i, 1], Lt)
        _clear(row, Lt)
        _prepare_row(comparison, template, lattice, i, min(i + 1, Lq), 1)
        gaps = 0.0, 0.0
        for j in range(first + (stop - first - 1) // _DOUBLES * _DOUBLES, first - 1, -_DOUBLES):
            t_mm, is_open = _at(t, MM, j), _at(work, _IS_OPEN, j)
            onward = _at(after, PAIR, j + 1) * _at(work, _ODDS, j) * shifted_scale
            deleted, inserted = _at(after, QUERY_DELETE, j) * scale, _at(after, TEMPLATE_INSERT, j) * scale
            _put(row, PAIR, j, end + (onward * t_mm + inserted * _at(t, MI, j)) * q_mm + deleted * q_md, is_open)
            _put(row, TEMPLATE_DELETE, j, onward * q_mm * _at(t, DM, j), is_open)
            _put(row, QUERY_INSERT, j, onward * q_im * t_mm, is_open)
            _put(row, QUERY_DELETE, j, onward * q_dm * t_mm + deleted * q_dd, is_open)
            _put(row, TEMPLATE_INSERT, j, (onward * _at(t, IM, j) + inserted * _at(t, II, j)) * q_mm, is_open)
            gaps = _extend_gaps(row, j, -1, (_at(t, DD, j), q_ii * t_mm), is_open, gaps)
        for j in range(first, stop, _DOUBLES):
            pair = _at(row, PAIR, j) + _at(row, TEMPLATE_DELETE, j + 1) * _at(t, MD, j)
            _put(row, PAIR, j, pair + _at(row, QUERY_INSERT, j + 1) * (q_mi * _at(t, MM, j)), _at(work, _IS_OPEN, j))
        if not lattice.closed[i, Lt]:
            row[PAIR, Lt] = carried
        pairs, posteriors = row[PAIR], lattice.posteriors[i]
        for j in range(first, lattice.stretches[i, 1]):
            posteriors[index(j)] = f32(posteriors[index(j)] * (pairs[index(j)] * share))
