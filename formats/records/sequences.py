"""Holds digital sequences: one at a time, or many in flat arrays that a kernel can walk."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.hits import Label
from hmmer_mpi.kernels.runtime.offsets import lengths_of

COLUMNS = ("residues", "names", "accessions", "descriptions")


@dataclass(frozen=True, eq=False)
class DigitalSequence:
    name: str
    alphabet: Alphabet
    residues: np.ndarray  # uint8 (L,), digital codes
    accession: str = ""
    description: str = ""

    def __len__(self) -> int:
        return len(self.residues)


@dataclass(frozen=True, eq=False, repr=False)
class Ragged:
    """Holds byte strings end to end: item i is `data[offsets[i]:offsets[i + 1]]`, and `offsets[0]` is 0."""

    data: np.ndarray  # uint8
    offsets: np.ndarray  # int64 (n + 1,)

    @classmethod
    def of(cls, items: Iterable[bytes]) -> Self:
        items = list(items)
        offsets = np.cumsum([0, *map(len, items)], dtype=np.int64)
        return cls(np.frombuffer(b"".join(items), np.uint8), offsets)

    @classmethod
    def blank(cls, count: int) -> Self:
        """Returns `count` empty items."""
        return cls(np.empty(0, np.uint8), np.zeros(count + 1, np.int64))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Returns a copy of all items of one or more parts."""
        starts = np.cumsum([0, *(len(part.data) for part in parts)], dtype=np.int64)
        offsets = [part.offsets[1:] + start for part, start in zip(parts, starts, strict=False)]
        return cls(np.concatenate([part.data for part in parts]), np.concatenate([starts[:1], *offsets]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, i: int) -> np.ndarray:
        return self.data[self.offsets[i] : self.offsets[i + 1]]

    @property
    def lengths(self) -> np.ndarray:
        return lengths_of(self.offsets)

    def text(self, i: int) -> str:
        """Returns item i, which must be UTF-8."""
        return self[i].tobytes().decode()

    def items(self) -> Iterator[bytes]:
        """Yields every item as bytes. This is several times faster than indexing them one by one."""
        data = self.data.tobytes()
        return (data[start:stop] for start, stop in pairwise(self.offsets.tolist()))

    def slice(self, start: int, stop: int) -> Self:
        """Returns items start..stop-1, sharing this one's data."""
        offsets = self.offsets[start : stop + 1]
        return type(self)(self.data[offsets[0] : offsets[-1]], offsets - offsets[0])

    def take(self, chosen: np.ndarray) -> Self:
        """Returns a copy of the items with these indices."""
        starts = self.offsets[chosen]
        lengths = self.offsets[chosen + 1] - starts
        offsets = np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths)])
        pieces = map(self.data.data.__getitem__, map(slice, starts.tolist(), (starts + lengths).tolist()))
        return type(self)(np.frombuffer(b"".join(pieces), np.uint8), offsets)


@dataclass(frozen=True, eq=False, repr=False)
class SequenceBlock:
    """Holds consecutive sequences of a database, of which the first has index `start` there."""

    alphabet: Alphabet
    residues: Ragged
    names: Ragged
    accessions: Ragged
    descriptions: Ragged
    start: int = 0

    @classmethod
    def of(cls, alphabet: Alphabet, sequences: Iterable[DigitalSequence], start: int = 0) -> Self:
        sequences = list(sequences)
        return cls(
            alphabet,
            Ragged.of(sequence.residues.tobytes() for sequence in sequences),
            Ragged.of(sequence.name.encode() for sequence in sequences),
            Ragged.of(sequence.accession.encode() for sequence in sequences),
            Ragged.of(sequence.description.encode() for sequence in sequences),
            start,
        )

    @classmethod
    def join(cls, blocks: list[Self], start: int = 0) -> Self:
        """Returns a copy of all sequences of one or more blocks."""
        return cls(
            blocks[0].alphabet,
            Ragged.join([block.residues for block in blocks]),
            Ragged.join([block.names for block in blocks]),
            Ragged.join([block.accessions for block in blocks]),
            Ragged.join([block.descriptions for block in blocks]),
            start,
        )

    def __len__(self) -> int:
        return len(self.residues)

    def __getitem__(self, i: int) -> DigitalSequence:
        accession, description = self.accessions.text(i), self.descriptions.text(i)
        return DigitalSequence(self.names.text(i), self.alphabet, self.residues[i], accession, description)

    def __iter__(self) -> Iterator[DigitalSequence]:
        return (self[i] for i in range(len(self)))

    def label(self, i: int) -> Label:
        length = int(self.residues.offsets[i + 1] - self.residues.offsets[i])
        return Label(self.names.text(i), self.accessions.text(i), self.descriptions.text(i), length)

    def labels(self) -> Iterator[Label]:
        names, accessions, descriptions = (map(bytes.decode, column.items()) for column in self.columns[1:])
        return map(Label, names, accessions, descriptions, self.residues.lengths.tolist())

    @property
    def residue_count(self) -> int:
        return len(self.residues.data)

    @property
    def columns(self) -> tuple[Ragged, Ragged, Ragged, Ragged]:
        """Returns the four columns, in the order of COLUMNS."""
        return self.residues, self.names, self.accessions, self.descriptions

    @property
    def arrays(self) -> list[np.ndarray]:
        """Returns the data and the offsets of each column in turn."""
        return [array for column in self.columns for array in (column.data, column.offsets)]

    @property
    def size_bytes(self) -> int:
        return sum(array.nbytes for array in self.arrays)

    @property
    def work(self) -> np.ndarray:
        """Returns what each sequence adds to a block's size.

        An empty one counts 1, so that no block grows without bound.
        """
        return np.maximum(self.residues.lengths, 1)

    def slice(self, start: int, stop: int) -> Self:
        """Returns sequences start..stop-1 of this block, sharing its data."""
        residues, names, accessions, descriptions = (column.slice(start, stop) for column in self.columns)
        return type(self)(self.alphabet, residues, names, accessions, descriptions, self.start + start)

    def take(self, chosen: np.ndarray) -> Self:
        """Returns a copy of the sequences with these indices, numbered from 0."""
        residues, names, accessions, descriptions = (column.take(chosen) for column in self.columns)
        return type(self)(self.alphabet, residues, names, accessions, descriptions)


def regroup(blocks: Iterable[SequenceBlock], block_residues: int) -> Iterator[SequenceBlock]:
    """Yields the same sequences, numbered from 0, in blocks that end as soon as they hold `block_residues`."""
    parts: list[SequenceBlock] = []
    start, missing = 0, block_residues
    for block in blocks:
        totals = np.cumsum(block.work)
        first, taken = 0, 0
        while first < len(block):
            stop = min(first + int(np.searchsorted(totals[first:], taken + missing)) + 1, len(block))
            parts.append(block.slice(first, stop))
            missing -= int(totals[stop - 1]) - taken
            first, taken = stop, int(totals[stop - 1])
            if missing <= 0:
                whole = SequenceBlock.join(parts, start)
                parts, start, missing = [], start + len(whole), block_residues
                yield whole
    if parts:
        yield SequenceBlock.join(parts, start)
