"""Decodes the posterior probabilities of one envelope, and finds the alignment with the greatest expected accuracy.

The time goes into moving the matrix through the caches, so a cell keeps only what the way back needs: the posteriors
of its match and insert states, and five bits of choices. A stretch holds all its pairs first, and then all its bits.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.backward import Specials, backward_rows, flank_posterior, next_weight, start_backward
from hmmer_mpi.kernels.domains.forward import (
    AFTER,
    BEFORE,
    SPECIALS,
    Spans,
    clear,
    forward_rows,
    spans_below,
    start_forward,
    total_nats,
)
from hmmer_mpi.kernels.domains.matrix import (
    ACCURACY,
    BACKWARD,
    FORWARD_ROWS,
    MatrixLayout,
    cells_wanted,
    checkpoint,
    copy_row,
    lay_out,
    span_of,
)
from hmmer_mpi.kernels.domains.odds import (
    DELETE_CELL,
    EXIT,
    FROM_EDGE,
    GROUP,
    INSERT_CELL,
    MATCH_CELL,
    MOVES,
    PAIR,
    Flanks,
    Nodes,
    Odds,
    stripes_of_four,
)
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM, vectors_for
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W
from hmmer_mpi.kernels.runtime.target import VECTOR_BYTES

WEIGHT, IN_BEFORE, IN_AFTER, GAIN_BEFORE, GAIN_AFTER = range(5)
"""For each row: the factor that completes its posteriors; those of N and C; the best gains at N and C."""

STEP = np.dtype([("state", "i4"), ("node", "i4"), ("position", "i4"), ("posterior", "f4")])
"""A column of an alignment. Its state is MATCH_CELL, INSERT_CELL or DELETE_CELL."""
STARTED = -1

STARTS, MATCH_FROM_INSERT, MATCH_FROM_DELETE, DELETE_GOES_ON, INSERT_GOES_ON = range(5)
"""A cell's choices. The first says that the best path to its match state starts there. The others are about the cell
above it: which of that one's states is the best way to a match, and whether it is better to extend its deletion or
insertion than to open one. A tie says no. Unless a move is barred, the last is the same as the second, and is not kept.
"""
CHOICES = 5

REGISTER = VECTOR_BYTES // 4
"""The lanes in a register. A row is done for so many at a time, or its loop would run out of registers."""
GROUP_CHOICES = W // REGISTER * CHOICES

ARRIVING, CARRIED, DELETING, ENDING = range(0, 4 * W, W)
"""Where the vectors lie that pass between a whole row and the loops over its registers."""
EDGES = 4 * W


class Decoder(NamedTuple):
    """Holds the scratch space for decoding an envelope. `usage` and `path` also hold results."""

    cells: np.ndarray  # float32, `matrix.cells_wanted` of them
    choices: np.ndarray  # uint16: the same memory. Each holds one choice for the lanes of a register
    specials: np.ndarray  # float32 (3, L + 2, SPECIALS): Forward's, Backward's, and the columns above
    usage: np.ndarray  # float32 (Q * GROUP,): a row with each state's expected number of residues
    path: np.ndarray  # STEP (L + M,): the alignment, from its last column to its first


def borrow_decoder(M: int, L: int, matrix_bytes: int) -> Decoder:
    """Returns scratch space for a profile of M nodes and sequences of up to L residues."""
    Q = vectors_for(M, W)
    cells = borrowed("cells", (cells_wanted(Q, L, matrix_bytes),), np.float32)
    return Decoder(
        cells,
        cells.view(np.uint16),
        borrowed("specials", (3, L + 2, SPECIALS), np.float32),
        borrowed("usage", (Q * GROUP,), np.float32),
        borrowed("path", (L + M,), STEP),
    )


@kernel
def align(
    odds: Odds, nodes: Nodes, flanks: Flanks, residues: np.ndarray, work: Decoder, count_usage: bool
) -> tuple[int, float, float]:
    """Aligns residues to the profile, and fills in `work.usage` if asked to.

    Returns the alignment's number of columns, its expected number of rightly placed residues, and the Forward score
    in nats. There are no columns if the decoding overflows, as it can when the residues hold several strong domains.
    """
    cells, L = work.cells, len(residues)
    specials, rows = (work.specials[0], work.specials[1]), work.specials[2]
    layout = lay_out(len(cells), len(odds.moves), L)
    last = layout.stretches - 1

    start_forward(odds, flanks, cells[layout.working :], specials[0])
    for stretch in range(last + 1):
        copy_row(cells, layout.working, checkpoint(layout, stretch, FORWARD_ROWS), layout.width)
        forward_rows(odds, flanks, residues, span_of(layout, stretch), cells[layout.working :], cells, specials[0])
    start_backward(odds, flanks, L, cells[layout.working :], specials, False)
    for stretch in range(last, -1, -1):
        copy_row(cells, layout.working, checkpoint(layout, stretch, BACKWARD), layout.width)
        _decode(odds, flanks, residues, work, layout, stretch, stretch < last)
    nats = total_nats(flanks, specials[0], L)
    if not (math.isfinite(nats) and _weigh_rows(specials, flanks, L, rows)):
        return 0, f32(0), nats

    clear(work.usage, layout.width)
    clear(cells[checkpoint(layout, 0, ACCURACY) :], layout.width)
    i = k = 0
    for stretch in range(last + 1):
        if stretch > 0:
            _decode(odds, flanks, residues, work, layout, stretch, True)
        best_i, best_row = _accumulate(nodes, work, layout, stretch, count_usage)
        if best_i:
            i, k = best_i, _last_node(nodes, cells[best_row:])

    state, columns, stretch = MATCH_CELL, 0, last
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
    """Leaves a stretch's posteriors in Forward's pairs, after computing those `anew` if they are gone."""
    cells, specials, span = work.cells, (work.specials[0], work.specials[1]), span_of(layout, stretch)
    if anew:
        copy_row(cells, checkpoint(layout, stretch, FORWARD_ROWS), layout.working, layout.width)
        forward_rows(odds, flanks, residues, span, cells[layout.working :], cells, specials[0])
    copy_row(cells, checkpoint(layout, stretch, BACKWARD), layout.working, layout.width)
    backward_rows(odds, flanks, residues, span, cells[layout.working :], cells, specials)


@kernel
def _weigh_rows(specials: Specials, flanks: Flanks, L: int, rows: np.ndarray) -> bool:
    weight = f32(1.0 / specials[1][0, BEFORE])
    rows[0, GAIN_BEFORE], rows[0, GAIN_AFTER] = 0, -math.inf
    for i in range(1, L + 1):
        rows[i, WEIGHT] = weight
        rows[i, IN_BEFORE] = flank_posterior(specials, i, BEFORE, flanks, weight)
        rows[i, IN_AFTER] = flank_posterior(specials, i, AFTER, flanks, weight)
        rows[i, GAIN_BEFORE] = rows[i - 1, GAIN_BEFORE] + rows[i, IN_BEFORE]
        weight = next_weight(specials, i, weight)
    return math.isfinite(weight)


@inline
def _allowed(allowed: np.ndarray, q: int, lane: int, which: int) -> Vector:
    return simd.load_register(allowed, (q * MOVES + which) * W + lane)


@inline
def _via(gain: Vector, place: tuple[np.ndarray, int, int], which: int, barred: bool) -> Vector:
    """Returns a gain after a move. No gain is negative, so -1 can bar the move.

    A place is the table of allowed moves, a group, and the first lane of a register.
    """
    if not barred:
        return gain
    zero = simd.splat_register(f32(0))
    return simd.where_greater(_allowed(*place, which), zero, gain, simd.splat_register(f32(-1)))


@inline
def _better(a: Vector, b: Vector, barred: bool) -> Vector:
    """Returns the gain of a state with two ways in. It is 0 if both are barred."""
    return simd.maximum(simd.maximum(a, b), simd.splat_register(f32(0))) if barred else simd.maximum(a, b)


@inline
def _gains(
    cells: np.ndarray, row: int, carry: Vector, place: tuple[np.ndarray, int, int], barred: bool
) -> tuple[Vector, Vector, Vector]:
    """Returns the gains of the three states. Of the delete states', a row holds only the part from within each lane."""
    at = row + place[1] * GROUP + place[2]
    D = simd.maximum(simd.load_register(cells, at + DELETE_CELL), _via(carry, place, FROM_EDGE, barred))
    return simd.load_register(cells, at + MATCH_CELL), simd.load_register(cells, at + INSERT_CELL), D


