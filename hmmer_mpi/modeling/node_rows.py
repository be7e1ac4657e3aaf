"""Pads rows that run along the nodes of a profile into an alignment."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.kernels.io.padding import UnpaddedRows, locate_letters, place_rows, widen_inserts
from hmmer_mpi.kernels.runtime.offsets import offsets_of

POSTERIOR_DIGITS = np.frombuffer(b"0123456789*", np.uint8)
_DOT = ord(".")


def node_rows(letters: np.ndarray, inserted: np.ndarray, offsets: np.ndarray) -> UnpaddedRows:
    """Wrap the letters of rows that each span all nodes."""
    return UnpaddedRows(letters, inserted, offsets, np.ones(len(offsets) - 1, np.int64))


def mean_digits(counts: np.ndarray, sums: np.ndarray) -> bytes:
    """Return the PP_cons line, given the number of residues at each node and the sum of their posteriors."""
    means = (sums / np.maximum(counts, 1)).astype(np.float32).astype(np.float64)
    digits = POSTERIOR_DIGITS[np.minimum((means + 0.05) * 10, 10).astype(np.intp)]
    return np.where(counts > 0, digits, _DOT).astype(np.uint8).tobytes()


class NodeColumns:
    """Lays out the alignment columns that some batches of rows need along M nodes."""

    def __init__(self, M: int, batches: list[UnpaddedRows]) -> None:
        self._batches = batches
        widths = np.zeros(M + 1, np.int64)
        for batch in batches:
            widen_inserts(batch, widths)
        self._bounds = np.cumsum(np.concatenate([[-1], widths + 1]))
        self.of_nodes = self._bounds[1:-1]

    def alignment(self, names: list[str], mask: str) -> Alignment:
        annotation = {"RF": self.line(b"x" * len(self.of_nodes))}
        if mask:  # HMMER never shows the last node's mask
            annotation["MM"] = self.line(mask[:-1].encode("ascii", "replace") + b".")
        return Alignment(names, self.pad(batch.letters for batch in self._batches), column_annotation=annotation)

    def pad(self, texts: Iterable[np.ndarray | None]) -> np.ndarray:
        """Spread a text along each batch's letters into a uint8 matrix (N, columns).

        A batch without a text gets zeros.
        """
        first_rows = offsets_of(np.array([len(batch.first_nodes) for batch in self._batches], np.int64))
        matrix = np.zeros((first_rows[-1], self._bounds[-1]), np.uint8)
        parts = (matrix[start:stop] for start, stop in pairwise(first_rows))
        for batch, text, part in zip(self._batches, texts, parts, strict=True):
            if text is not None:
                part.fill(_DOT)
                place_rows(batch, text, self._bounds, part)
        return matrix

    def locate(self, batch: UnpaddedRows) -> np.ndarray:
        """Return the column of each of a batch's letters, as int32."""
        columns = np.empty(len(batch.letters), np.int32)
        locate_letters(batch, self._bounds, columns)
        return columns

    def line(self, at_nodes: bytes) -> str:
        line = np.full(self._bounds[-1], _DOT, np.uint8)
        line[self.of_nodes] = np.frombuffer(at_nodes, np.uint8)
        return line.tobytes().decode()
