"""Roughly what part of its file a piece of input is. Progress is counted in these, since inputs are streamed."""

from collections.abc import Iterable

from hmmer_mpi.formats.io.file_fraction import Gauge
from hmmer_mpi.formats.profiles.hmmfile import ProfileRecord
from hmmer_mpi.formats.records.sequences import Sequence, SequenceBlock
from hmmer_mpi.formats.sequences.store import StoreRange
from hmmer_mpi.parallel import Shared
from hmmer_mpi.search.targets import Shard

_FASTA_FRAME_BYTES = 3  # the `>`, a space, and the end of the header
_FASTA_RESIDUE_BYTES = 1 + 1 / 60  # with the ends of lines


def profiles_portion(records: Iterable[ProfileRecord], gauge: Gauge) -> float:
    return gauge.portion(sum(record.size for record in records))


def sequence_portion(sequence: Sequence, gauge: Gauge) -> float:
    header_bytes = len(sequence.name) + len(sequence.description) + _FASTA_FRAME_BYTES
    return gauge.portion(header_bytes + len(sequence) * _FASTA_RESIDUE_BYTES)


def block_portion(block: SequenceBlock, gauge: Gauge) -> float:
    header_bytes = len(block.names.data) + len(block.descriptions.data) + len(block) * _FASTA_FRAME_BYTES
    return gauge.portion(header_bytes + block.residue_count * _FASTA_RESIDUE_BYTES)


def shard_portion(shard: Shard, gauge: Gauge) -> float:
    if isinstance(shard, StoreRange):
        return (shard.stop - shard.start) / len(shard.store)
    return block_portion(shard.value, gauge) if isinstance(shard, Shared) else 0.0
