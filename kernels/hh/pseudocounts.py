"""Adds pseudocounts to one profile.

The arrays are those of `HHProfile`, or slices of larger ones in the same layout.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import DD, DELETE_NEFF, DM, II, IM, INSERT_NEFF, MATCH_NEFF, MD, MI, MM
from hmmer_mpi.kernels.hh.math import FLOAT_MIN, normalize, polynomial_pow2, table_log2
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel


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
    L, mixed = len(transitions) - 1, simd.scratch(np.float32, 7)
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
        _take_logarithms(mixed, MM, MD, mixed[MM] + mixed[MD] + mixed[MI], prior, t)
        _take_logarithms(mixed, IM, II, mixed[IM] + mixed[II], prior, t)
        _take_logarithms(mixed, DM, DD, mixed[DM] + mixed[DD], prior, t)


@inline
def _mix_counts(t: np.ndarray, first: int, last: int, observations: float, prior: GapPrior, mixed: np.ndarray) -> None:
    """Shares the observations among the transitions `first`..`last` of one state, and adds the prior's counts."""
    for transition in range(first, last + 1):
        mixed[transition] = observations * polynomial_pow2(t[transition]) + prior.counts[transition]


@inline
def _take_logarithms(mixed: np.ndarray, first: int, last: int, total: float, prior: GapPrior, t: np.ndarray) -> None:
    """Turns the counts of one state's transitions into scores in bits."""
    for transition in range(first, last + 1):
        t[transition] = table_log2(mixed[transition] / (total + FLOAT_MIN)) * prior.factors[transition]


@kernel
def add_matrix_pseudocounts(
    frequencies: np.ndarray, column_neff: np.ndarray, prior: MatrixPrior, mixed: np.ndarray
) -> None:
    """Fills rows 1..L of `mixed`, which may be `frequencies` itself. L comes from `column_neff`."""
    expected = simd.scratch(np.float32, 32)
    columns = simd.scratch(np.float32, 640)
    for b in range(20):
        for a in range(32):
            columns[32 * b + a] = prior.exchange[b, a] if a < 20 else f32(0)
    for i in range(1, len(column_neff)):
        f, share = frequencies[i], _matrix_share(column_neff[i, MATCH_NEFF], prior)
        low = high = simd.splat(f32(0))
        for b in range(20):
            low += simd.splat(f[b]) * simd.load(columns, 32 * b)
            high += simd.splat(f[b]) * simd.load(columns, 32 * b + 16)
        simd.store(expected, 0, low)
        simd.store(expected, 16, high)
        for a in range(20):
            expected[a] = (1.0 - f64(share)) * f64(f[a]) + f64(share * expected[a])
        for a in range(20):
            mixed[i, a] = expected[a]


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
    for i in range(1, last):
        for a in range(20):
            average[a] += probabilities[i, a]
    normalize(average, 20)
    for a in range(20):
        probabilities[0, a] = probabilities[last, a] = average[a]
