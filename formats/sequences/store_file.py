"""Reads stretches of a sequence store's datasets, and checks them against their checksums.

A store is read and never mapped. So it takes no address space, and one that is cut short during a run
gives an error where a map would give SIGBUS.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.changes import FileChanged, OpenFile, note
from hmmer_mpi.formats.io.crc import crc32
from hmmer_mpi.formats.io.mapping import FileNotShared
from hmmer_mpi.formats.sequences.store_layout import BLOCK_BYTES, CRC, count_blocks

PRESS_AGAIN = "Copy it again, or make it anew with `hmmer-mpi seqpress`"

_OPEN_STORES = 64
_CRC_BYTES = np.dtype(CRC).itemsize


class DamagedStore(Exception):
    """Says what is wrong inside a store."""

    def as_error(self, name: str, place: str = "") -> InputError:
        return InputError(name, f"the sequence store is damaged: {self}{place}. {PRESS_AGAIN}")


class Extent(NamedTuple):
    """Says where a dataset lies in the file."""

    key: str
    dtype: str
    length: int
    start_byte: int
    checksums_byte: int | None = None  # where its running checksums start; version 1 has none

    @property
    def size_bytes(self) -> int:
        return self.length * np.dtype(self.dtype).itemsize


@dataclass(frozen=True)
class StoreFile:
    """Refers to a store in a small form that any process can follow. It knows the file by the content's checksum."""

    name: str  # for messages
    path: str  # absolute, with links resolved
    size: int
    checksum: bytes
    checksum_byte: int
    stamp: tuple[int, int]  # the inode and its time of change, so that a repaired store is opened anew

    def hold(self) -> "OpenStore":
        """Opens the file, or raises FileNotShared. It stays open, so another file may take its name without harm."""
        return _open(self)

    @contextmanager
    def reading(self) -> Iterator["OpenStore"]:
        """Yields the open store, and checks at the end that it was not overwritten.

        That would explain any damage too.
        """
        opened = self.hold()
        try:
            yield opened
        except DamagedStore:
            opened.check_unchanged()
            raise
        opened.check_unchanged()


class OpenStore:
    """Holds a store's file open. Any number of threads may read through it."""

    def __init__(self, file: StoreFile) -> None:
        self._file, self._opened = file, OpenFile(file.path, file.name)

    def check_unchanged(self) -> None:
        if self._bytes(self._file.checksum_byte, len(self._file.checksum)) != self._file.checksum:
            raise FileChanged.by(self._file.name, "replaced")

    def read(self, extent: Extent, start: int, stop: int) -> np.ndarray:
        """Returns items start..stop-1 of a dataset, read-only. The whole blocks in which they lie are checked."""
        item_bytes = np.dtype(extent.dtype).itemsize
        first, end = start * item_bytes // BLOCK_BYTES, count_blocks(stop * item_bytes)
        first_byte, end_byte = first * BLOCK_BYTES, min(end * BLOCK_BYTES, extent.size_bytes)
        data = self._bytes(extent.start_byte + first_byte, end_byte - first_byte)
        if extent.checksums_byte is None:
            note(self._opened)  # only the time of modification shows a change to version 1
        else:
            checksums = self._bytes(extent.checksums_byte + first * _CRC_BYTES, (end - first + 1) * _CRC_BYTES)
            if (block := _damaged_block(data, np.frombuffer(checksums, CRC))) is not None:
                byte = extent.start_byte + first_byte + block * BLOCK_BYTES
                raise DamagedStore(f"the block of /{extent.key} at byte {byte:,} does not match its checksum")
        return np.frombuffer(data, extent.dtype, stop - start, start * item_bytes - first_byte)

    def _bytes(self, start: int, size: int) -> bytes:
        if len(data := self._opened.read(start, start + size)) < size:
            raise FileChanged.by(self._file.name, "cut short")
        return data


@lru_cache(_OPEN_STORES)
def _open(file: StoreFile) -> OpenStore:
    with suppress(OSError, FileChanged):
        if Path(file.path).is_file():  # asked first, since opening a pipe may block
            opened = OpenStore(file)
            opened.check_unchanged()
            return opened
    cause = "this is not the store that the run began with. It was removed or replaced, or it differs between nodes"
    raise FileNotShared(file.name, cause)


def _damaged_block(data: bytes, checksums: np.ndarray) -> int | None:
    """Returns the number of the first block of `data` that is damaged, if one is.

    Each checksum continues the one before it. So one call checks any number of blocks, and they are
    gone through one by one only to name the damage.
    """
    if crc32(data, int(checksums[0])) == checksums[-1]:
        return None
    blocks = (data[start : start + BLOCK_BYTES] for start in range(0, len(data), BLOCK_BYTES))
    return next(n for n, block in enumerate(blocks) if crc32(block, int(checksums[n])) != checksums[n + 1])
