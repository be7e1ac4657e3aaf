"""The settings that decide what model an alignment gives."""

import os
from dataclasses import dataclass, replace
from typing import Literal, Self

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.score_matrix import ScoreMatrix


class BuildError(HmmerMpiError):
    """An alignment or sequence that gives no model. The caller knows its file and line."""


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    """HMMER's options, mostly under HMMER's names. None stands for the alphabet's default."""

    hand: bool = False  # match columns come from the RF line
    symfrac: float = 0.5
    fragthresh: float = 0.5
    weighting: Literal["pb", "gsc", "blosum", "none", "given"] = "pb"
    wid: float = 0.62
    effective: Literal["ent", "entexp", "clust", "none"] | float = "ent"  # a number is the count itself
    ere: float | None = None
    esigma: float = 45.0
    eid: float = 0.62
    prior: Literal["mixture", "laplace", "none"] = "mixture"
    maxinsertlen: int | None = None
    # For a model of one sequence:
    matrix: ScoreMatrix | None = None
    popen: float | None = None
    pextend: float | None = None
    # Length and number of the random sequences for MSV, Viterbi and Forward, and Forward's tail mass:
    EmL: int = 200
    EmN: int = 200
    EvL: int = 200
    EvN: int = 200
    EfL: int = 100
    EfN: int = 200
    Eft: float = 0.04
    seed: int = 42  # 0 draws one at random
    # For the MAXL of a nucleic model:
    w_beta: float = 1e-7
    w_length: int | None = None

    def seeded(self) -> Self:
        """These options with a definite seed, for all workers to share."""
        return self if self.seed else replace(self, seed=int.from_bytes(os.urandom(4)) or 1)
