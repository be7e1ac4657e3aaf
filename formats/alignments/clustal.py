"""Clustal, and the look-alikes of MUSCLE, Kalign, ProbCons, PROMALS3D and others."""

import re
from functools import partial

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat
from hmmer_mpi.formats.alignments.text import (
    CUT_SHORT,
    LINE_COLUMNS,
    Fault,
    Piece,
    format_blocks,
    join_blocks,
    mend_blocks,
    paragraphs,
    piece_label,
    quote,
    row_text,
    split_row,
)
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.registry import Signature

_HEADER = re.compile(rb"(?i)\s*CLUSTAL|.*alignment")
_PROMALS_ANNOTATION = (b"Conservation:", b"Consensus_aa:", b"Consensus_ss:")
_UPPER_CASE = np.frombuffer(bytes(range(256)).upper(), np.uint8)


def parse_clustal(text: bytes, alphabet: Alphabet | None) -> Alignment:
    lines = text[:-1].split(b"\n")
    if not _HEADER.match(lines[0]):
        raise Fault(f"expected a first line like `CLUSTAL W`, but found {quote(lines[0])}", 0)
    # A line of conservation marks ends a block as a blank one does.
    rows = (
        (number, line if line.strip(b" \t.:*") else b"")
        for number, line in enumerate(lines[1:], 1)
        if not line.startswith(_PROMALS_ANNOTATION)
    )
    blocks = mend_blocks(([_split(*line) for line in run] for run in paragraphs(rows)), piece_label)
    matrix = join_blocks(blocks, alphabet)
    # Later blocks are checked against the first. Only its closing line shows that the first is whole.
    if lines[0].startswith(b"CLUSTAL") and blocks[0][-1][0] == len(lines) - 1:
        raise Fault(f"the block lacks its closing line, of conservation marks or blank. {CUT_SHORT}", len(lines) - 1)
    return Alignment([name.decode() for _, name, _ in blocks[0]], matrix)


def _split(number: int, line: bytes) -> Piece:
    _, name, rest = split_row(number, line)
    residues, *count = rest.split(None, 1)
    if count and not count[0].isdigit():
        raise Fault(f"expected a name, residues and perhaps their count, but found {quote(line)}", number)
    return number, name, residues


def format_clustal(alignment: Alignment, program: str, conservation: str | None = None) -> str:
    lines = [*map(row_text, alignment.rows), conservation or _conservation(alignment)]
    blocks = format_blocks([*alignment.names, ""], lines, LINE_COLUMNS)
    return f"{program} multiple sequence alignment\n\n{blocks}"


def _conservation(alignment: Alignment) -> str:
    rows = _UPPER_CASE[alignment.rows]
    conserved = (rows == rows[:1]).all(axis=0) & ((rows[:1] >= ord("A")) & (rows[:1] <= ord("Z"))).any(axis=0)
    return row_text(np.where(conserved, ord("*"), ord(" ")).astype(np.uint8))


FORMATS = [
    AlignmentFormat(
        name="clustal",
        title="Clustal",
        parse=parse_clustal,
        write=partial(format_clustal, program="CLUSTAL 2.1"),
        signatures=[
            # The first line may be any free text, so this is tried last, after MSF's.
            Signature(
                rb"CLUSTAL|[^#].*(multiple sequence alignment|alignment in Clustal)", "a Clustal alignment", rank=2
            )
        ],
    ),
    AlignmentFormat(
        name="clustallike",
        title="Clustal",
        parse=parse_clustal,
        write=partial(format_clustal, program="EASEL (0.49)"),
        looks_like=["clustal"],
    ),
]
