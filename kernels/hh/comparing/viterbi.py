"""Finds the best paths through a query and each of many templates.

Each lane of a vector works through templates of its own, column by column, and no lane waits for another:

    lane 0   aaaaaaaaaaaa|ffff|ggg|jj      When a template ends, its path is traced back, and the lane takes the next.
    lane 1   bbbbbbbb|bbbbbbbb|hhh|k       If the path scores well, the lane first takes the same template again,
    lane 2   cccccc|ddddd|eeeee|iii|       with the cells near its earlier paths closed.

The traceback is a ring with a slot for each column of the longest template. `viterbi_column.py` has the recurrence.
"""

from typing import Any, NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.comparing.closing import Closing, fill_option_bands, fill_path_band
from hmmer_mpi.kernels.hh.comparing.pairs import (
    BOTH_PREDICTED,
    LANES,
    MOVES_IN_QUERY,
    MOVES_IN_TEMPLATE,
    NO_STRUCTURE,
    PAIR,
    PREDICTED,
    START,
    STRUCTURE_CODES,
    Comparison,
    HHModel,
    HHModels,
    Steps,
    best_pairing,
    last_steps,
    length,
    model_at,
    null_probability,
    score_steps,
    summarize_steps,
    viterbi_pairing,
)
from hmmer_mpi.kernels.hh.comparing.viterbi_column import (
    EDGE,
    NEVER,
    NULL,
    STRUCTURE,
    Column,
    advance,
    first_rows,
    gather,
    leave_edge,
    score_pairs,
)
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel

_COLUMNS_AHEAD = 3  # The CPU does not foresee reads that go on at 32 places at once.

LANE = np.dtype(
    [
        ("template", np.int64),
        ("repeat", np.int64),  # 1 for the template's best path, 2 for the next, and 0 if the lane is idle
        ("length", np.int64),
        ("j", np.int64),
        ("band_count", np.int64),
        ("closed_cells", np.int64),  # in column j, counted once for each band
        ("best_bits", np.float32),  # of the best end so far, which lies at the next two
        ("best_i", np.int64),
        ("best_j", np.int64),
        ("with_structure", np.bool_),
    ],
    align=True,
)


class Repeats(NamedTuple):
    """Says when a template gets a further path."""

    most: int  # paths for one template
    min_bits: float  # a float32, which the last path must exceed
    reach: int  # how far the next keeps from it


class ViterbiScratch(NamedTuple):
    """Holds scratch space for n lanes, and templates of up to Lt columns."""

    lanes: np.ndarray  # LANE (n,), all 0
    column: Column  # with zeros in `vectors`, `ways` and `closed`
    trace: np.ndarray  # uint8 (Lt, (Lq + 1) * n + LANES)
    bands: np.ndarray  # int32 (n, Closing.band_count + Repeats.most - 1, 2, Lt + 1)
    steps: Steps  # Lq + Lt of them
    step_bits: np.ndarray  # float32 (2, Lq + Lt)


class Work(NamedTuple):
    templates: HHModels
    members: np.ndarray  # int64: those that are to be aligned, the longest first
    closing: Closing
    repeats: Repeats


@kernel
def align_templates(
    comparison: Comparison, work: Work, space: ViterbiScratch, hits: np.ndarray, states: np.ndarray
) -> tuple[int, int]:
    """Describes each path in a row of `hits`, and appends its states. Returns how many rows and states there are."""
    lanes, rows = space.lanes, simd.scratch(np.int64, LANES)  # where each lane stands in `work.templates`
    rows[:] = 0
    upcoming = slot = count = used = 0
    while True:
        is_busy = False
        for n in range(len(lanes)):
            lane = lanes[n]
            has_ended = lane.repeat and lane.j == lane.length
            if has_ended and _finish(comparison, work, space, n, slot, hits[count], states[used:]):
                hits[count].first_step = used
                count, used = count + 1, used + hits[count].step_count
            if not lane.repeat and upcoming < len(work.members):
                _take(comparison, work, space, n, work.members[upcoming])
                upcoming += 1
            is_busy |= lane.repeat > 0
        if not is_busy:
            return count, used
        slot = slot + 1 if slot + 1 < len(space.trace) else 0
        _next_column(comparison, work.templates, space, rows, space.trace[slot])


@kernel
def _take(comparison: Comparison, work: Work, space: ViterbiScratch, n: int, number: int) -> None:
    lane, template, vectors = space.lanes[n], model_at(work.templates, number), space.column.vectors
    lane.template, lane.length = number, length(template)
    lane.band_count = fill_option_bands(work.closing, length(comparison.query), lane.length, space.bands[n])
    lane.with_structure = comparison.structure_mode == 2 and viterbi_pairing(comparison, template) != NO_STRUCTURE
    for a in range(20):
        vectors[NULL + a, n] = null_probability(comparison, template, a)
    for code in range(STRUCTURE_CODES):
        vectors[STRUCTURE + code, n] = 0
    _start_path(comparison, template, space, n)


@inline
def _start_path(comparison: Comparison, template: HHModel, space: ViterbiScratch, n: int) -> None:
    lane = space.lanes[n]
    lane.repeat, lane.j, lane.best_bits, lane.best_i, lane.best_j = lane.repeat + 1, 0, NEVER, 0, 0
    leave_edge(comparison, template.transitions[0], n, space.column)
    for band in range(lane.band_count):
        _count_closed(space, n, space.bands[n, band, 0, 0], space.bands[n, band, 1, 0])


