"""Decompresses a stream of byte strings, in the format that its content shows.

The standard library's file classes take a damaged second stream for trailing garbage and stop
without a word, so the decompressors are driven here.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

MAGIC_BYTES = 16
"""How much of a stream tells its compression."""

BGZF_HEAD_BYTES = 18
_PIECE_BYTES = 1 << 19


class DamagedStream(Exception):
    """A stream has bytes that cannot be decoded. The message is the cause; the catcher knows the file and the line."""


class _GzipDecompressor:
    """Gives zlib's decompressor the interface that the other three share."""

    def __init__(self, inflater: Any) -> None:
        self._inflater = inflater
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        inflater = self._inflater
        piece = inflater.decompress(inflater.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = inflater.eof, inflater.unused_data
        self.needs_input = not inflater.unconsumed_tail and len(piece) < max_length
        return piece


_Backend = tuple[Any, Any]  # a fresh decompressor, and what it raises for bad data


def _gzip() -> _Backend:
    try:
        from isal import isal_zlib
    except ImportError:  # it exists for x86-64 and ARM only
        import zlib

        return _GzipDecompressor(zlib.decompressobj(wbits=31)), zlib.error
    return _GzipDecompressor(isal_zlib.decompressobj(wbits=31)), isal_zlib.error


def _bzip2() -> _Backend:
    import bz2

    return bz2.BZ2Decompressor(), OSError


def _xz() -> _Backend:
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError


def _zstd() -> _Backend:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    # Archives made with `zstd --long=31` need the largest window.
    return zstd.ZstdDecompressor(options={zstd.DecompressionParameter.window_log_max: 31}), zstd.ZstdError


class Compression(NamedTuple):
    name: str
    magics: tuple[bytes, ...]
    backend: Callable[[], _Backend]


GZIP = Compression("gzip", (b"\x1f\x8b",), _gzip)
_COMPRESSIONS = (
    GZIP,
    Compression("bzip2", tuple(b"BZh%d" % level for level in range(1, 10)), _bzip2),
    Compression("xz", (b"\xfd7zXZ\x00",), _xz),
    Compression("zstd", (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"), _zstd),  # pzstd starts with the second
)


def detect_compression(head: bytes) -> Compression | None:
    return next((compression for compression in _COMPRESSIONS if head.startswith(compression.magics)), None)


def is_bgzf(head: bytes) -> bool:
    """Tells whether a gzip member that starts with `head` is one of bgzip's."""
    return head.startswith(b"\x1f\x8b\x08\x04") and head[12:14] == b"BC"


def decompress(pieces: Iterator[bytes], compression: Compression, *, is_whole: bool = True) -> Iterator[bytes]:
    """Yields the content of all members of the stream, in pieces of bounded size, none of them empty.

    `is_whole` says that the stream is all of a file, and not just some of its members.
    """
    cut_short = DamagedStream(f"the {compression.name} data end too early. Is the file cut short?")
    data, more_is_promised = b"", False
    while data := _member_start(data, pieces):
        is_bgzip, size = is_bgzf(data), 0
        decompressor, failure = compression.backend()
        while not decompressor.eof:
            if decompressor.needs_input and not data and not (data := next(pieces, b"")):
                raise cut_short
            try:
                piece, data = decompressor.decompress(data, _PIECE_BYTES), b""
            except failure as error:
                raise DamagedStream(f"the {compression.name} data are corrupt ({error})") from None
            size += len(piece)
            if piece:
                yield piece
        data = decompressor.unused_data
        more_is_promised = is_bgzip and size > 0  # a whole bgzip file ends with an empty member
    if more_is_promised and is_whole:
        raise cut_short


def _member_start(data: bytes, pieces: Iterator[bytes]) -> bytes:
    """Returns the bytes after any padding: MAGIC_BYTES of them or more, unless the stream ends."""
    data = data.lstrip(b"\0")
    while len(data) < MAGIC_BYTES and (piece := next(pieces, b"")):
        data = (data + piece).lstrip(b"\0")
    return data
