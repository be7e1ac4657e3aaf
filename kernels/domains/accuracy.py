"""Decodes the posterior probabilities of one envelope, and finds the alignment with the greatest expected accuracy."""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.forward import (
    AFTER,
    BEFORE,
    SCALE,
    SPECIALS,
    backward_rows,
    clear,
    flank_posterior,
    move,
    next_weight,
    spans_below,
    start_backward,
    total_nats,
)
from hmmer_mpi.kernels.domains.matrix import (
    ACCURACY,
    BACKWARD,
    MatrixLayout,
    cells_wanted,
    checkpoint,
    copy_row,
    forward_matrix,
    forward_stretch,
    lay_out,
    span_of,
)
from hmmer_mpi.kernels.domains.odds import (
    DELETE_CELL,
    EXIT,
    GROUP,
    INSERT_CELL,
    MATCH_CELL,
    Flanks,
    Nodes,
    Odds,
    stripes_of_four,
)
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM, vectors_for
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import Vector, f32, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

WEIGHT, IN_BEFORE, IN_AFTER, GAIN_BEFORE, GAIN_END, GAIN_AFTER = range(6)
"""For each row: the factor that completes its posteriors; those of N and C; the best gains at N, E and C."""

STEP = np.dtype([("state", "i4"), ("node", "i4"), ("position", "i4"), ("posterior", "f4")])
"""A column of an alignment. Its state is MATCH_CELL, INSERT_CELL or DELETE_CELL."""
STARTED = -1


class Decoder(NamedTuple):
    """Holds the scratch space for decoding an envelope. `usage` and `path` also hold results."""

    cells: np.ndarray  # float32, `matrix.cells_wanted` of them
    specials: np.ndarray  # float32 (3, L + 2, SPECIALS): Forward's, Backward's, and the columns above
    usage: np.ndarray  # float32 (Q * GROUP,): a row with each state's expected number of residues
    path: np.ndarray  # STEP (L + M,): the alignment, from its last column to its first


def borrow_decoder(M: int, L: int, matrix_bytes: int) -> Decoder:
    """Returns scratch space for a profile of M nodes and sequences of up to L residues."""
    Q = vectors_for(M, W)
    return Decoder(
        borrowed("cells", (cells_wanted(Q, L, matrix_bytes),), np.float32),
        borrowed("specials", (3, L + 2, SPECIALS), np.float32),
        borrowed("usage", (Q * GROUP,), np.float32),
        borrowed("path", (L + M,), STEP),
    )


@kernel
def align(odds: Odds, nodes: Nodes, flanks: Flanks, residues: np.ndarray, work: Decoder) -> tuple[int, float, float]:
    """Aligns residues to the profile.

    Returns the alignment's number of columns, its expected number of rightly placed residues, and the Forward score
    in nats. There are no columns if the decoding overflows, as it can when the residues hold several strong domains.
    """
    cells, L = work.cells, len(residues)
    specials, rows = (work.specials[0], work.specials[1]), work.specials[2]
    layout = lay_out(len(cells), len(odds.moves), L, 2)
    last = layout.stretches - 1

    forward_matrix(odds, flanks, residues, cells, layout, specials[0])
    start_backward(odds, L, cells[layout.backward :], specials[1])
    for stretch in range(last, -1, -1):
        copy_row(cells, layout.backward, checkpoint(layout, stretch, BACKWARD), layout.width)
        _decode(odds, flanks, residues, work, layout, stretch, stretch < last)
    nats = total_nats(flanks, specials[0], L)
    if not (math.isfinite(nats) and _weigh_rows(specials, flanks, L, rows)):
        return 0, f32(0), nats

    clear(work.usage, layout.width)
    clear(cells[checkpoint(layout, 0, ACCURACY) :], layout.width)
    for stretch in range(last + 1):
        if stretch > 0:
            bottom = layout.accuracy + layout.height * layout.width
            copy_row(cells, bottom, checkpoint(layout, stretch, ACCURACY), layout.width)
            _decode(odds, flanks, residues, work, layout, stretch, True)
        _accumulate(nodes, work, layout, stretch, True)

    i = L
    while i > 1 and rows[i - 1, GAIN_AFTER] + rows[i, IN_AFTER] > rows[i, GAIN_END]:
        i -= 1
    state, k, columns, stretch = MATCH_CELL, 0, 0, last
    while state != STARTED:
        if i <= stretch * layout.height:
            stretch = (i - 1) // layout.height
            _decode(odds, flanks, residues, work, layout, stretch, True)
            _accumulate(nodes, work, layout, stretch, False)
        state, i, k, columns = _trace_back(nodes, work, layout, stretch, (state, i, k, columns))
    return columns, rows[L, GAIN_AFTER], nats


