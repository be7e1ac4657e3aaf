"""Loads the server's sequences and profiles, and holds them in the pieces that tasks search."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.hits import Label
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences import hmmpgmd
from hmmer_mpi.formats.sequences.seqfile import open_sequences
from hmmer_mpi.formats.sequences.store import Store
from hmmer_mpi.parallel import Runner, Shared
from hmmer_mpi.search.library import HeldLibrary
from hmmer_mpi.search.targets import SHARD_RESIDUES, Shard


class Piece(NamedTuple):
    """Holds sequences that are all in the same databases."""

    shard: Shard
    indices: Shared[np.ndarray]  # of each sequence in the file, rising from 0
    residue_count: int

    def spans(self, ranges: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
        """Return the places in the shard at which each of the ranges of indices starts and stops, where it has any."""
        places = np.searchsorted(self.indices.value, ranges).tolist()
        return [(start, stop) for start, stop in places if start < stop]


class SequenceDatabase(NamedTuple):
    pieces: list[Piece]
    Z: int


class Naming(NamedTuple):
    """Says how the labels in an answer differ from those in the file."""

    by_number: bool
    skipped_letters: int = 0  # of a description: the digits that tell its databases

    def label(self, label: Label, index: int) -> Label:
        name = f"{index + 1:09}" if self.by_number else label.name
        return Label(name, label.accession, label.description[self.skipped_letters :], label.length)


class Databases(NamedTuple):
    sequences: list[SequenceDatabase]
    sequence_naming: Naming
    library: HeldLibrary | None
    profile_naming: Naming

    @classmethod
    def load(
        cls, seqdb: str | None, hmmdb: str | None, runner: Runner, *, by_number: bool = True, on_ranks: bool = False
    ) -> Self:
        sequences, digits = _load_sequences(seqdb, on_ranks) if seqdb else ([], 0)
        library = None
        if hmmdb:
            library = HeldLibrary(hmmdb, runner, with_tapes=not on_ranks)
            if library.alphabet is not AMINO:
                raise InputError(hmmdb, f"these are {library.alphabet.name} profiles, but the server is for proteins")
        # Only HMMER's own format gets numbers. Its server reads no other, so no client expects them elsewhere.
        return cls(sequences, Naming(by_number, digits + 1) if digits else Naming(False), library, Naming(by_number))

    def parts(self) -> Iterator[object]:
        """Yield all that tasks are given of the databases."""
        for database in self.sequences:
            yield from (part for piece in database.pieces for part in (piece.shard, piece.indices))
        if self.library:
            yield from (*self.library.ranges, self.library.cache, self.library.calibrations)

    def checksum(self) -> int:
        """Return a number that tells whether another machine has loaded the same, in the same pieces."""
        pieces = [piece for database in self.sequences for piece in database.pieces]
        arrays = [np.array([database.Z for database in self.sequences]), *(piece.indices.value for piece in pieces)]
        arrays += [column.data for piece in pieces for column in piece.shard.value.columns]
        if self.library:
            arrays += [self.library.calibrations.value, np.array([part.nodes for part in self.library.ranges])]
        return zlib.crc32(np.array([zlib.crc32(np.ascontiguousarray(each).data) for each in arrays]).data)

    def describe(self) -> str:
        counts = (sum(len(piece.indices.value) for piece in database.pieces) for database in self.sequences)
        lines = [f"--seqdb {number} has {count:,} sequences.\n" for number, count in enumerate(counts, 1)]
        return "".join(lines) + (f"--hmmdb 1 has {self.library.profile_count:,} profiles.\n" if self.library else "")


def _load_sequences(path: str, is_on_ranks: bool) -> tuple[list[SequenceDatabase], int]:
    """Return the file's databases, and how many its first line declares, which is 0 outside HMMER's server format."""
    source = open_sequences(path, AMINO)
    if not source.databases:
        if is_on_ranks and isinstance(source, Store):  # each rank reads these for itself, however many there are
            pieces = [_whole(shard, shard.value) for shard in source.ranges(SHARD_RESIDUES)]
        else:
            pieces = [_whole(Shared(block), block) for block in source.blocks(SHARD_RESIDUES)]
        return [SequenceDatabase(pieces, source.Z or sum(len(piece.indices.value) for piece in pieces))], 0
    databases = [SequenceDatabase([], Z) for Z in source.databases]
    for block in source.blocks(SHARD_RESIDUES):
        for piece, numbers in _by_membership(block, hmmpgmd.membership(block, len(databases), source.name)):
            for number in numbers:
                databases[number].pieces.append(piece)
    return databases, len(databases)


def _whole(shard: Shard, block: SequenceBlock) -> Piece:
    return Piece(shard, Shared(block.start + np.arange(len(block))), block.residue_count)


def _by_membership(block: SequenceBlock, membership: np.ndarray) -> Iterator[tuple[Piece, list[int]]]:
    """Yield a piece for each set of databases, so that a sequence is held once, however many it is in."""
    for row in np.unique(membership, axis=0):
        chosen = np.flatnonzero((membership == row).all(axis=1))
        part = block if len(chosen) == len(block) else block.take(chosen)
        yield Piece(Shared(part), Shared(block.start + chosen), part.residue_count), np.flatnonzero(row).tolist()
