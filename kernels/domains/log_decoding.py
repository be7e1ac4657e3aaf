"""Runs plain recurrences on logarithms, for the rare sequence whose paths span more than a float's range.

They allow one local alignment. Its flanks cost the same for every residue, so each residue inside the
alignment earns `bonus`, the negative of that cost, and the flanks are free.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.accuracy import IN_AFTER, IN_BEFORE, Decoder
from hmmer_mpi.kernels.domains.odds import DELETE_CELL, INSERT_CELL, MATCH_CELL
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM, Scores
from hmmer_mpi.kernels.runtime.jit import f64, inline, kernel

NEVER = -math.inf
AT_MATCH, AT_INSERT, AT_DELETE, AT_BEGIN = range(4)
BEGUN, ENDED = range(2)
_NEGLIGIBLE_NATS = 25.0


class Matrices(NamedTuple):
    cells: np.ndarray  # float64 (L + 1, M + 1, 2): Forward's match and insert cells, then their posteriors
    sources: np.ndarray  # uint8 (L + 1, M + 1, 3): the state that each cell's best path comes from
    edges: np.ndarray  # float64 (2, L + 1): the chance that the alignment begins, and ends, at each residue
    rows: np.ndarray  # float64 (2, M + 2, 3): two rows in turn


def matrices_for(M: int, L: int) -> Matrices:
    cells = np.full((L + 1, M + 1, 2), NEVER)
    return Matrices(cells, np.zeros((L + 1, M + 1, 3), np.uint8), np.zeros((2, L + 1)), np.empty((2, M + 2, 3)))


@inline
def _fill(rows: np.ndarray, value: float) -> None:
    for k in range(rows.shape[1]):
        for state in range(3):
            rows[0, k, state] = rows[1, k, state] = value


@inline
def _better(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float]:
    """Returns the better of two pairs of a score and its origin. The first wins a tie."""
    return second if second[0] > first[0] else first


@kernel
def best_segment(scores: Scores, residues: np.ndarray, rows: np.ndarray, starts: np.ndarray) -> tuple[float, int, int]:
    """Returns the Viterbi score in nats, and the start and stop of the best segment.

    `rows` and `starts` are scratch: float64 (2, M + 2, 3).
    """
    t, best, start, stop = scores.moves, NEVER, 0, 0
    _fill(rows, NEVER)
    for i in range(len(residues)):
        new, old, new_from, old_from = rows[i % 2], rows[1 - i % 2], starts[i % 2], starts[1 - i % 2]
        for k in range(1, len(t)):
            way = (f64(t[k, ENTRY]), float(i))
            way = _better(way, (old[k - 1, AT_MATCH] + t[k - 1, MM], old_from[k - 1, AT_MATCH]))
            way = _better(way, (old[k - 1, AT_INSERT] + t[k - 1, IM], old_from[k - 1, AT_INSERT]))
            way = _better(way, (old[k - 1, AT_DELETE] + t[k - 1, DM], old_from[k - 1, AT_DELETE]))
            new[k, AT_MATCH], new_from[k, AT_MATCH] = way[0] + scores.match[k, residues[i]], way[1]
            new[k, AT_INSERT], new_from[k, AT_INSERT] = _better(
                (old[k, AT_MATCH] + t[k, MI], old_from[k, AT_MATCH]),
                (old[k, AT_INSERT] + t[k, II], old_from[k, AT_INSERT]),
            )
            new[k, AT_DELETE], new_from[k, AT_DELETE] = _better(
                (new[k - 1, AT_MATCH] + t[k - 1, MD], new_from[k - 1, AT_MATCH]),
                (new[k - 1, AT_DELETE] + t[k - 1, DD], new_from[k - 1, AT_DELETE]),
            )
            if new[k, AT_MATCH] > best:
                best, start, stop = new[k, AT_MATCH], int(new_from[k, AT_MATCH]), i + 1
    return best, start, stop


@kernel
def _sum(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high + math.log(1.0 + math.exp(low - high)) if low > high - _NEGLIGIBLE_NATS else high


@kernel
def _forward(scores: Scores, residues: np.ndarray, bonus: float, room: Matrices) -> float:
    t, total = scores.moves, NEVER
    _fill(room.rows, NEVER)
    for i in range(1, len(residues) + 1):
        new, old, ended = room.rows[i % 2], room.rows[1 - i % 2], NEVER
        for k in range(1, len(t)):
            kept = _sum(old[k - 1, AT_MATCH] + t[k - 1, MM], old[k - 1, AT_INSERT] + t[k - 1, IM])
            kept = _sum(kept, _sum(old[k - 1, AT_DELETE] + t[k - 1, DM], f64(t[k, ENTRY])))
            new[k, AT_MATCH] = kept + scores.match[k, residues[i - 1]] + bonus
            new[k, AT_INSERT] = _sum(old[k, AT_MATCH] + t[k, MI], old[k, AT_INSERT] + t[k, II]) + bonus
            new[k, AT_DELETE] = _sum(new[k - 1, AT_MATCH] + t[k - 1, MD], new[k - 1, AT_DELETE] + t[k - 1, DD])
            room.cells[i, k, AT_MATCH], room.cells[i, k, AT_INSERT] = new[k, AT_MATCH], new[k, AT_INSERT]
            ended = _sum(ended, _sum(new[k, AT_MATCH], new[k, AT_DELETE]))
        room.edges[ENDED, i], total = ended, _sum(total, ended)
    return total


@kernel
def _backward(scores: Scores, residues: np.ndarray, bonus: float, total: float, room: Matrices) -> None:
    """Turns Forward's cells and edges into probabilities. A kept row includes its residue's score."""
    t = scores.moves
    _fill(room.rows, NEVER)
    for i in range(len(residues), 0, -1):
        new, old, deleted = room.rows[i % 2], room.rows[1 - i % 2], NEVER
        for k in range(len(t) - 1, 0, -1):
            onward, below = old[k + 1, AT_MATCH], old[k, AT_INSERT]
            matched = _sum(_sum(onward + t[k, MM], below + t[k, MI]), _sum(deleted + t[k, MD], 0.0))
            inserted = _sum(onward + t[k, IM], below + t[k, II])
            deleted = _sum(_sum(onward + t[k, DM], deleted + t[k, DD]), 0.0)
            new[k, AT_MATCH] = matched + scores.match[k, residues[i - 1]] + bonus
            new[k, AT_INSERT] = inserted + bonus
            room.cells[i, k, AT_MATCH] = math.exp(room.cells[i, k, AT_MATCH] + matched - total)
            room.cells[i, k, AT_INSERT] = math.exp(room.cells[i, k, AT_INSERT] + inserted - total)
            room.edges[BEGUN, i] += math.exp(t[k, ENTRY] + new[k, AT_MATCH] - total)
        room.edges[ENDED, i] = math.exp(room.edges[ENDED, i] - total)


@inline
def _gain(row: np.ndarray, k: int, state: int, move: float) -> tuple[float, float]:
    return (row[k, state] if move > NEVER else NEVER), float(state)


@kernel
def _most_accurate(t: np.ndarray, room: Matrices, flanks: np.ndarray) -> tuple[int, int]:
    """Fills in the flanks' posteriors and the sources. Returns the last residue and node of the best path."""
    _fill(room.rows, NEVER)
    before, after, gain_before, best, last = 1.0, 0.0, 0.0, NEVER, (0, 0)
    for i in range(1, len(room.cells)):
        new, old = room.rows[i % 2], room.rows[1 - i % 2]
        before, after = before - room.edges[BEGUN, i], after + room.edges[ENDED, i - 1]
        flanks[i, IN_BEFORE], flanks[i, IN_AFTER] = max(before, 0.0), after
        best += after
        for k in range(1, len(t)):
            way = _better(_gain(old, k - 1, AT_MATCH, t[k - 1, MM]), _gain(old, k - 1, AT_INSERT, t[k - 1, IM]))
            way = _better(way, _gain(old, k - 1, AT_DELETE, t[k - 1, DM]))
            way = _better(way, (gain_before if t[k, ENTRY] > NEVER else NEVER, float(AT_BEGIN)))
            new[k, AT_MATCH], room.sources[i, k, AT_MATCH] = way[0] + room.cells[i, k, AT_MATCH], int(way[1])
            way = _better(_gain(old, k, AT_MATCH, t[k, MI]), _gain(old, k, AT_INSERT, t[k, II]))
            new[k, AT_INSERT], room.sources[i, k, AT_INSERT] = way[0] + room.cells[i, k, AT_INSERT], int(way[1])
            way = _better(_gain(new, k - 1, AT_MATCH, t[k - 1, MD]), _gain(new, k - 1, AT_DELETE, t[k - 1, DD]))
            new[k, AT_DELETE], room.sources[i, k, AT_DELETE] = way[0], int(way[1])
            if new[k, AT_MATCH] >= best:
                best, last = new[k, AT_MATCH], (i, k)
        gain_before += before
    return last


@kernel
def align_in_logs(scores: Scores, residues: np.ndarray, bonus: float, room: Matrices, work: Decoder) -> int:
    """Leaves a path and the flanks' posteriors in `work`, as `accuracy.align` does.

    Returns the path's number of columns.
    """
    total = _forward(scores, residues, bonus, room)
    if total == NEVER:
        return 0
    _backward(scores, residues, bonus, total, room)
    i, k = _most_accurate(scores.moves, room, work.specials[2])
    state, columns = AT_MATCH, 0
    while state != AT_BEGIN and i > 0 and k > 0:
        step = work.path[columns]
        step.state, step.node, step.position = (MATCH_CELL, INSERT_CELL, DELETE_CELL)[state], k, i
        step.posterior = 0.0 if state == AT_DELETE else room.cells[i, k, state]
        columns += 1
        state, i, k = int(room.sources[i, k, state]), i - (state != AT_DELETE), k - (state != AT_INSERT)
    return columns
