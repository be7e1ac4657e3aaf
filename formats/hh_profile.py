"""A profile as HH-suite keeps it: frequencies and transitions without pseudocounts, and how diverse each column is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import CODES, DEFAULT_CONFIDENCE, LETTERS, SA_DSSP, SEQUENCE, SS_CONF, SS_DSSP, SS_PRED

CONSERVATION_NAMES = ("Consensus", "Cons-")
"""How the name of a CONSERVATION row starts."""


class ShownRow(NamedTuple):
    """A row that a profile carries, to be shown in alignments."""

    name: str
    text: str  # as in A3M. The CONSERVATION row alone has one letter for each column, whatever its case
    role: int = SEQUENCE  # from kernels.hh.codes


@dataclass(frozen=True, eq=False)
class HHProfile:
    """Holds HH-suite's profile of L match columns, as `hhmake` builds it.

    Row i of an array is column i, and row 0 is the begin state. Codes are defined in `kernels.hh.codes`.

    Attributes
    ----------
    name : str
        The profile's name.
    long_name : str
        The name with its description.
    L : int
        The number of match columns, which is the profile's length.
    neff : float
        The diversity of its alignment, as an effective number of sequences.
    frequencies : numpy.ndarray
        The frequencies of the residues, of shape (L + 2, 20), in the order ARNDCQEGHILKMFPSTWYV. Rows 0 and L + 1
        hold a background.

    Examples
    --------
    >>> import hmmer_mpi
    >>> profile = hmmer_mpi.hhmake(hmmer_mpi.Sequence("peptide", "MKVLAAGIW"))
    >>> profile.name, profile.L, profile.frequencies.shape
    ('peptide', 9, (11, 20))
    """

    name: str
    long_name: str  # the name with its description
    family: str
    frequencies: np.ndarray  # float32 (L + 2, 20), in the order of LETTERS; rows 0 and L + 1 hold a background
    transitions: np.ndarray  # float32 (L + 1, 7): log2 of MM, MI, MD, IM, II, DM, DD
    column_neff: np.ndarray  # float32 (L + 1, 3): the diversity of the rows in match, insert and delete
    neff: float
    columns: np.ndarray  # int32 (L + 1,): where each column was in the alignment, from 1
    background: np.ndarray  # float32 (20,): the NULL line
    shown: tuple[ShownRow, ...]
    master: int  # which of `shown` stands for the profile
    n_in: int = 0  # rows before the filter
    n_filtered: int = 0  # and after it
    has_pseudocounts: bool = False  # in `frequencies`
    from_hmmer: bool = False  # then the transitions have their pseudocounts too

    @property
    def L(self) -> int:
        return len(self.transitions) - 1

    def row(self, role: int) -> ShownRow | None:
        return next((row for row in self.shown if row.role == role), None)

    @property
    def ss_dssp(self) -> np.ndarray | None:
        """Codes as uint8 (L + 2,), or None if there is no such row. So are the next three."""
        return self._states(SS_DSSP)

    @property
    def sa_dssp(self) -> np.ndarray | None:
        return self._states(SA_DSSP)

    @property
    def ss_pred(self) -> np.ndarray | None:
        return self._states(SS_PRED)

    @property
    def ss_conf(self) -> np.ndarray | None:
        """A prediction that has no confidences gets middling ones."""
        if self.row(SS_PRED) and not self.row(SS_CONF):
            return np.pad(np.full(self.L, DEFAULT_CONFIDENCE, np.uint8), 1)
        return self._states(SS_CONF)

    def _states(self, role: int) -> np.ndarray | None:
        if (row := self.row(role)) is None:
            return None
        letters = np.frombuffer(row.text.encode(), np.uint8)
        codes = CODES[role][letters[(letters < ord("a")) | (letters > ord("z"))]][: self.L]
        states = np.zeros(self.L + 2, np.uint8)
        states[1 : len(codes) + 1] = codes
        return states


def likeliest_residues(frequencies: np.ndarray) -> str:
    """One letter for each of rows 1..L of float32 (L + 2, 20)."""
    return np.frombuffer(LETTERS.encode(), np.uint8)[frequencies[1:-1].argmax(axis=1)].tobytes().decode()
