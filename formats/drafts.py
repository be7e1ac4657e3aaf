"""The drafts that outputs are until they are whole: none stays behind for long, however a run ends."""

import fcntl
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LOCK = threading.RLock()  # held while a draft is made or gets its name
_open: dict[Path, int | None] = {}  # each with the descriptor, if any, whose lock shows that the draft is in use
_sweeping = False


def create_draft(target: Path, *, exists: bool) -> tuple[int, Path]:
    """An open descriptor, and the path that `drop_draft` must be given in the end."""
    with LOCK:
        try:
            return _create_beside(target, 0o600 if exists else 0o666)
        except PermissionError:
            if not exists:
                raise
        import tempfile  # the file may be written, though its directory may not

        descriptor, elsewhere = tempfile.mkstemp(suffix=".part")
        _open[Path(elsewhere)] = None
        return descriptor, Path(elsewhere)


def drop_draft(draft: Path) -> None:
    with LOCK, suppress(OSError):
        if (descriptor := _open.pop(draft, None)) is not None:
            os.close(descriptor)
        draft.unlink()


def abandon_drafts() -> None:
    """For a process that is about to end without unwinding. From here on, other threads wait for ever."""
    LOCK.acquire()
    for draft in list(_open):
        drop_draft(draft)


@contextmanager
def sweeping_drafts() -> Iterator[None]:
    """For runs that expect to be killed: opening an output removes the drafts of it that such runs have left."""
    global _sweeping
    _sweeping = True
    try:
        yield
    finally:
        _sweeping = False


def _create_beside(target: Path, mode: int) -> tuple[int, Path]:
    prefix, suffix = f".{target.name[:50]}.", ".held.part" if _sweeping else ".part"
    if _sweeping:
        _sweep(target.parent, re.compile(f"{re.escape(prefix)}[0-9a-f]{{12}}{re.escape(suffix)}"))
    while True:
        draft = target.with_name(f"{prefix}{os.urandom(6).hex()}{suffix}")
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        if not _sweeping or _hold(draft, descriptor):
            _open[draft] = os.dup(descriptor) if _sweeping else None
            return descriptor, draft
        os.close(descriptor)


def _hold(draft: Path, descriptor: int) -> bool:
    """False if another run's sweep was quicker."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)  # where there are no locks, nobody sweeps either
    return draft.exists()


def _sweep(directory: Path, pattern: re.Pattern[str]) -> None:
    with suppress(OSError):
        for draft in directory.iterdir():
            if pattern.fullmatch(draft.name) and draft not in _open:
                with suppress(OSError), draft.open("r+b") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    draft.unlink()
