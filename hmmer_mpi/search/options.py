"""The settings that decide what a search finds."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """HMMER's options, under HMMER's names. A score threshold, where given, replaces its E-value."""

    E: float = 10.0
    T: float | None = None
    domE: float = 10.0
    domT: float | None = None
    incE: float = 0.01
    incT: float | None = None
    incdomE: float = 0.01
    incdomT: float | None = None
    cutoffs: Literal["GA", "TC", "NC"] | None = None  # each profile's own, for all four thresholds
    Z: float | None = None
    domZ: float | None = None
    seq_limit: int | None = None  # keep only so many of the best hits, once Z and domZ are settled
    F1: float = 0.02
    F2: float = 1e-3
    F3: float = 1e-5
    max: bool = False  # no filters at all
    bias_filter: bool = True
    null2: bool = True
    seed: int = 42  # 0 draws one at random

    @property
    def filter_p_values(self) -> tuple[float, float, float]:
        """The thresholds of the MSV, Viterbi and Forward filters that are in force."""
        return (1.0, 1.0, 1.0) if self.max else (min(self.F1, 1.0), min(self.F2, 1.0), min(self.F3, 1.0))
