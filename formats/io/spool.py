"""Provides a temporary file for data that does not fit in memory."""

import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io.atomic.interruptions import uninterrupted


class Spool:
    """Appends arrays to a temporary file, and reads any of its bytes back.

    The file has no name, so not even a kill leaves it behind.
    """

    def __init__(self, directory: str | None = None) -> None:
        """Creates the file in `directory`, or else in TMPDIR."""
        import tempfile

        self.size_bytes = 0
        # tempfile would pass over a mistyped TMPDIR, and fill a small /tmp instead.
        self._directory = directory or os.environ.get("TMPDIR") or tempfile.gettempdir()
        self._advice = "" if directory else ". Set TMPDIR to a directory with room"
        # On some file systems, it has a name for a moment.
        with self._reporting(), uninterrupted(), tempfile.TemporaryFile(dir=self._directory) as file:
            self._descriptor = os.dup(file.fileno())
        self.close = weakref.finalize(self, os.close, self._descriptor)

    def append(self, array: np.ndarray) -> None:
        rest = np.ascontiguousarray(array).view(np.uint8).data
        with self._reporting():
            while rest:
                written = os.pwrite(self._descriptor, rest, self.size_bytes)
                rest, self.size_bytes = rest[written:], self.size_bytes + written

    def read(self, start: int, size: int) -> bytes:
        pieces = []
        with self._reporting():
            while size:
                if not (piece := os.pread(self._descriptor, size, start)):
                    raise OSError("it has been cut short")
                pieces.append(piece)
                start, size = start + len(piece), size - len(piece)
        return b"".join(pieces)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"{error.strerror or error}{self._advice}"
            raise HmmerMpiError(f"{self._directory}: cannot keep a temporary file there: {cause}") from None
