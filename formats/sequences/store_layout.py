"""Defines what the writer and the readers of a sequence store agree on.

This is version 2. Every later release reads versions 1 and 2. Version 1 lacks `header_checksum` and `block_checksums`,
and is otherwise the same. Datasets are one-dimensional, little-endian, contiguous and uncompressed, and start at
multiples of 4,096 bytes. Readers ignore attributes and datasets that they do not know. With n sequences, the attributes
of `/` are these, in ASCII or as int64:

    format           "hmmer-mpi sequence store"
    version          2
    alphabet         "amino", "dna" or "rna"
    symbols          the letter of each residue code; the codes of `-` and `~` never occur
    sequence_count   n
    residue_count    the number of all residues
    Z                optional: the number of targets for E-values, in place of n
    header_checksum  a CRC-32 of the attributes, as described below

The datasets are these:

    residues/data        uint8         all residue codes, end to end
    names/data           uint8         UTF-8, end to end, with no line feed or zero byte; no name is empty
    accessions/data      uint8         likewise
    descriptions/data    uint8         likewise
    */offsets            int64, n + 1  beside each `data`: item i is data[offsets[i]:offsets[i + 1]]
    work                 int64, n + 1  the running total of max(length, 1), from 0, by which tasks are cut
    databases/N/members  int64, m      optional, for N from 1: the rising indices of database N's sequences
    databases/N/work     int64, m + 1  as `work`, over those sequences; the group has the attribute `Z`
    block_checksums      uint32        the running CRC-32s of the datasets above
    checksum             uint8, 32     an opaque digest of the content, in the file's last bytes; it tells two
                                       stores apart, and is the same in both versions

The checksums take the datasets in this order: `work`; the `offsets` and then the `data` of `residues`, `names`,
`accessions` and `descriptions`; and the `members` and then the `work` of each database. CRC-32 is that of zlib.

For each dataset in turn, `block_checksums` has the CRC-32 of its first 0 bytes, its first 4,096, its first 8,192 and so
on, and last that of all of it. A dataset of b bytes thus has ceil(b / 4,096) + 1 values. To check any run of blocks,
start a CRC-32 from the value before the run, and compare the result with the value after it.

`header_checksum` is the CRC-32 of these words, with one space between them: the alphabet, `sequence_count`,
`residue_count`, `Z` or else `-`, the Z of each database, the length of each dataset, and `checksum` in lower-case
hexadecimal. HDF5's own metadata, which holds the datasets' addresses, has the checksums of the HDF5 1.8 format.

This prints a store's first sequence with plain h5py:

    import h5py
    import numpy as np

    with h5py.File("targets.h5", "r") as store:
        letters = np.frombuffer(store.attrs["symbols"], np.uint8)

        def item(column, i):
            start, stop = store[column]["offsets"][i : i + 2]
            return store[column]["data"][start:stop]

        print(item("names", 0).tobytes().decode(), letters[item("residues", 0)].tobytes().decode())
"""

from collections.abc import Iterable
from typing import NamedTuple

from hmmer_mpi.formats.io.crc import crc32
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
    Z = "-" if header.Z is None else header.Z
    counts = (header.sequence_count, header.residue_count, Z, *header.databases, *dataset_lengths)
    return crc32(" ".join([header.alphabet.name.lower(), *map(str, counts), checksum.hex()]).encode())
