"""Machine code on disk, so that each kernel is compiled once for each instruction set."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

try:
    from _blake2 import blake2b  # This is what hashlib gives, after it has spent milliseconds on loading OpenSSL.
except ImportError:
    from hashlib import blake2b

SHIPPED = Path(__file__).with_name("compiled")
"""The entries that came with the wheel. An installation from source has no such folder."""

_DIGEST_BYTES = 12


def digest(content: bytes) -> bytes:
    return blake2b(content, digest_size=_DIGEST_BYTES).digest()


def preferred_folder() -> Path:
    if named := os.environ.get("HMMER_MPI_CACHE"):
        return Path(named)
    if sys.platform == "linux":  # The rule is short here, and platformdirs is slow to import.
        # A relative path, as for a user without a home, would run code from whatever folder a job works in.
        choices = os.environ.get("XDG_CACHE_HOME", "").strip(), os.path.expanduser("~/.cache"), os.devnull  # noqa: PTH111
        return Path(next(filter(os.path.isabs, choices)), "hmmer-mpi")
    import platformdirs

    return Path(platformdirs.user_cache_dir("hmmer-mpi"))


def folders() -> Iterator[Path]:
    """Where kernels are kept: the preferred folder, then a private one in case that is read-only."""
    yield preferred_folder()
    with suppress(OSError):
        private = Path(_temporary_folder(), f"hmmer-mpi-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        # Anyone can make a folder of that name, and what it holds is run.
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield private


def _temporary_folder() -> str:
    """Do without `tempfile`, since bytecode is looked up here in the middle of any import, including that one."""
    choices = *(os.environ.get(name, "") for name in ("TMPDIR", "TEMP", "TMP")), "/tmp", "/var/tmp"
    usable = (folder for folder in choices if folder and os.access(f"{folder}/", os.W_OK | os.X_OK))
    return os.path.abspath(next(usable, os.devnull))  # noqa: PTH100


def find(name: str) -> bytes | None:
    """Return the entry `name`, if the wheel or a cache holds it whole."""
    return _read(SHIPPED, name) or next(filter(None, (_read(folder, name) for folder in folders())), None)


def fetch(name: str, build: Callable[[], bytes]) -> bytes:
    """Return the entry `name`. If there is none, one thread on this host builds it while the others wait."""
    if entry := find(name):
        return entry
    with claim(name) as folder:
        return (_read(folder, name) or _write(folder, name, build())) if folder else build()


def prepare(name: str, build: Callable[[], bytes]) -> None:
    """Build an entry for later, unless it is there, is being built, or could not be kept."""
    if not find(name):
        with suppress(BlockingIOError), claim(name, wait=False) as folder:
            if folder and not _read(folder, name):
                _write(folder, name, build())


def replace(name: str, entry: bytes) -> None:
    """Store an entry in place of any other of its name, unless another process is doing so."""
    with suppress(BlockingIOError), claim(name, wait=False) as folder:
        if folder:
            _write(folder, name, entry)


def _read(folder: Path, name: str) -> bytes | None:
    try:
        with open(f"{folder}/{name}", "rb", buffering=0) as file:  # noqa: PTH123
            stored = file.read()
    except OSError:
        return None
    entry = stored[_DIGEST_BYTES:]
    return entry if digest(entry) == stored[:_DIGEST_BYTES] else None


def sealed(entry: bytes) -> bytes:
    """Return an entry as it is stored, behind its digest."""
    return digest(entry) + entry


def _write(folder: Path, name: str, entry: bytes) -> bytes:
    # A reader ignores an entry until it matches its digest, and a full disk only costs the next run time.
    with suppress(OSError):
        (folder / name).write_bytes(sealed(entry))
    return entry


@contextmanager
def claim(name: str, wait: bool = True) -> Iterator[Path | None]:
    """Hold this host's lock on a name, in the first folder that can be written. Give that folder, if there is one.

    Without `wait`, a lock that is taken raises BlockingIOError.
    """
    import fcntl

    for folder in folders():
        path = folder / f".{name}.{os.uname().nodename}.lock"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = path.open("w")
        except OSError:
            continue
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                raise
            except OSError:  # Some cluster file systems have no locks. Then everyone compiles.
                pass
            try:
                yield folder
            finally:
                with suppress(OSError):
                    path.unlink()
                with suppress(OSError):
                    fcntl.flock(lock, fcntl.LOCK_UN)  # Closing would not do, if a forked process has the file too.
        return
    yield None
