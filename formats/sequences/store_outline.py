"""Reads a sequence store's attributes, and finds its datasets. Only this needs h5py, so workers never import it."""

import os
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.records.alphabet import ALPHABETS
from hmmer_mpi.formats.sequences import store_layout as layout
from hmmer_mpi.formats.sequences.store_file import PRESS_AGAIN, DamagedStore, Extent, StoreFile
from hmmer_mpi.formats.sequences.store_layout import StoreHeader


class Outline(NamedTuple):
    file: StoreFile
    version: int
    header: StoreHeader
    extents: dict[str, Extent]  # of the datasets that hold content, in the order of `dataset_types`


def read_outline(path: str) -> Outline:
    """Reads a store's attributes and the places of its datasets, which costs the same at any size."""
    import h5py

    try:
        # Given a path, HDF5 would refuse a file that this process has open already with other settings.
        with Path(path).open("rb") as stream, h5py.File(stream, "r") as root:
            outline = _outline(root, stream, path)
    except DamagedStore as damage:
        raise damage.as_error(path) from None
    except (OSError, KeyError, OverflowError, RuntimeError, TypeError, ValueError) as error:  # h5py raises all of these
        fault = "is cut short" if "truncated file" in str(error) else "is damaged or cut short"
        raise InputError(path, f"this HDF5 file {fault}. {PRESS_AGAIN}") from None
    outline.file.hold()
    return outline


def _outline(root: Any, stream: BinaryIO, name: str) -> Outline:
    version, header, status = _version(root, name), _header(root), os.fstat(stream.fileno())

    def locate(key: str, dtype: str, length: int | None) -> Extent:
        return _locate(root, key, dtype, length, status.st_size)

    extents: dict[str, Extent] = {}
    for key, dtype in layout.dataset_types(len(header.databases)).items():
        extents[key] = locate(key, dtype, _due_length(key, header, extents))
    checksum_byte = locate("checksum", layout.BYTE, layout.CHECKSUM_BYTES).start_byte
    checksum = os.pread(stream.fileno(), layout.CHECKSUM_BYTES, checksum_byte)
    if version > 1 or "header_checksum" in root.attrs:  # so that a damaged version cannot turn the checks off
        lengths = (extent.length for extent in extents.values())
        if version == 1 or _number(root, "header_checksum") != layout.header_checksum(header, lengths, checksum):
            raise DamagedStore("its attributes do not match their checksum")
        counts = [layout.count_blocks(extent.size_bytes) + 1 for extent in extents.values()]
        start_byte = locate("block_checksums", layout.CRC, sum(counts)).start_byte
        for key, count in zip(extents, counts, strict=True):
            extents[key] = extents[key]._replace(checksums_byte=start_byte)
            start_byte += count * np.dtype(layout.CRC).itemsize
    stamp = status.st_ino, status.st_ctime_ns
    file = StoreFile(name, os.path.realpath(name), status.st_size, checksum, checksum_byte, stamp)
    return Outline(file, version, header, extents)


def _version(root: Any, name: str) -> int:
    if _text(root, "format") != layout.FORMAT.decode():
        raise InputError(name, "this is an HDF5 file, but not a sequence store from `hmmer-mpi seqpress`")
    if (version := _number(root, "version")) > layout.VERSION:
        cause = f"this sequence store has version {version}, and this release reads up to {layout.VERSION}"
        raise InputError(name, f"{cause}. Upgrade hmmer-mpi")
    if not version:
        raise DamagedStore("its version is 0")
    return version


def _header(root: Any) -> StoreHeader:
    alphabet = ALPHABETS.get(_text(root, "alphabet"))
    if alphabet is None or _text(root, "symbols") != alphabet.symbols:
        raise DamagedStore("its alphabet is unknown")
    Z = _number(root, "Z") if "Z" in root.attrs else None
    database_count = len(root["databases"]) if "databases" in root else 0
    databases = tuple(_number(root[f"databases/{n + 1}"], "Z") for n in range(database_count))
    return StoreHeader(alphabet, _number(root, "sequence_count"), _number(root, "residue_count"), Z, databases)


def _due_length(key: str, header: StoreHeader, earlier: dict[str, Extent]) -> int | None:
    """Returns the length that a dataset must have, or None if it may have any."""
    group, _, name = key.rpartition("/")
    if name == "work" and group:
        return earlier[f"{group}/members"].length + 1
    return header.sequence_count + 1 if name in ("work", "offsets") else None


def _attribute(group: Any, key: str) -> Any:
    """Returns an attribute, or None if it is absent.

    Unlike `attrs.get`, this does not take an attribute that cannot be read for one that is absent.
    """
    attributes = group.attrs
    return attributes[key] if key in attributes else None  # noqa: SIM401


def _text(group: Any, key: str) -> str:
    value = _attribute(group, key)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _number(group: Any, key: str) -> int:
    value = _attribute(group, key)
    if not isinstance(value, np.integer) or value < 0:
        raise DamagedStore(f"the attribute {key} is missing, or is not a count")
    return int(value)


def _locate(root: Any, key: str, dtype: str, length: int | None, file_bytes: int) -> Extent:
    dataset = root.get(key)
    if getattr(dataset, "ndim", 0) != 1 or dataset.dtype != dtype or length not in (None, len(dataset)):
        raise DamagedStore(f"/{key} is missing, or has the wrong type or size")
    start = dataset.id.get_offset() if len(dataset) else 0
    if start is None or dataset.file != root or start + dataset.nbytes > file_bytes:
        raise DamagedStore(f"/{key} is not in one plain piece, as happens when a tool repacks the file")
    return Extent(key, dtype, len(dataset), start)
