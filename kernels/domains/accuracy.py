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
    move,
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

WEIGHT, IN_BEFORE, IN_AFTER, GAIN_BEFORE, GAIN_AFTER = range(5)
"""For each row: the factor that completes its posteriors; those of N and C; the best gains at N and C."""

STEP = np.dtype([("state", "i4"), ("node", "i4"), ("position", "i4"), ("posterior", "f4")])
"""A column of an alignment. Its state is MATCH_CELL, INSERT_CELL or DELETE_CELL."""
STARTED = -1

STARTS, MATCH_FROM_INSERT, MATCH_FROM_DELETE, DELETE_GOES_ON, INSERT_GOES_ON = range(0, 10, 2)
"""Where each choice lies among a group's bytes, with a bit for each lane. The first says that the best path to a cell's
match state starts there. The others are about the cell above it: which of that one's states is the best way to a match,
and whether it is better to extend its deletion or insertion than to open one. A tie leaves a bit clear. Unless a move
is barred, the last choice is the same as the second, and is not stored."""
CHOICE_BYTES = 10


class Decoder(NamedTuple):
    """Holds the scratch space for decoding an envelope. `usage` and `path` also hold results."""

    cells: np.ndarray  # float32, `matrix.cells_wanted` of them
    choices: np.ndarray  # uint8: the same memory
    specials: np.ndarray  # float32 (3, L + 2, SPECIALS): Forward's, Backward's, and the columns above
    usage: np.ndarray  # float32 (Q * GROUP,): a row with each state's expected number of residues
    path: np.ndarray  # STEP (L + M,): the alignment, from its last column to its first


def borrow_decoder(M: int, L: int, matrix_bytes: int) -> Decoder:
    """Returns scratch space for a profile of M nodes and sequences of up to L residues."""
    Q = vectors_for(M, W)
    cells = borrowed("cells", (cells_wanted(Q, L, matrix_bytes),), np.float32)
    return Decoder(
        cells,
        cells.view(np.uint8),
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
def _via(gain: Vector, allowed: np.ndarray, q: int, which: int, barred: bool) -> Vector:
    """Returns a gain after a move. No gain is negative, so -1 can bar the move."""
    if not barred:
        return gain
    return simd.where_greater(move(allowed, q, which), simd.splat(f32(0)), gain, simd.splat(f32(-1)))


@inline
def _better(a: Vector, b: Vector, barred: bool) -> Vector:
    """Returns the gain of a state with two ways in. It is 0 if both are barred."""
    return simd.maximum(simd.maximum(a, b), simd.splat(f32(0))) if barred else simd.maximum(a, b)


@inline
def _delete_gains(cells: np.ndarray, row: int, carry: Vector, allowed: np.ndarray, q: int, barred: bool) -> Vector:
    """Returns the gains of a group's delete states, of which a row holds only the part from within each lane."""
    return simd.maximum(simd.load(cells, row + q * GROUP + DELETE_CELL), _via(carry, allowed, q, FROM_EDGE, barred))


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
def _first_choice(layout: MatrixLayout) -> int:
    """Returns where the bytes of a stretch start, in `Decoder.choices`."""
    return 4 * layout.height * (layout.width // GROUP) * PAIR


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
    cells, rows, usage = work.cells, work.specials[2], work.usage
    Q, (first, last) = len(allowed), span_of(layout, stretch)
    zero, spans = simd.splat(f32(0)), spans_below(allowed)

    above = best_row = layout.working
    carry, best_i = zero, 0
    copy_row(cells, checkpoint(layout, stretch, ACCURACY), above, layout.width)
    for i in range(first + 1, last + 1):
        here = 2 * layout.working + layout.width - best_row
        posteriors, choices = (i - first - 1) * Q * PAIR, _first_choice(layout) + (i - first - 1) * Q * CHOICE_BYTES
        weight, begin = simd.splat(rows[index(i), WEIGHT]), simd.splat(rows[index(i - 1), GAIN_BEFORE])
        arriving = simd.maximum(
            _via(simd.load(cells, above + (Q - 1) * GROUP + MATCH_CELL), allowed, Q - 1, MM, barred),
            _via(simd.load(cells, above + (Q - 1) * GROUP + INSERT_CELL), allowed, Q - 1, IM, barred),
        )
        deleted = _via(_delete_gains(cells, above, carry, allowed, Q - 1, barred), allowed, Q - 1, DM, barred)
        arriving = simd.shift_up(simd.maximum(arriving, deleted), 1, zero)
        deleting = ending = zero
        for q in range(Q):
            at = q * GROUP
            in_match = simd.load(cells, posteriors + q * PAIR + MATCH_CELL) * weight
            in_insert = simd.load(cells, posteriors + q * PAIR + INSERT_CELL) * weight
            M, I = simd.load(cells, above + at + MATCH_CELL), simd.load(cells, above + at + INSERT_CELL)
            D = _delete_gains(cells, above, carry, allowed, q, barred)
            from_M, from_I = _via(M, allowed, q, MM, barred), _via(I, allowed, q, IM, barred)
            from_either, from_D = simd.maximum(from_M, from_I), _via(D, allowed, q, DM, barred)
            opened, extended = _via(M, allowed, q, MI, barred), _via(I, allowed, q, II, barred)
            entering = _via(begin, allowed, q, ENTRY, barred)

            bits = choices + q * CHOICE_BYTES
            simd.store_greater(work.choices, bits + STARTS, entering, arriving)
            simd.store_greater(work.choices, bits + MATCH_FROM_INSERT, from_I, from_M)
            simd.store_greater(work.choices, bits + MATCH_FROM_DELETE, from_D, from_either)
            going_on = _via(D, allowed, q, DD, barred)
            simd.store_greater(work.choices, bits + DELETE_GOES_ON, going_on, _via(M, allowed, q, MD, barred))
            if barred:
                simd.store_greater(work.choices, bits + INSERT_GOES_ON, extended, opened)

            M, arriving = _better(arriving, entering, barred) + in_match, simd.maximum(from_either, from_D)
            simd.store(cells, here + at + MATCH_CELL, M)
            simd.store(cells, here + at + INSERT_CELL, _better(opened, extended, barred) + in_insert)
            simd.store(cells, here + at + DELETE_CELL, deleting)
            deleting = _better(_via(M, allowed, q, MD, barred), _via(deleting, allowed, q, DD, barred), barred)
            ending = simd.maximum(ending, M * move(allowed, q, EXIT))  # not from the cells past the last node
            if count_usage:
                simd.store(usage, at + MATCH_CELL, simd.load(usage, at + MATCH_CELL) + in_match)
                simd.store(usage, at + INSERT_CELL, simd.load(usage, at + INSERT_CELL) + in_insert)

        above, carry = here, _gains_from_below(deleting, spans, barred)
        ended, stayed = simd.highest(ending), rows[index(i - 1), GAIN_AFTER] + rows[index(i), IN_AFTER]
        rows[index(i), GAIN_AFTER] = max(stayed, ended)
        if not stayed > ended:
            best_i, best_row = i, here

    if last < layout.L:
        for q in range(Q):
            simd.store(cells, above + q * GROUP + DELETE_CELL, _delete_gains(cells, above, carry, allowed, q, barred))
        copy_row(cells, above, checkpoint(layout, stretch + 1, ACCURACY), layout.width)
    return best_i, best_row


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
    return choices[index(q * CHOICE_BYTES + which + lane // 8)] >> lane % 8 & 1 != 0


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
        choices = work.choices[_first_choice(layout) + (i - first) * Q * CHOICE_BYTES :]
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
