"""This is the one place that opens input. It never rewinds, so a pipe is as good as a file."""

import os
import select
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import BufferedIOBase, UnsupportedOperation
from pathlib import Path
from typing import NamedTuple, Self, TypeVar, cast

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.io import text
from hmmer_mpi.formats.io.changes import OpenFile, note
from hmmer_mpi.formats.io.compression import MAGIC_BYTES, DamagedStream, decompress, detect_compression
from hmmer_mpi.formats.io.file_names import STANDARD_INPUT
from hmmer_mpi.formats.io.in_memory import InMemory

MAX_LINE_BYTES = 1 << 30
MAX_SEQUENCE_BYTES = 1 << 30  # of one record, with its header and line ends
MAX_PROFILE_NODES = 200_000
MAX_PROFILE_BYTES = 1 << 28
MAX_ALIGNMENT_BYTES = 1 << 33
MAX_ALIGNMENT_CELLS = 1 << 33  # rows times columns, with the gaps that a format leaves out
LARGEST_REAL = 1e38  # scores and weights end up as float32

_READ_BYTES = 1 << 19
_FRAGMENT_BYTES = 1 << 20
_HEAD_BYTES = 1 << 14
_MAX_COMPRESSION_LAYERS = 3  # downloads do get compressed a second time on their way

PathLike = str | os.PathLike[str]
Survey = Callable[[bytes], tuple[int, bool]]  # does what `text.survey` does
_Item = TypeVar("_Item")


class Chunk(NamedTuple):
    """Holds whole lines of UTF-8, each ending in `\\n`, with no `\\r` and no zero byte."""

    text: bytes
    first_line: int  # from 1
    next_line: int  # the first after it


class HeldFile(str):
    """Stands in for the path of a regular file that is held open, to be read again even if it loses its name."""

    file: OpenFile

    @classmethod
    def of(cls, path: PathLike) -> Self | None:
        """Returns None for anything that can be read only once."""
        name = os.fspath(path)
        if isinstance(path, InMemory) or name in STANDARD_INPUT or not Path(name).is_file():
            return None
        held = cls(name)
        try:
            held.file = OpenFile(os.path.realpath(name), name)
        except OSError:  # it has no name left, as when /dev/fd/3 leads to a deleted file
            return None
        return held

    def pieces(self) -> Iterator[bytes]:
        """Yields the file's bytes. From now on the run fails if they have changed since the file was opened."""
        note(self.file)
        return (self.file.read(start, start + _READ_BYTES) for start in range(0, self.file.size, _READ_BYTES))


class Excerpt(str):
    """Stands in for the path of a file, to have a reader read just some bytes that were taken from it."""

    data: bytes

    @classmethod
    def of(cls, name: str, data: bytes) -> Self:
        excerpt = cls(name)
        excerpt.data = data
        return excerpt

    def pieces(self) -> Iterator[bytes]:
        return iter([self.data])


