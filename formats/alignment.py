"""A multiple sequence alignment, as text, with all the annotation that Stockholm can hold."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(eq=False)
class Alignment:
    """N rows of equal length. Absent text is empty, and annotation goes by its Stockholm tag."""

    names: list[str]
    rows: np.ndarray  # uint8 (N, columns), ASCII with the case and the gap characters as written
    name: str = ""
    accession: str = ""
    description: str = ""
    author: str = ""
    cutoffs: dict[str, tuple[float, ...]] = field(default_factory=dict)  # "GA", "NC", "TC": one or two scores
    comments: list[str] = field(default_factory=list)  # without their `#`
    weights: np.ndarray | None = None  # float64 (N,)
    # GF: (tag, text) of the lines that have no field above, in order
    file_annotation: list[tuple[str, str]] = field(default_factory=list)
    # GS, such as AC and DE: N texts, where a repeated tag makes several lines
    row_annotation: dict[str, list[str]] = field(default_factory=dict)
    # GC, such as RF: a character for each column
    column_annotation: dict[str, str] = field(default_factory=dict)
    # GR, such as PP: uint8 (N, columns), where a row without the annotation is all zeros
    residue_annotation: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def column_count(self) -> int:
        return self.rows.shape[1]
