"""The length that a model's sequences almost never exceed: MAXL, the window of a nucleic search."""

import numpy as np

from hmmer_mpi.kernels.jit import f32, kernel
from hmmer_mpi.kernels.scores import DD, DM, II, IM, MD, MI, MM


@kernel
def longest_emitted(t: np.ndarray, tail_mass: float, limit: int, cells: np.ndarray) -> int:
    """The first length that leaves under `tail_mass` of the paths unfinished. `cells` is zeros, (3, nodes + 1).

    The cells hold the chance to be in each state when exactly `length` residues have been emitted.
    """
    M, I, D, last = cells[0], cells[1], cells[2], len(t) - 1
    finished = 0.0
    for length in range(1, limit + 1):
        arriving, unfinished = 1.0 if length == 1 else 0.0, 0.0
        for k in range(1, last + 1):
            leaving = t[k, MM] * M[k] + t[k, DM] * D[k] + t[k, IM] * I[k]
            I[k] = t[k, MI] * M[k] + t[k, II] * I[k]
            M[k], arriving = arriving, leaving
            D[k] = t[k - 1, MD] * M[k - 1] + t[k - 1, DD] * D[k - 1]
            unfinished += I[k] + M[k] * (f32(1) - t[k, MD]) + D[k] * (f32(1) - t[k, DD])
        unfinished += M[last] * t[last, MD] + D[last] * t[last, DD] - I[last]
        finished += M[last] + D[last]
        if length > 2 and unfinished / (unfinished + finished) < tail_mass:
            return length
    return limit
