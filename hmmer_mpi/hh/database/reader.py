"""Reads an HH-suite database: several ffindexes with one prefix, whose entries belong together by their keys.

Each part is a pair, `DB_PART.ffdata` and `DB_PART.ffindex`. The index gives each entry's key, offset and length, and
must be plain text. The part `a3m` holds the alignments, or else `ca3m`, `header` and `sequence` hold them compressed.
`hhm` holds their profiles, which a search builds if they are missing, and `cs219` holds the column states for the
prefilter.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.ca3m import CompressedAlignments
from hmmer_mpi.formats.hh.ffindex import DATA_SUFFIX, INDEX_SUFFIX, DamagedEntry, Entries, FFindex, Spans, entry_array
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.kernels.io.ffindex import MISSING
from hmmer_mpi.kernels.runtime.offsets import lengths_of

PARTS = ("a3m", "hhm", "cs219", "ca3m", "header", "sequence")

BATCH_BYTES = 16 << 20
_EXPANSION = 16  # about how much larger a compressed alignment is as A3M

_PART_SUFFIX = re.compile(rf"_({'|'.join(PARTS)})(\.ffdata|\.ffindex)?$")
_OLD_STATES = re.compile(rb">[ -~\t]+\n[!-\xff\n]+\n")


class TemplateText(NamedTuple):
    """Holds what stands for an entry in a comparison. Its content tells whether it is a profile or an alignment."""

    source: str  # the file and the key, for messages
    text: bytes


class Database:
    """Gives access to a database's entries. It maps the files, and pickles as their names.

    Entries are numbered by the lines of the `_cs219` index. Without that part, `_a3m`, `_ca3m` or `_hhm` lists them.
    """

    def __init__(self, prefix: PathLike) -> None:
        self.prefix = find_prefix(prefix) or os.fspath(prefix)
        self.states, self.profiles = self._open("cs219"), self._open("hhm")
        self.alignments = self._open("a3m")
        self.compressed: CompressedAlignments | None = None
        if (packed := self._open("ca3m")) is not None and (self.alignments is None or self._has("header", "sequence")):
            headers, sequences = (FFindex.open(f"{self.prefix}_{part}") for part in ("header", "sequence"))
            self.alignments, self.compressed = packed, CompressedAlignments(packed, headers, sequences)
        content = self.profiles if self.alignments is None else self.alignments
        if content is None:
            wanted = " nor ".join(f"{self.prefix}_{part}{INDEX_SUFFIX}" for part in ("hhm", "a3m"))
            raise InputError(self.prefix, f"there is no such database: neither {wanted} exists")
        self.listing = content if self.states is None else self.states

    def __len__(self) -> int:
        return len(self.listing)

    def key(self, entry: int) -> str:
        return self.listing.key(entry)

    def keys(self, entries: Entries) -> list[str]:
        return self.listing.keys(entries)

    def parts(self) -> list[FFindex]:
        """Returns the ffindexes that are read."""
        parts = [self.alignments, self.profiles, self.states]
        if self.compressed:
            parts += [self.compressed.headers, self.compressed.sequences]
        return [part for part in parts if part is not None]

    def files(self) -> list[MappedFile]:
        return [file for part in self.parts() for file in (part.data_file, part.index_file)]

    def column_states(self) -> FFindex:
        """Returns the part that the prefilter reads, or raises an InputError if it is missing or unusable."""
        if self.states is None:
            cause = "no such file, and the prefilter needs it. `hmmer-mpi hhdb build` makes a complete database"
            raise InputError(f"{self.prefix}_cs219{INDEX_SUFFIX}", cause)
        data, offsets, lengths = self.states.spans(range(min(len(self.states), 5)))
        first = [data[start : start + max(size, 0)].tobytes() for start, size in zip(offsets, lengths, strict=True)]
        if first and all(map(_OLD_STATES.fullmatch, first)):
            cause = "these column states are text, as HH-suite 2 wrote them. Rebuild them with `hmmer-mpi hhdb build`"
            raise InputError(self.states.name + DATA_SUFFIX, cause)
        return self.states

    def profile_spans(self, entries: Entries) -> Spans:
        """Returns where the entries' profiles lie. Where a length is negative, ask `template`."""
        if self.profiles is None:
            return Spans.none(len(entries))
        return self.profiles.spans(self._numbers_in(self.profiles, entries))

    def alignment_batches(self, entries: np.ndarray) -> Iterator[tuple[np.ndarray, Spans]]:
        """Yields the A3M of entries in batches: their places in `entries`, and their texts.

        A batch has about BATCH_BYTES at most, besides its first text. Where a length is negative, ask `template`.
        """
        if self.alignments is None or not len(entries):
            return
        numbers = self._numbers_in(self.alignments, entries)
        ends = np.cumsum(np.maximum(self.alignments.spans(numbers).lengths, 0)) * (_EXPANSION if self.compressed else 1)
        cuts = np.flatnonzero(lengths_of(ends // BATCH_BYTES)) + 1
        for start, stop in pairwise([0, *cuts, len(entries)]):
            yield np.arange(start, stop), (self.compressed or self.alignments).spans(numbers[start:stop])

    def sizes(self, entries: Entries) -> np.ndarray:
        """Returns a number that grows with each entry's length. With column states, it is the length."""
        return self.listing.spans(entries).lengths

    def template(self, entry: int) -> TemplateText:
        """Returns an entry's profile, or else its alignment. Raises DamagedEntry."""
        if self.profiles is not None and (number := self._number_in(self.profiles, entry)) >= 0:
            return TemplateText(_source(self.profiles, self.key(entry)), _text_of(self.profiles, number))
        if self.alignments is None or self._number_in(self.alignments, entry) < 0:
            raise self._absent(entry, "neither a profile nor an alignment")
        return TemplateText(_source(self.alignments, self.key(entry)), self.alignment(entry))

    def templates(self, entries: np.ndarray) -> Iterator[tuple[str, TemplateText]]:
        """Yields each entry's key and its `template`, with fewer look-ups than one at a time would take."""
        keys, profiles = self.keys(entries), self.profile_spans(entries)
        texts: dict[int, TemplateText] = {}
        if self.profiles is not None:
            texts |= _sound_texts(self.profiles, range(len(entries)), profiles, keys)
        if self.alignments is not None:
            lacking = np.flatnonzero(profiles.lengths == MISSING)
            for places, spans in self.alignment_batches(entries[lacking]):
                texts |= _sound_texts(self.alignments, lacking[places].tolist(), spans, keys)
        for place, key in enumerate(keys):
            yield key, texts.get(place) or self.template(int(entries[place]))

    def alignment(self, entry: int) -> bytes:
        """Returns an entry's alignment as A3M. Raises DamagedEntry."""
        if self.alignments is None or (number := self._number_in(self.alignments, entry)) < 0:
            raise self._absent(entry, "no alignment")
        return self.compressed.read(number) if self.compressed else _text_of(self.alignments, number)

    def _has(self, *parts: str) -> bool:
        return all(FFindex.exists(f"{self.prefix}_{part}") for part in parts)

    def _open(self, part: str) -> FFindex | None:
        return FFindex.open(f"{self.prefix}_{part}") if self._has(part) else None

    def _numbers_in(self, part: FFindex, entries: Entries) -> np.ndarray:
        return entry_array(entries) if part is self.listing else part.match(self.listing, entries)

    def _number_in(self, part: FFindex, entry: int) -> int:
        return int(self._numbers_in(part, [entry])[0])

    def _absent(self, entry: int, what: str) -> DamagedEntry:
        return DamagedEntry(self.prefix, self.key(entry), f"it is listed, but has {what}")


def find_prefix(path: PathLike) -> str | None:
    """Returns the prefix of the database that `path` names, be it by that prefix or by one of its files."""
    name = os.fspath(path)
    for prefix in (name, _PART_SUFFIX.sub("", name)):
        if any(FFindex.exists(f"{prefix}_{part}") for part in PARTS):
            return prefix
    return None


def index_files(prefix: str) -> Iterator[MappedFile]:
    """Yields those indexes of a database that can be opened."""
    for part in PARTS:
        with suppress(InputError):
            yield MappedFile.of(f"{prefix}_{part}{INDEX_SUFFIX}")


def reserved_paths(path: str) -> list[str]:
    """Returns what no output may overwrite: `path`, and every name that a file of its database can have."""
    prefix = find_prefix(path) or path
    return [path, *(f"{prefix}_{part}{suffix}" for part in PARTS for suffix in (DATA_SUFFIX, INDEX_SUFFIX))]


def entry_ranges(count: int, step: int) -> Iterator[range]:
    """Yields the numbers of `count` entries, `step` at a time."""
    return (range(start, min(start + step, count)) for start in range(0, count, step))


def _source(part: FFindex, key: str) -> str:
    return f"{part.name}{DATA_SUFFIX}, entry {key}"


def _sound_texts(part: FFindex, places: Iterable[int], spans: Spans, keys: list[str]) -> dict[int, TemplateText]:
    data, offsets, lengths = spans
    return {
        place: TemplateText(_source(part, keys[place]), text)
        for place, offset, length in zip(places, offsets.tolist(), lengths.tolist(), strict=True)
        if length > 0 and not (text := data[offset : offset + length].tobytes()).isspace()
    }


def _text_of(part: FFindex, number: int) -> bytes:
    text = part.read(number)
    if not text or text.isspace():
        raise part.damage(number, "it is empty")
    return text
