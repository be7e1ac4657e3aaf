"""Writes and reads files of checksummed records. Each has one writer, who only appends, so runs need no lock."""

import mmap
import os
import struct
import threading
import time
import warnings
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, InputWarning
from hmmer_mpi.formats.io.crc import crc32
from hmmer_mpi.parallel.checkpoint.checksums import FINGERPRINT_BYTES

MARK = b"\xf5JR1"
_FIELDS = struct.Struct(f"<4s{FINGERPRINT_BYTES}sQI")  # the mark, the key, and the body's size and checksum
_CHECKSUM = struct.Struct("<I")  # of those fields
HEAD_BYTES = _FIELDS.size + _CHECKSUM.size
_SYNC_SECONDS = 10  # what the crash of a whole node can cost
_OFFSETS = 1 << 44  # a record's place is its file's number times this, plus its offset


class _Head(NamedTuple):
    key: bytes
    body_bytes: int
    checksum: int


class JournalWriter:
    """Appends records to a journal, whose file is made with the first record.

    `salt` starts every checksum, and so ties the file to one checkpoint.
    """

    def __init__(self, path: Path, salt: int) -> None:
        self._path, self._salt = path, salt
        self._file: BinaryIO | None = None
        self._synced_at = time.monotonic()
        self._closed = False
        self._lock = threading.Lock()  # at a signal, another thread closes the file

    def append(self, key: bytes, body: bytes) -> None:
        fields = _FIELDS.pack(MARK, key, len(body), crc32(body, self._salt))
        with self._lock, self._reporting():
            if self._closed:
                return
            self._file = self._file or self._path.open("xb")
            self._file.writelines([fields, _CHECKSUM.pack(crc32(fields, self._salt)), body])
            self._file.flush()
            if time.monotonic() - self._synced_at > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()

    def close(self) -> None:
        """Put all records on disk and close the file. Later records are dropped."""
        with self._lock, self._reporting():
            file, self._file, self._closed = self._file, None, True
            if file is not None:
                with file:
                    os.fsync(file.fileno())

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise HmmerMpiError(f"{self._path}: cannot write it: {error.strerror or error}") from None


class JournalReader:
    """Keeps the place of each record in 16 bytes, and reads a record when it is asked for."""

    def __init__(self, paths: Iterable[Path], salt: int) -> None:
        self._paths, self._salt = list(paths), salt
        self._damaged: set[Path] = set()
        prefixes, places = array("Q"), array("Q")
        for number, path in enumerate(self._paths):
            for key, offset in self._scan(path):
                prefixes.append(_prefix(key))
                places.append(number * _OFFSETS + offset)
        order = np.argsort(prefixes)
        self._prefixes, self._places = np.asarray(prefixes)[order], np.asarray(places)[order]

    def __len__(self) -> int:
        return len(self._places)

    def find(self, key: bytes) -> Iterator[bytes]:
        """Yield the bodies of the sound records with this key. There are several if several runs did the task."""
        prefix = np.uint64(_prefix(key))
        for place in self._places[self._prefixes.searchsorted(prefix) : self._prefixes.searchsorted(prefix, "right")]:
            number, offset = divmod(int(place), _OFFSETS)
            with self._paths[number].open("rb") as file:
                file.seek(offset)
                head = self._parse(file.read(HEAD_BYTES))
                body = file.read(head.body_bytes) if head else b""
            if not head or crc32(body, self._salt) != head.checksum:
                self._warn(self._paths[number])
            elif head.key == key:
                yield body

    def _scan(self, path: Path) -> Iterator[tuple[bytes, int]]:
        with path.open("rb") as file:
            offset, end = 0, os.fstat(file.fileno()).st_size
            while 0 <= offset <= end - HEAD_BYTES:
                file.seek(offset)
                if head := self._parse(file.read(HEAD_BYTES)):
                    if offset + HEAD_BYTES + head.body_bytes <= end:  # else it is torn, or still being written
                        yield head.key, offset
                    offset += HEAD_BYTES + head.body_bytes
                else:
                    self._warn(path)
                    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                        offset = data.find(MARK, offset + 1)

    def _parse(self, data: bytes) -> _Head | None:
        if data[_FIELDS.size :] != _CHECKSUM.pack(crc32(data[: _FIELDS.size], self._salt)):
            return None
        mark, *fields = _FIELDS.unpack_from(data)
        return _Head(*fields) if mark == MARK else None

    def _warn(self, path: Path) -> None:
        if path not in self._damaged:
            self._damaged.add(path)
            warnings.warn(f"{path} has damaged records, whose tasks are done again", InputWarning, stacklevel=1)


def _prefix(key: bytes) -> int:
    return int.from_bytes(key[:8])
