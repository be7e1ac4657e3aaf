"""This is the one way to map a file. It goes through a small reference, which any process can follow.

A rank that does not see the file gets its bytes from the process that made the reference, the origin.
Every file that a run uses in this way is watched for changes (`changes.py`).

A rank uses its own view of a file only if it is the same file. The size and 16 samples must agree, or all of it if its
time differs. A store is told by its checksum.
"""

import errno
import mmap
import os
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from hmmer_mpi.address_space import limit_advice
from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.io.blake2 import blake2b
from hmmer_mpi.formats.io.changes import FileChanged, OpenFile, note
from hmmer_mpi.formats.io.keeping import kept, may_stay_open

T = TypeVar("T")
Ask = Callable[[Callable[[], Any]], Any]  # calls a picklable function at the origin

_SAMPLES = 16  # evenly spread, from the file's first bytes to its last
_SAMPLE_BYTES = 4096
_CACHED_FILES = 64  # each holds a file descriptor, and another if it is mapped
PIECE_BYTES = 16 << 20
_LOCK = threading.RLock()

_ask_origin: Ask | None = None


class FileNotShared(InputError):
    """This process sees no file under a reference's path, or another file than its maker saw."""


@contextmanager
def asking_origin(ask: Ask) -> Iterator[None]:
    """Lets a worker rank ask the origin for files that are missing or different here."""
    global _ask_origin
    _ask_origin = ask
    try:
        yield
    finally:
        _ask_origin = None


def read_here_or_at_origin(read: Callable[[], T]) -> T:
    """Calls `read`, which is picklable. If it raises FileNotShared on a worker rank, call it at the origin."""
    try:
        return read()
    except FileNotShared:
        if _ask_origin is None:
            raise
        return _ask_origin(read)


@dataclass(frozen=True)
class MappedFile:
    """Refers to a regular file by its content, since inodes differ from node to node.

    Its size and samples are always compared. If a rank sees another time of modification, the file is a
    copy, and so all of it is compared.
    """

    path: str  # absolute, with links resolved
    size: int
    digest: bytes
    modified_ns: int = field(default=0, compare=False)

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> Self:
        """Returns a reference to the file that is under `path` now, or raises an InputError."""
        file = _open(os.path.realpath(path), os.fspath(path), InputError)
        note(file)
        return cls(file.path, file.size, _digest(file), file.modified_ns)

    def map(self) -> np.ndarray:
        """Returns the file's bytes as read-only uint8, or raises FileNotShared. A process maps each file once.

        A worker rank that lacks the file maps a temporary copy of it. For a large file, prefer `read_nearest`.
        """
        with _LOCK:
            file = self._here()
            data = file.data
        note(file)
        return data

    def read(self, start: int, stop: int) -> bytes:
        """Returns the bytes of `map()[start:stop]`, without the address space that a map of the whole file takes."""
        file = self._here()
        note(file)
        return file.read(start, stop)

    def read_nearest(self, read: Callable[[], T]) -> T:
        """Calls `read`, which is picklable and uses this file: here if the file is here, else at the origin."""
        with _LOCK:
            ask = _ask_origin if _ask_origin and _if_shared(self, self.modified_ns) is None else None
        return ask(read) if ask else read()

    def _here(self) -> "_Mappable":
        with _LOCK:
            if _ask_origin is None:
                return _checked(self, self.modified_ns)
            return _if_shared(self, self.modified_ns) or _copy(self, self.modified_ns)


class _Mappable(OpenFile):
    @cached_property
    def data(self) -> np.ndarray:
        try:
            data = mmap.mmap(self.descriptor, self.size, access=mmap.ACCESS_READ) if self.size else b""
        except ValueError:  # the length is beyond the file's end
            raise FileChanged.by(self.name, "cut short") from None
        except OSError as error:
            if error.errno == errno.ENOMEM and (advice := limit_advice()):
                cause = f"there is no room to map its {self.size / 2**20:,.0f} MB. {advice}."
                raise HmmerMpiError(f"{self.name}: {cause}") from None
            raise InputError(self.name, f"cannot read it: {error.strerror or error}") from None
        self.is_mapped = True
        return np.frombuffer(data, np.uint8)


# The time is a part of each key, since an edit need not change a sample.
@lru_cache(_CACHED_FILES)
def _checked(file: MappedFile, modified_ns: int) -> _Mappable:
    open_it = partial(_open, file.path, file.path, FileNotShared)

    def open_to_keep(_: int) -> tuple[_Mappable, int] | None:
        """A map that is kept costs no page faults in later calls, and no room: its pages are the system's to drop."""
        opened = open_it()
        return (opened, 0) if may_stay_open(opened.descriptor) else None

    seen = kept("mapped", [file.path], open_to_keep) or open_it()
    same = (seen.size, _digest(seen)) == (file.size, file.digest)
    if same and _ask_origin and seen.modified_ns != modified_ns:
        same = _whole_digest(seen) == _ask_origin(partial(_origins_digest, file, modified_ns))
    if not same:
        cause = "this is not the file that the run began with. It was replaced, or it differs between nodes"
        raise FileNotShared(file.path, cause)
    return seen


@lru_cache(_CACHED_FILES)
def _if_shared(file: MappedFile, modified_ns: int) -> _Mappable | None:
    with suppress(FileNotShared):
        return _checked(file, modified_ns)
    return None


@lru_cache(_CACHED_FILES)
def _copy(file: MappedFile, modified_ns: int) -> _Mappable:
    from hmmer_mpi.formats.io.host_copy import host_copy

    def pieces() -> Iterator[np.ndarray]:
        for start in range(0, file.size, PIECE_BYTES):
            yield file.read_nearest(partial(_piece, file, start, start + PIECE_BYTES))

    def follow(path: str) -> _Mappable:
        copy = _open(path, f"{file.path} (this node's copy)", FileNotShared)
        if (copy.size, _digest(copy)) != (file.size, file.digest):
            raise FileNotShared(file.path, "this node's copy of it is damaged")
        return copy

    return host_copy(file.path, f"{file.digest.hex()}-{modified_ns}", pieces(), follow)


def _piece(file: MappedFile, start: int, stop: int) -> np.ndarray:
    return np.frombuffer(file.read(start, stop), np.uint8)


@lru_cache(_CACHED_FILES)
def _origins_digest(file: MappedFile, modified_ns: int) -> bytes:
    return _whole_digest(file._here())


def _open(path: str, name: str, failure: type[InputError]) -> _Mappable:
    try:
        if not stat.S_ISREG(Path(path).stat().st_mode):  # asked first, since opening a pipe may block
            raise failure(name, "this must be a regular file, not a pipe, device or directory")
        return _Mappable(path, name)
    except FileNotFoundError:
        raise failure(name, "no such file") from None
    except OSError as error:
        raise failure(name, f"cannot read it: {error.strerror or error}") from None


def _digest(file: OpenFile) -> bytes:
    digest = blake2b(digest_size=16)
    last = max(file.size - _SAMPLE_BYTES, 0)
    for number in range(_SAMPLES):
        start = last * number // (_SAMPLES - 1)
        digest.update(file.read(start, start + _SAMPLE_BYTES))
    return digest.digest()


def _whole_digest(file: OpenFile) -> bytes:
    from hashlib import sha256

    digest = sha256()
    for start in range(0, file.size, PIECE_BYTES):
        digest.update(file.read(start, start + PIECE_BYTES))
    return digest.digest()
