"""Pads titled rows, chooses their match columns, and drops some of their columns.

Rows are padded one at a time, since a deep A3M's padded matrix can be a hundred times its size.
"""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from hmmer_mpi.formats.alignments.a2m import without_inserts
from hmmer_mpi.formats.hh.row_layouts import RowFile, TitledRow

ColumnRule = Literal["first"] | int
"""Match columns are those with a residue of the master, or those with less than this percentage of gaps."""

_DOT, _DASH = b".-"
_BYTES = bytes(range(256))
_AS_INSERT = _BYTES.lower().translate(bytes.maketrans(b"-0123456789", b"." * 11))
_AS_MATCH = _BYTES.upper().replace(b".", b"-")
_BY_ROLE = np.frombuffer(_AS_INSERT + _AS_MATCH, np.uint8)


def arrange_columns(
    file: RowFile, rule: ColumnRule | None = None, max_gap_percent: int | None = None
) -> Iterator[TitledRow]:
    """Yields the rows as in A2M.

    Without a rule, A2M and A3M keep their match columns, and other formats have only those.
    """
    file.check_widths()
    grid = _Grid(file.rows, unpadded=file.format == "a3m")
    is_match = None
    if rule is not None:
        is_match = ~_is_gap(grid.pad(file.master)) if rule == "first" else grid.has_few_gaps(rule)
    kept = slice(None) if max_gap_percent is None else grid.has_few_gaps(max_gap_percent)
    for row in file.rows:
        cells = grid.pad(row)
        if is_match is not None:
            cells = _BY_ROLE[is_match * 256 + cells]
        text = cells[kept].tobytes()
        yield row._replace(text=text.translate(_AS_MATCH) if rule is None and not file.marks_inserts else text)


class _Grid:
    """Pads rows to one width. Slot k holds the inserts before match column k, which go to its left."""

    def __init__(self, rows: Sequence[TitledRow], *, unpadded: bool) -> None:
        self._rows = rows
        self._slot_ends: np.ndarray | None = None
        if unpadded:
            widths = np.zeros(len(without_inserts(rows[0].text)) + 1, np.int64)
            for row in rows:
                np.maximum(widths, _insert_lengths(np.frombuffer(row.text, np.uint8)), out=widths)
            self._slot_ends = np.cumsum(widths + 1) - 1
            self._widths = widths

    def pad(self, row: TitledRow) -> np.ndarray:
        letters = np.frombuffer(row.text, np.uint8)
        if self._slot_ends is None:
            return letters
        is_insert, lengths = _is_insert(letters), _insert_lengths(letters)
        shifts = self._slot_ends - self._widths - (np.cumsum(lengths) - lengths)
        cells = np.full(self._slot_ends[-1], _DOT, np.uint8)
        cells[self._slot_ends[:-1]] = letters[~is_insert]
        cells[np.repeat(shifts, lengths) + np.arange(lengths.sum())] = letters[is_insert]
        return cells

    def has_few_gaps(self, percent: int) -> np.ndarray:
        gaps = np.zeros(len(self.pad(self._rows[0])), np.int64)
        for row in self._rows:
            gaps += _is_gap(self.pad(row))
        return np.asarray((gaps == 0) | (gaps < 0.01 * percent * len(self._rows)))


def _is_gap(cells: np.ndarray) -> np.ndarray:
    return np.asarray((cells == _DOT) | (cells == _DASH))


def _is_insert(letters: np.ndarray) -> np.ndarray:
    return np.asarray((letters >= ord("a")) | (letters == _DOT))


def _insert_lengths(letters: np.ndarray) -> np.ndarray:
    return np.diff(np.flatnonzero(~_is_insert(letters)), prepend=-1, append=len(letters)) - 1
