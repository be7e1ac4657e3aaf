"""This is the one place that opens output. A regular file is made or changed only when its new content is whole.

An existing file is filled in place, so that it keeps its inode, owner and mode. A file that searches map is replaced
instead, unless it is empty, as one from `mkstemp` is. If it cannot be replaced, because it is mounted into a container
by itself or its folder is another user's, it is filled in place too. That is refused if a process on this machine has
it open; readers on other machines cannot be seen.

Only mapped files and the outputs of a run with a checkpoint are flushed to the disk, since flushing would slow down
small runs.

Filling a file in place briefly needs room for the old content and twice the new.
"""

import errno
import fcntl
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TextIO, cast

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io import changes
from hmmer_mpi.formats.io.atomic import drafts, overwriting
from hmmer_mpi.formats.io.atomic.interruptions import uninterrupted
from hmmer_mpi.formats.io.file_names import STANDARD_OUTPUT

if TYPE_CHECKING:
    from hmmer_mpi.formats.io.gaps import Gap

_MAX_LINKS = 40
# Renaming fails with these over a file that is mounted into a container, or whose folder is not ours to change.
_NAME_IS_FIXED = (errno.EBUSY, errno.EXDEV, errno.EACCES, errno.EPERM, errno.EROFS)
_withholding = False
_syncing = False
_sharing = False

# Entered around each write to a terminal, so that a progress bar can get out of the way.
terminal_guards: list[Callable[[], AbstractContextManager[object]]] = []


