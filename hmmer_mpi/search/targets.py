"""A sequence database, parsed once however many queries search it."""

from collections.abc import Iterator
from itertools import count

from hmmer_mpi.formats.alphabet import Alphabet
from hmmer_mpi.formats.files import PathLike
from hmmer_mpi.formats.seqfile import read_sequence_blocks
from hmmer_mpi.formats.sequences import SequenceBlock
from hmmer_mpi.parallel import Shared

SHARD_RESIDUES = 2_000_000


class Targets:
    """Shards are read as the first query reaches them, so that the search starts at once."""

    def __init__(self, path: PathLike, format: str | None = None) -> None:
        self.path, self._format = path, format
        self._shards: list[Shared[SequenceBlock]] = []
        self._unread: Iterator[SequenceBlock] = iter(())

    def open(self, alphabet: Alphabet) -> None:
        self._unread = read_sequence_blocks(self.path, alphabet, self._format, SHARD_RESIDUES)

    def __iter__(self) -> Iterator[Shared[SequenceBlock]]:
        for number in count():
            if number == len(self._shards):
                if (block := next(self._unread, None)) is None:
                    return
                self._shards.append(Shared(block))
            yield self._shards[number]
