"""Reads HHR files, from HHsearch 1.5 on."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.alignments.text import CUT_SHORT
from hmmer_mpi.formats.detection import UNKNOWN, detect_file_type
from hmmer_mpi.formats.hh.hhr import (
    ROW_INDENT,
    HHRHeader,
    HHRReport,
    HitAlignment,
    SequenceRow,
    Side,
    StructureRow,
    SummaryRow,
    count_residues,
)
from hmmer_mpi.formats.hh_profile import CONSERVATION_NAMES
from hmmer_mpi.formats.io.files import InputFile, PathLike

_Line = tuple[int, str]

_SUMMARY_TITLES = re.compile(r" *No +Hit +Prob ")
_SUMMARY_ROW = re.compile(r" *\d+ (.*?)" + r" +(\S+)" * 5 + r" +(\d+) +(\d+)-(\d+) +(\d+)-(\d+) *\((\d+)\)")
_HIT_NUMBER = re.compile(r"No (\d+)\s*")
_SEQUENCE_ROW = re.compile(r"[QT] (\S*) +(\d+) (\S+) +(\d+) \((\d+)\)\s*")
_STRUCTURE_ROW = re.compile(r"[QT] (s[sa]_\S+) +(\S+)\s*")
_PROGRAM = re.compile(r"\S*?(hhalign|hhblits|hhsearch)[^/\s]* ")
_LIST_LIMIT = re.compile(r" -([bBz]) \+?(\d{0,18})")


class _Fault(Exception):
    def __init__(self, cause: str, line: int) -> None:
        self.cause, self.line = cause, line


def read_hhr(path: PathLike) -> HHRReport:
    """Reads the result of one query."""
    with InputFile(path) as file:
        file_type = detect_file_type(file)
        if not file.peek_text().startswith(b"Query") and file_type is not UNKNOWN:
            raise InputError(file.name, f"expected search results in HHR format, but this is {file_type.description}")
        return parse_hhr(file.lines(), file.name)


def parse_hhr(lines: Iterable[_Line], source: str) -> HHRReport:
    """Parses one query's result from numbered lines, such as those of an entry in an ffindex of results."""
    try:
        sections = _split_at_hits(lines)
        header, summary = _parse_top(section := next(sections))
        alignments = []
        for number, section in enumerate(sections, 1):
            alignments.append(_parse_hit(section, number))
        # Before version 3, which gives Template_Neff, a file of the user's could set the lengths of the lists.
        is_older = bool(alignments) and alignments[0].template_neff is None
        if not is_older and len(alignments) < (due := _alignments_due(header.command, len(summary))):
            raise _Fault(f"it ends after {len(alignments)} of at least {due} alignments. {CUT_SHORT}", section[-1][0])
    except _Fault as fault:
        raise InputError(source, fault.cause, fault.line) from None
    return HHRReport(header, summary, alignments)


def _alignments_due(command: str, listed: int) -> int:
    """Returns how many of the listed hits this command is sure to have aligned."""
    if not (program := _PROGRAM.match(command)):
        return 0
    least, most = (1, 100) if program[1] == "hhalign" else (10, 500)
    limits = {"b": least, "z": least, "B": most} | {flag: int(n or 0) for flag, n in _LIST_LIMIT.findall(command)}
    return min(listed, limits["b"] if limits["b"] < limits["z"] else max(limits["b"], limits["B"]))


def _split_at_hits(lines: Iterable[_Line]) -> Iterator[list[_Line]]:
    """Yields the lines that are not blank: those before the first alignment, then each alignment's."""
    section: list[_Line] = []
    for number, line in lines:
        if section and line.startswith("Query "):
            raise _Fault("a second query's result starts here, but an HHR file holds one", number)
        if _HIT_NUMBER.fullmatch(line):
            yield section
            section = []
        if line.strip() not in ("", "Done!"):
            section.append((number, line))
    yield section


def _parse_top(lines: list[_Line]) -> tuple[HHRHeader, list[SummaryRow]]:
    if not lines or not lines[0][1].startswith("Query"):
        raise _Fault("expected search results in HHR format, which start with `Query`", lines[0][0] if lines else 1)
    titles = next((index for index, (_, line) in enumerate(lines) if _SUMMARY_TITLES.match(line)), None)
    if titles is None:
        raise _Fault(f"the list of hits is missing. {CUT_SHORT}", lines[-1][0])
    return _parse_header(lines[:titles]), [_parse_summary_row(*line) for line in lines[titles + 1 :]]


def _parse_header(lines: list[_Line]) -> HHRHeader:
    fields = {key: value.lstrip() for key, _, value in (line.partition(" ") for _, line in lines)}
    try:
        counts = fields["No_of_seqs"].split(" out of ")
        return HHRHeader(
            query=fields["Query"],
            match_columns=int(fields["Match_columns"]),
            filtered_sequences=int(counts[0]),
            sequences=int(counts[-1]),
            neff=float(fields.get("Neff", 0)),
            searched_profiles=int(fields["Searched_HMMs"]),
            date=fields.get("Date", ""),
            command=fields.get("Command", "").removesuffix(" "),
        )
    except KeyError as missing:
        raise _Fault(f"the header has no {missing.args[0]} line", lines[0][0]) from None
    except ValueError:
        raise _Fault("a number in the header is damaged", lines[0][0]) from None


def _parse_summary_row(number: int, line: str) -> SummaryRow:
    damaged = _Fault(f"expected a row of the list of hits, but found {line.strip()[:40]!r}", number)
    if not (match := _SUMMARY_ROW.fullmatch(line.rstrip())):
        raise damaged
    try:
        probability, evalue, pvalue, score, structure_score = map(float, match.groups()[1:6])
    except ValueError:
        raise damaged from None
    return SummaryRow(match[1], probability, evalue, pvalue, score, structure_score, *map(int, match.groups()[6:]))