class InputFile:
    """Reads a file, or standard input for `-`, and decompresses it if its content says so.

    Look at it with `peek`, then read it either as bytes (`read`, `raw_pieces`, `raw_lines`) or as text (`peek_text`,
    `chunks`, `read_text`, `lines`). Every failure is an InputError.
    """

    def __init__(self, path: PathLike) -> None:
        self.name = "standard input" if os.fspath(path) == "-" else os.fspath(path)
        self.compressed = False
        self.is_regular = False  # and so can be opened again by its name
        self._line: int | None = None  # the first that is not decoded yet, once this is read as text
        self.seems_garbled = False  # whether the user has been warned of another code page
        self._peeked = memoryview(b"")
        self._peeked_chunks: deque[Chunk] = deque()
        self._chunks = self._decode()
        self._survey: Survey = text.survey
        self._resources = ExitStack()
        with self.closed_on_failure(), self._reporting():
            if isinstance(path, HeldFile | Excerpt):
                self._pieces = path.pieces()
            else:
                self._pieces = _read_pieces(self._open(os.fspath(path)))
            for _ in range(_MAX_COMPRESSION_LAYERS):
                if compression := detect_compression(self.peek(MAGIC_BYTES)):
                    self._pieces, self.compressed = decompress(self._take_pieces(), compression), True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    @contextmanager
    def closed_on_failure(self) -> Iterator[Self]:
        """Closes the file if the block fails. Use it for checks between opening a file and handing it to its reader."""
        try:
            yield self
        except BaseException:
            self.close()
            raise

    def closed_after(self, items: Iterator[_Item]) -> Iterator[_Item]:
        """Yields the same items. The file is closed when they end, fail or are dropped, even unread."""

        def guarded() -> Iterator[_Item | None]:
            with self:
                yield None
                yield from items

        iterator = guarded()
        next(iterator)  # a generator that never started would not clean up
        return cast(Iterator[_Item], iterator)

    def peek(self, size: int) -> bytes:
        """Returns the next `size` bytes, or all that are left, without using them up."""
        if len(self._peeked) < size:
            pieces, missing = [bytes(self._peeked)], size - len(self._peeked)
            with self._reporting():
                while missing > 0 and (piece := next(self._pieces, b"")):
                    pieces.append(piece)
                    missing -= len(piece)
            self._peeked = memoryview(b"".join(pieces))
        return bytes(self._peeked[:size])

    def read(self, size: int) -> bytes:
        """Returns the next `size` bytes, or all that are left. It allocates no more than the file holds."""
        data = self.peek(size)
        self._peeked = self._peeked[size:]
        return data

    def raw_pieces(self) -> Iterator[bytes]:
        """Yields the bytes as they are, in pieces of any size."""
        with self._reporting():
            yield from self._take_pieces()

    def raw_lines(self) -> Iterator[bytes]:
        """Yields the bytes as they are, in pieces that end with `\\n`, for a caller who needs their true offsets."""
        with self._reporting():
            yield from text.whole_lines(self._take_pieces(), MAX_LINE_BYTES)

    def peek_text(self, size: int = _HEAD_BYTES) -> bytes:
        """Returns up to `size` bytes of clean text, from the first character that is not white space."""
        head = b"".join(chunk.text for chunk in self._peeked_chunks).lstrip()
        while len(head) < size and (chunk := next(self._chunks, None)):
            head = (head + chunk.text).lstrip()
            if head:
                self._peeked_chunks.append(chunk)
        return head[:size]

    def chunks(self, survey: Survey = text.survey) -> Iterator[Chunk]:
        """Yields the text, in pieces of any size. Blank lines at the start may be left out.

        A reader that loads kernels anyway may bring a faster `survey`.
        """
        unfinished: list[bytes] = []
        size = line = 0
        for chunk in self._take_chunks(survey):
            if not chunk.text.endswith(b"\n"):
                unfinished.append(chunk.text)
                size, line = size + len(chunk.text), chunk.first_line
                if size > MAX_LINE_BYTES:
                    raise InputError(self.name, text.overlong_line(MAX_LINE_BYTES), line)
                continue
            whole, unfinished, size = chunk._replace(text=b"".join([*unfinished, chunk.text])), [], 0
            yield whole
        if unfinished:
            yield Chunk(b"".join([*unfinished, b"\n"]), line, line + 1)

    def fragments(self, survey: Survey) -> Iterator[Chunk]:
        """Acts as `chunks`, but folds a very long line of residues. Its parts all have that line's number."""
        for chunk in self._take_chunks(survey):
            yield chunk if chunk.text.endswith(b"\n") else chunk._replace(text=chunk.text + b"\n")

    def read_text(self) -> bytes:
        """Returns the whole text. Every line keeps its number, so blank lines that `chunks` leaves out are put back."""
        chunks = list(self.chunks())
        left_out = chunks[0].first_line - 1 if chunks else 0
        return b"".join([b"\n" * left_out, *(chunk.text for chunk in chunks)])

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yields each line's number and its text, without the line end."""
        for chunk in self.chunks():
            yield from enumerate(chunk.text[:-1].decode().split("\n"), chunk.first_line)

    def _open(self, path: str) -> BufferedIOBase:
        if path not in STANDARD_INPUT:
            self.is_regular = Path(path).is_file()
            return self._resources.enter_context(Path(path).open("rb"))
        if sys.stdin is None:
            raise InputError(self.name, "it is closed")
        return cast(BufferedIOBase, sys.stdin.buffer)

    def _take_pieces(self) -> Iterator[bytes]:
        peeked, self._peeked = bytes(self._peeked), memoryview(b"")
        return _prepend(peeked, self._pieces)

    def _take_chunks(self, survey: Survey) -> Iterator[Chunk]:
        """Unlike those that callers get, these may end within a line."""
        self._survey = survey
        while self._peeked_chunks:
            yield self._peeked_chunks.popleft()
        yield from self._chunks

    def _decode(self) -> Iterator[Chunk]:
        encoding = text.wide_encoding(self.peek(MAGIC_BYTES))
        pieces = text.transcode(self._take_pieces(), encoding) if encoding else self._take_pieces()
        self._line = 1
        with self._reporting():
            for lines in text.whole_lines(text.unify_line_ends(pieces), MAX_LINE_BYTES, _FRAGMENT_BYTES):
                count, is_clean = self._survey(lines)
                first, self._line = self._line, self._line + count
                yield Chunk(lines if is_clean else self._clean(lines, first), first, self._line)

    def _clean(self, lines: bytes, first_line: int) -> bytes:
        if b"\0" in lines:
            lines = text.without_entry_marks(lines)
            if (zero := lines.find(b"\0")) >= 0:
                cause = "there is a zero byte. The file is damaged, or is not text"
                raise InputError(self.name, cause, first_line + lines.count(b"\n", 0, zero))
        if lines.isascii():
            return lines
        if not self.seems_garbled and (line := text.find_other_code_page(lines)) is not None:
            self.seems_garbled = True
            warn_of_code_page(self.name, first_line + line)
        return text.as_utf8(lines)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except DamagedStream as damage:
            raise InputError(self.name, str(damage), self._line) from None
        except FileNotFoundError:
            raise InputError(self.name, "no such file") from None
        except IsADirectoryError:
            raise InputError(self.name, "this is a directory, not a file") from None
        except OSError as error:
            raise InputError(self.name, f"cannot read it: {error.strerror or error}", self._line) from None


def warn_of_code_page(source: str, line: int) -> None:
    cause = "this is not UTF-8, and is read as Windows-1252. If it comes out garbled, convert it with iconv"
    warnings.warn(f"{source}, line {line}: {cause}", InputWarning, stacklevel=2)


def _read_pieces(stream: BufferedIOBase) -> Iterator[bytes]:
    while piece := stream.read1(_READ_BYTES) or _read_when_ready(stream):
        yield piece


def _read_when_ready(stream: BufferedIOBase) -> bytes:
    """Waits until a stream that does not block is ready, and reads from it.

    A parent may hand down a pipe that does not block. There, a pause of the writer looks like the end.
    """
    with suppress(UnsupportedOperation):  # it has no descriptor
        if not os.get_blocking(stream.fileno()):
            select.select([stream], [], [])
            return stream.read1(_READ_BYTES)
    return b""


def _prepend(first: bytes, pieces: Iterator[bytes]) -> Iterator[bytes]:
    if first:
        yield first
    yield from pieces
