"""A profile hidden Markov model, as probabilities."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.formats.records.hits import Label

MM, MI, MD, IM, II, DM, DD = range(7)
"""The columns of `Profile.transitions`."""


class Calibration(NamedTuple):
    """Location and slope, in bits, of the scores of random sequences. The values are float32's."""

    msv_mu: float
    msv_lambda: float
    viterbi_mu: float
    viterbi_lambda: float
    forward_tau: float
    forward_lambda: float


LEAST_SLOPE = 1e-4  # true ones are about 0.7, and text would show a far smaller one as 0

CUTOFF_TAGS = ("GA", "TC", "NC")
"""The keys of `Profile.cutoffs`, in the order of a file's header."""


class Cutoff(NamedTuple):
    """A curator's score thresholds. The values are float32's."""

    sequence_bits: float
    domain_bits: float


@dataclass(eq=False)
class Profile:
    """Holds a profile HMM of M nodes. It comes from a file or from `hmmbuild`, and can then be edited.

    Row k of an array is node k, and row 0 is the begin node. An annotation line has a character for each of nodes
    1 to M. Absent text is empty.

    Attributes
    ----------
    name, accession, description : str
        These identify the family.
    M : int
        The number of nodes, which is the profile's length.
    consensus : str
        The likeliest residue of each node.
    cutoffs : dict
        For each of "GA", "TC" and "NC" that the profile has, the thresholds of a sequence and a domain, in bits.
    match, insert : numpy.ndarray
        The emission probabilities, of shape (M + 1, K), with the K residues in alphabetical order.
    transitions : numpy.ndarray
        The transition probabilities, of shape (M + 1, 7), in the order MM, MI, MD, IM, II, DM, DD.

    Examples
    --------
    >>> import hmmer_mpi
    >>> profile = next(hmmer_mpi.read_profiles("examples/profiles.hmm"))
    >>> profile.name, sorted(profile.cutoffs), profile.match.shape == (profile.M + 1, 20)
    ('FtsA', ['GA', 'NC', 'TC'], True)
    """

    name: str
    alphabet: Alphabet
    match: np.ndarray  # float32 (M + 1, K)
    insert: np.ndarray  # float32 (M + 1, K)
    transitions: np.ndarray  # float32 (M + 1, 7)
    consensus: str
    accession: str = ""
    description: str = ""
    reference: str = ""  # RF
    mask: str = ""  # MM
    structure: str = ""  # CS
    columns: np.ndarray | None = None  # MAP: int32 (M,), each node's alignment column, from 1
    composition: np.ndarray | None = None  # COMPO: float32 (K,)
    calibration: Calibration | None = None
    cutoffs: dict[str, Cutoff] = field(default_factory=dict)  # by "GA", "TC" or "NC"
    max_length: int | None = None  # MAXL
    sequence_count: int | None = None  # NSEQ
    effective_count: float | None = None  # EFFN
    checksum: int | None = None
    date: str = ""
    commands: list[str] = field(default_factory=list)  # COM

    @property
    def M(self) -> int:
        return len(self.match) - 1

    @property
    def label(self) -> Label:
        return Label(self.name, self.accession, self.description, self.M)


class ProfileSummary(NamedTuple):
    """What a file tells of a profile before its nodes are read."""

    name: str
    alphabet: Alphabet
    M: int
    cutoffs: Collection[str]
    calibrated: bool  # or will be as it is loaded
    source: str
    line: int | None
    accession: str = ""


def derive_consensus(match: np.ndarray, alphabet: Alphabet) -> str:
    """Each node's likeliest residue, in upper case where it is well conserved. `match` is (M + 1, K)."""
    conserved = match[1:].max(axis=1) >= np.float32(0.5 if alphabet is AMINO else 0.9)
    letters = alphabet.letters[match[1:].argmax(axis=1)]
    return np.where(conserved, letters, letters + (ord("a") - ord("A"))).tobytes().decode()
