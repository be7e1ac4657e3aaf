"""Holds an alignment as HH-suite keeps it: rows of A3M, their match columns as codes, and what the filters chose."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hmmer_mpi.formats.records.sequences import Ragged
from hmmer_mpi.kernels.hh.codes import ANNOTATION, SEQUENCE
from hmmer_mpi.kernels.hh.profiles.filter import DROPPED, KEPT, PINNED
from hmmer_mpi.kernels.hh.text import a3m_rows as hh_rows

__all__ = ["DROPPED", "KEPT", "PINNED", "HHAlignment", "encode"]


@dataclass(frozen=True, eq=False)
class HHAlignment:
    """Holds N rows with L match columns. Filters change `keep` and `display`, and leave the rows in place."""

    name: str
    long_name: str  # the name with its description
    family: str
    names: Ragged  # whole header lines, without the `>`
    rows: Ragged  # as in A3M
    roles: np.ndarray  # uint8 (N,), from kernels.hh.codes
    codes: np.ndarray  # uint8 (N, L + 2): the match columns, between two END_GAP
    columns: np.ndarray  # int32 (L + 1,): where each match column was in the file, from 1
    master: int  # the first sequence. If it is a consensus, it is shown but does not count
    keep: np.ndarray  # uint8 (N,): which rows count for the profile
    display: np.ndarray  # uint8 (N,): which rows the profile carries
    n_filtered: int  # the rows that passed the last filter by identity
    has_title: bool = False  # the names come from a `#` line

    def __len__(self) -> int:
        return len(self.roles)

    @property
    def L(self) -> int:
        return len(self.columns) - 1

    @property
    def is_structure(self) -> np.ndarray:
        """Marks the rows ss_dssp, sa_dssp, ss_pred and ss_conf, as bool (N,)."""
        return np.asarray((self.roles != SEQUENCE) & (self.roles != ANNOTATION))

    def compacted(self) -> Self:
        """Returns the alignment without its dropped rows. The master and the rows of structure always stay."""
        stays = (self.keep != DROPPED) | self.is_structure
        stays[self.master] = True
        if stays.all():
            return self
        chosen = np.flatnonzero(stays)
        return replace(
            self,
            names=self.names.take(chosen),
            rows=self.rows.take(chosen),
            roles=self.roles[chosen],
            codes=self.codes[chosen],
            master=int(np.count_nonzero(stays[: self.master])),
            keep=self.keep[chosen],
            display=self.display[chosen],
        )

    def unfiltered(self) -> Self:
        """Returns the alignment with every row kept, for writing them all."""
        return replace(self, keep=(self.roles == SEQUENCE).astype(np.uint8))


def encode(rows: Ragged, roles: np.ndarray, L: int) -> np.ndarray:
    """Returns the `codes` of rows that are known to have L match columns."""
    codes = np.empty((len(roles), L + 2), np.uint8)
    hh_rows.encode_rows(hh_rows.Strings(rows.data, rows.offsets), roles, codes)
    return codes
