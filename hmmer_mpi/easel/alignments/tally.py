"""Counts the residues and the posterior probabilities in each column, a row at a time."""

import numpy as np

from hmmer_mpi.easel.alignments import pfam_lines
from hmmer_mpi.easel.alignments.characters import (
    POSTERIOR_MARKS,
    as_array,
    is_ambiguous,
    posterior_levels,
    rows_with_posteriors,
)
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.records.alphabet import Alphabet


class Tally:
    """Holds weighted counts. Rows are added in their order, since the printed tenths depend on how the sums round."""

    def __init__(self, alphabet: Alphabet, *, skip_ambiguous: bool = False) -> None:
        self.alphabet, self.skip_ambiguous = alphabet, skip_ambiguous
        self.posterior_rows = 0
        self._allocate(0)

    def _allocate(self, column_count: int) -> None:
        self._columns = np.arange(column_count)
        self._codes = np.zeros((column_count, self.alphabet.Kp))
        self.posteriors = np.zeros((column_count, len(POSTERIOR_MARKS)))

    @property
    def residues(self) -> np.ndarray:
        """Return the counts of the plain residues, among which each ambiguous one is shared: (columns, K)."""
        return self._codes[:, : self.alphabet.K]

    @property
    def gaps(self) -> np.ndarray:
        return self._codes[:, self.alphabet.K]

    def add_alignment(self, alignment: Alignment, weights: np.ndarray) -> None:
        self._allocate(alignment.column_count)
        posteriors = rows_with_posteriors(alignment)
        for row, weight in enumerate(weights.tolist()):
            ambiguous = self._add_row(alignment.rows[row], weight)
            if row in posteriors:
                self._add_posteriors(posteriors[row], np.where(ambiguous & self.skip_ambiguous, 0, weight))

    def add_line(self, line: pfam_lines.Line) -> None:
        if line.is_aligned and not self._columns.size:
            self._allocate(len(line.text))
        if line.kind == pfam_lines.ROW:
            self._add_row(as_array(line.text), 1.0)
        elif line.kind == pfam_lines.RESIDUE_LINE and line.tag == "PP":
            self._add_posteriors(as_array(line.text), 1.0)

    def _add_row(self, row: np.ndarray, weight: float) -> np.ndarray:
        """Count a row, and return where it is ambiguous. What is not in the alphabet counts as nothing."""
        codes = np.minimum(self.alphabet.codes.take(row), self.alphabet.Kp - 1)
        self._codes[self._columns, codes] += weight
        ambiguous = is_ambiguous(codes, self.alphabet)
        if not self.skip_ambiguous and ambiguous.any():
            members = self.alphabet.members[codes[ambiguous]]
            self.residues[ambiguous] += members * (weight / members.sum(axis=1, keepdims=True))
        return ambiguous

    def _add_posteriors(self, marks: np.ndarray, weights: np.ndarray | float) -> None:
        self.posteriors[self._columns, posterior_levels(marks)] += weights
        self.posterior_rows += 1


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
