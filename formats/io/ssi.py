"""Reads and writes Easel's SSI index of one file.

The index says where each record starts, by its name or its alias. Numbers are big-endian.
"""

import os
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError

_MAGIC = 0xD3D3C9B3
_OFFSET_BYTES = 8
_HEADER = struct.Struct(">IIIHQQ6I3Q")
_FILE_FIELDS = struct.Struct(">4I")  # after a file's name: its format, its flags, and the two lengths of its lines
_HAS_EVEN_LINES = 1
_ROWS_AT_ONCE = 1 << 13

SUFFIX = ".ssi"


class Key(NamedTuple):
    name: str
    alias: str  # an accession, or empty
    offset: int


class Layout(NamedTuple):
    """Says how the indexed file is written. All is zero for profiles."""

    format: int = 0  # by Easel's numbers
    # These two hold for every line of every sequence but its last. They are zero if the lines differ.
    line_bytes: int = 0
    line_residues: int = 0


class Place(NamedTuple):
    """Says where a record lies. Only a sequence has the last two fields."""

    name: bytes
    offset: int
    data_offset: int  # of its first line of residues
    length: int  # in residues


def _name_rows(name_bytes: int) -> np.dtype:
    return np.dtype([("key", f"S{name_bytes}"), ("file", ">u2"), ("offset", ">u8"), ("data", ">u8"), ("size", ">u8")])


def _alias_rows(alias_bytes: int, name_bytes: int) -> np.dtype:
    return np.dtype([("key", f"S{alias_bytes}"), ("name", f"S{name_bytes}")])


def pack_index(path: str, keys: Iterable[Key]) -> bytes:
    """Returns the index of the file at `path`. A name or alias that occurs several times is listed as often."""
    keys = list(keys)
    names = sorted((key.name.encode(), 0, key.offset, 0, 0) for key in keys)
    aliases = sorted((key.alias.encode(), key.name.encode()) for key in keys if key.alias)
    name_bytes = max((len(row[0]) + 1 for row in names), default=0)
    return b"".join(_pack(path, np.array(names, _name_rows(name_bytes)), aliases, Layout()))


def pack_unique_index(
    path: str, names: np.ndarray, places: np.ndarray, aliases: list[tuple[bytes, bytes]], layout: Layout
) -> Iterator[bytes]:
    """Returns the pieces of an index of many records. It is an InputError if a name or an alias occurs twice.

    `names` has the dtype S, with a zero byte to spare after the longest. `places` is int64 (records, 3), and holds the
    numbers of each one's Place. `aliases` has pairs of an alias and a name.
    """
    order, repeated = _sorting_order(names)
    aliases = sorted(aliases)
    repeats = [*names[repeated[:1]], *(one for (one, _), (other, _) in pairwise(aliases) if one == other)]
    if repeats:
        key = repeats[0].decode(errors="replace")
        raise InputError(path, f"several records have the name or accession {key}, so the file cannot be indexed")
    rows = np.zeros(len(names), _name_rows(names.itemsize))
    rows["key"] = names.take(order)
    rows["offset"], rows["data"], rows["size"] = places.take(order, axis=0).T
    return _pack(path, rows, aliases, layout)


def _sorting_order(names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the order that sorts the names, and the indices of those that are repeated.

    NumPy sorts integers many times faster than strings. So each round sorts the names that are still tied by one
    integer, which holds the number of their tie and as many of their next bytes as fit.
    """
    letters = names.view(np.uint8).reshape(len(names), names.itemsize)
    order = np.arange(len(names))
    tied, ties, column = order.copy(), np.zeros(len(names), np.uint64), 0  # `tied` points into `order`
    while len(tied) and column < names.itemsize:
        width = min((64 - int(ties[-1]).bit_length()) // 8, names.itemsize - column)
        members, words = order[tied], np.zeros((len(tied), 8), np.uint8)
        words[:, 8 - width :] = letters[members, column : column + width]
        keys = words.view(">u8")[:, 0] | ties << np.uint64(8 * width % 64)
        ranking = keys.argsort()
        order[tied], keys = members[ranking], keys[ranking]
        is_first = np.concatenate([[True], keys[1:] != keys[:-1], [True]])
        stays = ~(is_first[:-1] & is_first[1:])
        tied, ties = tied[stays], np.cumsum(is_first[:-1][stays], dtype=np.uint64) - np.uint64(1)
        column += width
    return order, order[tied]


def _pack(path: str, names: np.ndarray, alias_pairs: list[tuple[bytes, bytes]], layout: Layout) -> Iterator[bytes]:
    name_bytes, alias_bytes = names["key"].itemsize, max((len(alias) + 1 for alias, _ in alias_pairs), default=0)
    aliases = np.array(alias_pairs, _alias_rows(alias_bytes, name_bytes))
    path_bytes = len(os.fsencode(path)) + 1  # room for the whole path, though only its last part is stored
    flags = _HAS_EVEN_LINES if layout.line_bytes else 0
    files = os.fsencode(PurePath(path).name).ljust(path_bytes, b"\0") + _FILE_FIELDS.pack(
        layout.format, flags, *layout[1:]
    )
    names_at = _HEADER.size + len(files)
    yield _HEADER.pack(
        _MAGIC, 0, _OFFSET_BYTES, 1, len(names), len(aliases),
        path_bytes, name_bytes, alias_bytes,
        len(files), names.itemsize, aliases.itemsize,
        _HEADER.size, names_at, names_at + names.nbytes,
    ) + files  # fmt: skip
    for start in range(0, len(names), _ROWS_AT_ONCE):
        yield names[start : start + _ROWS_AT_ONCE].tobytes()
    yield aliases.tobytes()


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
            and names_at >= _HEADER.size + _FILE_FIELDS.size
            and aliases_at == names_at + names * name_row_bytes
        ):
            raise InputError(source, "the index is damaged: its sizes do not add up")
        self._names = data[names_at:aliases_at].view(_name_rows(name_bytes))
        self._aliases = data[aliases_at:].view(_alias_rows(alias_bytes, name_bytes))
        format, flags, line_bytes, line_residues = _FILE_FIELDS.unpack_from(data.data, names_at - _FILE_FIELDS.size)
        self.layout = Layout(format, line_bytes, line_residues) if flags & _HAS_EVEN_LINES else Layout(format)

    def __len__(self) -> int:
        return len(self._names)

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
        return sorted(place.offset for place in self.places(key))

    def places(self, key: str) -> list[Place]:
        """Returns the places of the records that `find` finds."""
        wanted = key.encode(errors="surrogateescape")
        rows = _rows(self._names, wanted).tolist()
        if not rows:
            names = set(_rows(self._aliases, wanted)["name"].tolist())
            rows = [row for name in names for row in _rows(self._names, name).tolist()]
        return [Place(name, *numbers) for name, _, *numbers in rows]


def _rows(table: np.ndarray, key: bytes) -> np.ndarray:
    keys = table["key"]
    return table[bisect_left(keys, key) : bisect_right(keys, key)]


def count_keys(keys: list[Key]) -> str:
    return count_records("HMMs", len(keys), sum(bool(key.alias) for key in keys))


def count_records(noun: str, names: int, accessions: int) -> str:
    """Says how many records, names and accessions an index has, in the words of HMMER's and Easel's summaries."""
    return f"{names} {noun} ({names} names" + (f" and {accessions} accessions)" if accessions else ")")
