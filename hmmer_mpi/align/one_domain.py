"""Aligns one domain of a sequence that holds several.

An alignment may pass through the profile once, so two like domains each get half of the probability.
A residue of the first is then more surely before the alignment than at its own node, and one of the
second more surely after it: the most accurate alignment is a few residues in between. Strong domains
also push each other's paths out of a float's range. So Viterbi picks the best domain, and the decoding
is held between its nearest rivals.
"""

import math

import numpy as np

from hmmer_mpi.kernels.domains import aligning, log_decoding
from hmmer_mpi.kernels.domains.accuracy import Decoder
from hmmer_mpi.kernels.filters.scores import Scores

_ALWAYS_A_RIVAL_NATS = 30.0


def align_best_domain(
    aligner: aligning.Aligner, scores: Scores, residues: np.ndarray, work: Decoder
) -> tuple[int, int, int]:
    """Align the best domain, and leave its path in `work`.

    Return the start and stop of the window that was decoded, and the number of columns in the path.
    """
    M, L = len(scores.match) - 1, len(residues)
    start, stop = _window(scores, residues)
    window = residues[start:stop]
    columns, verdict = aligning.decode(aligner, L, window, work)
    if verdict == aligning.OUT_OF_RANGE:  # as where a long gap joins two strong halves of one domain
        room = log_decoding.matrices_for(M, len(window))
        columns = log_decoding.align_in_logs(scores, window, math.log((L + 2) / L), room, work)
    return (start, stop, columns) if columns else (0, 0, 0)


def _window(scores: Scores, residues: np.ndarray) -> tuple[int, int]:
    rows, starts = np.zeros((2, 2, len(scores.match) + 1, 3))

    def best_in(start: int, stop: int) -> tuple[float, int, int]:
        nats, first, last = log_decoding.best_segment(scores, residues[start:stop], rows, starts)
        return nats, start + first, start + last

    start, stop = 0, len(residues)
    best_nats, domain_start, domain_stop = best_in(start, stop)
    rival_nats = min(best_nats / 2, _ALWAYS_A_RIVAL_NATS)
    while (rival := best_in(start, domain_start))[0] > rival_nats:
        start = rival[2]
    while (rival := best_in(domain_stop, stop))[0] > rival_nats:
        stop = rival[1]
    return start, stop
