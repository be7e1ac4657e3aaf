"""Streams sequence files of any format into one sequence store."""

import hashlib
import os
import warnings
from array import array
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.io.crc import crc32
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.outputs import Output, open_output
from hmmer_mpi.formats.io.spool import Spool
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.formats.records.sequences import COLUMNS, SequenceBlock
from hmmer_mpi.formats.sequences import hmmpgmd
from hmmer_mpi.formats.sequences import store_layout as layout
from hmmer_mpi.formats.sequences.hdf5_stream import Dataset, write_hdf5
from hmmer_mpi.formats.sequences.seqfile import BLOCK_RESIDUES, open_sequences
from hmmer_mpi.formats.sequences.store_layout import BLOCK_BYTES, BYTE, CRC, INDEX, VERSION, StoreHeader


def press_sequences(
    paths: Iterable[PathLike],
    store: PathLike,
    alphabet: Alphabet | None = None,
    format: str | None = None,
    database: int | None = None,
) -> StoreHeader:
    """Writes the sequences of all `paths`, in order, to `store`. The first sequences tell the alphabet if need be."""
    paths = list(paths)
    _check_present(paths)
    with open_output(store, mapped=True) as output:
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
        header = StoreHeader(alphabet, draft.sequence_count, draft.residue_count, Z if has_own_Z else None, databases)
        draft.write(output, header)
    return header


def _check_present(paths: list[PathLike]) -> None:
    """Refuses a missing file at once, so that a mistyped last name need not wait for all the other files."""
    for path in paths:
        if os.fspath(path) != "-" and not Path(path).exists():
            raise InputError(os.fspath(path), "no such file")


def _spool_directory(store: PathLike) -> str | None:
    """Returns the store's directory, where there must be room anyway, or None if that is no place for files."""
    path = Path(os.path.realpath(store))
    is_stream = os.fspath(store) == "-" or (path.exists() and not path.is_file())
    return (
        None if is_stream or path.is_relative_to("/proc") or not os.access(path.parent, os.W_OK) else str(path.parent)
    )


class _Growing:
    """Holds a dataset whose size is not known yet, with its checksums."""

    def __init__(self, dtype: str, directory: str | None) -> None:
        self.dataset = Dataset(dtype, Spool(directory))
        self.digest = hashlib.sha256()
        self.running_crcs = array("I", [0])  # of no block, of the first, of the first two, and so on

    def __len__(self) -> int:
        return self.dataset.spool.size_bytes // np.dtype(self.dataset.dtype).itemsize

    def append(self, values: np.ndarray) -> None:
        data = np.ascontiguousarray(values, self.dataset.dtype).view(np.uint8)
        missing = -self.dataset.spool.size_bytes % BLOCK_BYTES  # from the last block
        self.running_crcs[-1] = crc32(data[:missing].data, self.running_crcs[-1])
        for start in range(missing, len(data), BLOCK_BYTES):
            self.running_crcs.append(crc32(data[start : start + BLOCK_BYTES].data, self.running_crcs[-1]))
        self.dataset.spool.append(data)
        self.digest.update(data.data)


class _Totals(_Growing):
    """Holds running totals, from 0."""

    def __init__(self, directory: str | None) -> None:
        super().__init__(INDEX, directory)
        self.total = 0
        super().append(np.zeros(1, INDEX))

    def append(self, values: np.ndarray) -> None:
        super().append(self.total + np.cumsum(values))
        self.total += int(values.sum())


class _Draft:
    """Holds the datasets of a store while they grow."""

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
            self._parts[f"{key}/offsets"].append(column.lengths)
        self._parts["work"].append(block.work)
        self.sequence_count += len(block)
        self.residue_count += block.residue_count

    def add_members(self, block: SequenceBlock, membership: np.ndarray) -> None:
        for number, belongs in enumerate(membership.T, 1):
            self._parts[f"databases/{number}/members"].append(block.start + np.flatnonzero(belongs))
            self._parts[f"databases/{number}/work"].append(block.work[belongs])

    def write(self, output: Output, header: StoreHeader) -> None:
        parts = {key: self._parts[key] for key in layout.dataset_types(len(header.databases))}
        checksum = layout.content_checksum(header, (part.digest.digest() for part in parts.values()))
        groups = header.attributes(VERSION)
        groups["/"]["header_checksum"] = layout.header_checksum(header, map(len, parts.values()), checksum)
        datasets = {key: part.dataset for key, part in parts.items()}
        datasets["block_checksums"] = self._dataset(CRC, (part.running_crcs for part in parts.values()))
        # It goes last, so that a reader who finds it knows that the file has not been cut short.
        datasets["checksum"] = self._dataset(BYTE, [array("B", checksum)])
        write_hdf5(output, groups, datasets)

    def _dataset(self, dtype: str, pieces: Iterable["array[int]"]) -> Dataset:
        spool = Spool(self._directory)
        for piece in pieces:
            spool.append(np.asarray(piece, dtype))
        return Dataset(dtype, spool)
