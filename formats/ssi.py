"""Reads and writes Easel's SSI index of one file.

The index says where each record starts, by its name or its alias. Numbers are big-endian. Writing one needs no NumPy.
"""

import os
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import starmap
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from hmmer_mpi.errors import InputError

if TYPE_CHECKING:
    import numpy as np

_MAGIC = 0xD3D3C9B3
_OFFSET_BYTES = 8
_HEADER = struct.Struct(">IIIHQQ6I3Q")
_FILE_FIELDS = struct.Struct(">4I")  # after a file's name: its format, its flags, and the two lengths of its lines
_HAS_EVEN_LINES = 1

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


def name_row(name_bytes: int) -> struct.Struct:
    """Returns the layout of a name, the number of its file, and the three numbers of its Place."""
    return struct.Struct(f">{name_bytes}sH3Q")


def pack_index(path: str, keys: Iterable[Key]) -> bytes:
    """Returns the index of the file at `path`. A name or alias that occurs several times is listed as often."""
    keys = list(keys)
    names = sorted((key.name.encode(), 0, key.offset, 0, 0) for key in keys)
    aliases = sorted((key.alias.encode(), key.name.encode()) for key in keys if key.alias)
    name_bytes = max((len(row[0]) + 1 for row in names), default=0)
    before, after = pack_parts(path, len(names), name_bytes, aliases, Layout())
    return before + b"".join(starmap(name_row(name_bytes).pack, names)) + after


def pack_parts(
    path: str, count: int, name_bytes: int, alias_pairs: list[tuple[bytes, bytes]], layout: Layout
) -> tuple[bytes, bytes]:
    """Returns what comes before and what comes after the sorted rows of `count` names."""
    alias_bytes = max((len(alias) + 1 for alias, _ in alias_pairs), default=0)
    alias_row, row_bytes = struct.Struct(f"{alias_bytes}s{name_bytes}s"), name_row(name_bytes).size
    path_bytes = len(os.fsencode(path)) + 1  # room for the whole path, though only its last part is stored
    flags = _HAS_EVEN_LINES if layout.line_bytes else 0
    fields = _FILE_FIELDS.pack(layout.format, flags, layout.line_bytes, layout.line_residues)
    files = os.fsencode(PurePath(path).name).ljust(path_bytes, b"\0") + fields
    names_at = _HEADER.size + len(files)
    header = _HEADER.pack(
        _MAGIC, 0, _OFFSET_BYTES, 1, count, len(alias_pairs),
        path_bytes, name_bytes, alias_bytes,
        len(files), row_bytes, alias_row.size,
        _HEADER.size, names_at, names_at + count * row_bytes,
    )  # fmt: skip
    return header + files, b"".join(starmap(alias_row.pack, alias_pairs))


class SSIIndex:
    """Looks keys up in the bytes of an index (uint8), which may be a mapped file."""

    def __init__(self, data: "np.ndarray", source: str) -> None:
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
            and name_row_bytes == name_row(name_bytes).size
            and alias_row_bytes == alias_bytes + name_bytes
            and names_at >= _HEADER.size + _FILE_FIELDS.size
            and aliases_at == names_at + names * name_row_bytes
        ):
            raise InputError(source, "the index is damaged: its sizes do not add up")
        numbers = [("file", ">u2"), ("offset", ">u8"), ("data", ">u8"), ("size", ">u8")]
        self._names = data[names_at:aliases_at].view([("key", f"S{name_bytes}"), *numbers])
        self._aliases = data[aliases_at:].view([("key", f"S{alias_bytes}"), ("name", f"S{name_bytes}")])
        format, flags, line_bytes, line_residues = _FILE_FIELDS.unpack_from(data.data, names_at - _FILE_FIELDS.size)
        self.layout = Layout(format, line_bytes, line_residues) if flags & _HAS_EVEN_LINES else Layout(format)

    def __len__(self) -> int:
        return len(self._names)

    @property
    def offsets(self) -> "np.ndarray":
        """Returns the offsets of all records, in the order of their names."""
        return self._names["offset"].astype("int64")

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


def _rows(table: "np.ndarray", key: bytes) -> "np.ndarray":
    keys = table["key"]
    return table[bisect_left(keys, key) : bisect_right(keys, key)]


def count_keys(keys: list[Key]) -> str:
    return count_records("HMMs", len(keys), sum(bool(key.alias) for key in keys))


def count_records(noun: str, names: int, accessions: int) -> str:
    """Says how many records, names and accessions an index has, in the words of HMMER's and Easel's summaries."""
    return f"{names} {noun} ({names} names" + (f" and {accessions} accessions)" if accessions else ")")
