"""Reads and writes our checksums of a pressed library.

HMMER's layout has no room for them, so they lie in a fifth file.

Version 1 holds, in little-endian numbers:

    8 bytes   the mark "HMPISUMS"
    uint32    the version
    uint32    N, the number of profiles
    3 uint64  the sizes of `.h3m`, `.h3f` and `.h3p`
    3N uint32 for each profile, the CRC-32 of each of these files from its start to the end of that profile
    uint32    the CRC-32 of all that comes before, which ends every version

A CRC can be continued from any earlier value, so one call checks any run of consecutive profiles.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.crc import crc32

# The name does not match `*.h3?`, by which scripts count HMMER's four files.
SUMS = ".sums"
VERSION = 1

_MARK = b"HMPISUMS"
_HEADER = struct.Struct("<8sII3Q")
_FILES = 3


@dataclass(eq=False, repr=False)
class PressedSums:
    """Holds the checksums of one pressing. Files are numbered from 0, in the order `.h3m`, `.h3f`, `.h3p`."""

    sizes: tuple[int, ...]
    running: np.ndarray  # (profiles + 1, files), with zeros in the first row
    modified_ns: int
    is_stale: bool = False  # set once they prove to be those of another pressing

    def match(self, file: int, start: int, stop: int, data: np.ndarray) -> bool:
        """Returns whether `data` is what that file held for profiles start..stop-1."""
        return bool(crc32(data.data, int(self.running[start, file])) == self.running[stop, file])


def pack_sums(sizes: Sequence[int], running: Sequence[Sequence[int]]) -> bytes:
    """Returns the bytes of the file, given the three running checksums after each profile."""
    data = _HEADER.pack(_MARK, VERSION, len(running), *sizes) + np.array(running, "<u4").tobytes()
    return data + struct.pack("<I", crc32(data))


def read_sums(library: str) -> PressedSums | None:
    """Reads the checksums beside a library. Returns None if the file is missing, or of a later version."""
    path = Path(library + SUMS)
    remedy = f"Delete it, or press {library} again, with hmmpress -f"
    try:
        if not path.is_file():
            return None
        data, modified_ns = path.read_bytes(), path.stat().st_mtime_ns
    except OSError as error:
        raise InputError(str(path), f"cannot read it: {error.strerror or error}. {remedy}") from None
    if len(data) < _HEADER.size + 4 or data[-4:] != struct.pack("<I", crc32(data[:-4])):
        if _is_foreign(data):
            return None
        raise InputError(str(path), f"this file of checksums is damaged or cut short. {remedy}")
    mark, version, count, *sizes = _HEADER.unpack_from(data)
    if (mark, version, len(data)) != (_MARK, VERSION, _HEADER.size + 4 * _FILES * count + 4):
        return None
    running = np.zeros((count + 1, _FILES), np.uint32)
    running[1:] = np.frombuffer(data, "<u4", _FILES * count, _HEADER.size).reshape(count, _FILES)
    return PressedSums(tuple(sizes), running, modified_ns)


def _is_foreign(data: bytes) -> bool:
    """Returns whether the file is text, such as the output of md5sum, that somebody saved under the same name."""
    return len(data) >= _HEADER.size and b"\0" not in data
