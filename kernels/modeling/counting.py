"""Turns digital rows into a model's counts, by choosing match columns and tracing each row's path through them."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import DD, DELETE, DM, II, IM, INSERT, MATCH, MD, MI, MM
from hmmer_mpi.kernels.modeling.weighting import Codes, is_residue, residue_count, residue_span
from hmmer_mpi.kernels.runtime.jit import f32, inline, kernel

UNSEEN = DELETE + 1
"""A fourth state of a path, for the lost end of a fragment. Begin and end pass for matches."""

STEP = np.dtype([("state", "i4"), ("node", "i4"), ("code", "i4")])

_DOT, _TILDE, _STAR, _LOWER_CASE = ord("."), ord("~"), ord("*"), 0x20


class ModelTables(NamedTuple):
    """Holds a model's counts, or its probabilities."""

    match: np.ndarray  # float32 (M + 1, K)
    insert: np.ndarray  # float32 (M + 1, K)
    transitions: np.ndarray  # float32 (M + 1, 7)


class Paths(NamedTuple):
    """Holds all that is needed to trace the rows' paths."""

    rows: np.ndarray  # uint8 (N, columns)
    is_match: np.ndarray  # bool (columns,)
    codes: Codes
    steps: np.ndarray  # STEP (columns + 2,): scratch space for one path


class ColumnLayout(NamedTuple):
    """Describes the columns of an alignment that shows the paths."""

    used: np.ndarray  # bool (M + 1,): whether the node has a match column
    widths: np.ndarray  # int64 (M + 1,): the insert columns after it
    starts: np.ndarray  # int64 (M + 1,): the first of those


@kernel
def find_inner_missing(rows: np.ndarray, codes: Codes) -> int:
    """Returns the first row with a `~` that is not at one of its ends, or -1."""
    for number in range(len(rows)):
        row, stretches, was_present = rows[number], 0, False
        for column in range(len(row)):
            present = row[column] != codes.missing
            stretches += present & (not was_present)
            was_present = present
        if stretches > 1:
            return number
    return -1


@kernel
def mark_fragments(rows: np.ndarray, codes: Codes, most_residues: float) -> None:
    """Turns the end gaps of short rows into missing data."""
    for number in range(len(rows)):
        row = rows[number]
        if residue_count(row, codes) <= most_residues:
            start, stop = residue_span(row, codes)
            for column in range(len(row)):
                if not start <= column < stop:
                    row[column] = codes.missing


@kernel
def weigh_columns(rows: np.ndarray, weights: np.ndarray, codes: Codes, filled: np.ndarray, seen: np.ndarray) -> None:
    """Adds up, in float32, the weight of each column's residues, and that of its residues and gaps."""
    for number in range(len(rows)):
        row, weight = rows[number], weights[number]
        for column in range(len(row)):
            filled[column] += weight * is_residue(row[column], codes)
            seen[column] += weight * (row[column] < codes.stop)


@kernel
def _trace(paths: Paths, number: int) -> int:
    """Writes a row's path to `paths.steps`, and returns its length."""
    row, steps, codes = paths.rows[number], paths.steps, paths.codes
    steps[0].state, steps[0].node, steps[0].code = MATCH, 0, codes.stop
    last = k = 0
    for column in range(len(row)):
        code, before = row[column], steps[last].state
        k += paths.is_match[column]
        if code == codes.missing:
            state = UNSEEN
        elif paths.is_match[column]:
            state = DELETE if code == codes.gap else MATCH
        elif code != codes.gap:
            state = INSERT
        else:
            continue
        # The model has no move between insert and delete states, so such a pair becomes one match.
        if before == DELETE and state == INSERT:
            steps[last].state, steps[last].code = MATCH, code
        elif before == INSERT and state == DELETE:
            steps[last].state, steps[last].node = MATCH, k
        elif not before == state == UNSEEN:
            last += 1
            steps[last].state, steps[last].node, steps[last].code = state, k, code
    steps[last + 1].state, steps[last + 1].node, steps[last + 1].code = MATCH, 0, codes.stop
    return last + 2


