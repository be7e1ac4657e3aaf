"""Grows seeds into windows, which are the stretches of DNA that go on to the next stage, and merges them.

A seed is a short match that has reached a filter's threshold. Its window must hold any alignment through it, so it
reaches as far to each side as that part of the profile is likely to, and a tenth of MAXL more.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import II, MI
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

PIECE = np.dtype([(field, "i8") for field in ("start", "stop", "own_start", "own_stop")])
"""A stretch of a strand that is searched as if it were a whole sequence. A window must start in its own part."""

WINDOW = np.dtype([(field, "i8") for field in ("piece", "start", "stop", "overlap")])
"""A stretch of a strand. `overlap` counts the residues that the filters' statistics credit to the window before."""

NO_ROOM = -1
"""Stands for the number of windows when their array is full."""

_INSERT_TAIL_MASS = 1e-7
_MARGIN = 0.1


class Reach(NamedTuple):
    """Says how far an alignment may reach from each node, as shares of MAXL."""

    before: np.ndarray  # float32 (M + 2,)
    after: np.ndarray  # float32 (M + 2,)
    max_length: int


def node_reach(move_odds: np.ndarray, max_length: int) -> Reach:
    """Returns the reach of a profile with these transition probabilities, by node."""
    before, after = np.zeros((2, len(move_odds) + 1), np.float32)
    _share_length(move_odds, before, after)
    return Reach(before, after, max_length)


@kernel
def _share_length(move_odds: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    """Gives each node a share by its longest likely insertion. As in HMMER, the last node has nothing before it."""
    M, total = len(move_odds) - 1, f32(0)
    for k in range(1, M):
        before[k] = 1
        if move_odds[k, MI] > 0 and 0 < move_odds[k, II] < 1:
            before[k] += int(math.log(_INSERT_TAIL_MASS / move_odds[k, MI]) / math.log(f64(move_odds[k, II])))
        total += before[k]
    for k in range(1, M):
        before[k] /= total
    for k in range(M, 0, -1):
        after[k] = after[k + 1] + before[k - 1]
    for k in range(2, M):
        before[k] += before[k - 1]


@inline
def window_around(reach: Reach, last_position: int, last_node: int, length: int, L: int) -> tuple[int, int]:
    """Returns the start and stop of a seed's window among L residues. Positions and nodes count from 1."""
    position = last_position - length + 1
    first = max(1.0, position - reach.max_length * (_MARGIN + reach.before[last_node - length + 1]))
    last = min(f64(L), position + length + reach.max_length * (_MARGIN + reach.after[last_node]))
    return int(first) - 1, int(last)


@kernel
def add_window(windows: np.ndarray, oldest: int, count: int, piece: int, span: tuple[int, int], share: float) -> int:
    """Appends a window to the `count` there are, and returns their new number, or NO_ROOM.

    The last one absorbs it if they overlap by more than `share` of the shorter, unless that one is before `oldest`.
    """
    start, stop = span
    if count > oldest:
        last = windows[count - 1]
        common = min(last.stop, stop) - max(last.start, start)
        if f32(common) / f32(min(last.stop - last.start, stop - start)) > share:
            last.start, last.stop = min(last.start, start), max(last.stop, stop)
            return count
    if count == len(windows):
        return NO_ROOM
    new = windows[count]
    new.piece, new.start, new.stop, new.overlap = piece, start, stop, 0
    return count + 1
