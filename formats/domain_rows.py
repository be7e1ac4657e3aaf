"""The rows of a search's tidy table."""

from collections.abc import Iterator
from typing import NamedTuple

from hmmer_mpi.formats.records.hits import Domain, QueryResult, p_value


class DomainRow(NamedTuple):
    """Describes one reported domain, as a row of `--table` does.

    Coordinates count from 1 and include both ends. Scores are in bits. Absent text is empty.

    Attributes
    ----------
    query_name, query_accession, query_description, target_name, target_accession, target_description : str
        These identify the query and the target.
    query_length, target_length : int
        The number of residues of a sequence, or of nodes of a profile.
    evalue, score, bias : float
        The E-value, score and bias correction of the whole sequence.
    domain_number, domain_count : int
        The place of this row among the hit's rows, and the number of those.
    c_evalue, i_evalue : float
        The domain's conditional and independent E-values.
    domain_score, domain_bias : float
        The domain's score and bias correction.
    hmm_from, hmm_to, ali_from, ali_to : int
        The ends of the alignment on the profile, and on the sequence.
    env_from, env_to : int
        The ends of the envelope on the sequence.
    accuracy : float
        The mean posterior probability of the envelope's residues.
    query_coverage, target_coverage : float
        The share of each that the alignment spans, from 0 to 1.
    identity : float
        The share of the alignment's columns, gaps among them, in which the residue is the profile's consensus.
    included : bool
        Whether the domain meets the inclusion thresholds.
    mode : str
        It is "search" if the domain lies on the target, and "scan" if it lies on the query.

    Examples
    --------
    >>> import hmmer_mpi
    >>> profile = next(hmmer_mpi.read_profiles("examples/profiles.hmm"))
    >>> [result] = hmmer_mpi.hmmsearch(profile, "examples/targets.fasta", cut_ga=True)
    >>> row = result.rows[0]
    >>> row.target_name, f"{row.evalue:.2g}", row.included
    ('tr|B2RIF4|B2RIF4_PORG3', '7.4e-15', True)
    """

    query_name: str
    query_accession: str
    query_length: int
    target_name: str
    target_accession: str
    target_length: int
    evalue: float
    score: float
    bias: float
    domain_number: int
    domain_count: int
    c_evalue: float
    i_evalue: float
    domain_score: float
    domain_bias: float
    hmm_from: int
    hmm_to: int
    ali_from: int
    ali_to: int
    env_from: int
    env_to: int
    accuracy: float
    query_coverage: float
    target_coverage: float
    identity: float
    included: bool
    mode: str  # "search" if the target is the sequence that the domain lies on, "scan" if the query is
    query_description: str
    target_description: str


def domain_rows(result: QueryResult) -> Iterator[DomainRow]:
    """The rows of `--domtblout`, in its order."""
    query, Z, mode = result.query, result.Z, "scan" if result.targets_are_profiles else "search"
    for hit in result.hits:
        if not hit.reported:
            continue
        target, evalue = hit.target, p_value(hit.log_p) * Z
        domains = [domain for domain in hit.domains if domain.reported]
        for number, domain in enumerate(domains, 1):
            p = p_value(domain.log_p)
            nodes, residues = domain.hmm_to - domain.hmm_from + 1, domain.ali_to - domain.ali_from + 1
            of_query, of_target = (residues, nodes) if result.targets_are_profiles else (nodes, residues)
            yield DomainRow(
                query.name, query.accession, query.length, target.name, target.accession, target.length,
                evalue, hit.score_bits, hit.bias_bits,
                number, len(domains), p * result.domZ, p * Z, domain.score_bits, domain.bias_bits,
                domain.hmm_from, domain.hmm_to, domain.ali_from, domain.ali_to, domain.env_from, domain.env_to,
                domain.accuracy, of_query / query.length, of_target / target.length, identity(domain),
                domain.included, mode, query.description, target.description,
            )  # fmt: skip


def identity(domain: Domain) -> float:
    """The share of the alignment's columns, gaps among them, in which the residue is the consensus."""
    line = domain.match_line
    return (len(line) - line.count(" ") - line.count("+")) / len(line)
