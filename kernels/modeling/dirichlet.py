"""Estimates probabilities from counts under Dirichlet priors, and searches for the counts' effective weight.

Nearly all of the work is log-gamma. Its arguments are gathered into one flat array, and the logarithm is
plain arithmetic, so that the loop is vectorised and gives the same bits on every CPU.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import CODES, LN2, compensated_sum
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

BLOCK_NODES = 16
"""Nodes whose log-gammas are taken together."""
MAX_COMPONENTS = 9
LANES = 8
WIDTH = 3 * LANES
"""Room for the outcomes of any mixture, in whole vectors."""
_BLOCK_ARGUMENTS = BLOCK_NODES * CODES * MAX_COMPONENTS

_USUAL_COUNT = 1.5  # effective sequences: only a first guess
_SECANT_TRIALS = 10

# The Lanczos series that Easel uses, last term first. Its rounding errors reach the printed digits.
_LANCZOS = (
    1.251639670050933e-10, -2.319827630494973e-04, 2.908143421162229e-01, -3.155153906098611e01,
    8.785855930895250e02, -9.601592329182778e03, 5.031796415085709e04, -1.388934775095388e05,
    2.065049568014106e05, -1.560605207784446e05, 4.694580336184385e04,
)  # fmt: skip
_ATANH = tuple(2 / n for n in range(19, 0, -2))
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class Mixture(NamedTuple):
    """Holds Dirichlet components over K outcomes. With no component, probabilities are plain frequencies."""

    log_weights: np.ndarray  # float64 (components,)
    alphas: np.ndarray  # float64 (K + 1, components): the last row has the sums
    log_gammas: np.ndarray  # of the alphas
    by_component: np.ndarray  # float64 (components, WIDTH): the alphas again, padded with zeros


class EntropyGoal(NamedTuple):
    """Describes the search for a knob's setting at which the match states have a given mean relative entropy."""

    bits: float
    top: float  # the setting that leaves the counts as they are
    tolerance: float
    is_exponent: bool  # each node's total is raised to the setting; otherwise counts scale by setting / top


NO_MIXTURE = Mixture(np.empty(0), *np.empty((3, 0, 0)))


def make_mixture(weights: Sequence[float], alphas: Sequence[Sequence[float]]) -> Mixture:
    """Builds a mixture from the weight and the K alphas of each component."""
    table = np.array([*zip(*alphas, strict=True), [math.fsum(row) for row in alphas]], np.float64)
    by_component = np.array([[*row, *[0] * (WIDTH - len(row))] for row in alphas], np.float64)
    mixture = Mixture(np.array([math.log(weight) for weight in weights]), table, table.copy(), by_component)
    _take_log_gammas(mixture.log_gammas.reshape(-1))
    return mixture


@inline
def _log(x: float) -> float:
    """Returns ln x for a normal x > 0: with x = 2^n m and m near 1, it is n ln 2 + 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    n = (bits - _ROOT_HALF_BITS) >> 52
    m = f64(np.int64(bits - (n << 52)).view(np.float64))
    s = (m - 1) / (m + 1)
    series = 0.0
    for coefficient in _ATANH:
        series = series * (s * s) + coefficient
    return f64(np.int32(n)) * LN2 + s * series


@kernel
def _take_log_gammas(values: np.ndarray) -> None:
    for i in range(len(values)):
        x = values[i] - 1
        series, divisor = 1.0, x + 11
        for coefficient in _LANCZOS:
            series += coefficient / divisor
            divisor -= 1
        shifted = x + 11 + 0.5
        values[i] = _log(series) + (0.918938533 + (x + 0.5) * _log(shifted) - shifted)


@inline
def _total(counts: np.ndarray) -> float:
    total = 0.0
    for x in range(len(counts)):
        total += counts[x]
    return total


@kernel
def _weigh_components(counts: np.ndarray, mixture: Mixture, posteriors: np.ndarray) -> None:
    """Computes the components' posterior odds for a block of nodes. A count of 0 adds nothing, and is skipped."""
    K, Q = counts.shape[1], len(mixture.log_weights)
    terms, used = simd.scratch(np.float64, _BLOCK_ARGUMENTS), 0
    for k in range(len(counts)):
        for x in range(K + 1):
            count = f64(counts[k, x]) if x < K else _total(counts[k])
            if count > 0:
                for q in range(Q):
                    terms[used + q] = mixture.alphas[x, q] + count
                used += Q
    _take_log_gammas(terms[:used])

    used = 0
    for k in range(len(counts)):
        odds, first = posteriors[k * Q : (k + 1) * Q], used
        for q in range(Q):
            odds[q] = mixture.log_weights[q]
        for x in range(K + 1):
            if counts[k, x] > 0 if x < K else used > first:
                sign = 1.0 if x < K else -1.0
                for q in range(Q):
                    odds[q] += sign * (terms[used + q] - mixture.log_gammas[x, q])
                used += Q
        best = odds[0]
        for q in range(Q):
            best = max(best, odds[q])
        for q in range(Q):
            odds[q] = math.exp(odds[q] - best)


@inline
def normalise(values: np.ndarray) -> None:
    """Makes float32 values sum to 1."""
    total = compensated_sum(values)
    for x in range(len(values)):
        values[x] = values[x] / total if total else 1 / len(values)


