"""Cuts DNA into stretches of about equal work, so that a chromosome is dealt over all workers in bounded memory.

A stretch is either some whole sequences, or a part of one long sequence. A part repeats the end of the part before it,
so that no hit is lost at the cut. The cuts depend on the sequences alone.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from operator import attrgetter
from typing import NamedTuple, NoReturn, TypeVar

import numpy as np

from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.io.files import HeldFile, PathLike
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.formats.sequences import fasta
from hmmer_mpi.formats.sequences.seqfile import SequenceStream, open_sequences
from hmmer_mpi.formats.sequences.store import Store
from hmmer_mpi.options.dna import DnaOptions
from hmmer_mpi.parallel import Recipe, Runner, Shared, StaysOnRank0
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.search.checkpoint_keys import block_fingerprint
from hmmer_mpi.search.progress import block_fraction
from hmmer_mpi.search.replay import Replay, looking_ahead

T = TypeVar("T")

KEPT_BYTES = 1 << 28
"""Later queries read the rest of a genome anew, which takes a small part of their time."""
STRETCH_RESIDUES = 1 << 20
REPEATED_RESIDUES = 1 << 17
"""This is more than the longest MAXL that hmmbuild works out."""


class Stretch(NamedTuple):
    block: SequenceBlock
    # The rest is for a part of a long sequence, which is alone in its block.
    skipped: int = 0  # the residues of the sequence that come before the block's
    repeated: int = 0  # the residues at the block's start that the part before it holds too
    goes_on: bool = False

    @property
    def is_part(self) -> bool:
        return self.goes_on or self.repeated > 0

    @property
    def new_residues(self) -> int:
        return self.block.residue_count - self.repeated

    def fingerprint(self) -> bytes:
        return fingerprint("stretch", block_fingerprint(self.block), self.skipped, self.repeated, int(self.goes_on))


def read_stretches(path: PathLike, alphabet: Alphabet, format: str | None, options: DnaOptions) -> Iterator[Stretch]:
    """Iterate over the stretches of a file. It is opened and checked at once."""
    source = open_sequences(path, alphabet, format)
    length = -(-STRETCH_RESIDUES // options.block_length) * options.block_length
    return cut_stretches(_fragments(source, alphabet), length, max(REPEATED_RESIDUES, options.w_length or 0))


def _fragments(source: Store | SequenceStream, alphabet: Alphabet) -> Iterator[tuple[SequenceBlock, bool]]:
    if isinstance(source, SequenceStream) and source.fasta:
        yield from source.fasta.closed_after(fasta.read_fragments(source.fasta, alphabet))
    else:
        yield from ((block, False) for block in source.blocks(STRETCH_RESIDUES))


def stretch_fraction(stretch: Stretch, file_size: FileSize) -> float:
    return block_fraction(stretch.block, file_size) * stretch.new_residues / max(stretch.block.residue_count, 1)


class DnaTargets:
    """Gives the stretches of nhmmer's targets to each plan that `run` runs. The file is opened and checked at once."""

    def __init__(self, path: PathLike, alphabet: Alphabet, format: str | None, options: DnaOptions) -> None:
        self.path = path
        self.cut_lengths: dict[int, int] = {}  # of the sequences that were cut and have ended, by index

        def read(source: PathLike) -> Iterator[Stretch]:
            return self._noting_lengths(read_stretches(source, alphabet, format, options))

        self._unread, held = read(path), HeldFile.of(path)
        self._reopen = partial(read, held) if held else None
        self._is_read_again = False

    def run(self, runner: Runner, recipes: Iterable[Recipe[T]]) -> Iterator[T]:
        checkpoint = runner.ledger.checkpoint
        self._is_read_again = bool(checkpoint and checkpoint.share)
        return runner.run_divisible(looking_ahead(iter(recipes), self._expect_another_plan), self)

    def __iter__(self) -> Iterator[Shared[Stretch]]:
        return iter(self._stretches)

    def __reduce__(self) -> NoReturn:
        raise StaysOnRank0

    def _expect_another_plan(self) -> None:
        self._is_read_again = True

    @cached_property
    def _stretches(self) -> Iterable[Shared[Stretch]]:
        if not self._is_read_again:
            return map(Shared, self._unread)
        room_bytes = min(budget().target_bytes, KEPT_BYTES)
        return Replay(self._unread, attrgetter("block.size_bytes"), room_bytes, self._reopen)

    def _noting_lengths(self, stretches: Iterator[Stretch]) -> Iterator[Stretch]:
        for stretch in stretches:
            if stretch.is_part and not stretch.goes_on:
                self.cut_lengths[stretch.block.start] = stretch.skipped + stretch.block.residue_count
            yield stretch


