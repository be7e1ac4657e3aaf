"""Finds the best path through two profiles, for 16 templates at once: one in each lane.

The outer loop goes along the templates and the inner one along the query, so that one column of five states is all
that is kept. Each cell leaves a byte for the traceback:

    bits 0-2   the state before PAIR, or START
    bit s + 1  for each gap state s: whether it came from PAIR, and not from itself

With n templates a cell takes n bytes. All 16 are stored, and the next cell overwrites the spare ones.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.kernels.hh.math import FLOAT_MAX
from hmmer_mpi.kernels.hh.pairs import (
    BOTH_PREDICTED,
    LANES,
    MOVES_IN_QUERY,
    MOVES_IN_TEMPLATE,
    NO_STRUCTURE,
    PAIR,
    PREDICTED,
    QUERY_DELETE,
    QUERY_INSERT,
    START,
    STRUCTURE_CODES,
    TEMPLATE_DELETE,
    TEMPLATE_INSERT,
    Comparison,
    HHModels,
    Steps,
    best_pairing,
    lane_odds,
    last_steps,
    length,
    mark_cells_near,
    model_at,
    null_probability,
    score_steps,
    summarize_steps,
    viterbi_pairing,
)
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel

CELL = 5 * LANES
NEVER = -FLOAT_MAX

# The vectors of a template column. Its transitions are those of column j - 1, then those of column j.
_BEFORE, _HERE, _NULL, _STRUCTURE = 20, 27, 34, 54
_EMISSION_FLOATS, _COLUMN_FLOATS = 20 * LANES, (_STRUCTURE + STRUCTURE_CODES) * LANES


class ViterbiScratch(NamedTuple):
    """Holds scratch space for n templates of up to Lt columns."""

    cells: np.ndarray  # float32 ((Lq + 1) * CELL,)
    pair_bits: np.ndarray  # float32 ((Lq + 1) * LANES,)
    penalties: np.ndarray  # the same
    trace: np.ndarray  # uint8 ((Lt + 1) * (Lq + 1) * n + LANES,)
    steps: Steps  # Lq + Lt of them
    step_bits: np.ndarray  # float32 (2, Lq + Lt)


class TemplateGroup(NamedTuple):
    templates: HHModels
    members: np.ndarray  # int64 (n,): up to LANES of them
    closed: np.ndarray  # uint8 ((Lq + 1) * (Lt + 1) * n + LANES,): the cells that no path may use, or empty


@kernel
def close_near_paths(
    closed: np.ndarray, lanes: np.ndarray, hits: np.ndarray, states: np.ndarray, reach: int, space: Steps
) -> None:
    """In uint8 (Lq + 1, Lt + 1, n), closes the cells near the path of each hit, in that hit's lane."""
    for row in range(len(hits)):
        hit = hits[row]
        i, j, count = hit.query_start - 1, hit.template_start - 1, hit.step_count
        for step in range(count):
            state = states[hit.first_step + step]
            i, j = i + MOVES_IN_QUERY[state], j + MOVES_IN_TEMPLATE[state]
            space.i[step], space.j[step] = i, j
        path = Steps(space.i[:count], space.j[:count], space.states[:count])
        # As in HH-suite, the first pair of a path closes nothing, unless it is the only one.
        mark_cells_near(closed[:, :, lanes[row]], last_steps(path, min(count - 1, 1)), reach, 1)


@kernel
def align_group(
    comparison: Comparison, group: TemplateGroup, space: ViterbiScratch, hits: np.ndarray, states: np.ndarray
) -> int:
    """Describes each member's best path in a row of `hits`, and appends its states. Returns how many they are.

    A member with no open cell gets a path without steps.
    """
    best, ends = simd.scratch(np.float32, LANES), simd.scratch(np.int64, 32)
    _fill(comparison, group, space, best, ends)
    used = 0
    for lane in range(len(group.members)):
        template, hit = model_at(group.templates, group.members[lane]), hits[lane]
        steps = _trace_back(space, length(comparison.query), len(group.members), lane, ends)
        count = len(steps.states)
        score_steps(comparison, template, viterbi_pairing(comparison, template), steps, space.step_bits)
        bonus, structure = summarize_steps(comparison, space.step_bits, count)
        hit.score_bits = (best[lane] - structure if comparison.structure_mode == 2 else best[lane]) + bonus
        hit.structure_bits, hit.has_structure = structure, best_pairing(comparison, template) != NO_STRUCTURE
        hit.length, hit.neff = length(template), group.templates.neff[group.members[lane]]
        hit.query_start, hit.template_start = (steps.i[0], steps.j[0]) if count else (np.int32(0), np.int32(0))
        hit.first_step, hit.step_count = used, count
        for step in range(count):
            states[used + step] = steps.states[step]
        used += count
    return used


