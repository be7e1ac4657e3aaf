"""SELEX: blocks of named rows, in which a character's place on the line is its column, and a blank is a gap.

Any lines of a name and residues pass for SELEX, unless there is only one short line. So blanks count as gaps only if
the file has `#=RF` or other annotation, ends in `.slx` or `.selex`, or was named as SELEX.
"""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat
from hmmer_mpi.formats.alignments.text import (
    CUT_SHORT,
    LINE_COLUMNS,
    MARKUP,
    Fault,
    Piece,
    check_size,
    format_blocks,
    join_blocks,
    mend_blocks,
    paragraphs,
    quote,
    row_text,
    split_row,
    title,
)
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.records.alphabet import Alphabet

_COLUMN_TAGS = {"#=CS": "SS_cons", "#=RF": "RF", "#=MM": "MM"}
_RESIDUE_TAGS = {"#=SS": "SS", "#=SA": "SA"}
_ANNOTATION = re.compile(rb"(?m)^#=(RF|CS|SS|SA|MM)\s")
_ROW = re.compile(rb"\s*\S+\s+[A-Za-z.*_~-]+\s*")
_ROW_WITH_BLANKS = re.compile(rb"\s*\S+ +[A-Za-z.*_~ -]+")
_BLANKS_ADVICE = "If blanks stand for gaps, give --informat selex (in a search, --qformat or --tformat), or write `-`"
_LEAST_LONE_ROW_BYTES = 30  # `Not Found`, from a failed download, is a name and residues too


def _confirm(file: InputFile) -> bool:
    """Tells whether a file without a signature is SELEX. Blanks for gaps are refused, since they might be a mistake."""
    if looks_like_selex(file.peek_text()):
        return True
    if fault := find_blank_gaps(file.peek_text()):
        first_line = next(number for number, line in file.lines() if line.strip())
        raise InputError(file.name, fault.cause, first_line + fault.line)
    return False


def looks_like_selex(head: bytes) -> bool:
    """The format has no header: it must have its annotation, or start with lines of a name and residues."""
    rows = [line for line in head.split(b"\n") if line.strip() and not line.startswith(b"#")]
    is_enough = len(rows) > 1 or MARKUP in head or len(head) >= _LEAST_LONE_ROW_BYTES
    return bool(_ANNOTATION.search(head) or (rows and is_enough and all(map(_ROW.fullmatch, rows[:2]))))


def find_blank_gaps(text: bytes) -> Fault | None:
    """The first row with blanks among its residues, if the text starts like an alignment and not like prose."""
    runs = paragraphs((n, line.rstrip()) for n, line in enumerate(text.split(b"\n")) if not line.startswith(b"#"))
    for run in runs:
        ends = [len(line) for _, line in run]
        if ends.count(max(ends)) < 2 or not all(_ROW_WITH_BLANKS.fullmatch(line) for _, line in run):
            break
        for number, line in run:
            name, *pieces = line.split()
            if len(pieces) > 1:
                return Fault(f"{title(name)} has blanks among its residues. {_BLANKS_ADVICE}", number)
    return None


def parse_selex(text: bytes, alphabet: Alphabet | None) -> Alignment:
    return _align([_cut_by_place(lines) for lines in _paragraphs(text)], alphabet)


def parse_presumed_selex(text: bytes, alphabet: Alphabet | None) -> Alignment:
    """Where nothing says SELEX, a short or shifted row is more likely damage than a way to write gaps."""
    runs = _paragraphs(text)
    blocks = [_cut_by_place(lines) for lines in runs]
    if not _ANNOTATION.search(text):
        written = [[split_row(*line) for line in lines] for lines in runs]
        try:
            join_blocks(written, alphabet)
        except Fault as fault:
            if fault.cause.endswith(CUT_SHORT):  # blanks at either end of a row make it short too
                fault = Fault(f"{fault.cause} {_BLANKS_ADVICE}", fault.line)
            raise find_blank_gaps(text) or fault from None
        for (number, _, as_written), (_, _, by_place) in zip(chain(*written), chain(*blocks), strict=True):
            if as_written != by_place:
                raise Fault(f"the rows do not line up. {_BLANKS_ADVICE}. If not, the format is psiblast", number)
    return _align(blocks, alphabet)