def cut_stretches(fragments: Iterable[tuple[SequenceBlock, bool]], length: int, repeated: int) -> Iterator[Stretch]:
    """Cut sequences longer than `length` into parts of that length, and gather the others until they have as much.

    A fragment is a block, and whether its first sequence continues the last one of the block before.
    """
    cutter = _Cutter(length, repeated)
    for block, continues in fragments:
        if continues:
            yield from cutter.extend(block.residues[0])
        first = int(continues)
        # The last sequence may go on in the next fragment, so it is treated as a long one is.
        for long in [*np.flatnonzero(block.residues.lengths[:-1] > length).tolist(), len(block) - 1]:
            if long >= first:
                yield from cutter.close()
                yield from cutter.gather(block.slice(first, long))
                yield from cutter.open(block.slice(long, long + 1))
                first = long + 1
    yield from cutter.close()
    yield from cutter.flush()


class _Cutter:
    """Holds the whole sequences that wait for more, and after them the one sequence that is open to more residues."""

    def __init__(self, length: int, repeated: int) -> None:
        self._length, self._most_repeated = length, repeated
        self._count = 0  # of the sequences that have been given out in full
        self._gathered: list[SequenceBlock] = []
        self._gathered_work = 0
        self._open: SequenceBlock | None = None
        self._residues: list[np.ndarray] = []
        self._size = self._skipped = self._repeated = 0

    def gather(self, block: SequenceBlock) -> Iterator[Stretch]:
        while len(block):
            totals = np.cumsum(block.work)
            stop = min(int(np.searchsorted(totals, self._length - self._gathered_work)) + 1, len(block))
            self._gathered.append(block.slice(0, stop))
            self._gathered_work += int(totals[stop - 1])
            block = block.slice(stop, len(block))
            if self._gathered_work >= self._length:
                yield from self.flush()

    def flush(self) -> Iterator[Stretch]:
        if self._gathered:
            block = SequenceBlock.join(self._gathered, self._count)
            self._gathered, self._gathered_work, self._count = [], 0, self._count + len(block)
            yield Stretch(block)

    def open(self, sequence: SequenceBlock) -> Iterator[Stretch]:
        self._open, self._residues = sequence, []
        self._size = self._skipped = self._repeated = 0
        return self.extend(sequence.residues.data)

    def extend(self, residues: np.ndarray) -> Iterator[Stretch]:
        self._residues.append(residues)
        self._size += len(residues)
        if self._size <= self._repeated + self._length:
            return
        yield from self.flush()
        rest = residues if len(self._residues) == 1 else np.concatenate(self._residues)
        while len(rest) > (stop := self._repeated + self._length):
            yield Stretch(self._with_residues(rest[:stop].copy()), self._skipped, self._repeated, goes_on=True)
            self._repeated = min(self._most_repeated, stop)
            self._skipped += stop - self._repeated
            rest = rest[stop - self._repeated :]
        self._residues, self._size = [rest], len(rest)

    def close(self) -> Iterator[Stretch]:
        if self._open is None:
            return
        block, self._open = self._with_residues(np.concatenate(self._residues)), None
        if self._repeated:
            self._count += 1
            yield Stretch(block, self._skipped, self._repeated)
        else:
            yield from self.gather(block)

    def _with_residues(self, residues: np.ndarray) -> SequenceBlock:
        assert self._open is not None
        whole = Ragged(residues, np.array([0, len(residues)], np.int64))
        return replace(self._open, residues=whole, start=self._count)
