"""The rows of a search's tidy table."""

from collections.abc import Iterator
from typing import NamedTuple

from hmmer_mpi.formats.records.hits import Domain, QueryResult, p_value


class DomainRow(NamedTuple):
    """One reported domain. Coordinates count from 1 and include both ends; scores are in bits."""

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
                domain.accuracy, of_query / query.length, of_target / target.length, _identity(domain),
                domain.included, mode, query.description, target.description,
            )  # fmt: skip


def _identity(domain: Domain) -> float:
    """The share of the alignment's columns, gaps among them, in which the residue is the consensus."""
    line = domain.match_line
    return (len(line) - line.count(" ") - line.count("+")) / len(line)
