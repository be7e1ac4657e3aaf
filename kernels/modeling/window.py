"""Finds the length that a model's sequences almost never exceed: MAXL, the window of a nucleic search."""

import numpy as np

from hmmer_mpi.kernels.filters.scores import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.kernels.runtime.jit import f32, inline, kernel


@kernel
def longest_emitted(t: np.ndarray, tail_mass: float, limit: int, cells: np.ndarray) -> int:
    """Returns the first length that leaves under `tail_mass` of the paths unfinished. `cells` is zeros, (3, nodes + 1).

    Paths of exactly that length count on both sides, and the answer is at least 3, as in HMMER.
    """
    at_most = 0.0
    for length in range(1, limit + 1):
        longer, exactly = _emit_residue(t, 1.0 if length == 1 else 0.0, cells)
        at_least, at_most = longer + exactly, at_most + exactly
        if length > 2 and at_least / (at_least + at_most) < tail_mass:
            return length
    return limit


@inline
def _emit_residue(t: np.ndarray, starting: float, cells: np.ndarray) -> tuple[float, float]:
    """Moves all paths on by one residue. Returns the chance that a path will emit more, and that it ends here.

    The cells hold the chance to be in each state after the latest residue. Each node hands on to the next what
    flows into that node's match and delete states, and what reaches the last node has ended.
    """
    M, I, D = cells[0], cells[1], cells[2]
    into_match, into_delete, going_on = starting, 0.0, 0.0
    for k in range(1, len(t) - 1):
        onward = t[k, MM] * M[k] + t[k, DM] * D[k] + t[k, IM] * I[k]
        M[k], I[k], D[k] = into_match, t[k, MI] * M[k] + t[k, II] * I[k], into_delete
        going_on += I[k] + into_match * (f32(1) - t[k, MD]) + into_delete * (f32(1) - t[k, DD])
        into_match, into_delete = onward, t[k, MD] * into_match + t[k, DD] * into_delete
    return going_on, into_match + into_delete
