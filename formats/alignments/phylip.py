"""PHYLIP, interleaved and sequential. Names are ten characters wide or, in the relaxed form, one word.

A file may hold many alignments. If both layouts fit, the suffix `.phy` or `.phys` or the format's name must choose.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat
from hmmer_mpi.formats.alignments.text import (
    CUT_SHORT,
    LINE_COLUMNS,
    Fault,
    Piece,
    as_matrix,
    check_characters,
    check_widths,
    quote,
    row_text,
    title,
    wrap,
)
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.formats.registry import Signature

BOUNDARY = re.compile(rb"\n[ \t]*\d+[ \t]+\d+[ \t]*(?=\n)")  # a file may hold many, as from a bootstrap

_HEADER = re.compile(rb"\s*(\d{1,18})\s+(\d{1,18})(\s|$)")
_NAME_WIDTH = 10
_IGNORED = b" \t\v\f0123456789"
_WRITTEN = str.maketrans("._ ~", "---?")

_Line = tuple[int, bytes]
_Rows = list[list[Piece]]  # the lines of each row
_NameRule = Callable[[int, bytes], Piece]
_Layout = Callable[[list[_Line], int, int, _NameRule], _Rows]


def parse_interleaved(text: bytes, alphabet: Alphabet | None) -> Alignment:
    return _align(_read(text, [_interleaved]), alphabet)


def parse_sequential(text: bytes, alphabet: Alphabet | None) -> Alignment:
    return _align(_read(text, [_sequential]), alphabet)


def parse_presumed_interleaved(text: bytes, alphabet: Alphabet | None) -> Alignment:
    """For a suffix that Easel takes for interleaved, though people give it to both layouts."""
    return _align(_read(text, [_interleaved, _sequential]), alphabet)


def parse_either(text: bytes, alphabet: Alphabet | None) -> Alignment:
    rows = other = _read(text, [_interleaved, _sequential])
    with suppress(Fault):
        other = _read(text, [_sequential])
    if other != rows:
        raise Fault("this fits both of PHYLIP's layouts. Name the format: phylip (interleaved) or phylips", 0)
    return _align(rows, alphabet)


def _read(text: bytes, layouts: Sequence[_Layout]) -> _Rows:
    """The first reading that fits the header. If none does, the fault of the one that got furthest."""
    first, *others = text.split(b"\n")
    if not (header := _HEADER.match(first)) or not int(header[1]) or not int(header[2]):
        raise Fault(f"expected the numbers of rows and columns, but found {quote(first)}", 0)
    lines = [(number, line) for number, line in enumerate(others, 1) if line.strip()]
    if len(lines) < int(header[1]):
        cause = f"the header says {int(header[1])} rows, but {len(lines)} lines follow. {CUT_SHORT}"
        raise Fault(cause, lines[-1][0] if lines else 0)
    faults = []
    for layout in layouts:
        for name_rule in (_word_name, _fixed_name):
            try:
                return layout(lines, int(header[1]), int(header[2]), name_rule)
            except Fault as fault:
                faults.append(fault)
    raise max(faults, key=lambda fault: fault.line)


def _word_name(number: int, line: bytes) -> Piece:
    name, *words = line.split()
    if len(words) > 1 and words[-1].isdigit():  # a count of the residues so far
        words.pop()
    residues = b"".join(words)
    if residues.translate(None, _IGNORED) != residues:  # as in the fixed-width name `clone 12`
        raise Fault(f"{title(name)} has digits among its residues", number)
    return number, name, residues


def _fixed_name(number: int, line: bytes) -> Piece:
    text = line.decode()
    if not (name := text[:_NAME_WIDTH].encode().strip()):
        raise Fault("the row has no name", number)
    return number, re.sub(rb"\s", b"_", name), text[_NAME_WIDTH:].encode().translate(None, _IGNORED)


def _interleaved(lines: list[_Line], row_count: int, columns: int, name_rule: _NameRule) -> _Rows:
    rows = [[name_rule(*line)] for line in lines[:row_count]]
    for index, (number, line) in enumerate(lines[row_count:]):
        row = rows[index % row_count]
        row.append((number, row[0][1], line.translate(None, _IGNORED)))
    for block in zip(*rows, strict=False):
        check_widths([(number, name, len(text)) for number, name, text in block])
    for row in rows:
        _check_length(row, columns)
    return rows


def _sequential(lines: list[_Line], row_count: int, columns: int, name_rule: _NameRule) -> _Rows:
    rows: _Rows = []
    remaining = iter(lines)
    for first in remaining:
        if len(rows) == row_count:
            raise Fault(f"the header says {row_count} rows, but there are more", first[0])
        row = [name_rule(*first)]
        length = len(row[0][2])
        while length < columns and (line := next(remaining, None)):
            row.append((line[0], row[0][1], line[1].translate(None, _IGNORED)))
            length += len(row[-1][2])
        _check_length(row, columns)
        rows.append(row)
    if len(rows) < row_count:
        raise Fault(f"the header says {row_count} rows, but there are {len(rows)}. {CUT_SHORT}", lines[-1][0])
    return rows


def _check_length(row: list[Piece], columns: int) -> None:
    if (length := sum(len(text) for _, _, text in row)) != columns:
        cause = f"{title(row[0][1])} has {length} columns, the header says {columns}"
        raise Fault(f"{cause}. {CUT_SHORT}" if length < columns else cause, row[-1][0])


def _align(rows: _Rows, alphabet: Alphabet | None) -> Alignment:
    """PHYLIP writes `?` for missing data and, among nucleotides, O for a gap."""
    spelling = bytes.maketrans(b"?", b"~") if alphabet in (None, AMINO) else bytes.maketrans(b"?O", b"~-")
    rows = [[(number, name, text.translate(spelling)) for number, name, text in row] for row in rows]
    check_characters([piece for row in rows for piece in row], alphabet)
    matrix = as_matrix([b"".join([text for _, _, text in row]) for row in rows])
    return Alignment([row[0][1].decode() for row in rows], matrix)


def format_phylip(alignment: Alignment, interleaved: bool) -> str:
    labels = [f"{name[:_NAME_WIDTH]:{_NAME_WIDTH}} " for name in alignment.names]
    rows = [_written(row) for row in alignment.rows]
    header = f" {len(alignment)} {alignment.column_count}\n"
    if not interleaved:
        return header + "".join([label + wrap(row) for label, row in zip(labels, rows, strict=True)])
    blocks = []
    for start in range(0, alignment.column_count, LINE_COLUMNS):
        lines = zip(labels, rows, strict=True)
        blocks.append("".join([f"{label}{row[start : start + LINE_COLUMNS]}\n" for label, row in lines]))
        labels = [""] * len(rows)
    return header + "\n".join(blocks)


def _written(row: np.ndarray) -> str:
    return row_text(row).upper().translate(_WRITTEN)


FORMATS = [
    AlignmentFormat(
        name="phylip",
        title="interleaved PHYLIP",
        parse=parse_interleaved,
        write=partial(format_phylip, interleaved=True),
        signatures=[Signature(rb"\d+[ \t]+\d+\s", "a PHYLIP alignment")],
        boundary=BOUNDARY,
    ),
    AlignmentFormat(
        name="phylips",
        title="sequential PHYLIP",
        parse=parse_sequential,
        write=partial(format_phylip, interleaved=False),
        looks_like=["phylip"],
        suffixes=["phys"],
        boundary=BOUNDARY,
    ),
    AlignmentFormat(
        name="presumed-phylip",
        title="interleaved PHYLIP",
        parse=parse_presumed_interleaved,
        looks_like=["phylip"],
        suffixes=["ph", "phy", "phyi"],
        boundary=BOUNDARY,
        guessed=True,
    ),
    AlignmentFormat(
        name="either-phylip", title="PHYLIP", parse=parse_either, looks_like=["phylip"], boundary=BOUNDARY, guessed=True
    ),
]
