"""Measures a profile's information, in bits. Each value is rounded to float32 where HMMER rounds it."""

import math

import numpy as np

from hmmer_mpi.kernels.filters.scores import DM, IM, LN2, MI, MM, compensated_sum, next_occupancy, null_loop
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

_NULL_LENGTH = 350
_BITS_PER_NAT = 1 / LN2


@kernel
def fill_occupancy(t: np.ndarray, occupancy: np.ndarray) -> None:
    """Fills `occupancy`, float32 (M,), with the chance that a path uses the match state of each of nodes 1..M."""
    occupancy[0] = t[0, MI] + t[0, MM]
    for k in range(1, len(occupancy)):
        occupancy[k] = next_occupancy(occupancy[k - 1], t, k)


@kernel
def fill_log_odds(emissions: np.ndarray, background: np.ndarray, bits: np.ndarray) -> None:
    """Fills `bits` with the log-odds scores of `emissions`. Both are float32 (rows, K)."""
    for k in range(len(emissions)):
        for x in range(len(background)):
            bits[k, x] = _BITS_PER_NAT * math.log(f64(emissions[k, x] / background[x]))


@inline
def _entropy(p: np.ndarray) -> float:
    bits = f32(0)
    for x in range(len(p)):
        if p[x] > 0:
            bits -= p[x] * np.log2(p[x])
    return bits


@inline
def _relative_entropy(p: np.ndarray, q: np.ndarray) -> float:
    bits = f32(0)
    for x in range(len(p)):
        if p[x] > 0:
            bits = f32(bits + p[x] * np.log2(f64(p[x] / q[x])))
    return bits


@kernel
def emission_bits(emissions: np.ndarray, background: np.ndarray, occupancy: np.ndarray) -> tuple[float, float, float]:
    """Returns the means over nodes 1..M of relative entropy, of information, and of relative entropy by occupancy."""
    M = len(emissions)
    relative = entropy = weighted = 0.0
    for k in range(M):
        bits = _relative_entropy(emissions[k], background)
        relative += bits
        weighted += occupancy[k] * bits
        entropy += _entropy(emissions[k])
    return relative / M, _entropy(background) - entropy / M, weighted / compensated_sum(occupancy)


@kernel
def transition_bits(t: np.ndarray, occupancy: np.ndarray) -> float:
    """Returns the mean score of the moves into a match state.

    It is NaN for one node, or where such a move is impossible.
    """
    loop, total = null_loop(_NULL_LENGTH), 0.0
    for k in range(1, len(occupancy)):
        used, straight = occupancy[k - 1], math.log(f64(t[k, MM] / loop))
        from_match = used * t[k, MM] * straight
        from_insert = used * t[k, MI] * (straight + math.log(f64(t[k, IM] / loop)))
        from_delete = (1.0 - used) * t[k, DM] * math.log(f64(t[k, DM] / loop))
        total += (from_match + from_insert + from_delete) / LN2
    return total / compensated_sum(occupancy[1:])


@kernel
def composition_bits(emissions: np.ndarray, background: np.ndarray, occupancy: np.ndarray, mean: np.ndarray) -> float:
    """Returns the relative entropy of the match states' mean emissions. `mean` is float32 (K,), and starts as zeros."""
    for k in range(len(emissions)):
        for x in range(len(mean)):
            mean[x] += emissions[k, x] * occupancy[k]
    total = compensated_sum(mean)
    for x in range(len(mean)):
        mean[x] = mean[x] / total if total else 1 / len(mean)
    return f64(_relative_entropy(mean, background))
