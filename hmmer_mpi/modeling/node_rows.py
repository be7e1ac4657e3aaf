"""Rows that each span all nodes of a profile, and the alignment that they make."""

from collections.abc import Iterable

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.kernels.padding import UnpaddedRows, place_rows, widen_inserts

_DOT = ord(".")


def node_rows(letters: np.ndarray, inserted: np.ndarray, offsets: np.ndarray) -> UnpaddedRows:
    return UnpaddedRows(letters, inserted, offsets, np.ones(len(offsets) - 1, np.int64))


class Columns:
    """The columns that some batches of rows need."""

    def __init__(self, profile: Profile, batches: list[UnpaddedRows]) -> None:
        self._mask, self._batches = profile.mask, batches
        widths = np.zeros(profile.M + 1, np.int64)
        for batch in batches:
            widen_inserts(batch, widths)
        self._bounds = np.cumsum(np.concatenate([[-1], widths + 1]))
        self.of_nodes = self._bounds[1:-1]

    def alignment(self, names: list[str]) -> Alignment:
        annotation = {"RF": self.line(b"x" * len(self.of_nodes))}
        if self._mask:  # HMMER never shows the last node's mask
            annotation["MM"] = self.line(self._mask[:-1].encode("ascii", "replace") + b".")
        return Alignment(names, self.pad(batch.letters for batch in self._batches), column_annotation=annotation)

    def pad(self, texts: Iterable[np.ndarray | None]) -> np.ndarray:
        """A text along each batch's letters, as uint8 (N, columns). A batch without one gets zeros."""
        counts = [len(batch.first_nodes) for batch in self._batches]
        matrix = np.zeros((sum(counts), self._bounds[-1]), np.uint8)
        parts = np.split(matrix, np.cumsum(counts)[:-1])
        for batch, text, part in zip(self._batches, texts, parts, strict=True):
            if text is not None:
                part.fill(_DOT)
                place_rows(batch, text, self._bounds, part)
        return matrix

    def line(self, at_nodes: bytes) -> str:
        line = np.full(self._bounds[-1], _DOT, np.uint8)
        line[self.of_nodes] = np.frombuffer(at_nodes, np.uint8)
        return line.tobytes().decode()
