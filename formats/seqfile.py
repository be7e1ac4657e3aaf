"""Reads sequences from a file of any format, in blocks."""

import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats import fasta
from hmmer_mpi.formats.alphabet import AMINO, DNA, RNA, Alphabet, guess_alphabet
from hmmer_mpi.formats.files import InputFile, PathLike
from hmmer_mpi.formats.kinds import EMPTY, detect_kind, wrong_kind
from hmmer_mpi.formats.sequences import SequenceBlock, regroup


class _Format(NamedTuple):
    title: str
    sample_residues: Callable[[bytes], list[bytes]]  # of the first sequences, from the start of the text
    read_blocks: Callable[[InputFile, Alphabet], Iterator[SequenceBlock]]


_FORMATS = {"fasta": _Format("FASTA", fasta.sample_residues, fasta.read_blocks)}


def read_sequence_blocks(
    path: PathLike, alphabet: Alphabet | None, format: str | None = None, block_residues: int = 2_000_000
) -> Iterator[SequenceBlock]:
    """The sequences of a file, or of standard input for `-`. The file is opened and checked at once.

    An `alphabet` or `format` of None is told from the content. A block ends with the sequence that
    brings it to `block_residues`, so the blocks depend on the sequences alone.
    """
    if format is not None and format.lower() not in _FORMATS:
        raise HmmerMpiError(f"{format!r} is not a known sequence format. Choose from: {', '.join(_FORMATS)}")
    with InputFile(path).closed_on_failure() as file:
        kind = detect_kind(file)
        if kind is EMPTY:
            warnings.warn(f"{file.name}: the file has no sequences", InputWarning, stacklevel=2)
            return file.closed_after(iter(()))
        allowed = _FORMATS if format is None else {format.lower(): _FORMATS[format.lower()]}
        if (reader := allowed.get(kind.format)) is None:
            raise wrong_kind(file, kind, "sequences", " or ".join(each.title for each in allowed.values()))
        sample = reader.sample_residues(file.peek_text())
        if alphabet is None:
            alphabet = _guess(sample, file.name)
        else:
            _check_alphabet(b"".join(sample), alphabet, file.name)
        return file.closed_after(regroup(reader.read_blocks(file, alphabet), block_residues))


def _guess(sample: list[bytes], source: str) -> Alphabet:
    """HMMER asks the first sequence alone. Where that does not tell, the next ones may."""
    if alphabet := guess_alphabet(b"".join(sample[:1])) or guess_alphabet(b"".join(sample)):
        return alphabet
    raise InputError(source, "cannot tell whether this is protein, DNA or RNA. Name the alphabet")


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