@dataclass
class _Block:
    """Holds one stretch of an alignment's columns. The rows are keyed by side: Q or T."""

    line: int
    sequences: dict[str, list[SequenceRow]] = field(default_factory=lambda: {"Q": [], "T": []})
    structure: dict[str, list[StructureRow]] = field(default_factory=lambda: {"Q": [], "T": []})
    quality: str = ""
    confidence: str | None = None

    @property
    def rows(self) -> list[SequenceRow | StructureRow]:
        return [*self.structure["Q"], *self.sequences["Q"], *self.sequences["T"], *self.structure["T"]]

    def add(self, number: int, line: str) -> None:
        if match := _SEQUENCE_ROW.fullmatch(line):
            row = SequenceRow(match[1], match[3], int(match[2]), int(match[5]))
            if row.start + count_residues(row.text) - 1 != int(match[4]):
                raise _Fault(f"the residues of {row.name} do not reach from {match[2]} to {match[4]}", number)
            self.sequences[line[0]].append(row)
        elif match := _STRUCTURE_ROW.fullmatch(line):
            self.structure[line[0]].append(StructureRow(match[1], match[2]))
        elif line.startswith("Confidence"):
            self.confidence = line[ROW_INDENT:]
        elif line.startswith(" " * ROW_INDENT):
            self.quality = line[ROW_INDENT:]
        else:
            raise _Fault(f"expected a row of an alignment, but found {line.strip()[:40]!r}. {CUT_SHORT}", number)

    def fitted(self, marks: str | None) -> str:
        """Pads or cuts a line of marks to the block's width, since editors strip the blanks that end a line."""
        width = len(self.rows[0].text)
        return (marks or "").ljust(width)[:width]


def _parse_hit(lines: list[_Line], expected_number: int) -> HitAlignment:
    first, heading = lines[0]
    if int(heading.split()[1]) != expected_number:
        raise _Fault(f"expected the alignment of hit {expected_number}, but found {heading.strip()!r}", first)
    if len(lines) < 3 or not lines[1][1].startswith(">"):
        raise _Fault(f"hit {expected_number} lacks its title or its figures. {CUT_SHORT}", lines[-1][0])
    blocks = _parse_blocks(lines[3:])
    figures = dict(word.partition("=")[::2] for word in lines[2][1].split())
    realigned = any(block.confidence is not None for block in blocks)
    try:
        hit = HitAlignment(
            title=lines[1][1][1:],
            probability_percent=float(figures["Probab"]),
            evalue=float(figures["E-value"]),
            score_bits=float(figures["Score"]),
            aligned_columns=int(figures.get("Aligned_cols") or figures["Aligned_columns"]),
            identity_percent=int(figures["Identities"].removesuffix("%")),
            similarity=_optional(figures.get("Similarity")),
            sum_of_posteriors=_optional(figures.get("Sum_probs")),
            template_neff=_optional(figures.get("Template_Neff")),
            query=_join_side(blocks, "Q"),
            template=_join_side(blocks, "T"),
            quality="".join(block.fitted(block.quality) for block in blocks),
            confidence="".join(block.fitted(block.confidence) for block in blocks) if realigned else None,
        )
    except (KeyError, ValueError):
        raise _Fault(f"the figures of hit {expected_number} are damaged", lines[2][0]) from None
    # Each pair has a mark of quality. A hit whose realignment came out empty is said to have one, and shows none.
    if (pairs := len(hit.quality.replace(" ", ""))) < hit.aligned_columns and hit.aligned_columns > 1:
        cause = f"hit {expected_number} shows {pairs} of its {hit.aligned_columns} aligned columns"
        raise _Fault(f"{cause}. {CUT_SHORT}", lines[-1][0])
    return hit


def _optional(figure: str | None) -> float | None:
    return None if figure is None else float(figure)


def _parse_blocks(lines: list[_Line]) -> list[_Block]:
    blocks: list[_Block] = []
    for of_query, run in groupby(lines, lambda line: line[1].startswith("Q ")):
        for index, (number, line) in enumerate(run):
            if (of_query and index == 0) or not blocks:
                blocks.append(_Block(number))
            blocks[-1].add(number, line)
    names = [row.name for block in blocks[:1] for row in block.rows]
    for block in blocks:
        if not all(block.sequences.values()) or [row.name for row in block.rows] != names:
            raise _Fault(f"this block of the alignment lacks rows. {CUT_SHORT}", block.line)
        if len({len(row.text) for row in block.rows}) > 1:
            raise _Fault("the rows of this block of the alignment differ in length", block.line)
    return blocks


def _join_side(blocks: list[_Block], side: str) -> Side:
    if not blocks:
        return Side([])
    sequences = []
    for pieces in zip(*(block.sequences[side] for block in blocks), strict=False):
        position = pieces[0].start
        for block, piece in zip(blocks, pieces, strict=True):
            if piece.start != position:
                raise _Fault(f"{piece.name} should go on at residue {position}, not {piece.start}", block.line)
            position += count_residues(piece.text)
        sequences.append(pieces[0]._replace(text="".join(piece.text for piece in pieces)))
    structure = [
        StructureRow(pieces[0].name, "".join(piece.text for piece in pieces))
        for pieces in zip(*(block.structure[side] for block in blocks), strict=False)
    ]
    innermost = -1 if side == "Q" else 0
    consensus = sequences.pop(innermost) if sequences[innermost].name.startswith(CONSERVATION_NAMES) else None
    return Side(sequences, consensus, structure)
