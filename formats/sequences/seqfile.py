"""Reads sequences from a file of any format, in blocks."""

import re
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats.detection import EMPTY, FileType, detect_file_type, wrong_type_error
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, RNA, Alphabet, Verbatim, guess_alphabet
from hmmer_mpi.formats.records.sequences import SequenceBlock, regroup
from hmmer_mpi.formats.registry import declarations, format_names, load_format
from hmmer_mpi.formats.sequences import TRANSLATE_HINT, SequenceFormat, hmmpgmd

if TYPE_CHECKING:
    from hmmer_mpi.formats.sequences.store import Store

BLOCK_RESIDUES = 2_000_000
_HEAD_SIZES = (1 << 14, 1 << 19, 1 << 25)  # bytes in which to look for the first residues
_ENOUGH_SAMPLE_BYTES = 200


class SequenceStream(NamedTuple):
    """An open text file. It answers as a Store does, but can be read only once."""

    name: str
    alphabet: Alphabet | None  # None for an empty file whose alphabet was not named
    unread: Iterator[SequenceBlock]
    Z: int | None = None
    databases: tuple[int, ...] = ()
    fasta: InputFile | None = None  # the file, if it is FASTA, for a caller who would rather parse it in pieces
    format: str = ""  # the name under which its format is registered

    def blocks(self, block_residues: int) -> Iterator[SequenceBlock]:
        return regroup(self.unread, block_residues)

    def blocks_as_read(self) -> Iterator[SequenceBlock]:
        """Yields the sequences in blocks of any size, which are not numbered. That spares a copy."""
        return self.unread


def read_sequence_blocks(
    path: PathLike, alphabet: Alphabet | None, format: str | None = None, block_residues: int = BLOCK_RESIDUES
) -> Iterator[SequenceBlock]:
    """Reads the sequences of a file, or of standard input for `-`. The file is opened and checked at once.

    An `alphabet` or `format` of None is told from the content. A block ends with the sequence that
    brings it to `block_residues`, so the blocks depend on the sequences alone.
    """
    return open_sequences(path, alphabet, format).blocks(block_residues)


def open_sequences(
    path: PathLike, alphabet: Alphabet | None, format: str | None = None, database: int | None = None
) -> "Store | SequenceStream":
    """Opens a file of sequences, or a store, which stands in for any `format`.

    `database` counts from 1, and chooses among the databases of an hmmpgmd file. A store has no verbatim text, so it
    answers a request for that in its own alphabet.
    """
    if isinstance(path, InMemory):
        return SequenceStream(str(path), alphabet, path.read(alphabet))
    if format is not None and format.lower() not in (known := format_names("sequences") + format_names("alignments")):
        raise HmmerMpiError(f"{format!r} is not a known sequence format. Choose from: {', '.join(known)}")
    with InputFile(path).closed_on_failure() as file:
        file_type = detect_file_type(file, "sequences")
        if file_type.format == "hdf5":
            from hmmer_mpi.formats.sequences.store import open_store  # a run on text need not import it

            with file:
                _check_seekable(file)
            return open_store(file.name, None if isinstance(alphabet, Verbatim) else alphabet, database)
        reader = _choose_reader(file, file_type, format and format.lower())
        header = (
            hmmpgmd.read_header(file.peek_text()) if reader and reader.name == "hmmpgmd" else hmmpgmd.HmmpgmdHeader()
        )
        Z = None if database is None else hmmpgmd.database_Z(header.databases, database, file.name)
        if file_type is EMPTY:
            warnings.warn(f"{file.name}: the file has no sequences", InputWarning, stacklevel=3)
            return SequenceStream(file.name, alphabet, file.closed_after(iter(())))
        if reader is None:
            return _open_alignments(file, file_type, alphabet, format and format.lower())
        alphabet = _settle_alphabet(_sample_residues(file, reader), alphabet, file.name)
        blocks = file.closed_after(reader.read_blocks(file, alphabet))
        fasta = file if reader.name == "fasta" else None
        stream = SequenceStream(file.name, alphabet, blocks, Z, fasta=fasta, format=reader.name)
        if database is None:
            return stream._replace(databases=header.databases)
        return stream._replace(unread=hmmpgmd.select(blocks, header, database, file.name))


def _check_seekable(file: InputFile) -> None:
    if file.compressed:
        raise InputError(file.name, "this is a compressed HDF5 file. Decompress a sequence store before you use it")
    if not file.is_regular:
        raise InputError(file.name, "a sequence store cannot come through a pipe or standard input. Give its path")


def _choose_reader(file: InputFile, file_type: FileType, format: str | None) -> SequenceFormat | None:
    """Returns the file's format of unaligned sequences, or None where only a reader of alignments can help."""
    declared = declarations("sequences").get(format or file_type.format)
    if declared is None or file_type is EMPTY:
        return None
    reader: SequenceFormat = load_format("sequences", declared.name)
    if declared.fits(file_type.format) or (reader.loose_start and re.match(reader.loose_start, file.peek_text())):
        return reader
    raise wrong_type_error(file, file_type, "sequences", reader.title)


def _open_alignments(
    file: InputFile, file_type: FileType, alphabet: Alphabet | None, format: str | None
) -> SequenceStream:
    from hmmer_mpi.formats.sequences.unaligned import AlignedSequences  # a run on FASTA need not import it

    aligned = AlignedSequences.open(file, file_type, format)
    alphabet = _settle_alphabet(aligned.sample_residues(), alphabet, file.name)
    return SequenceStream(file.name, alphabet, file.closed_after(aligned.read_blocks(alphabet)), format=aligned.format)


def _sample_residues(file: InputFile, reader: SequenceFormat) -> list[bytes]:
    """A protein's annotation can run to hundreds of kilobytes before its first residue, and a genome's to megabytes."""
    for size in _HEAD_SIZES:
        sample = reader.sample_residues(file.peek_text(size))
        if sum(map(len, sample)) >= _ENOUGH_SAMPLE_BYTES:
            break
    return sample


def _settle_alphabet(sample: list[bytes], expected: Alphabet | None, source: str) -> Alphabet:
    if expected is None:
        return _guess(sample, source)
    if not isinstance(expected, Verbatim):
        _check_alphabet(b"".join(sample), expected, source)
    return expected


def _guess(sample: list[bytes], source: str) -> Alphabet:
    """HMMER asks the first sequence alone. Where that does not tell, the next ones may."""
    if alphabet := guess_alphabet(b"".join(sample[:1])) or guess_alphabet(b"".join(sample)):
        return alphabet
    advice = "Give whichever of --amino, --dna and --rna applies; in Python, alphabet"
    raise InputError(source, f"cannot tell whether this is protein, DNA or RNA. {advice}")


def _check_alphabet(residues: bytes, expected: Alphabet, source: str) -> None:
    found = guess_alphabet(residues)
    if expected is AMINO and found in (DNA, RNA):
        message = f"{source}: the sequences look like {found.name}, but are read as protein. {TRANSLATE_HINT}"
        warnings.warn(message, InputWarning, stacklevel=3)
    # One bad letter in DNA also gives the guess of protein. The parser tells the line of that.
    elif expected is not AMINO and found is AMINO:
        protein_only = sum(map(residues.upper().count, b"EFLPQ"))
        if protein_only > max(1, len(residues) // 20):
            raise InputError(source, f"these are protein sequences, but {expected.name} is expected")
