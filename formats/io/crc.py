"""Imports the fastest zlib that is installed, for its checksums."""

try:
    from zlib_ng import zlib_ng as zlib  # the same values, ten times as fast
except ImportError:
    import zlib  # type: ignore[no-redef]

__all__ = ["zlib"]
