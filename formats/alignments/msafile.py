"""Reads and writes alignments in any format."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import (
    a2m,
    a3m,
    aligned_fasta,
    clustal,
    msf,
    phylip,
    psiblast,
    selex,
    stockholm_reader,
)
from hmmer_mpi.formats.alignments.format_names import READABLE_FORMATS, WRITABLE_FORMATS
from hmmer_mpi.formats.alignments.stockholm import format_stockholm
from hmmer_mpi.formats.alignments.text import Fault
from hmmer_mpi.formats.detection import EMPTY, UNKNOWN, Content, Kind, detect_kind, wrong_kind
from hmmer_mpi.formats.io.file_names import COMPRESSION_SUFFIX
from hmmer_mpi.formats.io.files import MAX_ALIGNMENT_BYTES, InputFile, PathLike
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.formats.io.text import count_byte
from hmmer_mpi.formats.records.alphabet import Alphabet, guess_alphabet

_Parser = Callable[[bytes, Alphabet | None], Alignment]


class _Reader(NamedTuple):
    title: str
    kinds: tuple[str, ...]  # what such a file may be detected as
    parse: _Parser
    # Where a file holds many: matches from the line end before a first line, or as `end`, a last line.
    boundary: re.Pattern[bytes] | None = None


_FASTA_KINDS = ("fasta", "a3m")
_STOCKHOLM = _Reader("Stockholm", ("stockholm",), stockholm_reader.parse_stockholm, stockholm_reader.BOUNDARY)
_CLUSTAL = _Reader("Clustal", ("clustal",), clustal.parse_clustal)
_PHYLIP = _Reader("interleaved PHYLIP", ("phylip",), phylip.parse_interleaved, phylip.BOUNDARY)
_READERS = {
    "stockholm": _STOCKHOLM,
    "pfam": _STOCKHOLM,
    "a2m": _Reader("A2M", _FASTA_KINDS, a2m.parse_a2m),
    "a3m": _Reader("A3M", _FASTA_KINDS, a3m.parse_a3m),
    "afa": _Reader("aligned FASTA", _FASTA_KINDS, aligned_fasta.parse_afa),
    "clustal": _CLUSTAL,
    "clustallike": _CLUSTAL,
    "psiblast": _Reader("PSI-BLAST", (), psiblast.parse_psiblast),
    "selex": _Reader("SELEX", (), selex.parse_selex),
    "phylip": _PHYLIP,
    "phylips": _Reader("sequential PHYLIP", ("phylip",), phylip.parse_sequential, phylip.BOUNDARY),
    "msf": _Reader("MSF", ("msf",), msf.parse_msf),
}
_WRITERS: dict[str, Callable[[Alignment], str]] = {
    "stockholm": partial(format_stockholm, one_block=False),
    "pfam": partial(format_stockholm, one_block=True),
    "a2m": a2m.format_a2m,
    "a3m": a3m.format_a3m,
    "afa": aligned_fasta.format_afa,
    "clustal": partial(clustal.format_clustal, program="CLUSTAL 2.1"),
    "clustallike": partial(clustal.format_clustal, program="EASEL (0.49)"),
    "psiblast": psiblast.format_psiblast,
    "selex": selex.format_selex,
    "phylip": partial(phylip.format_phylip, interleaved=True),
    "phylips": partial(phylip.format_phylip, interleaved=False),
}
_SUFFIX = re.compile(rf"\.(\w+?)({COMPRESSION_SUFFIX})?$")
_COMMENTS_THEN_FASTA = re.compile(rb"(#.*\n\s*)*+>")
# The last is what a cut leaves of Stockholm's first line.
_MORE_THAN_COMMENTS = re.compile(rb"(?m)^[^\S\n]*(?:[^\s#]|#=|# STOCKHOLM|# ST?O?C?K?H?O?L?$)")
_NOT_BLANK = re.compile(rb"(?m)^[^\S\n]*\S")
_NOT_LETTERS = bytes(byte for byte in range(256) if not bytes([byte]).isalpha())
_GUESS_STEPS = (500, 5_000, 50_000)
_GUESS_SAMPLE = 4_000  # as many letters as `guess_alphabet` looks at


class AlignmentRecord(NamedTuple):
    """One alignment as its file has it: cheap to find, and fit to send to another process."""

    text: bytes
    source: str
    first_line: int
    parser: _Parser

    @property
    def size(self) -> int:
        """In bytes."""
        return len(self.text)

    def parse(self, alphabet: Alphabet | None = None) -> Alignment:
        """With an alphabet, every character of every row is known to have a code in it."""
        try:
            return self.parser(self.text, alphabet)
        except Fault as fault:
            raise InputError(self.source, fault.cause, self.first_line + fault.line) from None


def read_alignment_records(path: PathLike, format: str | None = None) -> Iterator[AlignmentRecord]:
    """Like `read_alignments`, but leaves the parsing, and the finding of most faults, to the caller."""
    if isinstance(path, InMemory):
        return path.read()
    format = format and _known(format, READABLE_FORMATS)
    with InputFile(path).closed_on_failure() as file:
        kind = detect_kind(file)
        if kind is EMPTY:
            raise InputError(file.name, "expected alignments, but the file is empty")
        records = split_records(file, kind, format, "alignments")
        if records is None:
            raise wrong_kind(file, kind, "alignments", "Stockholm, aligned FASTA, A3M, Clustal or another known")
        return file.closed_after(records)


def split_records(file: InputFile, kind: Kind, format: str | None, wanted: Content) -> Iterator[AlignmentRecord] | None:
    """The alignments of an open file, or None if no format fits. `wanted` says what they are read as."""
    reader = _READERS[format] if format else _detect_reader(file, kind)
    if reader is None:
        return None
    if format and kind is not UNKNOWN and kind.format not in reader.kinds:
        raise wrong_kind(file, kind, wanted, reader.title)
    return _records(file, reader)


def read_alignments(path: PathLike, format: str | None = None, alphabet: Alphabet | None = None) -> Iterator[Alignment]:
    """The alignments of a file, or of standard input for `-`. The file is opened and checked at once."""
    return (record.parse(alphabet) for record in read_alignment_records(path, format))


def format_alignment(alignment: Alignment, format: str) -> str:
    return _WRITERS[_known(format, WRITABLE_FORMATS)](alignment)


def guess_alignment_alphabet(alignment: Alignment) -> Alphabet | None:
    """By Easel's rule: from the first rows with 500 letters, else with 5,000, else with 50,000, else from all."""
    letters, steps = bytearray(), list(_GUESS_STEPS)
    for row in alignment.rows:
        letters += row.tobytes().translate(None, _NOT_LETTERS)
        if steps and len(letters) > steps[0]:
            if alphabet := _guess_from_sample(letters):
                return alphabet
            del steps[0]
    return _guess_from_sample(letters)