@kernel
def estimate(table: np.ndarray, mixture: Mixture) -> None:
    """Replaces each row of counts, float32 (rows, K), by its posterior mean probabilities."""
    Q = len(mixture.log_weights)
    if Q == 0:
        for k in range(len(table)):
            normalise(table[k])
        return
    posteriors = simd.scratch(np.float64, _BLOCK_ARGUMENTS)
    means = simd.scratch(np.float64, WIDTH)
    for k in range(BLOCK_NODES):
        posteriors[k] = 1  # all that a single component needs
    for start in range(0, len(table), BLOCK_NODES):
        block = table[start : start + BLOCK_NODES]
        if Q > 1:
            _weigh_components(block, mixture, posteriors)
        for k in range(len(block)):
            _mix(block[k], mixture, posteriors[k * Q : (k + 1) * Q], means)


@inline
def _mix(row: np.ndarray, mixture: Mixture, odds: np.ndarray, means: np.ndarray) -> None:
    """Replaces a row of counts by the mean, at these odds, of each component's estimate."""
    K, total = len(row), _total(row)
    first = second = third = simd.splat(0.0)
    per_count = mass = 0.0
    for q in range(len(odds)):
        share = odds[q] / (total + mixture.alphas[K, q])
        per_count, mass, shares = per_count + share, mass + odds[q], simd.splat(share)
        first += shares * simd.load(mixture.by_component, q * WIDTH)
        second += shares * simd.load(mixture.by_component, q * WIDTH + LANES)
        third += shares * simd.load(mixture.by_component, q * WIDTH + 2 * LANES)
    simd.store(means, 0, first)
    simd.store(means, LANES, second)
    simd.store(means, 2 * LANES, third)
    for x in range(K):
        row[x] = (means[x] + per_count * row[x]) * (1 / mass)


@kernel
def mean_relative_entropy(match: np.ndarray, background: np.ndarray) -> float:
    """Returns the mean relative entropy of the match states, in bits. `match` is (M + 1, K)."""
    terms, total = simd.scratch(np.float64, CODES), 0.0
    for k in range(1, len(match)):
        row, bits = match[k], f32(0)
        for x in range(len(row)):
            terms[x] = row[x] * (_log(f64(row[x] / background[x])) * (1 / LN2))  # finite, so 0, at p = 0
        for x in range(len(row)):
            bits = f32(bits + terms[x])
        total += bits
    return total / (len(match) - 1)


@kernel
def node_scales(match: np.ndarray, goal: EntropyGoal, setting: float, scales: np.ndarray) -> None:
    """Finds what a setting multiplies each node's counts by."""
    for k in range(len(match)):
        if goal.is_exponent:
            total = compensated_sum(match[k])
            scales[k] = f32(math.pow(f64(total), setting)) / total if total > 0 else 1
        else:
            scales[k] = setting / goal.top


@kernel
def mean_node_total(match: np.ndarray) -> float:
    total = 0.0
    for k in range(1, len(match)):
        total += compensated_sum(match[k])
    return total / (len(match) - 1)


class Trial(NamedTuple):
    counts: np.ndarray  # float32 (M + 1, K): of the match states
    mixture: Mixture
    background: np.ndarray
    scales: np.ndarray  # float32 (M + 1,), scratch
    match: np.ndarray  # like the counts, scratch


@kernel
def _excess_bits(trial: Trial, goal: EntropyGoal, setting: float) -> float:
    node_scales(trial.counts, goal, setting, trial.scales)
    for k in range(len(trial.counts)):
        for x in range(trial.counts.shape[1]):
            trial.match[k, x] = trial.counts[k, x] * trial.scales[k]
    estimate(trial.match, trial.mixture)
    return mean_relative_entropy(trial.match, trial.background) - goal.bits


@kernel
def find_setting(trial: Trial, goal: EntropyGoal) -> float:
    """Returns the setting at which HMMER's bisection ends, or NaN if even 0 gives too many bits.

    That bisection cuts (0, top) into equal cells, and returns the middle of the one with the root. Its
    tolerance is coarse and shows in every number, so we want the same cell. Entropy rises with the setting,
    nearly in line with its logarithm, so secant steps from edge to edge find the cell in half the trials.
    """
    cells = 1
    while goal.top / cells >= goal.tolerance:
        cells *= 2
    width, low, high = goal.top / cells, 0, cells
    last, last_excess = cells, _excess_bits(trial, goal, goal.top)
    if last_excess <= 0:
        return goal.top
    guess, trials = min(goal.top / 2, _USUAL_COUNT) / width, 0
    while high - low > 1:
        trusted = low - 1 < guess < high + 1 and trials < _SECANT_TRIALS
        edge = min(max(int(guess + 0.5), low + 1), high - 1) if trusted else (low + high) // 2
        excess = _excess_bits(trial, goal, edge * width)
        if excess == 0:
            return edge * width
        low, high = (edge, high) if excess < 0 else (low, edge)
        guess = edge * math.pow(last / edge, excess / (excess - last_excess))
        last, last_excess, trials = edge, excess, trials + 1
    return np.nan if low == 0 and _excess_bits(trial, goal, 0.0) >= 0 else (low + 0.5) * width
