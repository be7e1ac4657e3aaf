"""Reads and lays out alignments as titled rows of text, as HH-suite's scripts do.

Unlike an `Alignment`, the rows of an A3M stay unpadded, and secondary structure is a row like any other.
"""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from string import ascii_letters, digits
from typing import NamedTuple

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.alignments.a2m import without_inserts
from hmmer_mpi.formats.alignments.aligned_fasta import split_entries
from hmmer_mpi.formats.alignments.msafile import AlignmentRecord, read_alignment_records
from hmmer_mpi.formats.alignments.text import Fault, check_widths, row_text, title
from hmmer_mpi.formats.detection import UNKNOWN, detect_file_type, wrong_type_error
from hmmer_mpi.formats.io.files import InputFile, PathLike

_BLOCK_FORMATS = {"sto": "stockholm", "clu": "clustal", "psi": "psiblast"}
_ANNOTATION_PREFIXES = ("ss_", "sa_", "aa_")
_LEGAL = (ascii_letters + digits + ".-").encode()
_COMMENT_LINE = re.compile(rb"(?m)^#.*")
_ROW_MARKUP = re.compile(rb"(?m)^[ \t]*#=G[SR].*")
_STRUCTURE_OR_ROW = re.compile(rb"(?m)^[ \t]*(#=GC[ \t]+SS_cons|[^#\s])")


class TitledRow(NamedTuple):
    title: str  # name and description
    text: bytes
    line: int = 1

    @property
    def name(self) -> str:
        return (self.title.split(maxsplit=1) or [""])[0]

    @property
    def is_annotation(self) -> bool:
        return self.title.startswith(_ANNOTATION_PREFIXES)


class RowFile(NamedTuple):
    source: str
    format: str  # fas, a2m, a3m, sto, clu or psi
    comments: list[str]  # the `#` lines before the first row of a FASTA-like file
    rows: list[TitledRow]

    @property
    def master(self) -> TitledRow:
        for row in self.rows:
            if not row.is_annotation:
                return row
        raise InputError(self.source, "there is annotation, but there are no sequences")

    @property
    def marks_inserts(self) -> bool:
        return self.format in ("a2m", "a3m")

    def check_widths(self) -> None:
        unpadded = self.format == "a3m"
        widths = [
            (row.line, row.name.encode(), len(without_inserts(row.text) if unpadded else row.text)) for row in self.rows
        ]
        try:
            check_widths(widths, "match columns" if unpadded else "columns")
        except Fault as fault:
            is_a3m = len({len(without_inserts(row.text)) for row in self.rows}) == 1
            cause = fault.cause.partition(". Is")[0] + ". Its format seems to be a3m" if is_a3m else fault.cause
            raise InputError(self.source, cause, fault.line) from None


def read_rows(path: PathLike, format: str) -> RowFile:
    if format in _BLOCK_FORMATS:
        return _read_blocks(path, format)
    with InputFile(path) as file:
        file_type = detect_file_type(file)
        if file_type is not UNKNOWN and file_type.format not in ("fasta", "a3m"):
            raise wrong_type_error(file, file_type, "alignments", format)
        return parse_rows(file.read_text(), file.name, 1, format)


def parse_rows(text: bytes, source: str, first_line: int, format: str) -> RowFile:
    """Parses FASTA, A2M or A3M. A bare sequence is named after its file."""
    if re.fullmatch(rb"[A-Za-z.\s-]+", text):
        text, first_line = b">%s\n%s" % (Path(source).stem.encode(errors="replace"), text), first_line - 1
    try:
        comments, entries = split_entries(text)
    except Fault as fault:
        raise InputError(source, fault.cause, first_line + fault.line) from None
    lines = text.split(b"\n")
    rows = [
        TitledRow(
            lines[entry.line].lstrip()[1:].lstrip().decode(),
            b"".join(_COMMENT_LINE.sub(b"", entry.body).split()) if b"#" in entry.row else entry.row,
            first_line + entry.line,
        )
        for entry in entries
    ]
    if format == "a2m" and len({len(row.text) for row in rows}) > 1:
        format = "a3m"  # HMMER's A2M has no dots
    return RowFile(source, format, [f"#{comment}" for comment in comments], _cleaned(rows, source))


