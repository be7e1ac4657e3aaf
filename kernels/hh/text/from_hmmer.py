"""Turns the numbers of a HMMER profile into HH-suite's."""

import math

import numpy as np

from hmmer_mpi.kernels.hh.codes import IMPOSSIBLE_BITS
from hmmer_mpi.kernels.hh.math import add_entropy, polynomial_pow2
from hmmer_mpi.kernels.runtime.jit import f32, f64, kernel


@kernel
def to_bits(probabilities: np.ndarray, bits: np.ndarray) -> None:
    for i in range(len(bits)):
        for t in range(bits.shape[1]):
            bits[i, t] = math.log2(f64(probabilities[i, t])) if probabilities[i, t] > 0 else IMPOSSIBLE_BITS


@kernel
def mean_diversity(frequencies: np.ndarray) -> float:
    """Returns the mean of 2 to the entropy, over rows 1..L of float32 (L + 2, 20)."""
    total = f32(0)
    for i in range(1, len(frequencies) - 1):
        total += polynomial_pow2(add_entropy(f32(0), frequencies[i]))
    return total / f32(len(frequencies) - 2)
