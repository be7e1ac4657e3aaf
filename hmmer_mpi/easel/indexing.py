"""Writes and opens the SSI indexes of files of sequences and of alignments.

Offsets count in the content, so a BGZF file has the index of the plain file. A store's index holds the number of each
sequence in place of an offset.
"""

import codecs
import os
import re
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmer_mpi.easel.sequences import blocks_of, keep_freed_memory
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.seekable import SeekableFile
from hmmer_mpi.formats.records.alphabet import VERBATIM
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.formats.sequences.fasta import skip_comments
from hmmer_mpi.formats.sequences.large_index import write_index
from hmmer_mpi.formats.sequences.seqfile import open_sequences
from hmmer_mpi.formats.sequences.store import Store
from hmmer_mpi.kernels.io import fasta_places
from hmmer_mpi.kernels.io.fasta_parser import FieldBuffer
from hmmer_mpi.kernels.runtime.buffers import borrowed

FORMAT_NUMBERS = {
    "fasta": 1,
    "embl": 2,
    "genbank": 3,
    "ddbj": 4,
    "uniprot": 5,
    "hmmpgmd": 8,
    "stockholm": 101,
    "pfam": 102,
}
FASTA_FORMATS = ("fasta", "hmmpgmd")
NOT_RESIDUES = b" \t\n\v\f\r-._~0123456789"  # which the readers pass over
_PIECE_BYTES = 2 << 20  # more than a piece of text takes, and less than the columns of a large index

RECORD_END = re.compile(rb"\n[ \t]*//[^\n]*\n?")  # of a flat file or of Stockholm
_FLAT_LANDMARKS = re.compile(rb"(?m)^(?:\xef\xbb\xbf)?(?:(?P<first>ID   |LOCUS )|(?:SQ\b|ORIGIN).*\n)")
_ALIGNMENT_KEY = re.compile(rb"\n[ \t]*#=GF[ \t]+(ID|AC)[ \t]+(\S+)")


class _Entries(NamedTuple):
    """Holds what an index says of a file's records, in the order of the file."""

    names: Ragged
    places: np.ndarray  # int64 (records, 3), with the numbers of each one's ssi.Place
    aliases: list[tuple[bytes, bytes]]
    layout: ssi.Layout


class Index(NamedTuple):
    """Holds an open index with the file that it belongs to."""

    file: SeekableFile
    keys: ssi.SSIIndex

    @property
    def format(self) -> str | None:
        return next((name for name, number in FORMAT_NUMBERS.items() if number == self.keys.layout.format), None)

    def place(self, key: str) -> ssi.Place:
        if not (places := self.keys.places(key)):
            raise InputError(self.file.name, f"its index has no name or accession {key}")
        return places[0]

    def stale(self, key: str) -> InputError:
        cause = f"the index is stale: it is wrong about {key}. Delete it, and index {self.file.name} again"
        return InputError(self.file.name + ssi.SUFFIX, cause)


def open_index(path: str) -> Index | None:
    """Return the index beside a file, or None if there is none that can be used."""
    if not Path(path + ssi.SUFFIX).exists() or not (file := SeekableFile.open(path)):
        return None
    return Index(file, ssi.SSIIndex(MappedFile.of(path + ssi.SUFFIX).map(), path + ssi.SUFFIX))


def index_sequences(path: str, format: str | None) -> tuple[int, int]:
    """Write the index of a file of sequences, in place of any older one. Return its counts of names and accessions."""
    _check_seekable(path)
    source = open_sequences(path, VERBATIM, format)
    if isinstance(source, Store):
        return _write(path, _store_entries(source))
    if not source.format:
        raise InputError(path, "there are no sequences to index")
    layout = ssi.Layout(FORMAT_NUMBERS.get(source.format, 0))
    if source.format in FASTA_FORMATS:
        entries = _fasta_entries(path, layout)
    elif 0 < layout.format < FORMAT_NUMBERS["stockholm"]:
        entries = _flat_entries(path, blocks_of(source), layout)
    else:
        raise InputError(path, "the rows of alignments cannot be indexed. They are fetched without an index")
    if entries is None:
        deque(blocks_of(source), maxlen=0)  # the reader names the line and the cause, if the file has a fault
        raise _odd_encoding(path)
    return _write(path, entries)


def index_alignments(path: str, format: str | None) -> tuple[int, int]:
    """Write the index of a Stockholm file, which must have none yet. Return its counts of names and accessions."""
    from hmmer_mpi.formats.alignments.msafile import read_alignment_records  # a run on FASTA need not import it

    _check_seekable(path)
    if os.path.lexists(path + ssi.SUFFIX):
        raise InputError(path + ssi.SUFFIX, "it exists already. Delete it to index the file again")
    names, aliases = [], []
    for record in read_alignment_records(path, format):
        name, accession = alignment_keys(record.text)
        if not name or not RECORD_END.search(record.text):
            record.parse()  # a fault says more than the lack of a name
            raise InputError(path, "only alignments with a name (#=GF ID) can be indexed", record.first_line)
        names.append(name)
        aliases += [(accession, name)] if accession else []
    # As in Easel, each record starts where the one before it ends.
    ends = [start - 1 + end.end() for start, text in _pieces(path) for end in RECORD_END.finditer(b"\n" + text)]
    if len(ends) != len(names):
        raise _odd_encoding(path)
    places = np.array([(offset, 0, 0) for offset in [0, *ends[:-1]]])
    return _write(path, _Entries(Ragged.of(names), places, aliases, ssi.Layout(FORMAT_NUMBERS[record.format])))


