"""Reads compressed A3M: alignments whose rows point into one shared database of sequences.

An entry starts as text: perhaps a `#` line, then the header and the row of the consensus, then `;`. Each further
row is binary, in little-endian order:

    uint32  the line of its sequence and header in their indexes, from 0
    uint16  its first residue, from 1
    uint16  the number of runs
    runs    uint8 residues in match columns, then int8 inserted residues if positive, or gaps if negative

Gaps at the end of a row are left out.
"""

from dataclasses import dataclass

import numpy as np

from hmmer_mpi.formats.hh.ffindex import Entries, FFindex, Spans
from hmmer_mpi.kernels.io import ca3m

_CAUSES = {
    ca3m.NO_CONSENSUS: "it does not start with a consensus, as compressed alignments do",
    ca3m.CUT_SHORT: "its last row is cut short",
}


@dataclass(frozen=True)
class CompressedAlignments:
    alignments: FFindex
    headers: FFindex
    sequences: FFindex

    def spans(self, entries: Entries) -> Spans:
        """Returns entries of `alignments` as A3M. Where a length is negative, `read` says why."""
        return self._expand(entries)[0]

    def read(self, entry: int) -> bytes:
        """Returns an entry of `alignments` as A3M, or raises DamagedEntry."""
        (text, _, (size,)), sources = self._expand([entry])
        if size >= 0:
            return text[:size].tobytes()
        self.alignments.read(entry)  # which raises if the fault is in the ffindex
        for part in (self.headers, self.sequences):
            if len(lost := np.flatnonzero(part.spans(sources).lengths < 0)):
                cause = f"it needs entry number {sources[lost[0]] + 1} of {part.name}, which is missing or damaged"
                raise self.alignments.damage(entry, cause)
        overrun = f"a row runs past the end of its sequence in {self.sequences.name}"
        raise self.alignments.damage(entry, _CAUSES.get(size, overrun))

    def _expand(self, entries: Entries) -> tuple[Spans, np.ndarray]:
        """Returns the entries as A3M, and the line of each of their rows in the two other indexes."""
        packed, n = ca3m.Texts(*self.alignments.spans(entries)), len(entries)
        most_rows = _total(packed.lengths) // ca3m.ROW_HEAD_BYTES
        layout = ca3m.Layout._make(np.empty(size, np.int64) for size in (n, n, n, n + 1, most_rows))
        ca3m.survey(packed, layout)
        sources = layout.sources[: layout.first_rows[-1]]
        headers, sequences = (ca3m.Texts(*part.spans(sources)) for part in (self.headers, self.sequences))
        room = _total(layout.sizes) + _total(headers.lengths) + len(b">\n\n") * len(sources)
        expanded = ca3m.Texts(np.empty(room, np.uint8), np.empty(n, np.int64), np.empty(n, np.int64))
        ca3m.expand(packed, layout, headers, sequences, expanded)
        return Spans(*expanded), sources


def _total(sizes: np.ndarray) -> int:
    return int(np.maximum(sizes, 0).sum())
