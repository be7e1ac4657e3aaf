"""Reads sequences from a file of any format, in blocks."""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats.alignments.format_names import READABLE_FORMATS as ALIGNMENT_FORMATS
from hmmer_mpi.formats.detection import EMPTY, UNKNOWN, Kind, detect_kind, wrong_kind
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, RNA, Alphabet, guess_alphabet
from hmmer_mpi.formats.records.sequences import SequenceBlock, regroup
from hmmer_mpi.formats.sequences import fasta, hmmpgmd
from hmmer_mpi.formats.sequences.flatfile import EMBL, GENBANK
from hmmer_mpi.formats.sequences.store import Store, open_store

BLOCK_RESIDUES = 2_000_000
_HEAD_SIZES = (1 << 14, 1 << 19, 1 << 25)  # bytes in which to look for the first residues
_ENOUGH_SAMPLE_BYTES = 200


class _Format(NamedTuple):
    title: str
    kind: str  # what such a file is detected as
    sample_residues: Callable[[bytes], list[bytes]]  # of the first sequences, from the start of the text
    read_blocks: Callable[[InputFile, Alphabet], Iterator[SequenceBlock]]
    loose_start: bytes | None = None  # what else will do, if the user names the format


_EMBL = _Format("UniProt or EMBL", "embl", EMBL.sample_residues, EMBL.read_blocks)
_GENBANK = _Format("GenBank or DDBJ", "genbank", GENBANK.sample_residues, GENBANK.read_blocks, rb"(.*\n)+?LOCUS ")
_HMMPGMD = _Format("hmmpgmd", "hmmpgmd", fasta.sample_residues, hmmpgmd.read_blocks, rb"#.*\n\s*>")
_FORMATS = {
    "fasta": _Format("FASTA", "fasta", fasta.sample_residues, fasta.read_blocks),
    "uniprot": _EMBL,
    "embl": _EMBL,
    "genbank": _GENBANK,
    "ddbj": _GENBANK,
    "hmmpgmd": _HMMPGMD,
}
_OTHER_KINDS = (
    (rb"#[ \t]*\d+([ \t]+\d+){4}.*\n\s*(>|\Z)", Kind("hmmpgmd", "an hmmpgmd sequence file", "sequences")),
    (rb".*Genetic Sequence Data Bank", Kind("genbank", "a GenBank release file", "sequences")),
    # What HH-suite writes under a comment is left to the reader of A3M, which knows its annotation rows.
    (
        rb"(?!#A3M)([#;].*\n\s*)++>(?!(?i:(ss|sa|aa)_(dssp|pred|conf)|(\S*_)?consensus)\s)",
        Kind("fasta", "a FASTA sequence file", "sequences"),
    ),
)


@dataclass(frozen=True)
class SequenceStream:
    """An open text file. It answers as a Store does, but can be read only once."""

    name: str
    alphabet: Alphabet | None  # None for an empty file whose alphabet was not named
    _unread: Iterator[SequenceBlock]
    Z: int | None = None
    databases: tuple[int, ...] = ()

    def blocks(self, block_residues: int) -> Iterator[SequenceBlock]:
        return regroup(self._unread, block_residues)


def read_sequence_blocks(
    path: PathLike, alphabet: Alphabet | None, format: str | None = None, block_residues: int = BLOCK_RESIDUES
) -> Iterator[SequenceBlock]:
    """The sequences of a file, or of standard input for `-`. The file is opened and checked at once.

    An `alphabet` or `format` of None is told from the content. A block ends with the sequence that
    brings it to `block_residues`, so the blocks depend on the sequences alone.
    """
    return open_sequences(path, alphabet, format).blocks(block_residues)


