"""The records that only the API has."""

from dataclasses import dataclass, field

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.domain_rows import DomainRow
from hmmer_mpi.formats.profile import Profile


@dataclass(frozen=True, slots=True)
class Sequence:
    """An unaligned sequence. Absent text is empty. It is no tuple, whose `len` would pass for that of the letters."""

    name: str
    letters: str
    description: str = ""
    accession: str = ""


@dataclass(frozen=True, kw_only=True)
class Result:
    """What one query found. For jackhmmer, that is what its last round found."""

    query: str  # its name
    rows: list[DomainRow]  # those of --table, best hit first
    Z: float
    domZ: float
    alignment: Alignment | None = field(default=None, repr=False)  # that of -A, if it was asked for and has a row
    profile: Profile | None = field(default=None, repr=False)  # what phmmer or jackhmmer built and searched with
    rounds: int = 1
    converged: bool = False
