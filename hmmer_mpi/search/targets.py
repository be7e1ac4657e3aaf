"""Cuts a sequence database into shards, and decides who reads them and what is kept for later queries."""

from collections.abc import Callable, Generator, Iterable, Iterator
from functools import cached_property
from math import isqrt
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self, TypeVar

from hmmer_mpi.formats.io.byte_ranges import cut_into_ranges
from hmmer_mpi.formats.io.files import HeldFile, InputFile, PathLike
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences import fasta
from hmmer_mpi.formats.sequences.fasta_pieces import FastaRange, FastaText, FaultInRange, cut_stream
from hmmer_mpi.formats.sequences.seqfile import SequenceStream, open_sequences
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Recipe, Runner, Shared, StaysOnRank0
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.search.fasta_shards import FastaShards
from hmmer_mpi.search.replay import Replay, looking_ahead
from hmmer_mpi.search.resident import kept_targets

if TYPE_CHECKING:  # a run on text need not import it
    from hmmer_mpi.formats.sequences.store import Store

T = TypeVar("T")

SHARD_RESIDUES = 2_000_000  # or, for FASTA, bytes of text
# A large store has longer shards, so that dealing and journaling them stays a small part of the work.
ENOUGH_SHARDS = 2048
MOST_SHARD_RESIDUES = 32_000_000
MOST_SHARD_BYTES = 10_000_000  # a worker reserves five times this, for the text, the parser's room and the sequences


class Shard(Protocol):
    """Stands for a part of a database, and can be pickled. A task should ask for its `value` once, on the worker."""

    @property
    def value(self) -> SequenceBlock: ...


class ShardSource(Protocol):
    """Holds something other than the targets of a shard, such as DNA, from which a worker derives them."""

    @property
    def fingerprint(self) -> bytes: ...

    @property
    def input_bytes(self) -> float: ...

    def sequences(self) -> SequenceBlock: ...


class DerivedShard(NamedTuple):
    source: Shared[ShardSource]

    @property
    def value(self) -> SequenceBlock:
        return self.source.value.sequences()


