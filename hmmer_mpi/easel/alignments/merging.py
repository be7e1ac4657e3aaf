"""Merges alignments to the same profile, which their RF lines show, by widening each one's insertions with gaps.

A slot is the stretch before the first RF column, between two, or after the last. Infernal marks the columns of a local
end with `~` in the RF line. In each slot they come first, and are widened apart from the ordinary insertions.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hmmer_mpi.easel.alignments import pfam_lines
from hmmer_mpi.easel.alignments.characters import (
    BLANKS,
    GAPS,
    MISSING,
    UnsuitableAlignment,
    as_array,
    column_line,
    insertion_lengths,
    is_among,
)
from hmmer_mpi.easel.alignments.subsets import select_columns
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.stockholm import column_lines, format_stockholm
from hmmer_mpi.formats.alignments.text import row_text

_DOT, _TILDE = b".~"
_SHARED_FIELDS = {"name": "ID", "accession": "AC", "description": "DE", "author": "AU", "comments": "comments"}


@dataclass
class Part:
    """Holds one of the alignments to be merged."""

    alignment: Alignment
    columns: np.ndarray  # which of its file's columns it has
    is_reference: np.ndarray
    widths: np.ndarray  # of the local ends and of the insertions in each slot: int (2, RF columns + 1)

    def consensus(self, tag: str) -> str | None:
        """Return what a GC line has in the RF columns."""
        line = self.alignment.column_annotation.get(tag)
        return line and row_text(as_array(line)[self.is_reference])


class Merger:
    """Collects the parts, and then lays each one out in the columns of the merged alignment."""

    def __init__(self, *, drop_inserts: bool, mend_pairs: bool) -> None:
        self._drop_inserts, self._mend_pairs = drop_inserts, mend_pairs
        self.parts: list[Part] = []
        self._widths = np.zeros((2, 1), np.int64)

    @property
    def column_count(self) -> int:
        return int(self._widths.sum()) + self._widths.shape[1] - 1

    def add(self, alignment: Alignment) -> Part:
        columns = ~is_among(column_line(alignment, "RF", "merging"), BLANKS) | (not self._drop_inserts)
        if self._drop_inserts:
            alignment = select_columns(alignment, columns, mend_pairs=self._mend_pairs)
        if re.search("(^|[-._])~", line := alignment.column_annotation["RF"]):
            raise UnsuitableAlignment("in the RF line, a run of `~` must come right after a marked column")
        is_reference = ~is_among(marks := as_array(line), BLANKS)
        widths = np.array([insertion_lengths(is_among(marks, kind), is_reference) for kind in (MISSING, GAPS)])
        part = Part(alignment, np.flatnonzero(columns), is_reference, widths)
        if self.parts and part.consensus("RF") != self.parts[0].consensus("RF"):
            counts = f"It marks {is_reference.sum()} columns, and that one {self.parts[0].is_reference.sum()}"
            raise UnsuitableAlignment(f"gaps aside, the RF line is not that of the first alignment. {counts}")
        self._widths = np.maximum(self._widths, widths)
        self.parts.append(part)
        return part

    def _padding(self, part: Part) -> tuple[np.ndarray, np.ndarray]:
        """Return the columns of a part before which a new one goes, and whether each new one is of a local end.

        An insertion is split in the middle, as hmmalign splits it. Those at the ends stay next to the RF columns.
        """
        starts = np.append(0, np.flatnonzero(part.is_reference) + 1)
        offsets = part.widths // 2
        offsets[:, -1], offsets[:, 0] = part.widths[:, -1], 0
        offsets[1] += part.widths[0]
        counts = self._widths - part.widths
        return np.repeat((starts + offsets).ravel(), counts.ravel()), np.repeat([True, False], counts.sum(axis=1))

    def merged_frame(self) -> Alignment:
        """Return an alignment without rows, with the annotation on which all the parts agree."""
        first, *others = self.parts
        frame = Alignment([], np.zeros((0, self.column_count), np.uint8))
        for field in _SHARED_FIELDS:
            if all(getattr(other.alignment, field) == getattr(first.alignment, field) for other in others):
                setattr(frame, field, getattr(first.alignment, field))
        places, is_local_end = self._padding(first)
        for tag, line in first.alignment.column_annotation.items():
            is_blank_in_slots = is_among(as_array(line)[~first.is_reference], BLANKS).all()
            if (
                tag != "MM"
                and is_blank_in_slots
                and all(other.consensus(tag) == first.consensus(tag) for other in others)
            ):
                marks = np.where(is_local_end & (tag in ("RF", "SS_cons")), _TILDE, _DOT)
                frame.column_annotation[tag] = row_text(np.insert(as_array(line), places, marks))
        return frame

    def merged(self) -> Alignment:
        merged, start = self.merged_frame(), 0
        merged.names = [name for part in self.parts for name in part.alignment.names]
        merged.rows = np.empty((len(merged), self.column_count), np.uint8)
        for part in self.parts:
            alignment, (places, _) = part.alignment, self._padding(part)
            rows = slice(start, start := start + len(alignment))
            beyond_fragment = alignment.rows[:, np.maximum(places - 1, 0)] == _TILDE
            merged.rows[rows] = _widen(alignment.rows, places, np.where(beyond_fragment, _TILDE, _DOT))
            for tag, texts in alignment.row_annotation.items():
                merged.row_annotation.setdefault(tag, [""] * len(merged))[rows] = texts
            for tag, matrix in alignment.residue_annotation.items():
                if tag not in merged.residue_annotation:
                    merged.residue_annotation[tag] = np.zeros_like(merged.rows)
                merged.residue_annotation[tag][rows] = _widen(matrix, places, np.where(matrix[:, :1], _DOT, 0))
        return merged

    def source_columns(self, part: Part) -> np.ndarray:
        """Return the column of a part's file that each merged column comes from, or -1 for a new one."""
        return np.insert(part.columns, self._padding(part)[0], -1)


