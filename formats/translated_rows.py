"""Defines the rows of a translated search's tidy table, which add each domain's place on the DNA."""

from collections import namedtuple
from collections.abc import Iterator

from hmmer_mpi.formats.domain_rows import DomainRow, domain_rows
from hmmer_mpi.formats.records.features import Feature
from hmmer_mpi.formats.records.hits import Label, QueryResult
from hmmer_mpi.formats.records.orf_labels import OrfPlace

_ADDED = "contig strand frame orf_from orf_to dna_ali_from dna_ali_to dna_env_from dna_env_to"


# A named tuple cannot add fields to another, so the first base has all the fields, and the second makes it a DomainRow.
class TranslatedRow(namedtuple("TranslatedRow", [*DomainRow._fields, *_ADDED.split()]), DomainRow):  # type: ignore[misc]
    """Describes one reported domain of a translated search. It is a `DomainRow` with more columns.

    The added coordinates count bases from 1 on the contig as it was given, and include both ends. On the minus strand
    `from` is greater than `to`.

    Attributes
    ----------
    contig : str
        The name of the DNA sequence.
    strand : str
        It is "+" or "-".
    frame : int
        It is 1 to 3 on the plus strand, and 4 to 6 on the minus strand.
    orf_from, orf_to : int
        The ends of the hit's open reading frame, without its stop codon.
    dna_ali_from, dna_ali_to, dna_env_from, dna_env_to : int
        The ends of the domain's alignment, and of its envelope.

    Examples
    --------
    >>> import hmmer_mpi
    >>> gene = "ATGAAATGGTGTCATTGGTATTGCCATATGTGGTTTTGTCATTGGTACATGTGTCACTGGTGG"
    >>> [result] = hmmer_mpi.phmmer({"query": "MKWCHWYCHMWFCHWYMCHWW"}, {"contig": f"TAA{gene}TAA"}, translate=True)
    >>> row = result.rows[0]
    >>> row.contig, row.strand, row.frame, row.orf_from, row.orf_to
    ('contig', '+', 1, 4, 66)
    """

    __slots__ = ()

    contig: str
    strand: str
    frame: int
    orf_from: int
    orf_to: int
    dna_ali_from: int
    dna_ali_to: int
    dna_env_from: int
    dna_env_to: int

    def feature(self) -> Feature:
        """Returns what GFF3 and BED say of the row."""
        orf, profile = _orf_and_profile(self)
        attributes = {
            "accession": profile.accession,
            "evalue": f"{self.i_evalue:.2g}",
            "orf": orf.name,
            "frame": str(self.frame),
            "Note": profile.description,
        }
        place = self.contig, (self.dna_ali_from, self.dna_ali_to), self.strand
        return Feature("protein_match", *place, self.domain_score, profile.name, self.hmm_from, self.hmm_to, attributes)


def translated_rows(result: QueryResult) -> Iterator[TranslatedRow]:
    """Yields the rows of `--domtblout`, in its order, for a result whose sequences are open reading frames."""
    for row in domain_rows(result):
        orf = _orf_and_profile(row)[0]
        place = OrfPlace.of(orf)
        stretches = (1, orf.length), (row.ali_from, row.ali_to), (row.env_from, row.env_to)
        ends = [base for stretch in stretches for base in place.bases(*stretch)]
        yield tuple.__new__(TranslatedRow, (*row, place.contig, place.strand, place.frame, *ends))


def _orf_and_profile(row: DomainRow) -> tuple[Label, Label]:
    query = Label(row.query_name, row.query_accession, row.query_description, row.query_length)
    target = Label(row.target_name, row.target_accession, row.target_description, row.target_length)
    return (query, target) if row.mode == "scan" else (target, query)
