"""Emits sequences from a profile: random samples, and its consensus."""

import math
import os
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.profile import DD, DM, II, IM, MD, MI, MM, Profile
from hmmer_mpi.kernels.filters.scores import DELETE, ENTRY, INSERT, MATCH, Background, local_scores
from hmmer_mpi.kernels.modeling import emission
from hmmer_mpi.kernels.runtime import random
from hmmer_mpi.modeling.node_rows import NodeColumns, node_rows

BATCH_LETTERS = 1 << 20
_BATCH_ROWS = 10_000
_LOWER_CASE = 0x20
_SUM_TOLERANCE = 1e-3


class Emitted(NamedTuple):
    name: str
    letters: str


class SearchMode(NamedTuple):
    """Asks for samples of what a search looks for, domains between random flanks, and not of the core model."""

    local: bool = True  # a domain is any part of the model
    multihit: bool = True
    flank_length: int = 400  # of all flanks together, on average


def consensus(profile: Profile, least_shown: float = 0.0, least_capital: float = 0.0) -> Emitted:
    """Return the sequence of each node's likeliest residue.

    A residue is `x` or `n` if its node is masked or its probability is below `least_shown`. It is in lower case if that
    is below `least_capital`.
    """
    alphabet, chances = profile.alphabet, profile.match[1:].max(axis=1)
    letters = alphabet.letters[profile.match[1:].argmax(axis=1)]
    letters[chances < np.float32(least_capital)] |= _LOWER_CASE
    masked = np.array([mark == "m" for mark in profile.mask.ljust(profile.M)])
    letters[masked | (chances < np.float32(least_shown))] = alphabet.letters[-3] | _LOWER_CASE
    return Emitted(f"{profile.name}-consensus", letters.tobytes().decode())


class Sampler:
    """Draws samples from one stream of random numbers, which runs on from call to call.

    If the seed is 0, a random one is used.
    """

    def __init__(self, seed: int = 0) -> None:
        self._state = random.first_state(seed or int.from_bytes(os.urandom(4)))

    def sequences(self, profile: Profile, count: int, mode: SearchMode | None = None) -> Iterator[Emitted]:
        names = _sample_names(profile, count)
        for letters, offsets in self._batches(_emitter(profile, mode), count):
            text = letters.tobytes().decode().upper()
            for start, stop in pairwise(offsets.tolist()):
                yield Emitted(next(names), text[start:stop].replace("-", ""))

    def alignment(self, profile: Profile, count: int) -> Alignment:
        """Return `count` samples of the core model, at least one, aligned as they were emitted."""
        batches = self._batches(_emitter(profile, None), count)
        rows = [node_rows(letters, letters >= ord("a"), offsets) for letters, offsets in batches]
        return NodeColumns(profile.M, rows).alignment(list(_sample_names(profile, count)), profile.mask)

    def _batches(self, emitter: emission.Emitter, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        room = BATCH_LETTERS
        while count > 0:
            text, offsets = np.empty(room, np.uint8), np.empty(min(count, _BATCH_ROWS) + 1, np.int64)
            self._state, done = emission.emit_rows(emitter, self._state, text, offsets)
            count -= done
            if done:
                yield text[: offsets[done]], offsets[: done + 1]
            else:
                room *= 2


def _sample_names(profile: Profile, count: int) -> Iterator[str]:
    return (f"{profile.name}-sample{number}" for number in range(1, count + 1))


def _emitter(profile: Profile, mode: SearchMode | None) -> emission.Emitter:
    t, alphabet = profile.transitions, profile.alphabet
    moves = np.zeros((3, profile.M + 1, 3), np.float32)
    moves[MATCH] = t[:, [MM, MI, MD]]
    moves[INSERT][:, [MATCH, INSERT]] = t[:, [IM, II]]
    moves[DELETE][:, [MATCH, DELETE]] = t[:, [DM, DD]]
    residues = np.array([profile.match, profile.insert])
    residues[MATCH, 0] = alphabet.background  # node 0 has no match or delete state
    moves[DELETE, 0] = (1, 0, 0)
    _check_distributions(profile, residues, moves)
    emitter = emission.Emitter(
        mode=emission.CORE,
        letters=alphabet.letters,
        residues=_cumulative(residues),
        moves=_cumulative(moves),
        entries=np.ones(profile.M + 1),
        background=_cumulative(alphabet.background),
        flank_loop=0.0,
        repeat=0.0,
    )
    if mode is None:
        return emitter
    emitter = emitter._replace(mode=emission.GLOCAL, flank_loop=_flank_loop(mode), repeat=0.5 * mode.multihit)
    return emitter._replace(mode=emission.LOCAL, entries=_entries(profile)) if mode.local else emitter


def _check_distributions(profile: Profile, residues: np.ndarray, moves: np.ndarray) -> None:
    for table in (residues, moves):
        if (wrong := np.nonzero(abs(table.sum(axis=2) - 1) > _SUM_TOLERANCE)[1]).size:
            raise HmmerMpiError(f"in profile {profile.name}, the probabilities of node {wrong.min()} do not sum to 1")
    if (endless := np.flatnonzero((profile.transitions[:, MI] > 0) & (profile.transitions[:, IM] == 0))).size:
        raise HmmerMpiError(f"in profile {profile.name}, an insertion after node {endless[0]} would never end")


def _cumulative(chances: np.ndarray) -> np.ndarray:
    sums = np.cumsum(chances, axis=-1, dtype=np.float64)
    return sums / sums[..., -1:]


def _flank_loop(mode: SearchMode) -> float:
    flanks = np.float32(2 + mode.multihit)
    leave = flanks / (np.float32(mode.flank_length) + flanks)
    # HMMER keeps both chances as float32 logarithms, and that rounding can turn a draw.
    chances = [math.exp(np.float32(math.log(chance))) if chance else 0.0 for chance in (1 - leave, leave)]
    return float(_cumulative(np.array(chances, np.float32))[0])


def _entries(profile: Profile) -> np.ndarray:
    """Return the cumulative chances that a local domain starts at each node.

    A node's entry score is for one fragment, so it counts once for each fragment that starts there.
    """
    background = Background(profile.alphabet.background, profile.alphabet.members)
    scores = local_scores(profile.match, profile.transitions, background).moves[:, ENTRY].tolist()
    return _cumulative(np.array([math.exp(nats) * (profile.M - k + 1) for k, nats in enumerate(scores)], np.float32))
