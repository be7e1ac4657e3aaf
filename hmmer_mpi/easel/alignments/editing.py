"""Changes the residues and the annotation of an alignment for esl-alimanip. The rows are in capitals and `-`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmer_mpi.easel.alignments import characters
from hmmer_mpi.easel.alignments.characters import UnsuitableAlignment, as_array, column_line, is_among
from hmmer_mpi.easel.alignments.masking import fit_mask
from hmmer_mpi.easel.alignments.structure import nested_pairs, write_pairs
from hmmer_mpi.easel.alignments.subsets import STANDARD_COLUMN_TAGS, only_tags
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.text import row_text

_GAP, _DOT, _STAR = b"-.*"
_FIRST_DIGIT_TAGS = ("POST", "Post", "post", "POSTX.")
_SECOND_DIGIT_TAG = "POST.X"


def trim_rows(alignment: Alignment, parts: Sequence[str], *, keep_reference: bool) -> Alignment:
    """Turn to gaps all of each row but the first place that spells its part. Annotation that this outdates goes."""
    if len(parts) != len(alignment):
        raise UnsuitableAlignment(f"--trim has {len(parts)} sequences, but the alignment has {len(alignment)} rows")
    rows = np.full_like(alignment.rows, _GAP)
    for name, old, new, part in zip(alignment.names, alignment.rows, rows, parts, strict=True):
        columns = np.flatnonzero(~is_among(old, characters.BLANKS))
        if not part or (start := row_text(old[columns]).find(part)) < 0:
            raise UnsuitableAlignment(f"the sequence of --trim in the place of row {name} is no part of that row")
        span = slice(columns[start], columns[start + len(part) - 1] + 1)
        new[span] = old[span]
    outdated = ("SS_cons", "SA_cons", "PP_cons", *(() if keep_reference else ("RF",)))
    lines = {tag: line for tag, line in alignment.column_annotation.items() if tag not in outdated}
    return replace(alignment, rows=rows, column_annotation=lines, residue_annotation={})


def drop_doubtful_residues(alignment: Alignment, least_posterior: float) -> Alignment:
    """Turn to gaps the residues whose mark may stand for less than `least_posterior`. Free annotation goes."""
    if not (lines := characters.rows_with_posteriors(alignment)):
        raise UnsuitableAlignment("--minpp needs `#=GR PP` lines, which this alignment lacks")
    # Easel rounds the threshold to single precision, but not the table, so 0.85 asks for more than the mark 9.
    least_level = np.searchsorted(characters.LOWEST_POSTERIORS[:-1], float(np.float32(least_posterior)))
    rows, posteriors = alignment.rows.copy(), alignment.residue_annotation["PP"].copy()
    for row, marks in lines.items():
        doubtful = characters.posterior_levels(marks) < least_level
        rows[row, doubtful], posteriors[row, doubtful] = _GAP, _DOT
    return replace(
        alignment,
        rows=rows,
        file_annotation=[],
        row_annotation=only_tags(alignment.row_annotation, ("AC", "DE")),
        column_annotation=only_tags(alignment.column_annotation, STANDARD_COLUMN_TAGS),
        residue_annotation={"PP": posteriors},
    )


def without_column_line(alignment: Alignment, tag: str) -> Alignment:
    column_line(alignment, tag, f"--rm-gc {tag}")
    return replace(
        alignment, column_annotation={key: line for key, line in alignment.column_annotation.items() if key != tag}
    )


def mask_as_reference(alignment: Alignment, mask: np.ndarray, *, keep_letters: bool) -> Alignment:
    """Set the RF line to `x` where a mask is true. With `keep_letters`, a column that was marked keeps its letter."""
    marks = np.full(alignment.column_count, ord("x"), np.uint8)
    if keep_letters and (was_marked := characters.reference_columns_if_any(alignment)) is not None:
        marks[was_marked] = as_array(alignment.column_annotation["RF"])[was_marked]
    marks[~fit_mask(mask, alignment).keep] = _DOT
    return replace(alignment, column_annotation=alignment.column_annotation | {"RF": row_text(marks)})


def number_columns(alignment: Alignment, prefix: str, is_counted: np.ndarray) -> Alignment:
    """Add a GC line for each digit of the columns' numbers, with tags such as COLX.. for the hundreds."""
    numbers, places, lines = is_counted.cumsum(), len(str(alignment.column_count)), {}
    for place in range(places):
        digits = numbers // 10 ** (places - 1 - place) % 10 + ord("0")
        lines[prefix + ("." * place + "X").ljust(places, ".")] = row_text(
            np.where(is_counted, digits, _DOT).astype(np.uint8)
        )
    return replace(alignment, column_annotation=alignment.column_annotation | lines)


def convert_old_posteriors(alignment: Alignment) -> Alignment:
    """Turn the one or two lines of digits that Infernal wrote up to version 1.0.2 into PP lines."""
    old = dict(alignment.residue_annotation)
    if "PP" in old:
        raise UnsuitableAlignment("--post2pp makes `#=GR PP` lines, but this alignment has them already")
    if (tag := next(filter(old.__contains__, _FIRST_DIGIT_TAGS), None)) is None:
        raise UnsuitableAlignment("--post2pp needs `#=GR POST` or `#=GR POSTX.` lines, which this alignment lacks")
    marks = old.pop(tag).copy()
    if (second := old.pop(_SECOND_DIGIT_TAG, None)) is not None:
        rounds_up = is_among(marks, b"0123456789") & is_among(second, b"56789")
        marks[rounds_up] = np.where(marks[rounds_up] == ord("9"), _STAR, marks[rounds_up] + 1)
        marks[is_among(marks, characters.GAPS)] = _DOT
    return replace(alignment, residue_annotation=old | {"PP": marks})


def add_row_structures(alignment: Alignment) -> Alignment:
    """Give each row the pairs of the consensus structure in which it has both bases."""
    pairs = nested_pairs(row_text(column_line(alignment, "SS_cons", "--sindi")))
    structures = np.array([as_array(write_pairs(pairs, row != _GAP)) for row in alignment.rows])
    return replace(alignment, residue_annotation=alignment.residue_annotation | {"SS": structures})
