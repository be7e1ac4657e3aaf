"""Samples paths and their residues from a profile, with HMMER's draws in HMMER's order."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import DELETE, INSERT, MATCH
from hmmer_mpi.kernels.runtime.jit import inline, kernel
from hmmer_mpi.kernels.runtime.random import MASK, draw

CORE, GLOCAL, LOCAL = range(3)
DASH, LOWER_CASE = b"-\x20"


class Emitter(NamedTuple):
    """Every table is float64, and holds cumulative probabilities along its last axis."""

    mode: int
    letters: np.ndarray  # uint8: the letter of each code
    residues: np.ndarray  # (2, M + 1, K): of the match and the insert states
    moves: np.ndarray  # (3, M + 1, 3): from each state to MATCH, INSERT and DELETE
    entries: np.ndarray  # (M + 1,): the node where a local path starts
    background: np.ndarray  # (K,)
    flank_loop: float  # the chance of one more residue outside the domains
    repeat: float  # the chance of one more domain


@inline
def _choose(seed: int, cumulative: np.ndarray) -> tuple[int, int]:
    seed, roll = draw(seed)
    choice = 0
    while choice < len(cumulative) - 1 and roll >= cumulative[choice]:
        choice += 1
    return seed, choice


@inline
def _below(seed: int, count: int) -> tuple[int, int]:
    """Returns the generator's next state, and a uniform draw from 0..count-1."""
    number = count
    while number >= count:
        seed, _ = draw(seed)
        number = seed // (MASK // count)
    return seed, number


@kernel
def _emit_domain(emitter: Emitter, seed: int, text: np.ndarray, at: int) -> tuple[int, int]:
    M = len(emitter.entries) - 1
    state, k = MATCH, 0
    last = M + 1 if emitter.mode == CORE else M  # only the core model can insert after its last node
    if emitter.mode == LOCAL:
        seed, k = _choose(seed, emitter.entries)
        seed, further = _below(seed, M - k + 1)
        last = k + further
    while k <= M and at < len(text):
        if state == DELETE:
            text[at] = DASH
            at += 1
        elif state == INSERT or k > 0:
            seed, x = _choose(seed, emitter.residues[state, k])
            text[at] = emitter.letters[x] | (LOWER_CASE if state == INSERT else 0)
            at += 1
        if k == last:
            break
        seed, state = _choose(seed, emitter.moves[state, k])
        if k == 0 and state == DELETE and emitter.mode == GLOCAL and M > 1:
            k = 1  # HMMER's glocal path deletes two nodes here, and the same seed must give the same sample
        k += state != INSERT
    return seed, at


@kernel
def _emit_flank(emitter: Emitter, seed: int, text: np.ndarray, at: int) -> tuple[int, int]:
    seed, roll = draw(seed)
    while roll < emitter.flank_loop and at < len(text):
        seed, x = _choose(seed, emitter.background)
        text[at] = emitter.letters[x] | LOWER_CASE
        at += 1
        seed, roll = draw(seed)
    return seed, at


@kernel
def emit_rows(emitter: Emitter, seed: int, text: np.ndarray, offsets: np.ndarray) -> tuple[int, int]:
    """Writes samples to `text`.

    Returns the generator's next state, and how many of the `len(offsets) - 1` samples had room. A sample has capitals
    for matches, `-` for deletions, and lower case for all other residues.
    """
    offsets[0] = at = 0
    for row in range(len(offsets) - 1):
        before = seed
        if emitter.mode == CORE:
            seed, at = _emit_domain(emitter, seed, text, at)
        else:
            seed, at = _emit_flank(emitter, seed, text, at)
            again = True
            while again and at < len(text):
                seed, at = _emit_domain(emitter, seed, text, at)
                seed, roll = draw(seed)
                again = roll < emitter.repeat
                seed, at = _emit_flank(emitter, seed, text, at)
        if at == len(text):
            return before, row
        offsets[row + 1] = at
    return seed, len(offsets) - 1
