"""Runs the integer filters and the bias filter over the sequences that SSV has picked for one profile."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.bias import BiasModel, bias_nats, rounded_bias_nats, rounding_nats
from hmmer_mpi.kernels.filters.msv import ByteCosts, flank_cost, msv_nats
from hmmer_mpi.kernels.filters.scores import LN2, null_nats, to_bits
from hmmer_mpi.kernels.filters.ssv_gains import ssv_nats
from hmmer_mpi.kernels.filters.stage_counts import BIAS, MSV, SECONDS, VITERBI, count_comparison
from hmmer_mpi.kernels.filters.viterbi import WordScores, viterbi_nats
from hmmer_mpi.kernels.filters.viterbi_bound import BoundSpace, bound_trials
from hmmer_mpi.kernels.filters.viterbi_gains import (
    MOST_FINITE,
    TRIAL,
    enough_gain,
    gain_nats,
    least_gain,
    viterbi_gains,
)
from hmmer_mpi.kernels.runtime import clock
from hmmer_mpi.kernels.runtime.jit import inline, kernel

SURVIVOR = np.dtype([*TRIAL.descr, ("null_nats", "f4")], align=True)
"""A sequence that goes on to Forward, and the score that it must beat there."""


PAST_MSV, PAST_BIAS, PAST_VITERBI, PAST_FORWARD = range(4)


class FilterBlock(NamedTuple):
    residues: np.ndarray
    offsets: np.ndarray
    passed: np.ndarray  # int32 (sequences, 4): how often each has got past each filter
    stage_counts: np.ndarray  # see `stage_counts`


class FilterModel(NamedTuple):
    costs: ByteCosts
    bias: BiasModel
    words: WordScores
    M: int


class UngappedModel(NamedTuple):
    """Holds the part of a `FilterModel` that the filters before Viterbi need."""

    costs: ByteCosts
    bias: BiasModel
    M: int


class FilterThresholds(NamedTuple):
    """Holds the P-value thresholds as scores, which saves an exponential for every comparison."""

    msv_bits: float
    skip_viterbi_bits: float  # an MSV score that is significant enough for the Viterbi filter too
    viterbi_bits: float
    use_bias: bool


class Candidates(NamedTuple):
    """Holds what SSV has picked for a range of profiles. The thresholds are for location 0 and slope 1."""

    block: FilterBlock
    gains: np.ndarray  # uint8 (profiles, sequences)
    wanted: np.ndarray  # bool, of the same shape
    unit_thresholds: FilterThresholds
    unit_forward_bits: float


@inline
def _too_close(nats: float, null: float, bar_bits: float, L: int) -> bool:
    return abs(nats - null - bar_bits * LN2) < rounding_nats(null, L)


@kernel
def run_filters(
    model: FilterModel,
    thresholds: FilterThresholds,
    block: FilterBlock,
    candidates: np.ndarray,
    gains: np.ndarray,
    rows: tuple[np.ndarray, np.ndarray],
    survivors: np.ndarray,
    space: BoundSpace,
) -> tuple[int, int, int]:
    """Returns how many candidates pass the MSV, the bias and the Viterbi filter. The last go into `survivors`.

    `gains` are SSV's for the whole block, and `rows` is scratch space for MSV and for Viterbi.
    """
    ungapped = UngappedModel(model.costs, model.bias, model.M)
    past_msv, past_bias = filter_by_msv_and_bias(ungapped, thresholds, block, candidates, gains, rows[0], survivors)
    trials, started = survivors[:past_bias], clock.seconds()
    set_viterbi_bars(model.words, thresholds, block.offsets, trials)
    bound_trials(model.words, model.M, block.residues, block.offsets, trials, space, rows[1])
    block.stage_counts[VITERBI, SECONDS] += clock.seconds() - started
    return past_msv, past_bias, filter_by_viterbi(model, thresholds, block, trials, rows[1])


@inline
def filter_by_msv_and_bias(
    model: UngappedModel,
    thresholds: FilterThresholds,
    block: FilterBlock,
    candidates: np.ndarray,
    gains: np.ndarray,
    row: np.ndarray,
    trials: np.ndarray,
) -> tuple[int, int]:
    """Returns how many candidates pass the MSV and the bias filter. The latter go into `trials`."""
    past_msv = past_bias = 0
    highest_bar = max(thresholds.msv_bits, thresholds.skip_viterbi_bits) * LN2
    now = clock.seconds()
    for sequence in candidates:
        residues = block.residues[block.offsets[sequence] : block.offsets[sequence + 1]]
        L = len(residues)
        if L == 0:
            continue
        settled, nats = ssv_nats(gains[sequence], flank_cost(L), model.costs.bias, model.costs.entry)
        null = null_nats(L)
        if not settled and not to_bits(nats - null) >= thresholds.msv_bits:
            settled, nats = True, msv_nats(model.costs, residues, row)
            now = count_comparison(block.stage_counts, MSV, model.M * L, now)
        if not to_bits(nats - null) >= thresholds.msv_bits:
            continue
        past_msv += 1
        block.passed[sequence, PAST_MSV] += 1

        if thresholds.use_bias:
            null = bias_nats(model.bias, residues)
            now = count_comparison(block.stage_counts, BIAS, L, now)
        if not settled and nats - null < highest_bar + 2 * rounding_nats(null, L):  # else the bound will do
            nats = msv_nats(model.costs, residues, row)
            now = count_comparison(block.stage_counts, MSV, model.M * L, now)
        if thresholds.use_bias and (
            _too_close(nats, null, thresholds.msv_bits, L) or _too_close(nats, null, thresholds.skip_viterbi_bits, L)
        ):
            null = rounded_bias_nats(model.bias, residues)
        if not to_bits(nats - null) >= thresholds.msv_bits:
            continue
        trial = trials[past_bias]
        trial.sequence, trial.null_nats = sequence, null
        trial.least = trial.gain = trial.spared = trial.is_single = 0
        # 1 marks a trial that needs Viterbi, until `set_viterbi_bars` puts a gain in its place.
        trial.enough = not to_bits(nats - null) >= thresholds.skip_viterbi_bits
        past_bias += 1
        block.passed[sequence, PAST_BIAS] += 1
    return past_msv, past_bias


@inline
def set_viterbi_bars(words: WordScores, thresholds: FilterThresholds, offsets: np.ndarray, trials: np.ndarray) -> None:
    """Fills in the gains that settle each trial. Those whose `enough` is 0 need not be tried, and keep it."""
    for trial in trials:
        if trial.enough:
            L, null = offsets[trial.sequence + 1] - offsets[trial.sequence], trial.null_nats
            bar, doubt = null + thresholds.viterbi_bits * LN2, rounding_nats(null, L)
            trial.least, trial.enough = least_gain(words, L, bar - doubt), enough_gain(words, L, bar + doubt)


@inline
def filter_by_viterbi(
    model: FilterModel, thresholds: FilterThresholds, block: FilterBlock, trials: np.ndarray, rows: np.ndarray
) -> int:
    """Moves the trials that pass to the front, and returns their number. Those that need no gain pass untried."""
    now, count = clock.seconds(), 0
    viterbi_gains(model.words, model.M, block.residues, block.offsets, trials, rows)
    for trial in trials:
        sequence, null = trial.sequence, trial.null_nats
        residues = block.residues[block.offsets[sequence] : block.offsets[sequence + 1]]
        L, passes = len(residues), trial.gain >= trial.enough
        if not passes and trial.spared < L:
            settled, nats = gain_nats(model.words, L, trial.gain)
            if not (settled or (trial.is_single and 0 < trial.gain < MOST_FINITE)):
                nats = viterbi_nats(model.words, residues, rows)
            if thresholds.use_bias and _too_close(nats, null, thresholds.viterbi_bits, L):
                null = rounded_bias_nats(model.bias, residues)
            passes = to_bits(nats - null) >= thresholds.viterbi_bits
        if trial.enough:
            now = count_comparison(block.stage_counts, VITERBI, model.M * L, now)
        if passes:
            trials[count].sequence, trials[count].null_nats = sequence, null
            count += 1
            block.passed[sequence, PAST_VITERBI] += 1
    return count
