"""PSI-BLAST's alignments: blocks of named rows, with the consensus columns in capitals.

Those columns give the RF line. The suffix `.pb` tells such a file from SELEX.
"""

from string import ascii_letters

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat
from hmmer_mpi.formats.alignments.a2m import rows_by_case
from hmmer_mpi.formats.alignments.text import (
    LINE_COLUMNS,
    Fault,
    Piece,
    as_matrix,
    format_blocks,
    join_blocks,
    mend_blocks,
    paragraphs,
    piece_label,
    row_text,
    split_row,
    title,
)
from hmmer_mpi.formats.records.alphabet import Alphabet

_LEGAL = ascii_letters.encode() + b"-"


def parse_psiblast(text: bytes, alphabet: Alphabet | None) -> Alignment:
    runs = paragraphs(enumerate(text.split(b"\n")))
    blocks = mend_blocks(([split_row(*line) for line in run] for run in runs), piece_label)
    matrix = join_blocks(blocks, alphabet)
    reference = "".join(map(_reference, blocks))
    return Alignment([name.decode() for _, name, _ in blocks[0]], matrix, column_annotation={"RF": reference})


def _reference(block: list[Piece]) -> str:
    """`x` for a column of capitals, `.` for one of lower case, and `-` for one of gaps."""
    for number, name, text in block:
        if illegal := text.translate(None, _LEGAL):
            raise Fault(f"{title(name)} has {chr(illegal[0])!r}, but PSI-BLAST allows only letters and `-`", number)
    rows = as_matrix([text for _, _, text in block])
    lower = rows >= ord("a")
    upper = (rows != ord("-")) & ~lower
    is_insert, is_consensus = lower.any(axis=0), upper.any(axis=0)
    if (mixed := np.flatnonzero(is_insert & is_consensus)).size:
        number, name, _ = block[max(lower[:, mixed[0]].argmax(), upper[:, mixed[0]].argmax())]
        raise Fault(f"{title(name)} mixes capitals and lower case in column {mixed[0] + 1} of its block", number)
    return row_text(np.frombuffer(b"-.x", np.uint8)[is_insert + 2 * is_consensus])


def format_psiblast(alignment: Alignment) -> str:
    return format_blocks(alignment.names, list(rows_by_case(alignment, "-")), LINE_COLUMNS, gap=2)


FORMATS = [
    AlignmentFormat(
        name="psiblast",
        title="PSI-BLAST",
        parse=parse_psiblast,
        write=format_psiblast,
        looks_like=["unknown"],
        suffixes=["pb"],
    ),
]