def _read_blocks(path: PathLike, format: str) -> RowFile:
    records = read_alignment_records(path, _BLOCK_FORMATS[format])
    record = next(records)
    if next(records, None):
        warnings.warn(f"{record.source}: only the first of its alignments is read", InputWarning, stacklevel=2)
    # The order of the blocks tells which row is first, which `#=GS` lines would change.
    alignment = record._replace(text=_ROW_MARKUP.sub(b"#", record.text)).parse()
    named = zip(alignment.names, alignment.rows, strict=True)
    rows = [TitledRow(name, row_text(row).encode(), record.first_line) for name, row in named]
    if states := alignment.column_annotation.get("SS_cons"):
        row = TitledRow("ss_dssp", re.sub(rb"[^A-Za-z.]", b"-", states.encode()), record.first_line)
        rows.insert(0 if _structure_comes_first(record) else len(rows), row)
    return RowFile(record.source, format, [], _cleaned(rows, record.source))


def _structure_comes_first(record: AlignmentRecord) -> bool:
    first = _STRUCTURE_OR_ROW.search(record.text)
    return first is not None and first[1].startswith(b"#")


def _cleaned(rows: list[TitledRow], source: str) -> list[TitledRow]:
    """Returns the rows without stops, and refuses a character that is neither a residue nor a gap.

    A stop is dropped, unless that would shift the columns: then it is a gap.
    """
    stops_fill_columns = len({len(row.text) for row in rows}) == 1 and len({row.text.count(b"*") for row in rows}) > 1
    stop = b"-" if stops_fill_columns else b""
    rows = [row._replace(text=row.text.replace(b"*", stop).replace(b"~", b"-")) for row in rows]
    for row in rows:
        if illegal := row.text.translate(None, _LEGAL):
            cause = f"{illegal.decode()[0]!r} in {title(row.name.encode())} is neither a residue nor a gap"
            raise InputError(source, cause, row.line)
    return rows


def format_entries(rows: Iterable[TitledRow], width: int | None = None) -> Iterator[str]:
    """Yields each row in FASTA's layout. Without a width, each row takes one line."""
    for row in rows:
        text = row.text.decode()
        # As in HH-suite, a row that fills its last line is followed by an empty one.
        lines = [text[start : start + width] for start in range(0, len(text) + 1, width)] if width else [text]
        yield ">{}\n{}\n".format(row.title, "\n".join(lines))


def format_lines(rows: Iterable[TitledRow], name_width: int) -> Iterator[str]:
    """Yields a line for each row, all in one block as PSI-BLAST has them."""
    return (_line(row.name, row.text, name_width) for row in rows)


def format_stockholm(
    rows: Iterable[TitledRow], master: TitledRow, structure: TitledRow | None, name_width: int
) -> Iterator[str]:
    markup_width = max(name_width, len("#=GC SS_cons"))
    yield "# STOCKHOLM 1.0\n\n"
    yield _line("#=GF DE", master.title.removeprefix(master.name).lstrip().encode(), markup_width)
    yield _line("#=GC RF", re.sub(rb"[a-z]", b"-", master.text), markup_width)
    if structure:
        yield _line("#=GC SS_cons", structure.text, markup_width)
    yield from format_lines(rows, name_width)
    yield "//\n"


def format_clustal(rows: Sequence[TitledRow], name_width: int, width: int) -> Iterator[str]:
    yield "CLUSTAL\n\n\n"
    for start in range(0, len(rows[0].text), width):
        yield "".join([_line(row.name, row.text[start : start + width], name_width) for row in rows]) + "\n"


def _line(label: str, text: bytes, label_width: int) -> str:
    return f"{label[:label_width]:<{label_width}} {text.decode()}\n"
