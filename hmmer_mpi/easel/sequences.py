"""Reads and writes sequences as text, with their case kept and no alphabet assumed, as most of Easel's tools do."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from hmmer_mpi.address_space import keep_freed_memory
from hmmer_mpi.formats.io.byte_ranges import ByteRange, cut_into_ranges
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.records.alphabet import VERBATIM, Verbatim
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.formats.sequences.fasta import format_block, read_fragments
from hmmer_mpi.formats.sequences.fasta_pieces import FastaRange, FaultInRange, warn_of_oddities
from hmmer_mpi.formats.sequences.seqfile import BLOCK_RESIDUES, SequenceStream, open_sequences
from hmmer_mpi.formats.sequences.store import Store

_KEPT_BYTES = 24 << 20
_RANGE_BYTES = 1 << 20
_BATCH_BYTES = 1 << 18
_RECORD_BYTES = 200  # about what Python takes for a record, besides its letters


class TextSequence(NamedTuple):
    """Holds one sequence, with the fields in the order of a block's columns."""

    letters: bytes
    name: bytes
    accession: bytes = b""
    description: bytes = b""


def blocks_of(source: Store | SequenceStream) -> Iterator[SequenceBlock]:
    """Yield an open file's sequences in the blocks that cost least."""
    if isinstance(source, Store):
        return source.blocks(BLOCK_RESIDUES)
    keep_freed_memory(_KEPT_BYTES)
    return _parse_ranges(source, ranges) if (ranges := _ranges(source)) else source.blocks_as_read()


def fragments_of(source: Store | SequenceStream) -> Iterator[tuple[SequenceBlock, bool]]:
    """Yield blocks that need not hold whole sequences, each with whether its first continues the one before."""
    if isinstance(source, SequenceStream) and source.fasta and source.alphabet and not _ranges(source):
        keep_freed_memory(_KEPT_BYTES)
        return source.fasta.closed_after(read_fragments(source.fasta, source.alphabet))
    return ((block, False) for block in blocks_of(source))


def _ranges(source: SequenceStream) -> list[ByteRange]:
    """Cut up a large FASTA file that starts with short sequences. Any other file is better read as a stream."""
    file = source.fasta
    if not file or not file.is_regular or file.peek_text(_RANGE_BYTES // 16).count(b">") < 2:
        return []
    ranges = cut_into_ranges(MappedFile.of(file.name), _RANGE_BYTES)
    return ranges if len(ranges) > 1 else []


def _parse_ranges(source: SequenceStream, ranges: list[ByteRange]) -> Iterator[SequenceBlock]:
    """Read FASTA as the workers of a search do, which takes fewer passes over the text than a stream."""
    assert source.alphabet
    assert source.fasta
    summaries = []
    with source.fasta:
        try:
            for place in ranges:
                block, summary = FastaRange(place).parse(source.alphabet, source.name)
                summaries.append(summary)
                yield block
        except FaultInRange:
            deque(source.blocks_as_read(), maxlen=0)  # this meets the same fault, and knows its line
            raise
    warn_of_oddities(summaries, source.name, 1, source.fasta.seems_garbled)


def read_verbatim(path: PathLike, format: str | None, alphabet: Verbatim = VERBATIM) -> Iterator[SequenceBlock]:
    """Read any file of sequences, in blocks whose residues are letters. The file is opened and checked at once."""
    return map(as_verbatim, blocks_of(open_sequences(path, alphabet, format)))


def as_verbatim(block: SequenceBlock) -> SequenceBlock:
    if isinstance(block.alphabet, Verbatim):
        return block
    letters = Ragged(block.alphabet.letters[block.residues.data], block.residues.offsets)
    return replace(block, alphabet=VERBATIM, residues=letters)


def one_by_one(blocks: Iterable[SequenceBlock]) -> Iterator[TextSequence]:
    for block in blocks:
        yield from map(TextSequence, *(column.items() for column in block.columns))


def fasta_texts(sequences: Iterable[TextSequence]) -> Iterator[bytes]:
    """Yield the sequences as FASTA, in pieces of many records."""
    batch, size = [], 0
    for sequence in sequences:
        batch.append(sequence)
        if (size := size + len(sequence.letters) + _RECORD_BYTES) >= _BATCH_BYTES:
            yield _fasta_text(batch)
            batch, size = [], 0
    if batch:
        yield _fasta_text(batch)


def _fasta_text(sequences: list[TextSequence]) -> bytes:
    letters, names, accessions, descriptions = map(Ragged.of, zip(*sequences, strict=True))
    return bytes(format_block(SequenceBlock(VERBATIM, letters, names, accessions, descriptions)))
