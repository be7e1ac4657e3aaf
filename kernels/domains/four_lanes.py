"""Runs Forward with every cell rounded as HMMER rounds it, for the matrices that paths are sampled from.

In a tandem repeat, one last bit can change a random choice, and then every later choice and whole domains with it.
HMMER's rounding follows from its layout: with Q stripes of four lanes, node k lies in lane (k - 1) // Q of stripe
(k - 1) % Q. A row here has that layout, with four stripes to a vector, in the same groups as any other row:

    | match: stripes 0 1 2 3 | insert: 0 1 2 3 | delete: 0 1 2 3 | match: 4 5 6 7 | ...

Match and insert cells need only the row above, so they take whole vectors. Deletions and E are sums along the row,
and go a stripe at a time.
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
    (match, moves), Q = out.odds, stripes_of_four(nodes)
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
def _stripe_move(moves: np.ndarray, q: int, which: int) -> Vector:
    return simd.load_four(moves, (q // STRIPES_IN_GROUP * MOVES + which) * W + q % STRIPES_IN_GROUP * 4)


@inline
def _to_next_lane(stripe: Vector) -> Vector:
    return simd.shift_up(stripe, 1, simd.splat_four(f32(0)))


@inline
def _leaving_last_stripe(row: np.ndarray, moves: np.ndarray, Q: int, state: int, which: int) -> Vector:
    """Returns what a move brings from the last stripe to the first."""
    return _to_next_lane(simd.load_four(row, stripe_at(Q - 1) + state) * _stripe_move(moves, Q - 1, which))


@inline
def _match_and_insert(odds: Odds, Q: int, residue: int, B: float, above: np.ndarray, row: np.ndarray) -> None:
    match, moves = odds
    begin, emissions = simd.splat(B), residue * len(moves) * W
    earlier_M = simd.repeat_four(_leaving_last_stripe(above, moves, Q, MATCH_CELL, MM))
    earlier_I = simd.repeat_four(_leaving_last_stripe(above, moves, Q, INSERT_CELL, IM))
    earlier_D = simd.repeat_four(_leaving_last_stripe(above, moves, Q, DELETE_CELL, DM))
    for group in range(len(moves)):
        at = group * GROUP
        M, I, D = (
            simd.load(above, at + MATCH_CELL),
            simd.load(above, at + INSERT_CELL),
            simd.load(above, at + DELETE_CELL),
        )
        from_M, from_I, from_D = M * move(moves, group, MM), I * move(moves, group, IM), D * move(moves, group, DM)
        arriving = begin * move(moves, group, ENTRY) + simd.shift_up(from_M, 4, earlier_M)
        arriving = arriving + simd.shift_up(from_I, 4, earlier_I) + simd.shift_up(from_D, 4, earlier_D)
        simd.store(row, at + MATCH_CELL, arriving * simd.load(match, emissions + group * W))
        simd.store(row, at + INSERT_CELL, M * move(moves, group, MI) + I * move(moves, group, II))
        earlier_M, earlier_I, earlier_D = from_M, from_I, from_D
    simd.store(row, (len(moves) - 1) * GROUP + DELETE_CELL, simd.splat(f32(0)))  # for any stripes past the last


@inline
def _delete_within_lanes(moves: np.ndarray, Q: int, row: np.ndarray) -> tuple[Vector, Vector]:
    """Fills the delete cells within each lane.

    Returns the deletions that run off the end of each lane, and the sum of each lane's match cells.
    """
    opened = _leaving_last_stripe(row, moves, Q, MATCH_CELL, MD)
    extended = matches = simd.splat_four(f32(0))
    for q in range(Q):
        M, D = simd.load_four(row, stripe_at(q) + MATCH_CELL), extended + opened
        simd.store(row, stripe_at(q) + DELETE_CELL, D)
        opened, extended = M * _stripe_move(moves, q, MD), D * _stripe_move(moves, q, DD)
        matches += M
    return extended, matches


@inline
def _delete_across_lanes(moves: np.ndarray, Q: int, is_long: bool, carry: Vector, row: np.ndarray) -> None:
    """Adds what ran off each lane to the lanes above it, in up to three passes.

    From node to node the carry shrinks by the odds of DD, and the delete cells shrink by no more than that.
    So a carry that is negligible in every lane stays so, and the rest of HMMER's passes would change nothing.
    """
    for _ in range(3):
        carry, changed = _to_next_lane(carry), False
        for q in range(Q):
            D = simd.load_four(row, stripe_at(q) + DELETE_CELL)
            if not simd.any_greater(carry * simd.splat_four(f32(NEGLIGIBLE)), D):
                return
            simd.store(row, stripe_at(q) + DELETE_CELL, D + carry)
            changed |= simd.any_greater(D + carry, D)
            carry *= _stripe_move(moves, q, DD)
        if is_long and not changed:
            return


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
        _match_and_insert(odds, Q, residues[i - 1], B, above, row)
        carry, ending = _delete_within_lanes(odds.moves, Q, row)
        _delete_across_lanes(odds.moves, Q, is_long, carry, row)
        for q in range(Q):
            ending += simd.load_four(row, stripe_at(q) + DELETE_CELL)
        first, second, third, fourth = simd.unpack(ending)
        B, scale = close_row(flanks, specials, i, (first + second) + (third + fourth))
        if scale > 1:
            rescale(row, width, scale)