@inline
def _counted_span(steps: np.ndarray, length: int) -> tuple[int, int]:
    """Returns the start and stop of the steps that are counted.

    A fragment counts from its first match and, as in HMMER, stops just short of its last one.
    """
    start, stop = 0, length - 1
    for z in range(1, length - 1):
        if steps[z].state == MATCH:
            if start == 0 and steps[1].state == UNSEEN:
                start = z
            if steps[length - 2].state == UNSEEN:
                stop = z
    return start, stop


@inline
def _count_residue(counts: np.ndarray, k: int, code: int, weight: float, members: np.ndarray) -> None:
    K = members.shape[1]
    if code < K:
        counts[k, code] += weight
        return
    choices = 0
    for x in range(K):
        choices += members[code, x]
    for x in range(K):
        if members[code, x]:
            counts[k, x] += weight / f32(choices)


@inline
def _move(state: int, following: int) -> int:
    if state == MATCH:
        return MM if following == MATCH else MI if following == INSERT else MD
    if state == INSERT:
        return IM if following == MATCH else II
    return DM if following == MATCH else DD


@kernel
def count_paths(paths: Paths, weights: np.ndarray, members: np.ndarray, counts: ModelTables) -> None:
    steps = paths.steps
    for row in range(len(weights)):
        weight = f32(weights[row])
        start, stop = _counted_span(steps, _trace(paths, row))
        for z in range(start, stop):
            state, k, following = steps[z].state, steps[z].node, steps[z + 1].state
            if state == MATCH and z > 0:
                _count_residue(counts.match, k, steps[z].code, weight, members)
            elif state == INSERT:
                _count_residue(counts.insert, k, steps[z].code, weight, members)
            if state != UNSEEN and following != UNSEEN:
                counts.transitions[k, _move(state, following)] += weight


@kernel
def measure_layout(paths: Paths, layout: ColumnLayout) -> int:
    """Fills a layout of zeros, and returns its number of columns."""
    steps = paths.steps
    for row in range(len(paths.rows)):
        inserted = 0
        for z in range(1, _trace(paths, row) - 1):
            k = steps[z].node
            inserted = inserted + 1 if steps[z].state == INSERT else 0
            layout.widths[k] = max(layout.widths[k], inserted)
            layout.used[k] |= steps[z].state == MATCH
    columns = 0
    for k in range(len(layout.used)):
        layout.starts[k] = columns + layout.used[k]
        columns = layout.starts[k] + layout.widths[k]
    return columns


@kernel
def draw_paths(paths: Paths, layout: ColumnLayout, letters: np.ndarray, text: np.ndarray) -> None:
    """Writes the residues, and the `~` of fragments, over rows of gaps."""
    steps = paths.steps
    for row in range(len(text)):
        line, length, column = text[row], _trace(paths, row), 0
        for z in range(1, length - 1):
            state, k = steps[z].state, steps[z].node
            if state == INSERT:
                line[column] = letters[steps[z].code] | _LOWER_CASE
                column += 1
            elif state == UNSEEN:
                stop = layout.starts[steps[2].node] if z == 1 else len(line)
                for blank in range(column, stop):
                    line[blank] = _TILDE
                column = stop
            else:
                column = layout.starts[k]
                if layout.used[k]:
                    line[column - 1] = letters[steps[z].code]
        for k in range(len(layout.used) - 1):
            _split_insertion(line[layout.starts[k] : layout.starts[k] + layout.widths[k]], k > 0)


@inline
def _split_insertion(stretch: np.ndarray, keep_half: bool) -> None:
    """Moves an insertion's second half, or all of it, to the right end of its columns."""
    length = residues = 0
    while length < len(stretch) and stretch[length] != _DOT:
        residues += stretch[length] != _TILDE and stretch[length] != _STAR
        length += 1
    for at in range(length - 1, keep_half * (residues // 2) - 1, -1):
        letter, stretch[at] = stretch[at], _DOT
        stretch[at + len(stretch) - length] = letter
