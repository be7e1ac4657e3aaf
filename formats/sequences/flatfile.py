"""Reads the annotated records of UniProt and EMBL, and of GenBank, GenPept and DDBJ.

In UniProt and EMBL files, the name, description and accession come from `ID`, `DE` and the first `AC`. In the others
they come from `LOCUS`, the first line of `DEFINITION`, and `VERSION`.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import attrgetter, itemgetter
from typing import NamedTuple

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.io.files import MAX_SEQUENCE_BYTES, Chunk, InputFile
from hmmer_mpi.formats.records.alphabet import ILLEGAL, Alphabet
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.formats.registry import Signature
from hmmer_mpi.formats.sequences import SequenceFormat
from hmmer_mpi.formats.sequences.fasta import describe_illegal, warn_of_dropped

_END = b"\n//"
_BLANKS, _DIGITS, _GAPS = b" \t\n\v\f", b"0123456789", b"-._~"
_NOT_RESIDUES = _BLANKS + _DIGITS + _GAPS
# Text as the classes of its characters: blank, digit, gap, or anything else.
_SHAPES = bytes(
    ord(" " if byte in _BLANKS else "0" if byte in _DIGITS else "-" if byte in _GAPS else "x") for byte in range(256)
)
_DROPPED = re.compile(rb"-+|(?<=[x-])0+|(?<!0)0++(?=[x-])")  # a number that stands alone is a position


class _Record(NamedTuple):
    residues: bytes
    name: bytes
    accession: bytes
    description: bytes
    stated_length: int | None
    dropped: int  # gaps and stray digits
    first_dropped: int  # its position in the text


class _Fault(Exception):
    def __init__(self, cause: str, position: int) -> None:
        self.cause, self.position = cause, position


@dataclass(frozen=True)
class Dialect:
    """The tags and patterns in which one family of flat files differs from the other."""

    first_tag: str
    sequence_tag: str
    first_line: re.Pattern[bytes]  # each pattern starts with the line end before its line, and is fast for that
    sequence_line: re.Pattern[bytes]
    length: re.Pattern[bytes]  # in either of those lines
    annotation: Callable[[bytes], tuple[bytes, bytes]]  # the accession and description in the lines between them
    allows_preamble: bool

    def sample_residues(self, head: bytes) -> list[bytes]:
        """Returns the sequence lines of each record at the start of a file."""
        return [part.partition(_END)[0] for part in self.sequence_line.split(head)[1:]]

    def read_blocks(self, file: InputFile, alphabet: Alphabet) -> Iterator[SequenceBlock]:
        """Reads the file's sequences, in blocks of any size."""
        codes = alphabet.codes.tobytes()
        has_warned, dropped, first_line = False, 0, 0
        for chunk in _whole_records(file):
            try:
                records = list(self._records(b"\n" + chunk.text, alphabet, codes))
            except _Fault as fault:
                raise InputError(file.name, fault.cause, _line_at(chunk, fault.position)) from None
            for record in filter(attrgetter("dropped"), records):
                dropped, first_line = dropped + record.dropped, first_line or _line_at(chunk, record.first_dropped)
            has_warned = has_warned or _warn_of_lengths(records, file.name)
            residues, names, accessions, descriptions = (Ragged.of(map(itemgetter(i), records)) for i in range(4))
            yield SequenceBlock(alphabet, residues, names, accessions, descriptions)
        warn_of_dropped(dropped, file.name, first_line)

    def _records(self, text: bytes, alphabet: Alphabet, codes: bytes) -> Iterator[_Record]:
        position = 0
        while first := self.first_line.search(text, position):
            self._check_between(text, position, first.start())
            name = first[1].decode()
            if not name:
                raise _Fault(f"the {self.first_tag} line has no name", first.end())
            end = text.find(_END, first.end())
            if another := self.first_line.search(text, first.end(), len(text) if end < 0 else end):
                raise _Fault(f"a new record starts before {name} has ended with `//`", another.end())
            if end < 0:
                raise _Fault(f"{name} does not end with `//`. Is the file cut short?", len(text) - 1)
            if not (heading := self.sequence_line.search(text, first.end(), end)):
                raise _Fault(f"{name} has no {self.sequence_tag} line, and so no sequence", first.end())
            residues = _encode(text, heading.end(), end, alphabet, codes)
            dropped, first_dropped = _count_dropped(text, heading.end(), end)
            stated = int(length[1]) if (length := self.length.search(first[0] + heading[0])) else None
            if stated is not None and len(residues) + dropped < stated:
                raise _Fault(f"{_other_length(name, residues, stated)}. Are lines missing?", end + 1)
            accession, description = self.annotation(text[first.end() : heading.start()])
            yield _Record(residues, first[1], accession, description, stated, dropped, first_dropped)
            position = end + len(_END)
            if (line_end := text.index(b"\n", position)) > position and text[position:line_end].strip(b"/ \t"):
                raise _Fault("there is text after `//`. Were files joined without a line end?", position)
            position = line_end
        self._check_between(text, position, len(text))

    def _check_between(self, text: bytes, start: int, stop: int) -> None:
        """GenBank's releases start with a title. But the remains of a record must not pass for one."""
        stray = text[start:stop].lstrip()
        if stray and (not self.allows_preamble or _END in text[start:stop] or b"LOCUS".startswith(stray.rstrip())):
            line = stray.partition(b"\n")[0].decode()
            raise _Fault(f"a record starts with {self.first_tag}, not with {line[:30]!r}", stop - len(stray))


