"""Runs Forward with every cell rounded as HMMER rounds it, for the matrices that paths are sampled from.

In a tandem repeat, one last bit can change a random choice, and then every later choice and whole domains with it.
HMMER's rounding follows from its layout: with Q stripes of four lanes, node k lies in lane (k - 1) // Q of stripe
(k - 1) % Q. A row here has that layout, with four stripes to a vector, in the same groups as any other row:

    | match: stripes 0 1 2 3 | insert: 0 1 2 3 | delete: 0 1 2 3 | match: 4 5 6 7 | ...

Match and insert cells need only the row above, so they take whole vectors. Deletions and E are sums along the row,
and go a stripe at a time. Each of those sums must wait for the one before, so the other work is done in between.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.forward import BEGIN, clear, close_row, move, rescale
from hmmer_mpi.kernels.domains.odds import (
    DELETE_CELL,
    GROUP,
    INSERT_CELL,
    MATCH_CELL,
    MOVES,
    Flanks,
    Nodes,
    Odds,
    stripes_of_four,
)
from hmmer_mpi.kernels.filters.scores import CODES, DD, DM, ENTRY, II, IM, MD, MI, MM, vectors_for
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

STRIPES_IN_GROUP = W // 4

LONG_PROFILE = 100
"""From this many nodes on, HMMER carries deletions no further once a pass along the row has changed no cell."""

NEGLIGIBLE = 2.0**26
"""A term that is this many times smaller than a float32 cannot change it, with a factor of two to spare."""


class FourLanes(NamedTuple):
    """Holds a profile in HMMER's layout."""

    odds: Odds  # of its moves, only those up to ENTRY are filled in
    cells: np.ndarray  # int32 (M + 1,): where the node's match cell lies in a row
    is_filled: np.ndarray  # bool (1,)


def borrow_four_lanes(M: int) -> FourLanes:
    """Returns room for one profile, which `restripe` fills when it is first needed."""
    groups = vectors_for(M, W)
    match = borrowed("four-lane matches", (CODES, groups, W), np.float32)
    moves = borrowed("four-lane moves", (groups, MOVES, W), np.float32)
    return FourLanes(Odds(match, moves), borrowed("four-lane cells", (M + 1,), np.int32), np.zeros(1, np.bool_))


@kernel
def restripe(odds: Odds, nodes: Nodes, out: FourLanes) -> None:
    if out.is_filled[0]:
        return
    out.is_filled[0] = True
    (match, moves, _), Q = out.odds, stripes_of_four(nodes)
    clear(match, match.size)
    clear(moves, moves.size)
    for k in range(1, len(nodes.cells)):
        quarter, q = divmod(k - 1, Q)
        group, lane = divmod(4 * q + quarter, W)
        old_group, old_lane = divmod(nodes.cells[k], GROUP)
        out.cells[k] = group * GROUP + lane
        for which in range(ENTRY + 1):
            moves[index(group), which, index(lane)] = nodes.moves[k, which]
        for x in range(len(nodes.members)):
            match[index(x), index(group), index(lane)] = odds.match[index(x), index(old_group), index(old_lane)]


@inline
def stripe_at(q: int) -> int:
    """Returns where the match cells of a stripe lie in a row."""
    return q // STRIPES_IN_GROUP * GROUP + q % STRIPES_IN_GROUP * 4


@inline
def _stripe_move(moves: np.ndarray, group: int, stripe: int, which: int) -> Vector:
    return simd.load_four(moves, (group * MOVES + which) * W + 4 * stripe)


@inline
def _to_next_lane(stripe: Vector) -> Vector:
    return simd.shift_up(stripe, 1, simd.splat_four(f32(0)))


@inline
def _leaving(row: np.ndarray, moves: np.ndarray, q: int) -> tuple[Vector, Vector, Vector]:
    """Returns what goes from each state of a stripe to the next match states."""
    at, (group, stripe) = stripe_at(q), divmod(q, STRIPES_IN_GROUP)
    return (
        simd.load_four(row, at + MATCH_CELL) * _stripe_move(moves, group, stripe, MM),
        simd.load_four(row, at + INSERT_CELL) * _stripe_move(moves, group, stripe, IM),
        simd.load_four(row, at + DELETE_CELL) * _stripe_move(moves, group, stripe, DM),
    )


@inline
def _opened_by_last_stripe(odds: Odds, Q: int, residue: int, B: float, above: np.ndarray) -> Vector:
    """Returns the deletions that open in the first stripe, for which the last one's match cells are computed ahead."""
    (from_M, from_I, from_D), (group, stripe) = _leaving(above, odds.moves, Q - 2), divmod(Q - 1, STRIPES_IN_GROUP)
    arriving = simd.splat_four(B) * _stripe_move(odds.moves, group, stripe, ENTRY) + from_M + from_I + from_D
    M = arriving * simd.load_four(odds.match, residue * len(odds.moves) * W + 4 * (Q - 1))
    return _to_next_lane(M * _stripe_move(odds.moves, group, stripe, MD))


