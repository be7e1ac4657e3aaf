"""Writes alignments as HH-suite's programs do: one line for each row, and the structure first."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from hmmer_mpi.formats.alignments.a2m import LOWER_CASE
from hmmer_mpi.formats.hh.alignment import PINNED, HHAlignment
from hmmer_mpi.formats.records.sequences import Ragged
from hmmer_mpi.kernels.runtime.offsets import offsets_of

Layout = Literal["a3m", "a2m", "fasta"]

_PSI_NAME_BYTES = 20


def format_alignment(alignment: HHAlignment, layout: Layout = "a3m") -> bytes:
    """Formats the rows that are kept or pinned for display. A name that is not the master's goes in a `#` line."""
    is_structure = alignment.is_structure
    chosen = np.concatenate([np.flatnonzero(is_structure), _sequences(alignment)])
    rows = alignment.rows.take(chosen)
    lines = zip(
        alignment.names.take(chosen).items(), rows.items() if layout == "a3m" else _padded(rows, layout), strict=True
    )
    has_title = alignment.has_title or alignment.long_name != alignment.names.text(alignment.master)
    title = f"#{alignment.long_name}\n".encode(errors="surrogateescape") if has_title else b""
    return title + b"".join(map(b">%b\n%b\n".__mod__, lines))


def format_psi(alignment: HHAlignment) -> bytes:
    """Formats the match columns of the sequences that `format_alignment` writes, for PSI-BLAST."""
    chosen = _sequences(alignment)
    return b"".join(
        b"%-*b %b\n" % (_PSI_NAME_BYTES, b"".join(name.split()[:1])[:_PSI_NAME_BYTES], row.translate(None, LOWER_CASE))
        for name, row in zip(alignment.names.take(chosen).items(), alignment.rows.take(chosen).items(), strict=True)
    )


def _sequences(alignment: HHAlignment) -> np.ndarray:
    return np.flatnonzero(~alignment.is_structure & ((alignment.keep != 0) | (alignment.display == PINNED)))


def _padded(rows: Ragged, layout: Layout) -> Iterator[bytes]:
    """Yields rows of one width, with the inserts at the left of their room.

    The padding of `a2m.py` will not do, since a row of annotation may have any number of match columns.
    """
    is_insert = (rows.data >= ord("a")) & (rows.data <= ord("z"))
    positions, lengths = np.arange(len(rows.data)), rows.lengths
    row_start = np.repeat(rows.offsets[:-1], lengths)
    matches_so_far = offsets_of(~is_insert)
    column = matches_so_far[1:] - matches_so_far[row_start]
    past_column = positions - np.maximum.accumulate(np.where(is_insert, row_start - 1, positions))
    widths = np.ones(column.max() + 1, np.int64)
    np.maximum.at(widths, column, past_column + 1)
    starts = np.cumsum(widths) - widths
    grid = np.full((len(rows), widths.sum()), ord("."), np.uint8)
    grid[np.repeat(np.arange(len(rows)), lengths), starts[column] + past_column] = rows.data
    padded = (row.tobytes() for row in grid[:, 1:])
    return padded if layout == "a2m" else (row.upper().replace(b".", b"-") for row in padded)
