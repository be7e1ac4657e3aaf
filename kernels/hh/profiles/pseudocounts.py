"""Adds pseudocounts to one profile.

The arrays are those of `HHProfile`, or slices of larger ones in the same layout.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import DD, DELETE_NEFF, DM, II, IM, INSERT_NEFF, MATCH_NEFF, MD, MI, MM
from hmmer_mpi.kernels.hh.math import FLOAT_MIN, normalize, polynomial_pow2, table_log2
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, f64, index, inline, kernel

_CHUNK_ROWS = 32
_CHUNK_VALUES = 20 * _CHUNK_ROWS


class GapPrior(NamedTuple):
    """Holds the prior for transitions, as float32 arrays (7,) in the order of the transitions."""

    counts: np.ndarray
    factors: np.ndarray  # on the logarithms


class MatrixPrior(NamedTuple):
    exchange: np.ndarray  # of a `Substitution`
    mode: int  # this and the rest as in `Admixture`
    a: float
    b: float
    c: float


@kernel
def add_transition_pseudocounts(transitions: np.ndarray, column_neff: np.ndarray, prior: GapPrior) -> None:
    """Adds pseudocounts to `transitions`, float32 (L + 1, 7), in place. A prior without counts changes nothing."""
    if prior.counts[IM] + prior.counts[II] <= 0:
        return
    L, mixed, values = len(transitions) - 1, simd.scratch(np.float32, 7), simd.flat(transitions)
    for at in range(len(values)):  # a loop of its own, which is compiled to vectors
        values[at] = polynomial_pow2(values[at])
    for i in range(L + 1):
        t, neff = transitions[i], column_neff[i]
        # Each Neff counts as that many observations, but one sequence alone tells nothing about where gaps open.
        _mix_counts(t, MM, MD, neff[MATCH_NEFF] - f32(1), prior, mixed)
        _mix_counts(t, IM, II, neff[INSERT_NEFF], prior, mixed)
        _mix_counts(t, DM, DD, neff[DELETE_NEFF], prior, mixed)
        if i in (0, L):  # no gap opens outside the profile
            mixed[MI] = mixed[MD] = 0
        if i == L:
            mixed[DD] = 0
        _divide(mixed, MM, MD, mixed[MM] + mixed[MD] + mixed[MI], t)
        _divide(mixed, IM, II, mixed[IM] + mixed[II], t)
        _divide(mixed, DM, DD, mixed[DM] + mixed[DD], t)
    for i in range(L + 1):
        for transition in range(7):
            transitions[i, transition] = table_log2(transitions[i, transition]) * prior.factors[transition]


@inline
def _mix_counts(t: np.ndarray, first: int, last: int, observations: float, prior: GapPrior, mixed: np.ndarray) -> None:
    """Shares the observations among the transitions `first`..`last` of one state, and adds the prior's counts."""
    for transition in range(first, last + 1):
        mixed[transition] = observations * t[transition] + prior.counts[transition]


@inline
def _divide(mixed: np.ndarray, first: int, last: int, total: float, t: np.ndarray) -> None:
    """Turns the counts of one state's transitions into probabilities."""
    for transition in range(first, last + 1):
        t[transition] = mixed[transition] / (total + FLOAT_MIN)


@kernel
def add_matrix_pseudocounts(frequencies: np.ndarray, column_neff: np.ndarray, prior: MatrixPrior) -> None:
    """Adds pseudocounts to rows 1..L of `frequencies`, in place. L comes from `column_neff`.

    The last step is in double precision. It is taken for many rows in one loop, which is compiled to vectors.
    """
    added, shares = simd.scratch(np.float32, _CHUNK_VALUES), simd.scratch(np.float32, _CHUNK_VALUES)
    for first in range(1, len(column_neff), _CHUNK_ROWS):
        rows = frequencies[first : min(first + _CHUNK_ROWS, len(column_neff))]
        for i in range(len(rows)):
            share = _matrix_share(column_neff[index(first + i), MATCH_NEFF], prior)
            most, rest = simd.splat(f32(0)), simd.splat_four(f32(0))
            for b in range(20):
                most += simd.splat(rows[i, b]) * simd.load(prior.exchange, 20 * b)
                rest += simd.splat_four(rows[i, b]) * simd.load_four(prior.exchange, 20 * b + 16)
            _store_row(added, i, simd.splat(share) * most, simd.splat_four(share) * rest)
            _store_row(shares, i, simd.splat(share), simd.splat_four(share))
        values = simd.flat(rows)
        for at in range(len(values)):
            values[at] = (1.0 - f64(shares[at])) * f64(values[at]) + f64(added[at])


@inline
def _store_row(rows: np.ndarray, i: int, most: Vector, rest: Vector) -> None:
    """Stores a row of 20 amino acids, from vectors of 16 and of 4."""
    simd.store(rows, 20 * i, most)
    simd.store(rows, 20 * i + 16, rest)


@inline
def _matrix_share(neff: float, prior: MatrixPrior) -> float:
    a, b, c = f32(prior.a), f32(prior.b), f32(prior.c)
    if prior.mode == 0:
        return f32(0)
    if prior.mode == 1:
        return a
    x = neff / b
    if prior.mode == 2:
        return f32(min(1.0, f64(a) / (1.0 + f64(x if c == 1 else x**c))))
    a = f32(0.793 + 0.048 * (f64(b) - 10.0))
    return max(f32(0), a * (f32(1) - x + c * x * (f32(1) - x)))


@kernel
def set_average(probabilities: np.ndarray, neff: float, background: np.ndarray) -> None:
    """Puts the average of rows 1..L of float32 (L + 2, 20), drawn towards the background, in rows 0 and L + 1."""
    average, last = simd.scratch(np.float32, 20), len(probabilities) - 1
    for a in range(20):
        average[a] = background[a] * f32(100) / f32(neff)
    most, rest = simd.load(average, 0), simd.load_four(average, 16)
    for i in range(1, last):
        most, rest = most + simd.load(probabilities, 20 * i), rest + simd.load_four(probabilities, 20 * i + 16)
    _store_row(average, 0, most, rest)
    normalize(average, 20)
    for a in range(20):
        probabilities[0, a] = probabilities[last, a] = average[a]
