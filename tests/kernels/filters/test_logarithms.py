"""The vector logarithm gives the C library's, bit for bit, and so do the scores that are made with it."""

import math

import numpy as np
import pytest

from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.kernels.filters.logarithms import fill_logs
from hmmer_mpi.kernels.filters.scores import ENTRY
from hmmer_mpi.modeling.prepared import PreparedProfile

from helpers.random_models import random_profile


def plain_logs(values):
    return np.array([math.log(x) if x else -math.inf for x in values.ravel()], np.float32).reshape(values.shape)


def vector_logs(values):
    logs = np.empty(len(values), np.float32)
    fill_logs(values, logs)
    return logs


@pytest.mark.parametrize("spread", [1e-9, 0.4, 5, 100])
def test_random_numbers(spread):
    values = np.exp(np.random.default_rng(1).uniform(-spread, spread, 50_001))
    assert vector_logs(values).tobytes() == plain_logs(values).tobytes()


def test_numbers_whose_logarithm_lies_halfway_between_two_floats():
    below = np.random.default_rng(2).uniform(-1, 1, 20_000).astype(np.float32)
    values = np.exp((below.astype(float) + np.nextafter(below, np.float32(2))) / 2)
    assert vector_logs(values).tobytes() == plain_logs(values).tobytes()


def test_the_ends_of_the_range():
    values = np.array([0, 1e-305, math.sqrt(0.5), 1, math.sqrt(2), 2, 1e305, math.inf])
    assert vector_logs(values).tobytes() == plain_logs(values).tobytes()
    assert np.isnan(vector_logs(np.array([-1, math.nan]))).all()


@pytest.mark.parametrize("alphabet", [AMINO, DNA], ids=["amino", "DNA"])
@pytest.mark.parametrize("M", [1, 15, 16, 17, 40, 41, 42, 80, 81, 200])
def test_a_profiles_scores_are_rounded_as_plain_loops_round_them(alphabet, M):
    profile = random_profile(M, alphabet, "barred")
    profile.match[M, 0] = 0
    ours, frequencies = PreparedProfile(profile).scores, alphabet.background
    match = np.full_like(ours.match, -np.inf)
    match[1:, : alphabet.K] = plain_logs(profile.match[1:].astype(float) / frequencies)
    for code in range(alphabet.K + 1, alphabet.Kp - 2):
        members = np.flatnonzero(alphabet.members[code])
        match[1:, code] = sum(match[1:, x] * frequencies[x] for x in members) / sum(frequencies[members])
    np.testing.assert_array_equal(ours.match, match)
    np.testing.assert_array_equal(ours.moves[1:M, :ENTRY], plain_logs(profile.transitions[1:M].astype(float)))
    assert np.isneginf(ours.moves[M, :ENTRY]).all()
