"""Estimates what part of its file a piece of input is. Progress is counted so, since inputs are streamed."""

from collections.abc import Iterable

from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.profiles.hmmfile import ProfileRecord
from hmmer_mpi.formats.records.sequences import DigitalSequence, SequenceBlock

_FASTA_FRAME_BYTES = 3  # the `>`, a space, and the end of the header
FASTA_RESIDUE_BYTES = 1 + 1 / 60  # with the ends of lines


def profiles_fraction(records: Iterable[ProfileRecord], file_size: FileSize) -> float:
    return file_size.fraction(sum(record.size for record in records))


def sequence_fraction(sequence: DigitalSequence, file_size: FileSize) -> float:
    header_bytes = len(sequence.name) + len(sequence.description) + _FASTA_FRAME_BYTES
    return file_size.fraction(header_bytes + len(sequence) * FASTA_RESIDUE_BYTES)


def block_fraction(block: SequenceBlock, file_size: FileSize) -> float:
    header_bytes = len(block.names.data) + len(block.descriptions.data) + len(block) * _FASTA_FRAME_BYTES
    return file_size.fraction(header_bytes + block.residue_count * FASTA_RESIDUE_BYTES)
