"""Fits the parameters of a profile's E-values to the scores of random sequences."""

import math
from functools import lru_cache

import numpy as np

from hmmer_mpi.errors import BuildError
from hmmer_mpi.formats.profile import Calibration, Profile
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.kernels.domains import forward, odds
from hmmer_mpi.kernels.filters import msv, ssv, viterbi
from hmmer_mpi.kernels.filters.scores import LN2, Background, Scores, local_scores
from hmmer_mpi.kernels.filters.viterbi_gains import NODE_WORDS, TRIAL, viterbi_gains
from hmmer_mpi.kernels.modeling import calibration
from hmmer_mpi.kernels.modeling.calibration import Sample
from hmmer_mpi.kernels.modeling.dirichlet import mean_relative_entropy
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.random import first_state
from hmmer_mpi.options.building import BuildOptions

_EDGE_CORRECTION = 1.44  # short, weak models have steeper slopes than ln 2


def calibrate(profile: Profile, options: BuildOptions) -> Calibration:
    """Return the parameters for the profile's STATS lines. The profile itself is left as it is."""
    alphabet = profile.alphabet
    shapes = (options.EmN, options.EmL), (options.EvN, options.EvL), (options.EfN, options.EfL)
    samples = _random_sequences(alphabet, options.seeded().seed, shapes)
    scores = local_scores(profile.match, profile.transitions, Background(alphabet.background, alphabet.members))
    msv_bits, viterbi_bits, forward_bits = (
        score_sample(stage, scores, sequences) for stage, sequences in zip(_SCORERS, samples, strict=True)
    )
    slope = edge_slope(profile, alphabet.background)
    msv_mu, viterbi_mu = (calibration.fit_location(bits, slope) for bits in (msv_bits, viterbi_bits))
    fitted = (msv_mu, slope, viterbi_mu, slope, tail_location(forward_bits, slope, options.Eft), slope)
    if not all(map(math.isfinite, fitted)):
        raise BuildError(f"profile {profile.name} cannot be calibrated: its scores of random sequences fit no curve")
    return Calibration(*np.array(fitted, np.float32).tolist())


def edge_slope(profile: Profile, background: np.ndarray) -> float:
    """Return the slope of the profile's curves, or NaN if it has no information."""
    information_bits = profile.M * mean_relative_entropy(profile.match, background)
    return LN2 + _EDGE_CORRECTION / information_bits if information_bits > 0 else math.nan


def score_sample(stage: str, scores: Scores, sequences: np.ndarray) -> np.ndarray:
    """Return the bits of each row of `sequences`, by the kernel of the stage "MSV", "Viterbi" or "Forward"."""
    sample = Sample(sequences, np.empty(len(sequences)))
    _SCORERS[stage](scores, sample)
    return sample.bits


@lru_cache(maxsize=4)
def _random_sequences(alphabet: Alphabet, seed: int, shapes: tuple[tuple[int, int], ...]) -> list[np.ndarray]:
    """Draw a sample of random sequences for each shape.

    The generator starts afresh for each model, so all models see the same sequences.
    """
    state, samples = first_state(seed), [np.empty(shape, np.uint8) for shape in shapes]
    for sequences in samples:
        state = calibration.draw_sequences(state, alphabet.background, sequences)
    return samples


def _score_msv(scores: Scores, sample: Sample) -> None:
    costs, (N, L) = msv.byte_costs(scores), sample.sequences.shape
    tape = ssv.make_tape(ssv.join_costs([costs]))
    [gains] = ssv.best_gains(tape, sample.sequences.reshape(-1), np.arange(N + 1) * L)
    striped = msv.stripe_costs(costs)
    calibration.score_msv(striped, gains, borrowed("MSV row", (striped.match[0].size,), np.uint8), sample)


def _score_viterbi(scores: Scores, sample: Sample) -> None:
    words, (N, L) = viterbi.word_scores(scores), sample.sequences.shape
    rows = borrowed("Viterbi row", (NODE_WORDS * words.match[0].size,), np.int16)
    trials = np.zeros(N, TRIAL)
    trials["sequence"], trials["enough"] = np.arange(N), viterbi.OVERFLOW
    viterbi_gains(words, len(scores.match) - 1, sample.sequences.reshape(-1), np.arange(N + 1) * L, trials, rows)
    calibration.score_viterbi(words, trials, rows, sample)


def _score_forward(scores: Scores, sample: Sample) -> None:
    striped = odds.striped_odds(scores)
    rows = borrowed("Forward rows", (2, len(striped.moves) * odds.GROUP), np.float32)
    specials = np.empty((2, sample.sequences.shape[1] + 1, forward.SPECIALS), np.float32)
    calibration.score_forward(striped, rows, specials, sample)


_SCORERS = {"MSV": _score_msv, "Viterbi": _score_viterbi, "Forward": _score_forward}


def tail_location(bits: np.ndarray, slope: float, tail_mass: float) -> float:
    """Return where an exponential tail must start to hold `tail_mass` at the same score as the fitted Gumbel."""
    gumbel_slope = calibration.fit_slope(bits)
    tail_start = calibration.fit_location(bits, gumbel_slope) - math.log(-math.log1p(-tail_mass)) / gumbel_slope
    return tail_start + math.log(tail_mass) / slope
