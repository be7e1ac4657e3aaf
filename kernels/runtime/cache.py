"""Machine code on disk, so that each kernel is compiled once for each kind of CPU."""

import fcntl
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import llvmlite
import numpy as np
import platformdirs

from hmmer_mpi.kernels.runtime import sources, target

_COMPILER = Path(__file__).with_name("compiler.py")
_DIGEST_BYTES = hashlib.sha256().digest_size


def preferred_folder() -> Path:
    return Path(os.environ.get("HMMER_MPI_CACHE") or platformdirs.user_cache_dir("hmmer-mpi"))


def folders() -> Iterator[Path]:
    """Where kernels are kept: the preferred folder, then a private one in case that is read-only."""
    yield preferred_folder()
    import tempfile

    with suppress(OSError):
        private = Path(tempfile.gettempdir(), f"hmmer-mpi-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        # Anyone can make a folder of that name, and what it holds is run.
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield private


def fingerprint(source: Path, variant: str) -> str:
    """A name that changes with anything that the machine code depends on."""
    setting = (
        variant,
        target.TRIPLE,
        target.CPU_NAME,
        target.CPU_FEATURES,
        llvmlite.__version__,
        object.__basicsize__,  # this and the next decide where `compiler.ARRAY_DATA` lies
        np.__version__.partition(".")[0],
        target.CHECKS_BOUNDS,
    )
    return hashlib.sha256(repr(setting).encode() + sources.digest(source, _COMPILER)).hexdigest()[:24]


def fetch(name: str, build: Callable[[], bytes]) -> bytes:
    """The cached entry `name`. If there is none, one process builds it while the others wait."""
    for folder in folders():
        if entry := _read(folder / name):
            return entry
    for folder in folders():
        with _locked(folder, name) as writable:
            if writable:
                return _read(folder / name) or _write(folder / name, build())
    return build()


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, entry = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return entry if hashlib.sha256(entry).digest() == digest else None


def _write(path: Path, entry: bytes) -> bytes:
    # A reader ignores an entry until it matches its digest, and a full disk only costs the next run time.
    with suppress(OSError):
        path.write_bytes(hashlib.sha256(entry).digest() + entry)
    return entry


@contextmanager
def _locked(folder: Path, name: str) -> Iterator[bool]:
    """Hold this host's lock on an entry, which is one byte of a file. Gives False if the folder cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / f"{os.uname().nodename}.lock").open("w")
    except OSError:
        yield False
        return
    with lock:
        with suppress(OSError):  # some cluster file systems have no locks; then everyone compiles
            fcntl.lockf(lock, fcntl.LOCK_EX, 1, int.from_bytes(hashlib.sha256(name.encode()).digest()[:3]))
        yield True
