"""Stockholm alignments, written byte for byte as Easel writes them."""

from collections.abc import Iterable, Iterator

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignment_text import format_blocks, row_text

_BLOCK_COLUMNS = 200
_RENAMED = '# WARNING: seq names have been made unique by adding a prefix of "<seq#>|"\n'


def format_stockholm(alignment: Alignment, one_block: bool) -> str:
    """The alignment in blocks of 200 columns, or in one block, which is the Pfam format."""
    names = alignment.names
    renamed = len(set(names)) < len(names)
    if renamed:
        digits = len(str(len(names)))
        names = [f"{row:0{digits}}|{name}" for row, name in enumerate(names)]
    width = max(map(len, names), default=0)
    names = [name.ljust(width) for name in names]
    block_columns = max(alignment.column_count, 1) if one_block else _BLOCK_COLUMNS
    return "".join([
        "# STOCKHOLM 1.0\n",
        _RENAMED if renamed else "",
        *_file_lines(alignment),
        *_row_lines(alignment, names),
        format_blocks(*_aligned_lines(alignment, names), block_columns),
        "//\n",
    ])  # fmt: skip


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
    for tag in _in_order(alignment.column_annotation, ("SS_cons", "SA_cons", "PP_cons", "RF", "MM")):
        labels.append(f"#=GC {tag}")
        lines.append(alignment.column_annotation[tag])
    return labels, lines


def _in_order(tags: Iterable[str], first: tuple[str, ...]) -> list[str]:
    """Easel writes the tags that it knows before the others."""
    return sorted(tags, key=lambda tag: first.index(tag) if tag in first else len(first))
