"""Tells the ledger what a shard of a sequence database is: its fingerprint, and its fraction of the database."""

from typing import TYPE_CHECKING, TypeGuard
from weakref import WeakKeyDictionary

from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences.fasta_pieces import Summary
from hmmer_mpi.parallel import Shared
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.records import register_record
from hmmer_mpi.search.checkpoint_keys import block_fingerprint
from hmmer_mpi.search.fasta_shards import FastaShard, ShardResult
from hmmer_mpi.search.progress import FASTA_RESIDUE_BYTES, block_fraction
from hmmer_mpi.search.targets import DerivedShard, Shard, Targets

if TYPE_CHECKING:
    from hmmer_mpi.formats.sequences.store import StoreRange

# Every query meets the same shards.
_known: WeakKeyDictionary[Shared[SequenceBlock], bytes] = WeakKeyDictionary()
_known_ranges: WeakKeyDictionary[Targets, dict[tuple[int, int], bytes]] = WeakKeyDictionary()

register_record("shard result", ShardResult)
register_record("summary", Summary)


def is_store_range(shard: Shard) -> "TypeGuard[StoreRange]":
    """Tell that without importing the store's modules, which a run on text does not need."""
    return hasattr(shard, "store")


def shard_fingerprint(shard: Shard, targets: Targets) -> bytes:
    if isinstance(shard, DerivedShard):
        return shard.source.value.fingerprint
    if isinstance(shard, FastaShard):
        return fingerprint("FASTA", shard.alphabet.name, shard.least_start, shard.digest)
    if is_store_range(shard):
        if shard.store.version > 1:  # its checksums stop a task that reads any other bytes, so rank 0 need not look
            return store_range_fingerprint(shard)
        known, place = _known_ranges.setdefault(targets, {}), (shard.start, shard.stop)
        if place not in known:
            known[place] = block_fingerprint(shard.value)
        return known[place]
    if not isinstance(shard, Shared):
        return block_fingerprint(shard.value)
    if shard not in _known:
        _known[shard] = block_fingerprint(shard.value)
    return _known[shard]


def store_range_fingerprint(shard: "StoreRange") -> bytes:
    """Return a fingerprint of a store's range as it was written. It reads no sequence, so misses later damage."""
    store = shard.store
    return fingerprint("store", store.checksum, store.alphabet.name, len(store), shard.start, shard.stop)


def shard_fraction(shard: Shard, file_size: FileSize) -> float:
    if isinstance(shard, DerivedShard):
        return file_size.fraction(shard.source.value.input_bytes * FASTA_RESIDUE_BYTES)
    if isinstance(shard, FastaShard):
        if isinstance(shard.piece, Shared):
            return file_size.fraction(len(shard.piece.value.text))
        place = shard.piece.place
        return (place.stop - place.start) / place.file.size
    if is_store_range(shard):
        return (shard.stop - shard.start) / len(shard.store)
    return block_fraction(shard.value, file_size) if isinstance(shard, Shared) else 0.0
