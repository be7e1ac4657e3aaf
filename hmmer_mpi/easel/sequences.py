"""Reads and writes sequences as text, with their case kept and no alphabet assumed, as most of Easel's tools do."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.records.alphabet import VERBATIM, Verbatim
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.formats.sequences.fasta import format_block
from hmmer_mpi.formats.sequences.seqfile import BLOCK_RESIDUES, SequenceStream, open_sequences
from hmmer_mpi.formats.sequences.store import Store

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
    return source.blocks(BLOCK_RESIDUES) if isinstance(source, Store) else source.blocks_as_read()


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
    return format_block(SequenceBlock(VERBATIM, letters, names, accessions, descriptions))
