"""Streams Stockholm files that have one block for each alignment, which is Pfam's layout, for the option --small."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from hmmer_mpi.errors import InputError, UsageError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.stockholm_reader import parse_stockholm
from hmmer_mpi.formats.alignments.text import CUT_SHORT, Fault, check_characters, quote
from hmmer_mpi.formats.io.file_names import STANDARD_INPUT
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.records.alphabet import Alphabet

ROW, ROW_NOTE, RESIDUE_LINE, COLUMN_LINE, OTHER = "row", "#=GS", "#=GR", "#=GC", "other"

# Each pattern takes a line up to its text. Its groups are the name of the row and the tag.
_LABELS = {
    ROW: re.compile(r"\s*(\S+)()\s+(?=\S)"),
    ROW_NOTE: re.compile(r"\s*#=GS\s+(\S+)\s+(\S+)\s?"),
    RESIDUE_LINE: re.compile(r"\s*#=GR\s+(\S+)\s+(\S+)\s+(?=\S)"),
    COLUMN_LINE: re.compile(r"\s*#=GC\s+()(\S+)\s+(?=\S)"),
}


class Line(NamedTuple):
    number: int
    kind: str
    label: str  # all that comes before the text, with its blanks; for the kind OTHER, the whole line
    name: str = ""
    tag: str = ""
    text: str = ""

    @property
    def is_aligned(self) -> bool:
        return self.kind in (ROW, RESIDUE_LINE, COLUMN_LINE)

    def __str__(self) -> str:
        return f"{self.label}{self.text}\n"


@dataclass
class AlignmentLines:
    """Yields the lines of one alignment, from its header to its `//`. They can be gone through once."""

    source: str
    first_line: int
    preamble: str  # the comments and blank lines before the header
    _lines: Iterator[Line]

    def __iter__(self) -> Iterator[Line]:
        return self._lines

    def outline(self, visit: Callable[[Line], object]) -> tuple[Alignment, int]:
        """Show each line to `visit`, and return the number of rows after an alignment that has only the first.

        That alignment has the annotation of the whole and of the columns, which does not grow with the rows.
        """
        kept, row_count = [], 0
        for line in self:
            visit(line)
            row_count += line.kind == ROW
            if row_count == 1 if line.kind == ROW else not line.name and line.label.strip():
                kept.append(line)
        try:
            frame = parse_stockholm("".join(map(str, kept)).encode(), None)
        except Fault as fault:
            raise InputError(self.source, fault.cause, kept[fault.line].number) from None
        # Here Easel keeps the blanks that follow a comment's `#`.
        others = (line.label.lstrip() for line in kept[1:-1] if line.kind == OTHER)
        return replace(frame, comments=[text[1:] for text in others if not text.startswith("#=GF")]), row_count


def check_rereadable(path: str) -> None:
    if path in STANDARD_INPUT or (Path(path).exists() and not Path(path).is_file()):
        raise UsageError(f"--small reads its input more than once, so {path} must be a regular file.")


def read_pfam(path: str, alphabet: Alphabet | None = None) -> Iterator[AlignmentLines]:
    """Yield the lines of each alignment. If there is an alphabet, the rows must be in it."""
    with InputFile(path) as file:
        lines, found, preamble = file.lines(), False, ""
        for number, line in lines:
            if line.startswith("# STOCKHOLM 1."):
                found, body = True, _checked_lines(file.name, number, lines, alphabet)
                yield AlignmentLines(file.name, number, preamble, chain([Line(number, OTHER, line)], body))
                deque(body, maxlen=0)  # what the caller has left unread
                preamble = ""
            elif line.lstrip()[:1] in ("", "#"):
                preamble += f"{line}\n"
            else:
                raise InputError(file.name, f"expected `# STOCKHOLM 1.0`, but found {quote(line.encode())}", number)
        if not found:
            raise InputError(file.name, "expected alignments, but found none")


def _checked_lines(
    source: str, number: int, lines: Iterator[tuple[int, str]], alphabet: Alphabet | None
) -> Iterator[Line]:
    first_name, width = "", 0
    try:
        for number, text in lines:
            line = _split(number, text)
            if line.kind == ROW and line.name == first_name:
                raise Fault("--small needs all of a row on one line. `esl-reformat pfam` writes that", number)
            if line.is_aligned:
                check_characters([(number, line.label.strip().encode(), line.text.encode())], alphabet, markup=True)
                if len(line.text) != (width := width or len(line.text)):
                    raise Fault(f"the line has {len(line.text)} columns, but those before it have {width}", number)
            first_name = first_name or (line.name if line.kind == ROW else "")
            is_last = line.kind == OTHER and text.lstrip().startswith("//")
            if is_last and not first_name:
                raise Fault("there are no rows", number)
            yield line
            if is_last:
                return
        raise Fault(f"the closing `//` is missing. {CUT_SHORT}", number)
    except Fault as fault:
        raise InputError(source, fault.cause, fault.line) from None


def _split(number: int, text: str) -> Line:
    start = text.lstrip()[:4]
    kind = start if start in _LABELS and start != ROW else OTHER if start.startswith(("#", "//")) or not start else ROW
    if kind == OTHER:
        return Line(number, kind, text)
    if not (label := _LABELS[kind].match(text)):
        raise Fault(f"the line {quote(text.encode())} is not whole. {CUT_SHORT}", number)
    rest = text[label.end() :]
    return Line(number, kind, label[0], label[1], label[2], rest if kind == ROW_NOTE else rest.rstrip())
