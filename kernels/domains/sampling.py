"""Samples paths from the Forward matrix of a region that may hold several domains.

The matrix has HMMER's last bits (`four_lanes`), and every choice takes one random number and falls as HMMER's does
(`choices`), so the paths are HMMER's.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.accuracy import Decoder
from hmmer_mpi.kernels.domains.choices import choose_exit, choose_of_four, takes_first
from hmmer_mpi.kernels.domains.forward import AFTER, BEFORE, BEGIN, BETWEEN, END, SCALE, SPECIALS, start_forward
from hmmer_mpi.kernels.domains.four_lanes import FourLanes, borrow_four_lanes, four_lane_rows, restripe
from hmmer_mpi.kernels.domains.matrix import FORWARD_ROWS, MatrixLayout, checkpoint, copy_row, home_of, lay_out, span_of
from hmmer_mpi.kernels.domains.null2 import EMITTED, SUMS, Tally, borrow_tally, start_tally, tally_path, tally_segment
from hmmer_mpi.kernels.domains.odds import (
    DELETE_CELL,
    EXIT,
    INSERT_CELL,
    MATCH_CELL,
    Flanks,
    Nodes,
    Odds,
    stripes_of_four,
)
from hmmer_mpi.kernels.domains.runs import borrow_notes, forget, is_noted, note, run
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.random import draw
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

SAMPLES = 200
STARTED, ENDING = -1, -2  # B and E, beside the states of a node

FIRST_I, LAST_I, FIRST_K, LAST_K, SAMPLE = range(5)
"""The columns of a segment: one pass of one sampled path through the profile, from match to match."""
SEGMENT_COLUMNS = 5

EXIT_NOTE = np.dtype([("low", "f8"), ("high", "f8"), ("state", "i4"), ("node", "i4")], align=True)
"""The likeliest way to E that has been chosen in a row, and the rolls that are sure to choose it."""


class Ensemble(NamedTuple):
    segments: np.ndarray  # int32 (room, SEGMENT_COLUMNS)
    null2: np.ndarray  # float32, by residue: the mean over the samples of its null2 odds


class SamplingScratch(NamedTuple):
    """Holds the scratch space for sampling paths."""

    profile: FourLanes
    cells: np.ndarray  # float32, `matrix.cells_wanted` of them
    specials: np.ndarray  # float32 (L + 2, SPECIALS)
    tally: Tally
    notes: np.ndarray  # see `runs`
    exits: np.ndarray  # EXIT_NOTE (L + 1,)


class Walk(NamedTuple):
    """Holds the state of a path on its way back through the profile."""

    random: int
    state: int
    i: int
    k: int


def borrow_sampler(M: int, L: int, decoder: Decoder) -> SamplingScratch:
    """Returns scratch space for a profile of M nodes and regions of up to L residues.

    The matrix is the decoder's, which is idle while paths are sampled.
    """
    return SamplingScratch(
        borrow_four_lanes(M),
        decoder.cells,
        decoder.specials[0],
        borrow_tally(M, L),
        borrow_notes(L),
        borrowed("exits", (L + 1,), EXIT_NOTE),
    )


@kernel
def sample_paths(
    odds: Odds, nodes: Nodes, flanks: Flanks, residues: np.ndarray, random: int, work: SamplingScratch, out: Ensemble
) -> int:
    """Samples paths and returns the number of their segments, or -1 if there is no room for them.

    `random` is the generator's state.
    """
    L, specials = len(residues), work.specials
    layout = lay_out(len(work.cells), len(odds.moves), L)
    restripe(odds, nodes, work.profile)
    start_forward(odds, flanks, work.cells[checkpoint(layout, 0, FORWARD_ROWS) :], specials)
    for stretch in range(layout.stretches):
        _fill_stretch(nodes, flanks, residues, work, layout, stretch)
    at_front = layout.stretches - 1

    has_degenerate = start_tally(nodes, residues, work.tally)
    for i in range(1, L + 1):
        work.exits[i].low = work.exits[i].high = 0
    forget(work.notes)

    count = 0
    for sample in range(SAMPLES):
        i, flank = L, AFTER
        while flank != BEFORE:
            random, last_i = _find_end(work, flanks, flank, i, random)
            walk, last_k = Walk(random, ENDING, last_i, 0), 0
            while walk.state != STARTED:
                stretch = (walk.i - 1) // layout.height if walk.i > layout.height else 0
                home = home_of(layout, len(work.cells), stretch)
                if home == 0 and stretch != at_front:
                    at_front = stretch
                    _fill_stretch(nodes, flanks, residues, work, layout, stretch)
                cells, row = work.cells[home:], (walk.i - stretch * layout.height) * layout.width
                if walk.state == ENDING:
                    random, last_k = _find_last_match(nodes, work, cells[row:], last_i, random)
                    walk = Walk(random, MATCH_CELL, last_i, last_k)
                walk = _walk_back(nodes, work, cells, row, layout.width, walk)

            if count == len(out.segments):
                return -1
            segment, i = out.segments[count], walk.i
            segment[FIRST_I], segment[LAST_I], segment[FIRST_K], segment[LAST_K] = i + 1, last_i, walk.k + 1, last_k
            segment[SAMPLE] = sample
            count += 1
            tally_segment(nodes, work.tally, (i + 1, last_i), (walk.k + 1, last_k), has_degenerate)

            random, roll = draw(walk.random)
            before, between = specials[i, BEFORE] * flanks.leave, specials[i, BETWEEN] * flanks.leave
            flank = BEFORE if i == 0 or takes_first(roll, before, between) else BETWEEN
        tally_path(work.tally, L)

    for i in range(L):
        out.null2[i] = work.tally.by_residue[SUMS, index(W + i)] / f32(SAMPLES)
    return count


@kernel
def _fill_stretch(
    nodes: Nodes, flanks: Flanks, residues: np.ndarray, work: SamplingScratch, layout: MatrixLayout, stretch: int
) -> None:
    """Computes a stretch from its checkpoint, and leaves a checkpoint for the next."""
    cells, home = work.cells, home_of(layout, len(work.cells), stretch)
    copy_row(cells, checkpoint(layout, stretch, FORWARD_ROWS), home, layout.width)
    four_lane_rows(work.profile.odds, nodes, flanks, residues, span_of(layout, stretch), cells[home:], work.specials)
    if stretch + 1 < layout.stretches:
        bottom = home + layout.height * layout.width
        copy_row(cells, bottom, checkpoint(layout, stretch + 1, FORWARD_ROWS), layout.width)


@inline
def _find_end(work: SamplingScratch, flanks: Flanks, flank: int, i: int, random: int) -> tuple[int, int]:
    """Walks back through C or J to the row where the path left E. A flank's column is also the number of its line."""
    specials = work.specials
    while True:
        if is_noted(work.notes, flank, i):
            random, i = run(work.notes, flank, i, random)
        random, roll = draw(random)
        if i == 1:
            return random, i
        stay = specials[index(i - 1), index(flank)] * flanks.loop
        end = specials[index(i), END] * flanks.finish * specials[index(i), SCALE]
        if not takes_first(roll, stay, end):
            return random, i
        note(work.notes, flank, i, f32(0), stay, stay + end)
        i -= 1


