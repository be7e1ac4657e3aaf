"""The one way to map a file: through a small reference, which any process can follow.

A rank that does not see the file gets its bytes from the process that made the reference, the origin.
"""

import mmap
import os
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from hmmer_mpi.errors import InputError

T = TypeVar("T")
Ask = Callable[[Callable[[], Any]], Any]  # calls a picklable function at the origin

_SAMPLES = 16  # evenly spread, from the file's first bytes to its last
_SAMPLE_BYTES = 4096
_CACHED_MAPS = 64  # each holds a file descriptor
PIECE_BYTES = 16 << 20
_LOCK = threading.RLock()

_ask_origin: Ask | None = None


class FileNotShared(InputError):
    """This process sees no file under a reference's path, or another file than its maker saw."""


@contextmanager
def asking_origin(ask: Ask) -> Iterator[None]:
    """On a worker rank: turn to the origin for files that are missing or different here."""
    global _ask_origin
    _ask_origin = ask
    try:
        yield
    finally:
        _ask_origin = None


@dataclass(frozen=True)
class MappedFile:
    """A regular file, known by its content, since inodes differ from node to node.

    Its size and samples are always compared. If a rank sees another time of modification, the file is a
    copy, and so all of it is compared, unless it `is_sealed` by a checksum in its first or last 4 kB.
    """

    path: str  # absolute, with links resolved
    size: int
    digest: bytes
    modified_ns: int = field(default=0, compare=False)
    is_sealed: bool = field(default=False, compare=False)

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> Self:
        """A reference to the file that is under `path` now, or an InputError."""
        real = os.path.realpath(path)
        data, modified_ns = _map(real, os.fspath(path), InputError)
        return cls(real, len(data), _digest(data), modified_ns)

    def map(self) -> np.ndarray:
        """The file's bytes, as read-only uint8, or FileNotShared. A process maps each file once.

        A worker rank that lacks the file maps a temporary copy of it. For a large file, prefer `read_nearest`.
        """
        with _LOCK:
            if _ask_origin is None:
                return _checked_map(self, self.modified_ns)
            data = _map_if_shared(self, self.modified_ns)
            return _map_copy(self, self.modified_ns) if data is None else data

    def read_nearest(self, read: Callable[[], T]) -> T:
        """Call `read`, which is picklable and maps this file: here if the file is here, else at the origin."""
        with _LOCK:
            ask = _ask_origin if _ask_origin and _map_if_shared(self, self.modified_ns) is None else None
        return ask(read) if ask else read()


# The time is a part of each key, since an edit need not change a sample.
@lru_cache(_CACHED_MAPS)
def _checked_map(file: MappedFile, modified_ns: int) -> np.ndarray:
    data, seen_ns = _map(file.path, file.path, FileNotShared)
    same = (len(data), _digest(data)) == (file.size, file.digest)
    if same and _ask_origin and seen_ns != modified_ns and not file.is_sealed:
        same = _whole_digest(data) == _ask_origin(partial(_origins_digest, file, modified_ns))
    if not same:
        cause = "this is not the file that the run began with. It was replaced, or it differs between nodes"
        raise FileNotShared(file.path, cause)
    return data


@lru_cache(_CACHED_MAPS)
def _map_if_shared(file: MappedFile, modified_ns: int) -> np.ndarray | None:
    with suppress(FileNotShared):
        return _checked_map(file, modified_ns)
    return None


@lru_cache(_CACHED_MAPS)
def _map_copy(file: MappedFile, modified_ns: int) -> np.ndarray:
    from hmmer_mpi.formats.host_copy import host_copy

    def pieces() -> Iterator[np.ndarray]:
        for start in range(0, file.size, PIECE_BYTES):
            yield file.read_nearest(partial(_piece, file, start, start + PIECE_BYTES))

    def follow(path: str) -> np.ndarray:
        data, _ = _map(path, file.path, FileNotShared)
        if (len(data), _digest(data)) != (file.size, file.digest):
            raise FileNotShared(file.path, "this node's copy of it is damaged")
        return data

    return host_copy(file.path, f"{file.digest.hex()}-{modified_ns}", pieces(), follow)


def _piece(file: MappedFile, start: int, stop: int) -> np.ndarray:
    return file.map()[start:stop]


@lru_cache(_CACHED_MAPS)
def _origins_digest(file: MappedFile, modified_ns: int) -> bytes:
    return _whole_digest(file.map())


def _map(path: str, name: str, failure: type[InputError]) -> tuple[np.ndarray, int]:
    """A file's bytes, and its time of modification."""
    try:
        if not stat.S_ISREG(Path(path).stat().st_mode):  # asked first, since opening a pipe may block
            raise failure(name, "this must be a regular file, not a pipe, device or directory")
        with Path(path).open("rb") as stream:
            status = os.fstat(stream.fileno())
            data = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) if status.st_size else b""
            return np.frombuffer(data, np.uint8), status.st_mtime_ns
    except FileNotFoundError:
        raise failure(name, "no such file") from None
    except OSError as error:
        raise failure(name, f"cannot read it: {error.strerror or error}") from None


def _digest(data: np.ndarray) -> bytes:
    from hashlib import blake2b

    digest = blake2b(digest_size=16)
    last = max(len(data) - _SAMPLE_BYTES, 0)
    for number in range(_SAMPLES):
        start = last * number // (_SAMPLES - 1)
        digest.update(data[start : start + _SAMPLE_BYTES].data)
    return digest.digest()


def _whole_digest(data: np.ndarray) -> bytes:
    from hashlib import sha256

    return sha256(data.data).digest()
