"""Aligned FASTA, and the entries that A2M and A3M share with it."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat
from hmmer_mpi.formats.alignments.text import (
    CUT_SHORT,
    Fault,
    as_matrix,
    check_characters,
    check_widths,
    legal_characters,
    quote,
    row_text,
    wrap,
)
from hmmer_mpi.formats.records.alphabet import Alphabet

_BLANKS = b" \t\n\v\f"
_ENTRY_START = re.compile(rb"\n[ \t]*>")
_POSITION_NUMBER = re.compile(rb"(?<!\S)[0-9]++(?!\S)")
_LETTER = re.compile(rb"[A-Za-z]")


class FastaEntry(NamedTuple):
    line: int
    name: bytes
    description: bytes
    row: bytes  # without blanks
    body: bytes  # the lines after the name, without position numbers


def parse_afa(text: bytes, alphabet: Alphabet | None) -> Alignment:
    return align_as_written(split_entries(text)[1], alphabet)


def split_entries(text: bytes) -> tuple[list[str], list[FastaEntry]]:
    """The lines that start with `#` before the first entry, without that mark, and the entries."""
    head, *parts = _ENTRY_START.split(b"\n" + text)
    lines = [line.strip() for line in head.split(b"\n")[1:]]
    for number, line in enumerate(lines):
        if line and not line.startswith(b"#"):
            raise Fault(f"expected `>` and a name, but found {quote(line)}", number)
    if not parts:
        raise Fault("there are no rows", 0)
    entries, number = [], len(lines)
    for part in parts:
        header, _, body = part.partition(b"\n")
        if not (words := header.split(None, 1)):
            raise Fault("there is no name after `>`", number)
        if (b" " in body or b"\t" in body) and _LETTER.search(body):  # HH-suite's ss_conf is all digits
            body = _POSITION_NUMBER.sub(b"", body)
        entries.append(FastaEntry(number, words[0], b"".join(words[1:]), body.translate(None, _BLANKS), body))
        number += part.count(b"\n") + 1
    return [line[1:].decode() for line in lines if line], entries


def align_as_written(entries: Sequence[FastaEntry], alphabet: Alphabet | None) -> Alignment:
    check_entries(entries, alphabet)
    try:
        check_widths([(entry.line, entry.name, len(entry.row)) for entry in entries])
    except Fault as fault:
        cause = fault.cause.removesuffix(f". {CUT_SHORT}")
        if len({len(entry.body.replace(b"\n", b"")) for entry in entries}) == 1:
            raise Fault(f"{cause}. Blanks are not gaps in aligned FASTA: write them as `-`", fault.line) from None
        if any(b"-" in entry.row or b"." in entry.row for entry in entries):
            raise
        raise Fault(f"{cause}. No row has a gap: are the sequences not aligned yet?", fault.line) from None
    return named_alignment(entries, as_matrix([entry.row for entry in entries]))


def check_entries(entries: Sequence[FastaEntry], alphabet: Alphabet | None) -> None:
    legal = legal_characters(alphabet)
    for entry in entries:
        if entry.row.translate(None, legal):
            lines = enumerate(entry.body.split(b"\n"), entry.line + 1)
            check_characters([(n, entry.name, line.translate(None, _BLANKS)) for n, line in lines], alphabet)


def named_alignment(entries: Sequence[FastaEntry], rows: np.ndarray) -> Alignment:
    if not rows.size:
        raise Fault("the rows are empty", entries[0].line)
    alignment = Alignment([entry.name.decode() for entry in entries], rows)
    if any(entry.description for entry in entries):
        alignment.row_annotation["DE"] = [entry.description.decode() for entry in entries]
    return alignment


def format_afa(alignment: Alignment) -> str:
    return format_entries(alignment, (wrap(row_text(row)) for row in alignment.rows))


def format_entries(alignment: Alignment, bodies: Iterable[str]) -> str:
    fields = [alignment.row_annotation[tag] for tag in ("AC", "DE") if tag in alignment.row_annotation]
    headers = (" ".join(filter(None, words)).replace("\n", " ") for words in zip(alignment.names, *fields, strict=True))
    return "".join([f">{header}\n{body}" for header, body in zip(headers, bodies, strict=True)])


FORMATS = [
    AlignmentFormat(
        name="afa",
        title="aligned FASTA",
        parse=parse_afa,
        write=format_afa,
        looks_like=["fasta", "a3m"],
        suffixes=["afa", "afasta"],
    ),
]
