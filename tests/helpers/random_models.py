"""Seeded random profiles, and sequences that are or are not related to them."""

import numpy as np

from hmmer_mpi.formats.profile import DD, DM, MD, MI, MM, Calibration, Profile, derive_consensus
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.sequences import DigitalSequence, SequenceBlock


def random_profile(M, alphabet=AMINO, gaps="usual", seed=0):
    """`gaps` can also be "long", for nearly free deletions, "barred", for many impossible moves, or
    "forced", for match states that every path must delete."""
    rng = np.random.default_rng([M, seed])
    match = 0.9 * rng.dirichlet(np.full(alphabet.K, 0.15), M + 1) + 0.1 * alphabet.background
    match[0] = np.eye(alphabet.K)[0]
    deletions = [2, 200] if gaps == "long" else [3, 2]
    t = np.hstack([rng.dirichlet(weights, M + 1) for weights in ([30, 1, 1], [3, 2], deletions)])
    if gaps == "barred":
        for move, instead in ((MI, MM), (MD, MM), (DD, DM)):
            barred = rng.random(M + 1) < 0.3
            t[barred, instead] += t[barred, move]
            t[barred, move] = 0
    if gaps == "forced":
        t[np.ix_(1 + np.flatnonzero(rng.random(M) < 0.1), [MM, MI, MD, DM, DD])] = 0, 0, 1, 0, 1
    t[M, MM], t[M, MD] = 1 - t[M, MI], 0
    t[[0, M], DM], t[[0, M], DD] = 1, 0
    match = match.astype(np.float32)
    return Profile(
        f"random{M}",
        alphabet,
        match,
        np.tile(alphabet.background, (M + 1, 1)),
        t.astype(np.float32),
        derive_consensus(match, alphabet),
        composition=match[1:].mean(axis=0),
        calibration=Calibration(-8.0, 0.71875, -9.0, 0.71875, -4.0, 0.71875),
    )


def noise(rng, alphabet, L):
    """Residues of which one in ten is degenerate or `*`."""
    odd = rng.integers(alphabet.K + 1, alphabet.Kp - 1, L)
    return np.where(rng.random(L) < 0.1, odd, rng.integers(0, alphabet.K, L)).astype(np.uint8)


def consensus(profile):
    return profile.match[1:].argmax(axis=1).astype(np.uint8)


def random_targets(profile, seed=0):
    """From one residue and noise, over fragments with gaps and repeats, to the whole consensus."""
    rng, best = np.random.default_rng([profile.M, seed]), consensus(profile)
    n = 5 if profile.alphabet is AMINO else 12
    middle = best[profile.M // 2 :][: 2 * n]

    def some(L):
        return noise(rng, profile.alphabet, L)

    parts = [
        [best[-1:]],
        [best[:1], some(1)],
        [some(40)],
        [some(3), best[:n], best[-n:]],
        [best[:n], middle[:n], some(2)],
        [middle[:n], some(3), middle[n:], some(5)],
        [best[-n:], some(9), best[:n], some(1), middle[:n]],
        [best],
    ]
    return [np.concatenate(pieces) for pieces in parts]


def block_of(alphabet, targets):
    return SequenceBlock.of(alphabet, (DigitalSequence(f"t{n}", alphabet, x) for n, x in enumerate(targets)))
