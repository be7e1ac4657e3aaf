"""Writes the SSI indexes of files of sequences and of alignments.

Offsets count in the content, so a BGZF file has the index of the plain file. A store's index holds the number of each
sequence in place of an offset. The readers need NumPy, so they are imported only for what is not plain FASTA.
"""

import codecs
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import count, repeat
from pathlib import Path
from typing import TYPE_CHECKING

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.compression import BGZF_HEAD_BYTES, detect_compression, is_bgzf
from hmmer_mpi.formats.io.file_names import names_a_stream
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.sequences.large_index import Entries, fasta_entries, write_index

if TYPE_CHECKING:
    from hmmer_mpi.formats.records.sequences import SequenceBlock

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
FLAT_FORMATS = ("embl", "uniprot", "genbank", "ddbj")
RECORD_END = re.compile(rb"\n[ \t]*//[^\n]*\n?")  # of a flat file or of Stockholm

_PLAINLY_FASTA = re.compile(rb">..[^;]", re.DOTALL)  # PIR's headers start as `>P1;` does
_COMMENT_BYTES = 1 << 22  # before the first record
_FLAT_LANDMARKS = re.compile(rb"(?m)^(?:\xef\xbb\xbf)?(?:(?P<first>ID   |LOCUS )|(?:SQ\b|ORIGIN).*\n)")
_ALIGNMENT_KEY = re.compile(rb"\n[ \t]*#=GF[ \t]+(ID|AC)[ \t]+(\S+)")


def index_sequences(path: str, format: str | None) -> tuple[int, int]:
    """Write the index of a file of sequences, in place of any older one. Return its counts of names and accessions."""
    _check_seekable(path)
    with InputFile(path) as file:
        is_plain = format in (None, "fasta") and _PLAINLY_FASTA.match(file.peek(4))
        entries = fasta_entries(file.raw_pieces(), 0, FORMAT_NUMBERS["fasta"]) if is_plain else None
    return _write(path, entries or _sequence_entries(path, format))


def index_alignments(path: str, format: str | None) -> tuple[int, int]:
    """Write the index of a Stockholm file, which must have none yet. Return its counts of names and accessions."""
    from hmmer_mpi.formats.alignments.msafile import read_alignment_records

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
    places = ((offset, 0, 0) for offset in [0, *ends[:-1]])
    return _write(path, Entries.of(names, places, aliases, FORMAT_NUMBERS[record.format]))


def alignment_keys(text: bytes) -> tuple[bytes, bytes]:
    """Return the name and the accession in the text of a Stockholm alignment. Either may be empty."""
    keys = dict(_ALIGNMENT_KEY.findall(text))
    return keys.get(b"ID", b""), keys.get(b"AC", b"")


def _check_seekable(path: str) -> None:
    if not names_a_stream(path) and not Path(path).exists():
        return  # Opening it will tell.
    if not names_a_stream(path) and Path(path).is_file():
        with Path(path).open("rb") as file:
            if is_bgzf(head := file.read(BGZF_HEAD_BYTES)) or not detect_compression(head):
                return
    raise InputError(path, "only a regular file can be indexed, either plain or compressed by bgzip")


def _odd_encoding(path: str) -> InputError:
    return InputError(path, "text in this encoding cannot be indexed. Rewrite it with esl-reformat")


def _write(path: str, entries: Entries) -> tuple[int, int]:
    write_index(path, entries)
    return len(entries.name_ends) - 1, len(entries.aliases)


def _pieces(path: str) -> Iterator[tuple[int, bytes]]:
    """Yield the content in whole lines, each piece after its offset."""
    offset = 0
    with InputFile(path) as file:
        for text in file.raw_lines():
            yield offset, text
            offset += len(text)


def _sequence_entries(path: str, format: str | None) -> Entries:
    """Return the entries of a file of any format, or raise the error that the format's reader finds in it."""
    from hmmer_mpi.easel.sequences import blocks_of
    from hmmer_mpi.formats.records.alphabet import VERBATIM
    from hmmer_mpi.formats.sequences.seqfile import open_sequences
    from hmmer_mpi.formats.sequences.store import Store

    source = open_sequences(path, VERBATIM, format)
    if isinstance(source, Store):
        names, lengths, aliases = _labels(blocks_of(source))
        return Entries.of(names, zip(count(), repeat(0), lengths), aliases, 0)
    if not source.format:
        raise InputError(path, "there are no sequences to index")
    if source.format in FLAT_FORMATS:
        return _flat_entries(path, blocks_of(source), FORMAT_NUMBERS[source.format])
    if source.format not in FASTA_FORMATS:
        raise InputError(path, "the rows of alignments cannot be indexed. They are fetched without an index")
    if entries := _commented_fasta_entries(path, FORMAT_NUMBERS[source.format]):
        return entries
    deque(blocks_of(source), maxlen=0)  # the reader names the line and the cause, if the file has a fault
    raise _odd_encoding(path)


def _commented_fasta_entries(path: str, format: int) -> Entries | None:
    from hmmer_mpi.formats.sequences.fasta import skip_comments

    with InputFile(path) as file:
        start = len(codecs.BOM_UTF8) * file.peek(_COMMENT_BYTES).startswith(codecs.BOM_UTF8)
        start += skip_comments(file.peek(_COMMENT_BYTES)[start:])
        file.read(start)
        return fasta_entries(file.raw_pieces(), start, format) if file.peek(1) == b">" else None


def _flat_entries(path: str, blocks: Iterable["SequenceBlock"], format: int) -> Entries:
    names, lengths, aliases = _labels(blocks)
    offsets, data_offsets = [], []
    for offset, text in _pieces(path):
        for landmark in _FLAT_LANDMARKS.finditer(text):
            if landmark["first"]:
                offsets.append(offset + landmark.start("first"))
            else:
                data_offsets.append(offset + landmark.end())
    if not len(offsets) == len(data_offsets) == len(names):  # The bytes do not show what the reader has found.
        raise _odd_encoding(path)
    return Entries.of(names, zip(offsets, data_offsets, lengths, strict=True), aliases, format)


def _labels(blocks: Iterable["SequenceBlock"]) -> tuple[list[bytes], list[int], list[tuple[bytes, bytes]]]:
    """Return the names and the lengths of all sequences, and each accession with its name."""
    names: list[bytes] = []
    lengths, aliases = [], []
    for block in blocks:
        names += block.names.items()
        lengths += block.residues.lengths.tolist()
        if len(block.accessions.data):
            aliases += [pair for pair in zip(block.accessions.items(), block.names.items(), strict=True) if pair[0]]
    return names, lengths, aliases
