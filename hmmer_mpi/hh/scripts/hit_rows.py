"""Merges the pairwise alignments of a result into one, with a match column for each residue of the query."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.hhr import HHRReport, HitAlignment, SequenceRow
from hmmer_mpi.formats.hh.row_layouts import RowFile, TitledRow, format_entries, parse_rows
from hmmer_mpi.formats.hh_profile import CONSERVATION_NAMES
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.hh.scripts.row_columns import arrange_columns

_LINE_WIDTH = 100
_GAPS = "-."


class QueryRow(NamedTuple):
    title: str
    residues: str  # of its whole length, with `-` for those that are not known

    @property
    def span(self) -> range:
        """Returns the positions from the first known residue to the last."""
        return range(len(self.residues) - len(self.residues.lstrip("-")), len(self.residues.rstrip("-")))


def choose_hits(
    report: HHRReport,
    source: str,
    numbers: Sequence[int] | None,
    min_probability: float | None,
    max_evalue: float | None,
) -> list[HitAlignment]:
    """Returns those of the numbered hits that pass the thresholds.

    Without numbers all hits are tried, unless there is no threshold either: then the first hit is taken.
    """
    count = len(report.alignments)
    if not count:
        raise InputError(source, "there are no alignments")
    if numbers is None:
        numbers = [1] if min_probability is None and max_evalue is None else range(1, count + 1)
    if max(numbers) > count:
        raise InputError(source, f"there is no alignment of hit {max(numbers)}: the last is {count}")
    hits = [
        hit
        for hit in (report.alignments[number - 1] for number in dict.fromkeys(numbers))
        if hit.probability_percent >= (min_probability or 0) and (max_evalue is None or hit.evalue <= max_evalue)
    ]
    if not hits:
        raise InputError(source, "no hit passes the thresholds")
    if not (hits := [hit for hit in hits if hit.quality]):
        raise InputError(source, "the alignments of the chosen hits are empty")
    for hit in hits:
        if not (hit.query.sequences and hit.template.sequences):
            raise InputError(source, f"the alignment of {hit.name} shows no sequence, only a consensus")
        if hit.query.sequences[0].length != hits[0].query.sequences[0].length:
            raise InputError(source, f"the query has another length in the alignment of {hit.name}")
    return hits


def residues_of(row: SequenceRow) -> str:
    return row.text.replace("-", "").replace(".", "").upper()


def query_of(title: str, hits: Sequence[HitAlignment]) -> QueryRow:
    """Returns as much of the query's sequence as the hits show."""
    residues = ["-"] * hits[0].query.sequences[0].length
    for hit in hits:
        row = hit.query.sequences[0]
        shown = residues_of(row)
        residues[row.start - 1 : row.start - 1 + len(shown)] = shown
    return QueryRow(title, "".join(residues))


def complete_query(query: QueryRow, path: PathLike) -> QueryRow:
    """Completes the query with the first sequence of a FASTA, A2M, A3M or HHM file."""
    with InputFile(path) as file:
        text = file.read_text()
    if text.lstrip().startswith(b"HHsearch"):
        text = text.partition(b"\nSEQ")[2].partition(b"\n#")[0]
    rows = parse_rows(text, file.name, 1, "a3m")
    master = rows._replace(rows=[row for row in rows.rows if not row.title.startswith(CONSERVATION_NAMES)]).master
    residues = master.text.translate(None, b".-").upper().decode()
    if len(residues) != len(query.residues):
        cause = f"{master.name} has {len(residues)} residues, but the query of the search had {len(query.residues)}"
        raise InputError(file.name, cause)
    for number, (letter, shown) in enumerate(zip(residues, query.residues, strict=True), 1):
        if shown not in ("-", "X", letter):
            raise InputError(file.name, f"residue {number} of {master.name} is {letter}, but the query's was {shown}")
    return query._replace(residues=residues)


def mirrored(hit: HitAlignment, source: str) -> HitAlignment:
    if hit.query.sequences[0].length != hit.template.sequences[0].length:
        raise InputError(source, f"{hit.name} is not the query, so their roles cannot be swapped")
    return replace(hit, query=hit.template, template=hit.query)


def merged_rows(query: QueryRow, hits: Sequence[HitAlignment], *, first_only: bool) -> list[TitledRow]:
    return [query_row(query), *(row for hit in hits for row in _template_rows(hit, query, first_only=first_only))]


def repeat_rows(
    query: QueryRow, hits: Sequence[HitAlignment], mirrors: Sequence[HitAlignment], *, first_only: bool, centered: bool
) -> list[TitledRow]:
    """Returns the rows of a query against itself, in the order of the diagonals.

    Each row's name ends in its diagonal.
    """
    ordered = [*sorted(hits, key=_diagonal), *sorted(mirrors, key=_diagonal)]
    rows = [(0, query_row(query))] + [
        (_diagonal(hit), row._replace(title=f"{row.name}:{_diagonal(hit):+d}"))
        for hit in ordered
        for row in _template_rows(hit, query, first_only=first_only)
    ]
    return [row for _, row in (sorted(rows, key=lambda each: -each[0]) if centered else rows)]


def _diagonal(hit: HitAlignment) -> int:
    return hit.template.sequences[0].start - hit.query.sequences[0].start


def _template_rows(hit: HitAlignment, query: QueryRow, *, first_only: bool) -> Iterator[TitledRow]:
    for index, row in enumerate(hit.template.sequences[: 1 if first_only else None]):
        yield TitledRow(row.name if index else _master_title(hit), on_query(hit, row.text, query))


def _master_title(hit: HitAlignment) -> str:
    """Returns the title for the template's master row.

    A row shows 14 characters of its name. The title has all, unless it names a family.
    """
    name = hit.template.sequences[0].name
    return hit.title if hit.name.startswith(name) else name + hit.title.removeprefix(hit.name)


def on_query(hit: HitAlignment, cells: Sequence[str], query: QueryRow) -> bytes:
    """Returns a template's row as A3M over the query's span.

    A cell is a gap, or a residue and any inserted after it.
    """
    row = hit.query.sequences[0]
    pieces = []
    for own, cell in zip(row.text, cells, strict=True):
        if own in _GAPS:
            pieces.append(cell.strip(_GAPS).lower())
        else:
            pieces.append(cell[0].upper().replace(".", "-") + cell[1:].lower())
    before = row.start - 1 - query.span.start
    after = len(query.span) - before - len(residues_of(row))
    return ("-" * before + "".join(pieces) + "-" * after).encode()


def query_row(query: QueryRow) -> TitledRow:
    return TitledRow(query.title, query.residues.strip("-").encode())


def padded(rows: list[TitledRow], source: str) -> list[TitledRow]:
    return list(arrange_columns(RowFile(source, "a3m", [], rows)))


def as_fasta(row: TitledRow) -> TitledRow:
    return row._replace(text=row.text.upper().replace(b".", b"-"))


def format_merged(rows: list[TitledRow], format: str, source: str) -> str:
    """Returns the rows as text in `format`, which is fas, a2m or a3m."""
    if format == "a3m":
        return "".join(format_entries(rows))
    rows = padded(rows, source)
    return "".join(format_entries(map(as_fasta, rows) if format == "fas" else rows, _LINE_WIDTH)).replace("\n\n", "\n")
