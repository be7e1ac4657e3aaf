"""The targets and libraries that a resident worker keeps from one call to the next. Elsewhere these keep nothing."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.keeping import kept
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences.seqfile import SequenceStream, open_sequences
from hmmer_mpi.parallel.memory import budget

T = TypeVar("T")


class KeptTargets(NamedTuple):
    """A whole file of sequences, parsed."""

    parsed: list[SequenceBlock]
    Z: int | None


def kept_targets(
    path: PathLike, alphabet: Alphabet, format: str | None, database: int | None, block_residues: int
) -> KeptTargets | None:
    """Returns the blocks that reading the file would give, or None if the caller must read it."""

    def parse(room_bytes: int) -> tuple[KeptTargets, int] | None:
        source = open_sequences(path, alphabet, format, database)
        if not isinstance(source, SequenceStream):
            return None  # A store needs no parsing.
        blocks, size_bytes = [], 0
        for block in source.blocks(block_residues):
            blocks.append(block)
            size_bytes += block.size_bytes
            if size_bytes > room_bytes:
                return None
        return KeptTargets(blocks, source.Z), size_bytes

    return kept(
        ("targets", str(path), alphabet.name, format, database, block_residues), [path], parse, budget().target_bytes
    )


def kept_library(paths: list[str], cutoffs: str | None, open_it: Callable[[int], tuple[T, int]]) -> T | None:
    """Returns the library that `open_it` makes of `paths` in the room that it is told, or else None."""
    return kept(("library", paths[0], cutoffs), paths, open_it, budget().target_bytes)
