"""Computes checksums with the fastest zlib that is installed, which is imported only when one is needed."""

from functools import cache
from typing import Any


def crc32(data: Any, running: int = 0) -> int:
    return int(fast_zlib().crc32(data, running))


def adler32(data: Any) -> int:
    return int(fast_zlib().adler32(data))


@cache
def fast_zlib() -> Any:
    try:
        from zlib_ng import zlib_ng as zlib  # the same values, ten times as fast
    except ImportError:
        import zlib  # type: ignore[no-redef]
    return zlib