@inline
def _find_last_match(nodes: Nodes, work: SamplingScratch, cells: np.ndarray, i: int, random: int) -> tuple[int, int]:
    """Chooses the state of row i that led to E, and goes back through any deletions to a match state's node."""
    known = work.exits[i]
    random, roll = draw(random)
    state, k = known.state, known.node
    if not known.low < roll < known.high:
        state, k, low, high = choose_exit(roll, cells, stripes_of_four(nodes), work.specials[i, END])
        if high - low > known.high - known.low:
            known.state, known.node, known.low, known.high = state, k, low, high
    while state == DELETE_CELL and k > 1:
        random, roll = draw(random)
        k -= 1
        at, t = work.profile.cells[k], nodes.moves[k]
        state = MATCH_CELL if takes_first(roll, cells[at] * t[MD], cells[at + DELETE_CELL] * t[DD]) else DELETE_CELL
    return random, k


@kernel
def _walk_back(nodes: Nodes, work: SamplingScratch, cells: np.ndarray, row: int, width: int, walk: Walk) -> Walk:
    """Goes on from the row that starts at `row`, to B or to the top of the stretch. A run may go beyond that.

    The tally starts with one residue for each node, so only gaps change it.
    """
    while row > 0 and walk.state != STARTED:
        if walk.state == MATCH_CELL:
            walk, row = _through_matches(nodes, work, cells, row, width, walk)
        elif walk.state == INSERT_CELL:
            walk, row = _through_insertion(nodes, work, cells, row, width, walk)
        else:
            walk = _through_deletion(nodes, work, cells[row:], walk)
    return walk


