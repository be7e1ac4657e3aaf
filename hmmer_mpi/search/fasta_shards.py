"""Deals a FASTA file to the workers as shards that they parse themselves.

When a shard is dealt, the shards before it may not be parsed yet, so the index of its first sequence is not known.
A comparison needs only a lower bound of it, to drop early the hits that ranking would drop. The sequences are numbered
from that bound, and get their true indices when the results of all shards are there.
"""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate
from types import SimpleNamespace
from typing import Any, NamedTuple

from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences.fasta_pieces import FastaRange, FastaText, Summary, warn_of_oddities
from hmmer_mpi.kernels.io.fasta_parser import count_headers
from hmmer_mpi.parallel import Shared
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.search.comparisons import ComparisonResult

Piece = FastaRange | Shared[FastaText]


class ParsedShards:
    """Keeps the shards that one process has parsed, as far as `room_bytes` goes. Every rank has its own.

    Nothing is evicted: every batch reads all shards in turn, so the oldest would go just before it is needed again.
    """

    def __init__(self, room_bytes: int) -> None:
        self._room_bytes = self._free_bytes = room_bytes
        self._lock = threading.Lock()
        self.by_number: dict[int, tuple[SequenceBlock, Summary]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return ParsedShards, (self._room_bytes,)

    def offer(self, number: int, block: SequenceBlock, summary: Summary) -> None:
        with self._lock:
            if number not in self.by_number and block.size_bytes <= self._free_bytes:
                self.by_number[number] = block, summary
                self._free_bytes -= block.size_bytes


class FastaShard(NamedTuple):
    """Stands for a block of sequences, which the process that asks for it reads and parses."""

    piece: Piece
    number: int
    least_start: int  # no more than the index of its first sequence
    alphabet: Alphabet
    source: str
    parsed: Shared[ParsedShards] | None  # None if nothing will read it again
    digest: bytes  # of its text, in a run with a checkpoint

    @property
    def value(self) -> SequenceBlock:
        return self.parse()[0]

    def parse(self, to_keep: bool = True) -> tuple[SequenceBlock, Summary]:
        """Return the sequences, numbered from `least_start`, and what they add to the warnings.

        Unless they are `to_keep`, they may lie in memory that this thread's next shard takes over.
        """
        kept = self.parsed.value.by_number.get(self.number) if self.parsed else None
        block, summary = kept or _unwrapped(self.piece).parse(self.alphabet, self.source, to_keep or bool(self.parsed))
        if self.parsed:
            self.parsed.value.offer(self.number, block, summary)
        return replace(block, start=self.least_start), summary


class ShardResult(NamedTuple):
    """Holds a comparison with a `FastaShard`, whose hits have indices from `least_start` on."""

    comparison: ComparisonResult
    least_start: int
    summary: Summary

    def numbered_from(self, start: int) -> ComparisonResult:
        """Return the comparison with the indices that its hits have if the shard's first sequence has this one."""
        found = []
        for packed in self.comparison.found:
            hits = packed.hits.copy()
            hits["sequence"] += start - self.least_start
            found.append(packed._replace(hits=hits))
        return self.comparison._replace(found=found)


class FastaShards:
    """Gives the shards of one file to any number of iterations, in one thread."""

    def __init__(
        self, pieces: Iterable[Piece], file: InputFile, alphabet: Alphabet, room_bytes: int, has_checkpoint: bool
    ) -> None:
        self._pieces, self._file, self._alphabet, self._has_checkpoint = pieces, file, alphabet, has_checkpoint
        self._parsed = Shared(ParsedShards(room_bytes)) if room_bytes else None
        self._least_starts = [0]  # of the first shards, as far as the sequences before each have been counted
        self._later_counts: dict[int, int] = {}  # of the shards whose results came before those of an earlier one
        self._digests: list[bytes] = []
        self._first_line = 1
        self._has_warned = False

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the open file, of which the leader of a group needs only what goes into messages."""
        return {**vars(self), "_file": SimpleNamespace(name=self._file.name, seems_garbled=self._file.seems_garbled)}

    def __iter__(self) -> Iterator[FastaShard]:
        for number, piece in enumerate(self._pieces):
            if number == len(self._digests):
                self._examine(number, _unwrapped(piece))
            least_start = self._least_starts[min(number, len(self._least_starts) - 1)]
            name, digest = self._file.name, self._digests[number]
            yield FastaShard(piece, number, least_start, self._alphabet, name, self._parsed, digest)

    def _examine(self, number: int, piece: FastaRange | FastaText) -> None:
        """Count the headers of a shard if its text is at hand, or if a checkpoint needs a fingerprint of it.

        A result in a checkpoint is good only for the bound that it was computed with. So there the bound is a part
        of the key, and must not depend on which tasks happen to have finished.
        """
        digest = b""
        if isinstance(piece, FastaText) and not number:
            self._first_line = piece.first_line
        if self._has_checkpoint or isinstance(piece, FastaText):
            text = piece.read()
            self._count(number, count_headers(text))
            digest = fingerprint(text) if self._has_checkpoint else b""
        self._digests.append(digest)

    def note_result(self, number: int, result: ShardResult) -> None:
        """Raise the bound for the shards that are dealt from now on."""
        self._count(number, result.comparison.target_count)

    def _count(self, number: int, sequence_count: int) -> None:
        starts = self._least_starts
        if number >= len(starts) - 1:
            self._later_counts[number] = sequence_count
        while len(starts) - 1 in self._later_counts:
            starts.append(starts[-1] + self._later_counts.pop(len(starts) - 1))

    def settle(self, results: list[ShardResult]) -> list[ComparisonResult]:
        """Return the comparisons with all shards, with true indices. The first call also gives the file's warnings."""
        if not self._has_warned:
            self._has_warned = True
            summaries = (result.summary for result in results)
            warn_of_oddities(summaries, self._file.name, self._first_line, self._file.seems_garbled)
        starts = accumulate((result.comparison.target_count for result in results), initial=0)
        return [result.numbered_from(start) for result, start in zip(results, starts, strict=False)]


def _unwrapped(piece: Piece) -> FastaRange | FastaText:
    return piece.value if isinstance(piece, Shared) else piece
