"""Formats the alignment of a query's hits, for -A and --a3m. Only a search that saves one imports this module."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hmmer_mpi.align.hit_alignment import collect_hits
from hmmer_mpi.cli.output.flags import A3M, ALIGNMENT, REPORT, SearchTexts
from hmmer_mpi.formats.alignments.stockholm import PIECE_CELLS, stream_stockholm
from hmmer_mpi.formats.alignments.unpadded import UnpaddedAlignment, format_unpadded_a3m
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.records.hits import QueryResult

if TYPE_CHECKING:
    from hmmer_mpi.cli.output.searches import SearchPresenter


@dataclass(frozen=True)
class LargeAlignment:
    """Holds a Stockholm alignment that is too large to keep as text. It is padded while it is written."""

    alignment: UnpaddedAlignment
    one_block: bool

    def __iter__(self) -> Iterator[str]:
        return iter(stream_stockholm(self.alignment, self.one_block))


def stockholm_text(alignment: UnpaddedAlignment, one_block: bool) -> str | LargeAlignment:
    """Format a small alignment at once, so that the workers share that work. A large one is only wrapped."""
    if len(alignment) * alignment.column_count > PIECE_CELLS:
        return LargeAlignment(alignment, one_block)
    return "".join(stream_stockholm(alignment, one_block))


def with_alignment(presenter: "SearchPresenter", result: QueryResult, number: int, texts: SearchTexts) -> SearchTexts:
    """Return a query's texts with the alignment of its hits, and with the report's note of that."""
    alignment = collect_hits(result, presenter.program)
    if REPORT in texts:
        texts = {**texts, REPORT: f"{texts[REPORT]!s}{alignment_note(presenter, alignment)}"}
    return {**texts, **alignment_texts(presenter, alignment, number)} if alignment else texts


def alignment_texts(presenter: "SearchPresenter", alignment: UnpaddedAlignment, number: int) -> SearchTexts:
    texts: SearchTexts = {}
    if ALIGNMENT in presenter.paths:
        texts[ALIGNMENT] = stockholm_text(alignment, one_block=presenter.style.width is None)
    if A3M in presenter.paths:
        # A3M has no end mark, so a name line parts the queries. Many readers of one query refuse such a line.
        texts[A3M] = (f"#{alignment.frame.name}\n" if number else "") + format_unpadded_a3m(alignment)
    return texts


def alignment_note(presenter: "SearchPresenter", alignment: UnpaddedAlignment | None) -> str:
    """Return the line in which the report says what -A saved, or empty text without -A."""
    if ALIGNMENT not in presenter.paths:
        return ""
    if alignment is None:
        return "# No hits satisfy inclusion thresholds; no alignment saved\n"
    path = one_line(presenter.paths[ALIGNMENT])
    return f"# Alignment of {len(alignment)} hits satisfying inclusion thresholds saved to: {path}\n"
