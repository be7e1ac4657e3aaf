"""Reads at any offset of a file's content, if the file is plain or compressed by bgzip.

BGZF is a row of gzip members, each of which states its own size and that of its content.
"""

import re
from bisect import bisect_right
from functools import lru_cache
from pathlib import Path

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.compression import (
    BGZF_HEAD_BYTES,
    GZIP,
    DamagedStream,
    decompress,
    detect_compression,
    is_bgzf,
)
from hmmer_mpi.formats.io.file_names import names_a_stream
from hmmer_mpi.formats.io.mapping import MappedFile

_FIRST_READ_BYTES = 1 << 12
_KEPT_MEMBERS = 16


class SeekableFile:
    """Reads a plain file."""

    def __init__(self, name: str, file: MappedFile) -> None:
        self.name, self._file = name, file

    @staticmethod
    def open(path: str) -> "SeekableFile | None":
        """Returns None for a pipe, and for a file that is compressed in another way."""
        if names_a_stream(path) or not Path(path).is_file():
            return None
        file = MappedFile.of(path)
        if is_bgzf(head := file.read(0, BGZF_HEAD_BYTES)):
            return _BgzfFile(path, file)
        return None if detect_compression(head) else SeekableFile(path, file)

    def read(self, start: int, stop: int) -> bytes:
        """Returns these bytes of the content, or fewer where it ends."""
        return self._file.read(min(start, self._file.size), min(stop, self._file.size))

    def read_record(self, start: int, end: re.Pattern[bytes], expected_bytes: int = 0) -> bytes:
        """Returns the content from `start` to where the first match of `end` ends, or else all the rest."""
        size = expected_bytes + _FIRST_READ_BYTES
        while True:
            text = self.read(start, start + size)
            match = end.search(text)
            if len(text) < size or (match and match.end() < size):
                return text[: match.end()] if match else text
            size *= 4


class _BgzfFile(SeekableFile):
    """Hops from member to member to find an offset, and decompresses only those that are asked for."""

    def __init__(self, name: str, file: MappedFile) -> None:
        super().__init__(name, file)
        self._starts, self._content_starts = [0], [0]  # of the members found so far, and of the next
        self._content = lru_cache(_KEPT_MEMBERS)(self._decompress)

    def read(self, start: int, stop: int) -> bytes:
        while self._content_starts[-1] < stop and self._starts[-1] < self._file.size:
            self._find_member()
        first = bisect_right(self._content_starts, start) - 1
        after = min(bisect_right(self._content_starts, stop - 1), len(self._starts) - 1)
        skipped = self._content_starts[first]
        return b"".join(map(self._content, range(first, after)))[start - skipped : stop - skipped]

    def _find_member(self) -> None:
        start = self._starts[-1]
        head = super().read(start, start + BGZF_HEAD_BYTES)
        stop = start + int.from_bytes(head[-2:], "little") + 1
        if not is_bgzf(head) or not start + BGZF_HEAD_BYTES < stop <= self._file.size:
            raise InputError(self.name, f"no whole BGZF block starts at byte {start:,}. Is the file cut short?")
        self._starts.append(stop)
        self._content_starts.append(self._content_starts[-1] + int.from_bytes(super().read(stop - 4, stop), "little"))

    def _decompress(self, member: int) -> bytes:
        data = super().read(self._starts[member], self._starts[member + 1])
        try:
            return b"".join(decompress(iter([data]), GZIP, is_whole=False))
        except DamagedStream as damage:
            raise InputError(self.name, str(damage)) from None