@inline
def _move_of(nodes: Nodes, k: int, which: int) -> float:
    return simd.flat(nodes.moves)[index(k * EXIT + which)]


@inline
def _through_matches(
    nodes: Nodes, work: SamplingScratch, cells: np.ndarray, row: int, width: int, walk: Walk
) -> tuple[Walk, int]:
    """Goes back along a diagonal, until the path leaves it or the stretch. Returns where it is, and its row's start."""
    random, _, i, k = walk
    line = SPECIALS + len(nodes.cells) + i - k
    while row > 0:
        if is_noted(work.notes, line, i):
            random, reached = run(work.notes, line, i, random)
            i, k, row = reached, k - (i - reached), row - (i - reached) * width
            if row <= 0:
                break
        random, roll = draw(random)
        i, k, row = i - 1, k - 1, row - width
        if i == 0 or k == 0:
            return Walk(random, STARTED, i, k), row
        at = row + work.profile.cells[index(k)]
        begun = simd.flat(work.specials)[index(i * SPECIALS + BEGIN)] * _move_of(nodes, k + 1, ENTRY)
        matched = cells[index(at + MATCH_CELL)] * _move_of(nodes, k, MM)
        inserted = cells[index(at + INSERT_CELL)] * _move_of(nodes, k, IM)
        deleted = cells[index(at + DELETE_CELL)] * _move_of(nodes, k, DM)
        choice = choose_of_four(roll, (begun, matched, inserted, deleted))
        if choice != 1:
            return Walk(random, STARTED if choice == 0 else INSERT_CELL if choice == 2 else DELETE_CELL, i, k), row
        note(work.notes, line, i + 1, begun, begun + matched, begun + matched + inserted + deleted)
    return Walk(random, MATCH_CELL, i, k), row


@inline
def _through_insertion(
    nodes: Nodes, work: SamplingScratch, cells: np.ndarray, row: int, width: int, walk: Walk
) -> tuple[Walk, int]:
    """Goes up a column, to its match state or the top of the stretch. As in HMMER, its residues count as matches."""
    random, state, i, k = walk
    column, opening, extending = cells[work.profile.cells[index(k)] :], _move_of(nodes, k, MI), _move_of(nodes, k, II)
    while row > 0:
        random, roll = draw(random)
        i, row = i - 1, row - width
        if takes_first(roll, column[index(row + MATCH_CELL)] * opening, column[index(row + INSERT_CELL)] * extending):
            state = MATCH_CELL
            break
    work.tally.by_node[EMITTED, index(k)] += f32(walk.i - i)
    return Walk(random, state if i else STARTED, i, k), row


@inline
def _through_deletion(nodes: Nodes, work: SamplingScratch, row: np.ndarray, walk: Walk) -> Walk:
    """Goes back along a row, to a match state."""
    random, _, i, k = walk
    while True:
        random, roll = draw(random)
        work.tally.by_node[EMITTED, index(k)] = 0
        k -= 1
        if k == 0:
            return Walk(random, STARTED, i, k)
        at = work.profile.cells[index(k)]
        opened = row[index(at + MATCH_CELL)] * _move_of(nodes, k, MD)
        if takes_first(roll, opened, row[index(at + DELETE_CELL)] * _move_of(nodes, k, DD)):
            return Walk(random, MATCH_CELL, i, k)