@kernel
def _next_column(
    comparison: Comparison, templates: HHModels, space: ViterbiScratch, rows: np.ndarray, trace: np.ndarray
) -> None:
    """Moves all lanes on. One that is idle repeats its last column, to no effect."""
    lanes, column, with_structure, has_closed_cells = space.lanes, space.column, False, False
    for n in range(len(lanes)):
        lane = lanes[n]
        if lane.repeat:
            lane.j += 1
            rows[n] = row = templates.starts[index(lane.template)] + lane.j
            column.vectors[EDGE, n] = -lane.j * f32(comparison.template_end_gap_bits)
            simd.prefetch(templates.emissions, 20 * (row + _COLUMNS_AHEAD))
            simd.prefetch(templates.emissions, 20 * (row + _COLUMNS_AHEAD) + 10)
            simd.prefetch(templates.transitions, 7 * (row + _COLUMNS_AHEAD))
            if lane.band_count:
                _follow_bands(space, n)
                has_closed_cells |= lane.closed_cells > 0
            if lane.with_structure:
                with_structure, theirs = True, templates.structure[row, PREDICTED]
                for ours in range(STRUCTURE_CODES):
                    column.vectors[STRUCTURE + ours, n] = comparison.structure_bits[BOTH_PREDICTED, ours, theirs]
    gather(templates, rows, column.vectors)
    score_pairs(comparison, column, with_structure)
    _note_ends(comparison.local, advance(comparison, column, has_closed_cells, trace, len(lanes)), space)


@inline
def _follow_bands(space: ViterbiScratch, n: int) -> None:
    """Moves both ends of each of a lane's bands from where they were in the column before."""
    j = space.lanes[n].j
    for band in range(space.lanes[n].band_count):
        firsts, stops = space.bands[n, band, 0], space.bands[n, band, 1]
        _count_closed(space, n, firsts[j], firsts[j - 1])
        _count_closed(space, n, stops[j - 1], stops[j])


@inline
def _count_closed(space: ViterbiScratch, n: int, first: int, stop: int) -> None:
    """Adds a band to the rows from `first` to before `stop`. With the two ends swapped, it takes that band away."""
    space.lanes[n].closed_cells += stop - first
    for i in range(min(first, stop), max(first, stop)):
        space.column.closed[index(i), index(n)] += f32(1) if first < stop else f32(-1)


@inline
def _note_ends(local: bool, peak: Vector, space: ViterbiScratch) -> None:
    """Updates each lane's best end. Of equal ends, the one with the lowest i wins, and then that with the lowest j."""
    peaks, peak_rows = simd.scratch(np.float32, LANES), simd.scratch(np.float32, LANES)
    pair_bits, has_rows = space.column.pair_bits, False
    simd.store(peaks, 0, peak)
    for n in range(len(space.lanes)):
        lane = space.lanes[n]
        if lane.repeat and peaks[n] >= lane.best_bits:
            i = len(pair_bits) - 1
            if local or lane.j == lane.length:
                if not has_rows:
                    simd.store(peak_rows, 0, first_rows(pair_bits, peak))
                    has_rows = True
                i = int(peak_rows[n])
            if pair_bits[i, n] > lane.best_bits or (pair_bits[i, n] == lane.best_bits and i < lane.best_i):
                lane.best_bits, lane.best_i, lane.best_j = pair_bits[i, n], i, lane.j


@kernel
def _finish(
    comparison: Comparison, work: Work, space: ViterbiScratch, n: int, slot: int, hit: Any, states: np.ndarray
) -> bool:
    """Describes a lane's path, and then starts its next or leaves it idle. Returns False if no cell was open."""
    lane, steps = space.lanes[n], _trace_back(space, n, slot)
    template, count = model_at(work.templates, lane.template), len(steps.states)
    for band in range(lane.band_count):
        _count_closed(space, n, space.bands[n, band, 1, lane.j], space.bands[n, band, 0, lane.j])
    if count:
        score_steps(comparison, template, viterbi_pairing(comparison, template), steps, space.step_bits)
        bonus, structure = summarize_steps(comparison, space.step_bits, count)
        hit.template, hit.repeat = lane.template, lane.repeat
        hit.length, hit.neff = lane.length, work.templates.neff[lane.template]
        hit.score_bits = (lane.best_bits - structure if comparison.structure_mode == 2 else lane.best_bits) + bonus
        hit.structure_bits, hit.has_structure = structure, best_pairing(comparison, template) != NO_STRUCTURE
        hit.query_start, hit.template_start, hit.step_count = steps.i[0], steps.j[0], count
        for step in range(count):
            states[step] = steps.states[step]
    if count and hit.score_bits > work.repeats.min_bits and lane.repeat < work.repeats.most:
        # As in HH-suite, the first pair of a path closes nothing, unless it is the only one.
        i, j, _ = last_steps(steps, min(count - 1, 1))
        fill_path_band(i, j, work.repeats.reach, length(comparison.query), lane.length, space.bands[n, lane.band_count])
        lane.band_count += 1
        _start_path(comparison, template, space, n)
    else:
        lane.repeat = 0
    return count > 0


@inline
def _trace_back(space: ViterbiScratch, n: int, slot: int) -> Steps:
    """Returns the path of a lane whose last column is in this slot of the ring."""
    lane, steps = space.lanes[n], space.steps
    i, j = lane.best_i, lane.best_j
    first, state = len(steps.states), PAIR if i else START
    while state != START:
        first -= 1
        steps.i[first], steps.j[first], steps.states[first] = i, j, state
        i, j = i - MOVES_IN_QUERY[state], j - MOVES_IN_TEMPLATE[state]
        if i < 1 or j < 1:
            steps.states[first] = PAIR
            break
        # A negative slot counts from the end of the ring.
        code = space.trace[slot - (lane.length - j), i * len(space.lanes) + n]
        if state == PAIR:
            state = code & 7
        elif code & (2 << state):
            state = PAIR
    return last_steps(steps, first)
