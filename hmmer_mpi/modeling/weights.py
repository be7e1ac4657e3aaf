"""Computes the relative weights of an alignment's rows, as float64 (N,) with a mean of 1."""

import numpy as np

from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.kernels.modeling import weighting
from hmmer_mpi.kernels.modeling.weighting import Codes, Tree
from hmmer_mpi.modeling.row_sample import sample_rows

_SAMPLE_ABOVE_ROWS = 50_000
_SAMPLE_ROWS = 10_000


def special_codes(alphabet: Alphabet) -> Codes:
    return Codes(gap=alphabet.K, stop=alphabet.Kp - 2, missing=alphabet.Kp - 1)


def position_weights(rows: np.ndarray, alphabet: Alphabet, is_match: np.ndarray | None) -> np.ndarray:
    """Return Henikoff's weights: a column is shared evenly among its residues, and each among its rows.

    Only the consensus columns count: those of `is_match` if it is given, else those that are mostly filled.
    """
    tallies, _ = _tally(rows, alphabet)
    columns = np.flatnonzero(_consensus(rows, tallies, alphabet) if is_match is None else is_match)
    counts = tallies[columns, : alphabet.K]
    shares = 1 / np.maximum(np.count_nonzero(counts, axis=1, keepdims=True) * counts, 1)
    weights = np.empty(len(rows))
    weighting.mean_shares(rows, columns, np.ascontiguousarray(shares), weights)
    return _scaled(weights)


def consensus_columns(rows: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Return which columns are mostly filled, or all if none is: bool (columns,)."""
    return _consensus(rows, _tally(rows, alphabet)[0], alphabet)


def _tally(rows: np.ndarray, alphabet: Alphabet) -> tuple[np.ndarray, int]:
    tallies = np.zeros((rows.shape[1], alphabet.Kp), np.int64)
    return tallies, weighting.tally_columns(rows, special_codes(alphabet), tallies)


def _consensus(rows: np.ndarray, tallies: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    sources = [tallies]
    if len(rows) > _SAMPLE_ABOVE_ROWS:
        sampled, fragments = _tally(rows[sample_rows(_SAMPLE_ROWS, len(rows))], alphabet)
        if 2 * fragments <= _SAMPLE_ROWS:
            sources.insert(0, sampled)
    for source in sources:
        mostly_filled = 2 * source[:, alphabet.K] < source[:, :-2].sum(axis=1)
        if mostly_filled.any():
            return mostly_filled
    return np.ones(len(tallies), np.bool_)


def link_rows(rows: np.ndarray, alphabet: Alphabet, least_identity: float) -> np.ndarray:
    """Return the number of each row's single-linkage cluster, counted from 0."""
    codes, clusters = special_codes(alphabet), np.empty(len(rows), np.int64)
    weighting.link_rows(rows, _lengths(rows, codes), codes, float(least_identity), np.arange(len(rows)), clusters)
    return clusters


def cluster_weights(rows: np.ndarray, alphabet: Alphabet, least_identity: float) -> np.ndarray:
    """Return BLOSUM's weights, by which every cluster counts the same."""
    clusters = link_rows(rows, alphabet, least_identity)
    return _scaled(1 / np.bincount(clusters)[clusters])


def tree_weights(rows: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Return the weights of Gerstein, Sonnhammer and Chothia: each row's share of a UPGMA tree's branches."""
    N, codes = len(rows), special_codes(alphabet)
    distances = np.empty((N, N))
    weighting.measure_distances(rows, _lengths(rows, codes), codes, distances)
    nodes = 2 * N - 1
    tree = Tree(np.zeros((nodes, 2), np.int64), np.zeros(nodes), np.ones(nodes, np.int64))
    weighting.join_by_upgma(distances, np.arange(N), np.arange(N), np.empty(N), tree)
    weights = np.zeros(nodes)
    weighting.share_branches(tree, np.zeros(nodes), weights)
    return _scaled(weights[:N])


def _lengths(rows: np.ndarray, codes: Codes) -> np.ndarray:
    lengths = np.empty(len(rows), np.int64)
    weighting.count_residues(rows, codes, lengths)
    return lengths


def _scaled(weights: np.ndarray) -> np.ndarray:
    weighting.scale_to_mean_one(weights)
    return weights
