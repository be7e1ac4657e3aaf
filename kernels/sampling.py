"""Paths sampled from the Forward matrix of a region that may hold several domains.

Every choice takes one random number, and lists its options in HMMER's order, so the paths are HMMER's.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels import simd
from hmmer_mpi.kernels.accuracy import Decoder, hmmer_stripe
from hmmer_mpi.kernels.forward import AFTER, BEFORE, BEGIN, BETWEEN, END, SCALE
from hmmer_mpi.kernels.jit import f32, index, inline, kernel
from hmmer_mpi.kernels.matrix import forward_matrix, forward_stretch, lay_out
from hmmer_mpi.kernels.odds import DELETE, INSERT, MATCH, Flanks, Nodes, Odds
from hmmer_mpi.kernels.random import draw
from hmmer_mpi.kernels.scores import CODES, DD, DM, ENTRY, II, IM, MD, MI, MM
from hmmer_mpi.kernels.target import FLOAT_LANES as W

SAMPLES = 200
STARTED = -1

FIRST_I, LAST_I, FIRST_K, LAST_K, SAMPLE = range(5)
"""The columns of a segment: one pass of one sampled path through the profile, from match to match."""
SEGMENT_COLUMNS = 5


class Ensemble(NamedTuple):
    segments: np.ndarray  # int32 (room, SEGMENT_COLUMNS)
    null2: np.ndarray  # float32, by residue: the mean over the samples of its null2 odds


@kernel
def sample_paths(
    odds: Odds, nodes: Nodes, flanks: Flanks, residues: np.ndarray, random: int, work: Decoder, out: Ensemble
) -> int:
    """The number of segments, or -1 if there is no room for them. `random` is the generator's state."""
    L, cells, specials, t = len(residues), work.cells, work.specials[0], nodes.moves
    layout = lay_out(len(cells), len(odds.moves), L, 1)
    forward_matrix(odds, flanks, residues, cells, layout, specials)
    first = (layout.stretches - 1) * layout.height
    null2 = simd.scratch(np.float32, CODES)
    for i in range(L):
        out.null2[i] = 0

    count = 0
    for sample in range(SAMPLES):
        i, flank = L, AFTER
        while flank != BEFORE:
            random, i = _find_end(specials, flanks, flank, i, random)
            state, k, last_i, last_k, emitted = MATCH, 0, 0, 0, 0
            low = high = simd.splat(f32(0))
            while state != STARTED:
                if not first < i <= first + layout.height:
                    stretch = (i - 1) // layout.height
                    first = stretch * layout.height
                    forward_stretch(odds, flanks, residues, cells, layout, stretch, specials)
                row = (i - first) * layout.width
                random, roll = draw(random)
                if k == 0:
                    state, k = _choose_exit(nodes.cells, cells[row:], roll * specials[i, END])
                    continue
                if state == DELETE:
                    k -= 1
                    at = row + nodes.cells[k]
                    state = _choose(roll, cells[at] * t[k, MD], cells[at + DELETE] * t[k, DD], DELETE, k)
                    continue

                # As in HMMER, an inserted residue counts for null2 as if the node's match state emitted it.
                low += simd.load(nodes.null2, k * CODES)
                high += simd.load(nodes.null2, k * CODES + W)
                if emitted == 0:
                    last_i, last_k = i, k
                emitted += 1
                i -= 1
                if state == INSERT:
                    at = row - layout.width + nodes.cells[k]
                    state = _choose(roll, cells[at] * t[k, MI], cells[at + INSERT] * t[k, II], INSERT, i)
                else:
                    k -= 1
                    at = row - layout.width + nodes.cells[k]
                    state = _choose_before_match(roll, specials[i, BEGIN] * t[k + 1, ENTRY], cells, at, t, k)
                    if i == 0 or k == 0:
                        state = STARTED

            if count == len(out.segments):
                return -1
            if emitted == 0:  # only a matrix that has underflowed leads here
                break
            segment = out.segments[count]
            segment[FIRST_I], segment[LAST_I], segment[FIRST_K], segment[LAST_K] = i + 1, last_i, k + 1, last_k
            segment[SAMPLE] = sample
            count += 1
            share, one = simd.splat(f32(1.0 / emitted)), simd.splat(f32(1))
            simd.store(null2, 0, low * share - one)
            simd.store(null2, W, high * share - one)
            for position in range(i + 1, last_i):  # HMMER leaves out the segment's first residue
                out.null2[index(position)] += null2[residues[index(position)]]

            random, roll = draw(random)
            before, between = specials[i, BEFORE], specials[i, BETWEEN]
            flank = BEFORE if i == 0 or roll * (before + between) < before else BETWEEN

    for i in range(L):
        out.null2[i] = f32(1) + out.null2[i] / f32(SAMPLES)
    return count


@inline
def _find_end(specials: np.ndarray, flanks: Flanks, flank: int, i: int, random: int) -> tuple[int, int]:
    """Walk back through C or J to the row where the path left E."""
    while True:
        random, roll = draw(random)
        stay = specials[i - 1, flank] * flanks.loop
        if not roll * (stay + specials[i, END] * flanks.finish * specials[i, SCALE]) < stay:
            return random, i
        i -= 1


@kernel
def _choose_exit(cells: np.ndarray, row: np.ndarray, mass: float) -> tuple[int, int]:
    """The state and node at which the row's running sum passes `mass`."""
    M = len(cells) - 1
    Q = hmmer_stripe(M)
    for _ in range(2):  # rounding can leave the whole row just short
        for q in range(1, Q + 1):
            for state in (MATCH, DELETE):
                k = q
                while k <= M:
                    mass -= row[index(cells[index(k)] + state)]
                    if mass < 0:
                        return state, k
                    k += Q
    return MATCH, 1


@inline
def _choose(roll: float, opened: float, extended: float, gap: int, left: int) -> int:
    """The state before a gap state. `left` is what remains of the sequence or profile that the gap uses up."""
    if left == 0:
        return STARTED
    return MATCH if roll * (opened + extended) < opened else gap


@inline
def _choose_before_match(roll: float, begun: float, cells: np.ndarray, at: int, t: np.ndarray, k: int) -> int:
    matched = begun + cells[at] * t[k, MM]
    inserted = matched + cells[at + INSERT] * t[k, IM]
    mass = roll * (inserted + cells[at + DELETE] * t[k, DM])
    if mass < matched:
        return STARTED if mass < begun else MATCH
    return INSERT if mass < inserted else DELETE
