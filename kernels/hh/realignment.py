"""Realigns one pair of profiles in one call, so that a thread needs the interpreter's lock only between pairs."""

import numpy as np

from hmmer_mpi.kernels.hh.pairs import (
    BOTH_PREDICTED,
    NO_STRUCTURE,
    PAIR,
    Comparison,
    HHModel,
    Steps,
    best_pairing,
    last_steps,
    score_steps,
)
from hmmer_mpi.kernels.hh.paths import most_accurate_path
from hmmer_mpi.kernels.hh.posterior import Lattice, decode
from hmmer_mpi.kernels.runtime.jit import kernel


@kernel
def realign(
    comparison: Comparison, template: HHModel, lattice: Lattice, threshold: float, space: Steps, figures: np.ndarray
) -> int:
    """Fills `space` from its end with the most accurate path through the open cells, and returns where that begins.

    `figures` is float32 (3, len(space.i)). From its start, it gets the two rows of `score_steps` and the posteriors.
    """
    decode(comparison, template, lattice)
    first = most_accurate_path(lattice, threshold, comparison.local, space)
    steps, pairing = last_steps(space, first), best_pairing(comparison, template)
    score_steps(comparison, template, NO_STRUCTURE if pairing == BOTH_PREDICTED else pairing, steps, figures)
    for step in range(len(steps.states)):
        figures[2, step] = lattice.posteriors[steps.i[step], steps.j[step]] if steps.states[step] == PAIR else 0
    return first
