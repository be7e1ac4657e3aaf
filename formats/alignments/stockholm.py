"""Stockholm alignments, written byte for byte as Easel writes them."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.text import format_blocks, row_text

if TYPE_CHECKING:  # It brings in the kernels, which a program that only converts alignments can spare.
    from hmmer_mpi.formats.alignments.unpadded import UnpaddedAlignment

_BLOCK_COLUMNS = 200
PIECE_CELLS = 1 << 18
_RENAMED = '# WARNING: seq names have been made unique by adding a prefix of "<seq#>|"\n'


def format_stockholm(alignment: Alignment, one_block: bool) -> str:
    """The alignment in blocks of 200 columns, or in one block, which is the Pfam format."""
    head, names = _head(alignment)
    block_columns = max(alignment.column_count, 1) if one_block else _BLOCK_COLUMNS
    return f"{head}{format_blocks(*_aligned_lines(alignment, names), block_columns)}//\n"


def stream_stockholm(alignment: "UnpaddedAlignment", one_block: bool) -> Iterator[str]:
    """The text of `format_stockholm` for the padded alignment, in pieces that are padded one at a time."""
    head, names = _head(alignment.frame)
    yield head
    labelled = column_lines(alignment.frame)
    longest_label = len(f"#=GR {names[0]} PP") if alignment.bare_rows < len(names) else len(names[0])
    margin = max([longest_label, *map(len, labelled)]) + 1
    block_columns = alignment.column_count if one_block else _BLOCK_COLUMNS
    piece_rows = max(PIECE_CELLS // block_columns, 1)
    for start in range(0, alignment.column_count, block_columns):
        columns = slice(start, start + block_columns)
        if start:
            yield "\n"
        for first in range(0, len(names), piece_rows):
            yield _piece(alignment, names, margin, slice(first, first + piece_rows), columns)
        yield "".join([f"{label:{margin}}{line[columns]}\n" for label, line in labelled.items()])
    yield "//\n"


def _piece(alignment: "UnpaddedAlignment", names: list[str], margin: int, rows: slice, columns: slice) -> str:
    window = alignment.letter_window(rows, columns)
    letters, posteriors, width = row_text(window), row_text(alignment.posterior_window(rows, columns)), window.shape[1]
    after_name, after_tag = " " * (margin - len(names[0])), " " * (margin - len(f"#=GR {names[0]} PP"))
    lines = []
    for row, name in enumerate(names[rows]):
        part = slice(row * width, (row + 1) * width)
        lines.append(f"{name}{after_name}{letters[part]}\n")
        if rows.start + row >= alignment.bare_rows:
            lines.append(f"#=GR {name} PP{after_tag}{posteriors[part]}\n")
    return "".join(lines)


def _head(alignment: Alignment) -> tuple[str, list[str]]:
    """All that precedes the rows, and the rows' names: unique, and of one width."""
    names = alignment.names
    renamed = len(set(names)) < len(names)
    if renamed:
        digits = len(str(len(names)))
        names = [f"{row:0{digits}}|{name}" for row, name in enumerate(names)]
    width = max(map(len, names), default=0)
    names = [name.ljust(width) for name in names]
    lines = ["# STOCKHOLM 1.0\n", _RENAMED if renamed else "", *_file_lines(alignment), *_row_lines(alignment, names)]
    return "".join(lines), names


def _file_lines(alignment: Alignment) -> Iterator[str]:
    if alignment.comments:
        yield from (f"#{comment}\n" for comment in alignment.comments)
        yield "\n"
    fields = {
        "ID": alignment.name,
        "AC": alignment.accession,
        "DE": alignment.description,
        "AU": alignment.author,
    }
    for tag in ("GA", "NC", "TC"):
        fields[tag] = " ".join(f"{np.float32(score):.1f}" for score in alignment.cutoffs.get(tag, ()))
    lines = [(tag, text) for tag, text in fields.items() if text] + alignment.file_annotation
    width = max([2] + [len(tag) for tag, _ in lines])
    yield from (f"#=GF {tag:{width}} {text}\n" for tag, text in lines)
    yield "\n"


def _row_lines(alignment: Alignment, names: list[str]) -> Iterator[str]:
    if alignment.weights is not None:
        for name, weight in zip(names, alignment.weights.tolist(), strict=True):
            yield f"#=GS {name} WT {weight:.2f}\n"
        yield "\n"
    for tag in _in_order(alignment.row_annotation, ("AC", "DE")):
        lines = [
            f"#=GS {name} {tag} {line}\n"
            for name, text in zip(names, alignment.row_annotation[tag], strict=True)
            for line in text.split("\n")
            if line
        ]
        if lines:
            yield from lines
            yield "\n"


def _aligned_lines(alignment: Alignment, names: list[str]) -> tuple[list[str], list[str]]:
    """The label and the whole text of each line of a block."""
    residue_tags = _in_order(alignment.residue_annotation, ("SS", "SA", "PP"))
    annotation = [(tag, alignment.residue_annotation[tag]) for tag in residue_tags]
    labels, lines = [], []
    for row, name in enumerate(names):
        labels.append(name)
        lines.append(row_text(alignment.rows[row]))
        for tag, matrix in annotation:
            if matrix.size and matrix[row, 0]:
                labels.append(f"#=GR {name} {tag}")
                lines.append(row_text(matrix[row]))
    labelled = column_lines(alignment)
    return [*labels, *labelled], [*lines, *labelled.values()]


def column_lines(alignment: Alignment) -> dict[str, str]:
    """Returns the text of each GC line by its label, in the order in which they are written."""
    tags = _in_order(alignment.column_annotation, ("SS_cons", "SA_cons", "PP_cons", "RF", "MM"))
    return {f"#=GC {tag}": alignment.column_annotation[tag] for tag in tags}


def _in_order(tags: Iterable[str], first: tuple[str, ...]) -> list[str]:
    """Easel writes the tags that it knows before the others."""
    return sorted(tags, key=lambda tag: first.index(tag) if tag in first else len(first))