class Targets:
    """Gives the same shards, or the same error, to any number of iterations in one thread.

    The shards of a store, or of a plain or BGZF FASTA file, are ranges that the workers read. Other FASTA is
    decompressed here and parsed by the workers. Any other format is parsed here. All that is read here is read
    as the first query reaches it, so that the search starts at once.
    """

    def __init__(
        self, path: PathLike, format: str | None = None, memory_bytes: int | None = None, database: int | None = None
    ) -> None:
        self.path, self._format, self._database = path, format, database
        self.Z: int | None = None  # once open: the database's own number of targets for E-values, if it has one
        self._room_bytes = budget().target_bytes if memory_bytes is None else memory_bytes
        self._resident: list[Shared[SequenceBlock]] = []  # what a resident worker has kept from an earlier call
        self._source: Store | SequenceStream | None = None
        self._is_read_again = True
        self._checkpoint_version: int | None = None

    @classmethod
    def of(cls, call: Call) -> Self:
        """Return the database that a search's call names."""
        return cls(call["<seqdb>"], format=call["--tformat"], database=call["--db"])

    def open(self, alphabet: Alphabet) -> None:
        self._alphabet = alphabet
        if kept := kept_targets(self.path, alphabet, self._format, self._database, SHARD_RESIDUES):
            self._resident, self.Z = [Shared(block) for block in kept.parsed], kept.Z
        else:
            self._open_file()

    def _open_file(self) -> None:
        source = self._source = open_sequences(self.path, self._alphabet, self._format, self._database)
        self.Z = source.Z
        self._held = HeldFile.of(self.path) if isinstance(source, SequenceStream) else None
        self._ranges = _cut_file(self._held) if self._fasta_file else []

    def run(
        self, runner: Runner, recipes: Iterable[Recipe[T]], max_rounds: int | None = None
    ) -> Generator[T, None, None]:
        """Run the plans that search these targets: once each, or in rounds. A job array divides rounds by plan."""
        checkpoint = runner.ledger.checkpoint
        if checkpoint and self._source is None:  # its keys must not depend on who runs the search
            self._open_file()
        self._checkpoint_version = checkpoint.version if checkpoint else None
        self._is_read_again = (max_rounds or 1) > 1 or bool(checkpoint and checkpoint.share)
        try:
            recipes = looking_ahead(iter(recipes), self._expect_another_plan)
            yield from runner.run_divisible(recipes, None if max_rounds else self)
        except FaultInRange:
            for _ in fasta.read_blocks(self._reopen_fasta(), self._alphabet):  # which fails, and knows the line
                pass
            raise

    def _expect_another_plan(self) -> None:
        self._is_read_again = True

    def __reduce__(self) -> tuple[Any, ...]:
        """Give the leader of a group the list of ranges, once. Targets that are read here cannot be given away."""
        is_text = isinstance(self._source, SequenceStream)
        if self._source is None or (is_text and not (self._ranges and self.fasta_shards)):
            raise StaysOnRank0
        return getattr, (self._for_leaders, "value")

    @cached_property
    def _for_leaders(self) -> "Shared[_LeadersTargets]":
        return Shared(_LeadersTargets(self.path, self.fasta_shards or list(self)))

    def __iter__(self) -> Iterator[Shard]:
        if self._source is None:
            return iter(self._resident)
        if isinstance(self._source, SequenceStream):
            return iter(self.fasta_shards or self._blocks)
        return self._source.ranges(store_shard_residues(self._source.file.size, self._checkpoint_version))

    @cached_property
    def fasta_shards(self) -> FastaShards | None:
        """The shards, if workers are to parse them. A checkpoint of version 1 has its keys for blocks parsed here."""
        file = self._fasta_file
        if file is None or self._checkpoint_version == 1:
            return None
        room_bytes, has_checkpoint = self._room_bytes * self._is_read_again, self._checkpoint_version is not None
        if self._ranges:
            file.close()
            return FastaShards(self._ranges, file, self._alphabet, room_bytes, has_checkpoint)

        def cut(file: InputFile) -> Iterator[FastaText]:
            return file.closed_after(cut_stream(file, SHARD_RESIDUES))

        # Text gets most of the room, since one thread would decompress it again, while all workers parse.
        texts = self._replayed(cut(file), lambda: cut(self._reopen_fasta()), attrgetter("text.size"))
        return FastaShards(texts, file, self._alphabet, room_bytes // 4, has_checkpoint)

    @cached_property
    def _blocks(self) -> Iterable[Shared[SequenceBlock]]:
        def reopen() -> Iterator[SequenceBlock]:
            source = open_sequences(self._held or self.path, self._alphabet, self._format, self._database)
            return source.blocks(SHARD_RESIDUES)

        assert self._source is not None
        return self._replayed(self._source.blocks(SHARD_RESIDUES), reopen, attrgetter("size_bytes"))

    def _replayed(
        self, items: Iterator[T], reopen: Callable[[], Iterator[T]], size_of: Callable[[T], int]
    ) -> Iterable[Shared[T]]:
        if not self._is_read_again:
            return map(Shared, items)
        return Replay(items, size_of, self._room_bytes, reopen if self._held else None)

    @property
    def _fasta_file(self) -> InputFile | None:
        return self._source.fasta if isinstance(self._source, SequenceStream) else None

    def _reopen_fasta(self) -> InputFile:
        file = InputFile(self._held or self.path)
        file.seems_garbled = bool(self._fasta_file and self._fasta_file.seems_garbled)  # the user is told once
        return file


class _LeadersTargets(Targets):
    """Gives the same shards as the targets of rank 0, without opening their file."""

    def __init__(self, path: PathLike, shards: FastaShards | list[Shard]) -> None:
        self.path, self._shards = path, shards
        self.fasta_shards = shards if isinstance(shards, FastaShards) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return _LeadersTargets, (self.path, self._shards)

    def __iter__(self) -> Iterator[Shard]:
        return iter(self._shards)


def store_shard_residues(store_bytes: int, checkpoint_version: int | None = None) -> int:
    """Return a size that no number of ranks changes. A checkpoint of version 1 has its keys for shorter shards."""
    least = SHARD_RESIDUES if checkpoint_version == 1 else _shard_size(store_bytes)
    return min(max(least, store_bytes // ENOUGH_SHARDS), MOST_SHARD_RESIDUES)


def _shard_size(file_bytes: int) -> int:
    """Let a larger file have both more shards and longer ones, so that dealing them stays a small part of the work."""
    return min(SHARD_RESIDUES * max(isqrt(file_bytes // (16 * SHARD_RESIDUES)), 1), MOST_SHARD_BYTES)


def _cut_file(held: HeldFile | None) -> list[FastaRange]:
    """Return no ranges for a file that must be read from its start, or that is too small to share out."""
    if held is None or held.file.size <= SHARD_RESIDUES:
        return []
    return list(map(FastaRange, cut_into_ranges(MappedFile.of(held), _shard_size(held.file.size))))
