"""Filters the alignments of many hits and moves their rows into the query's columns, in one call.

As in `a3m_templates.py`, whatever is not sound, plain A3M is left to the full reader.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.bulk.a3m_templates import (
    AlignmentScratch,
    Rules,
    SplitAlignments,
    filter_alignment,
    records_of,
)
from hmmer_mpi.kernels.hh.comparing.pairs import MOVES_IN_QUERY, MOVES_IN_TEMPLATE
from hmmer_mpi.kernels.hh.text.a3m_rows import Strings, project_rows
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel


class HitPaths(NamedTuple):
    """Holds a path for each alignment."""

    starts: np.ndarray  # int64 (n, 2): its first column of the query, and of the template
    states: Strings
    query_length: int


class ProjectedRows(NamedTuple):
    """Provides room for the names and rows of all alignments. A row grows by the query's length at most."""

    names: Strings  # whose first offset is 0, as is that of the rows
    rows: Strings
    counts: np.ndarray  # int64 (n,), all 0: the rows that each alignment gives


@kernel
def project_alignments(
    split: SplitAlignments,
    paths: HitPaths,
    rules: Rules,
    scratch: tuple[AlignmentScratch, np.ndarray],
    out: ProjectedRows,
) -> None:
    """Fills `out`. An alignment that gives no rows is for the full reader. `scratch` ends with int64 (most L + 1,)."""
    space, targets = scratch
    done = 0
    for n in range(len(out.counts)):
        records, N, L = records_of(split, n), split.row_counts[n], split.lengths[n]
        if not (L and _find_targets(paths, n, targets[: L + 1]) and filter_alignment(records, N, L, rules, space)):
            continue
        kept, count, has_names = space.profile.kept, 0, True
        for k in range(N):
            kept[count], count = k, count + (space.keep[k] != 0)
            has_names &= records.names.offsets[k] < records.names.offsets[k + 1]
        if has_names:
            _copy_strings(records.names, kept[:count], Strings(out.names.data, out.names.offsets[done:]))
            rows = Strings(out.rows.data, out.rows.offsets[done:])
            project_rows(records.rows, kept[:count], targets, paths.query_length, rows)
            out.counts[n], done = count, done + count


@inline
def _find_targets(paths: HitPaths, n: int, targets: np.ndarray) -> bool:
    """Fills `targets` for `project_rows`. Returns False if the path runs beyond them."""
    i, j = paths.starts[n, 0] - 1, paths.starts[n, 1] - 1
    targets[:] = 0
    for state in paths.states.data[paths.states.offsets[n] : paths.states.offsets[n + 1]]:
        i, j = i + MOVES_IN_QUERY[state], j + MOVES_IN_TEMPLATE[state]
        if j >= len(targets):
            return False
        if MOVES_IN_TEMPLATE[state]:
            targets[j] = i
    return True


@inline
def _copy_strings(strings: Strings, chosen: np.ndarray, out: Strings) -> None:
    for n in range(len(chosen)):
        start, size = strings.offsets[chosen[n]], strings.offsets[chosen[n] + 1] - strings.offsets[chosen[n]]
        for at in range(size):
            out.data[index(out.offsets[n] + at)] = strings.data[index(start + at)]
        out.offsets[n + 1] = out.offsets[n] + size
