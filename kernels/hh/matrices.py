"""Builds substitution matrices for amino acids and for secondary structure, in float32 as HH-suite derives them."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh import tables as hh_tables


class Substitution(NamedTuple):
    background: np.ndarray  # float32 (20,)
    exchange: np.ndarray  # float32 (20, 20): at [b, a], the probability of a given b
    score_bits: np.ndarray  # float32 (20, 20)
    similarity: np.ndarray  # float32 (20, 20): P(a, b)^2 / P(a, a) / P(b, b)


class StructureScores(NamedTuple):
    """Holds the scores for secondary structure in bits, indexed by the codes of the module `codes`."""

    observed: np.ndarray  # float32 (8, 4, 11): a DSSP state against a prediction and its confidence
    predicted: np.ndarray  # float32 (4, 11, 4, 11): two predictions, each with its confidence


@cache
def substitution(name: str = "gonnet") -> Substitution:
    """Returns Gonnet's matrix, or one of `hh_tables.BLOSUM_TEN_THOUSANDTHS`."""
    if name == "gonnet":
        triangle = np.float32(0.000001) * _numbers(hh_tables.GONNET_MILLIONTHS).astype(np.float32)
    else:
        triangle = (_numbers(hh_tables.BLOSUM_TEN_THOUSANDTHS[name]) / 10000).astype(np.float32)
    joint = np.empty((20, 20), np.float32)
    rows, columns = np.nonzero(np.arange(20)[:, None] >= np.arange(20))  # the lower triangle, row by row
    joint[rows, columns] = joint[columns, rows] = triangle
    joint /= _sum_in_order(joint.ravel())
    background, own = _sum_in_order(joint), joint.diagonal()
    conditional = joint / background
    similarity = joint * joint / own[:, None] / own
    return Substitution(background, conditional.T.copy(), _log2(conditional / background[:, None]), similarity)


@cache
def structure_scores(admixture: float = 1.0) -> StructureScores:
    """Returns the scores for secondary structure. `admixture` is the option -ssa: at 0, every score is 0."""
    fitted = np.ones((8, 4, 11), np.float32)
    fitted[1:, 1:, 1:] = _numbers(hh_tables.PREDICTION_ODDS_THOUSANDTHS).reshape(10, 3, 7).T / 1000
    weight = np.float32(admixture)
    odds = (1.0 - float(weight) + (weight * fitted).astype(np.float64)).astype(np.float32)
    by_state = odds[1:].transpose(1, 2, 0)
    both = by_state[:, :, None, None] * by_state * np.array(hh_tables.DSSP_FREQUENCIES, np.float32)
    return StructureScores(_log2(odds), _log2(_sum_in_order(both)))


def _numbers(text: str) -> np.ndarray:
    return np.array(text.split(), np.float64)


def _sum_in_order(values: np.ndarray) -> np.ndarray:
    return np.add.accumulate(values, axis=-1)[..., -1].copy()


def _log2(values: np.ndarray) -> np.ndarray:
    return np.array([math.log2(value) for value in values.ravel().tolist()], np.float32).reshape(values.shape)
