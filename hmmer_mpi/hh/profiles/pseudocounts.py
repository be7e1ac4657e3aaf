"""Adds pseudocounts to a profile. The priors also serve kernels that prepare many templates at once."""

from dataclasses import replace

import numpy as np

from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.hh.profiles.context import context_pseudocounts, find_context_library
from hmmer_mpi.kernels.hh.matrices import substitution
from hmmer_mpi.kernels.hh.profiles import pseudocounts as hh_pseudocounts
from hmmer_mpi.options.hh.profiles import Admixture, GapOptions, PseudocountOptions

_GAP_OPEN_PROBABILITY = 0.0286
_GAP_EXTEND_PROBABILITY = 0.75


def gap_prior(gaps: GapOptions) -> hh_pseudocounts.GapPrior:
    opening = np.float32(float(np.float32(gaps.open)) * _GAP_OPEN_PROBABILITY)
    strength = np.float32(gaps.extend)
    extending = np.float32(float(strength) / (float(strength - 1) + 1 / _GAP_EXTEND_PROBABILITY))
    probabilities = [1 - opening - opening, opening, opening, *[1 - extending, extending] * 2]
    factors = [1, gaps.insert_open_factor, gaps.delete_open_factor]
    factors += [1, gaps.insert_extend_factor, 1, gaps.delete_extend_factor]
    counts = np.float32(gaps.admixture) * np.array(probabilities, np.float32)
    return hh_pseudocounts.GapPrior(counts, np.array(factors, np.float32))


def matrix_prior(admixture: Admixture, matrix: str = "gonnet") -> hh_pseudocounts.MatrixPrior:
    a, b, c = float(admixture.a), float(admixture.b), float(admixture.c)
    return hh_pseudocounts.MatrixPrior(substitution(matrix).exchange, admixture.mode, a, b, c)


def with_transition_pseudocounts(profile: HHProfile, gaps: GapOptions) -> HHProfile:
    if profile.from_hmmer:
        return profile
    transitions = profile.transitions.copy()
    hh_pseudocounts.add_transition_pseudocounts(transitions, profile.column_neff, gap_prior(gaps))
    return replace(profile, transitions=transitions)


def with_matrix_pseudocounts(profile: HHProfile, admixture: Admixture, matrix: str = "gonnet") -> HHProfile:
    if profile.has_pseudocounts or admixture.mode == 0:
        return profile
    mixed = profile.frequencies.copy()
    hh_pseudocounts.add_matrix_pseudocounts(mixed, profile.column_neff, matrix_prior(admixture, matrix))
    return replace(profile, frequencies=mixed, has_pseudocounts=True)


def with_pseudocounts(profile: HHProfile, options: PseudocountOptions, matrix: str = "gonnet") -> HHProfile:
    """Returns a query's profile with pseudocounts for its amino acids.

    They come from the context if that is wanted and a library is found, and otherwise from the matrix.
    """
    if profile.has_pseudocounts or (options.use_context and options.context.mode == 0):
        return profile
    if (library := find_context_library(options)) is None:
        return with_matrix_pseudocounts(profile, options.matrix, matrix)
    mixed = context_pseudocounts(profile, library, options.context)
    return replace(profile, frequencies=mixed, has_pseudocounts=True)


def with_average(profile: HHProfile) -> HHProfile:
    """Returns the profile with its average frequencies, drawn towards its background, in rows 0 and L + 1."""
    frequencies = profile.frequencies.copy()
    hh_pseudocounts.set_average(frequencies, profile.neff, profile.background)
    return replace(profile, frequencies=frequencies)


def prepare_query(
    profile: HHProfile, options: PseudocountOptions, gaps: GapOptions, matrix: str = "gonnet"
) -> HHProfile:
    """Returns the profile with all pseudocounts, and with its average in row 0."""
    return with_average(with_pseudocounts(with_transition_pseudocounts(profile, gaps), options, matrix))