def _paragraphs(text: bytes) -> list[list[tuple[int, bytes]]]:
    lines = enumerate(text.split(b"\n"))
    runs = paragraphs((n, line) for n, line in lines if line.startswith(MARKUP) or not line.startswith(b"#"))
    return mend_blocks(runs, lambda numbered: numbered[1].split(None, 1)[0])


def _cut_by_place(lines: Sequence[tuple[int, bytes]]) -> list[Piece]:
    """Each line from the leftmost to the rightmost column that any of them fills."""
    rows = []
    for number, line in lines:
        label, *rest = line.split(None, 1)
        if label.startswith(MARKUP) and label.decode() not in _COLUMN_TAGS | _RESIDUE_TAGS:
            raise Fault(f"{quote(label)} is not SELEX annotation. Is a `# STOCKHOLM 1.0` line missing?", number)
        text = b"".join(rest)
        rows.append((number, label, len(line[: len(line) - len(text)].decode()), text.rstrip()))
    left = min((start for _, _, start, text in rows if text), default=0)
    width = max((start + len(text) - left for _, _, start, text in rows if text), default=0)
    check_size(len(rows), width, lines[0][0])
    return [
        (number, label, (b" " * (start - left) + text if text else b"").ljust(width).replace(b" ", b"."))
        for number, label, start, text in rows
    ]


def _align(blocks: list[list[Piece]], alphabet: Alphabet | None) -> Alignment:
    matrix = join_blocks(blocks, alphabet, markup=True)
    is_row = np.array([not label.startswith(MARKUP) for _, label, _ in blocks[0]])
    alignment = Alignment([], matrix[is_row])
    if not alignment.rows.size:
        raise Fault("there are no rows with residues", blocks[0][0][0])
    for (number, label, _), characters in zip(blocks[0], matrix, strict=True):
        if not label.startswith(MARKUP):
            alignment.names.append(label.decode())
        elif tag := _COLUMN_TAGS.get(label.decode()):
            if tag in alignment.column_annotation:
                raise Fault(f"{title(label)} comes twice in one block", number)
            alignment.column_annotation[tag] = row_text(characters)
        elif tag := _RESIDUE_TAGS.get(label.decode()):
            if tag not in alignment.residue_annotation:
                alignment.residue_annotation[tag] = np.zeros_like(alignment.rows)
            if not alignment.names or alignment.residue_annotation[tag][len(alignment) - 1, 0]:
                raise Fault(f"{title(label)} must follow a row, and only once", number)
            alignment.residue_annotation[tag][len(alignment) - 1] = characters
    return alignment


def format_selex(alignment: Alignment) -> str:
    columns, residues = alignment.column_annotation, alignment.residue_annotation
    lines = [(label, columns[tag]) for label, tag in _COLUMN_TAGS.items() if tag in columns]
    for row, name in enumerate(alignment.names):
        lines.append((name.ljust(len("#=RF")), row_text(alignment.rows[row])))
        for label, tag in _RESIDUE_TAGS.items():
            if tag in residues and residues[tag][row].any():
                lines.append((label, row_text(residues[tag][row])))
    return format_blocks([label for label, _ in lines], [text for _, text in lines], LINE_COLUMNS)


FORMATS = [
    AlignmentFormat(
        name="selex",
        title="SELEX",
        parse=parse_selex,
        write=format_selex,
        looks_like=["unknown"],
        suffixes=["slx", "selex"],
    ),
    AlignmentFormat(
        name="presumed-selex",
        title="SELEX",
        parse=parse_presumed_selex,
        looks_like=["unknown"],
        guessed=True,
        confirm=_confirm,
    ),
]