@inline
def _gains_from_below(D: Vector, spans: Spans, barred: bool) -> Vector:
    """Returns the best gain that reaches each lane's first delete state, when D leaves each lane."""
    zero, one = simd.splat(f32(0)), simd.splat(f32(1))
    D = simd.maximum(D, simd.shift_up(D, 1, zero) * (spans[0] if barred else one))
    D = simd.maximum(D, simd.shift_up(D, 2, zero) * (spans[1] if barred else one))
    D = simd.maximum(D, simd.shift_up(D, 4, zero) * (spans[2] if barred else one))
    D = simd.maximum(D, simd.shift_up(D, 8, zero) * (spans[3] if barred else one))
    return simd.shift_up(D, 1, zero)


@inline
def _first_choice(layout: MatrixLayout, row: int) -> int:
    """Returns where the choices of a stretch's row start, in `Decoder.choices`."""
    Q = layout.width // GROUP
    return 2 * layout.height * Q * PAIR + row * Q * GROUP_CHOICES


@kernel
def _accumulate(nodes: Nodes, work: Decoder, layout: MatrixLayout, stretch: int, count_usage: bool) -> tuple[int, int]:
    """Accumulates the expected accuracy over the rows of a stretch, and notes the choices.

    Returns the row in which the best alignment so far ends, or 0 if that is not in this stretch, and where its gains
    lie. Each call is inlined, so the usual profile gets a loop that looks up no moves and has no branch.
    """
    if nodes.barred:
        return _accumulate_rows(nodes.allowed, True, work, layout, stretch, count_usage)
    if count_usage:
        return _accumulate_rows(nodes.allowed, False, work, layout, stretch, True)
    return _accumulate_rows(nodes.allowed, False, work, layout, stretch, False)


