import numpy as np
import pytest

import hmmer_mpi
from hmmer_mpi.modeling.information import profile_logo

from helpers.support import PROFILES


def test_an_emission_too_small_for_a_logarithm_adds_nothing_to_its_stack():
    profile = next(hmmer_mpi.read_profiles(PROFILES))
    profile.match[1] = 0
    profile.match[1, :2] = 1, 1e-42
    stack_bits = -np.log2(profile.alphabet.background[0])
    assert profile_logo(profile).letter_bits[0].sum() == pytest.approx(stack_bits, rel=1e-5)
