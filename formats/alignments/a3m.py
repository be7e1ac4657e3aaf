"""A3M, as HH-suite and ColabFold write it: A2M without dots, where some entries are annotation.

Those are `ss_pred`, `ss_conf`, `ss_dssp`, `sa_dssp`, `aa_pred`, `aa_dssp`, and a first row named `consensus` or
`*_consensus`. O is a residue here. A file is known by the suffix `.a3m`, by ColabFold's first line, by HH-suite's rows
of structure, or by rows that differ in length only by their lower case.
"""

import re

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat
from hmmer_mpi.formats.alignments.a2m import LOWER_CASE, align_by_case, consensus_columns, dotless_rows, without_inserts
from hmmer_mpi.formats.alignments.aligned_fasta import FastaEntry, align_as_written, format_entries, split_entries
from hmmer_mpi.formats.alignments.text import Fault, check_characters, row_text, title
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.registry import Signature

STRUCTURE_TAGS = ("ss_dssp", "sa_dssp", "aa_dssp", "ss_pred", "ss_conf", "aa_pred")  # in HH-suite's order
_CONSENSUS_TAG = "seq_cons"
_CONSENSUS_NAME = re.compile(rb"(?i)(.*_)?consensus")
_COLABFOLD_LINE = re.compile(r"[\d,]+\s+[\d,]+")  # the length and the number of copies of each chain


def parse_a3m(text: bytes, alphabet: Alphabet | None) -> Alignment:
    return _align(*split_entries(text), alphabet)


def parse_afa_or_a3m(text: bytes, alphabet: Alphabet | None) -> Alignment:
    """For FASTA whose name gives no hint. It is aligned FASTA, as in Easel, unless it can only be A3M."""
    comments, entries = split_entries(text)
    marked = any(map(_COLABFOLD_LINE.fullmatch, comments)) or any(map(_is_structure, entries))
    if marked or _has_bare_inserts(entries):
        return _align(comments, entries, alphabet)
    return align_as_written(entries, alphabet)


def _has_bare_inserts(entries: list[FastaEntry]) -> bool:
    rows = [entry.row for entry in entries]
    if len(set(map(len, rows))) == 1 or any(b"." in row for row in rows):
        return False
    consensus = [row.translate(None, LOWER_CASE) for row in rows]
    # The last row may be cut short, which is better told in terms of A3M.
    return consensus[0].isupper() and consensus != rows and len(set(map(len, consensus[:-1]))) == 1


def _is_structure(entry: FastaEntry) -> bool:
    return entry.name.decode() in STRUCTURE_TAGS


def _align(comments: list[str], entries: list[FastaEntry], alphabet: Alphabet | None) -> Alignment:
    annotation = [(entry.name.decode(), entry) for entry in entries if _is_structure(entry)]
    entries = [entry for entry in entries if not _is_structure(entry)]
    if not entries:
        raise Fault("there is annotation, but there are no rows", 0)
    if len(entries) > 1 and _CONSENSUS_NAME.fullmatch(entries[0].name):
        annotation.append((_CONSENSUS_TAG, entries.pop(0)))
    alignment = align_by_case(entries, alphabet)
    alignment.comments = [comment.strip() for comment in comments]
    for tag, entry in annotation:
        alignment.column_annotation[tag] = _spread_annotation(entry, consensus_columns(alignment))
    return alignment


def _spread_annotation(entry: FastaEntry, is_consensus: np.ndarray) -> str:
    check_characters([(entry.line, entry.name, entry.row)], None)
    count = np.count_nonzero(is_consensus)
    # Lower case in a consensus of the right length tells of weak conservation, not of inserts.
    marks = entry.row if len(entry.row) == count else without_inserts(entry.row)
    if len(marks) != count:
        raise Fault(f"{title(entry.name)} has {len(marks)} consensus columns, the others have {count}", entry.line)
    line = np.full(len(is_consensus), ord("."), np.uint8)
    line[is_consensus] = np.frombuffer(marks, np.uint8)
    return row_text(line)


def format_a3m(alignment: Alignment) -> str:
    """Each row on one line, after HH-suite's lines of secondary structure."""
    is_consensus = consensus_columns(alignment)
    structure = [
        f">{tag}\n{row_text(np.frombuffer(marks.encode(), np.uint8)[is_consensus]).replace('.', '-')}\n"
        for tag, marks in alignment.column_annotation.items()
        if tag in STRUCTURE_TAGS
    ]
    return "".join(structure) + format_entries(alignment, (f"{row}\n" for row in dotless_rows(alignment)))


FORMATS = [
    AlignmentFormat(
        name="a3m",
        title="A3M",
        parse=parse_a3m,
        write=format_a3m,
        signatures=[Signature(rb"#[\d,]+\s+[\d,]+\s*>", "an A3M alignment")],
        looks_like=["fasta"],
        suffixes=["a3m"],
    ),
    AlignmentFormat(
        name="afa-or-a3m", title="aligned FASTA", parse=parse_afa_or_a3m, looks_like=["fasta", "a3m"], guessed=True
    ),
]
