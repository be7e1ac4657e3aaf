"""Does the work of esl-reformat where it writes alignments. `letters` maps each byte of a row: uint8 (256,)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hmmer_mpi.easel.alignments import pfam_lines
from hmmer_mpi.easel.alignments.characters import BLANKS, as_array, is_among
from hmmer_mpi.easel.alignments.files import check_room
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.text import row_text, wrap


def filled_columns(alignment: Alignment, *, keep_reference: bool) -> np.ndarray:
    """Return which columns have a residue in some row or, with `keep_reference`, a mark in the RF line."""
    is_empty = np.logical_and.reduce(is_among(alignment.rows, BLANKS))
    if keep_reference and "RF" in alignment.column_annotation:
        is_empty &= is_among(as_array(alignment.column_annotation["RF"]), BLANKS)
    return ~is_empty


def gapless_columns(alignment: Alignment) -> np.ndarray:
    return np.logical_not(is_among(alignment.rows, BLANKS).any(axis=0))


def respelled(alignment: Alignment, letters: np.ndarray, stem: str | None) -> Alignment:
    names = [f"{stem}.{row + 1}" for row in range(len(alignment))] if stem else alignment.names
    return replace(alignment, names=names, rows=letters[alignment.rows])


def stream_as_pfam(path: str, letters: np.ndarray) -> Iterator[str]:
    for lines in pfam_lines.read_pfam(path):
        yield lines.preamble
        for line in lines:
            yield f"{line.label}{_spell(line, letters)}\n" if line.kind == pfam_lines.ROW else str(line)


def stream_as_aligned_fasta(path: str, letters: np.ndarray, stem: str | None) -> Iterator[str]:
    """A first pass collects the accessions and descriptions, which may stand anywhere in the file."""
    notes = {}
    for number, lines in enumerate(pfam_lines.read_pfam(path), 1):
        check_room(lines.source, lines.first_line, number, "afa")
        wanted = (line for line in lines if line.kind == pfam_lines.ROW_NOTE and line.tag in ("AC", "DE"))
        notes = {(line.name, line.tag): line.text.lstrip() for line in wanted}
    rows = (line for lines in pfam_lines.read_pfam(path) for line in lines if line.kind == pfam_lines.ROW)
    for number, row in enumerate(rows, 1):
        words = [f"{stem}.{number}" if stem else row.name, notes.get((row.name, "AC")), notes.get((row.name, "DE"))]
        yield f">{' '.join(filter(None, words))}\n{wrap(_spell(row, letters))}"


def _spell(row: pfam_lines.Line, letters: np.ndarray) -> str:
    return row_text(letters.take(as_array(row.text)))
