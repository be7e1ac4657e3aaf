"""Makes one temporary copy of a file for all the ranks of a host.

The copy has no name, so not even a kill leaves it behind. Its maker holds it open, and leaves a note of its
place under /proc for the others. Where they cannot follow the note, each makes a copy of its own.
"""

import atexit
import fcntl
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

import numpy as np

from hmmer_mpi.errors import InputError

T = TypeVar("T")


def host_copy(name: str, identity: str, pieces: Iterable[np.ndarray], follow: Callable[[str], T]) -> T:
    """Returns what `follow` makes of the path of the host's copy.

    `follow` must raise an InputError unless the right file is there.
    """
    folder = Path(os.environ.get("TMPDIR") or tempfile.gettempdir())
    try:
        with _locked_note(folder / f"hmmer-mpi-{os.getuid()}-{os.uname().nodename}-{identity}") as note:
            with suppress(InputError):
                return follow(os.fsdecode(note.read()))
            descriptor = _write(pieces, folder)
            note.seek(0)
            note.truncate()
            note.write(f"/proc/{os.getpid()}/fd/{descriptor}".encode())
    except OSError as error:
        cause = f"{os.uname().nodename} does not see this file, and cannot keep a copy in {folder}"
        raise InputError(name, f"{cause}: {error.strerror or error}. Set TMPDIR to a directory with room") from None
    return follow(f"/dev/fd/{descriptor}")


def _write(pieces: Iterable[np.ndarray], folder: Path) -> int:
    with tempfile.TemporaryFile(dir=folder) as copy:
        copy.writelines(piece.data for piece in pieces)
        return os.dup(copy.fileno())


@contextmanager
def _locked_note(path: Path) -> Iterator[BinaryIO]:
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600), "r+b") as note:
        if os.fstat(note.fileno()).st_uid != os.getuid():
            raise OSError(f"{path.name} belongs to another user")
        atexit.register(path.unlink, missing_ok=True)
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(note, fcntl.LOCK_EX)
        yield note