@inline
def _accumulate_rows(
    allowed: np.ndarray, barred: bool, work: Decoder, layout: MatrixLayout, stretch: int, count_usage: bool
) -> tuple[int, int]:
    """Runs Forward's recurrence, with maxima of summed posteriors.

    One of the two working rows keeps the gains of the best end so far, and each new row goes into the other.
    """
    cells, rows, edges = work.cells, work.specials[2], simd.scratch(np.float32, EDGES)
    Q, (first, last) = len(allowed), span_of(layout, stretch)
    zero, spans = simd.splat(f32(0)), spans_below(allowed)

    above = best_row = layout.working
    best_i = 0
    simd.store(edges, CARRIED, zero)
    copy_row(cells, checkpoint(layout, stretch, ACCURACY), above, layout.width)
    for i in range(first + 1, last + 1):
        for lane in range(0, W, REGISTER):
            place = allowed, Q - 1, lane
            M, I, D = _gains(cells, above, simd.load_register(edges, CARRIED + lane), place, barred)
            from_either = simd.maximum(_via(M, place, MM, barred), _via(I, place, IM, barred))
            simd.store(edges, ARRIVING + lane, simd.maximum(from_either, _via(D, place, DM, barred)))
        simd.store(edges, ARRIVING, simd.shift_up(simd.load(edges, ARRIVING), 1, zero))
        here = 2 * layout.working + layout.width - best_row
        starts = above, here, (i - first - 1) * Q * PAIR, _first_choice(layout, i - first - 1)
        for lane in range(0, W, REGISTER):
            _accumulate_lanes(allowed, barred, work, i, starts, edges, lane, count_usage)

        above = here
        simd.store(edges, CARRIED, _gains_from_below(simd.load(edges, DELETING), spans, barred))
        ended = simd.highest(simd.load(edges, ENDING))
        stayed = rows[index(i - 1), GAIN_AFTER] + rows[index(i), IN_AFTER]
        rows[index(i), GAIN_AFTER] = max(stayed, ended)
        if not stayed > ended:
            best_i, best_row = i, here

    if last < layout.L:
        for q in range(Q):
            for lane in range(0, W, REGISTER):
                D = _gains(cells, above, simd.load_register(edges, CARRIED + lane), (allowed, q, lane), barred)[2]
                simd.store(cells, above + q * GROUP + DELETE_CELL + lane, D)
        copy_row(cells, above, checkpoint(layout, stretch + 1, ACCURACY), layout.width)
    return best_i, best_row


