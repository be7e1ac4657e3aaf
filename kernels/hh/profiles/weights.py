"""Weighs the rows of an alignment, and computes the frequencies, transitions and diversity (Neff) that they give.

A column's weights come from its subalignment: the rows that have a residue there, over the stretch of columns where
at most a tenth of those rows have an end gap. Its Neff is 2 to the mean entropy of that stretch.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import (
    ANY,
    DD,
    DELETE_NEFF,
    DM,
    END_GAP,
    GAP,
    II,
    IM,
    IMPOSSIBLE_BITS,
    INSERT_NEFF,
    MATCH_NEFF,
    MD,
    MI,
    MM,
)
from hmmer_mpi.kernels.hh.math import FLOAT_MIN, add_entropy, normalize, polynomial_log2, polynomial_pow2
from hmmer_mpi.kernels.hh.text.a3m_rows import Strings, is_insert
from hmmer_mpi.kernels.hh.text.hhm_columns import Columns
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline, kernel

SYMBOLS = 24
"""The width of a table with an entry for each code."""

BEGIN_NEFF = 99.999
_MIN_STRETCH = 10  # a shorter one takes the global weights
_MAX_END_GAP_SHARE = np.float32(0.1)

# The transition by which a row leaves a match state: by whether an insert follows, then by the next column's code.
_ROW_ENDS, _EXITS = MD + 1, MD + 2
_MATCH_EXITS = np.array([[MM] * (ANY + 1) + [MD, _ROW_ENDS], [MI] * (END_GAP + 1)], np.uint8)


class WeightedRows(NamedTuple):
    """Holds the N rows of an alignment that count towards its profile."""

    codes: np.ndarray  # uint8 (N, L + 2)
    inserts: np.ndarray  # int32 (L + 1, N): how many residues follow each column
    weights: np.ndarray  # float32 (N,): the global ones
    own_share: float  # the weight that one row has on average


class WeightScratch(NamedTuple):
    counts: np.ndarray  # int32 (L + 2, SYMBOLS), all 0
    table: np.ndarray  # float32 (L + 2, SYMBOLS)
    members: np.ndarray  # int64 (N + 4,)
    weights: np.ndarray  # float32 (N,)


@kernel
def count_inserts(rows: Strings, chosen: np.ndarray, inserts: np.ndarray) -> None:
    """Counts each chosen row's inserts after each column into `inserts`, int32 (L + 1, N), which starts as zeros."""
    for n in range(len(chosen)):
        i = 0
        for at in range(rows.offsets[chosen[n]], rows.offsets[chosen[n] + 1]):
            if is_insert(rows.data[index(at)]):
                inserts[i, n] += 1
            else:
                i += 1


@kernel
def add_global_weights(codes: np.ndarray, counts: np.ndarray, weights: np.ndarray) -> None:
    """Adds Henikoff's weights, with each residue's share divided by its row's length plus 30.

    `counts` is as in Scratch.
    """
    N, width = codes.shape
    for k in range(N):
        for i in range(width):
            counts[i, codes[k, i]] += 1
    for i in range(width):
        counts[i, SYMBOLS - 1] = _distinct_residues(counts[i])
    for k in range(N):
        length = 30.0
        for i in range(width):
            length += codes[k, i] < ANY
        weight = weights[k]
        for i in range(width):
            if codes[k, i] < ANY:
                weight = f32(f64(weight) + 1.0 / f64(f32(counts[i, codes[k, i]] * counts[i, SYMBOLS - 1] * length)))
        weights[k] = weight
    counts[:] = 0


@inline
def _distinct_residues(counts: np.ndarray) -> int:
    distinct = 0
    for a in range(ANY):
        distinct += counts[a] != 0
    return distinct


@inline
def reciprocal(x: float) -> float:
    """Returns 1 / x. HH-suite takes the processor's estimate, which is good to 12 bits and differs between makers."""
    return f32(1) / x


