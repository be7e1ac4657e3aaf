"""Paths sampled from the Forward matrix of a region that may hold several domains.

Every choice takes one random number, and lists its options in HMMER's order, so the paths are HMMER's.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels import simd
from hmmer_mpi.kernels.accuracy import Decoder
from hmmer_mpi.kernels.forward import AFTER, BEFORE, BEGIN, BETWEEN, END, SCALE, clear
from hmmer_mpi.kernels.jit import f32, index, inline, kernel
from hmmer_mpi.kernels.matrix import forward_matrix, forward_stretch, lay_out
from hmmer_mpi.kernels.odds import DELETE, INSERT, MATCH, Flanks, Nodes, Odds
from hmmer_mpi.kernels.random import draw
from hmmer_mpi.kernels.scores import CODES, DD, DM, ENTRY, II, IM, MD, MI, MM
from hmmer_mpi.kernels.target import FLOAT_LANES as W

SAMPLES = 200
STARTED, ENDING = -1, -2  # B and E, beside the states of a node

FIRST_I, LAST_I, FIRST_K, LAST_K, SAMPLE = range(5)
"""The columns of a segment: one pass of one sampled path through the profile, from match to match."""
SEGMENT_COLUMNS = 5


class Ensemble(NamedTuple):
    segments: np.ndarray  # int32 (room, SEGMENT_COLUMNS)
    null2: np.ndarray  # float32, by residue: the mean over the samples of its null2 odds


class Walk(NamedTuple):
    """A path on its way back through the profile."""

    random: int
    state: int
    i: int
    k: int
    emitted: int


@kernel
def sample_paths(
    odds: Odds, nodes: Nodes, flanks: Flanks, residues: np.ndarray, random: int, work: Decoder, out: Ensemble
) -> int:
    """The number of segments, or -1 if there is no room for them. `random` is the generator's state."""
    L, cells, specials = len(residues), work.cells, work.specials[0]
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
            random, last_i = _find_end(specials, flanks, flank, i, random)
            walk, last_k = Walk(random, ENDING, last_i, 0, 0), 0
            clear(null2, CODES)
            while walk.state != STARTED:
                if not first < walk.i <= first + layout.height:
                    stretch = (walk.i - 1) // layout.height
                    first = stretch * layout.height
                    forward_stretch(odds, flanks, residues, cells, layout, stretch, specials)
                row = (walk.i - first) * layout.width
                if walk.state == ENDING:
                    random, last_k = _find_last_match(nodes, cells[row:], specials[last_i, END], random)
                    walk = Walk(random, MATCH, last_i, last_k, 0)
                walk = _walk_back(nodes, cells, row, layout.width, specials, walk, null2)

            if count == len(out.segments):
                return -1
            segment, i = out.segments[count], walk.i
            segment[FIRST_I], segment[LAST_I], segment[FIRST_K], segment[LAST_K] = i + 1, last_i, walk.k + 1, last_k
            segment[SAMPLE] = sample
            count += 1
            for at in range(0, CODES, W):
                simd.store(null2, at, simd.load(null2, at) * simd.splat(f32(1.0 / walk.emitted)) - simd.splat(f32(1)))
            for position in range(i + 1, last_i):  # HMMER leaves out the segment's first residue
                out.null2[index(position)] += null2[residues[index(position)]]

            random, roll = draw(walk.random)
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
        stay = specials[index(i - 1), index(flank)] * flanks.loop
        if not roll * (stay + specials[index(i), END] * flanks.finish * specials[index(i), SCALE]) < stay:
            return random, i
        i -= 1


@kernel
def _find_last_match(nodes: Nodes, row: np.ndarray, E: float, random: int) -> tuple[int, int]:
    """Choose the state that led to E, and go back through any deletions to a match state's node."""
    random, roll = draw(random)
    state, k = _choose_exit(nodes.exits, row, roll * E)
    while state == DELETE and k > 1:
        random, roll = draw(random)
        k -= 1
        at, t = nodes.cells[k], nodes.moves[k]
        state = MATCH if _takes_first(roll, row[at] * t[MD], row[at + DELETE] * t[DD]) else DELETE
    return random, k


@inline
def _choose_exit(exits: np.ndarray, row: np.ndarray, mass: float) -> tuple[int, int]:
    """The state and node at which the row's running sum passes `mass`."""
    for _ in range(2):  # rounding can leave the whole row just short
        for q in range(len(exits)):
            group = 0.0
            for n in range(8):
                group += row[exits[q, n]]
            if mass < group:
                running = 0.0
                for n in range(8):
                    running += row[exits[q, n]]
                    if mass < running:
                        return (MATCH if n < 4 else DELETE), 1 + q + n % 4 * len(exits)
            mass -= group
    return MATCH, 1


@inline
def _takes_first(roll: float, first: float, second: float) -> bool:
    return roll * (first + second) < first


@kernel
def _walk_back(
    nodes: Nodes, cells: np.ndarray, row: int, width: int, specials: np.ndarray, walk: Walk, null2: np.ndarray
) -> Walk:
    """Go on from the row that starts at `row`, to B or to the top of the stretch.

    The odds of the nodes that emit are added to `null2`. As in HMMER, an insertion counts as its node's match.
    """
    random, state, i, k, emitted = walk
    low, high = simd.load(null2, 0), simd.load(null2, W)
    while row > 0:
        random, roll = draw(random)
        if state != DELETE:
            low += simd.load(nodes.null2, k * CODES)
            high += simd.load(nodes.null2, k * CODES + W)
            i, row, emitted = i - 1, row - width, emitted + 1
        if state != INSERT:
            k -= 1
        if i == 0 or k == 0:
            state = STARTED
            break

        t, at = nodes.moves[index(k)], row + nodes.cells[index(k)]
        M, I, D = cells[index(at + MATCH)], cells[index(at + INSERT)], cells[index(at + DELETE)]
        if state == MATCH:
            begun = specials[index(i), BEGIN] * nodes.moves[index(k + 1), ENTRY]
            matched = begun + M * t[MM]
            inserted = matched + I * t[IM]
            mass = roll * (inserted + D * t[DM])
            if mass < begun:
                state = STARTED
                break
            if mass >= matched:
                state = INSERT if mass < inserted else DELETE
        elif state == INSERT:
            state = MATCH if _takes_first(roll, M * t[MI], I * t[II]) else INSERT
        else:
            state = MATCH if _takes_first(roll, M * t[MD], D * t[DD]) else DELETE
    simd.store(null2, 0, low)
    simd.store(null2, W, high)
    return Walk(random, state, i, k, emitted)
