"""Computes a profile's summary statistics, and the heights of its logo."""

import math
from typing import Literal, NamedTuple

import numpy as np

from hmmer_mpi.formats.profile import II, MI, Profile
from hmmer_mpi.kernels.modeling import information

Heights = Literal["relent_all", "relent_abovebg", "score"]


class ProfileStatistics(NamedTuple):
    """Summarises a profile. All fields but the last are means over its match states."""

    relative_entropy_bits: float
    information_bits: float  # the background's entropy, less the state's
    position_bits: float  # relative entropy by occupancy, with the cost of the transitions
    composition_bits: float  # the relative entropy of the whole profile's composition


class Logo(NamedTuple):
    """Holds the numbers that a logo shows. Row k - 1 of each float32 array is node k."""

    letter_bits: np.ndarray  # (M, K): the height of each residue
    stack_bits: np.ndarray  # (M,): the node's relative entropy
    max_bits: float  # the stack of a node that allows only the rarest residue
    insert_chance: np.ndarray  # (M,): of an insertion after the node
    insert_length: np.ndarray  # (M,): the mean length of that insertion
    occupancy: np.ndarray  # (M,): the chance that the node is not deleted


def profile_statistics(profile: Profile) -> ProfileStatistics:
    states = profile.match[1:], profile.alphabet.background, _occupancy(profile)
    relative, informative, by_occupancy = information.emission_bits(*states)
    moves = information.transition_bits(profile.transitions, states[2])
    composition = information.composition_bits(*states, np.zeros(profile.alphabet.K, np.float32))
    return ProfileStatistics(relative, informative, by_occupancy + moves, composition)


def match_composition(profile: Profile) -> np.ndarray:
    """Return the mean emissions of the match states, each weighted by its occupancy."""
    mean = np.zeros(profile.alphabet.K, np.float32)
    information.composition_bits(profile.match[1:], profile.alphabet.background, _occupancy(profile), mean)
    return mean


def profile_logo(profile: Profile, heights: Heights = "relent_all") -> Logo:
    """Compute the numbers of a profile's logo.

    With `relent_all`, all residues share a node's stack by their probabilities. With `relent_abovebg`, only those that
    are likelier than in the background do. With `score`, a residue's height is its log odds.
    """
    emissions, background = profile.match[1:], profile.alphabet.background
    scores = np.empty_like(emissions)
    information.fill_log_odds(emissions, background, scores)
    stacks = _row_sums(emissions * np.where(np.isfinite(scores), scores, 0))
    if heights == "score":
        letters = scores
    elif heights == "relent_all":
        letters = stacks[:, None] * emissions
    else:
        favoured = _row_sums(np.where(scores > 0, emissions, 0))[:, None]
        letters = np.divide(stacks[:, None] * emissions, favoured, out=np.zeros_like(scores), where=scores > 0)
    with np.errstate(divide="ignore"):
        chance, length = profile.transitions[1:, MI].copy(), 1 / (1 - profile.transitions[1:, II])
    chance[-1] = length[-1] = 0  # nothing is inserted after the last node
    return Logo(letters, stacks, -math.log2(background.min()), chance, length, _occupancy(profile))


def _occupancy(profile: Profile) -> np.ndarray:
    occupancy = np.empty(profile.M, np.float32)
    information.fill_occupancy(profile.transitions, occupancy)
    return occupancy


def _row_sums(table: np.ndarray) -> np.ndarray:
    """Add up each row strictly from left to right, which `sum` does not promise."""
    return np.add.accumulate(table, axis=1)[:, -1]
