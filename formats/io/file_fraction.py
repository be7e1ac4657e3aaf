"""Measures how large a part of a file some of its text is, for estimates of progress."""

import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from hmmer_mpi.formats.io.compression import MAGIC_BYTES, DamagedStream, decompress, detect_compression
from hmmer_mpi.formats.io.file_names import STANDARD_INPUT
from hmmer_mpi.formats.io.files import PathLike

_SAMPLE_BYTES = 1 << 21  # several of bzip2's blocks
_PIECE_BYTES = 1 << 14


class FileSize:
    """Estimates what fraction of a file some text is. It is always 0 for a pipe, or without a path."""

    def __init__(self, path: PathLike | None) -> None:
        self._text_bytes = 0.0
        name = "-" if path is None else os.fspath(path)
        with suppress(OSError):  # the file's reader will say what is wrong
            if name not in STANDARD_INPUT and Path(name).is_file():
                self._text_bytes = _text_bytes(name, Path(name).stat().st_size)

    def fraction(self, size_bytes: float) -> float:
        return min(size_bytes / self._text_bytes, 1.0) if self._text_bytes else 0.0


@lru_cache(8)
def _text_bytes(path: str, size_bytes: int) -> float:
    """Estimates the size of a file's text. A compressed file is taken to go on as it starts."""
    with Path(path).open("rb") as file:
        if (compression := detect_compression(file.read(MAGIC_BYTES))) is None:
            return size_bytes
        file.seek(0)
        text_bytes = 0
        try:
            for piece in decompress(iter(lambda: file.read(_PIECE_BYTES), b""), compression):
                text_bytes += len(piece)
                if file.tell() >= _SAMPLE_BYTES:
                    break
        except DamagedStream:
            return 0.0
        return text_bytes * size_bytes / file.tell()