@inline
def _fill_row(odds: Odds, Q: int, residue: int, B: float, above: np.ndarray, row: np.ndarray) -> tuple[Vector, Vector]:
    """Fills a row, but for the deletions that pass from one lane to another.

    Returns the deletions that run off the end of each lane, and the sum of each lane's match cells.
    """
    match, moves, _ = odds
    begin, emissions = simd.splat(B), residue * len(moves) * W
    last_M, last_I, last_D = _leaving(above, moves, Q - 1)
    earlier_M, earlier_I = simd.repeat_four(_to_next_lane(last_M)), simd.repeat_four(_to_next_lane(last_I))
    earlier_D, opened = simd.repeat_four(_to_next_lane(last_D)), _opened_by_last_stripe(odds, Q, residue, B, above)
    extended = matches = simd.splat_four(f32(0))
    simd.store(row, (len(moves) - 1) * GROUP + DELETE_CELL, simd.splat(f32(0)))  # for any stripes past the last
    for group in range(len(moves)):
        at = group * GROUP
        M, I = simd.load(above, at + MATCH_CELL), simd.load(above, at + INSERT_CELL)
        from_M, from_I = M * move(moves, group, MM), I * move(moves, group, IM)
        from_D = simd.load(above, at + DELETE_CELL) * move(moves, group, DM)
        arriving = begin * move(moves, group, ENTRY) + simd.shift_up(from_M, 4, earlier_M)
        arriving = arriving + simd.shift_up(from_I, 4, earlier_I) + simd.shift_up(from_D, 4, earlier_D)
        simd.store(row, at + MATCH_CELL, arriving * simd.load(match, emissions + group * W))
        simd.store(row, at + INSERT_CELL, M * move(moves, group, MI) + I * move(moves, group, II))
        earlier_M, earlier_I, earlier_D = from_M, from_I, from_D
        for stripe in range(STRIPES_IN_GROUP):
            if group * STRIPES_IN_GROUP + stripe == Q:
                break
            matched, D = simd.load_four(row, at + MATCH_CELL + 4 * stripe), extended + opened
            simd.store(row, at + DELETE_CELL + 4 * stripe, D)
            opened = matched * _stripe_move(moves, group, stripe, MD)
            extended, matches = D * _stripe_move(moves, group, stripe, DD), matches + matched
    return extended, matches


@inline
def _can_change(carry: Vector, row: np.ndarray, group: int) -> bool:
    return simd.any_greater(carry * simd.splat_four(f32(NEGLIGIBLE)), simd.load_four(row, group * GROUP + DELETE_CELL))


@inline
def _delete_across_lanes(
    moves: np.ndarray, Q: int, is_long: bool, carry: Vector, matches: Vector, row: np.ndarray
) -> tuple[Vector, int]:
    """Adds what ran off each lane to the lanes above it, in up to three passes.

    Returns `matches` plus the delete cells of the groups that the last pass went through, and the number of those.

    From node to node the carry shrinks by the odds of DD, and the delete cells shrink by no more than that.
    So a carry that is negligible in every lane stays so, and the rest of HMMER's passes would change nothing.
    """
    ending, group, zero = matches, 0, simd.splat_four(f32(0))
    for _ in range(3):
        carry = _to_next_lane(carry)
        if not _can_change(carry, row, 0):
            break
        ending, group, growth = matches, 0, zero
        while group < len(moves) and _can_change(carry, row, group):
            for stripe in range(STRIPES_IN_GROUP):
                if group * STRIPES_IN_GROUP + stripe == Q:
                    break
                at = group * GROUP + DELETE_CELL + 4 * stripe
                D = simd.load_four(row, at)
                simd.store(row, at, D + carry)
                ending, growth = ending + (D + carry), simd.maximum(growth, D + carry - D)
                carry *= _stripe_move(moves, group, stripe, DD)
            group += 1
        if group < len(moves) or (is_long and not simd.any_greater(growth, zero)):
            break
    return ending, group


@kernel
def four_lane_rows(
    odds: Odds,
    nodes: Nodes,
    flanks: Flanks,
    residues: np.ndarray,
    span: tuple[int, int],
    rows: np.ndarray,
    specials: np.ndarray,
) -> None:
    """Computes Forward's rows from row span[0], which `rows` starts with, to row span[1].

    `odds` are those that `restripe` made.
    """
    Q, width, is_long = stripes_of_four(nodes), len(odds.moves) * GROUP, len(nodes.cells) > LONG_PROFILE
    B, row = specials[span[0], BEGIN], rows
    for i in range(span[0] + 1, span[1] + 1):
        above, row = row, row[width:]
        carry, matches = _fill_row(odds, Q, residues[index(i - 1)], B, above, row)
        ending, summed = _delete_across_lanes(odds.moves, Q, is_long, carry, matches, row)
        for group in range(summed, len(odds.moves)):
            for stripe in range(STRIPES_IN_GROUP):
                ending += simd.load_four(row, group * GROUP + DELETE_CELL + 4 * stripe)
        first, second, third, fourth = simd.unpack(ending)
        B, scale = close_row(flanks, specials, i, (first + second) + (third + fourth))
        if scale > 1:
            rescale(row, width, scale)
