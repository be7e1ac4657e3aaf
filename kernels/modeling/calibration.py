"""Scores random sequences, and fits the parameters of a profile's E-values to the scores."""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.forward import forward_nats_of_two
from hmmer_mpi.kernels.domains.odds import Odds, multihit
from hmmer_mpi.kernels.filters import msv, viterbi
from hmmer_mpi.kernels.filters.scores import CODES, LN2, null_nats
from hmmer_mpi.kernels.filters.ssv_gains import ssv_nats
from hmmer_mpi.kernels.filters.viterbi_gains import gain_nats
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, inline, kernel
from hmmer_mpi.kernels.runtime.random import draw
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

_FIT_TOLERANCE = 1e-5
_FIT_STEPS = 100


class Sample(NamedTuple):
    sequences: np.ndarray  # uint8 (N, L)
    bits: np.ndarray  # float64 (N,): their scores, once a kernel has filled them in


@kernel
def draw_sequences(state: int, frequencies: np.ndarray, sequences: np.ndarray) -> int:
    """Fills `sequences` with independent residues, and returns the generator's next state."""
    borders, total = simd.scratch(np.float64, CODES), 0.0
    for x in range(len(frequencies)):
        total += frequencies[x]
        borders[x] = total
    for x in range(CODES):
        borders[x] = borders[x] / total if x < len(frequencies) else 1
    for n in range(len(sequences)):
        for i in range(sequences.shape[1]):
            state, roll = draw(state)
            beyond = 0
            for x in range(0, CODES, W // 2):
                beyond += simd.count_greater(simd.load(borders, x), simd.splat(roll))
            sequences[n, i] = CODES - beyond
    return state


@inline
def _record(sample: Sample, n: int, nats: float, overflow_nats: float) -> None:
    finite = overflow_nats if nats == math.inf else nats
    sample.bits[n] = (finite - f32(null_nats(sample.sequences.shape[1]))) / LN2


@kernel
def score_msv(costs: msv.ByteCosts, gains: np.ndarray, row: np.ndarray, sample: Sample) -> None:
    """Records each random sequence's MSV score. `gains` are SSV's, which settle most of the scores."""
    flank = msv.flank_cost(sample.sequences.shape[1])
    for n in range(len(gains)):
        settled, nats = ssv_nats(gains[n], flank, costs.bias, costs.entry)
        if not settled:
            nats = msv.msv_nats(costs, sample.sequences[n], row)
        _record(sample, n, nats, f32(255 - msv.BASE) / f32(msv.UNITS_PER_NAT))


@kernel
def score_viterbi(words: viterbi.WordScores, trials: np.ndarray, row: np.ndarray, sample: Sample) -> None:
    """Records each random sequence's Viterbi score. The gains of `trials` settle most of the scores."""
    overflow_nats = f32(viterbi.OVERFLOW - viterbi.BASE) / f32(viterbi.UNITS_PER_NAT)
    for n in range(len(trials)):
        settled, nats = gain_nats(words, sample.sequences.shape[1], trials[n].gain)
        if not settled:
            nats = viterbi.viterbi_nats(words, sample.sequences[n], row)
        _record(sample, n, nats, overflow_nats)


@kernel
def score_forward(odds: Odds, rows: np.ndarray, specials: np.ndarray, sample: Sample) -> None:
    """Records each random sequence's Forward score. An odd one at the end is paired with itself."""
    sequences, flanks = sample.sequences, multihit(sample.sequences.shape[1])
    for n in range(0, len(sequences), 2):
        other = min(n + 1, len(sequences) - 1)
        nats, other_nats = forward_nats_of_two(odds, flanks, (sequences[n], sequences[other]), rows, specials)
        _record(sample, n, nats, f32(math.inf))
        _record(sample, other, other_nats, f32(math.inf))


@kernel
def fit_location(bits: np.ndarray, slope: float) -> float:
    """Returns the likeliest location of a Gumbel distribution of known slope."""
    total = 0.0
    for x in bits:
        total += math.exp(-slope * x)
    return -math.log(total / len(bits)) / slope


@kernel
def _slope_equation(bits: np.ndarray, mean: float, slope: float) -> tuple[float, float]:
    """Returns the function that is 0 at the likeliest slope (Lawless 1982, 4.1.6), and its derivative."""
    mass = first = second = 0.0
    for x in bits:
        weight = math.exp(-slope * x)
        mass, first, second = mass + weight, first + x * weight, second + x * x * weight
    return 1 / slope - mean + first / mass, (first / mass) * (first / mass) - second / mass - 1 / (slope * slope)


@kernel
def fit_slope(bits: np.ndarray) -> float:
    """Returns the likeliest slope of a Gumbel distribution, or NaN if there is none.

    It tries Newton's method, and then bisection.
    """
    N, total, squares = len(bits), 0.0, 0.0
    for x in bits:
        total, squares = total + x, squares + x * x
    slope = guess = math.pi / math.sqrt(6 * abs((squares - total * total / N) / (N - 1)))
    for _ in range(_FIT_STEPS):
        value, derivative = _slope_equation(bits, total / N, slope)
        if abs(value) < _FIT_TOLERANCE:
            return slope
        slope -= value / derivative
        if slope <= 0:
            slope = 0.001
    low, high = 0.0, guess
    while high < 1000 and _slope_equation(bits, total / N, high)[0] > 0:
        high *= 2
    for _ in range(_FIT_STEPS):
        slope = (low + high) / 2
        value = _slope_equation(bits, total / N, slope)[0]
        if abs(value) < _FIT_TOLERANCE:
            return slope
        low, high = (slope, high) if value > 0 else (low, slope)
    return math.nan