def open_sequences(
    path: PathLike, alphabet: Alphabet | None, format: str | None = None, database: int | None = None
) -> Store | SequenceStream:
    """A store stands in for any `format`. `database`, from 1, chooses among those of an hmmpgmd file."""
    if isinstance(path, InMemory):
        return SequenceStream(str(path), alphabet, path.read(alphabet))
    if format is not None and format.lower() not in (known := [*_FORMATS, *ALIGNMENT_FORMATS]):
        raise HmmerMpiError(f"{format!r} is not a known sequence format. Choose from: {', '.join(known)}")
    with InputFile(path).closed_on_failure() as file:
        kind = _detect_kind(file)
        if kind.format == "hdf5":
            with file:
                _check_seekable(file)
            return open_store(file.name, alphabet, database)
        reader = _choose_reader(file, kind, format and format.lower())
        header = hmmpgmd.read_header(file.peek_text()) if reader is _HMMPGMD else hmmpgmd.HmmpgmdHeader()
        Z = None if database is None else hmmpgmd.database_Z(header.databases, database, file.name)
        if kind is EMPTY:
            warnings.warn(f"{file.name}: the file has no sequences", InputWarning, stacklevel=3)
            return SequenceStream(file.name, alphabet, file.closed_after(iter(())))
        if reader is None:
            return _open_alignments(file, kind, alphabet, format and format.lower())
        alphabet = _settle_alphabet(_sample_residues(file, reader), alphabet, file.name)
        blocks = file.closed_after(reader.read_blocks(file, alphabet))
        stream = SequenceStream(file.name, alphabet, blocks, Z)
        if database is None:
            return replace(stream, databases=header.databases)
        return replace(stream, _unread=hmmpgmd.select(blocks, header, database, file.name))


def _detect_kind(file: InputFile) -> Kind:
    kind = detect_kind(file)
    if kind is UNKNOWN:
        return next((found for start, found in _OTHER_KINDS if re.match(start, file.peek_text())), kind)
    return kind


def _check_seekable(file: InputFile) -> None:
    if file.compressed:
        raise InputError(file.name, "this is a compressed HDF5 file. Decompress a sequence store before you use it")
    if not file.is_regular:
        raise InputError(file.name, "a sequence store cannot come through a pipe or standard input. Give its path")


def _choose_reader(file: InputFile, kind: Kind, format: str | None) -> _Format | None:
    """None where only a reader of alignments can help."""
    if format is None:
        return _FORMATS.get(kind.format)
    if format in ALIGNMENT_FORMATS or kind is EMPTY:
        return None
    reader = _FORMATS[format]
    if kind.format == reader.kind or (reader.loose_start and re.match(reader.loose_start, file.peek_text())):
        return reader
    raise wrong_kind(file, kind, "sequences", reader.title)


def _open_alignments(file: InputFile, kind: Kind, alphabet: Alphabet | None, format: str | None) -> SequenceStream:
    from hmmer_mpi.formats.sequences.unaligned import AlignedSequences  # spares a FASTA file all the alignment readers

    aligned = AlignedSequences.open(file, kind, format)
    alphabet = _settle_alphabet(aligned.sample_residues(), alphabet, file.name)
    return SequenceStream(file.name, alphabet, file.closed_after(aligned.read_blocks(alphabet)))


def _sample_residues(file: InputFile, reader: _Format) -> list[bytes]:
    """A protein's annotation can run to hundreds of kilobytes before its first residue, and a genome's to megabytes."""
    for size in _HEAD_SIZES:
        sample = reader.sample_residues(file.peek_text(size))
        if sum(map(len, sample)) >= _ENOUGH_SAMPLE_BYTES:
            break
    return sample


def _settle_alphabet(sample: list[bytes], expected: Alphabet | None, source: str) -> Alphabet:
    if expected is None:
        return _guess(sample, source)
    _check_alphabet(b"".join(sample), expected, source)
    return expected


def _guess(sample: list[bytes], source: str) -> Alphabet:
    """HMMER asks the first sequence alone. Where that does not tell, the next ones may."""
    if alphabet := guess_alphabet(b"".join(sample[:1])) or guess_alphabet(b"".join(sample)):
        return alphabet
    raise InputError(
        source, "cannot tell whether this is protein, DNA or RNA. Give --amino, --dna or --rna; in Python, alphabet"
    )


def _check_alphabet(residues: bytes, expected: Alphabet, source: str) -> None:
    found = guess_alphabet(residues)
    if expected is AMINO and found in (DNA, RNA):
        message = f"{source}: the sequences look like {found.name}, but are read as protein"
        warnings.warn(message, InputWarning, stacklevel=3)
    # One bad letter in DNA also gives the guess of protein. The parser tells the line of that.
    elif expected is not AMINO and found is AMINO:
        protein_only = sum(map(residues.upper().count, b"EFLPQ"))
        if protein_only > max(1, len(residues) // 20):
            raise InputError(source, f"these are protein sequences, but {expected.name} is expected")
