"""Estimates a profile from the rows that an alignment keeps, in scratch space that can serve many alignments."""

from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.kernels.hh.codes import ANY, DM, IM, IMPOSSIBLE_BITS, MATCH_NEFF, MM
from hmmer_mpi.kernels.hh.profiles.weights import (
    BEGIN_NEFF,
    SYMBOLS,
    WeightedRows,
    WeightScratch,
    add_global_weights,
    count_inserts,
    estimate,
)
from hmmer_mpi.kernels.hh.text.a3m_rows import Strings
from hmmer_mpi.kernels.hh.text.hhm_columns import Columns
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline, kernel

_WEIGHT_FLOOR = f32(1e-6)
_LEAST_NEFF = 0.1  # rows of X alone have 0, and searches divide by it


class FilteredRows(NamedTuple):
    """Holds the fields of an `HHAlignment` that its profile depends on."""

    rows: Strings
    codes: np.ndarray
    keep: np.ndarray
    n_filtered: int


class ProfileScratch(NamedTuple):
    codes: np.ndarray  # these two are bytes, which take the shape of each alignment
    inserts: np.ndarray
    kept: np.ndarray
    weights: np.ndarray
    weighing: WeightScratch

    @classmethod
    def of(cls, N: int, L: int, cells: int) -> Self:
        """Makes room for up to N kept rows and L columns. `cells` is the most that N * (L + 2) is in one alignment."""
        weighing = WeightScratch(
            np.empty((L + 2, SYMBOLS), np.int32),
            np.empty((L + 2, SYMBOLS), np.float32),
            np.empty(N + 4, np.int64),
            np.empty(N, np.float32),
        )
        return cls(
            np.empty(cells, np.uint8),
            np.empty(cells, np.int32).view(np.uint8),
            np.empty(N, np.int64),
            np.empty(N, np.float32),
            weighing,
        )


@kernel
def estimate_profile(
    alignment: FilteredRows, use_global: bool, background: np.ndarray, space: ProfileScratch, out: Columns
) -> float:
    """Fills in a profile's frequencies, transitions and diversities. Returns its Neff."""
    L, N = alignment.codes.shape[1] - 2, 0
    for k in range(len(alignment.keep)):
        if alignment.keep[k]:
            space.kept[N], N = k, N + 1
    for i in range(L + 2):
        for a in range(ANY):
            out.frequencies[index(i), a] = background[a]
    out.transitions[:], out.column_neff[:] = IMPOSSIBLE_BITS, 0
    if alignment.n_filtered > 1:
        counts, table, members, weights = space.weighing
        scratch = WeightScratch(counts[: L + 2], table[: L + 2], members[: N + 4], weights[:N])
        scratch.counts[:], scratch.weights[:] = 0, 0
        family = _weighted_rows(alignment, space.kept[:N], scratch.counts, space)
        neff = max(f64(estimate(family, use_global, background, scratch, out)), _LEAST_NEFF)
    else:
        _copy_sequence(alignment.codes[space.kept[0]], out)
        neff = 1.0
    out.transitions[0, MM] = out.transitions[0, IM] = out.transitions[0, DM] = 0
    out.transitions[L, MM] = out.transitions[L, IM] = 0
    out.column_neff[0] = BEGIN_NEFF
    return neff


@inline
def _copy_sequence(codes: np.ndarray, out: Columns) -> None:
    for i in range(len(out.transitions)):
        if codes[i] < ANY:
            for a in range(ANY):
                out.frequencies[i, a] = 0
            out.frequencies[i, codes[i]] = 1
        out.transitions[i, MM], out.column_neff[i, MATCH_NEFF] = 0, 1


@inline
def _weighted_rows(
    alignment: FilteredRows, kept: np.ndarray, counts: np.ndarray, space: ProfileScratch
) -> WeightedRows:
    N, width = len(kept), alignment.codes.shape[1]
    codes = simd.array_at(space.codes, 0, np.uint8, (N, width))
    inserts = simd.array_at(space.inserts, 0, np.int32, (width - 1, N))
    for n in range(N):
        source, target = alignment.codes[kept[n]], codes[n]
        for i in range(width):
            target[index(i)] = source[index(i)]
    space.inserts[: 4 * inserts.size] = 0
    count_inserts(alignment.rows, kept, inserts)
    weights = space.weights[:N]
    weights[:] = _WEIGHT_FLOOR
    add_global_weights(codes, counts, weights)
    total, n = f32(0), 0
    for is_kept in alignment.keep:  # in HH-suite the dropped rows have their floor too, which counts in the sum
        total += weights[n] if is_kept else _WEIGHT_FLOOR
        n += is_kept != 0
    for n in range(N):
        weights[n] *= f32(1) / total
    return WeightedRows(codes, inserts, weights, 1 / alignment.n_filtered)
