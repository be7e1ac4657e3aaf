"""Folds three of a profile's moves into its other odds, which spares Forward and Backward three products in ten.

Each state of each node may be counted in a unit of its own. That changes no path's odds, as long as every move is
multiplied by the unit of its end and divided by that of its start. Let

    what arrives at node k be multiplied by   a[k] = ENTRY[1] / ENTRY[k]
    its match state by                        m[k] = MM[k] * a[k + 1]
    its delete state by                       d[k] = DM[k] * a[k + 1]

Then MM and DM become 1, and ENTRY becomes the same for all nodes. The emissions take on the factor m[k] / a[k]. States
outside the profile keep their values but for rounding, so folded odds serve wherever no cell of the matrix is read.
"""

import numpy as np

from hmmer_mpi.kernels.domains.odds import CARRY, DETOUR, EXIT, FROM_EDGE, Nodes, Odds
from hmmer_mpi.kernels.filters.scores import CODES, DD, DM, ENTRY, II, MD, MM
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import aligned
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

WIDEST_UNIT = 1e4
"""No unit may be further from 1 than this factor, or cells would overflow and underflow much sooner than HMMER's."""


def folded_odds(odds: Odds, nodes: Nodes) -> Odds:
    """Returns the folded odds, or `odds` itself if a move is too unlikely to serve as a unit."""
    folded = Odds(aligned(odds.match.shape, np.float32), aligned(odds.moves.shape, np.float32), nodes.moves[1, ENTRY])
    folded.moves.fill(0)
    return folded if _fold(odds, nodes.moves, folded) else odds


@inline
def _unit_after(moves: np.ndarray, k: int, which: int) -> float:
    """Returns m[k] for MM, or d[k] for DM. Both are 0 from the last node on, since no such move leaves it."""
    return f64(moves[k, which]) * moves[1, ENTRY] / moves[k + 1, ENTRY] if k + 1 < len(moves) else 0.0


@inline
def _is_moderate(unit: float) -> bool:
    return 1 / WIDEST_UNIT < unit < WIDEST_UNIT


@kernel
def _fold(odds: Odds, moves: np.ndarray, out: Odds) -> bool:
    """Fills in `out`, from `moves` by node. Its MM is never read, so it holds the factors for the emissions."""
    M, Q = len(moves) - 1, len(odds.moves)
    arriving = from_edge = 1.0
    for k in range(1, M + 1):
        lane, q = divmod(k - 1, Q)
        old, new = odds.moves[q, :, lane], out.moves[q, :, lane]
        if q == 0:
            from_edge = 1.0
        new[FROM_EDGE] = new[CARRY] = from_edge
        if k == M:
            new[MM], new[EXIT] = 1, old[EXIT] / arriving
            break
        match, delete, next_delete = _unit_after(moves, k, MM), _unit_after(moves, k, DM), _unit_after(moves, k + 1, DM)
        if not (_is_moderate(match) and _is_moderate(delete)):
            return False
        # The next unit follows from the factor as it was rounded, so that errors do not add up along an alignment.
        new[MM] = match / arriving
        arriving *= f64(new[MM]) / old[MM]
        new[II], new[DETOUR], new[EXIT] = old[II], f64(old[DETOUR]) / old[MM], old[EXIT] / match
        new[MD], new[DD] = old[MD] * next_delete / match, old[DD] * next_delete / delete
        from_edge *= new[DD]
    for q in range(Q):
        factors = simd.load(out.moves[q], MM * W)
        for at in range(q * W, CODES * Q * W, Q * W):
            simd.store(out.match, at, simd.load(odds.match, at) * factors)
    return out.entry > f32(0)