def _widen(matrix: np.ndarray, places: np.ndarray, padding: np.ndarray) -> np.ndarray:
    old_count, order = matrix.shape[1], np.argsort(places, kind="stable")
    sources = np.insert(np.arange(old_count), places[order], old_count + order)
    padding = np.broadcast_to(padding.astype(np.uint8), (len(matrix), len(places)))
    return np.hstack([matrix, padding]).take(sources, axis=1)


def lost_annotation(first: Alignment, merged: Alignment) -> list[str]:
    """Name what the first part says of the whole alignment or of its columns, and the merged one does not."""
    fields = [word for field, word in _SHARED_FIELDS.items() if getattr(first, field) != getattr(merged, field)]
    others = [*first.cutoffs, *dict(first.file_annotation)]
    return fields + others + [tag for tag in first.column_annotation if tag not in merged.column_annotation]


class StreamedMerge:
    """Writes the merged alignment of files that are read a line at a time, after `measure` has seen every line."""

    def __init__(self) -> None:
        self._name_width = self._residue_tag_width = self._column_tag_width = 0
        self._has_row_notes = False

    def measure(self, line: pfam_lines.Line) -> None:
        if line.kind == pfam_lines.ROW:
            self._name_width = max(self._name_width, len(line.name))
        elif line.kind == pfam_lines.RESIDUE_LINE:
            self._residue_tag_width = max(self._residue_tag_width, len(line.tag))
        elif line.kind == pfam_lines.COLUMN_LINE:
            self._column_tag_width = max(self._column_tag_width, len(line.tag))
        elif line.kind == pfam_lines.ROW_NOTE:
            self._has_row_notes = True

    def lines(self, paths: Sequence[str], merger: Merger) -> Iterator[str]:
        frame, width = merger.merged_frame(), self._name_width
        head = replace(frame, comments=[f" {comment}" for comment in frame.comments], column_annotation={})
        yield format_stockholm(head, one_block=True).removesuffix("//\n")
        if self._has_row_notes:
            notes = (line for lines in _alignments(paths) for line in lines if line.kind == pfam_lines.ROW_NOTE)
            yield from (f"#=GS {line.name:{width}} {line.tag} {line.text}\n" for line in notes)
            yield "\n"
        residue_label_width = len("#=GR  ") + width + self._residue_tag_width if self._residue_tag_width else 0
        margin = max(width, len("#=GC ") + self._column_tag_width, residue_label_width)
        for lines, part in zip(_alignments(paths), merger.parts, strict=True):
            sources = merger.source_columns(part)
            for line in lines:
                if line.kind in (pfam_lines.ROW, pfam_lines.RESIDUE_LINE):
                    label = f"#=GR {line.name:{width}} {line.tag}" if line.tag else line.name
                    yield f"{label:{margin}} {row_text(as_array(line.text + '.').take(sources))}\n"
        yield from (f"{label:{margin}} {text}\n" for label, text in column_lines(frame).items())
        yield "//\n"


def _alignments(paths: Sequence[str]) -> Iterator[pfam_lines.AlignmentLines]:
    return (lines for path in paths for lines in pfam_lines.read_pfam(path))