@inline
def _update_subalignment(codes: np.ndarray, i: int, scratch: WeightScratch) -> tuple[int, bool]:
    """Steps from column i - 1 to i. Returns the number of members, and whether they have changed."""
    size, changed = 0, False
    for k in range(len(codes)):
        row = codes[k]
        scratch.members[size] = k
        size += row[i] < ANY
        if (row[i] < ANY) != (row[i - 1] < ANY):
            changed, step = True, 1 if row[i] < ANY else -1
            for j in range(1, len(row) - 1):
                scratch.counts[index(j), row[index(j)]] += step
    scratch.members[size : size + 4] = scratch.members[max(size - 1, 0)]
    return size, changed


@inline
def _weigh_members(codes: np.ndarray, size: int, first: int, stop: int, scratch: WeightScratch) -> None:
    counts, shares, members, weights = scratch
    for j in range(first, stop):
        distinct = f32(_distinct_residues(counts[j]))
        for a in range(SYMBOLS):
            shares[j, a] = reciprocal(f32(counts[j, a]) * distinct) if a < ANY else f32(0)
    # Four rows at a time, since each sum must wait for its last addition.
    for n in range(0, size, 4):
        k0, k1, k2, k3 = members[n], members[n + 1], members[n + 2], members[n + 3]
        row0, row1, row2, row3 = codes[k0], codes[k1], codes[k2], codes[k3]
        w0 = w1 = w2 = w3 = f32(1e-8)
        for j in range(index(first), index(stop)):
            w0 += shares[j, row0[j]]
            w1 += shares[j, row1[j]]
            w2 += shares[j, row2[j]]
            w3 += shares[j, row3[j]]
        weights[k0], weights[k1], weights[k2], weights[k3] = w0, w1, w2, w3


@inline
def _stretch_neff(codes: np.ndarray, size: int, first: int, stop: int, scratch: WeightScratch) -> float:
    if stop <= first:
        return f32(1)
    frequencies = scratch.table
    frequencies[first:stop] = 0
    for n in range(size):
        row, weight = codes[scratch.members[n]], scratch.weights[scratch.members[n]]
        for j in range(index(first), index(stop)):
            frequencies[j, row[j]] += weight
    entropy = f32(0)
    for j in range(first, stop):
        normalize(frequencies[j], ANY)
        entropy = add_entropy(entropy, frequencies[j])
    return polynomial_pow2(entropy / f32(stop - first))


@inline
def _covered_stretch(counts: np.ndarray, size: int) -> tuple[int, int]:
    """Returns the shortest range that holds every column where few of the members have an end gap. It may be empty."""
    first, stop = len(counts), 0
    for j in range(1, len(counts) - 1):
        if counts[j, END_GAP] <= _MAX_END_GAP_SHARE * f32(size):
            first, stop = min(first, j), j + 1
    return first, stop


@kernel
def _weigh_subalignment(family: WeightedRows, size: int, scratch: WeightScratch) -> float:
    """Sets the weights of the members, and returns their Neff."""
    first, stop = _covered_stretch(scratch.counts, size)
    if stop - first >= _MIN_STRETCH:
        _weigh_members(family.codes, size, first, stop, scratch)
    else:
        for k in scratch.members[:size]:
            scratch.weights[k] = family.weights[k]
    return _stretch_neff(family.codes, size, first, stop, scratch)


@inline
def _count_match_state(family: WeightedRows, i: int, weights: np.ndarray, background: np.ndarray, out: Columns) -> None:
    """Counts column i's match state.

    Each row with a residue in column i votes, with its weight, for that residue and for its way out.
    """
    frequencies, exits = out.frequencies[i], simd.scratch(np.float32, _EXITS)
    frequencies[:] = 0
    for transition in range(_EXITS):
        exits[transition] = 0
    for k in range(len(weights)):
        row = family.codes[k]
        if row[i] < ANY:
            frequencies[row[i]] += weights[k]
            exits[_MATCH_EXITS[index(family.inserts[i, k] > 0), row[i + 1]]] += weights[k]
    if not normalize(frequencies, ANY):
        for a in range(ANY):
            frequencies[a] = background[a]
    total = exits[MM] + exits[MI] + exits[MD] + f32(FLOAT_MIN)
    for transition in range(_ROW_ENDS):
        out.transitions[i, transition] = polynomial_log2(exits[transition] / total)


