"""Streams sequence files of any format into one sequence store."""

import hashlib
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats import hmmpgmd
from hmmer_mpi.formats.alphabet import AMINO, Alphabet
from hmmer_mpi.formats.files import PathLike
from hmmer_mpi.formats.hdf5_stream import Attributes, Dataset, write_hdf5
from hmmer_mpi.formats.outputs import Output, open_output
from hmmer_mpi.formats.seqfile import BLOCK_RESIDUES, open_sequences
from hmmer_mpi.formats.sequences import COLUMNS, SequenceBlock
from hmmer_mpi.formats.spool import Spool
from hmmer_mpi.formats.store import BYTE, FORMAT, INDEX, VERSION


class Pressed(NamedTuple):
    alphabet: Alphabet
    sequence_count: int
    residue_count: int
    Z: int | None
    databases: tuple[int, ...]  # the Z of each


def press_sequences(
    paths: Iterable[PathLike],
    store: PathLike,
    alphabet: Alphabet | None = None,
    format: str | None = None,
    database: int | None = None,
) -> Pressed:
    """Write the sequences of all `paths`, in order, to `store`. The first sequences tell the alphabet if need be."""
    paths = list(paths)
    _check_present(paths)
    with open_output(store) as output:
        draft = _Draft(_spool_directory(store))
        databases: tuple[int, ...] = ()
        Z, has_own_Z = 0, False
        for path in paths:
            source = open_sequences(path, alphabet, format, database)
            alphabet, count_before = source.alphabet, draft.sequence_count
            if len(paths) == 1:
                databases = source.databases
            elif source.databases:
                message = f"{source.name}: its databases are not kept apart, since there are other inputs"
                warnings.warn(message, InputWarning, stacklevel=2)
            draft.declare_databases(len(databases))
            for block in source.blocks(BLOCK_RESIDUES):
                draft.add(block)
                if databases:
                    draft.add_members(block, hmmpgmd.membership(block, len(databases), source.name))
            Z += draft.sequence_count - count_before if source.Z is None else source.Z
            has_own_Z |= source.Z is not None
        alphabet = alphabet or AMINO  # an empty store serves for any
        pressed = Pressed(alphabet, draft.sequence_count, draft.residue_count, Z if has_own_Z else None, databases)
        draft.write(output, _attributes(pressed))
    return pressed


def _check_present(paths: list[PathLike]) -> None:
    """A typing error in the last name should not have to wait for all the other files."""
    for path in paths:
        if os.fspath(path) != "-" and not Path(path).exists():
            raise InputError(os.fspath(path), "no such file")


def _spool_directory(store: PathLike) -> str | None:
    """Beside the store, where there must be room anyway. None if that is no place for files."""
    path = Path(os.path.realpath(store))
    is_stream = os.fspath(store) == "-" or (path.exists() and not path.is_file())
    return (
        None if is_stream or path.is_relative_to("/proc") or not os.access(path.parent, os.W_OK) else str(path.parent)
    )


def _attributes(pressed: Pressed) -> dict[str, Attributes]:
    root: dict[str, bytes | int] = {
        "format": FORMAT,
        "version": VERSION,
        "alphabet": pressed.alphabet.name.lower().encode(),
        "symbols": pressed.alphabet.symbols.encode(),
        "sequence_count": pressed.sequence_count,
        "residue_count": pressed.residue_count,
    }
    if pressed.Z is not None:
        root["Z"] = pressed.Z
    return {"/": root} | {f"databases/{number}": {"Z": Z} for number, Z in enumerate(pressed.databases, 1)}


class _Growing:
    """A dataset whose size is not known yet."""

    def __init__(self, dtype: str, directory: str | None) -> None:
        self.dataset = Dataset(dtype, Spool(directory))
        self.digest = hashlib.sha256()

    def append(self, values: np.ndarray) -> None:
        values = np.ascontiguousarray(values, self.dataset.dtype)
        self.dataset.spool.append(values)
        self.digest.update(values.data)


class _Totals(_Growing):
    """Running totals, from 0."""

    def __init__(self, directory: str | None) -> None:
        super().__init__(INDEX, directory)
        self.total = 0
        super().append(np.zeros(1, INDEX))

    def append(self, values: np.ndarray) -> None:
        super().append(self.total + np.cumsum(values))
        self.total += int(values.sum())


class _Draft:
    """The datasets of a store while they grow."""

    def __init__(self, directory: str | None) -> None:
        self.sequence_count = self.residue_count = 0
        self._directory = directory
        self._parts: dict[str, _Growing] = {"work": _Totals(directory)}
        for key in COLUMNS:
            self._parts |= {f"{key}/offsets": _Totals(directory), f"{key}/data": _Growing(BYTE, directory)}

    def declare_databases(self, count: int) -> None:
        for number in range(1, count + 1):
            self._parts[f"databases/{number}/members"] = _Growing(INDEX, self._directory)
            self._parts[f"databases/{number}/work"] = _Totals(self._directory)

    def add(self, block: SequenceBlock) -> None:
        for key, column in zip(COLUMNS, block.columns, strict=True):
            self._parts[f"{key}/data"].append(column.data)
            self._parts[f"{key}/offsets"].append(np.diff(column.offsets))
        self._parts["work"].append(block.work)
        self.sequence_count += len(block)
        self.residue_count += block.residue_count

    def add_members(self, block: SequenceBlock, membership: np.ndarray) -> None:
        for number, belongs in enumerate(membership.T, 1):
            self._parts[f"databases/{number}/members"].append(block.start + np.flatnonzero(belongs))
            self._parts[f"databases/{number}/work"].append(block.work[belongs])

    def write(self, output: Output, groups: dict[str, Attributes]) -> None:
        digest = hashlib.sha256(repr(groups).encode())
        for part in self._parts.values():
            digest.update(part.digest.digest())
        # It goes last, where a MappedFile looks. So stores that differ in one residue are told apart.
        checksum = self._parts["checksum"] = _Growing(BYTE, self._directory)
        checksum.append(np.frombuffer(digest.digest(), np.uint8))
        write_hdf5(output, groups, {key: part.dataset for key, part in self._parts.items()})