@kernel
def _fill(
    comparison: Comparison, group: TemplateGroup, space: ViterbiScratch, best: np.ndarray, ends: np.ndarray
) -> None:
    """Runs the recurrence, and leaves each lane's best score in `best`.

    Its i and j go to ends[lane] and ends[LANES + lane].
    """
    Lq, n = length(comparison.query), len(group.members)
    column, peaks = simd.scratch(np.float32, _COLUMN_FLOATS), simd.scratch(np.float32, LANES)
    lengths, peak_rows = simd.scratch(np.int64, LANES), simd.scratch(np.float32, LANES)
    Lt, with_structure = 0, False
    for at in range(_COLUMN_FLOATS):
        column[at] = 1 if _NULL * LANES <= at < _STRUCTURE * LANES else 0
    for lane in range(n):
        template = model_at(group.templates, group.members[lane])
        Lt, lengths[lane] = max(Lt, length(template)), length(template)
        best[lane], ends[lane], ends[LANES + lane] = NEVER, 0, 0
        with_structure |= comparison.structure_mode == 2 and viterbi_pairing(comparison, template) != NO_STRUCTURE
        for a in range(20):
            column[(_NULL + a) * LANES + lane] = null_probability(comparison, template, a)
    for i in range(Lq + 1):
        _set_edge(space.cells, i, -i * f32(comparison.query_end_gap_bits))
        simd.store(space.penalties, i * LANES, simd.splat(f32(0)))

    for j in range(1, Lt + 1):
        _gather_column(comparison, group, j, with_structure, column)
        _score_column(comparison, column, with_structure, space.pair_bits)
        if len(group.closed):
            _set_penalties(group.closed[j * n :], (Lt + 1) * n, Lq, space.penalties)
        peak = _advance(comparison, column, j, group, space)
        simd.store(peaks, 0, peak)
        has_rows = False
        for lane in range(n):
            if j <= lengths[lane] and peaks[lane] >= best[lane]:
                if comparison.local or j == lengths[lane]:
                    if not has_rows:
                        simd.store(peak_rows, 0, _first_rows(space.cells, Lq, peak))
                        has_rows = True
                    _note_end(peaks[lane], int(peak_rows[lane]), j, lane, best, ends)
                else:
                    _note_end(space.cells[Lq * CELL + lane], Lq, j, lane, best, ends)


@inline
def _set_penalties(closed: np.ndarray, stride: int, Lq: int, penalties: np.ndarray) -> None:
    """Sets the penalties of one column. Spare lanes get those of the next cell, to no effect."""
    lanes = simd.scratch(np.float32, LANES)  # which no other array overlaps, so that the loop becomes a vector
    for i in range(1, Lq + 1):
        for lane in range(LANES):
            lanes[lane] = NEVER if closed[index(i * stride + lane)] else f32(0)
        simd.store(penalties, i * LANES, simd.load(lanes, 0))


@inline
def _set_edge(cells: np.ndarray, i: int, pair_bits: float) -> None:
    simd.store(cells, i * CELL, simd.splat(f32(pair_bits)))
    for state in range(1, 5):
        simd.store(cells, i * CELL + state * LANES, simd.splat(NEVER))


