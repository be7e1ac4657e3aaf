"""Reads the sequences of an HDF5 sequence store, whose layout is in store_layout.py."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.mapping import read_here_or_at_origin
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.formats.records.sequences import COLUMNS, Ragged, SequenceBlock
from hmmer_mpi.formats.sequences import TRANSLATE_HINT
from hmmer_mpi.formats.sequences.hmmpgmd import database_Z
from hmmer_mpi.formats.sequences.store_file import DamagedStore, Extent, OpenStore, StoreFile
from hmmer_mpi.formats.sequences.store_outline import Outline, read_outline

_WORK_WINDOW = 1024  # entries of the work index that are read at once
_MEMBERS_WINDOW = 4096  # sequences of the store that are read at once, to pick a database's members from them
_KEPT_CUTS = 1 << 14  # more than the shards of any store, which every batch of queries asks for again


@dataclass(frozen=True)
class Store:
    """Reads the sequences of a store, or of one database in it. It holds only their places, and pickles small."""

    file: StoreFile
    version: int
    alphabet: Alphabet
    Z: int | None  # the number of targets for E-values, where it is not their count
    databases: tuple[int, ...]  # the Z of each that can still be chosen
    _columns: tuple[tuple[Extent, Extent], ...]  # data and offsets
    _work: Extent
    _members: Extent | None

    @classmethod
    def of(cls, outline: Outline, alphabet: Alphabet, database: int | None) -> Self:
        file, version, header, extents = outline
        columns = tuple((extents[f"{column}/data"], extents[f"{column}/offsets"]) for column in COLUMNS)
        if database is None:
            return cls(file, version, alphabet, header.Z, header.databases, columns, extents["work"], None)
        Z, group = database_Z(header.databases, database, file.name), f"databases/{database}"
        return cls(file, version, alphabet, Z, (), columns, extents[f"{group}/work"], extents[f"{group}/members"])

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def checksum(self) -> bytes:
        """Returns the checksum of all the content."""
        return self.file.checksum

    def __len__(self) -> int:
        return self._work.length - 1

    def ranges(self, block_residues: int) -> Iterator["StoreRange"]:
        """Yields the blocks that any other file of these sequences would give.

        Each costs a look or two at the work index.
        """
        start = done = count = 0
        while start < len(self):
            stop, done = _cut(self, done + block_residues, start + 1, start + count)
            yield StoreRange(self, start, stop)
            start, count = stop, stop - start

    def blocks(self, block_residues: int) -> Iterator[SequenceBlock]:
        return (each.value for each in self.ranges(block_residues))

    def block(self, start: int, stop: int) -> SequenceBlock:
        """Reads sequences start..stop-1. Their form is checked even where checksums match, since kernels trust it."""
        with self._reading(f", among sequences {start + 1:,} to {stop:,}") as file:
            if self._members is None:
                columns = (_slice(file, *column, start, stop) for column in self._columns)
            else:
                members = file.read(self._members, max(start - 1, 0), stop)
                _check_rising(members, self._columns[0][1].length - 2, strictly=True)
                columns = (_take(file, *column, members[start - stop :]) for column in self._columns)
            residues, names, accessions, descriptions = columns
            block = SequenceBlock(self.alphabet, residues, names, accessions, descriptions, start)
            _check_block(block, file.read(self._work, start, stop + 1))
        return block

    @contextmanager
    def _reading(self, place: str = "") -> Iterator[OpenStore]:
        try:
            with self.file.reading() as file:
                yield file
        except DamagedStore as damage:
            raise damage.as_error(self.name, place) from None


class StoreRange(NamedTuple):
    """Stands for a block, which the process that asks for its `value` reads for itself.

    A rank that does not see the store is sent just this block, and so needs no room for a copy.
    """

    store: Store
    start: int
    stop: int

    @property
    def value(self) -> SequenceBlock:
        return read_here_or_at_origin(partial(self.store.block, self.start, self.stop))


def open_store(path: str, wanted: Alphabet | None, database: int | None) -> Store:
    """Opens a store, which costs the same at any size.

    DNA and RNA have the same codes, so either serves for the other.
    """
    outline = read_outline(path)
    found = outline.header.alphabet
    if wanted is not None and (wanted is AMINO) != (found is AMINO) and outline.header.sequence_count:
        held, expected = ("protein" if each is AMINO else each.name for each in (found, wanted))
        hint = f". {TRANSLATE_HINT}" if wanted is AMINO else ""
        raise InputError(path, f"this store holds {held} sequences, but {expected} is expected{hint}")
    return Store.of(outline, wanted or found, database)


@lru_cache(_KEPT_CUTS)
def _cut(store: Store, total: int, low: int, guess: int) -> tuple[int, int]:
    with store._reading() as file:
        return _first_to_reach(file, store._work, total, low, guess)


def _first_to_reach(file: OpenStore, work: Extent, total: int, low: int, guess: int) -> tuple[int, int]:
    """Finds the first entry of `work`, from `low` on, that is at least `total`, or else the last.

    Returns its index and its value. A window around the guess is read. If the entry lies outside it, the window's
    mean length gives the next guess.
    """
    high = work.length - 1
    while True:
        first = max(low, min(guess, high) - _WORK_WINDOW // 2)
        window = file.read(work, first, min(first + _WORK_WINDOW, high + 1))
        found = min(first + int(np.searchsorted(window, min(total, np.iinfo(np.int64).max))), high)
        if found == first + len(window):
            low = found
        elif found == first > low:
            high = found
        else:
            return found, int(window[found - first])
        guess = first + (total - int(window[0])) * len(window) // max(int(window[-1]) - int(window[0]), 1)


def _slice(file: OpenStore, data: Extent, offsets: Extent, start: int, stop: int) -> Ragged:
    bounds = file.read(offsets, start, stop + 1)
    _check_rising(bounds, data.length)
    first, end = int(bounds[0]), int(bounds[-1])
    if (start == 0 and first != 0) or (stop == offsets.length - 1 and end != data.length):
        raise DamagedStore("the offsets do not cover the data")
    return Ragged(file.read(data, first, end), bounds - first)


def _take(file: OpenStore, data: Extent, offsets: Extent, chosen: np.ndarray) -> Ragged:
    """Reads the chosen items of a column.

    The members of a small database may be spread over all of a huge store, so they are read window by window.
    """
    windows = np.split(chosen, np.flatnonzero(np.diff(chosen // _MEMBERS_WINDOW)) + 1)
    return Ragged.join(
        [_slice(file, data, offsets, int(some[0]), int(some[-1]) + 1).take(some - some[0]) for some in windows]
    )


def _check_rising(values: np.ndarray, limit: int, *, strictly: bool = False) -> None:
    falls = np.less_equal if strictly else np.less
    if values[0] < 0 or values[-1] > limit or falls(values[1:], values[:-1]).any():
        raise DamagedStore("an offset is out of order")


def _check_block(block: SequenceBlock, work: np.ndarray) -> None:
    if not np.array_equal(np.diff(work), block.work):
        raise DamagedStore("the lengths disagree with the index")
    codes, gap, missing = block.residues.data, block.alphabet.K, block.alphabet.Kp - 1
    if codes.max(initial=0) >= missing or (codes == gap).any():
        raise DamagedStore("a code is not a residue")
    if not block.names.lengths.all():
        raise DamagedStore("a name is empty")
    if not all(map(_is_text, (block.names, block.accessions, block.descriptions))):
        raise DamagedStore("a name, accession or description is not a line of UTF-8")


def _is_text(column: Ragged) -> bool:
    text = column.data.tobytes()
    if b"\0" in text or b"\n" in text:
        return False
    if text.isascii():
        return True
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    first_bytes = column.data[column.offsets[column.offsets < len(text)]]
    return not (first_bytes >> 6 == 0b10).any()  # no item starts inside a character