def alignment_keys(text: bytes) -> tuple[bytes, bytes]:
    """Return the name and the accession in the text of a Stockholm alignment. Either may be empty."""
    keys = dict(_ALIGNMENT_KEY.findall(text))
    return keys.get(b"ID", b""), keys.get(b"AC", b"")


def _check_seekable(path: str) -> None:
    if not SeekableFile.open(path) and (path == "-" or Path(path).exists()):
        raise InputError(path, "only a regular file can be indexed, either plain or compressed by bgzip")


def _odd_encoding(path: str) -> InputError:
    return InputError(path, "text in this encoding cannot be indexed. Rewrite it with esl-reformat")


def _write(path: str, entries: _Entries) -> tuple[int, int]:
    write_index(path, *entries)
    return len(entries.names), len(entries.aliases)


def _pieces(path: str) -> Iterator[tuple[int, bytes]]:
    """Yield the content in whole lines, each piece after its offset."""
    offset = 0
    with InputFile(path) as file:
        for text in file.raw_lines():
            yield offset, text
            offset += len(text)


def _fasta_entries(path: str, layout: ssi.Layout) -> _Entries | None:
    """Return None if the bytes are not plainly FASTA."""
    classes = np.full(256, fasta_places.FORBIDDEN, np.uint8)
    classes[VERBATIM.codes < VERBATIM.Kp] = fasta_places.RESIDUE
    classes[list(NOT_RESIDUES)] = fasta_places.SKIPPED
    keep_freed_memory(_PIECE_BYTES)
    lines = fasta_places.new_line_survey()
    # These grow in place, where joining arrays at the end would hold all twice.
    all_names, name_ends, all_places = bytearray(), bytearray(np.zeros(1, np.int64).data), bytearray()
    for offset, text in _pieces(path):
        if not all_places:
            records = (records := text.removeprefix(codecs.BOM_UTF8))[skip_comments(records) :]
            offset, text = offset + len(text) - len(records), records
        rows = len(text) // len(b">a\n") + 2  # only those that are used take memory
        names = FieldBuffer(borrowed("names", (len(text),), np.uint8), borrowed("name ends", (rows,), np.int64))
        places = borrowed("places", (rows, 3), np.int64)
        count = fasta_places.locate_records(np.frombuffer(text, np.uint8), classes, lines, names, places)
        if count < 0:
            return None
        if all_places:
            _as_places(all_places)[-1, fasta_places.LENGTH] += places[0, fasta_places.LENGTH]
        if count:
            name_ends += (names.offsets[1 : count + 1] + len(all_names)).data
            all_names += names.data[: names.offsets[count]].data
            all_places += (places[1 : count + 1] + np.array([offset, offset, 0])).data
    if not all_places:
        return None
    residues, padding, most_residues, most_padding = lines[:4].tolist()
    # Easel overlooks a last line that is longer than the full ones, and then fetches the wrong residues from it.
    if 0 < residues == most_residues and padding == most_padding:
        layout = ssi.Layout(layout.format, residues + padding, residues)
    joined = Ragged(np.frombuffer(all_names, np.uint8), np.frombuffer(name_ends, np.int64))
    return _Entries(joined, _as_places(all_places), [], layout)


def _as_places(data: bytearray) -> np.ndarray:
    return np.frombuffer(data, np.int64).reshape(-1, 3)


def _flat_entries(path: str, blocks: Iterator[SequenceBlock], layout: ssi.Layout) -> _Entries | None:
    """Return None if the bytes do not show the records that the reader finds."""
    names, lengths, aliases = _labels(blocks)
    offsets, data_offsets = [], []
    for offset, text in _pieces(path):
        for landmark in _FLAT_LANDMARKS.finditer(text):
            if landmark["first"]:
                offsets.append(offset + landmark.start("first"))
            else:
                data_offsets.append(offset + landmark.end())
    if not len(offsets) == len(data_offsets) == len(names):
        return None
    return _Entries(names, _places(offsets, data_offsets, lengths), aliases, layout)


def _store_entries(store: Store) -> _Entries:
    names, lengths, aliases = _labels(blocks_of(store))
    return _Entries(names, _places(range(len(names)), [0] * len(names), lengths), aliases, ssi.Layout())


def _places(*columns: Sequence[int] | np.ndarray) -> np.ndarray:
    return np.array(columns, np.int64).T


def _labels(blocks: Iterator[SequenceBlock]) -> tuple[Ragged, np.ndarray, list[tuple[bytes, bytes]]]:
    """Return the names and the lengths of all sequences, and each accession with its name."""
    names, lengths, aliases = [Ragged.blank(0)], [np.zeros(0, np.int64)], []
    for block in blocks:
        names.append(block.names)
        lengths.append(np.diff(block.residues.offsets))
        if len(block.accessions.data):
            aliases += [pair for pair in zip(block.accessions.items(), block.names.items(), strict=True) if pair[0]]
    return Ragged.join(names), np.concatenate(lengths), aliases
