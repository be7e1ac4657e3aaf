"""Takes some of an alignment's rows or columns, with their annotation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hmmer_mpi.easel.alignments.characters import as_array
from hmmer_mpi.easel.alignments.structure import without_broken_pairs
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.text import row_text

STANDARD_COLUMN_TAGS = ("SS_cons", "SA_cons", "PP_cons", "RF", "MM")

_Value = TypeVar("_Value")


def only_tags(annotation: Mapping[str, _Value], tags: Sequence[str]) -> dict[str, _Value]:
    return {tag: value for tag, value in annotation.items() if tag in tags}


def reorder_rows(alignment: Alignment, order: Sequence[int]) -> Alignment:
    rows = list(order)
    return replace(
        alignment,
        names=[alignment.names[row] for row in rows],
        rows=alignment.rows[rows],
        weights=None if alignment.weights is None else alignment.weights[rows],
        row_annotation={tag: [texts[row] for row in rows] for tag, texts in alignment.row_annotation.items()},
        residue_annotation={tag: matrix[rows] for tag, matrix in alignment.residue_annotation.items()},
    )


def select_rows(alignment: Alignment, keep: np.ndarray) -> Alignment:
    """Return the rows that `keep` marks.

    As in Easel, the comments and the free GF and GC lines go, since they may not be true of fewer rows.
    """
    subset = reorder_rows(alignment, np.flatnonzero(keep).tolist())
    return replace(
        subset,
        comments=[],
        file_annotation=[],
        column_annotation=only_tags(alignment.column_annotation, STANDARD_COLUMN_TAGS),
        row_annotation=_by_first_use(subset.row_annotation, lambda texts: np.array([bool(text) for text in texts])),
        residue_annotation=_by_first_use(subset.residue_annotation, lambda matrix: matrix[:, 0] > 0),
    )


def _by_first_use(annotation: dict[str, _Value], rows_using: Callable[[_Value], np.ndarray]) -> dict[str, _Value]:
    """Return the tags that some row uses, in the order of the first such row."""
    first_rows = {tag: used.argmax() for tag, value in annotation.items() if (used := rows_using(value)).any()}
    return {tag: annotation[tag] for tag in sorted(first_rows, key=first_rows.__getitem__)}


def select_columns(alignment: Alignment, keep: np.ndarray, *, mend_pairs: bool) -> Alignment:
    """Return the columns that `keep` marks. With `mend_pairs`, a base whose partner goes becomes unpaired."""
    lines, matrices = dict(alignment.column_annotation), dict(alignment.residue_annotation)
    if mend_pairs and "SS_cons" in lines:
        lines["SS_cons"] = without_broken_pairs(lines["SS_cons"], keep)
    if mend_pairs and "SS" in matrices:
        matrices["SS"] = np.array([as_array(without_broken_pairs(row_text(row), keep)) for row in matrices["SS"]])
    return replace(
        alignment,
        rows=alignment.rows.compress(keep, axis=1),
        column_annotation={tag: row_text(as_array(line)[keep]) for tag, line in lines.items()},
        residue_annotation={tag: matrix.compress(keep, axis=1) for tag, matrix in matrices.items()},
    )
