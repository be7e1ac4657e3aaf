"""Says how an alignment is to be read in HH-suite's way. The options fill this record, so it needs no NumPy."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class InputFormat:
    """Says how to read an alignment."""

    match_rule: Literal["a2m", "first"] | int = "a2m"  # -M; a number is the most gaps in a match column, in percent
    max_rows: int | None = None  # -maxseq
    max_columns: int | None = None  # -maxres
    marked_rows: int = 0  # -mark: up to this many sequences are pinned, the master and those whose name starts with @
