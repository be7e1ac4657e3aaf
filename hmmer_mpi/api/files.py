"""Reads and writes the API's files. A reader opens its file at once, and then streams it."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import PurePath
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
from hmmer_mpi.formats.dna_rows import DnaRow
from hmmer_mpi.formats.domain_rows import DomainRow
from hmmer_mpi.formats.hh_listings import ProfileHit
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.alphabet import ALPHABETS
from hmmer_mpi.formats.registry import load_format
from hmmer_mpi.formats.results.tidy import FEATURE_FORMATS, ROW_GROUP_ROWS, TidyTable
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.formats.translated_rows import TranslatedRow
from hmmer_mpi.modeling.loading import load_profiles

_FORMATS_WITH_COMMENTS = ("stockholm", "pfam", "selex")


def read_profiles(path: PathLike) -> Iterator[Profile]:
    """Read the profiles of a file.

    Parameters
    ----------
    path : str or Path
        A file of HMMER3 text, HMMER3 binary or HMMER2 text.

    Returns
    -------
    iterator of Profile
        The profiles in the order of the file.

    Examples
    --------
    >>> import hmmer_mpi
    >>> [profile.name for profile in hmmer_mpi.read_profiles("examples/profiles.hmm")]
    ['FtsA', 'KH_2', 'LRR_5', 'PAS', 'TPR_11']
    """
    return load_profiles(path)


def read_sequences(path: PathLike, *, format: str | None = None, alphabet: str | None = None) -> Iterator[Sequence]:
    """Read the sequences of a file.

    Parameters
    ----------
    path : str or Path
        Any file of sequences that the commands read.
    format : str, optional
        The name of its format, such as "fasta". By default it is guessed.
    alphabet : {"amino", "dna", "rna"}, optional
        The kind of its residues. By default it is guessed from the first sequences.

    Returns
    -------
    iterator of Sequence
        The sequences in the order of the file. Their letters are the alphabet's capitals, so in DNA a U becomes T.

    Examples
    --------
    >>> import hmmer_mpi
    >>> proteins = list(hmmer_mpi.read_sequences("examples/targets.fasta"))
    >>> query = next(protein for protein in proteins if protein.name.endswith("RS3_CUPMC"))
    >>> query.name, query.letters[:10]
    ('sp|Q1LI43|RS3_CUPMC', 'MGQKIHPTGF')
    """
    if alphabet is not None and alphabet.lower() not in ALPHABETS:
        raise ValueError(f"alphabet must be one of {', '.join(ALPHABETS)}, but is {alphabet!r}")
    blocks = read_sequence_blocks(path, ALPHABETS[alphabet.lower()] if alphabet else None, format)
    return (
        Sequence(each.name, block.alphabet.decode(each.residues), each.description, each.accession)
        for block in blocks
        for each in block
    )


def read_alignments(path: PathLike, *, format: str | None = None) -> Iterator[Alignment]:
    """Read the alignments of a file.

    Parameters
    ----------
    path : str or Path
        Any file of alignments that the commands read.
    format : str, optional
        The name of its format, such as "stockholm" or "afa". By default it is guessed.

    Returns
    -------
    iterator of Alignment
        The alignments in the order of the file.

    Examples
    --------
    >>> import hmmer_mpi
    >>> from pathlib import Path
    >>> _ = Path("pair.afa").write_text(">one\\nMKVLAAGIW\\n>two\\nMKV-AAGLW\\n")
    >>> [alignment] = hmmer_mpi.read_alignments("pair.afa")
    >>> alignment.names, alignment.rows.shape
    (['one', 'two'], (2, 9))
    """
    return msafile.read_alignments(path, format)


def write_profiles(path: PathLike, profiles: ProfileInput, *, binary: bool = False) -> None:
    """Write profiles in HMMER3's format.

    Parameters
    ----------
    path : str or Path
        The file to write. It gets this name only when it is whole.
    profiles : Profile or iterable of Profile
        The profiles to write.
    binary : bool, default False
        Whether to write the binary format. It rounds nothing, whereas text rounds the probabilities.

    Examples
    --------
    >>> import hmmer_mpi
    >>> first = next(hmmer_mpi.read_profiles("examples/profiles.hmm"))
    >>> hmmer_mpi.write_profiles("first.hmm", first)
    >>> [profile.name for profile in hmmer_mpi.read_profiles("first.hmm")]
    ['FtsA']
    """
    write = load_format("profiles", "hmmer3-binary" if binary else "hmmer3").write
    with open_output(path) as output:
        for record in profile_records(profiles):
            output.write(write(record.parse()))


def write_sequences(path: PathLike, sequences: SequenceInput) -> None:
    """Write sequences as FASTA, which has no place for their accessions.

    Parameters
    ----------
    path : str or Path
        The file to write. It gets this name only when it is whole.
    sequences : sequences
        A `Sequence`, an iterable of them or of (name, letters) pairs, or a dictionary from name to letters.

    Examples
    --------
    >>> import hmmer_mpi
    >>> from pathlib import Path
    >>> hmmer_mpi.write_sequences("peptide.fasta", {"peptide": "MKVLAAGIW"})
    >>> print(Path("peptide.fasta").read_text(), end="")
    >peptide
    MKVLAAGIW
    """
    write = load_format("sequences", "fasta").write
    with open_output(path) as output:
        for title, letters in writable_sequences(sequences):
            output.write(write(title, letters))


def write_alignments(path: PathLike, alignments: Alignments, *, format: str = "stockholm") -> None:
    """Write alignments to a file.

    Parameters
    ----------
    path : str or Path
        The file to write. It gets this name only when it is whole.
    alignments : Alignment or iterable of Alignment
        The alignments to write. Only Stockholm, Pfam and PHYLIP files can hold more than one.
    format : str, default "stockholm"
        Any format that hmmalign's `--outformat` takes.

    Examples
    --------
    >>> import hmmer_mpi
    >>> from pathlib import Path
    >>> _ = Path("pair.afa").write_text(">one\\nMKVLAAGIW\\n>two\\nMKV-AAGLW\\n")
    >>> hmmer_mpi.write_alignments("pair.sto", hmmer_mpi.read_alignments("pair.afa"))
    >>> Path("pair.sto").read_text().splitlines()[0]
    '# STOCKHOLM 1.0'
    """
    with open_output(path) as output:
        for number, alignment in enumerate(checked_alignments(alignments)):
            if number and not msafile.holds_many(format):
                raise ValueError(f"a file in the format {format} holds only one alignment")
            for name in alignment.names if format.lower() in _FORMATS_WITH_COMMENTS else ():
                if name.startswith(("#", "//")):
                    raise ValueError(f"in the format {format}, a row called {name} would pass for markup")
            output.write(msafile.format_alignment(alignment, format))


def write_table(path: PathLike, rows: Iterable[DomainRow] | Iterable[DnaRow] | Iterable[ProfileHit]) -> None:
    """Write the rows of results as the table that `--table` writes.

    Parameters
    ----------
    path : str or Path
        The file to write. Its ending chooses the format: .tsv, .jsonl, .ndjson or .parquet, and for hits on DNA also
        .gff3, .gff or .bed.
    rows : iterable of DomainRow, of DnaRow or of ProfileHit
        The rows to write. If there are none, the table has the columns of `DomainRow`.

    Examples
    --------
    >>> import hmmer_mpi
    >>> from pathlib import Path
    >>> results = hmmer_mpi.hmmsearch("examples/profiles.hmm", "examples/targets.fasta", cut_ga=True)
    >>> hmmer_mpi.write_table("domains.tsv", (row for result in results for row in result.rows))
    >>> Path("domains.tsv").read_text().split()[:3]
    ['query_name', 'query_accession', 'query_length']
    """
    remaining: Iterator[Any] = iter(rows)
    head = list(islice(remaining, 1))
    if head and not isinstance(head[0], DomainRow | DnaRow | ProfileHit):
        raise TypeError(f"expected the `rows` of results, but got {type(head[0]).__name__}")
    table = TidyTable.at(path, type(head[0]) if head else _type_without_rows(path))
    remaining = chain(head, remaining)
    with table.open() as writer:
        while piece := table.encode(islice(remaining, ROW_GROUP_ROWS)):
            writer.write(piece)


def _type_without_rows(path: PathLike) -> type[DomainRow]:
    """A search of DNA that found nothing still gets its GFF3 or BED file."""
    return TranslatedRow if PurePath(path).suffix.lower() in FEATURE_FORMATS else DomainRow
