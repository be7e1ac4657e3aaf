"""Tells what a file is from its start, so that the right reader is chosen, or the user hears what was given instead.

Detection only peeks and never rewinds, so it works on pipes. The formats that `registry` finds bring their own
signatures. Those listed here belong to files that have no reader among them.
"""

import re
from functools import cache
from typing import NamedTuple

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.registry import Content, Signature, declarations


class FileType(NamedTuple):
    """What a file appears to be."""

    format: str
    description: str  # completes the message "but this is ..."
    content: Content | None = None


EMPTY = FileType("empty", "an empty file")
UNKNOWN = FileType("unknown", "text in no known format")

_BINARY_PEEK_BYTES = 512
_FOLDERS: tuple[Content, ...] = ("profiles", "sequences", "alignments")  # within a rank, they are tried in this order
_OTHER_BINARY_FILES = (
    (rb"\xb5\xed\xed\xe8", FileType("hmmer2-binary", "a binary HMMER2 file (make it text with HMMER2's hmmconvert)")),
    (rb"\xf3[\xe6\xf0][\xe1-\xe6]\xb3", FileType("hmmer3-pressed", "a part of a pressed profile database")),
    (rb"\xd3\xd3\xc9\xb3", FileType("ssi", "an SSI index")),
    (rb"\x89HDF\r\n", FileType("hdf5", "an HDF5 file")),
    (
        rb"[\x00\x01]\x00\x04\x02",
        FileType("fmindex", "an FM-index of makehmmerdb (give the FASTA file that it was made from)"),
    ),
    (rb"PK\x03\x04", FileType("zip", "a ZIP archive or an office document")),
    (rb"(?s).{257}ustar(\x00|  \x00)", FileType("tar", "a tar archive")),
    (rb"%PDF-", FileType("pdf", "a PDF document")),
)
_OTHER_TEXT_FILES = (
    (rb"HHsearch ", FileType("hhm", "an HH-suite profile file", "profiles")),
    (rb"INFERNAL", FileType("infernal", "an Infernal covariance model", "profiles")),
    (rb"@.*\n.*\n\+", FileType("fastq", "a FASTQ file", "sequences")),
    (rb"(?i)<(!doctype html|html)", FileType("html", "a web page (did a download fail?)")),
    (rb"\{\\rtf", FileType("rtf", "an RTF document (save it as plain text)")),
    (rb"version https://git-lfs", FileType("git-lfs", "a Git LFS pointer (run `git lfs pull`)")),
)
# PIR is tried before FASTA, in which its line of free text would pass for residues.
_PIR = Signature(rb">(P1|F1|DL|DC|RL|RC);.*\n(.*[ :].*)?\n[^>*]*+\*", "a PIR sequence file", rank=-1)


def detect_file_type(file: InputFile, wanted: Content | None = None) -> FileType:
    """Tells what an open file is, and leaves all of it to be read.

    With `wanted`, the weaker signatures of that content count too. A binary file of no known type is an InputError.
    """
    head = file.peek(_BINARY_PEEK_BYTES)
    for signature, file_type in _signatures():
        if signature.binary and re.match(signature.pattern, head):
            return file_type
    if not (head := file.peek_text()):
        return EMPTY
    for signature, file_type in _signatures():
        applies = not signature.binary and (not signature.only_if_wanted or file_type.content == wanted)
        if applies and re.match(signature.pattern, head):
            return file_type
    return UNKNOWN


def wrong_type_error(file: InputFile, file_type: FileType, wanted: Content, readable: str) -> InputError:
    """Returns the error for a file of the wrong type. `readable` names the formats from which `wanted` can be read."""
    cause = f"expected {wanted} in {readable} format, but this is {file_type.description}"
    if file_type.content and (file_type.content == "profiles") != (wanted == "profiles"):
        cause += ". Are the arguments swapped?"
    if file_type is not UNKNOWN:
        return InputError(file.name, cause)
    number, line = next((number, line) for number, line in file.lines() if line.encode().strip())
    return InputError(file.name, f"{cause}: it starts with {line.strip()[:30]!r}", number)


@cache
def _signatures() -> list[tuple[Signature, FileType]]:
    """Returns every signature with the type that it stands for, in the order in which they are tried."""
    pairs = [
        (signature, FileType(format.name, signature.description, content))
        for content in _FOLDERS
        for format in declarations(content).values()
        for signature in format.signatures
    ]
    pairs.append((_PIR, FileType("pir", _PIR.description, "sequences")))
    for others, binary in ((_OTHER_BINARY_FILES, True), (_OTHER_TEXT_FILES, False)):
        pairs += [(Signature(pattern, other.description, binary=binary), other) for pattern, other in others]
    return sorted(pairs, key=lambda pair: (pair[0].only_if_wanted, pair[0].rank))