class Output:
    """Writes text or bytes. A failed write is a HmmerMpiError, and a closed pipe a BrokenPipeError."""

    def __init__(self, stream: BinaryIO, name: str, *, live: bool, durable: bool = False) -> None:
        self.name = name
        self._stream = stream
        self._live = live  # somebody may be reading already, and other writers may share the stream
        self._durable = durable
        self.shared_path: Path | None = None  # of its draft, if other processes may write to that
        self.fill_gaps: Callable[[], None] = lambda: None  # set by whoever leaves gaps, and called before the end

    @property
    def is_closed(self) -> bool:
        return self._stream.closed

    def write(self, data: str | bytes | memoryview) -> None:
        # A path from the command line need not be UTF-8, and comes out as it came in.
        data = data.encode(errors="surrogateescape") if isinstance(data, str) else data
        try:
            if not self._live:
                self._stream.write(data)
                return
            with terminal_guards[-1]() if terminal_guards and self._stream.isatty() else nullcontext():
                self._stream.write(data)
                self._stream.flush()
        except OSError:
            with _reporting(self.name):
                raise

    def leave_gap(self, size: int) -> "Gap":
        """Skips some bytes of an output that has a `shared_path`, and returns their place."""
        from hmmer_mpi.formats.io.gaps import Gap

        with _reporting(self.name):
            return Gap(str(self.shared_path), self._stream.seek(size, os.SEEK_CUR) - size, size)

    def write_at(self, start: int, data: bytes | memoryview) -> None:
        """Writes into a gap."""
        rest, stop = memoryview(data), start + len(data)
        with _reporting(self.name):
            while rest:
                rest = rest[os.pwrite(self._stream.fileno(), rest, stop - len(rest)) :]

    def flush(self) -> None:
        """Writes out what is buffered. A file that must outlast a crash goes all the way to the disk."""
        with _reporting(self.name):
            self._stream.flush()
            if self._durable:
                drafts.sync(self._stream.fileno())

    def leave_memory(self) -> None:
        """Starts to send what was written to the disk, and frees the memory of what has arrived there.

        A large file then passes through the same few pages of the system's cache, and `flush` has little to wait for.
        """
        with suppress(AttributeError, OSError):  # this is only advice, and macOS takes none
            os.posix_fadvise(self._stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


class _TextOnly(io.RawIOBase):
    """Lets bytes into a standard output that takes only text, as a notebook's does."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, data: Any) -> int:
        self._stream.write(str(data, errors="surrogateescape"))
        return len(data)


@contextmanager
def open_output(path: str | os.PathLike[str] | None, *, mapped: bool = False) -> Iterator[Output]:
    """Yields a writer to `path`, or to standard output for None and `-`.

    A regular file that exists keeps its inode, and is left as it was if the block fails. Devices and pipes are
    written directly.

    `mapped` is for stores, libraries and other files that running processes may be using. A new file takes the name
    of such a one, unless that is empty, and it is flushed to the disk first.
    """
    name = "-" if path is None else os.fspath(path)
    if _withholding:
        _check_place(name)
        name = os.devnull
    with _standard_output() if name in STANDARD_OUTPUT else _named_output(name, mapped) as writer:
        yield writer


def append_output(path: str, data: bytes) -> None:
    """Adds all of `data` to a file or none of it, even while other processes append. `-` is standard output."""
    if _is_written_directly(path):
        with open_output(path) as output:
            output.write(data)
        return
    with _reporting(path), Path(path).open("ab", buffering=0) as file:
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(file, fcntl.LOCK_EX)
        size, rest = file.seek(0, os.SEEK_END), memoryview(data)
        with uninterrupted():
            try:
                while rest:
                    rest = rest[file.write(rest) :]
            except BaseException:
                file.truncate(size)
                raise
        if _syncing:
            drafts.sync(file.fileno())
            drafts.sync_folder(Path(path).resolve().parent)


def _is_written_directly(name: str) -> bool:
    """Returns whether an output is a stream or a device, and not a regular file, present or to come."""
    with _reporting(name):
        if name in STANDARD_OUTPUT or _inherited_descriptor(name) is not None:
            return True
        return Path(name).exists() and not Path(name).is_file()


@contextmanager
def withholding_outputs() -> Iterator[None]:
    """Discards all that is written to the outputs that are opened in this block."""
    global _withholding
    _withholding = True
    try:
        yield
    finally:
        _withholding = False


@contextmanager
def syncing_outputs() -> Iterator[None]:
    """Flushes the files that are opened in this block to the disk, so that they outlast a crash of the node."""
    global _syncing
    _syncing = True
    try:
        yield
    finally:
        _syncing = False


@contextmanager
def sharing_drafts() -> Iterator[None]:
    """Lets other processes write parts of the files that are opened in this block (`gaps.py`)."""
    global _sharing
    _sharing = True
    try:
        yield
    finally:
        _sharing = False


def _check_place(name: str) -> None:
    """Checks that an output's directory exists.

    A mistyped directory should fail the first job of an array, not the merge after the last.
    """
    with _reporting(name):
        Path(name).parent.stat()


@contextmanager
def _reporting(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except FileNotFoundError:
        raise HmmerMpiError(f"{name}: cannot write it: its directory does not exist") from None
    except OSError as error:
        raise HmmerMpiError(f"{name}: cannot write it: {error.strerror or error}") from None


def _standard_output() -> AbstractContextManager[Output]:
    name = "standard output"
    if sys.stdout is None:
        raise HmmerMpiError(f"{name}: cannot write it: it is closed")
    with _reporting(name):
        sys.stdout.flush()
        if sys.__stdout__ is None or sys.stdout is not sys.__stdout__:
            return _borrowed(getattr(sys.stdout, "buffer", None) or cast(BinaryIO, _TextOnly(sys.stdout)), name)
        # Bytes that failed would stay in the buffer of sys.stdout, and fail again when Python exits.
        return _writing(os.dup(sys.__stdout__.fileno()), name, live=True)


def _named_output(name: str, mapped: bool) -> AbstractContextManager[Output]:
    if not name:
        raise HmmerMpiError("the name of an output file is empty")
    with _reporting(name):
        if (descriptor := _inherited_descriptor(name)) is not None:
            os.write(descriptor, b"")  # fails now if it is not open for writing
            return _writing(os.dup(descriptor), name, live=True)
        try:
            descriptor = os.open(name, os.O_WRONLY)  # proves the right to write, and changes nothing
        except FileNotFoundError:
            if name.endswith(os.sep):
                raise
            return _drafting(name, exists=False, mapped=mapped)
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            return _writing(descriptor, name, live=True)
        os.close(descriptor)
        return _drafting(name, exists=True, mapped=mapped)


def _inherited_descriptor(name: str) -> int | None:
    """Returns N if the path leads to /dev/fd/N, and otherwise None.

    Opening that anew would lose the position that the shell set.
    """
    path = Path(name).absolute()
    for _ in range(_MAX_LINKS):
        if match := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", str(path)):
            return int(match[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def _borrowed(stream: BinaryIO, name: str) -> Iterator[Output]:
    yield Output(stream, name, live=True)


@contextmanager
def _writing(descriptor: int, name: str, *, live: bool, durable: bool = False) -> Iterator[Output]:
    stream = os.fdopen(descriptor, "wb")
    try:
        yield Output(stream, name, live=live, durable=durable)
        with _reporting(name):
            stream.close()
    finally:
        with suppress(OSError):  # the first failure is the one to tell
            stream.close()


@contextmanager
def _drafting(name: str, *, exists: bool, mapped: bool) -> Iterator[Output]:
    durable = mapped or _syncing
    path, target = Path(name).absolute(), Path(os.path.realpath(name))
    with ExitStack() as stack:
        with _reporting(name):
            try:
                mode = stat.S_IMODE(path.stat().st_mode) & 0o666 if exists else 0o666
                if _sharing:
                    draft = stack.enter_context(drafts.open_shared_draft(target, mode))
                else:
                    draft = stack.enter_context(drafts.open_draft(target, mode, prefer_name=mapped))
            except OSError:
                if not exists:
                    raise
                draft = stack.enter_context(drafts.open_scratch(target))
            descriptor = os.dup(draft.descriptor)
        with _writing(descriptor, name, live=False, durable=durable) as writer:
            writer.shared_path = draft.path if _sharing else None
            yield writer
            writer.fill_gaps()
        changes.check_before_writing([target])
        with _reporting(name):
            _publish(draft, path, target, mapped=mapped, durable=durable)


def _publish(draft: drafts.Draft, path: Path, target: Path, *, mapped: bool, durable: bool) -> None:
    """Turns a finished draft into the output file. `target` is `path` with its links followed."""
    size = os.lseek(draft.descriptor, 0, os.SEEK_CUR)
    try:
        old = path.stat()
    except FileNotFoundError:
        drafts.give_name(draft, size, target, durable=durable)
        return
    if mapped and old.st_size:  # nobody can have mapped an empty file
        drafts.copy_permissions(old, draft.descriptor)
        try:
            drafts.give_name(draft, size, target, durable=durable)
        except OSError as error:
            if error.errno not in _NAME_IS_FIXED:
                raise
            overwriting.refuse_if_in_use(path)
        else:
            return
    overwriting.overwrite(path, draft, size, durable=durable)
    if durable:
        drafts.sync_folder(target.parent)  # the caller may have made the file only just now
