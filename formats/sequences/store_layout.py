"""Defines what the writer and the readers of a sequence store agree on. docs/store.md describes the layout."""

from collections.abc import Iterable
from typing import NamedTuple

from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import COLUMNS

FORMAT = b"hmmer-mpi sequence store"
VERSION = 2
BYTE, INDEX, CRC = "|u1", "<i8", "<u4"
BLOCK_BYTES = 4096  # each has a checksum
CHECKSUM_BYTES = 32


class StoreHeader(NamedTuple):
    """Holds what a store's attributes say."""

    alphabet: Alphabet
    sequence_count: int
    residue_count: int
    Z: int | None
    databases: tuple[int, ...]  # the Z of each

    def attributes(self, version: int) -> dict[str, dict[str, bytes | int]]:
        """Returns the attributes of each group. Their order is a part of the content's checksum."""
        root: dict[str, bytes | int] = {
            "format": FORMAT,
            "version": version,
            "alphabet": self.alphabet.name.lower().encode(),
            "symbols": self.alphabet.symbols.encode(),
            "sequence_count": self.sequence_count,
            "residue_count": self.residue_count,
        }
        if self.Z is not None:
            root["Z"] = self.Z
        return {"/": root} | {f"databases/{number}": {"Z": Z} for number, Z in enumerate(self.databases, 1)}


def dataset_types(database_count: int) -> dict[str, str]:
    """Returns the type of each dataset that holds content, in the order in which the checksums cover them."""
    types = {"work": INDEX}
    for column in COLUMNS:
        types |= {f"{column}/offsets": INDEX, f"{column}/data": BYTE}
    for number in range(1, database_count + 1):
        types |= {f"databases/{number}/members": INDEX, f"databases/{number}/work": INDEX}
    return types


def count_blocks(size_bytes: int) -> int:
    """Returns how many blocks a dataset of this size has. The last may be short."""
    return -(-size_bytes // BLOCK_BYTES)


def content_checksum(header: StoreHeader, dataset_digests: Iterable[bytes]) -> bytes:
    """Computes the checksum of a store's content from the SHA-256 of each dataset.

    Checkpoints file their tasks under it, so it must be the same in every version of the format.
    """
    from hashlib import sha256

    return sha256(repr(header.attributes(version=1)).encode() + b"".join(dataset_digests)).digest()


def header_checksum(header: StoreHeader, dataset_lengths: Iterable[int], checksum: bytes) -> int:
    """Returns a checksum of what a reader needs before it reads any block."""
    from hmmer_mpi.formats.io.crc import zlib

    Z = "-" if header.Z is None else header.Z
    counts = (header.sequence_count, header.residue_count, Z, *header.databases, *dataset_lengths)
    return zlib.crc32(" ".join([header.alphabet.name.lower(), *map(str, counts), checksum.hex()]).encode())
