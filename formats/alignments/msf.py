"""GCG's MSF: a list of names and lengths, `//`, and blocks of named rows.

`~` is a gap, and rows that are listed as shorter are padded. Weights and checksums are ignored. It is never written.
"""

import re

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat
from hmmer_mpi.formats.alignments.text import CUT_SHORT, Fault, as_matrix, check_characters, check_size, quote, title
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.registry import Signature

_COLUMNS = re.compile(rb"MSF: *(\d{1,18})")
_NAME_LINE = re.compile(rb"\s*Name:\s*(\S+)\s.*?Len:\s*(\d{1,18})")


def parse_msf(text: bytes, alphabet: Alphabet | None) -> Alignment:
    """Weights and checksums are ignored: many programs write placeholders there."""
    lines = text[:-1].split(b"\n")
    end = next((number for number, line in enumerate(lines) if line.strip() == b"//"), None)
    if end is None:
        raise Fault(f"the `//` after the list of names is missing. {CUT_SHORT}", len(lines) - 1)
    lengths = _read_names(lines[:end])
    rows = _read_rows(lines, end + 1, list(lengths), alphabet)
    # Some programs state each row's own length, and others only get the whole alignment's right.
    stated = _COLUMNS.search(b"\n".join(lines[:end]))
    if not (stated and all(len(row) == int(stated[1]) >= lengths[name] for name, (_, row) in rows.items())):
        for name, (number, row) in rows.items():
            if len(row) != lengths[name]:
                cause = f"{title(name)} has {len(row)} columns, the header says {lengths[name]}"
                raise Fault(f"{cause}. {CUT_SHORT}" if len(row) < lengths[name] else cause, number)
    if not (columns := max(len(row) for _, row in rows.values())):
        raise Fault("the rows are empty", end)
    check_size(len(rows), columns, end)
    matrix = as_matrix([row.ljust(columns, b".") for _, row in rows.values()])
    return Alignment([name.decode() for name in rows], matrix)


def _read_names(lines: list[bytes]) -> dict[bytes, int]:
    lengths = {}
    for number, line in enumerate(lines):
        if match := _NAME_LINE.match(line):
            if match[1] in lengths:
                raise Fault(f"{title(match[1])} is listed twice", number)
            lengths[match[1]] = int(match[2])
    if not lengths:
        raise Fault("there are no `Name:` lines before the `//`", len(lines))
    return lengths


def _read_rows(
    lines: list[bytes], start: int, names: list[bytes], alphabet: Alphabet | None
) -> dict[bytes, tuple[int, bytes]]:
    """Each row's last line and its text. GCG's `~` pads the ends of a row: it is a gap, not missing data."""
    pieces: dict[bytes, list[bytes]] = {name: [] for name in names}
    last_line = dict.fromkeys(names, len(lines) - 1)
    for number, line in enumerate(lines[start:], start):
        if not line.strip(b" \t\v\f0123456789"):  # blank, or a ruler
            continue
        name, *words = line.split()
        if name not in pieces:
            raise Fault(f"expected one of the listed rows, but found {quote(line)}", number)
        pieces[name].append(b"".join(word for word in words if not word.isdigit()).replace(b"~", b"."))
        check_characters([(number, name, pieces[name][-1])], alphabet)
        last_line[name] = number
    return {name: (last_line[name], b"".join(pieces[name])) for name in names}


FORMATS = [
    AlignmentFormat(
        name="msf",
        title="MSF",
        parse=parse_msf,
        signatures=[
            # Any free text may stand before the mark, so this is tried late.
            Signature(rb"!![AN]A_MULTIPLE_ALIGNMENT|PileUp|(.*\n)*?.*MSF: *\d+ +Type:", "an MSF alignment", rank=1)
        ],
    ),
]
