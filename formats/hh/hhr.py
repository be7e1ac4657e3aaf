"""Defines the records of HH-suite's result file, HHR, and writes them. `hhr_reader.py` reads the file.

A hit's summary row and its alignment are formatted without its number, which is known only after the ranking.
Positions count from 1, and ranges include both ends.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

ROW_INDENT = 22  # the characters before an alignment's columns
SUMMARY_TITLES = " No Hit                             Prob E-value P-value  Score    SS Cols Query HMM  Template HMM"

_TITLE_WIDTH = 30
_NAME_WIDTH = 14


@dataclass(frozen=True, slots=True)
class HHRHeader:
    query: str  # name and description
    match_columns: int
    filtered_sequences: int
    sequences: int
    neff: float
    searched_profiles: int
    date: str  # as from time.ctime()
    command: str


@dataclass(frozen=True, slots=True)
class SummaryRow:
    title: str  # name and description, of which the file holds 30 characters
    probability_percent: float
    evalue: float
    pvalue: float
    score_bits: float
    structure_score_bits: float
    aligned_columns: int
    query_start: int
    query_end: int
    template_start: int
    template_end: int
    template_length: int


class SequenceRow(NamedTuple):
    """Holds a sequence or a consensus, across the whole alignment. Its gaps are `-` and `.`."""

    name: str  # the file holds 14 characters of the first word
    text: str
    start: int  # of its first residue, or of the next one if it shows none
    length: int  # of the whole sequence


class StructureRow(NamedTuple):
    name: str  # ss_dssp, ss_pred or ss_conf
    text: str


class Side(NamedTuple):
    """Holds the rows of the query or of the template. The first sequence is the master."""

    sequences: Sequence[SequenceRow]
    consensus: SequenceRow | None = None
    structure: Sequence[StructureRow] = ()


@dataclass(frozen=True, slots=True)
class HitAlignment:
    """Holds one hit's figures and its alignment.

    All rows are equally long. There are none if the realignment came out empty. A figure is None if the version that
    wrote the file did not have it.
    """

    title: str
    probability_percent: float
    evalue: float
    score_bits: float
    aligned_columns: int
    identity_percent: int
    similarity: float | None
    sum_of_posteriors: float | None
    template_neff: float | None
    query: Side
    template: Side
    quality: str  # of each column's match: one of `=-.+|`, or a blank
    confidence: str | None = None  # only a realigned hit has it

    @property
    def name(self) -> str:
        return _first_word(self.title)


@dataclass(frozen=True, slots=True)
class HHRReport:
    """Holds one query's summary rows and alignments.

    The hits are numbered from 1. The two lists may differ in length.
    """

    header: HHRHeader
    summary: Sequence[SummaryRow]
    alignments: Sequence[HitAlignment]


def assemble_report(header: HHRHeader, summary_rows: Iterable[str], alignments: Iterable[str]) -> Iterator[str]:
    """Yields the file in pieces, given the hits' texts from `format_summary_row` and `format_alignment`, in order."""
    yield format_header(header)
    for number, row in enumerate(summary_rows, 1):
        # From the thousandth hit on, the title gives way to the number.
        yield f"{number:3d} {row}"[: _TITLE_WIDTH + 4] + row[_TITLE_WIDTH:]
    yield "\n"
    for number, alignment in enumerate(alignments, 1):
        yield f"No {number}\n{alignment}"


def format_header(header: HHRHeader) -> str:
    return (
        f"Query         {header.query}\n"
        f"Match_columns {header.match_columns}\n"
        f"No_of_seqs    {header.filtered_sequences} out of {header.sequences}\n"
        f"Neff          {header.neff:g}\n"
        f"Searched_HMMs {header.searched_profiles}\n"
        f"Date          {header.date}\n"
        f"Command       {' '.join(header.command.splitlines())} \n\n{SUMMARY_TITLES}\n"
    )


def format_summary_row(row: SummaryRow) -> str:
    score = f"{row.score_bits:6.1f}"[:6]
    return (
        f"{row.title:<30.30} {row.probability_percent:5.1f} {_chance(row.evalue)} {_chance(row.pvalue)} {score} "
        f"{row.structure_score_bits:5.1f} {row.aligned_columns:4d} {row.query_start:4d}-{row.query_end:<4d} "
        f"{row.template_start:4d}-{row.template_end:<4d}({row.template_length})\n"
    )


def format_alignment(hit: HitAlignment, width: int) -> str:
    """Formats the title, the figures, and the rows in blocks of `width` columns."""
    query, template = hit.query, hit.template
    rows = [_plain_lines(_label("Q", row.name), row.text, width) for row in query.structure]
    rows += [_numbered_lines("Q", row, width) for row in (*query.sequences, *_shown_consensus(query))]
    rows.append(_plain_lines("", hit.quality, width))
    rows += [_numbered_lines("T", row, width) for row in (*_shown_consensus(template), *template.sequences)]
    rows += [_plain_lines(_label("T", row.name), row.text, width) for row in template.structure]
    if hit.confidence is not None:
        rows.append(_plain_lines("Confidence", hit.confidence, width))
    blocks = "".join(["".join(lines) + "\n\n" for lines in zip(*rows, strict=True)])
    return f">{hit.title}\n{_figures(hit)}\n\n{blocks}"


def mark_unsure_states(prediction: str, confidence: str) -> str:
    """Returns an `ss_pred` row as HHR shows it: in lower case where `ss_conf` is below 7."""
    pairs = zip(prediction, confidence, strict=True)
    return "".join([state.lower() if "0" <= digit <= "6" else state for state, digit in pairs])


def count_residues(text: str) -> int:
    return len(text) - text.count("-") - text.count(".")


def _chance(value: float) -> str:
    return f"{value:7.2G}" if value >= 1e-99 else f"{value:7.0E}"


def _figures(hit: HitAlignment) -> str:
    text = (
        f"Probab={hit.probability_percent:.2f}  E-value={hit.evalue:.2g}  Score={hit.score_bits:.2f}  "
        f"Aligned_cols={hit.aligned_columns}  Identities={hit.identity_percent}%"
    )
    if hit.similarity is not None:
        text += f"  Similarity={hit.similarity:.3f}"
    if hit.sum_of_posteriors is not None:
        text += f"  Sum_probs={hit.sum_of_posteriors:.1f}"
    if hit.template_neff is not None:
        text += f"  Template_Neff={hit.template_neff:.3f}"
    return text


def _shown_consensus(side: Side) -> tuple[SequenceRow, ...]:
    if (row := side.consensus) is None:
        return ()
    return (SequenceRow(row.name, row.text.replace("x", "~"), row.start, row.length),)


def _first_word(text: str) -> str:
    return (text.split(maxsplit=1) or [""])[0]


def _label(side: str, name: str) -> str:
    return f"{side} {_first_word(name)[:_NAME_WIDTH]:<{_NAME_WIDTH}}"


def _plain_lines(label: str, text: str, width: int) -> list[str]:
    label = label.ljust(ROW_INDENT)
    return [f"{label}{text[column : column + width]}\n" for column in range(0, len(text), width)]


def _numbered_lines(side: str, row: SequenceRow, width: int) -> list[str]:
    label, start, lines = _label(side, row.name), row.start, []
    for column in range(0, len(row.text), width):
        piece = row.text[column : column + width]
        following = start + count_residues(piece)
        lines.append(f"{label} {start:4d} {piece} {following - 1:4d} ({row.length})\n")
        start = following
    return lines
