"""Takes sequences and parts of them out of a file, by name or accession."""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import NamedTuple

from hmmer_mpi.easel.fasta_regions import FastaRegions
from hmmer_mpi.easel.indexed_files import Index, open_index
from hmmer_mpi.easel.indexing import FASTA_FORMATS, FLAT_FORMATS, RECORD_END
from hmmer_mpi.easel.sequences import TextSequence, as_verbatim, fasta_texts, one_by_one, read_verbatim
from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.files import Excerpt
from hmmer_mpi.formats.records.alphabet import VERBATIM
from hmmer_mpi.formats.sequences.seqfile import open_sequences
from hmmer_mpi.formats.sequences.store import Store

_OPEN_RECORDS = 4096
_FASTA_NAME = re.compile(rb">[ \t]*(\S+)")
_FLAT_NAME = re.compile(rb"(?:ID|LOCUS) [ \t;]*([^\s;]+)")
_HEADER_END = re.compile(rb"[\r\n]+")
_FASTA_END = re.compile(rb"\A[^\r\n]*+[^>]*+")
_BASES, _COMPLEMENTS = b"ACGTURYMKSWHBVDNX*", b"TGCAAYRKMSWDVBHNX*"
_COMPLEMENT = bytes.maketrans(_BASES + _BASES.lower(), _COMPLEMENTS + _COMPLEMENTS.lower())


class Region(NamedTuple):
    """Names residues of a sequence. They count from 1, and a `last` of 0 is the end.

    If `first` is the greater, the reverse complement is meant.
    """

    key: str
    first: int
    last: int
    new_name: str | None = None


class Finder:
    """Gives the sequences of a file by key. This plain kind holds those that one pass over the file has found."""

    def __init__(self, source: str, found: dict[bytes, TextSequence]) -> None:
        self._source, self._found = source, found
        self._latest = lru_cache(1)(self.sequence)  # A list often has many regions of one chromosome in a row.

    def sequence(self, key: str) -> TextSequence:
        if (sequence := self._found.get(_encode(key))) is None:
            raise _missing(self._source, [key])
        return sequence

    def text(self, key: str) -> bytes:
        """Return the record as the file has it, if that is known, or else as FASTA."""
        return b"".join(fasta_texts([self.sequence(key)]))

    def region(self, region: Region) -> TextSequence:
        key, first, last, new_name = region
        is_reversed = first > last > 0
        low, high = (last, first) if is_reversed else (first, last)
        part, length = self._part(key, low - 1, high or None)
        if max(low, high) > length:
            raise InputError(self._source, f"{key} has {length:,} residues, so there is no residue {max(low, high):,}")
        part = part._replace(name=_encode(new_name or f"{key}/{first}-{last or length}"))
        return reverse_complement(part) if is_reversed else part

    def _part(self, key: str, start: int, stop: int | None) -> tuple[TextSequence, int]:
        """Return the sequence with only a slice of its letters, and its whole length."""
        sequence = self._latest(key)
        return sequence._replace(letters=sequence.letters[start:stop]), len(sequence.letters)


class _StoreFinder(Finder):
    def __init__(self, index: Index, store: Store) -> None:
        super().__init__(store.name, {})
        self._index, self._store = index, store

    def sequence(self, key: str) -> TextSequence:
        name, number, *_ = self._index.place(key)
        if number < len(self._store):
            (sequence,) = one_by_one([as_verbatim(self._store.block(number, number + 1))])
            if sequence.name == name:
                return sequence
        raise self._index.stale(key)