@inline
def _accumulate_lanes(
    allowed: np.ndarray,
    barred: bool,
    work: Decoder,
    i: int,
    starts: tuple[int, int, int, int],
    edges: np.ndarray,
    lane: int,
    count_usage: bool,
) -> None:
    """Does a register's lanes of row i.

    `starts` says where the gains above it lie, and its own gains, posteriors and choices.
    """
    cells, usage, rows, (above, here, posteriors, first_choice) = work.cells, work.usage, work.specials[2], starts
    choices = work.choices[first_choice + lane // REGISTER * CHOICES :]
    weight, begin = simd.splat_register(rows[index(i), WEIGHT]), simd.splat_register(rows[index(i - 1), GAIN_BEFORE])
    arriving, carry = simd.load_register(edges, ARRIVING + lane), simd.load_register(edges, CARRIED + lane)
    deleting = ending = simd.splat_register(f32(0))
    for q in range(len(allowed)):
        place, at, bits = (allowed, q, lane), q * GROUP + lane, q * GROUP_CHOICES
        M, I, D = _gains(cells, above, carry, place, barred)
        from_M, from_I, from_D = _via(M, place, MM, barred), _via(I, place, IM, barred), _via(D, place, DM, barred)
        opened, extended = _via(M, place, MI, barred), _via(I, place, II, barred)
        from_either, entering = simd.maximum(from_M, from_I), _via(begin, place, ENTRY, barred)
        choices[index(bits + STARTS)] = simd.greater_bits(entering, arriving)
        choices[index(bits + MATCH_FROM_INSERT)] = simd.greater_bits(from_I, from_M)
        choices[index(bits + MATCH_FROM_DELETE)] = simd.greater_bits(from_D, from_either)
        going_on = _via(D, place, DD, barred)
        choices[index(bits + DELETE_GOES_ON)] = simd.greater_bits(going_on, _via(M, place, MD, barred))
        if barred:
            choices[index(bits + INSERT_GOES_ON)] = simd.greater_bits(extended, opened)

        in_match = simd.load_register(cells, posteriors + q * PAIR + MATCH_CELL + lane) * weight
        in_insert = simd.load_register(cells, posteriors + q * PAIR + INSERT_CELL + lane) * weight
        M, arriving = _better(arriving, entering, barred) + in_match, simd.maximum(from_either, from_D)
        simd.store(cells, here + at + MATCH_CELL, M)
        simd.store(cells, here + at + INSERT_CELL, _better(opened, extended, barred) + in_insert)
        simd.store(cells, here + at + DELETE_CELL, deleting)
        deleting = _better(_via(M, place, MD, barred), _via(deleting, place, DD, barred), barred)
        ending = simd.maximum(ending, M * _allowed(*place, EXIT))  # not from the cells past the last node
        if count_usage:
            simd.store(usage, at + MATCH_CELL, simd.load_register(usage, at + MATCH_CELL) + in_match)
            simd.store(usage, at + INSERT_CELL, simd.load_register(usage, at + INSERT_CELL) + in_insert)
    simd.store(edges, DELETING + lane, deleting)
    simd.store(edges, ENDING + lane, ending)


@inline
def _last_node(nodes: Nodes, row: np.ndarray) -> int:
    """Returns the node of a row's best match state. The last in HMMER's order wins a tie."""
    M, Q = len(nodes.cells) - 1, stripes_of_four(nodes)
    best, best_gain = 1, row[nodes.cells[1]]
    for q in range(1, Q + 1):
        for k in range(q, M + 1, Q):
            gain = row[index(nodes.cells[index(k)])]
            if gain >= best_gain:
                best, best_gain = k, gain
    return best


@inline
def _is_chosen(nodes: Nodes, choices: np.ndarray, k: int, which: int) -> bool:
    q, lane = divmod(nodes.cells[index(k)], GROUP)
    return choices[index(q * GROUP_CHOICES + lane // REGISTER * CHOICES + which)] >> lane % REGISTER & 1 != 0


@kernel
def _trace_back(
    nodes: Nodes, work: Decoder, layout: MatrixLayout, stretch: int, place: tuple[int, int, int, int]
) -> tuple[int, int, int, int]:
    """Follows the path to the top of a stretch. A place is a state, its i and k, and the columns so far."""
    state, i, k, columns = place
    Q, first = len(nodes.allowed), stretch * layout.height
    insert_goes_on = INSERT_GOES_ON if nodes.barred else MATCH_FROM_INSERT
    while i + (state == DELETE_CELL) > first:
        step = work.path[columns]
        step.state, step.node, step.position, step.posterior = state, k, i, 0
        columns += 1
        if state != DELETE_CELL:
            q, lane = divmod(nodes.cells[index(k)], GROUP)
            at = ((i - first - 1) * Q + q) * PAIR + state + lane
            step.posterior = work.cells[index(at)] * work.specials[2, index(i), WEIGHT]
            i -= 1

        # The choices among the states of row i lie with row i + 1.
        choices = work.choices[_first_choice(layout, i - first) :]
        starts = state == MATCH_CELL and _is_chosen(nodes, choices, k, STARTS)
        k -= state != INSERT_CELL
        if starts or i == 0 or k == 0:
            return STARTED, i, k, columns
        if state == INSERT_CELL:
            state = INSERT_CELL if _is_chosen(nodes, choices, k, insert_goes_on) else MATCH_CELL
        elif state == DELETE_CELL:
            state = DELETE_CELL if _is_chosen(nodes, choices, k, DELETE_GOES_ON) else MATCH_CELL
        elif _is_chosen(nodes, choices, k, MATCH_FROM_DELETE):
            state = DELETE_CELL
        elif _is_chosen(nodes, choices, k, MATCH_FROM_INSERT):
            state = INSERT_CELL
    return state, i, k, columns
