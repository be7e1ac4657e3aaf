"""Counts the work that each stage of the pipeline has done."""

import numpy as np

from hmmer_mpi.kernels.runtime import clock
from hmmer_mpi.kernels.runtime.jit import inline

STAGES = ("ssv", "msv", "bias", "viterbi", "forward", "domains")
SSV, MSV, BIAS, VITERBI, FORWARD, DOMAINS = range(len(STAGES))
COMPARISONS, CELLS, SECONDS = range(3)
"""A cell is one residue against one node. The bias filter has no nodes, and counts residues."""


def new_stage_counts() -> np.ndarray:
    return np.zeros((len(STAGES), 3))


@inline
def count_comparison(stage_counts: np.ndarray, stage: int, cells: int, since: float) -> float:
    """Counts one comparison that began at `since`, and returns the time."""
    now = clock.seconds()
    stage_counts[stage, COMPARISONS] += 1
    stage_counts[stage, CELLS] += cells
    stage_counts[stage, SECONDS] += now - since
    return now
