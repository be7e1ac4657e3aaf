"""Unaligned FASTA.

The name is the first word after `>`, and the description is the rest of the line, up to any ctrl-A.
"""

import re
import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.alignments.text import wrap
from hmmer_mpi.formats.io.files import MAX_SEQUENCE_BYTES, Chunk, InputFile
from hmmer_mpi.formats.io.text import count_byte
from hmmer_mpi.formats.records.alphabet import AMINO, ILLEGAL, Alphabet, Verbatim
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.formats.registry import Signature
from hmmer_mpi.formats.sequences import SequenceFormat
from hmmer_mpi.kernels.io import fasta_parser, fasta_printer
from hmmer_mpi.kernels.runtime.buffers import borrowed

_LONG_RECORD_BYTES = 1 << 14

_COMMENTS = re.compile(rb"\s*+(?:[#;].*\n\s*+)*+")


def sample_residues(head: bytes) -> list[bytes]:
    """The sequence lines of each record at the start of a file."""
    return re.split(rb">.*", head)[1:]


def read_blocks(file: InputFile, alphabet: Alphabet) -> Iterator[SequenceBlock]:
    """The file's sequences, in blocks of any size."""
    return parse_chunks(_after_comments(file.chunks(_survey)), alphabet, file.name)


def read_records(file: InputFile) -> Iterator[Chunk]:
    """Yields the text of the file's records, in chunks that hold whole ones."""
    return _whole_records(_after_comments(file.chunks(_survey)), file.name)


def read_fragments(file: InputFile, alphabet: Alphabet) -> Iterator[tuple[SequenceBlock, bool]]:
    """Yields blocks that need not hold whole sequences, so that a chromosome of any length takes little memory.

    With each comes whether its first sequence continues the last one of the block before. Such a one has no name.
    """
    blocks = _parse_each(_after_comments(file.fragments(_survey)), alphabet, file.name, are_fragments=True)
    return ((block, number > 0) for number, block in enumerate(blocks))


def parse_chunks(chunks: Iterator[Chunk], alphabet: Alphabet, source: str) -> Iterator[SequenceBlock]:
    return _parse_each(_whole_records(chunks, source), alphabet, source)


def _parse_each(
    chunks: Iterator[Chunk], alphabet: Alphabet, source: str, are_fragments: bool = False
) -> Iterator[SequenceBlock]:
    dropped_in_all, first_line = 0, 0
    for number, chunk in enumerate(chunks):
        continues = are_fragments and number > 0
        text = np.frombuffer(chunk.text, np.uint8)
        marks = fasta_parser.survey_text(text)[1] if chunk.text.find(b">", 1) > 0 else 1  # a chromosome needs no count
        block, dropped, line = parse_records(text, marks, alphabet, source, chunk.first_line, continues)
        if not dropped_in_all:
            first_line = line
        dropped_in_all += dropped
        yield block
    warn_of_dropped(dropped_in_all, source, first_line)


def warn_of_dropped(count: int, source: str, first_line: int) -> None:
    if count:
        what = "gap or stray digit" if count == 1 else "gaps or stray digits"
        warnings.warn(f"{source}: dropped {count:,} {what}, starting on line {first_line}", InputWarning, stacklevel=2)


def skip_comments(text: bytes) -> int:
    """Returns where the comments and blank lines end that a file may start with."""
    return comments.end() if (comments := _COMMENTS.match(text)) else 0


def _survey(lines: bytes) -> tuple[int, bool]:
    line_count, _, odd_bytes = fasta_parser.survey_text(np.frombuffer(lines, np.uint8))
    return line_count, not odd_bytes


