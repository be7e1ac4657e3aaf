"""Aligns whole sequences, each to one pass through a profile, and writes them as rows that span all its nodes."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.accuracy import IN_AFTER, IN_BEFORE, Decoder, align
from hmmer_mpi.kernels.domains.display import DASH, DOT, LOWER_CASE, posterior_digit
from hmmer_mpi.kernels.domains.odds import DELETE_CELL, INSERT_CELL, MATCH_CELL, Nodes, Odds, unihit
from hmmer_mpi.kernels.filters.scores import LN2, null_nats
from hmmer_mpi.kernels.runtime.jit import f64, inline, kernel

SOUND, TORN, OUT_OF_RANGE = range(3)
"""How a decoding went. A torn one has a strong hit, yet aligns too few residues, and is unsure of those."""
STRONG_HIT_BITS = 40.0  # among weaker domains the doubt is real, and HMMER's alignment shows it
LEAST_SURE_SHARE = 0.7


class Aligner(NamedTuple):
    odds: Odds
    nodes: Nodes
    letters: np.ndarray  # uint8: the letter of each code
    trim: bool  # leave out the residues before and after the alignment


class RowBuffers(NamedTuple):
    """Holds aligned rows end to end, as `padding.UnpaddedRows` has them. Each takes up to M + L characters."""

    letters: np.ndarray  # uint8
    inserted: np.ndarray  # bool
    digits: np.ndarray  # uint8: the posterior probability of each letter
    offsets: np.ndarray  # int64 (N + 1,)
    posterior_sums: np.ndarray  # float64 (M + 1,): of the residues at each node


def rows_for(M: int, N: int, residue_count: int) -> RowBuffers:
    room = residue_count + N * M
    letters, digits = np.empty((2, room), np.uint8)
    return RowBuffers(letters, np.empty(room, np.bool_), digits, np.zeros(N + 1, np.int64), np.zeros(M + 1))


@kernel
def decode(aligner: Aligner, L: int, window: np.ndarray, work: Decoder) -> tuple[int, int]:
    """Aligns a window of a sequence of L residues.

    Returns the number of columns in `work.path`, and a verdict on whether the alignment is sound.
    """
    if len(window) == 0:
        return 0, SOUND
    columns, _, nats = align(aligner.odds, aligner.nodes, unihit(L), window, work, True)
    if columns == 0:
        return 0, OUT_OF_RANGE
    inside = outside = 0.0
    for k in range(1, len(aligner.nodes.cells)):
        inside += work.usage[aligner.nodes.cells[k] + MATCH_CELL] + work.usage[aligner.nodes.cells[k] + INSERT_CELL]
    for i in range(1, len(window) + 1):
        outside += work.specials[2, i, IN_BEFORE] + work.specials[2, i, IN_AFTER]
    # Every residue is somewhere, unless Forward and Backward have each let other paths underflow.
    if not abs(inside + outside - len(window)) < 0.5 + 0.01 * len(window):
        return 0, OUT_OF_RANGE
    aligned, sure = 0, 0.0
    for column in range(columns):
        if work.path[column].state != DELETE_CELL:
            aligned, sure = aligned + 1, sure + work.path[column].posterior
    if aligned < inside - 1 and sure < LEAST_SURE_SHARE * inside and nats - null_nats(L) > STRONG_HIT_BITS * LN2:
        return columns, TORN
    return columns, SOUND


@inline
def _put(rows: RowBuffers, at: int, letter: int, inserted: bool, digit: int) -> int:
    rows.letters[at], rows.inserted[at], rows.digits[at] = letter, inserted, digit
    return at + 1


@kernel
def write_row(
    aligner: Aligner, residues: np.ndarray, work: Decoder, found: tuple[int, int, int], rows: RowBuffers, row: int
) -> None:
    """Writes one sequence's aligned row.

    `found` is the start and stop of the window that was decoded, and the columns of its path.
    """
    start, stop, columns = found
    M, L, at = len(aligner.nodes.cells) - 1, len(residues), rows.offsets[row]
    i = k = 0
    if columns > 0:
        i, k = start + work.path[columns - 1].position - 1, work.path[columns - 1].node - 1
    for j in range(0 if aligner.trim else i):
        posterior = f64(work.specials[2, j - start + 1, IN_BEFORE]) if j >= start else 1.0
        at = _put(rows, at, aligner.letters[residues[j]] | LOWER_CASE, True, posterior_digit(posterior))
    for _ in range(k):
        at = _put(rows, at, DASH, False, DOT)
    for column in range(columns - 1, -1, -1):
        step = work.path[column]
        i, k = start + step.position, step.node
        letter, digit = aligner.letters[residues[i - 1]], posterior_digit(step.posterior)
        if step.state == DELETE_CELL:
            at = _put(rows, at, DASH, False, DOT)
        elif step.state == INSERT_CELL:
            at = _put(rows, at, letter | LOWER_CASE, True, digit)
        else:
            at = _put(rows, at, letter, False, digit)
            rows.posterior_sums[k] += step.posterior
    for _ in range(k, M):
        at = _put(rows, at, DASH, False, DOT)
    for j in range(i, 0 if aligner.trim else L):
        posterior = f64(work.specials[2, j - start + 1, IN_AFTER]) if j < stop else 1.0
        at = _put(rows, at, aligner.letters[residues[j]] | LOWER_CASE, True, posterior_digit(posterior))
    rows.offsets[row + 1] = at


@kernel
def align_rows(
    aligner: Aligner, sequences: tuple[np.ndarray, np.ndarray], first: int, work: Decoder, rows: RowBuffers
) -> int:
    """Writes the rows from `first` on. Returns the number of the first that is not sound, or else N."""
    data, offsets = sequences
    for row in range(first, len(offsets) - 1):
        residues = data[offsets[row] : offsets[row + 1]]
        columns, verdict = decode(aligner, len(residues), residues, work)
        if verdict != SOUND:
            return row
        write_row(aligner, residues, work, (0, len(residues), columns), rows, row)
    return len(offsets) - 1
