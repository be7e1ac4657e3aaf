"""What a resident worker has made of its input files, kept from one call to the next. Other processes keep nothing.

A file is known by its inode, its size and its times. But a file system's clock moves in ticks, and a file that is
written twice within one tick has the same times after both. So a value is kept only if its files had already been
seen in the same state a whole tick before they were read: any later write must then show. This compares no clocks,
which may differ from a file server's, and a file that only one call reads is never kept.
"""

import os
import stat
import threading
import time
import warnings
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from hmmer_mpi.errors import HmmerMpiError, InputWarning
from hmmer_mpi.formats.io.file_names import names_a_stream

T = TypeVar("T")

TICK_SECONDS = 0.02
COARSE_TICK_SECONDS = 2.0  # of a file system that stores whole seconds
MOST_ENTRIES = 64  # each may hold a file open

_MOUNTS = Path("/proc/self/mountinfo")
_KEEP_OPEN_FILES_IN_SIGHT = (b"nfs", b"fuse", b"cifs", b"smb", b"9p", b"virtiofs")  # types of file system


class _State(NamedTuple):
    device: int
    inode: int
    size: int
    modified_ns: int
    changed_ns: int  # Unlike the other time, no program can set this one back.


@dataclass(eq=False, repr=False)
class _Entry:
    states: dict[str, _State | None]  # by absolute path; None for a file that is not there
    settled_at: float  # from when on a change must show, by time.monotonic
    value: Any = None
    size_bytes: int = 0
    was_tried: bool = False


_entries: dict[Hashable, _Entry] = {}  # The one that was used last comes last.
_most_bytes = 0


def begin(most_bytes: int) -> None:
    """From now on this process keeps values, up to that size in all."""
    global _most_bytes
    _most_bytes = most_bytes


def kept(
    key: Hashable, paths: Iterable[object], make: Callable[[int], tuple[T, int] | None], room_bytes: int | None = None
) -> T | None:
    """The value that `make` gives for `key` from the files `paths`, or None if the caller must read them as usual.

    `make` is told how many bytes there is room for, and returns the value with its size, or None. If it fails or
    warns, nothing is kept, so that every call reports the trouble in the usual way. Nobody may change the value.
    `room_bytes` is what the budget of this call allows for all that is kept. Only the main thread makes values.
    """
    if not _most_bytes or (states := _states(paths)) is None:
        return None
    room_bytes = _most_bytes if room_bytes is None else min(room_bytes, _most_bytes)
    key = key, *states
    if threading.current_thread() is not threading.main_thread():
        return entry.value if (entry := _entries.get(key)) and entry.states == states else None
    entry = _entries.pop(key, None)
    if entry is None or entry.states != states:
        _drop_outdated()
        entry = _Entry(states, time.monotonic() + _tick_seconds(states.values()))
    elif not entry.was_tried and time.monotonic() >= entry.settled_at:
        entry.was_tried = True
        if (made := _made_in_silence(make, room_bytes)) and made[1] <= room_bytes and _states(states) == states:
            entry.value, entry.size_bytes = made
    _entries[key] = entry
    while len(_entries) > MOST_ENTRIES or sum(each.size_bytes for each in _entries.values()) > room_bytes:
        del _entries[next(iter(_entries))]
    return entry.value if key in _entries else None


def may_stay_open(descriptor: int) -> bool:
    """Tell whether a file can be held open between calls without the pipeline noticing.

    NFS and its like only rename a removed file while it is open, and then its folder cannot be removed.
    """
    device = os.fstat(descriptor).st_dev
    for mount in map(bytes.split, _MOUNTS.read_bytes().splitlines()):
        if mount[2] == b"%d:%d" % (os.major(device), os.minor(device)):
            return not mount[mount.index(b"-") + 1].startswith(_KEEP_OPEN_FILES_IN_SIGHT)
    return True


def _made_in_silence(make: Callable[[int], T], room_bytes: int) -> T | None:
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", InputWarning)
        try:
            made = make(room_bytes)
        except HmmerMpiError:
            return None
    return None if warned else made


def _drop_outdated() -> None:
    """A value may hold a deleted file open, and with it that file's space on the disk."""
    for key, entry in list(_entries.items()):
        if entry.value is not None and _states(entry.states) != entry.states:
            del _entries[key]


def _tick_seconds(states: Iterable[_State | None]) -> float:
    return COARSE_TICK_SECONDS if any(state and state.changed_ns % 10**9 == 0 for state in states) else TICK_SECONDS


def _states(paths: Iterable[object]) -> dict[str, _State | None] | None:
    """None if one of them is not a regular file that can be read again by its name."""
    states = {}
    try:
        for path in paths:
            if not isinstance(path, str) or names_a_stream(path):
                return None
            states[path if path.startswith("/") else f"{os.getcwd()}/{path}"] = _state(path)  # noqa: PTH109
    except OSError:
        return None
    return states


def _state(path: str) -> _State | None:
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):  # noqa: PTH116  It is asked first, since opening a pipe may block.
            raise OSError
        descriptor = os.open(path, os.O_RDONLY)  # Only this makes a network file system ask its server.
    except FileNotFoundError:
        return None
    try:
        status = os.fstat(descriptor)
    finally:
        os.close(descriptor)
    return _State(status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
