"""Reads and writes alignments in any format."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats import stockholm, stockholm_reader
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignment_text import Fault
from hmmer_mpi.formats.alphabet import Alphabet, guess_alphabet
from hmmer_mpi.formats.files import InputFile, PathLike
from hmmer_mpi.formats.kinds import EMPTY, detect_kind, wrong_kind

_Parser = Callable[[bytes, Alphabet | None], Alignment]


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
    with InputFile(path).closed_on_failure() as file:
        kind = detect_kind(file)
        if kind is EMPTY:
            raise InputError(file.name, "expected alignments, but the file is empty")
        if kind.format != "stockholm":
            raise wrong_kind(file, kind, "alignments", "Stockholm")
        texts, parser = stockholm_reader.split_records(file), stockholm_reader.parse_stockholm
        return file.closed_after(AlignmentRecord(text, file.name, line, parser) for text, line in texts)


def read_alignments(path: PathLike, format: str | None = None, alphabet: Alphabet | None = None) -> Iterator[Alignment]:
    """The alignments of a file, or of standard input for `-`. The file is opened and checked at once."""
    return (record.parse(alphabet) for record in read_alignment_records(path, format))


def format_alignment(alignment: Alignment, format: str) -> str:
    if format.lower() not in ("stockholm", "pfam"):
        raise HmmerMpiError(f"{format!r} is not a known alignment format")
    return stockholm.format_stockholm(alignment, one_block=format.lower() == "pfam")


def guess_alignment_alphabet(alignment: Alignment) -> Alphabet | None:
    """By Easel's rule: from whole rows, once they hold 500 letters, then 5,000, then 50,000, then from all."""
    letters = bytearray()
    steps = [500, 5_000, 50_000]
    for row in alignment.rows:
        letters += row.tobytes().translate(None, _NOT_LETTERS)
        if steps and len(letters) > steps[0]:
            if alphabet := guess_alphabet(bytes(letters), len(letters)):
                return alphabet
            del steps[0]
    return guess_alphabet(bytes(letters), len(letters))


_NOT_LETTERS = bytes(byte for byte in range(256) if not bytes([byte]).isalpha())