@inline
def _gather_column(
    comparison: Comparison, group: TemplateGroup, j: int, with_structure: bool, column: np.ndarray
) -> None:
    """Puts column j of each template into its lane. A template that has ended repeats its last column, to no effect."""
    for lane in range(len(group.members)):
        template = model_at(group.templates, group.members[lane])
        row = index(min(j, length(template)))
        for a in range(20):
            column[index(a * LANES + lane)] = template.emissions[row, a]
        for kind in range(7):
            column[index((_BEFORE + kind) * LANES + lane)] = template.transitions[row - index(1), kind]
            column[index((_HERE + kind) * LANES + lane)] = template.transitions[row, kind]
        if with_structure and viterbi_pairing(comparison, template) != NO_STRUCTURE:
            for code in range(STRUCTURE_CODES):
                bits = comparison.structure_bits[BOTH_PREDICTED, code, template.structure[row, PREDICTED]]
                column[(_STRUCTURE + code) * LANES + lane] = bits


@kernel
def _score_column(comparison: Comparison, column: np.ndarray, with_structure: bool, pair_bits: np.ndarray) -> None:
    query, shift = comparison.query, simd.splat(f32(comparison.shift_bits))
    odds = simd.scratch(np.float32, _EMISSION_FLOATS)  # no store can change a copy of its own, so it stays in registers
    for a in range(20):
        simd.store(odds, a * LANES, _vector(column, a) / _vector(column, _NULL + a))
    for i in range(1, length(query) + 1):
        simd.store(pair_bits, i * LANES, lane_odds(query.emissions, i, odds, 0))
    for i in range(1, length(query) + 1):  # a loop of its own, so that the CPU has several logarithms under way
        bits = _log2(_vector(pair_bits, i))
        if with_structure:
            bits += simd.load(column, (_STRUCTURE + query.structure[index(i), PREDICTED]) * LANES)
        simd.store(pair_bits, i * LANES, bits + shift)


@inline
def _log2(x: Vector) -> Vector:
    """Returns log2 by the polynomial that HH-suite uses here, whose errors show in the scores."""
    m, exponent = simd.split_floats(x)
    slope = simd.splat(f32(-0.107254423828329604454)) * m + simd.splat(f32(0.688243882994381274313))
    slope = (slope * m + simd.splat(f32(-1.75647175389045657003))) * m + simd.splat(f32(2.61761038894603480148))
    return slope * (m - simd.splat(f32(1))) + exponent


@kernel
def _advance(comparison: Comparison, column: np.ndarray, j: int, group: TemplateGroup, space: ViterbiScratch) -> Vector:
    """Turns the cells of column j - 1 into those of column j. Returns the highest PAIR scores."""
    cells, q, Lq, n = space.cells, comparison.query.transitions, length(comparison.query), len(group.members)
    floor, never = simd.splat(f32(0) if comparison.local else NEVER), simd.splat(NEVER)
    t_mm, is_masked = _vector(column, _BEFORE + MM), len(group.closed) > 0
    t_md, t_dm, t_dd = _vector(column, _BEFORE + MD), _vector(column, _BEFORE + DM), _vector(column, _BEFORE + DD)
    t_im, t_mi, t_ii = _vector(column, _BEFORE + IM), _vector(column, _HERE + MI), _vector(column, _HERE + II)
    end_gap = f32(comparison.template_end_gap_bits)
    # The way into PAIR at the next i, which is worked out from a cell of column j - 1 before that is overwritten.
    entry, origin = _best_of(floor, _code(START), simd.splat(f32(-(j - 1) * end_gap) + q[0, MM]) + t_mm, PAIR)
    above, above_delete, above_insert, peak = simd.splat(f32(-j * end_gap)), never, never, never
    for row in range(1, Lq + 1):
        at, previous, here = row * CELL, q[index(row - 1)], q[index(row)]
        left, left_delete, left_insert = (
            _vector(cells, 5 * row),
            _vector(cells, 5 * row + 1),
            _vector(cells, 5 * row + 2),
        )
        pair, code = entry + _vector(space.pair_bits, row), origin

        q_mm = simd.splat(here[MM])
        entry, origin = _best_of(floor, _code(START), left + q_mm + t_mm, PAIR)
        entry, origin = _best_of(entry, origin, left_delete + q_mm + t_dm, TEMPLATE_DELETE)
        entry, origin = _best_of(entry, origin, left_insert + simd.splat(here[IM]) + t_mm, QUERY_INSERT)
        entry, origin = _best_of(entry, origin, _vector(cells, 5 * row + 3) + simd.splat(here[DM]) + t_mm, QUERY_DELETE)
        way = _vector(cells, 5 * row + 4) + q_mm + t_im
        entry, origin = _best_of(entry, origin, way, TEMPLATE_INSERT)

        opened, extended = left + t_md, left_delete + t_dd
        left_delete, code = _gap(opened, extended, code, TEMPLATE_DELETE)
        opened, extended = left + simd.splat(here[MI]) + t_mm, left_insert + simd.splat(here[II]) + t_mm
        left_insert, code = _gap(opened, extended, code, QUERY_INSERT)
        opened, extended = above + simd.splat(previous[MD]), above_delete + simd.splat(previous[DD])
        above_delete, code = _gap(opened, extended, code, QUERY_DELETE)
        q_mm = simd.splat(previous[MM])
        opened, extended = above + q_mm + t_mi, above_insert + q_mm + t_ii
        above_insert, code = _gap(opened, extended, code, TEMPLATE_INSERT)

        if is_masked:
            penalty = _vector(space.penalties, row)
            pair, left_delete, left_insert = pair + penalty, left_delete + penalty, left_insert + penalty
            above_delete, above_insert = above_delete + penalty, above_insert + penalty
        simd.store(cells, at, pair)
        simd.store(cells, at + LANES, left_delete)
        simd.store(cells, at + 2 * LANES, left_insert)
        simd.store(cells, at + 3 * LANES, above_delete)
        simd.store(cells, at + 4 * LANES, above_insert)
        simd.store_bytes(space.trace, (j * (Lq + 1) + row) * n, code)
        above, peak = pair, simd.maximum(pair, peak)
    return peak


