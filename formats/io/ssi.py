"""Reads and writes Easel's SSI index of one file.

The index says where each record starts, by its name or its alias. Numbers are big-endian.
"""

import os
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError

_MAGIC = 0xD3D3C9B3
_OFFSET_BYTES = 8
_HEADER = struct.Struct(">IIIHQQ6I3Q")
_FILE_FIELDS_BYTES = 16  # after a file's name: its format, flags and line lengths, all zero for profiles


class Key(NamedTuple):
    name: str
    alias: str  # an accession, or empty
    offset: int


def _name_rows(name_bytes: int) -> np.dtype:
    return np.dtype([("key", f"S{name_bytes}"), ("file", ">u2"), ("offset", ">u8"), ("data", ">u8"), ("size", ">u8")])


def _alias_rows(alias_bytes: int, name_bytes: int) -> np.dtype:
    return np.dtype([("key", f"S{alias_bytes}"), ("name", f"S{name_bytes}")])


def pack_index(path: str, keys: Iterable[Key]) -> bytes:
    """Returns the index of the file at `path`. A name or alias that occurs several times is listed as often."""
    keys = list(keys)
    names = sorted((key.name.encode(), 0, key.offset, 0, 0) for key in keys)
    aliases = sorted((key.alias.encode(), key.name.encode()) for key in keys if key.alias)
    name_bytes, alias_bytes = (max((len(row[0]) + 1 for row in rows), default=0) for rows in (names, aliases))
    path_bytes = len(os.fsencode(path)) + 1  # room for the whole path, though only its last part is stored
    name_rows, alias_rows = _name_rows(name_bytes), _alias_rows(alias_bytes, name_bytes)
    files = os.fsencode(PurePath(path).name).ljust(path_bytes + _FILE_FIELDS_BYTES, b"\0")
    names_at = _HEADER.size + len(files)
    header = _HEADER.pack(
        _MAGIC, 0, _OFFSET_BYTES, 1, len(names), len(aliases),
        path_bytes, name_bytes, alias_bytes,
        len(files), name_rows.itemsize, alias_rows.itemsize,
        _HEADER.size, names_at, names_at + len(names) * name_rows.itemsize,
    )  # fmt: skip
    return header + files + np.array(names, name_rows).tobytes() + np.array(aliases, alias_rows).tobytes()


class SSIIndex:
    """Looks keys up in the bytes of an index (uint8), which may be a mapped file."""

    def __init__(self, data: np.ndarray, source: str) -> None:
        if len(data) < _HEADER.size:
            raise InputError(source, "the index is cut short")
        magic, _, offset_bytes, _, names, aliases, _, name_bytes, alias_bytes, *rest = _HEADER.unpack_from(data.data)
        _, name_row_bytes, alias_row_bytes, _, names_at, aliases_at = rest
        if magic != _MAGIC or offset_bytes != _OFFSET_BYTES:
            raise InputError(source, "this is not an SSI index with 64-bit offsets")
        size = aliases_at + aliases * alias_row_bytes
        if size > len(data):
            raise InputError(source, "the index is cut short")
        if not (
            0 < name_bytes < size == len(data)
            and alias_bytes < size
            and name_row_bytes == _name_rows(name_bytes).itemsize
            and alias_row_bytes == alias_bytes + name_bytes
            and aliases_at == names_at + names * name_row_bytes
        ):
            raise InputError(source, "the index is damaged: its sizes do not add up")
        self._names = data[names_at:aliases_at].view(_name_rows(name_bytes))
        self._aliases = data[aliases_at:].view(_alias_rows(alias_bytes, name_bytes))

    @property
    def offsets(self) -> np.ndarray:
        """Returns the offsets of all records, in the order of their names."""
        return self._names["offset"].astype(np.int64)

    def entries(self) -> tuple[list[tuple[bytes, int]], list[tuple[bytes, bytes]]]:
        """Returns each name with its offset, and each alias with its name, in the order in which they are stored."""
        return self._names[["key", "offset"]].tolist(), self._aliases.tolist()

    def find(self, key: str) -> list[int]:
        """Returns the offsets of the records with that name, else with that alias.

        Several mean that it is ambiguous.
        """
        wanted = key.encode(errors="surrogateescape")
        names = [wanted] if len(_rows(self._names, wanted)) else set(_rows(self._aliases, wanted)["name"].tolist())
        return sorted(offset for name in names for offset in _rows(self._names, name)["offset"].tolist())


def _rows(table: np.ndarray, key: bytes) -> np.ndarray:
    keys = table["key"]
    return table[bisect_left(keys, key) : bisect_right(keys, key)]


def count_keys(keys: list[Key]) -> str:
    """Says how many profiles, names and accessions an index has, in the words of HMMER's summary."""
    accessions = sum(bool(key.alias) for key in keys)
    return f"{len(keys)} HMMs ({len(keys)} names" + (f" and {accessions} accessions)" if accessions else ")")
