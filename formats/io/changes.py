"""Notices that a file has changed while a run reads it in place.

The system sets a file's time of modification before it writes any byte. So if the size and the time are still
the old ones after some work is done, that work saw only old bytes. A run checks that before it uses the result
of a task, and before an output gets its name.
"""

import os
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

from hmmer_mpi.errors import InputError

T = TypeVar("T")


class FileChanged(InputError):
    """A file has changed during the run. Nothing that was read from this file can be trusted."""

    @classmethod
    def by(cls, name: str, event: str) -> "FileChanged":
        return cls(name, f"the file was {event} during the run. Run the command again when nothing is writing to it")


class OpenFile:
    """Represents a file that is held open, with the size and the time that it had at first. Messages call it `name`."""

    def __init__(self, path: str, name: str) -> None:
        self.path, self.name = path, name
        self.descriptor = os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self.descriptor).atexit = False
        self.size, self.modified_ns = _state(self.descriptor)
        self.is_mapped = False

    def read(self, start: int, stop: int) -> bytes:
        """Returns the bytes that a slice would give."""
        pieces, stop = [], min(stop, self.size)
        while start < stop:
            try:
                piece = os.pread(self.descriptor, stop - start, start)
            except OSError as error:
                raise InputError(self.name, f"cannot read it: {error.strerror}") from None
            if not piece:
                raise FileChanged.by(self.name, "cut short")
            pieces.append(piece)
            start += len(piece)
        return b"".join(pieces)


class FileWatch:
    """Keeps track of the files that one run has used."""

    def __init__(self, on_mapping: Callable[["FileWatch"], None] = lambda _: None) -> None:
        self.on_mapping = on_mapping
        # A worker rank sets this, to pass on the error of a thread that the system has stopped for good.
        self.on_stranding: Callable[[InputError], None] | None = None
        # By path: the file, and the state of what the path led to when the run first used it.
        self.files: dict[str, tuple[OpenFile, tuple[int, int] | None]] = {}
        self.mapped_sizes: dict[str, int] = {}  # by name
        self.minds_replacement = True  # A server goes on with the files that it holds open.

    def find_change(self) -> FileChanged | None:
        for file, named in self.files.copy().values():
            if (event := _event(file, named)) and (event != "replaced" or self.minds_replacement):
                return FileChanged.by(file.name, event)
        return None

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Adds the files that are used in the block to this watch. The block ends with a check."""
        token = _watch.set(self)
        try:
            with checking():
                yield
        finally:
            _watch.reset(token)


_watch: ContextVar[FileWatch | None] = ContextVar("watch", default=None)


def current_watch() -> FileWatch | None:
    return _watch.get()


def note(file: OpenFile) -> None:
    """Records that the run under way, if there is one, depends on this file from now on."""
    if watch := _watch.get():
        if file.path not in watch.files:
            watch.files.setdefault(file.path, (file, _state_if_there(file.path)))
        if file.is_mapped and file.name not in watch.mapped_sizes:
            watch.mapped_sizes[file.name] = file.size
            watch.on_mapping(watch)


def mapped_bytes() -> int:
    """Returns the total size of the files that the run under way has mapped."""
    watch = _watch.get()
    return sum(watch.mapped_sizes.copy().values()) if watch else 0


def watched_states() -> list[tuple[str, int, int]]:
    """Return the path, size and time of modification of each file that the run under way has used."""
    watch = _watch.get()
    return [(path, file.size, file.modified_ns) for path, (file, _) in watch.files.copy().items()] if watch else []


def are_as_stated(states: Iterable[tuple[str, int, int]]) -> bool:
    """Tell whether this process sees the very files that `watched_states` gave in another."""
    return all(_state_if_there(path) == (size, modified_ns) for path, size, modified_ns in states)


def check() -> None:
    """Raises FileChanged if a file of the run under way has changed."""
    if (watch := _watch.get()) and (change := watch.find_change()):
        raise change from None


@contextmanager
def checking() -> Iterator[None]:
    """Checks for changed files after the block. If a file has changed, a failure of the block is put down to that."""
    try:
        yield
    except Exception:
        check()
        raise
    check()


def check_before_writing(paths: Iterable[str | os.PathLike[str]]) -> None:
    """Makes the last check before outputs get these names.

    A run that replaces its own input is done with that input.
    """
    check()
    if (watch := _watch.get()) and watch.files:
        for path in paths:
            watch.files.pop(os.path.realpath(path), None)


def watched(results: Generator[T, None, None]) -> Iterator[T]:
    """Yields the results of a lazy run under a watch of its own, which is not in force while the caller has control."""
    watch = FileWatch()
    with closing(results):
        while True:
            with watch.in_force():
                taken = list(islice(results, 1))
            if not taken:
                return
            yield taken.pop()


def _event(file: OpenFile, named: tuple[int, int] | None) -> str | None:
    """Returns what has happened to a file, or None.

    A file that was only removed or renamed does no harm, since we hold it open.
    """
    held = _state_if_there(file.descriptor)
    if held is None:  # a network file system drops an open file that another host has removed
        return "removed or replaced"
    if held != (file.size, file.modified_ns):
        return "cut short" if held[0] < file.size else "changed"
    return None if _state_if_there(file.path) in (named, None) else "replaced"


def _state(file: str | int) -> tuple[int, int]:
    status = os.stat(file)  # noqa: PTH116  It may be a descriptor.
    return status.st_size, status.st_mtime_ns


def _state_if_there(file: str | int) -> tuple[int, int] | None:
    with suppress(OSError):
        return _state(file)
    return None
