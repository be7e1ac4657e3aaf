"""Reads and writes alignments in any format."""

import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple, Protocol, TypeVar

from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat, Parser
from hmmer_mpi.formats.alignments.text import Fault
from hmmer_mpi.formats.detection import EMPTY, UNKNOWN, FileType, detect_file_type, wrong_type_error
from hmmer_mpi.formats.io.file_names import COMPRESSION_SUFFIX
from hmmer_mpi.formats.io.files import MAX_ALIGNMENT_BYTES, InputFile, PathLike
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.formats.io.text import count_byte
from hmmer_mpi.formats.records.alphabet import Alphabet, guess_alphabet
from hmmer_mpi.formats.registry import Content, declarations, format_names, load_format

_SUFFIX = re.compile(rf"\.(\w+?)({COMPRESSION_SUFFIX})?$")
_COMMENTS_THEN_FASTA = re.compile(rb"(#.*\n\s*)*+>")
# The last alternative is what remains of Stockholm's first line in a file that is cut short.
_MORE_THAN_COMMENTS = re.compile(rb"(?m)^[^\S\n]*(?:[^\s#]|#=|# STOCKHOLM|# ST?O?C?K?H?O?L?$)")
_NOT_BLANK = re.compile(rb"(?m)^[^\S\n]*\S")
_NOT_LETTERS = bytes(byte for byte in range(256) if not bytes([byte]).isalpha())
_GUESS_STEPS = (500, 5_000, 50_000)
_GUESS_SAMPLE = 4_000  # as many letters as `guess_alphabet` looks at


class _HasSource(Protocol):
    @property
    def source(self) -> str: ...


_Record = TypeVar("_Record", bound=_HasSource)


class AlignmentRecord(NamedTuple):
    """One alignment as its file has it. It is cheap to find, and can be sent to another process."""

    text: bytes
    source: str
    first_line: int
    parser: Parser
    format: str = ""  # the name under which the parser is registered

    @property
    def size(self) -> int:
        """Tells how many bytes of its file it takes."""
        return len(self.text)

    def parse(self, alphabet: Alphabet | None = None) -> Alignment:
        """Parses the text. If an alphabet is given, it checks that every character of every row has a code in it."""
        try:
            return self.parser(self.text, alphabet)
        except Fault as fault:
            raise InputError(self.source, fault.cause, self.first_line + fault.line) from None


def read_alignment_records(path: PathLike, format: str | None = None) -> Iterator[AlignmentRecord]:
    """Finds the alignments as `read_alignments` does, but leaves the parsing, and so most faults, to the caller."""
    if isinstance(path, InMemory):
        return path.read()
    format = format and _named_format(format).name
    with InputFile(path).closed_on_failure() as file:
        file_type = detect_file_type(file)
        if file_type is EMPTY:
            raise InputError(file.name, "expected alignments, but the file is empty")
        records = split_records(file, file_type, format, "alignments")
        if records is None:
            raise wrong_type_error(
                file, file_type, "alignments", "Stockholm, aligned FASTA, A3M, Clustal or another known"
            )
        return file.closed_after(records)


def split_records(
    file: InputFile, file_type: FileType, format: str | None, wanted: Content
) -> Iterator[AlignmentRecord] | None:
    """Returns the alignments of an open file, or None if no format fits. `wanted` says what they are read as."""
    if not format:
        detected = _detect_format(file, file_type)
        return None if detected is None else _records(file, detected)
    named = _named_format(format)
    if file_type is not UNKNOWN and file_type.format not in (named.name, *named.looks_like):
        raise wrong_type_error(file, file_type, wanted, named.title)
    return _records(file, named)


def read_alignments(path: PathLike, format: str | None = None, alphabet: Alphabet | None = None) -> Iterator[Alignment]:
    """Reads the alignments of a file, or of standard input for `-`. The file is opened and checked at once."""
    return (record.parse(alphabet) for record in read_alignment_records(path, format))


