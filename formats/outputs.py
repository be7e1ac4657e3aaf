"""The one place that opens output. A regular file gets its name only when it is whole."""

import fcntl
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO, cast

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats import changes, drafts
from hmmer_mpi.formats.file_names import STANDARD_OUTPUT

_MAX_LINKS = 40
_withholding = False

# Entered around each write to a terminal, so that a progress bar can get out of the way.
terminal_guards: list[Callable[[], AbstractContextManager[object]]] = []


class Output:
    """Takes text or bytes. A failed write is a HmmerMpiError, and a closed pipe a BrokenPipeError."""

    def __init__(self, stream: BinaryIO, name: str, *, live: bool) -> None:
        self.name = name
        self._stream = stream
        self._live = live  # somebody may be reading already, and other writers may share the stream

    def write(self, data: str | bytes) -> None:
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

    def flush(self) -> None:
        with _reporting(self.name):
            self._stream.flush()


class _TextOnly(io.RawIOBase):
    """Lets bytes into a standard output that takes only text, as a notebook's does."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, data: Any) -> int:
        self._stream.write(data.decode(errors="surrogateescape"))
        return len(data)


@contextmanager
def open_output(path: str | os.PathLike[str] | None) -> Iterator[Output]:
    """A writer to `path`, or to standard output for None and `-`.

    If the block fails, a regular file is left as it was. Devices and pipes are written directly.
    """
    name = "-" if path is None else os.fspath(path)
    if _withholding:
        _check_place(name)
        name = os.devnull
    with _standard_output() if name in STANDARD_OUTPUT else _named_output(name) as writer:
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
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except BaseException:
            file.truncate(size)
            raise


def _is_written_directly(name: str) -> bool:
    """Whether it is a stream or a device, and not a regular file, present or to come."""
    with _reporting(name):
        if name in STANDARD_OUTPUT or _inherited_descriptor(name) is not None:
            return True
        return Path(name).exists() and not Path(name).is_file()


@contextmanager
def withholding_outputs() -> Iterator[None]:
    """What is written to the outputs that are opened in this block goes nowhere."""
    global _withholding
    _withholding = True
    try:
        yield
    finally:
        _withholding = False


def _check_place(name: str) -> None:
    """A mistyped directory should fail the first job of an array, not the merge after the last."""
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


def _named_output(name: str) -> AbstractContextManager[Output]:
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
            return _replacing(name, None)
        mode = os.fstat(descriptor).st_mode
        if not stat.S_ISREG(mode):
            return _writing(descriptor, name, live=True)
        os.close(descriptor)
        return _replacing(name, stat.S_IMODE(mode))


def _inherited_descriptor(name: str) -> int | None:
    """N, if the path leads to /dev/fd/N. Opening that anew would lose the position that the shell set."""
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
def _writing(descriptor: int, name: str, *, live: bool) -> Iterator[Output]:
    stream = os.fdopen(descriptor, "wb")
    try:
        yield Output(stream, name, live=live)
        with _reporting(name):
            stream.close()
    finally:
        with suppress(OSError):  # the first failure is the one to tell
            stream.close()


@contextmanager
def _replacing(name: str, old_mode: int | None) -> Iterator[Output]:
    target = Path(os.path.realpath(name))
    with _reporting(name):
        descriptor, draft = drafts.create_draft(target, exists=old_mode is not None)
    try:
        with _writing(descriptor, name, live=False) as writer:
            if old_mode is not None and draft.parent == target.parent:
                with suppress(OSError):  # some file systems have no permissions
                    os.fchmod(descriptor, old_mode)
            yield writer
        changes.check_before_writing([target])
        with _reporting(name), drafts.LOCK:
            _publish(draft, target, exists=old_mode is not None)
    finally:
        drafts.drop_draft(draft)


def _publish(draft: Path, target: Path, *, exists: bool) -> None:
    try:
        draft.replace(target)
    except OSError:
        if not exists:
            raise
        import shutil  # a file that is mounted into a container, say, can only be written in place

        shutil.copyfile(draft, target)
