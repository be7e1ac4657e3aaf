"""Copies a finished draft into a file that exists, so that the file keeps its inode, owner and mode."""

import errno
import fcntl
import os
import signal
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from hmmer_mpi.formats.io.atomic import drafts
from hmmer_mpi.formats.io.atomic.interruptions import uninterrupted

_LOCK_WAIT_SECONDS = 10


def overwrite(path: Path, draft: drafts.Draft, size: int, *, durable: bool) -> None:
    """Gives the file the draft's `size` bytes. If that fails, the file holds what it held before.

    The bytes beyond the old end go first, since they need new room and can be taken back by a cut. Where blocks are
    copied on writing (ZFS, Btrfs), the others need room too, so the old bytes that they cover are saved beforehand.
    """
    settle = drafts.sync if durable else drafts.flush
    with ExitStack() as stack:
        file = os.open(path, os.O_WRONLY)
        stack.callback(os.close, file)
        _wait_for_other_writers(file)
        old_size = os.fstat(file).st_size
        covered = min(old_size, size)
        saved = _save(path, covered, stack) if covered else None
        with uninterrupted():
            try:
                drafts.copy_range(draft.descriptor, file, covered, size)
                drafts.flush(file)
                drafts.copy_range(draft.descriptor, file, 0, covered)
                settle(file)
            except BaseException:
                with suppress(OSError):
                    os.ftruncate(draft.descriptor, 0)  # which makes room for the old bytes
                os.ftruncate(file, old_size)
                if saved is not None:
                    drafts.copy_range(saved.descriptor, file, 0, covered)
                raise
            if size < old_size:
                os.ftruncate(file, size)
                settle(file)


def refuse_if_in_use(path: Path) -> None:
    """Raises an OSError if a process on this machine is seen to have the file open or mapped."""
    with path.open("rb") as file:
        try:
            # Linux grants this lease only on a file that nobody else has open. Closing the file gives it back.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # SIGIO would end us if somebody opened it meanwhile
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        except BlockingIOError:
            cause = "it is in use, and no new file can take its name. Wait for its readers, or choose another name"
            raise OSError(errno.EBUSY, cause) from None
        except (AttributeError, OSError):
            return


def _wait_for_other_writers(file: int) -> None:
    """Waits for the file's lock, so that two runs that end together take turns.

    The wait has a limit, since the lock may be our own caller's.
    """
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while time.monotonic() < deadline:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            time.sleep(0.01)
        except OSError:  # some cluster file systems have no locks
            return
        else:
            return


def _save(path: Path, size: int, stack: ExitStack) -> drafts.Draft | None:
    """Returns a copy of the file's first bytes, or None if the file may be written but not read."""
    try:
        old = os.open(path, os.O_RDONLY)
    except PermissionError:
        return None
    stack.callback(os.close, old)  # not sooner, since closing any descriptor of a file drops our lock on it
    saved = stack.enter_context(drafts.open_scratch(path))
    drafts.copy_range(old, saved.descriptor, 0, size)
    drafts.flush(saved.descriptor)
    return saved
