"""Turns a score into a P-value, a probability and an E-value, by HH-suite's fitted functions."""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

# Two small neural networks give the slope and the location of chance scores. A row is a hidden unit: its weights
# for the query's and the template's length, then for their diversities; its bias; its weight in the output.
_SLOPE_NETWORK = np.array(
    [
        [-0.52356, -3.37650, 1.12984, -0.46796, -0.73195, 2.45630],
        [-4.71361, 0.14166, 1.66807, 0.16383, -1.43792, 3.02905],
        [-0.94895, -1.24358, -1.20293, 0.95434, -1.18839, 2.53803],
        [-0.00318, 0.53022, -0.04914, -0.77046, -3.01141, 2.64379],
    ],
    np.float32,
)
_LOCATION_NETWORK = np.array(
    [
        [1.96172, 1.07181, -7.41256, 0.26471, -4.25264, -1.26036],
        [0.84643, 1.46777, -1.04800, -0.51425, -3.63484, 1.52812],
        [1.42697, 1.99927, 0.64647, 0.27834, -5.86653, 1.58413],
        [1.34216, 1.64064, 0.35538, -8.08311, -4.78472, -1.90409],
        [2.30046, 1.31700, -0.46435, -0.46803, -2.76356, 0.92803],
        [0.90090, -3.53067, 0.59212, 1.47503, -2.21580, -0.66871],
    ],
    np.float32,
)
_GLOBAL_SLOPE, _GLOBAL_LOCATION = 0.42, 3.0

# The odds against homology are (sqrt(a) exp(-s / b) + sqrt(c) exp(-s / d))^2. At [local, with structure]: a, b, c, d.
_ODDS = np.array([[[6000, 5, 0.10, 74], [4000, 6, 0.13, 68]], [[4000, 5, 0.15, 68], [6000, 5, 0.12, 64]]])


class SearchSpace(NamedTuple):
    query_length: int
    query_neff: float
    local: bool
    structure_counts: bool  # -ssm and -ssw are both above 0
    database_size: int
    log_pass_rate: float  # of the prefilter, whose score goes with the P-value. It is 0 without a prefilter


@kernel
def assess(hits: np.ndarray, setting: SearchSpace) -> float:
    """Fills in the hits' figures. Returns how many of the first alignments look promising, for the early stop."""
    promise, log_size = 0.0, math.log(setting.database_size)
    for n in range(len(hits)):
        hit = hits[n]
        slope, location = _chance_scores(setting, hit.length, hit.neff)
        if hit.repeat == 1:
            # The early stop goes by the local statistics in any mode, and by tenths of the diversities.
            weight = _prefilter_weight(setting.query_neff / 10, hit.neff / 10)
            log_pvalue = _pvalue(slope * (hit.score_bits - location))[1]
            promise += 1 / (1 + math.exp(log_pvalue + log_size + weight * setting.log_pass_rate))
        if not setting.local:
            slope, location = f32(_GLOBAL_SLOPE), f32(_GLOBAL_LOCATION)
        hit.pvalue, hit.log_pvalue = _pvalue(slope * (hit.score_bits - location))
        weight = _prefilter_weight(setting.query_neff, hit.neff)
        hit.log_evalue = hit.log_pvalue + log_size + weight * setting.log_pass_rate
        hit.evalue = math.exp(hit.log_evalue)
        log_expected = hit.log_pvalue if hit.log_pvalue < -10 else math.log(-math.log(1 - hit.pvalue))
        support = min(slope * hit.structure_bits, max(0.0, 0.2 * (hit.score_bits - 8.0)))
        hit.merit = 3.0 + support / 0.45 - log_expected / 0.45
        with_structure = setting.structure_counts and (hit.has_structure != 0 or not setting.local)
        hit.probability = _probability_percent(hit.merit, _ODDS[int(setting.local), int(with_structure)])
    return promise


@inline
def _chance_scores(setting: SearchSpace, length: int, neff: float) -> tuple[float, float]:
    unit = f32(math.log(1000.0))
    lengths = f32(math.log(setting.query_length) / unit), f32(math.log(length) / unit)
    inputs = (*lengths, f32(setting.query_neff / 10.0), f32(neff / 10.0))
    return _network(_SLOPE_NETWORK, inputs), f32(20) * _network(_LOCATION_NETWORK, inputs)


@inline
def _network(units: np.ndarray, inputs: tuple[float, ...]) -> float:
    output = f32(0)
    for n in range(len(units)):
        unit = units[n]
        drive = inputs[0] * unit[0] + inputs[1] * unit[1] + inputs[2] * unit[2] + inputs[3] * unit[3] + unit[4]
        output += f32(1.0 / (1.0 + math.exp(-drive))) * unit[5]
    return output


@inline
def _pvalue(excess: float) -> tuple[float, float]:
    """Returns the tail of the Gumbel distribution, and its logarithm."""
    expected = math.exp(-f64(excess))
    if excess > 10:
        return expected, -f64(excess)
    pvalue = 1 - math.exp(-expected)
    return pvalue, -math.exp(-expected) if excess < -2.5 else math.log(pvalue)


@inline
def _prefilter_weight(query_neff: float, template_neff: float) -> float:
    return 0.4 + 0.02 * (template_neff - 1) * (1 - 0.1 * (query_neff - 1))


@inline
def _probability_percent(merit: float, odds: np.ndarray) -> float:
    if merit > 200:
        return 100.0
    root = math.sqrt(odds[0]) * math.exp(-merit / odds[1]) + math.sqrt(odds[2]) * math.exp(-merit / odds[3])
    return 100 / (1 + root * root)