@kernel
def _decode(
    odds: Odds, flanks: Flanks, residues: np.ndarray, work: Decoder, layout: MatrixLayout, stretch: int, anew: bool
) -> None:
    """Leaves a stretch's posteriors in Forward's rows, after computing those `anew` if they are gone."""
    cells, specials = work.cells, (work.specials[0], work.specials[1])
    if anew:
        forward_stretch(odds, flanks, residues, cells, layout, stretch, specials[0])
    copy_row(cells, checkpoint(layout, stretch, BACKWARD), layout.backward, layout.width)
    backward_rows(odds, flanks, residues, span_of(layout, stretch), cells[layout.backward :], cells, specials)


@kernel
def _weigh_rows(specials: tuple[np.ndarray, np.ndarray], flanks: Flanks, L: int, rows: np.ndarray) -> bool:
    weight = f32(1.0 / specials[1][0, BEFORE])
    rows[0, GAIN_BEFORE], rows[0, GAIN_AFTER] = 0, -math.inf
    for i in range(1, L + 1):
        rows[i, WEIGHT] = weight * specials[0][i, SCALE]
        rows[i, IN_BEFORE] = flank_posterior(specials, i, BEFORE, flanks, weight)
        rows[i, IN_AFTER] = flank_posterior(specials, i, AFTER, flanks, weight)
        rows[i, GAIN_BEFORE] = rows[i - 1, GAIN_BEFORE] + rows[i, IN_BEFORE]
        weight = next_weight(specials, i, weight)
    return math.isfinite(weight)


@inline
def _via(gain: Vector, allowed: np.ndarray, q: int, which: int, barred: bool) -> Vector:
    """Returns a gain after a move. No gain is negative, so 0 can bar the move."""
    return gain * move(allowed, q, which) if barred else gain


@inline
def _best_into_next_match(cells: np.ndarray, at: int, allowed: np.ndarray, q: int, barred: bool) -> Vector:
    M = _via(simd.load(cells, at + MATCH_CELL), allowed, q, MM, barred)
    I = _via(simd.load(cells, at + INSERT_CELL), allowed, q, IM, barred)
    return simd.maximum(simd.maximum(M, I), _via(simd.load(cells, at + DELETE_CELL), allowed, q, DM, barred))


@kernel
def _accumulate(nodes: Nodes, work: Decoder, layout: MatrixLayout, stretch: int, count_usage: bool) -> None:
    """Accumulates the expected accuracy over the rows of a stretch.

    Each call is inlined, so the usual profile gets a loop that looks up no moves.
    """
    if nodes.barred:
        _accumulate_rows(nodes.allowed, True, work, layout, stretch, count_usage)
    else:
        _accumulate_rows(nodes.allowed, False, work, layout, stretch, count_usage)