def only_the_first(records: Iterator[_Record]) -> _Record:
    """Returns a file's first alignment, with a warning if there are more."""
    first = next(records)
    if sum(1 for _ in records):  # to the end, where a cut or damaged file shows
        warnings.warn(f"{first.source}: only the first of its alignments is used", InputWarning, stacklevel=2)
    return first


def format_alignment(alignment: Alignment, format: str) -> str:
    """Returns the text of an alignment in the named format."""
    write = _named_format(format, writable=True).write
    assert write
    return write(alignment)


def holds_many(format: str) -> bool:
    """Tells whether one file in the named format can hold several alignments."""
    return _named_format(format).boundary is not None


def guess_alignment_alphabet(alignment: Alignment) -> Alphabet | None:
    """Guesses as Easel does: from the first rows with 500 letters, then with 5,000, then 50,000, and then from all."""
    letters, steps = bytearray(), list(_GUESS_STEPS)
    for row in alignment.rows:
        letters += row.tobytes().translate(None, _NOT_LETTERS)
        if steps and len(letters) > steps[0]:
            if alphabet := _guess_from_sample(letters):
                return alphabet
            del steps[0]
    return _guess_from_sample(letters)


def alphabet_of(record: AlignmentRecord) -> Alphabet:
    if alphabet := guess_alignment_alphabet(record.parse()):
        return alphabet
    cause = "the alignment's alphabet cannot be told from its residues. Give --amino, --dna or --rna"
    raise InputError(record.source, cause, record.first_line)


def _guess_from_sample(letters: bytearray) -> Alphabet | None:
    """The sample has one of each letter, since a single one can decide, and an even selection for their shares."""
    if len(letters) <= _GUESS_SAMPLE:
        return guess_alphabet(bytes(letters))
    present = bytes(byte for byte in range(ord("A"), ord("z") + 1) if byte in letters)
    size = _GUESS_SAMPLE - len(present)
    return guess_alphabet(present + bytes(letters[index * len(letters) // size] for index in range(size)))


def _named_format(name: str, *, writable: bool = False) -> AlignmentFormat:
    if name.lower() not in (names := format_names("alignments", writable=writable)):
        raise HmmerMpiError(f"{name!r} is not a known alignment format. Choose from: {', '.join(names)}")
    return load_format("alignments", name.lower())


def _detect_format(file: InputFile, file_type: FileType) -> AlignmentFormat | None:
    """The content decides the format. The suffix of the file's name only chooses between formats that look alike."""
    detected = "fasta" if file_type is UNKNOWN and _COMMENTS_THEN_FASTA.match(file.peek_text()) else file_type.format
    suffix = match[1] if (match := _SUFFIX.search(file.name.lower())) else ""
    alike = [each for each in declarations("alignments").values() if each.fits(detected)]
    by_suffix = [each for each in alike if suffix in each.suffixes]
    guesses = [each for each in alike if each.guessed and not each.suffixes]
    by_signature = [each for each in alike if each.name == detected]
    for candidate in by_suffix + guesses + by_signature:
        format: AlignmentFormat = load_format("alignments", candidate.name)
        if format.confirm is None or format.confirm(file):
            return format
    return None


def _records(file: InputFile, format: AlignmentFormat) -> Iterator[AlignmentRecord]:
    """Text that belongs to no alignment is a record too, which fails to parse."""
    found = False
    for text, line in _cut_at_boundaries(file, format.boundary):
        if content := _MORE_THAN_COMMENTS.search(text):
            # Comments between alignments belong to none, but those of a file with one alignment are its own.
            start = (content if format.boundary else _NOT_BLANK.search(text) or content).start()
            first_line = line + text.count(b"\n", 0, start)
            yield AlignmentRecord(text[start:], file.name, first_line, format.parse, format.name)
            found = True
    if not found:
        raise InputError(file.name, "expected alignments, but the file has only comments")


def _cut_at_boundaries(file: InputFile, boundary: re.Pattern[bytes] | None) -> Iterator[tuple[bytes, int]]:
    """Yields the text of each part, with the number of its first line."""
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