@inline
def _neff_of_share(share: float, neff: float) -> float:
    """Returns the Neff of rows with this share of all weight. It saturates, and is the alignment's at a share of 1."""
    if share < 0:
        return f32(1)
    limit = f32(max(10.0, f64(neff) + 1.0))
    scale = polynomial_log2(f32(f64(limit - neff) / (f64(limit) - 1.0)))
    return f32(f64(limit) - (f64(limit) - 1.0) * f64(polynomial_pow2(scale * share)))


@inline
def _count_gap_states(family: WeightedRows, i: int, neff: float, out: Columns) -> None:
    insert_share = delete_share = f32(-family.own_share)
    insert_ends = insert_goes_on = delete_ends = delete_goes_on = f32(0)
    has_delete = False
    for k in range(len(family.weights)):
        weight = family.weights[k]
        if family.inserts[i, k]:
            insert_share += weight
            insert_ends += weight
            insert_goes_on += weight * f32(family.inserts[i, k] - 1)
        if family.codes[k, i] == GAP:
            has_delete = True
            delete_share += weight
            delete_goes_on += weight if family.codes[k, i + 1] == GAP else f32(0)
            delete_ends += weight if family.codes[k, i + 1] <= ANY else f32(0)
    if insert_ends > 0:
        out.column_neff[i, INSERT_NEFF] = _neff_of_share(insert_share, neff)
        out.transitions[i, IM] = polynomial_log2(insert_ends / (insert_ends + insert_goes_on))
        out.transitions[i, II] = polynomial_log2(insert_goes_on / (insert_ends + insert_goes_on))
    if has_delete:
        total = max(delete_ends + delete_goes_on, f32(FLOAT_MIN))
        out.column_neff[i, DELETE_NEFF] = _neff_of_share(delete_share, neff)
        out.transitions[i, DM] = polynomial_log2(delete_ends / total)
        out.transitions[i, DD] = polynomial_log2(delete_goes_on / total)


@kernel
def estimate(
    family: WeightedRows, use_global: bool, background: np.ndarray, scratch: WeightScratch, out: Columns
) -> float:
    """Fills columns 1..L of a profile that has IMPOSSIBLE_BITS for every transition and Neff 0. Returns its Neff."""
    L = family.codes.shape[1] - 2
    neff = column_neff = f32(0)
    for i in range(1, L + 1):
        if use_global:
            _count_match_state(family, i, family.weights, background, out)
            column_neff = polynomial_pow2(add_entropy(f32(0), out.frequencies[i]))
        else:
            size, changed = _update_subalignment(family.codes, i, scratch)
            if changed:
                column_neff = _weigh_subalignment(family, size, scratch)
            _count_match_state(family, i, scratch.weights, background, out)
        out.column_neff[i, MATCH_NEFF] = column_neff if column_neff else f32(1)
        neff += column_neff
    neff /= f32(L)
    for i in range(1, L + 1):
        if use_global:
            share = f32(-family.own_share)
            for k in range(len(family.weights)):
                share += family.weights[k] if family.codes[k, i] <= ANY else f32(0)
            out.column_neff[i, MATCH_NEFF] = _neff_of_share(share, neff)
        _count_gap_states(family, i, neff, out)
    out.transitions[L, MI] = out.transitions[L, MD] = out.transitions[L, II] = IMPOSSIBLE_BITS
    return neff


@kernel
def gap_percentages(codes: np.ndarray, weights: np.ndarray, percentages: np.ndarray) -> None:
    """Finds the percentage of each column's weight that is gaps, end gaps aside.

    It is NaN if a column has only end gaps.
    """
    for i in range(codes.shape[1]):
        residues = gaps = f32(0)
        for k in range(len(weights)):
            residues += weights[k] if codes[k, i] < GAP else f32(0)
            gaps += weights[k] if codes[k, i] == GAP else f32(0)
        percentages[i] = 100.0 * f64(gaps) / f64(residues + gaps)
