"""Cuts a plain or BGZF file into ranges of bytes, each of which a worker can read without those before it.

A BGZF file, as `bgzip` writes it, is a series of small gzip members called blocks. A block belongs to the range in
which it starts.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from hmmer_mpi.formats.io.compression import GZIP, MAGIC_BYTES, decompress, detect_compression
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.text import wide_encoding

_STEP_BYTES = 1 << 16  # no BGZF block is longer, and hardly any protein's record
_BLOCK_START = re.compile(rb"(?s)\x1f\x8b\x08\x04.{6}\x06\0BC\x02\0")
_LAST_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_BGZF_RATIO = 2  # how much longer the text of proteins is than their compressed bytes, roughly


class RangeText(NamedTuple):
    """Holds the text of a range, which takes the first `own_bytes` of `text`, and yields all that comes after."""

    text: bytes
    own_bytes: int
    following: Iterator[bytes]


class ByteRange(NamedTuple):
    """Stands for a part of a file, and pickles small."""

    file: MappedFile
    is_bgzf: bool
    start: int
    stop: int

    def read(self) -> RangeText:
        """Reads and decompresses the range. Damaged blocks raise `DamagedStream`."""
        file, is_bgzf, start, stop = self
        if not is_bgzf:
            return RangeText(file.read(start, stop + _STEP_BYTES), stop - start, _steps(file, stop + _STEP_BYTES))
        start, stop = _next_block(file, start), _next_block(file, stop)
        text = b"".join(decompress(chain(_steps(file, start, stop), [_LAST_BLOCK]), GZIP))
        return RangeText(text, len(text), decompress(_steps(file, stop), GZIP))


def cut_into_ranges(file: MappedFile, text_bytes: int) -> list[ByteRange]:
    """Returns ranges with about this much text each, or none if the file can only be read from its start."""
    head = file.read(0, MAGIC_BYTES)
    is_bgzf = (
        bool(_BLOCK_START.match(head)) and file.read(max(file.size - len(_LAST_BLOCK), 0), file.size) == _LAST_BLOCK
    )
    if is_bgzf:
        head = bytes(islice(chain.from_iterable(decompress(_steps(file, 0), GZIP)), MAGIC_BYTES))
    if detect_compression(head) or wide_encoding(head):
        return []
    step = max(text_bytes // _BGZF_RATIO, 1) if is_bgzf else text_bytes
    return [ByteRange(file, is_bgzf, start, min(start + step, file.size)) for start in range(0, file.size, step)]


def _steps(file: MappedFile, start: int, stop: int | None = None) -> Iterator[bytes]:
    stop = file.size if stop is None else stop
    return (file.read(at, min(at + _STEP_BYTES, stop)) for at in range(start, stop, _STEP_BYTES))


def _next_block(file: MappedFile, start: int) -> int:
    """Returns where the first block starts from this byte on, or else the size of the file.

    Ten bytes of a block's header are fixed, so compressed data do not pass for one by chance. A block whose header
    is damaged stays in the range before, whose reader then meets the damage.
    """
    for at in range(start, file.size, _STEP_BYTES):
        if found := _BLOCK_START.search(file.read(at, at + _STEP_BYTES + MAGIC_BYTES)):
            return at + found.start()
    return file.size
