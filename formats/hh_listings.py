"""The lists of hits that HH-suite writes beside HHR, and our tidy row."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

PairLayout = Literal["fasta", "a2m", "a3m"]

SCORE_TITLES = "TARGET                FAMILY   REL  LEN  COL  LOG-PVA  S-AASS PROBAB  SCORE  LOG-EVAL\n"
_BITS_PER_NAT = 1.443  # as the format rounds it


class ProfileHit(NamedTuple):
    """Describes one alignment of a query with a template, as a row of hhsearch's `--table` does.

    Columns count from 1, and ranges include both ends. Scores are in bits.

    Attributes
    ----------
    query_name, query_description, target_name, target_description : str
        These identify the query and the template.
    query_length, target_length : int
        The number of match columns of each.
    target_key : str
        The template's key in the index of its database.
    probability : float
        The probability that the two are homologous, in percent.
    evalue, pvalue, score, structure_score : float
        The E-value, the P-value, the score and the score of secondary structure, as in the report.
    aligned_columns : int
        The number of aligned pairs of columns.
    query_from, query_to, target_from, target_to : int
        The ends of the alignment on each profile.
    query_coverage, target_coverage : float
        The share of each profile that the alignment spans.
    identity, similarity : float
        The share of pairs in which the two first sequences have the same residue, and their mean score.
    sum_of_posteriors : float
        The expected number of right pairs. It is 0 unless the hit was realigned.
    target_neff : float
        The template's diversity, as an effective number of sequences.
    included : bool
        Whether the E-value passes `-e`.

    Examples
    --------
    >>> import hmmer_mpi
    >>> peptide = hmmer_mpi.Sequence("peptide", "MGQKIHPTGFRLAVSRNWASRWYANNTKFA")
    >>> hit = hmmer_mpi.hhalign(peptide, peptide, nocontxt=True).rows[0]
    >>> hit.query_from, hit.query_to, hit.identity
    (1, 30, 1.0)
    """

    query_name: str
    query_length: int
    target_name: str
    target_key: str  # in the database's index
    target_length: int
    probability: float  # in percent
    evalue: float
    pvalue: float
    score: float
    structure_score: float
    aligned_columns: int
    query_from: int
    query_to: int
    target_from: int
    target_to: int
    query_coverage: float
    target_coverage: float
    identity: float
    similarity: float
    sum_of_posteriors: float  # 0 unless the hit was realigned
    target_neff: float
    included: bool  # its E-value passes -e
    query_description: str
    target_description: str


def format_blast_row(hit: ProfileHit, identical: int, gap_openings: int, merit: float) -> str:
    """The twelve columns of BLAST's table. As in HH-suite, the third and fourth go by the template's length."""
    fields = (
        *(hit.query_name, hit.target_name, f"{identical / hit.target_length:.3f}", hit.target_length),
        *(hit.aligned_columns - identical, gap_openings, hit.query_from, hit.query_to, hit.target_from, hit.target_to),
        *(f"{hit.evalue:.2E}", f"{merit:.1f}"),
    )
    return "\t".join(map(str, fields)) + "\n"


def format_scores_header(title: str, family: str, file_name: str, length: int) -> str:
    return f"NAME  {title}\nFAM   {family}\nFILE  {file_name}\nLENG  {length}\n{SCORE_TITLES}"


def format_scores_row(
    hit: ProfileHit, families: tuple[str, str], log_chances: tuple[float, float], merit: float
) -> str:
    """`families` are the query's and the template's, and `log_chances` the logarithms of the P-value and E-value."""
    pvalue_bits, evalue_bits = (-_BITS_PER_NAT * value for value in log_chances)
    kinship = 5 if hit.query_name == hit.target_name else _shared_levels(*families)
    return (
        f"{hit.target_name:<20} {families[1]:<10} {kinship} {hit.target_length:5d} {hit.aligned_columns:3d} "
        f"{pvalue_bits:8.3f} {merit:7.2f} {hit.probability:6.2f} {hit.score:7.2f} {evalue_bits:8.3f}\n"
    )


def _shared_levels(ours: str, theirs: str) -> int:
    """Of SCOP's class, fold, superfamily and family."""
    a, b = ours.split("."), theirs.split(".")
    return 4 if a == b else max(levels for levels in range(4) if a[:levels] == b[:levels])


class AlignedColumns(NamedTuple):
    """The aligned columns of one hit."""

    i: np.ndarray
    j: np.ndarray
    score_bits: np.ndarray
    structure_bits: np.ndarray
    posteriors: np.ndarray | None
    dssp: str | None  # the template's states


def format_pairs(title: str, pairs: AlignedColumns) -> str:
    head, pattern, columns = (
        "    i     j  score     SS",
        "{:5d} {:5d} {:6.2f} {:6.2f}",
        [each.tolist() for each in pairs[:4]],
    )
    if pairs.posteriors is not None:
        head, pattern, columns = f"{head}  probab", f"{pattern} {{:7.4f}}", [*columns, pairs.posteriors.tolist()]
        if pairs.dssp is None:
            head = f"missing dssp\n{head}"
        else:
            head, pattern, columns = f"{head}  dssp", f"{pattern} {{:>5}}", [*columns, pairs.dssp]
    return f">{title}\n{head}\n" + "".join(map(f"{pattern}\n".format, *columns))


def format_aligned_rows(rows: Iterable[tuple[str, str]], layout: PairLayout, width: int) -> str:
    """The names and texts of one hit's rows, which come as A2M."""
    lines = []
    for name, text in rows:
        text = (
            text.upper().replace(".", "-") if layout == "fasta" else text.replace(".", "") if layout == "a3m" else text
        )
        lines += [f">{name}", *(text[at : at + width] for at in range(0, len(text), width))]
    return "\n".join(lines) + "\n\n"
