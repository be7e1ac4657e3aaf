"""Tells what a file is from its start, so that a reader can say what it was given instead."""

import re
from typing import Literal, NamedTuple

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import InputFile

Content = Literal["sequences", "alignments", "profiles"]


class Kind(NamedTuple):
    format: str
    phrase: str
    content: Content | None = None


EMPTY = Kind("empty", "an empty file")
UNKNOWN = Kind("unknown", "text in no known format")

_BINARY_PEEK_BYTES = 512
_BINARY_KINDS = (
    (rb"[\xb0\xb6-\xba]\xed\xed\xe8", Kind("hmmer3-binary", "a binary HMMER3 profile file", "profiles")),
    (rb"\xb5\xed\xed\xe8", Kind("hmmer2-binary", "a binary HMMER2 file (make it text with HMMER2's hmmconvert)")),
    (rb"\xf3[\xe6\xf0][\xe1-\xe6]\xb3", Kind("hmmer3-pressed", "a part of a pressed profile database")),
    (rb"\xd3\xd3\xc9\xb3", Kind("ssi", "an SSI index")),
    (rb"\x89HDF\r\n", Kind("hdf5", "an HDF5 file")),
    (rb"PK\x03\x04", Kind("zip", "a ZIP archive or an office document")),
    (rb"(?s).{257}ustar(\x00|  \x00)", Kind("tar", "a tar archive")),
    (rb"%PDF-", Kind("pdf", "a PDF document")),
)
_TEXT_KINDS = (
    # As FASTA, its line of free text would pass for residues.
    (rb">(P1|F1|DL|DC|RL|RC);.*\n(.*[ :].*)?\n[^>*]*+\*", Kind("pir", "a PIR sequence file", "sequences")),
    (rb">", Kind("fasta", "a FASTA sequence file", "sequences")),
    (rb"(#.*\n\s*)*+HMMER3/", Kind("hmmer3", "a HMMER3 profile file", "profiles")),
    (rb"(#.*\n\s*)*+HMMER2\.", Kind("hmmer2", "a HMMER2 profile file", "profiles")),
    (rb"HHsearch ", Kind("hhm", "an HH-suite profile file", "profiles")),
    (rb"INFERNAL", Kind("infernal", "an Infernal covariance model", "profiles")),
    (rb"(#.*\n\s*+)*?# STOCKHOLM", Kind("stockholm", "a Stockholm alignment", "alignments")),
    (rb"#[\d,]+\s+[\d,]+\s*>", Kind("a3m", "an A3M alignment", "alignments")),
    (rb"\d+[ \t]+\d+\s", Kind("phylip", "a PHYLIP alignment", "alignments")),
    (rb"ID   ", Kind("embl", "a UniProt or EMBL sequence file", "sequences")),
    (rb"LOCUS ", Kind("genbank", "a GenBank sequence file", "sequences")),
    (rb"@.*\n.*\n\+", Kind("fastq", "a FASTQ file", "sequences")),
    (rb"(?i)<(!doctype html|html)", Kind("html", "a web page (did a download fail?)")),
    (rb"\{\\rtf", Kind("rtf", "an RTF document (save it as plain text)")),
    (rb"version https://git-lfs", Kind("git-lfs", "a Git LFS pointer (run `git lfs pull`)")),
    # These have free text where others have a mark, so they come last.
    (rb"!![AN]A_MULTIPLE_ALIGNMENT|PileUp|(.*\n)*?.*MSF: *\d+ +Type:", Kind("msf", "an MSF alignment", "alignments")),
    (
        rb"CLUSTAL|[^#].*(multiple sequence alignment|alignment in Clustal)",
        Kind("clustal", "a Clustal alignment", "alignments"),
    ),
)


def detect_kind(file: InputFile) -> Kind:
    """Only peeks. A binary file of no known kind is an InputError."""
    head = file.peek(_BINARY_PEEK_BYTES)
    for pattern, kind in _BINARY_KINDS:
        if re.match(pattern, head):
            return kind
    if not (head := file.peek_text()):
        return EMPTY
    return next((kind for pattern, kind in _TEXT_KINDS if re.match(pattern, head)), UNKNOWN)


def wrong_kind(file: InputFile, kind: Kind, wanted: Content, readable: str) -> InputError:
    """The error for a file of `kind`, where `wanted` are read from the formats that `readable` names."""
    cause = f"expected {wanted} in {readable} format, but this is {kind.phrase}"
    if kind.content and (kind.content == "profiles") != (wanted == "profiles"):
        cause += ". Are the arguments swapped?"
    if kind is not UNKNOWN:
        return InputError(file.name, cause)
    number, line = next((number, line) for number, line in file.lines() if line.encode().strip())
    return InputError(file.name, f"{cause}: it starts with {line.strip()[:30]!r}", number)
