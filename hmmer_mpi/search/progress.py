"""Estimates what part of its file a piece of input is. Progress is counted so, since inputs are streamed."""

from collections.abc import Iterable

from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.profiles.hmmfile import ProfileRecord
from hmmer_mpi.formats.records.sequences import DigitalSequence, SequenceBlock
from hmmer_mpi.formats.sequences.store import StoreRange
from hmmer_mpi.parallel import Shared
from hmmer_mpi.search.fasta_shards import FastaShard
from hmmer_mpi.search.targets import DerivedShard, Shard

_FASTA_FRAME_BYTES = 3  # the `>`, a space, and the end of the header
_FASTA_RESIDUE_BYTES = 1 + 1 / 60  # with the ends of lines


def profiles_fraction(records: Iterable[ProfileRecord], file_size: FileSize) -> float:
    return file_size.fraction(sum(record.size for record in records))


def sequence_fraction(sequence: DigitalSequence, file_size: FileSize) -> float:
    header_bytes = len(sequence.name) + len(sequence.description) + _FASTA_FRAME_BYTES
    return file_size.fraction(header_bytes + len(sequence) * _FASTA_RESIDUE_BYTES)


def block_fraction(block: SequenceBlock, file_size: FileSize) -> float:
    header_bytes = len(block.names.data) + len(block.descriptions.data) + len(block) * _FASTA_FRAME_BYTES
    return file_size.fraction(header_bytes + block.residue_count * _FASTA_RESIDUE_BYTES)


def shard_fraction(shard: Shard, file_size: FileSize) -> float:
    if isinstance(shard, DerivedShard):
        return file_size.fraction(shard.source.value.input_bytes * _FASTA_RESIDUE_BYTES)
    if isinstance(shard, FastaShard):
        if isinstance(shard.piece, Shared):
            return file_size.fraction(len(shard.piece.value.text))
        place = shard.piece.place
        return (place.stop - place.start) / place.file.size
    if isinstance(shard, StoreRange):
        return (shard.stop - shard.start) / len(shard.store)
    return block_fraction(shard.value, file_size) if isinstance(shard, Shared) else 0.0
