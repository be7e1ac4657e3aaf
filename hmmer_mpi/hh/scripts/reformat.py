"""Converts an alignment to another format, with HH-suite's choices of match columns, gaps and names."""

import re
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.alignments.a2m import without_inserts
from hmmer_mpi.formats.hh import row_layouts
from hmmer_mpi.formats.hh.row_layouts import RowFile, TitledRow
from hmmer_mpi.hh.scripts.row_columns import arrange_columns
from hmmer_mpi.options.hh.reformat import ReformatOptions

_STRUCTURE_ROWS = ("ss_dssp", "ss_pred", "ss_conf")
_CLUSTAL_NAME_WIDTH, _NAME_WIDTH = 18, 32


class Reformatted(NamedTuple):
    pieces: Iterator[str]
    row_count: int


def reformat(file: RowFile, format: str, options: ReformatOptions) -> Reformatted:
    """Converts an alignment to `format`, which is one that `read_rows` takes, or `ufas`: FASTA without gaps."""
    file = file._replace(rows=[row for row in file.rows if _is_wanted(row, options)])
    if all(row.is_annotation for row in file.rows):
        raise InputError(file.source, "there is annotation, but there are no sequences")
    gap = "" if format == "ufas" else options.gap
    rows = [_spelled(row, format, gap, options) for row in _with_residues(_arranged(file, format, gap, options), file)]
    file = file._replace(rows=rows)
    if options.numbered:
        file = file._replace(rows=list(_numbered(file, format)))
    return Reformatted(_lay_out(file, format, options), len(rows))


def _is_wanted(row: TitledRow, options: ReformatOptions) -> bool:
    return {"aa_": False, "sa_": options.keep_accessibility, "ss_": options.keep_structure}.get(row.title[:3], True)


def _arranged(file: RowFile, format: str, gap: str | None, options: ReformatOptions) -> Iterable[TitledRow]:
    rule = options.match_rule
    if rule is None and format in ("a2m", "a3m"):
        rule = "first"
    rows: Iterable[TitledRow]
    if rule is None and options.max_gap_percent is None and gap == "":  # so the rows need not be aligned
        rows = (row if file.marks_inserts else row._replace(text=row.text.upper()) for row in file.rows)
    else:
        if rule is None and options.drop_inserts and file.marks_inserts:
            file._replace(format="a3m").check_widths()
        rows = arrange_columns(file, rule, options.max_gap_percent)
    return (row._replace(text=without_inserts(row.text)) for row in rows) if options.drop_inserts else rows


def _with_residues(rows: Iterable[TitledRow], file: RowFile) -> Iterator[TitledRow]:
    empty, any_left = [], False
    for row in rows:
        if row.text.strip(b".-"):
            any_left |= not row.is_annotation
            yield row
        else:
            empty.append(row.name)
    if not any_left:
        raise InputError(file.source, "no sequence has a residue in the columns that are kept")
    if empty:
        more = f" and {len(empty) - 1} more" if len(empty) > 1 else ""
        warnings.warn(f"{file.source}: left out for having only gaps: {empty[0]}{more}", InputWarning, stacklevel=2)


def _spelled(row: TitledRow, format: str, gap: str | None, options: ReformatOptions) -> TitledRow:
    text = row.text if format == "a2m" else row.text.replace(b".", b"" if format == "a3m" else b"-")
    if gap is not None:
        text = text.replace(b".", b"-").replace(b"-", gap.encode())
    if options.case:
        text = text.upper() if options.case == "upper" else text.lower()
    return TitledRow(row.title[: options.title_length], text)


def _numbered(file: RowFile, format: str) -> Iterator[TitledRow]:
    """Yields the rows, with those after the master named `name#2`, `name#3` and so on.

    As in HH-suite, the mark may take the name's last letter.
    """
    stem = re.compile(r"^(\S{1,10})\S*" if format == "clu" else r"^(\S{1,25})\S+")
    master, number = file.master, 1
    for row in file.rows:
        if row is not master and not row.is_annotation:
            number += 1
            row = row._replace(title=stem.sub(rf"\g<1>#{number}", re.sub(r"^(\S+)#\d+", r"\1", row.title)))
        yield row


def _lay_out(file: RowFile, format: str, options: ReformatOptions) -> Iterator[str]:
    if format == "clu":
        name_width = options.name_width or _name_width(file.rows, _CLUSTAL_NAME_WIDTH)
        yield from row_layouts.format_clustal(file.rows, name_width, options.line_width)
    elif format in ("sto", "psi"):
        rows = [row for row in file.rows if not row.title.startswith(_STRUCTURE_ROWS)]
        name_width = options.name_width or _name_width(rows, _NAME_WIDTH)
        if format == "psi":
            yield from row_layouts.format_lines(rows, name_width)
            return
        if len({row.name[:name_width] for row in rows}) < len(rows):
            advice = "names repeat, which Stockholm forbids. -num makes them differ"
            warnings.warn(f"{file.source}: {advice}", InputWarning, stacklevel=2)
        structure = next((row for row in file.rows if row.title.startswith("ss_dssp")), None)
        yield from row_layouts.format_stockholm(rows, file.master, structure, name_width)
    else:
        if format == "a3m":
            yield from (f"{comment}\n" for comment in file.comments[:1])
        yield from row_layouts.format_entries(file.rows, options.line_width)


def _name_width(rows: list[TitledRow], usual: int) -> int:
    """Returns the usual width, unless cutting names there would make two the same."""
    names = {row.name for row in rows}
    return usual if len({name[:usual] for name in names}) == len(names) else max(map(len, names))
