"""Adds the rows of a hit's alignment to the query's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.alignment import KEPT, HHAlignment, encode
from hmmer_mpi.formats.records.sequences import Ragged
from hmmer_mpi.kernels.hh.codes import SEQUENCE
from hmmer_mpi.kernels.hh.text import a3m_rows as hh_rows

_MIN_MERGED_RESIDUES = 25
_MAX_COVERAGE_FLOOR = 70


class AddedRows(NamedTuple):
    """Holds rows of A3M in the query's columns."""

    names: Ragged
    rows: Ragged


def project(template: HHAlignment, i: np.ndarray, j: np.ndarray, query_length: int) -> AddedRows:
    """Returns the rows that a template keeps, moved along a path into the columns of the query.

    Step n of the path is at column `i[n]` of the query and `j[n]` of the template, from 1. The steps run from the
    first pair of matches to the last. A side that has a gap repeats its column, so the states are not needed.
    """
    if j[-1] > template.L:
        raise InputError(template.name, f"its alignment has {template.L} match columns, but its profile has more")
    if i[0] < 1 or j[0] < 1 or i[-1] > query_length or (i[1:] < i[:-1]).any() or (j[1:] < j[:-1]).any():
        raise ValueError("a path must run forwards, within both profiles")
    targets = np.zeros(template.L + 1, np.int64)
    targets[j[0] : j[-1] + 1] = i[np.searchsorted(j, np.arange(j[0], j[-1] + 1))]
    kept, rows = np.flatnonzero(template.keep), template.rows
    room = int((rows.offsets[kept + 1] - rows.offsets[kept]).sum()) + len(kept) * query_length
    out = hh_rows.Strings(np.empty(room, np.uint8), np.zeros(len(kept) + 1, np.int64))
    hh_rows.project_rows(hh_rows.Strings(rows.data, rows.offsets), kept, targets, query_length, out)
    names = template.names if len(kept) == len(template) else template.names.take(kept)
    return AddedRows(names, Ragged(out.data[: out.offsets[-1]].copy(), out.offsets))


def merge(query: HHAlignment, additions: Sequence[AddedRows]) -> HHAlignment:
    """Returns the query with the new rows after its own, kept and displayed. It needs filtering before it is built."""
    if not additions:
        return query
    rows = Ragged.join([addition.rows for addition in additions])
    roles, flags = np.full(len(rows), SEQUENCE, np.uint8), np.full(len(rows), KEPT, np.uint8)
    return replace(
        query,
        names=Ragged.join([query.names, *(addition.names for addition in additions)]),
        rows=Ragged.join([query.rows, rows]),
        roles=np.concatenate([query.roles, roles]),
        codes=np.concatenate([query.codes, encode(rows, roles, query.L)]),
        columns=np.arange(query.L + 1, dtype=np.int32),
        keep=np.concatenate([query.keep, flags]),
        display=np.concatenate([query.display, flags]),
        n_filtered=query.n_filtered + len(rows),
    )


def merged_coverage(query_length: int, min_coverage: int) -> int:
    """Returns the -cov for a merged alignment, in percent: enough for 25 residues, unless the query is short."""
    needed = int(float(np.float32(_MIN_MERGED_RESIDUES) / np.float32(query_length) * 100) + 0.5)
    return max(min(needed, _MAX_COVERAGE_FLOOR), min_coverage)