def _after_comments(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    for chunk in chunks:
        start = skip_comments(chunk.text)
        if start < len(chunk.text):
            yield Chunk(chunk.text[start:], chunk.first_line + chunk.text.count(b"\n", 0, start), chunk.next_line)
            break
    yield from chunks


def _whole_records(chunks: Iterator[Chunk], source: str) -> Iterator[Chunk]:
    unfinished: list[memoryview] = []
    size = first_line = next_line = 0
    for text, line, next_line in chunks:
        first_line = first_line or line
        # The search for one byte is far faster, and spares the other within a chromosome.
        start = text.rfind(b"\n>", 0, text.rfind(b">") + 1) + 1
        if start or (unfinished and text.startswith(b">")):
            header_line = next_line - count_byte(memoryview(text)[start:], b"\n")
            yield Chunk(b"".join([*unfinished, memoryview(text)[:start]]), first_line, header_line)
            unfinished, size, first_line = [], 0, header_line
        unfinished.append(memoryview(text)[start:])
        size += len(text) - start
        if size > MAX_SEQUENCE_BYTES:
            cause = f"the sequence is longer than the limit of {MAX_SEQUENCE_BYTES:,} bytes"
            raise InputError(source, cause, first_line)
    if unfinished:
        yield Chunk(b"".join(unfinished), first_line, next_line)


@cache
def _byte_classes(alphabet: Alphabet) -> np.ndarray:
    classes = np.where(alphabet.codes == ILLEGAL, fasta_parser.FORBIDDEN, alphabet.codes).astype(np.uint8)
    classes[list(b" \t\n\v\f")] = fasta_parser.SPACE
    classes[list(b"-._~")] = fasta_parser.GAP
    classes[list(b"0123456789")] = fasta_parser.DIGIT
    if isinstance(alphabet, Verbatim):
        classes[list(alphabet.extras)] = list(alphabet.extras)
    classes[ord(">")] = fasta_parser.HEADER  # even within a line, as where files with no last newline were joined
    return classes


def parse_records(
    text: np.ndarray,
    most_records: int,
    alphabet: Alphabet,
    source: str,
    first_line: int,
    continues: bool = False,
    to_keep: bool = True,
) -> tuple[SequenceBlock, int, int]:
    """Parses whole records of clean text. Returns them, how many characters were dropped, and the line of the first.

    With `continues`, the text starts within a sequence, which becomes a further record with no name. Unless they are
    `to_keep`, the records are good only until this thread parses others.
    """

    def line_at(position: int) -> int:
        return first_line + count_byte(text[:position].data, b"\n")

    # Long sequences fill nearly all their room, so they get room of their own, and are not copied out of it.
    are_long = to_keep and len(text) > most_records * _LONG_RECORD_BYTES
    room = list(borrowed("FASTA fields", (3 - are_long, len(text)), np.uint8))
    room = [np.empty(len(text), np.uint8), *room] if are_long else room
    fields = [fasta_parser.FieldBuffer(data, np.empty(most_records + continues + 1, np.int64)) for data in room]
    status, fault, count, dropped, position = fasta_parser.scan_fasta(text, _byte_classes(alphabet), continues, *fields)
    if status != fasta_parser.OK:
        cause = "the header has no name after its `>`"
        if status == fasta_parser.ILLEGAL_CHARACTER:
            cause = _illegal(text[fault : fault + 4].tobytes().decode(errors="ignore")[0], alphabet, count)
        raise InputError(source, cause, line_at(fault))
    residues, names, descriptions = (
        Ragged(
            data[: ends[count]] if data.flags.owndata or not to_keep else data[: ends[count]].copy(), ends[: count + 1]
        )
        for data, ends in fields
    )
    return SequenceBlock(alphabet, residues, names, Ragged.blank(count), descriptions), dropped, line_at(position)


def _illegal(character: str, alphabet: Alphabet, records_before: int) -> str:
    if not records_before:
        return f"a FASTA record starts with `>`, not with {character!r}"
    return describe_illegal(character, alphabet)


def describe_illegal(character: str, alphabet: Alphabet) -> str:
    if alphabet is not AMINO and character.isascii() and character.isalpha():
        return f"{character!r} is not a {alphabet.name} residue. Is this a protein sequence?"
    return f"{character!r} is not allowed in a sequence"


def format_fasta(name: str, letters: str) -> str:
    """One record, in lines of 60 letters."""
    return f">{name}\n{wrap(letters)}"


@cache
def _letters(alphabet: Alphabet) -> np.ndarray:
    return np.resize(alphabet.letters, 256)


def format_block(block: SequenceBlock, letters: np.ndarray | None = None) -> memoryview:
    """Returns the records of a block as Easel writes them. `letters` may give each of 256 codes another byte.

    The text is good until this thread formats another block.
    """
    residues, names, accessions, descriptions = (fasta_parser.FieldBuffer(c.data, c.offsets) for c in block.columns)
    size = (
        sum(len(column.data) for column in block.columns) + block.residue_count // fasta_printer.LINE + 5 * len(block)
    )
    text = borrowed("FASTA text", (size + fasta_printer.SPARE_BYTES,), np.uint8)
    letters = _letters(block.alphabet) if letters is None else letters
    return text[: fasta_printer.print_fasta(residues, names, accessions, descriptions, letters, text)].data


FORMATS = [
    SequenceFormat(
        name="fasta",
        title="FASTA",
        sample_residues=sample_residues,
        read_blocks=read_blocks,
        write=format_fasta,
        signatures=[
            Signature(rb">", "a FASTA sequence file"),
            # What HH-suite writes under a comment is left to the reader of A3M, which knows its annotation rows.
            Signature(
                rb"(?!#A3M)([#;].*\n\s*)++>(?!(?i:(ss|sa|aa)_(dssp|pred|conf)|(\S*_)?consensus)\s)",
                "a FASTA sequence file",
                rank=1,
                only_if_wanted=True,
            ),
        ],
    ),
]
