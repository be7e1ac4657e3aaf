"""The one way to map a file: through a small reference, which any process can follow."""

import mmap
import os
import stat
import threading
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from hmmer_mpi.errors import InputError

_SAMPLES = 16  # evenly spread, from the file's first bytes to its last
_SAMPLE_BYTES = 4096
_CACHED_MAPS = 64  # each holds a file descriptor
_LOCK = threading.Lock()


class FileNotShared(InputError):
    """This process sees no file under a reference's path, or another file than its maker saw."""


@dataclass(frozen=True)
class MappedFile:
    """A regular file, known by its content, since inodes and times differ from node to node.

    Only samples are compared, so a format should keep a checksum of the rest in its first or last 4 kB.
    """

    path: str  # absolute, with links resolved
    size: int
    digest: bytes

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> Self:
        """A reference to the file that is under `path` now, or an InputError."""
        real = os.path.realpath(path)
        data = _map(real, os.fspath(path), InputError)
        return cls(real, len(data), _digest(data))

    def map(self) -> np.ndarray:
        """The file's bytes, as read-only uint8, or FileNotShared. A process maps each file once."""
        with _LOCK:
            return _checked_map(self)


@lru_cache(_CACHED_MAPS)
def _checked_map(file: MappedFile) -> np.ndarray:
    data = _map(file.path, file.path, FileNotShared)
    if (len(data), _digest(data)) != (file.size, file.digest):
        cause = "this is not the file that the run began with. It was replaced, or it differs between nodes"
        raise FileNotShared(file.path, cause)
    return data


def _map(path: str, name: str, failure: type[InputError]) -> np.ndarray:
    try:
        if not stat.S_ISREG(Path(path).stat().st_mode):  # asked first, since opening a pipe may block
            raise failure(name, "this must be a regular file, not a pipe, device or directory")
        with Path(path).open("rb") as stream:
            if not os.fstat(stream.fileno()).st_size:
                return np.frombuffer(b"", np.uint8)
            return np.frombuffer(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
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
