"""Counts the residues and the posterior probabilities in each column, a row at a time."""

import numpy as np

from hmmer_mpi.easel.alignments import pfam_lines
from hmmer_mpi.easel.alignments.characters import (
    GAPS,
    POSTERIOR_MARKS,
    as_array,
    is_ambiguous,
    is_among,
    posterior_levels,
    rows_with_posteriors,
)
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.records.alphabet import Alphabet

_IS_GAP = is_among(np.arange(256), GAPS)


class GapTally:
    """Holds each column's weighted count of gaps and, if asked to, of each mark in the PP lines."""

    def __init__(self, *, with_posteriors: bool) -> None:
        self._with_posteriors = with_posteriors
        self.posterior_rows = 0
        self._allocate(0)

    def _allocate(self, column_count: int) -> None:
        self._columns = np.arange(column_count)
        self.gaps = np.zeros(column_count)
        self.posteriors = np.zeros((column_count, len(POSTERIOR_MARKS)))

    def add_alignment(self, alignment: Alignment, weights: np.ndarray) -> None:
        self._allocate(alignment.column_count)
        posteriors = rows_with_posteriors(alignment) if self._with_posteriors else {}
        for row, weight in enumerate(weights.tolist()):
            counted = self._add_row(alignment.rows[row], weight)
            if row in posteriors:
                self._add_posteriors(posteriors[row], counted)

    def add_line(self, line: pfam_lines.Line) -> None:
        if line.is_aligned and not self._columns.size:
            self._allocate(len(line.text))
        if line.kind == pfam_lines.ROW:
            self._add_row(as_array(line.text), 1.0)
        elif line.kind == pfam_lines.RESIDUE_LINE and line.tag == "PP" and self._with_posteriors:
            self._add_posteriors(as_array(line.text), 1.0)

    def _add_row(self, row: np.ndarray, weight: float) -> np.ndarray | float:
        """Count a row, and return the weight with which it has counted in each column."""
        self.gaps += _IS_GAP.take(row) * weight
        return weight

    def _add_posteriors(self, marks: np.ndarray, weights: np.ndarray | float) -> None:
        self.posteriors[self._columns, posterior_levels(marks)] += weights
        self.posterior_rows += 1


class Tally(GapTally):
    """Counts the plain residues too, as `residues` (columns, K), and shares each ambiguous one among them.

    Rows are added in their order, since the printed tenths depend on how the sums round.
    """

    def __init__(self, alphabet: Alphabet, *, with_posteriors: bool, skip_ambiguous: bool = False) -> None:
        self.alphabet, self.skip_ambiguous = alphabet, skip_ambiguous
        self._is_ambiguous = is_ambiguous(alphabet.codes, alphabet)
        super().__init__(with_posteriors=with_posteriors)

    def _allocate(self, column_count: int) -> None:
        super()._allocate(column_count)
        self._counts = np.zeros((column_count, self.alphabet.Kp))
        self.residues, self.gaps = self._counts[:, : self.alphabet.K], self._counts[:, self.alphabet.K]

    def _add_row(self, row: np.ndarray, weight: float) -> np.ndarray | float:
        codes, ambiguous = self.alphabet.codes.take(row), self._is_ambiguous.take(row)
        self._counts[self._columns, codes] += weight
        if self.skip_ambiguous:
            return np.where(ambiguous, 0, weight)
        if (columns := np.flatnonzero(ambiguous)).size:
            members = self.alphabet.members[codes[columns]]
            self.residues[columns] += members * (weight / members.sum(axis=1, keepdims=True))
        return weight


def compensated_sums(matrix: np.ndarray) -> np.ndarray:
    """Return Kahan's sum of each row of a matrix, which is how Easel adds up a vector."""
    totals = lost = np.zeros(len(matrix))
    for values in matrix.T:
        terms = values - lost
        totals, lost = totals + terms, (totals + terms - totals) - terms
    return totals


def plain_sums(matrix: np.ndarray) -> np.ndarray:
    """Return the sum of each row, from left to right. NumPy's own `sum` adds in another order."""
    return np.cumsum(matrix, axis=1, dtype=np.float64)[:, -1]