def _encode(text: bytes, start: int, stop: int, alphabet: Alphabet, codes: bytes) -> bytes:
    residues = text[start:stop].translate(codes, _NOT_RESIDUES)
    if ILLEGAL in residues:
        bad = bytes(byte for byte in range(256) if codes[byte] == ILLEGAL and byte not in _NOT_RESIDUES)
        position = min(found for byte in bad if (found := text.find(byte, start, stop)) >= 0)
        raise _Fault(describe_illegal(text[position : position + 4].decode(errors="ignore")[0], alphabet), position)
    return residues


def _count_dropped(text: bytes, start: int, stop: int) -> tuple[int, int]:
    """Counts the gaps and stray digits in the sequence lines, and gives the position of the first."""
    shape = text[start:stop].translate(_SHAPES)
    if b"-" not in shape and (b"0" not in shape or (b"x0" not in shape and b"0x" not in shape)):
        return 0, 0  # far faster than the pattern
    runs = [run.span() for run in _DROPPED.finditer(shape)]
    return sum(end - begin for begin, end in runs), start + runs[0][0]


def _warn_of_lengths(records: list[_Record], source: str) -> bool:
    for residues, name, _, _, stated, _, _ in records:
        if stated is not None and len(residues) > stated:
            warnings.warn(f"{source}: {_other_length(name.decode(), residues, stated)}", InputWarning, stacklevel=2)
            return True
    return False


def _other_length(name: str, residues: bytes, stated: int) -> str:
    return f"{name} has {len(residues):,} residues, but its record says {stated:,}"


def _line_at(chunk: Chunk, position: int) -> int:
    """`position` counts the line end that is put before the chunk."""
    return chunk.first_line + chunk.text.count(b"\n", 0, max(position - 1, 0))


def _whole_records(file: InputFile) -> Iterator[Chunk]:
    unfinished: list[bytes] = []
    size = first_line = next_line = 0
    for text, line, next_line in file.chunks():
        first_line = first_line or line
        if (end := text.rfind(_END) + 1) or text.startswith(b"//"):
            end = text.index(b"\n", end) + 1
            line_after = next_line - text.count(b"\n", end)
            yield Chunk(b"".join([*unfinished, text[:end]]), first_line, line_after)
            unfinished, size, first_line = [], 0, line_after
        unfinished.append(text[end:])
        size += len(text) - end
        if size > MAX_SEQUENCE_BYTES:
            cause = f"the record is longer than the limit of {MAX_SEQUENCE_BYTES:,} bytes"
            raise InputError(file.name, cause, first_line)
    if size:
        yield Chunk(b"".join(unfinished), first_line, next_line)


def _embl_annotation(header: bytes) -> tuple[bytes, bytes]:
    accession = re.search(rb"\nAC   ;*([^;\n]+)", header)
    lines = [line.rstrip() for line in re.findall(rb"\nDE   (.*)", header)]
    return accession[1].strip() if accession else b"", b" ".join(filter(None, lines))


def _genbank_annotation(header: bytes) -> tuple[bytes, bytes]:
    """As in HMMER, the accession is the VERSION, and a DEFINITION counts only up to its first line's end."""
    accession = re.search(rb"\nVERSION   [ \t]*(\S+)", header)
    description = re.search(rb"\nDEFINITION  ?(.*)", header)
    return accession[1] if accession else b"", description[1].rstrip() if description else b""


EMBL = Dialect(
    "ID",
    "SQ",
    re.compile(rb"\nID   [ \t;]*([^\s;]*).*"),
    re.compile(rb"\nSQ(?![^ \n]).*"),
    re.compile(rb" ([0-9]{1,18}) (?:AA|BP)\b"),
    _embl_annotation,
    allows_preamble=False,
)
GENBANK = Dialect(
    "LOCUS",
    "ORIGIN",
    re.compile(rb"\nLOCUS [ \t]*(\S*).*"),
    re.compile(rb"\nORIGIN.*"),
    re.compile(rb" ([0-9]{1,18}) (?:aa|bp)\b"),
    _genbank_annotation,
    allows_preamble=True,
)
_LOCUS_AFTER_A_PREAMBLE = rb"(.*\n)+?LOCUS "


FORMATS = [
    SequenceFormat(
        name="embl",
        title="UniProt or EMBL",
        sample_residues=EMBL.sample_residues,
        read_blocks=EMBL.read_blocks,
        signatures=[Signature(rb"ID   ", "a UniProt or EMBL sequence file")],
    ),
    SequenceFormat(
        name="uniprot",
        title="UniProt or EMBL",
        sample_residues=EMBL.sample_residues,
        read_blocks=EMBL.read_blocks,
        looks_like=["embl"],
    ),
    SequenceFormat(
        name="genbank",
        title="GenBank or DDBJ",
        sample_residues=GENBANK.sample_residues,
        read_blocks=GENBANK.read_blocks,
        signatures=[
            Signature(rb"LOCUS ", "a GenBank sequence file"),
            Signature(rb".*Genetic Sequence Data Bank", "a GenBank release file", only_if_wanted=True),
        ],
        loose_start=_LOCUS_AFTER_A_PREAMBLE,
    ),
    SequenceFormat(
        name="ddbj",
        title="GenBank or DDBJ",
        sample_residues=GENBANK.sample_residues,
        read_blocks=GENBANK.read_blocks,
        looks_like=["genbank"],
        loose_start=_LOCUS_AFTER_A_PREAMBLE,
    ),
]
