"""Reads and writes the ffindex format.

It has many entries in NAME.ffdata, each closed by a zero byte, and a line for each in NAME.ffindex.
"""

import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.hh.ffindex_survey import survey
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.outputs import Output, open_output
from hmmer_mpi.kernels.io import ffindex as scan
from hmmer_mpi.kernels.io.ffindex import MISSING, OUTSIDE, UNTERMINATED, Keys

DATA_SUFFIX, INDEX_SUFFIX = ".ffdata", ".ffindex"

Entries = range | Sequence[int] | np.ndarray
"""Entry numbers, which count the lines of an index from 0."""

_CAUSES = {
    OUTSIDE: "it lies beyond the end of the file. Is the file cut short?",
    UNTERMINATED: "it does not end where the index says. Do the two files belong together?",
}
_CACHED_INDEXES = 32
_LOCK = threading.RLock()


class DamagedEntry(InputError):
    """One entry cannot be read. The others may well be sound."""

    def __init__(self, source: str, key: str, cause: str) -> None:
        super().__init__(source, f"entry {key}: {cause}")
        self.key, self.args = key, (source, key, cause)


class Spans(NamedTuple):
    """Says where entries lie.

    A zero byte follows each that is not empty. One that cannot be read has a negative length.
    """

    data: np.ndarray  # uint8, mapped
    offsets: np.ndarray  # int64
    lengths: np.ndarray  # int64

    @classmethod
    def none(cls, count: int) -> Self:
        """Returns the spans of `count` entries that are not there."""
        return cls(np.empty(0, np.uint8), np.zeros(count, np.int64), np.full(count, MISSING, np.int64))


@dataclass(frozen=True)
class FFindex:
    """Reads entries from a mapped pair of files. It pickles as their names."""

    name: str  # without a suffix
    data_file: MappedFile
    index_file: MappedFile

    @classmethod
    def open(cls, name: PathLike) -> Self:
        name = os.fspath(name)
        opened = cls(name, MappedFile.of(name + DATA_SUFFIX), MappedFile.of(name + INDEX_SUFFIX))
        survey(opened.index_file)
        return opened

    @staticmethod
    def exists(name: PathLike) -> bool:
        """Returns whether either of the files is there."""
        return any(Path(os.fspath(name) + suffix).exists() for suffix in (DATA_SUFFIX, INDEX_SUFFIX))

    def __len__(self) -> int:
        return survey(self.index_file).lines.entries

    @property
    def is_sorted(self) -> bool:
        return survey(self.index_file).is_sorted

    def spans(self, entries: Entries) -> Spans:
        numbers = entry_array(entries)
        spans = Spans(self.data_file.map(), np.empty_like(numbers), np.empty_like(numbers))
        scan.read_places(survey(self.index_file).lines, numbers, spans.offsets, spans.lengths)
        scan.check_places(*spans)
        return spans

    def read(self, entry: int) -> bytes:
        """Returns an entry without its closing zero, or raises DamagedEntry."""
        data, (offset,), (length,) = self.spans([entry])
        if length < 0:
            raise self.damage(entry, _CAUSES.get(length, ""))
        return data[offset : offset + length].tobytes()

    def damage(self, entry: int, cause: str) -> DamagedEntry:
        return DamagedEntry(self.name + DATA_SUFFIX, self.key(entry), cause)

    def key(self, entry: int) -> str:
        return self.keys([entry])[0]

    def keys(self, entries: Entries) -> list[str]:
        text, starts, stops = self._keys(entries)
        view = text.data
        return [
            str(view[a:b], "utf-8", "surrogateescape") for a, b in zip(starts.tolist(), stops.tolist(), strict=True)
        ]

    def find(self, key: str) -> int | None:
        """Returns the number of the first entry with this key, or None."""
        entry = int(self.find_all([key])[0])
        return None if entry == MISSING else entry

    def find_all(self, keys: Iterable[str]) -> np.ndarray:
        """Returns the number of the first entry with each key, or -1."""
        encoded = [_encode(key) for key in keys]
        bounds = np.cumsum([0, *map(len, encoded)])
        return self._find(Keys(np.frombuffer(b"".join(encoded), np.uint8), bounds[:-1], bounds[1:]))

    def match(self, other: "FFindex", entries: Entries) -> np.ndarray:
        """Returns the entries here that have the same keys as these entries of `other`, or -1 where there is none."""
        return self._find(other._keys(entries))

    def _keys(self, entries: Entries) -> Keys:
        lines, numbers = survey(self.index_file).lines, entry_array(entries)
        if len(numbers) and not 0 <= numbers.min() <= numbers.max() < lines.entries:
            raise IndexError(f"{self.name} has {lines.entries} entries")
        keys = Keys(lines.text, np.empty_like(numbers), np.empty_like(numbers))
        scan.read_keys(lines, numbers, keys)
        return keys

    def _find(self, keys: Keys) -> np.ndarray:
        lines, is_sorted = survey(self.index_file)
        found = np.full(len(keys.starts), MISSING, np.int64)
        if not is_sorted:
            with _LOCK:
                table = _hash_table(self.index_file, self.index_file.modified_ns)
            scan.find_hashed(lines, table, keys, found)
        elif lines.entries:
            scan.find_sorted(lines, keys, found)
        return found


def entry_array(entries: Entries) -> np.ndarray:
    if isinstance(entries, range):
        return np.arange(entries.start, entries.stop, entries.step, dtype=np.int64)
    return np.ascontiguousarray(entries, np.int64)


# The time is a part of each key, since files that compare as equal may differ between their samples.
@lru_cache(_CACHED_INDEXES)
def _hash_table(file: MappedFile, modified_ns: int) -> np.ndarray:
    lines = survey(file).lines
    table = np.full(2 * lines.entries + 1, MISSING, np.int32 if lines.entries < 1 << 31 else np.int64)
    scan.fill_table(lines, table)
    return table


def _encode(key: str) -> bytes:
    return key.encode(errors="surrogateescape")


def is_valid_key(key: str) -> bool:
    return bool(key) and not any(character in key for character in "\t\n\r\0")


class FFindexWriter:
    """Writes the entries of an ffindex, which may come in any order."""

    def __init__(self, data: Output) -> None:
        self._data, self._size = data, 0
        self._places: dict[bytes, tuple[int, int]] = {}

    def add(self, key: str, content: bytes | str) -> None:
        if not is_valid_key(key):
            raise HmmerMpiError(f"{self._data.name}: {key!r} cannot be a key: it is empty, or has a tab or a line end")
        if _encode(key) in self._places:
            raise HmmerMpiError(f"{self._data.name}: two entries have the key {key}")
        stored = (_encode(content) if isinstance(content, str) else content) + b"\0"
        self._data.write(stored)
        self._places[_encode(key)] = self._size, len(stored)
        self._size += len(stored)

    def _write_index(self, index: Output) -> None:
        for key in sorted(self._places):
            index.write(b"%b\t%d\t%d\n" % (key, *self._places[key]))


@contextmanager
def write_ffindex(name: PathLike) -> Iterator[FFindexWriter]:
    """Yields a writer of NAME.ffdata and a sorted NAME.ffindex. Neither gets its name until both are whole."""
    with (
        open_output(os.fspath(name) + INDEX_SUFFIX, mapped=True) as index,
        open_output(os.fspath(name) + DATA_SUFFIX, mapped=True) as data,
    ):
        writer = FFindexWriter(data)
        yield writer
        writer._write_index(index)
        index.flush()
