"""A multiple sequence alignment, as text, with all the annotation that Stockholm can hold."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(eq=False)
class Alignment:
    """Holds a multiple alignment of N rows of equal length.

    Make one as `Alignment(names, rows)`, with any other field as a keyword. Its `len` is N.

    Attributes
    ----------
    names : list of str
        The name of each row.
    rows : numpy.ndarray
        A uint8 matrix of shape (N, columns). It holds ASCII, with the case and the gap characters as written.
    name, accession, description : str
        These describe the whole alignment, and are empty if it has none.
    weights : numpy.ndarray or None
        The weight of each row, if the alignment has weights.
    row_annotation : dict
        For each Stockholm GS tag, such as "AC" or "DE", a list of N texts.
    column_annotation : dict
        For each GC tag, such as "RF", a text with a character for each column.
    residue_annotation : dict
        For each GR tag, such as "PP", a matrix like `rows`. A row without that annotation is all zeros.

    Examples
    --------
    >>> import hmmer_mpi
    >>> import numpy as np
    >>> rows = np.array([list(b"MKVLAAGIW"), list(b"MKV-AAGLW")], dtype=np.uint8)
    >>> alignment = hmmer_mpi.Alignment(["one", "two"], rows, name="pair")
    >>> len(alignment), alignment.rows[1].tobytes().decode()
    (2, 'MKV-AAGLW')
    """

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
