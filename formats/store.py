"""Reads the HDF5 sequence store, whose layout is in docs/store.md.

h5py only finds the datasets. Their bytes come from a map of the file, so workers never import it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.alphabet import ALPHABETS, AMINO, Alphabet
from hmmer_mpi.formats.hmmpgmd import database_Z
from hmmer_mpi.formats.mapping import MappedFile
from hmmer_mpi.formats.sequences import COLUMNS, Ragged, SequenceBlock

FORMAT = b"hmmer-mpi sequence store"
VERSION = 1
BYTE, INDEX = "|u1", "<i8"

_PRESS_AGAIN = "Copy it again, or make it anew with `hmmer-mpi seqpress`"


class _Damage(Exception):
    """What is wrong inside a store."""


class _Extent(NamedTuple):
    """Where a dataset lies in the file."""

    start_byte: int
    length: int
    dtype: str

    def view(self, file: np.ndarray) -> np.ndarray:
        return np.frombuffer(file, self.dtype, self.length, self.start_byte)


@dataclass(frozen=True)
class Store:
    """The sequences of a store, or of one database in it. It holds only their places, and pickles small."""

    name: str
    file: MappedFile
    alphabet: Alphabet
    Z: int | None  # the number of targets for E-values, where it is not their count
    databases: tuple[int, ...]  # the Z of each that can still be chosen
    checksum: bytes  # of all the content
    _columns: tuple[tuple[_Extent, _Extent], ...]  # data and offsets
    _work: _Extent
    _members: _Extent | None

    def __len__(self) -> int:
        return self._work.length - 1

    def ranges(self, block_residues: int) -> Iterator["StoreRange"]:
        """The blocks that any other file of these sequences would give. Each costs one binary search."""
        work, start = self._work.view(self.file.map()), 0
        while start < len(self):
            ahead = work[start + 1 : start + 1 + block_residues]
            stop = start + min(int(np.searchsorted(ahead, int(work[start]) + block_residues)) + 1, len(ahead))
            yield StoreRange(self, start, stop)
            start = stop

    def blocks(self, block_residues: int) -> Iterator[SequenceBlock]:
        return (each.value for each in self.ranges(block_residues))

    def block(self, start: int, stop: int) -> SequenceBlock:
        """Sequences start..stop-1, checked, since kernels trust what they are given."""
        file = self.file.map()
        try:
            chosen = None if self._members is None else self._chosen(self._members.view(file), start, stop)
            residues, names, accessions, descriptions = (
                _slice(data.view(file), offsets.view(file), start, stop)
                if chosen is None
                else _take(data.view(file), offsets.view(file), chosen)
                for data, offsets in self._columns
            )
            block = SequenceBlock(self.alphabet, residues, names, accessions, descriptions, start)
            _check_block(block, self._work.view(file)[start : stop + 1])
        except _Damage as damage:
            raise _damaged(self.name, f"{damage} among sequences {start + 1:,} to {stop:,}") from None
        return block

    def _chosen(self, members: np.ndarray, start: int, stop: int) -> np.ndarray:
        _check_rising(members[max(start - 1, 0) : stop], self._columns[0][1].length - 2, strictly=True)
        return members[start:stop]


class StoreRange(NamedTuple):
    """Stands for a block, which the process that asks for its `value` maps for itself."""

    store: Store
    start: int
    stop: int

    @property
    def value(self) -> SequenceBlock:
        return self.store.block(self.start, self.stop)


def open_store(path: str, alphabet: Alphabet | None, database: int | None) -> Store:
    """Costs the same at any size. DNA and RNA have the same codes, so either serves for the other."""
    import h5py

    file = MappedFile.of(path)
    try:
        with h5py.File(file.path, "r", locking=False) as root:
            _check_format(root, path)
            store = _describe(root, path, file, alphabet, database)
    except _Damage as damage:
        raise _damaged(path, str(damage)) from None
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:  # h5py raises all of these
        fault = "is cut short" if "truncated file" in str(error) else "is damaged or cut short"
        raise InputError(path, f"this HDF5 file {fault}. {_PRESS_AGAIN}") from None
    file.map()  # from here on, the file may be replaced without harm to this process
    return store


def _damaged(name: str, damage: str) -> InputError:
    return InputError(name, f"the sequence store is damaged: {damage}. {_PRESS_AGAIN}")


def _check_format(root: Any, name: str) -> None:
    if _text(root, "format") != FORMAT.decode():
        raise InputError(name, "this is an HDF5 file, but not a sequence store from `hmmer-mpi seqpress`")
    if (version := _number(root, "version")) > VERSION:
        cause = f"this sequence store has version {version}, and this release reads up to {VERSION}. Upgrade hmmer-mpi"
        raise InputError(name, cause)


def _describe(root: Any, name: str, file: MappedFile, wanted: Alphabet | None, database: int | None) -> Store:
    def extent(key: str, dtype: str, length: int | None = None) -> _Extent:
        return _locate(root, key, dtype, length, file.size)

    alphabet = _alphabet(root, name, wanted)
    count = _number(root, "sequence_count")
    columns = tuple((extent(f"{key}/data", BYTE), extent(f"{key}/offsets", INDEX, count + 1)) for key in COLUMNS)
    Z = _number(root, "Z") if "Z" in root.attrs else None
    databases = tuple(_number(root[f"databases/{n + 1}"], "Z") for n in range(len(root.get("databases", ()))))
    checksum = extent("checksum", BYTE, 32).view(file.map()).tobytes()
    if database is None:
        return Store(name, file, alphabet, Z, databases, checksum, columns, extent("work", INDEX, count + 1), None)
    Z = database_Z(databases, database, name)
    members = extent(f"databases/{database}/members", INDEX)
    work = extent(f"databases/{database}/work", INDEX, members.length + 1)
    return Store(name, file, alphabet, Z, (), checksum, columns, work, members)


def _alphabet(root: Any, name: str, wanted: Alphabet | None) -> Alphabet:
    found = ALPHABETS.get(_text(root, "alphabet"))
    if found is None or _text(root, "symbols") != found.symbols:
        raise _Damage("its alphabet is unknown")
    if wanted is not None and (wanted is AMINO) != (found is AMINO) and _number(root, "sequence_count"):
        held, expected = ("protein" if each is AMINO else each.name for each in (found, wanted))
        raise InputError(name, f"this store holds {held} sequences, but {expected} is expected")
    return wanted or found


def _text(group: Any, key: str) -> str:
    value = group.attrs.get(key)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _number(group: Any, key: str) -> int:
    value = group.attrs.get(key)
    if not isinstance(value, np.integer) or value < 0:
        raise _Damage(f"the attribute {key} is missing, or is not a count")
    return int(value)


def _locate(root: Any, key: str, dtype: str, length: int | None, file_bytes: int) -> _Extent:
    dataset = root.get(key)
    if getattr(dataset, "ndim", 0) != 1 or dataset.dtype != dtype or length not in (None, len(dataset)):
        raise _Damage(f"/{key} is missing, or has the wrong type or size")
    start = dataset.id.get_offset() if len(dataset) else 0
    if start is None or dataset.file != root or start + dataset.nbytes > file_bytes:
        raise _Damage(f"/{key} is not in one plain piece, as happens when a tool repacks the file")
    return _Extent(start, len(dataset), dtype)


def _slice(data: np.ndarray, offsets: np.ndarray, start: int, stop: int) -> Ragged:
    _check_rising(offsets[start : stop + 1], len(data))
    if offsets[0] != 0 or offsets[-1] != len(data):
        raise _Damage("the offsets do not cover the data")
    return Ragged(data, offsets).slice(start, stop)


def _take(data: np.ndarray, offsets: np.ndarray, chosen: np.ndarray) -> Ragged:
    _check_rising(np.column_stack([offsets[chosen], offsets[chosen + 1]]).ravel(), len(data))
    return Ragged(data, offsets).take(chosen)


def _check_rising(values: np.ndarray, limit: int, *, strictly: bool = False) -> None:
    falls = np.less_equal if strictly else np.less
    if values[0] < 0 or values[-1] > limit or falls(values[1:], values[:-1]).any():
        raise _Damage("an offset is out of order")


def _check_block(block: SequenceBlock, work: np.ndarray) -> None:
    if not np.array_equal(np.diff(work), block.work):
        raise _Damage("the lengths disagree with the index")
    codes, gap, missing = block.residues.data, block.alphabet.K, block.alphabet.Kp - 1
    if codes.max(initial=0) >= missing or (codes == gap).any():
        raise _Damage("a code is not a residue")
    if not np.diff(block.names.offsets).all():
        raise _Damage("a name is empty")
    if not all(map(_is_text, (block.names, block.accessions, block.descriptions))):
        raise _Damage("a name, accession or description is not a line of UTF-8")


def _is_text(column: Ragged) -> bool:
    text = column.data.tobytes()
    if b"\0" in text or b"\n" in text:
        return False
    if text.isascii():
        return True
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    first_bytes = column.data[column.offsets[column.offsets < len(text)]]
    return not (first_bytes >> 6 == 0b10).any()  # no item starts inside a character