@inline
def _accumulate_rows(
    allowed: np.ndarray, barred: bool, work: Decoder, layout: MatrixLayout, stretch: int, count_usage: bool
) -> None:
    """Runs Forward's recurrence, with maxima of summed posteriors."""
    cells, rows, usage = work.cells, work.specials[2], work.usage
    Q, (first, last) = len(allowed), span_of(layout, stretch)
    zero, spans = simd.splat(f32(0)), spans_below(allowed)

    copy_row(cells, checkpoint(layout, stretch, ACCURACY), layout.accuracy, layout.width)
    for i in range(first + 1, last + 1):
        posteriors = (i - first) * layout.width
        here = layout.accuracy + posteriors
        above = here - layout.width
        weight, begin = simd.splat(rows[i, WEIGHT]), simd.splat(rows[i - 1, GAIN_BEFORE])
        arriving = simd.shift_up(_best_into_next_match(cells, here - GROUP, allowed, Q - 1, barred), 1, zero)
        D = ending = zero
        for q in range(Q):
            at = q * GROUP
            in_match = simd.load(cells, posteriors + at + MATCH_CELL) * weight
            in_insert = simd.load(cells, posteriors + at + INSERT_CELL) * weight
            M = simd.maximum(arriving, _via(begin, allowed, q, ENTRY, barred)) + in_match
            arriving = _best_into_next_match(cells, above + at, allowed, q, barred)
            opened = _via(simd.load(cells, above + at + MATCH_CELL), allowed, q, MI, barred)
            I = (
                simd.maximum(opened, _via(simd.load(cells, above + at + INSERT_CELL), allowed, q, II, barred))
                + in_insert
            )
            simd.store(cells, here + at + MATCH_CELL, M)
            simd.store(cells, here + at + INSERT_CELL, I)
            simd.store(cells, here + at + DELETE_CELL, D)
            D = simd.maximum(_via(M, allowed, q, MD, barred), _via(D, allowed, q, DD, barred))
            ending = simd.maximum(ending, M * move(allowed, q, EXIT))  # not from the cells past the last node
            if count_usage:
                simd.store(usage, at + MATCH_CELL, simd.load(usage, at + MATCH_CELL) + in_match)
                simd.store(usage, at + INSERT_CELL, simd.load(usage, at + INSERT_CELL) + in_insert)

        D = simd.maximum(D, simd.shift_up(D, 1, zero) * spans[0])
        D = simd.maximum(D, simd.shift_up(D, 2, zero) * spans[1])
        D = simd.maximum(D, simd.shift_up(D, 4, zero) * spans[2])
        D = simd.maximum(D, simd.shift_up(D, 8, zero) * spans[3])
        D = simd.shift_up(D, 1, zero)
        for q in range(Q):  # a maximum that is only stored would become a masked store, which is slow on AMD
            at = here + q * GROUP + DELETE_CELL
            D = simd.maximum(simd.load(cells, at), D)
            simd.store(cells, at, D)
            D = _via(D, allowed, q, DD, barred)

        rows[i, GAIN_END] = simd.highest(ending)
        rows[i, GAIN_AFTER] = max(rows[i - 1, GAIN_AFTER] + rows[i, IN_AFTER], rows[i, GAIN_END])


@inline
def _last_node(nodes: Nodes, row: np.ndarray) -> int:
    """Returns the node of a row's best match state. The last in HMMER's order wins a tie."""
    M = len(nodes.cells) - 1
    Q, best = stripes_of_four(nodes), 1
    for q in range(1, Q + 1):
        for k in range(q, M + 1, Q):
            if row[nodes.cells[k]] >= row[nodes.cells[best]]:
                best = k
    return best


@inline
def _gain(cells: np.ndarray, at: int, odds: float) -> float:
    return cells[at] if odds > 0 else f32(-math.inf)


@kernel
def _trace_back(
    nodes: Nodes, work: Decoder, layout: MatrixLayout, stretch: int, place: tuple[int, int, int, int]
) -> tuple[int, int, int, int]:
    """Follows the path to the top of a stretch. A place is a state, its i and k, and the columns so far."""
    cells, rows, t = work.cells, work.specials[2], nodes.moves
    state, i, k, columns = place
    first = stretch * layout.height
    if columns == 0:
        k = _last_node(nodes, cells[layout.accuracy + (i - first) * layout.width :])
    while state != STARTED and i > first:
        posteriors = (i - first) * layout.width
        step = work.path[columns]
        step.state, step.node, step.position = state, k, i
        step.posterior = cells[posteriors + nodes.cells[k] + state] * rows[i, WEIGHT]
        columns += 1

        # Step to the cell that this one came from, then choose among its states. The first wins a tie.
        row = layout.accuracy + posteriors - (state != DELETE_CELL) * layout.width
        i, k = i - (state != DELETE_CELL), k - (state != INSERT_CELL)
        at = row + nodes.cells[k]
        if i == 0 or k == 0:
            state = STARTED
        elif state == INSERT_CELL:
            state = (
                MATCH_CELL if _gain(cells, at, t[k, MI]) >= _gain(cells, at + INSERT_CELL, t[k, II]) else INSERT_CELL
            )
        elif state == DELETE_CELL:
            state = (
                MATCH_CELL if _gain(cells, at, t[k, MD]) >= _gain(cells, at + DELETE_CELL, t[k, DD]) else DELETE_CELL
            )
        else:
            best = _gain(cells, at, t[k, MM])
            for other, odds in ((INSERT_CELL, t[k, IM]), (DELETE_CELL, t[k, DM])):
                if _gain(cells, at + other, odds) > best:
                    state, best = other, cells[at + other]
            if t[k + 1, ENTRY] > 0 and rows[i, GAIN_BEFORE] > best:
                state = STARTED
    return state, i, k, columns
