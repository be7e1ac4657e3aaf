"""Defines the records that only the API has."""

from dataclasses import dataclass, field

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.domain_rows import DomainRow
from hmmer_mpi.formats.profile import Profile


@dataclass(frozen=True, slots=True)
class Sequence:
    """Holds an unaligned sequence, which cannot be changed.

    It is not a tuple, because a tuple's `len` would be mistaken for the number of letters.

    Attributes
    ----------
    name : str
        One word that names the sequence.
    letters : str
        The residues, in either case, without gaps or spaces.
    description, accession : str
        These are empty if the sequence has none.

    Examples
    --------
    >>> import hmmer_mpi
    >>> peptide = hmmer_mpi.Sequence("peptide", "MKVLAAGIW", description="a signal peptide")
    >>> len(peptide.letters), peptide.accession
    (9, '')
    """

    name: str
    letters: str
    description: str = ""
    accession: str = ""


@dataclass(frozen=True, kw_only=True)
class Result:
    """Holds what one query found. For jackhmmer, that is what its last round found.

    Attributes
    ----------
    query : str
        The query's name.
    rows : list of DomainRow
        The reported domains, best hit first, as `--table` writes them. A hit without such a domain has no row.
        With `translate=True` each is a `TranslatedRow`.
    Z, domZ : float
        The sizes of the search that the E-values of sequences and the conditional E-values of domains are for.
    alignment : Alignment or None
        The included domains, if the search had `alignment=True` and there are any.
    profile : Profile or None
        The profile that phmmer, or the last round of jackhmmer, built and searched with.
    rounds : int
        The number of rounds that jackhmmer ran. It is 1 for the other programs.
    converged : bool
        Whether jackhmmer's last round found nothing new. It is False for the other programs.

    Examples
    --------
    >>> import hmmer_mpi
    >>> profile = next(hmmer_mpi.read_profiles("examples/profiles.hmm"))
    >>> [result] = hmmer_mpi.hmmsearch(profile, "examples/targets.fasta", cut_ga=True)
    >>> result.query, [row.target_name for row in result.rows]
    ('FtsA', ['tr|B2RIF4|B2RIF4_PORG3'])
    """

    query: str  # its name
    rows: list[DomainRow]  # those of --table, best hit first
    Z: float
    domZ: float
    alignment: Alignment | None = field(default=None, repr=False)  # that of -A, if it was asked for and has a row
    profile: Profile | None = field(default=None, repr=False)  # what phmmer or jackhmmer built and searched with
    rounds: int = 1
    converged: bool = False
