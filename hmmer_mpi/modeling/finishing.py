"""Completes a profile whose probabilities are known, be they from an alignment or from one sequence."""

import time

import numpy as np

from hmmer_mpi.errors import BuildError
from hmmer_mpi.formats.io.files import MAX_PROFILE_NODES
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.kernels.filters import bias
from hmmer_mpi.kernels.modeling import window
from hmmer_mpi.modeling.calibration import calibrate
from hmmer_mpi.options.building import BuildOptions

_LONGEST_WINDOW = 100_000


def finish_profile(profile: Profile, options: BuildOptions) -> None:
    """Add what follows from the probabilities: composition, calibration and window. Add the date too."""
    if profile.M > MAX_PROFILE_NODES:
        raise BuildError(
            f"{profile.name} would have {profile.M:,} nodes, but at most {MAX_PROFILE_NODES:,} are allowed"
        )
    profile.date = time.ctime()
    profile.composition = np.empty(profile.alphabet.K, np.float32)
    bias.mean_composition(profile.match, profile.insert, profile.transitions, profile.composition)
    profile.calibration = calibrate(profile, options)
    if profile.alphabet is not AMINO:
        profile.max_length = window_length(profile, options)


def window_length(profile: Profile, options: BuildOptions) -> int:
    M = profile.M
    if options.w_length:
        return options.w_length
    if options.w_beta == 0:
        return 4 * M
    if M == 1:
        return 1
    limit = max(M, min(20 * M, _LONGEST_WINDOW))
    return window.longest_emitted(profile.transitions, float(options.w_beta), limit, np.zeros((3, M + 1)))
