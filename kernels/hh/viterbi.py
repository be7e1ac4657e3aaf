"""Finds the best path through two profiles, for 16 templates at once: one in each lane.

The outer loop goes along the templates and the inner one along the query. A cell does not look back at its three
neighbours. It works out the five ways that lead on from it, while its own states are still in registers:

    (i, j) --> (i, j + 1)        TEMPLATE_DELETE and QUERY_INSERT, which wait in `cells`
      |    \\
      |     -> (i + 1, j + 1)    the best way into PAIR, which waits there too
      v
    (i + 1, j)                   QUERY_DELETE and TEMPLATE_INSERT, which stay in registers

So three vectors are kept for each row, not five, and all transitions are those of row i and column j. Each sum is
made in HH-suite's order, so the scores are the same to the last bit. Each cell leaves a byte for the traceback:

    bits 0-2   the state from which the best way leads into PAIR, or START
    bit s + 1  for each gap state s: whether the best way into it is from PAIR, and not from s itself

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
from hmmer_mpi.kernels.runtime.jit import Row, Vector, f32, index, inline, kernel

CELL = 3 * LANES
NEVER = -FLOAT_MAX
_COLUMNS_AHEAD = 2  # The CPU does not foresee reads that go on at 32 places at once.

# The vectors of a template column. Its 20 amino acids come first.
_MOVES, _NULL, _STRUCTURE = 20, 27, 47
_EMISSION_FLOATS, _COLUMN_FLOATS = 20 * LANES, (_STRUCTURE + STRUCTURE_CODES) * LANES


class ViterbiScratch(NamedTuple):
    """Holds scratch space for n templates of up to Lt columns."""

    cells: np.ndarray  # float32 ((Lq + 1) * CELL,)
    pair_bits: np.ndarray  # float32 ((Lq + 1) * LANES,): what each pair of a column scores, and then its PAIR state
    penalties: np.ndarray  # float32 ((Lq + 1) * LANES,)
    closed: np.ndarray  # uint8 ((Lq + 1) * LANES,): one column of `TemplateGroup.closed`
    trace: np.ndarray  # uint8 ((Lt + 1) * (Lq + 1) * n + LANES,)
    steps: Steps  # Lq + Lt of them
    step_bits: np.ndarray  # float32 (2, Lq + Lt)


class TemplateGroup(NamedTuple):
    templates: HHModels
    members: np.ndarray  # int64 (n,): up to LANES of them
    closed: np.ndarray  # uint8 ((Lq + 1) * (Lt + 1) * n + LANES,): 1 in the cells that no path may use, or empty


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
    _gather_column(comparison, group, 0, False, column)
    _leave_edge(comparison, column, space.cells)

    for j in range(1, Lt + 1):
        _gather_column(comparison, group, j, with_structure, column)
        _score_column(comparison, column, with_structure, space.pair_bits)
        if len(group.closed):
            _set_penalties(group.closed[j * n :], (Lt + 1) * n, Lq, space)
        peak = _advance(comparison, column, j, group, space)
        simd.store(peaks, 0, peak)
        has_rows = False
        for lane in range(n):
            if j <= lengths[lane] and peaks[lane] >= best[lane]:
                if comparison.local or j == lengths[lane]:
                    if not has_rows:
                        simd.store(peak_rows, 0, _first_rows(space.pair_bits, Lq, peak))
                        has_rows = True
                    _note_end(peaks[lane], int(peak_rows[lane]), j, lane, best, ends)
                else:
                    _note_end(space.pair_bits[Lq * LANES + lane], Lq, j, lane, best, ends)


@inline
def _set_penalties(closed: np.ndarray, stride: int, Lq: int, space: ViterbiScratch) -> None:
    """Sets the penalties of one column. Spare lanes get those of the next cell, to no effect.

    The flags are first brought together, since only a long plain loop is compiled to vectors.
    """
    words = simd.array_at(space.closed, 0, np.uint64, (Lq + 1, 2))
    for i in range(Lq + 1):
        flags = simd.array_at(closed, i * stride, np.uint64, (2,))
        words[index(i), 0], words[index(i), 1] = flags[0], flags[1]
    for at in range((Lq + 1) * LANES):
        space.penalties[index(at)] = NEVER if space.closed[index(at)] else f32(0)


@inline
def _gather_column(
    comparison: Comparison, group: TemplateGroup, j: int, with_structure: bool, column: np.ndarray
) -> None:
    """Puts column j of each template into its lane. A template that has ended repeats its last column, to no effect."""
    for lane in range(len(group.members)):
        template = model_at(group.templates, group.members[lane])
        row = index(min(j, length(template)))
        simd.prefetch(template.emissions, 20 * (j + _COLUMNS_AHEAD))
        simd.prefetch(template.emissions, 20 * (j + _COLUMNS_AHEAD) + 10)
        simd.prefetch(template.transitions, 7 * (j + _COLUMNS_AHEAD))
        for a in range(20):
            column[index(a * LANES + lane)] = template.emissions[row, a]
        for kind in range(7):
            column[index((_MOVES + kind) * LANES + lane)] = template.transitions[row, kind]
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
def _leave_edge(comparison: Comparison, column: np.ndarray, cells: np.ndarray) -> None:
    """Fills `cells` with the ways from column 0, where only PAIR has a score, into column 1."""
    q, t, floor = comparison.query.transitions, _moves(column), _floor(comparison)
    entry = simd.splat(NEVER)
    for i in range(length(comparison.query) + 1):
        simd.store(cells, i * CELL, entry)
        ways = _ways_on(_at_edge(-i * f32(comparison.query_end_gap_bits)), q[index(i)], t, floor)
        entry = ways[0]
        simd.store(cells, i * CELL + LANES, ways[1])
        simd.store(cells, i * CELL + 2 * LANES, ways[2])


@kernel
def _advance(comparison: Comparison, column: np.ndarray, j: int, group: TemplateGroup, space: ViterbiScratch) -> Vector:
    """Turns the ways into column j into the ways out of it. Returns the highest PAIR scores."""
    cells, q, Lq, n = space.cells, comparison.query.transitions, length(comparison.query), len(group.members)
    t, floor, peak, is_masked = _moves(column), _floor(comparison), simd.splat(NEVER), len(group.closed) > 0
    edge = _at_edge(-j * f32(comparison.template_end_gap_bits))
    entry, _, _, q_delete, t_insert, _ = _ways_on(edge, q[0], t, floor)
    for i in range(1, Lq + 1):
        pair = _vector(cells, 3 * i) + _vector(space.pair_bits, i)
        t_delete, q_insert = _vector(cells, 3 * i + 1), _vector(cells, 3 * i + 2)
        if is_masked:
            penalty = _vector(space.penalties, i)
            pair, t_delete, q_insert = pair + penalty, t_delete + penalty, q_insert + penalty
            q_delete, t_insert = q_delete + penalty, t_insert + penalty
        simd.store(cells, i * CELL, entry)
        states = pair, t_delete, q_insert, q_delete, t_insert
        entry, t_delete, q_insert, q_delete, t_insert, code = _ways_on(states, q[index(i)], t, floor)
        simd.store(cells, i * CELL + LANES, t_delete)
        simd.store(cells, i * CELL + 2 * LANES, q_insert)
        simd.store(space.pair_bits, i * LANES, pair)
        simd.store_bytes(space.trace, (j * (Lq + 1) + i) * n, code)
        peak = simd.maximum(pair, peak)
    return peak


@inline
def _ways_on(states: Row, q: np.ndarray, t: Row, floor: Vector) -> Row:
    """Returns the best way from a cell's five states into each of the five, and then its traceback code.

    `q` and `t` are the transitions of the cell's row and column.
    """
    pair, t_delete, q_insert, q_delete, t_insert = states
    q_mm = simd.splat(q[MM])
    pair_on, insert_on = pair + q_mm, t_insert + q_mm
    entry, code = _best_of(floor, _code(START), pair_on + t[MM], PAIR)
    entry, code = _best_of(entry, code, t_delete + q_mm + t[DM], TEMPLATE_DELETE)
    entry, code = _best_of(entry, code, q_insert + simd.splat(q[IM]) + t[MM], QUERY_INSERT)
    entry, code = _best_of(entry, code, q_delete + simd.splat(q[DM]) + t[MM], QUERY_DELETE)
    entry, code = _best_of(entry, code, insert_on + t[IM], TEMPLATE_INSERT)
    t_delete, code = _gap(pair + t[MD], t_delete + t[DD], code, TEMPLATE_DELETE)
    q_insert, code = _gap(pair + simd.splat(q[MI]) + t[MM], q_insert + simd.splat(q[II]) + t[MM], code, QUERY_INSERT)
    q_delete, code = _gap(pair + simd.splat(q[MD]), q_delete + simd.splat(q[DD]), code, QUERY_DELETE)
    t_insert, code = _gap(pair_on + t[MI], insert_on + t[II], code, TEMPLATE_INSERT)
    return entry, t_delete, q_insert, q_delete, t_insert, code


@inline
def _at_edge(pair_bits: float) -> Row:
    """Returns the states of a cell in row 0 or column 0."""
    never = simd.splat(NEVER)
    return simd.splat(f32(pair_bits)), never, never, never, never


@inline
def _floor(comparison: Comparison) -> Vector:
    """Returns the score with which a path may start anywhere."""
    return simd.splat(f32(0) if comparison.local else NEVER)


@inline
def _moves(column: np.ndarray) -> Row:
    """Returns the seven transitions of a template column."""
    return simd.row_add(simd.row_of(simd.splat(f32(0)), 7), column, _MOVES * LANES)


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
def _first_rows(pairs: np.ndarray, Lq: int, peak: Vector) -> Vector:
    """Returns the lowest i at which each lane has its peak."""
    rows = _code(1)
    for i in range(Lq, 0, -1):
        rows = simd.where_greater(peak, _vector(pairs, i), rows, _code(i))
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
        i, j = i - MOVES_IN_QUERY[state], j - MOVES_IN_TEMPLATE[state]
        code = space.trace[(j * (Lq + 1) + i) * n + lane]
        if i < 1 or j < 1:
            steps.states[first], state = PAIR, START
        elif state == PAIR:
            state = code & 7
        elif code & (2 << state):
            state = PAIR
    return last_steps(steps, first)
