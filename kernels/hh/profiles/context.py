"""Predicts each column's amino acids from a window of counts around it.

Each of the library's states scores the window linearly. The prediction is the states' own amino acids, mixed by the
softmax of those scores. Lanes are states, and a count of 0 is skipped, so a lone sequence costs a twentieth.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, index, inline, kernel

BLOCK = 64
"""States are padded to a multiple of this, which is four vectors."""

CHUNK = 32
"""Columns that are scored while one block's weights are in the cache."""

_STRIP = 4  # columns of the window whose weights for one block fit the first-level cache
_LANES = 16
_int: Callable[[Any], Any] = cast(Any, np.int32)


class ContextWeights(NamedTuple):
    """Holds a context library of K states, with windows of W columns."""

    weights: np.ndarray  # float32 (K / BLOCK, 20 W, BLOCK), in nats for each count
    biases: np.ndarray  # float32 (K,)
    emissions: np.ndarray  # float32 (20, K)


class SparseCounts(NamedTuple):
    """Holds those amino acid counts of L columns that are not 0."""

    values: np.ndarray  # float32
    places: np.ndarray  # int64: 20 times the column, from 0, plus the amino acid
    starts: np.ndarray  # int64 (L + 1,): each column's first


@kernel
def predict(library: ContextWeights, counts: SparseCounts, scores: np.ndarray, predicted: np.ndarray) -> None:
    """Fills `predicted`, float32 (L, 20), with each column's amino acid probabilities.

    `scores` is scratch space of float32 (CHUNK, K).
    """
    L, W = len(predicted), library.weights.shape[1] // 20
    for first in range(0, L, CHUNK):
        for block in range(len(library.weights)):
            for start in range(0, W, _STRIP):
                for i in range(first, min(first + CHUNK, L)):
                    _score_strip(library, block, start, counts, i, scores[i - first])
        for i in range(first, min(first + CHUNK, L)):
            _mix(library.emissions, scores[i - first], predicted[i])


@inline
def _score_strip(
    library: ContextWeights, block: int, start: int, counts: SparseCounts, i: int, scores: np.ndarray
) -> None:
    """Adds what a strip of the window around column i gives to one block's scores."""
    weights, k, W = library.weights[block], block * BLOCK, library.weights.shape[1] // 20
    before, origin, L = scores if start else library.biases, i - W // 2, len(counts.starts) - 1
    s0, s1 = simd.load(before, k), simd.load(before, k + _LANES)
    s2, s3 = simd.load(before, k + 2 * _LANES), simd.load(before, k + 3 * _LANES)
    first, stop = min(max(origin + start, 0), L), min(max(origin + min(start + _STRIP, W), 0), L)
    for n in range(counts.starts[first], counts.starts[stop]):
        count, at = simd.splat(counts.values[index(n)]), (counts.places[index(n)] - 20 * origin) * BLOCK
        s0 += count * simd.load(weights, at)
        s1 += count * simd.load(weights, at + _LANES)
        s2 += count * simd.load(weights, at + 2 * _LANES)
        s3 += count * simd.load(weights, at + 3 * _LANES)
    simd.store(scores, k, s0)
    simd.store(scores, k + _LANES, s1)
    simd.store(scores, k + 2 * _LANES, s2)
    simd.store(scores, k + 3 * _LANES, s3)


@inline
def _exp(nats: float) -> float:
    """Returns e to the power of nats <= 0, in steps that vectorise.

    It is good to a few parts in 10^7 where that matters.
    """
    bits = max(nats * f32(1.4426950408889634), f32(-80))
    whole = _int(bits - f32(0.5))
    x = (bits - f32(whole)) * f32(0.6931471805599453)
    tail = f32(1 / 6) + x * (f32(1 / 24) + x * (f32(1 / 120) + x * f32(1 / 720)))
    return f32((f32(1) + x * (f32(1) + x * (f32(0.5) + x * tail))) * _int((whole + 127) << 23).view(np.float32))


@inline
def _mix(emissions: np.ndarray, scores: np.ndarray, predicted: np.ndarray) -> None:
    K, peaks = len(scores), simd.load(scores, 0)
    for k in range(0, K, _LANES):
        peaks = simd.maximum(peaks, simd.load(scores, k))
    peak, total = simd.highest(peaks), f32(0)
    for k in range(K):
        scores[k] = _exp(scores[k] - peak)
    for a in range(0, 20, 4):
        p0 = p1 = p2 = p3 = simd.splat(f32(0))
        for k in range(0, K, _LANES):
            share, at = simd.load(scores, k), a * K + k
            p0 += share * simd.load(emissions, at)
            p1 += share * simd.load(emissions, at + K)
            p2 += share * simd.load(emissions, at + 2 * K)
            p3 += share * simd.load(emissions, at + 3 * K)
        predicted[a], predicted[a + 1] = simd.total(p0), simd.total(p1)
        predicted[a + 2], predicted[a + 3] = simd.total(p2), simd.total(p3)
    for a in range(20):
        total += predicted[a]
    for a in range(20):
        predicted[a] /= total
