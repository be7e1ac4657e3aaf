"""Cuts a sequence database into shards, and parses it once however many queries search it."""

import weakref
from collections.abc import Iterator
from itertools import count
from typing import Protocol, Self

import numpy as np

from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.spool import Spool
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.formats.sequences.seqfile import open_sequences
from hmmer_mpi.formats.sequences.store import Store
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Shared
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.search.resident import kept_targets

SHARD_RESIDUES = 2_000_000
# A large store has longer shards, so that rank 0 keeps up with a thousand ranks. See benchmarks/projection.py.
ENOUGH_SHARDS = 2048
MOST_SHARD_RESIDUES = 32_000_000


class Shard(Protocol):
    """Stands for a picklable part of a database. A task should ask for its `value` once, and on the worker."""

    @property
    def value(self) -> SequenceBlock: ...


class Targets:
    """Iterates over the shards of a sequence database.

    Any number of iterations may be under way, in one thread. Each gives the same shards, or the same error.

    A store's shards are ranges. Those of any other file are read as the first query reaches them, so
    that the search starts at once, and what exceeds `memory_bytes` waits in a temporary file.
    """

    def __init__(
        self, path: PathLike, format: str | None = None, memory_bytes: int | None = None, database: int | None = None
    ) -> None:
        self.path, self._format, self._database = path, format, database
        self.Z: int | None = None  # once open: the database's own number of targets for E-values, if it has one
        self._room_bytes = budget().target_bytes if memory_bytes is None else memory_bytes
        self._store: Store | None = None
        self._shards: list[Shared[SequenceBlock] | _Spilled] = []
        self._unread: Iterator[SequenceBlock] = iter(())
        self._spool: Spool | None = None
        self._failure: BaseException | None = None

    @classmethod
    def of(cls, call: Call) -> Self:
        """Return the database that a search's call names."""
        return cls(call["<seqdb>"], format=call["--tformat"], database=call["--db"])

    def open(self, alphabet: Alphabet) -> None:
        if kept := kept_targets(self.path, alphabet, self._format, self._database, SHARD_RESIDUES):
            self._shards, self.Z = [Shared(block) for block in kept.parsed], kept.Z
            return
        source = open_sequences(self.path, alphabet, self._format, self._database)
        self.Z = source.Z
        if isinstance(source, Store):
            self._store = source
        else:
            self._unread = source.blocks(SHARD_RESIDUES)

    def __iter__(self) -> Iterator[Shard]:
        if self._store is None:
            return self._parsed()
        return self._store.ranges(store_shard_residues(self._store.file.size))

    def _parsed(self) -> Iterator[Shard]:
        for number in count():
            if number < len(self._shards):
                kept = self._shards[number]
                yield kept if isinstance(kept, Shared) else kept.load()
            elif shard := self._read():
                yield shard
            else:
                return

    def _read(self) -> Shared[SequenceBlock] | None:
        if self._failure is not None:  # a reader that has failed looks like one that has ended
            raise self._failure
        try:
            block = next(self._unread, None)
            return None if block is None else self._keep(Shared(block))
        except BaseException as failure:
            self._failure = failure
            raise

    def _keep(self, shard: Shared[SequenceBlock]) -> Shared[SequenceBlock]:
        self._room_bytes -= sum(array.nbytes for array in shard.value.arrays)
        if self._room_bytes >= 0:
            self._shards.append(shard)
        else:
            self._spool = self._spool or Spool()
            self._shards.append(_Spilled(shard, self._spool))
        return shard


def store_shard_residues(store_bytes: int) -> int:
    """Return the residues in a store's shard. Only its size decides, so a checkpoint serves any number of ranks."""
    return min(max(SHARD_RESIDUES, store_bytes // ENOUGH_SHARDS), MOST_SHARD_RESIDUES)


class _Spilled:
    """Stands for a shard in a spool. It is read, not mapped, so that its pages do not count as ours for ever."""

    def __init__(self, shard: Shared[SequenceBlock], spool: Spool) -> None:
        self._spool, self._alphabet, self._start = spool, shard.value.alphabet, shard.value.start
        self._in_use = weakref.ref(shard)  # plans that are here at the same time share one copy
        self._places = []
        for array in shard.value.arrays:
            self._places.append((spool.size_bytes, array.nbytes, array.dtype))
            spool.append(array)

    def load(self) -> Shared[SequenceBlock]:
        if (shard := self._in_use()) is None:
            arrays = [np.frombuffer(self._spool.read(start, size), dtype) for start, size, dtype in self._places]
            residues, names, accessions, descriptions = map(Ragged, arrays[::2], arrays[1::2])
            shard = Shared(SequenceBlock(self._alphabet, residues, names, accessions, descriptions, self._start))
            self._in_use = weakref.ref(shard)
        return shard
