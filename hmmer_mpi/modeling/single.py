"""Builds the profile of one sequence from a substitution matrix and two gap probabilities."""

import math
from functools import lru_cache
from itertools import product
from operator import mul

import numpy as np

from hmmer_mpi.errors import BuildError, HmmerMpiError
from hmmer_mpi.formats.profile import DD, DM, II, IM, MD, MI, MM, Profile
from hmmer_mpi.formats.profiles.score_matrix import ScoreMatrix, builtin_matrix
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.formats.records.sequences import DigitalSequence
from hmmer_mpi.modeling.finishing import finish_profile
from hmmer_mpi.options.building import BuildOptions

_AMINO_GAPS, _NUCLEIC_GAPS = (0.02, 0.4), (0.03125, 0.75)
_NEWTON_STEPS = 200


def build_from_sequence(sequence: DigitalSequence, options: BuildOptions) -> Profile:
    """Build a calibrated profile with a node for each residue.

    The profile takes the sequence's name, but neither its accession nor its description.
    """
    alphabet, M = sequence.alphabet, len(sequence)
    if M == 0:
        raise BuildError(f"sequence {sequence.name} has no residues")
    match = np.zeros((M + 1, alphabet.K), np.float32)
    match[0, 0] = 1
    match[1:] = substitution_probabilities(options.matrix, alphabet)[sequence.residues]
    transitions = np.empty((M + 1, 7), np.float32)
    set_gap_probabilities(transitions, *gap_probabilities(options, alphabet))
    profile = Profile(
        sequence.name,
        alphabet,
        match,
        alphabet.background[None].repeat(M + 1, axis=0),
        transitions,
        consensus=_consensus(sequence, match),
        sequence_count=1,
        commands=["[HMM created from a query sequence]"],
    )
    finish_profile(profile, options)
    return profile


def gap_probabilities(options: BuildOptions, alphabet: Alphabet) -> tuple[float, float]:
    """Return the chances to open and to extend a gap, with the alphabet's defaults filled in."""
    popen, pextend = _AMINO_GAPS if alphabet is AMINO else _NUCLEIC_GAPS
    return popen if options.popen is None else options.popen, pextend if options.pextend is None else options.pextend


def set_gap_probabilities(t: np.ndarray, popen: float | None, pextend: float | None) -> None:
    """Give all nodes the same transitions. None leaves that kind as it is."""
    if popen is not None:
        t[:, [MM, MI, MD]] = 1 - 2 * popen, popen, popen
        t[-1, MM], t[-1, MD] = 1 - popen, 0
    if pextend is not None:
        t[:, [IM, II, DM, DD]] = 1 - pextend, pextend, 1 - pextend, pextend
        t[-1, DM], t[-1, DD] = 1, 0


@lru_cache(maxsize=4)
def substitution_probabilities(matrix: ScoreMatrix | None, alphabet: Alphabet) -> np.ndarray:
    """Return the chance of each plain residue, given the query's code, as float32 (Kp, K).

    The rows of codes like `*` are 0.
    """
    matrix = matrix or builtin_matrix(None, alphabet)
    if len(matrix.scores) != alphabet.K:
        raise HmmerMpiError(f"{matrix.name} is not a matrix for the {alphabet.name} alphabet")
    chances = [a * b for a, b in product(alphabet.background.tolist(), repeat=2)]
    pairs = list(zip(chances, (score for row in matrix.scores for score in row), strict=True))
    scale = _nats_per_unit(pairs, matrix.name)
    joint = np.reshape([chance * math.exp(scale * score) for chance, score in pairs], (alphabet.K, -1))
    table = np.zeros((alphabet.Kp, alphabet.K), np.float32)
    for code in np.flatnonzero(alphabet.members.any(axis=1)):
        row = [math.fsum(column) for column in joint[alphabet.members[code]].T]
        table[code] = np.array(row) / math.fsum(row)
    return table


def _nats_per_unit(pairs: list[tuple[float, int]], name: str) -> float:
    """Solve for Karlin and Altschul's lambda, at which the (chance, score) pairs' joint chances sum to 1."""
    best_score, chance = max((score, chance) for chance, score in pairs)
    if best_score <= 0 or math.fsum(chance * score for chance, score in pairs) >= 0:
        raise HmmerMpiError(f"{name}: a score matrix needs a positive score, and a negative mean for random pairs")
    # The sum is convex and over 1 here, so Newton's steps fall steadily to the root.
    scale = -math.log(chance) / best_score
    chances, scores = zip(*pairs, strict=True)
    for _ in range(_NEWTON_STEPS):
        odds = {score: math.exp(scale * score) for score in set(scores)}
        terms = list(map(mul, chances, map(odds.__getitem__, scores)))
        step = (math.fsum(terms) - 1) / math.fsum(map(mul, terms, scores))
        scale -= step
        if step < 1e-14 * scale:
            break
    return scale


def _consensus(sequence: DigitalSequence, match: np.ndarray) -> str:
    """Return the sequence, in upper case where a node is likely to keep its residue.

    For a degenerate code HMMER looks beyond the node's own row, and so do we: the case shows in alignments.
    """
    alphabet = sequence.alphabet
    places = np.arange(1, len(match)) * alphabet.K + sequence.residues
    cells = np.concatenate([match, np.zeros(alphabet.Kp, np.float32)], axis=None)
    kept = cells[places] >= np.float32(0.5 if alphabet is AMINO else 0.9)
    letters = alphabet.letters[sequence.residues]
    return np.where(kept, letters, letters | 0x20).tobytes().decode()