class _TextFinder(Finder):
    """Reads at the offsets of an index. That has no checksum of its file, so each answer is checked."""

    def __init__(self, index: Index) -> None:
        super().__init__(index.file.name, {})
        self._index, self._format = index, index.format
        is_fasta = self._format in FASTA_FORMATS
        self._name, self._end = (_FASTA_NAME, _FASTA_END) if is_fasta else (_FLAT_NAME, RECORD_END)
        self._opened = lru_cache(_OPEN_RECORDS)(self._open)

    def text(self, key: str) -> bytes:
        place = self._index.place(key)
        text = self._index.file.read_record(place.offset, self._end, place.length + place.length // 16)
        self._check_name(text, place, key)
        return text if text.endswith(b"\n") else text + b"\n"

    def sequence(self, key: str) -> TextSequence:
        return self._parse(self.text(key), key)

    def _part(self, key: str, start: int, stop: int | None) -> tuple[TextSequence, int]:
        """A slice that may reach the end is parsed, since only the text can tell where that is now."""
        if stop and (opened := self._opened(key)):
            labels, length, regions = opened
            if stop <= length and (letters := regions.letters(start, stop)):
                return labels._replace(letters=letters), length
        return super()._part(key, start, stop)

    def _open(self, key: str) -> tuple[TextSequence, int, FastaRegions] | None:
        """Return a FASTA record's labels, its length and its reader, or None if it must be parsed whole."""
        file, place = self._index.file, self._index.place(key)
        header = file.read_record(place.offset, _HEADER_END) if self._format in FASTA_FORMATS else b""
        if len(header) != place.data_offset - place.offset or not header:
            return None
        self._check_name(header, place, key)
        return self._parse(header, key), place.length, FastaRegions(file, place, self._index.keys.layout)

    def _check_name(self, text: bytes, place: ssi.Place, key: str) -> None:
        if not (name := self._name.match(text)) or name[1] != place.name:
            raise self._index.stale(key)

    def _parse(self, text: bytes, key: str) -> TextSequence:
        format = "fasta" if self._format in FASTA_FORMATS else self._format
        return next(one_by_one(read_verbatim(Excerpt.of(f"{self._source}, in {key}", text), format)))


def open_indexed(path: str) -> Finder | None:
    """Return a finder that uses the file's index, or None if the file has no index of sequences."""
    if not (index := open_index(path)):
        return None
    if index.format in FASTA_FORMATS + FLAT_FORMATS:
        return _TextFinder(index)
    source = open_sequences(path, VERBATIM)
    return _StoreFinder(index, source) if isinstance(source, Store) else None


def gather(path: str, format: str | None, keys: Collection[str]) -> Finder:
    """Return a finder for these keys. Without an index, it reads the file until it has seen them all."""
    if finder := open_indexed(path):
        return finder
    wanted = set(map(_encode, keys))
    found: dict[bytes, TextSequence] = {}
    for sequence in one_by_one(read_verbatim(path, format)):
        if sequence.name in wanted or sequence.accession in wanted:
            found |= dict.fromkeys(matching := wanted & {sequence.name, sequence.accession}, sequence)
            wanted -= matching
            if not wanted:
                break
    return Finder(path, found)


def sift(path: str, format: str | None, keys: Collection[str]) -> Iterator[TextSequence]:
    """Yield the sequences that any key names, in the order of the file. In the end, each key must have named one."""
    wanted, found = set(map(_encode, keys)), set()
    for sequence in one_by_one(read_verbatim(path, format)):
        if sequence.name in wanted or sequence.accession in wanted:
            found |= {sequence.name, sequence.accession}
            yield sequence
    if missing := [key for key in keys if _encode(key) not in found]:
        raise _missing(path, missing)


def count_sequences(path: str, format: str | None) -> int:
    """Count a file's sequences. It is read only if it is neither indexed nor a store."""
    if (index := open_index(path)) and index.format in FASTA_FORMATS + FLAT_FORMATS:
        return len(index.keys)
    source = open_sequences(path, VERBATIM, format)
    return len(source) if isinstance(source, Store) else sum(map(len, source.blocks_as_read()))


def reverse_complement(sequence: TextSequence) -> TextSequence:
    if others := sequence.letters.upper().translate(None, _BASES):
        name = sequence.name.decode(errors="replace")
        raise HmmerMpiError(f"{name} has no reverse complement, since {chr(others[0])} is no base. Is it a protein?")
    return sequence._replace(letters=sequence.letters[::-1].translate(_COMPLEMENT))


def _encode(key: str) -> bytes:
    return key.encode(errors="surrogateescape")


def _missing(path: str, keys: list[str]) -> InputError:
    others = f", nor {len(keys) - 1:,} more of the keys" if len(keys) > 1 else ""
    return InputError(
        "standard input" if path == "-" else path, f"no sequence has the name or accession {keys[0]}{others}"
    )
