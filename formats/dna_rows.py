"""The rows of the tidy table of a search of DNA."""

from collections.abc import Iterator
from typing import NamedTuple

from hmmer_mpi.formats.domain_rows import identity
from hmmer_mpi.formats.records.features import Feature
from hmmer_mpi.formats.records.hits import QueryResult, p_value


class DnaRow(NamedTuple):
    """Describes one reported hit of nhmmer or nhmmscan, as a row of `--table` does.

    Coordinates count from 1 along the sequence as it was given, and include both ends. Absent text is empty.

    Attributes
    ----------
    query_name, query_accession, query_description, target_name, target_accession, target_description : str
        These identify the query and the target.
    query_length, target_length : int
        The number of residues of a sequence, or of nodes of a profile.
    contig : str
        The name of the sequence that the hit lies on: the target in a search, and the query in a scan.
    strand : str
        It is "+" for the sequence as it was given, and "-" for its reverse complement.
    start, end : int
        The ends of the alignment on the contig. The start is the lower on either strand.
    evalue, score, bias : float
        The E-value, and the score and bias correction in bits.
    hmm_from, hmm_to : int
        The ends of the alignment on the profile.
    ali_from, ali_to, env_from, env_to : int
        The ends of the alignment and of its envelope as HMMER gives them, which is downwards on the "-" strand.
    accuracy : float
        The mean posterior probability of the envelope's residues.
    profile_coverage : float
        The share of the profile that the alignment spans, from 0 to 1.
    identity : float
        The share of the alignment's columns, gaps among them, in which the residue is the profile's consensus.
    included : bool
        Whether the hit meets the inclusion threshold.
    mode : str
        It is "search" if the hit lies on the target, and "scan" if it lies on the query.

    Examples
    --------
    >>> import hmmer_mpi
    >>> result = next(hmmer_mpi.nhmmer("examples/dna.hmm", "examples/genome.fasta"))
    >>> row = result.rows[0]
    >>> row.query_name, row.contig, row.strand, row.start, row.end
    ('5S_rRNA', 'rrnD', '-', 1151, 1261)
    """

    query_name: str
    query_accession: str
    query_length: int
    target_name: str
    target_accession: str
    target_length: int
    contig: str
    strand: str
    start: int
    end: int
    evalue: float
    score: float
    bias: float
    hmm_from: int
    hmm_to: int
    ali_from: int
    ali_to: int
    env_from: int
    env_to: int
    accuracy: float
    profile_coverage: float
    identity: float
    included: bool
    mode: str
    query_description: str
    target_description: str

    def feature(self) -> Feature:
        """Returns what GFF3 and BED say of the row."""
        query = self.query_name, self.query_accession, self.query_description
        target = self.target_name, self.target_accession, self.target_description
        name, accession, description = target if self.mode == "scan" else query
        attributes = {"accession": accession, "evalue": f"{self.evalue:.2g}", "Note": description}
        place = self.contig, (self.start, self.end), self.strand
        return Feature("nucleotide_match", *place, self.score, name, self.hmm_from, self.hmm_to, attributes)


def dna_rows(result: QueryResult) -> Iterator[DnaRow]:
    """Yields the rows of `--tblout`, in its order."""
    query, mode = result.query, "scan" if result.targets_are_profiles else "search"
    for hit in result.hits:
        if not hit.reported:
            continue
        target, [domain] = hit.target, hit.domains
        profile, contig = (target, query) if result.targets_are_profiles else (query, target)
        start, end = sorted((domain.ali_from, domain.ali_to))
        yield DnaRow(
            query.name, query.accession, query.length, target.name, target.accession, target.length,
            contig.name, "+" if start == domain.ali_from else "-", start, end,
            p_value(hit.log_p), hit.score_bits, hit.bias_bits,
            domain.hmm_from, domain.hmm_to, domain.ali_from, domain.ali_to, domain.env_from, domain.env_to,
            domain.accuracy, (domain.hmm_to - domain.hmm_from + 1) / profile.length, identity(domain),
            hit.included, mode, query.description, target.description,
        )  # fmt: skip
