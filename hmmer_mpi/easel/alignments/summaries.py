"""Formats what esl-alistat says of each alignment, as a paragraph or as a line of a table."""

from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.easel.alignments.characters import is_residue
from hmmer_mpi.easel.alignments.identity import PlainRows, average_identity
from hmmer_mpi.easel.alignments.tally import Tally, compensated_sums
from hmmer_mpi.easel.format_titles import FORMAT_TITLES
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.msafile import AlignmentRecord
from hmmer_mpi.formats.alignments.text import Fault
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.registry import load_format


class _Field(NamedTuple):
    label: str
    heading: str
    width: int


_FIELDS = {
    "format": _Field("Format", "format", 10),
    "rows": _Field("Number of sequences", "nseq", 7),
    "columns": _Field("Alignment length", "alen", 7),
    "residues": _Field("Total # residues", "nres", 12),
    "shortest": _Field("Smallest", "small", 6),
    "longest": _Field("Largest", "large", 6),
    "mean_length": _Field("Average length", "avlen", 10),
    "identity": _Field("Average identity", "%id", 3),
}
_NOT_STREAMED = ("shortest", "longest", "identity")


class Summary(NamedTuple):
    name: str
    values: dict[str, object]  # under the keys of _FIELDS

    @classmethod
    def of_alignment(cls, record: AlignmentRecord, alignment: Alignment, alphabet: Alphabet) -> Self:
        is_counted = is_residue(alphabet.codes, alphabet)
        lengths = [np.count_nonzero(is_counted.take(row)) for row in alignment.rows]
        identity = f"{100 * average_identity(PlainRows(alignment, alphabet)):.0f}"
        sizes = _sizes(len(alignment), alignment.column_count, int(np.sum(lengths)))
        others = {
            "format": _format_title(record),
            "shortest": min(lengths),
            "longest": max(lengths),
            "identity": identity,
        }
        return cls(alignment.name, sizes | others)

    @classmethod
    def of_tally(cls, frame: Alignment, row_count: int, tally: Tally) -> Self:
        residues = int(compensated_sums(tally.residues).round().sum())
        return cls(frame.name, _sizes(row_count, frame.column_count, residues) | {"format": "Pfam"})

    def paragraph(self, number: int) -> str:
        lines: dict[str, object] = {"Alignment number": number}
        lines |= {"Alignment name": self.name} if self.name else {}
        for key, field in _FIELDS.items():
            if key in self.values:
                lines[field.label] = f"{self.values[key]}{'%' * (key == 'identity')}"
        return "".join(f"{label + ':':20} {value}\n" for label, value in lines.items()) + "//\n"

    def line(self, number: int) -> str:
        cells = (f"{self.values[key]!s:>{field.width}}" for key, field in _FIELDS.items() if key in self.values)
        return f"{number:<6} {self.name or '(null)':20} {' '.join(cells)}\n"


def table_heading(*, streamed: bool) -> str:
    fields = [field for key, field in _FIELDS.items() if not (streamed and key in _NOT_STREAMED)]
    headings = " ".join(field.heading.rjust(field.width) for field in fields)
    rules = " ".join("-" * field.width for field in fields)
    return f"#\n# idx  {'name':20} {headings}\n# ---- {'-' * 20} {rules}\n"


def _sizes(rows: int, columns: int, residues: int) -> dict[str, object]:
    return {"rows": rows, "columns": columns, "residues": residues, "mean_length": f"{residues / rows:.1f}"}


def _format_title(record: AlignmentRecord) -> str:
    """Return Easel's name for a record's format. It tells apart some formats that one of our readers takes alike."""
    name = record.format
    if name == "stockholm" and record.source.removesuffix(".gz").endswith(".pfam"):
        name = "pfam"
    elif name == "clustal" and not record.text.startswith(b"CLUSTAL"):
        name = "clustallike"
    elif name.endswith("-phylip"):
        name = "phylips"
        with suppress(Fault):
            load_format("alignments", "phylip").parse(record.text, None)
            name = "phylip"
    return FORMAT_TITLES.get(name) or load_format("alignments", name).title
