"""A2M: FASTA in which capitals and `-` are consensus columns, and lower case is inserted between them.

The consensus columns give the RF line. Dots are optional, and the letter O is dropped. Only the suffix `.a2m` or the
format's name tells such a file from aligned FASTA.
"""

from collections.abc import Iterator, Sequence
from string import ascii_letters, ascii_lowercase

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat
from hmmer_mpi.formats.alignments.aligned_fasta import (
    FastaEntry,
    check_entries,
    format_entries,
    named_alignment,
    split_entries,
)
from hmmer_mpi.formats.alignments.text import Fault, as_matrix, check_size, check_widths, row_text, title, wrap
from hmmer_mpi.formats.records.alphabet import Alphabet

LOWER_CASE = ascii_lowercase.encode()
_LEGAL = ascii_letters.encode() + b"-."
_GAPS_AS_DASHES = bytes(byte if bytes([byte]).isalpha() else ord("-") for byte in range(256))


def parse_a2m(text: bytes, alphabet: Alphabet | None) -> Alignment:
    """In A2M, the letter O marks a place where anything may be inserted, and is no residue."""
    entries = [entry._replace(row=entry.row.translate(None, b"Oo")) for entry in split_entries(text)[1]]
    return align_by_case(entries, alphabet)


def align_by_case(entries: Sequence[FastaEntry], alphabet: Alphabet | None) -> Alignment:
    """Inserts go to the left of their columns. The dots that a file has are ignored, and RF marks the consensus."""
    check_entries(entries, alphabet)
    for entry in entries:
        if illegal := entry.row.translate(None, _LEGAL):
            cause = f"{title(entry.name)} has {chr(illegal[0])!r}, but A2M and A3M allow only letters, `-` and `.`"
            raise Fault(cause, entry.line)
    rows = [entry.row.replace(b".", b"") for entry in entries]
    consensus = [row.translate(None, LOWER_CASE) for row in rows]
    widths = [(entry.line, entry.name, len(row)) for entry, row in zip(entries, consensus, strict=True)]
    check_widths(widths, "consensus columns")
    matrix, reference = _spread(rows, as_matrix(consensus))
    alignment = named_alignment(entries, matrix)
    alignment.column_annotation["RF"] = row_text(reference)
    return alignment


def without_inserts(row: bytes) -> bytes:
    """What a row of A2M or A3M has in the consensus columns."""
    return row.translate(None, LOWER_CASE + b".")


def _spread(rows: list[bytes], consensus: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The alignment and its RF line. Slot k is the place for inserts before consensus column k."""
    N, M = consensus.shape
    text = np.frombuffer(b"".join(rows), np.uint8)
    places = np.flatnonzero(text >= ord("a"))
    earlier_inserts = np.arange(len(places))
    row = np.searchsorted(np.cumsum([len(row) for row in rows]), places, side="right")
    slot = places - earlier_inserts - row * M
    run = row * (M + 1) + slot
    offset = earlier_inserts - np.searchsorted(run, run)
    widths = np.zeros(M + 1, np.int64)
    np.maximum.at(widths, slot, offset + 1)
    slot_ends = np.cumsum(widths) + np.arange(M + 1)
    check_size(N, int(slot_ends[-1]), 0)
    matrix = np.full((N, slot_ends[-1]), ord("."), np.uint8)
    matrix[:, slot_ends[:-1]] = consensus
    matrix[row, (slot_ends - widths)[slot] + offset] = text[places]
    reference = np.full(slot_ends[-1], ord("."), np.uint8)
    reference[slot_ends[:-1]] = ord("x")
    return matrix, reference


def format_a2m(alignment: Alignment) -> str:
    """Without dots, and with X for pyrrolysine, whose letter A2M has taken."""
    rows = dotless_rows(alignment)
    return format_entries(alignment, (wrap(row.replace("O", "X").replace("o", "x")) for row in rows))


def dotless_rows(alignment: Alignment) -> Iterator[str]:
    return (row.replace(".", "") for row in rows_by_case(alignment, "."))


def rows_by_case(alignment: Alignment, insert_gap: str) -> Iterator[str]:
    """Capitals and `-` in the consensus columns, lower case and `insert_gap` in the others."""
    tables = _GAPS_AS_DASHES.lower().replace(b"-", insert_gap.encode()) + _GAPS_AS_DASHES.upper()
    table_of_column = consensus_columns(alignment) * 256
    return (row_text(np.frombuffer(tables, np.uint8)[table_of_column + row]) for row in alignment.rows)


def consensus_columns(alignment: Alignment) -> np.ndarray:
    """Those that RF marks or, without RF, where the first row has a residue: bool (columns,)."""
    marks = alignment.column_annotation.get("RF", "").encode() or alignment.rows[:1].tobytes()
    return np.char.isalnum(np.frombuffer(marks, "S1"))


FORMATS = [
    AlignmentFormat(
        name="a2m", title="A2M", parse=parse_a2m, write=format_a2m, looks_like=["fasta", "a3m"], suffixes=["a2m"]
    ),
]
