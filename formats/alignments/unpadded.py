"""An alignment to a profile, kept without its padding.

One long insertion widens every row, so the padded matrix can be thousands of times larger than the rows.
"""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.aligned_fasta import format_entries
from hmmer_mpi.formats.alignments.text import row_text
from hmmer_mpi.kernels.io.padding import UnpaddedRows, place_window

_DOT, _DASH, _STOP = b".-*"
_PLAIN = np.frombuffer(bytes(range(256)).upper().replace(b".", b"-"), np.uint8)


@dataclass(frozen=True, eq=False)
class UnpaddedAlignment:
    frame: Alignment  # the names and the annotation of the file, rows and columns; its matrix has no columns
    rows: UnpaddedRows
    posteriors: np.ndarray  # uint8, along the letters
    columns: np.ndarray  # int32, of each letter
    blank_row: np.ndarray  # uint8 (columns,): `-` at the nodes and `.` between them
    bare_rows: int = 0  # so many of the first rows have no posteriors
    plain: bool = False  # padded rows show no insertions: they are in upper case, with `-` for every gap

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def column_count(self) -> int:
        return len(self.blank_row)

    def letter_window(self, rows: slice, columns: slice) -> np.ndarray:
        window = self._window(self.rows.letters, self.blank_row[columns], rows, columns.start)
        return _PLAIN[window] if self.plain else window

    def posterior_window(self, rows: slice, columns: slice) -> np.ndarray:
        return self._window(self.posteriors, np.full_like(self.blank_row[columns], _DOT), rows, columns.start)

    def without_empty_columns(self) -> Self:
        """Returns the alignment less the columns that hold no residue. Its rows no longer tell their nodes."""
        is_used = np.zeros(self.column_count, bool)
        is_used[self.columns[self.rows.letters != _DASH]] = True
        if is_used.all():
            return self
        kept = is_used[self.columns]
        letters, inserted, offsets, first_nodes = self.rows
        offsets = offsets - np.searchsorted(np.flatnonzero(~kept), offsets)
        annotation = {tag: "".join(compress(line, is_used)) for tag, line in self.frame.column_annotation.items()}
        return replace(
            self,
            frame=replace(self.frame, column_annotation=annotation),
            rows=UnpaddedRows(letters[kept], inserted[kept], offsets, first_nodes),
            posteriors=self.posteriors[kept],
            columns=(np.cumsum(is_used, dtype=np.int32) - 1)[self.columns[kept]],
            blank_row=self.blank_row[is_used],
        )

    def padded(self, posteriors: bool = True) -> Alignment:
        everything = slice(0, len(self)), slice(0, self.column_count)
        alignment = replace(self.frame, rows=self.letter_window(*everything), residue_annotation={})
        if posteriors and self.bare_rows < len(self):
            alignment.residue_annotation["PP"] = self.posterior_window(*everything)
            alignment.residue_annotation["PP"][: self.bare_rows] = 0
        return alignment

    def _window(self, text: np.ndarray, blank: np.ndarray, rows: slice, start: int) -> np.ndarray:
        offsets = self.rows.offsets[rows.start : rows.stop + 1]
        window = blank[None].repeat(len(offsets) - 1, axis=0)
        place_window(offsets, self.columns, text, start, window)
        return window


def format_unpadded_a3m(alignment: UnpaddedAlignment) -> str:
    """A3M has no `*`, so a stop counts as a gap."""
    letters, inserted, offsets, first_nodes = alignment.rows
    M, bounds = np.count_nonzero(alignment.blank_row == _DASH), offsets.tolist()
    stops, letters = letters == _STOP, letters.copy()
    letters[stops] = np.where(inserted[stops], _DOT, _DASH)
    bodies = []
    for first_node, start, stop in zip(first_nodes.tolist(), bounds, bounds[1:], strict=False):
        last_node = first_node - 1 + stop - start - np.count_nonzero(inserted[start:stop])
        bodies.append(
            f"{'-' * (first_node - 1)}{row_text(letters[start:stop]).replace('.', '')}{'-' * (M - last_node)}\n"
        )
    return format_entries(alignment.frame, bodies)