def _guess_from_sample(letters: bytearray) -> Alphabet | None:
    """One of each letter, since a single one can decide, and then an even sample for their shares."""
    if len(letters) <= _GUESS_SAMPLE:
        return guess_alphabet(bytes(letters))
    present = bytes(byte for byte in range(ord("A"), ord("z") + 1) if byte in letters)
    size = _GUESS_SAMPLE - len(present)
    return guess_alphabet(present + bytes(letters[index * len(letters) // size] for index in range(size)))


def _known(format: str, formats: tuple[str, ...]) -> str:
    if format.lower() not in formats:
        raise HmmerMpiError(f"{format!r} is not a known alignment format. Choose from: {', '.join(formats)}")
    return format.lower()


def _detect_reader(file: InputFile, kind: Kind) -> _Reader | None:
    """The content decides. The suffix only chooses between formats that look alike."""
    suffix = match[1] if (match := _SUFFIX.search(file.name.lower())) else ""
    if kind.format in _FASTA_KINDS or (kind is UNKNOWN and _COMMENTS_THEN_FASTA.match(file.peek_text())):
        if suffix in ("a2m", "a3m", "afa", "afasta"):
            return _READERS[suffix[:3]]
        return _READERS["afa"]._replace(parse=a3m.parse_afa_or_a3m)
    if kind.format == "phylip":
        if suffix in ("ph", "phy", "phyi"):
            return _PHYLIP._replace(parse=phylip.parse_presumed_interleaved)
        return _READERS["phylips"] if suffix == "phys" else _PHYLIP._replace(parse=phylip.parse_either)
    if kind.format in _READERS:
        return _READERS[kind.format]
    if kind is UNKNOWN and suffix in ("slx", "selex", "pb"):
        return _READERS["psiblast" if suffix == "pb" else "selex"]
    if kind is UNKNOWN and selex.looks_like_selex(file.peek_text()):
        return _READERS["selex"]._replace(parse=selex.parse_presumed_selex)
    if kind is UNKNOWN and (fault := selex.find_blank_gaps(file.peek_text())):
        first_line = next(number for number, line in file.lines() if line.strip())
        raise InputError(file.name, fault.cause, first_line + fault.line)
    return None


def _records(file: InputFile, reader: _Reader) -> Iterator[AlignmentRecord]:
    """Text that belongs to no alignment is a record too, which fails to parse."""
    found = False
    for text, line in _cut_at_boundaries(file, reader.boundary):
        if content := _MORE_THAN_COMMENTS.search(text):
            # Comments between alignments belong to none, but those of a file with one alignment are its own.
            start = (content if reader.boundary else _NOT_BLANK.search(text) or content).start()
            yield AlignmentRecord(text[start:], file.name, line + text.count(b"\n", 0, start), reader.parse)
            found = True
    if not found:
        raise InputError(file.name, "expected alignments, but the file has only comments")


def _cut_at_boundaries(file: InputFile, boundary: re.Pattern[bytes] | None) -> Iterator[tuple[bytes, int]]:
    """Each part's text and first line."""
    unfinished: list[bytes] = []
    size, first_line = 0, 0
    for text, line, _ in file.chunks():
        first_line = first_line or line
        start = 0
        for match in boundary.finditer(b"\n" + text) if boundary else ():
            end = match.end() if match.lastgroup == "end" else match.start()
            part = b"".join([*unfinished, text[start:end]])
            unfinished, size, start = [], 0, end
            yield part, first_line
            first_line += count_byte(part, b"\n")
        unfinished.append(text[start:])
        size += len(text) - start
        if size > MAX_ALIGNMENT_BYTES:
            cause = f"the alignment is larger than the limit of {MAX_ALIGNMENT_BYTES:,} bytes"
            raise InputError(file.name, cause, first_line)
    part = b"".join(unfinished)
    unfinished.clear()
    yield part, first_line
