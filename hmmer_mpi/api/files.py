"""Reading and writing. A reader opens its file at once, and then streams. A file gets its name when it is whole."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from hmmer_mpi.api.records import Sequence
from hmmer_mpi.api.sources import (
    Alignments,
    ProfileInput,
    SequenceInput,
    checked_alignments,
    profile_records,
    writable_sequences,
)
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import msafile
from hmmer_mpi.formats.domain_rows import DomainRow
from hmmer_mpi.formats.hh_listings import ProfileHit
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.hmm_binary import pack_profile
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.records.alphabet import ALPHABETS
from hmmer_mpi.formats.results.tidy import ROW_GROUP_ROWS, TidyTable
from hmmer_mpi.formats.sequences.fasta import format_fasta
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.modeling.loading import load_profiles

_FORMATS_OF_MANY = ("stockholm", "pfam", "phylip", "phylips")
_FORMATS_WITH_COMMENTS = ("stockholm", "pfam", "selex")


def read_profiles(path: PathLike) -> Iterator[Profile]:
    """The profiles of a file: HMMER3 text or binary, or HMMER2 text."""
    return load_profiles(path)


def read_sequences(path: PathLike, *, format: str | None = None, alphabet: str | None = None) -> Iterator[Sequence]:
    """The sequences of a file, in upper case. The format and the alphabet (amino, dna or rna) are guessed if None."""
    if alphabet is not None and alphabet.lower() not in ALPHABETS:
        raise ValueError(f"alphabet must be one of {', '.join(ALPHABETS)}, but is {alphabet!r}")
    blocks = read_sequence_blocks(path, ALPHABETS[alphabet.lower()] if alphabet else None, format)
    return (
        Sequence(each.name, block.alphabet.decode(each.residues), each.description, each.accession)
        for block in blocks
        for each in block
    )


def read_alignments(path: PathLike, *, format: str | None = None) -> Iterator[Alignment]:
    """The alignments of a file. The format is guessed if None."""
    return msafile.read_alignments(path, format)


def write_profiles(path: PathLike, profiles: ProfileInput, *, binary: bool = False) -> None:
    """Write HMMER3 text, or its binary format, which rounds nothing."""
    with open_output(path) as output:
        for record in profile_records(profiles):
            output.write((pack_profile if binary else format_profile)(record.parse()))


def write_sequences(path: PathLike, sequences: SequenceInput) -> None:
    """Write FASTA, which has no place for accessions."""
    with open_output(path) as output:
        for title, letters in writable_sequences(sequences):
            output.write(format_fasta(title, letters))


def write_alignments(path: PathLike, alignments: Alignments, *, format: str = "stockholm") -> None:
    """Write any format of hmmalign's --outformat. Only Stockholm, Pfam and PHYLIP hold several alignments."""
    with open_output(path) as output:
        for number, alignment in enumerate(checked_alignments(alignments)):
            if number and format.lower() not in _FORMATS_OF_MANY:
                raise ValueError(f"a file in the format {format} holds only one alignment")
            for name in alignment.names if format.lower() in _FORMATS_WITH_COMMENTS else ():
                if name.startswith(("#", "//")):
                    raise ValueError(f"in the format {format}, a row called {name} would pass for markup")
            output.write(msafile.format_alignment(alignment, format))


def write_table(path: PathLike, rows: Iterable[DomainRow] | Iterable[ProfileHit]) -> None:
    """Write what --table writes: TSV, JSON Lines or Parquet, as the name ends. Without rows, it is of DomainRow."""
    remaining: Iterator[Any] = iter(rows)
    head = list(islice(remaining, 1))
    if head and not isinstance(head[0], DomainRow | ProfileHit):
        raise TypeError(f"expected the `rows` of results, but got {type(head[0]).__name__}")
    table = TidyTable.at(path, ProfileHit if head and isinstance(head[0], ProfileHit) else DomainRow)
    remaining = chain(head, remaining)
    with table.open() as writer:
        while piece := table.encode(islice(remaining, ROW_GROUP_ROWS)):
            writer.write(piece)