@inline
def _vector(array: np.ndarray, number: int) -> Vector:
    return simd.load(array, number * LANES)


@inline
def _code(value: int) -> Vector:
    """Returns a traceback code in every lane.

    Codes are floats, since LLVM would narrow integers, and pay for packing the result of every comparison.
    """
    return simd.splat(f32(value))


@inline
def _best_of(best: Vector, origin: Vector, way: Vector, state: int) -> tuple[Vector, Vector]:
    return simd.maximum(way, best), simd.where_greater(way, best, _code(state), origin)


@inline
def _gap(opened: Vector, extended: Vector, code: Vector, state: int) -> tuple[Vector, Vector]:
    return simd.maximum(opened, extended), code + simd.where_greater(opened, extended, _code(2 << state), _code(0))


@inline
def _first_rows(cells: np.ndarray, Lq: int, peak: Vector) -> Vector:
    """Returns the lowest i at which each lane has its peak."""
    rows = _code(1)
    for i in range(Lq, 0, -1):
        rows = simd.where_greater(peak, _vector(cells, 5 * i), rows, _code(i))
    return rows


@inline
def _note_end(score: float, i: int, j: int, lane: int, best: np.ndarray, ends: np.ndarray) -> None:
    """Updates a lane's best end. Of equal ends, the one with the lowest i wins, and then the one with the lowest j."""
    if score > best[lane] or (score == best[lane] and i < ends[lane]):
        best[lane], ends[lane], ends[LANES + lane] = score, i, j


@inline
def _trace_back(space: ViterbiScratch, Lq: int, n: int, lane: int, ends: np.ndarray) -> Steps:
    steps, i, j = space.steps, ends[lane], ends[LANES + lane]
    first, state = len(steps.states), PAIR if i else START
    while state != START:
        first -= 1
        steps.i[first], steps.j[first], steps.states[first] = i, j, state
        code = space.trace[(j * (Lq + 1) + i) * n + lane]
        i, j = i - MOVES_IN_QUERY[state], j - MOVES_IN_TEMPLATE[state]
        if i < 1 or j < 1:
            steps.states[first], state = PAIR, START
        elif state == PAIR:
            state = code & 7
        elif code & (2 << state):
            state = PAIR
    return last_steps(steps, first)
