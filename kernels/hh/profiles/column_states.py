"""Translates an alignment into the nearest column states. The weights are cstranslate's, which are not hhmake's."""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import ANY, END_GAP, GAP
from hmmer_mpi.kernels.hh.prefilter import STATES
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

SYMBOLS = END_GAP + 1
_MAX_END_GAP_SHARE = 0.1
_MIN_COLUMNS = 10
_NEGLIGIBLE = 1e-10
_EVIDENCE = 1000.0  # how much a column outweighs a state's prior
_FIRST_LOWER_CASE = 97


class StateScratch(NamedTuple):
    counts: np.ndarray  # int64 (L, SYMBOLS), zeroed: of the rows that have a residue in the present column
    shares: np.ndarray  # float64 (L, SYMBOLS)
    members: np.ndarray  # int64 (N,): those rows
    weights: np.ndarray  # float64 (N,), of the members
    global_weights: np.ndarray  # float64 (N,), of all rows


@kernel
def mark_end_gaps(letters: np.ndarray, offsets: np.ndarray, codes: np.ndarray) -> None:
    """Marks the end gaps in `codes`, uint8 (N, L), given the rows of A3M.

    Here an insert is enough to keep a gap from the end of its row.
    """
    for k in range(len(codes)):
        row, text = codes[k], letters[offsets[k] : offsets[k + 1]]
        for j in range(len(row)):
            row[j] = min(row[j], GAP)
        j = 0
        while j < len(row) and row[j] == GAP and text[j] < _FIRST_LOWER_CASE:
            row[j], j = END_GAP, j + 1
        j = 1
        while j <= len(row) and row[-j] == GAP and text[-j] < _FIRST_LOWER_CASE:
            row[-j], j = END_GAP, j + 1


@inline
def _tally(counts: np.ndarray, row: np.ndarray, change: int) -> None:
    for j in range(len(row)):
        counts[j, row[j]] += change


@inline
def _fill_shares(counts: np.ndarray, max_end_gaps: float, shares: np.ndarray) -> int:
    """Finds what each residue adds to its row's weight, by Henikoff's rule.

    Returns the number of columns that count.
    """
    columns = 0
    for j in range(len(counts)):
        distinct = 0
        for a in range(ANY):
            distinct += counts[j, a] > 0
        is_used = distinct > 0 and counts[j, END_GAP] <= max_end_gaps
        columns += is_used
        for a in range(SYMBOLS):
            shares[j, a] = 1 / (distinct * counts[j, a]) if is_used and a < ANY and counts[j, a] > 0 else 0.0
    return columns


@inline
def _sum_of_shares(shares: np.ndarray, row: np.ndarray) -> float:
    total = 0.0
    for j in range(len(row)):
        total += shares[index(j), row[index(j)]]
    return total


@inline
def _normalize(values: np.ndarray) -> None:
    total = 0.0
    for a in range(len(values)):
        total += values[a]
    for a in range(len(values)):
        values[a] = values[a] / total if total > 0 else 0.0


@inline
def _weigh_globally(codes: np.ndarray, scratch: StateScratch) -> None:
    for k in range(len(codes)):
        _tally(scratch.counts, codes[k], 1)
    _fill_shares(scratch.counts, len(codes), scratch.shares)
    for k in range(len(codes)):
        residues = 0
        for code in codes[k]:
            residues += code < ANY
        scratch.global_weights[k] = _sum_of_shares(scratch.shares, codes[k]) / max(residues, 1)
        _tally(scratch.counts, codes[k], -1)


@inline
def _weigh_members(codes: np.ndarray, members: np.ndarray, scratch: StateScratch) -> float:
    """Sets the members' weights, and returns their diversity."""
    shares, max_end_gaps = scratch.shares, _MAX_END_GAP_SHARE * len(members)
    columns = _fill_shares(scratch.counts, max_end_gaps, shares)
    for n, k in enumerate(members):
        scratch.weights[n] = _sum_of_shares(shares, codes[k]) if columns >= _MIN_COLUMNS else scratch.global_weights[k]
    for j in range(len(shares)):
        for a in range(SYMBOLS):
            shares[j, a] = 0
    for n, k in enumerate(members):
        row, weight = codes[k], scratch.weights[n]
        for j in range(len(row)):
            shares[index(j), row[index(j)]] += weight
    entropy_bits = 0.0
    for j in range(len(shares)):
        if scratch.counts[j, END_GAP] <= max_end_gaps:
            _normalize(shares[j, :ANY])
            for share in shares[j, :ANY]:
                entropy_bits -= share * math.log2(share) if share > _NEGLIGIBLE else 0.0
    return math.pow(2.0, entropy_bits / columns) if columns else 1.0


@kernel
def weigh_columns(codes: np.ndarray, scratch: StateScratch, frequencies: np.ndarray, neff: np.ndarray) -> None:
    """Fills zeroed float64 (L, 20) and (L,). A column's weights come from the rows that have a residue in it."""
    _weigh_globally(codes, scratch)
    diversity = 0.0
    for i in range(codes.shape[1]):
        count, has_changed = 0, False
        for k in range(len(codes)):
            is_member, was_member = codes[k, i] < ANY, i > 0 and codes[k, i - 1] < ANY
            if is_member != was_member:
                _tally(scratch.counts, codes[k], 1 if is_member else -1)
                has_changed = True
            if is_member:
                scratch.members[count], count = k, count + 1
        if has_changed:
            diversity = _weigh_members(codes, scratch.members[:count], scratch)
        for n in range(count):
            frequencies[i, codes[scratch.members[n], i]] += scratch.weights[n]
        _normalize(frequencies[i])
        neff[i] = diversity


@kernel
def nearest_states(
    columns: np.ndarray, neff: np.ndarray, priors: np.ndarray, states: np.ndarray, nearest: np.ndarray
) -> None:
    """Finds the likeliest state for each of float64 (L, 20) columns. `priors` and `states`, (20, 219), are logarithms.

    As in cstranslate, the columns before the first residue of an alignment get state 0.
    """
    nats = simd.scratch(np.float64, STATES)
    for i in range(len(columns)):
        _normalize(columns[i])
        for k in range(STATES):
            nats[k] = priors[k]
        for a in range(ANY):
            weight, row = _EVIDENCE * neff[i] * columns[i, a], states[a]
            for k in range(STATES):
                nats[k] += weight * row[k]
        best = 0
        for k in range(STATES):
            best = k if nats[k] > nats[best] else best
        nearest[i] = best if neff[i] > 0 else 0
