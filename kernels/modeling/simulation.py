"""Scores sequences cell by cell in logarithms, for hmmsim, which also has the alignment modes that no search uses.

One recurrence serves all its algorithms. Viterbi joins paths by their maximum, and Forward by their sum. MSV is Viterbi
with a model that has no gaps. The hybrid score is the best match cell of Forward. Every value is a float32, and is
joined in HMMER's order, so that the scores have the same bits.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import DD, DELETE, DM, ENTRY, II, IM, INSERT, MATCH, MD, MI, MM, Scores
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

SUM_STEPS, SUM_REACH = 1000, 15.7  # entries of the table of sums for each nat, and the nats beyond which it is 0
BEFORE, BEGIN, END, BETWEEN, AFTER = range(5)
FLANK_LOOP, FLANK_MOVE, EARLY_EXIT, AGAIN, LEAVE = range(5)
_NONE = -math.inf
_TRACE_TOLERANCE = 1e-5


class LogModel(NamedTuple):
    scores: Scores
    outer: np.ndarray  # float32 (5,): FLANK_LOOP to LEAVE. EARLY_EXIT is from a node before the last.
    sums: np.ndarray  # float32: log(1 + exp(-x)) in steps, or empty to join paths by their maximum


class Matrix(NamedTuple):
    """Holds two rows that take turns, or all L + 1 if the path is to be traced."""

    cells: np.ndarray  # float32 (rows, M + 1, 3)
    specials: np.ndarray  # float32 (rows, 5)


@kernel
def score_sequences(
    model: LogModel, sequences: np.ndarray, matrix: Matrix, nats: np.ndarray, lengths: np.ndarray
) -> None:
    """Gives each row of `nats` a sequence's score and best match cell. Fills `lengths` too, unless it is empty."""
    for n in range(len(sequences)):
        nats[n, 0], nats[n, 1] = _fill(model, sequences[n], matrix)
        if len(lengths):
            lengths[n] = _path_length(model, sequences[n], matrix)


@inline
def _join(a: float, b: float, sums: np.ndarray) -> float:
    high, low = max(a, b), min(a, b)
    if len(sums) == 0 or not high - low < f32(SUM_REACH):
        return high
    return high + sums[int((high - low) * f32(SUM_STEPS))]


@kernel
def _fill(model: LogModel, residues: np.ndarray, matrix: Matrix) -> tuple[float, float]:
    (match, t), outer, sums = model
    cells, specials = matrix
    M, rows, best = len(match) - 1, len(cells), f32(_NONE)
    for k in range(M + 1):
        cells[0, k, MATCH] = cells[0, k, INSERT] = cells[0, k, DELETE] = _NONE
    before, begin, end, between, after = f32(0), outer[FLANK_MOVE], f32(_NONE), f32(_NONE), f32(_NONE)
    for i in range(len(residues) + 1):
        if i > 0:
            last, row, x, end = cells[(i - 1) % rows], cells[i % rows], residues[i - 1], f32(_NONE)
            row[0, MATCH] = row[0, INSERT] = row[0, DELETE] = _NONE
            for k in range(1, M + 1):
                j, leaving = k - 1, outer[EARLY_EXIT] if k < M else f32(0)
                near = _join(last[j, MATCH] + t[j, MM], last[j, INSERT] + t[j, IM], sums)
                far = _join(begin + t[k, ENTRY], last[j, DELETE] + t[j, DM], sums)
                row[k, MATCH] = _join(near, far, sums) + match[k, x]
                row[k, INSERT] = _join(last[k, MATCH] + t[k, MI], last[k, INSERT] + t[k, II], sums)
                row[k, DELETE] = _join(row[j, MATCH] + t[j, MD], row[j, DELETE] + t[j, DD], sums)
                end = _join(_join(row[k, MATCH] + leaving, row[k, DELETE] + leaving, sums), end, sums)
                best = max(best, row[k, MATCH])
            between = _join(between + outer[FLANK_LOOP], end + outer[AGAIN], sums)
            after = _join(after + outer[FLANK_LOOP], end + outer[LEAVE], sums)
            before += outer[FLANK_LOOP]
            begin = _join(before + outer[FLANK_MOVE], between + outer[FLANK_MOVE], sums)
        kept = specials[i % rows]
        kept[BEFORE], kept[BEGIN], kept[END], kept[BETWEEN], kept[AFTER] = before, begin, end, between, after
    return after + outer[FLANK_MOVE], best


@inline
def _is_close(a: float, b: float) -> bool:
    """Tells whether a step may have led to a cell. Of several that come this close, HMMER takes the first."""
    if a == 0 or b == 0:
        return abs(a + b) <= f32(_TRACE_TOLERANCE)
    return a == b or 2 * f64(abs(a - b)) / abs(a + b) <= f32(_TRACE_TOLERANCE)


@kernel
def _path_length(model: LogModel, residues: np.ndarray, matrix: Matrix) -> int:
    """Returns the number of match, insert and delete states in all domains of the Viterbi path."""
    outer, specials = model.outer, matrix.specials
    i, flank, length = len(residues), AFTER, 0
    while i > 0:
        if _is_close(specials[i, flank], specials[i - 1, flank] + outer[FLANK_LOOP]):
            i -= 1
            continue
        i, states = _trace_domain(model, residues, matrix, i)
        length, flank = length + states, BETWEEN
        if _is_close(specials[i, BEGIN], specials[i, BEFORE] + outer[FLANK_MOVE]):
            break
    return length


@kernel
def _trace_domain(model: LogModel, residues: np.ndarray, matrix: Matrix, i: int) -> tuple[int, int]:
    """Follows the domain that ends in row i. Returns the row before it, and its number of states."""
    (match, t), (cells, specials) = model.scores, matrix
    k, state, count = len(match) - 1, MATCH, 0
    if model.outer[EARLY_EXIT] == 0:
        while k > 1 and not _is_close(specials[i, END], cells[i, k, MATCH]):
            k -= 1
    elif not _is_close(specials[i, END], cells[i, k, MATCH]):
        state = DELETE
    while i > 0 and k > 0:
        here, count = cells[i, k, state], count + 1
        if state == MATCH:
            gain, i, k = match[k, residues[i - 1]], i - 1, k - 1
            if _is_close(here, specials[i, BEGIN] + t[k + 1, ENTRY] + gain):
                break
            if not _is_close(here, cells[i, k, MATCH] + t[k, MM] + gain):
                state = INSERT if _is_close(here, cells[i, k, INSERT] + t[k, IM] + gain) else DELETE
        elif state == INSERT:
            i -= 1
            state = MATCH if _is_close(here, cells[i, k, MATCH] + t[k, MI]) else INSERT
        else:
            k -= 1
            state = MATCH if _is_close(here, cells[i, k, MATCH] + t[k, MD]) else DELETE
    return i, count
