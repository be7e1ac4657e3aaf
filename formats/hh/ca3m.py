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

from hmmer_mpi.formats.hh.ffindex import FFindex
from hmmer_mpi.kernels.io import ca3m


@dataclass(frozen=True)
class CompressedAlignments:
    alignments: FFindex
    headers: FFindex
    sequences: FFindex

    def read(self, entry: int) -> bytes:
        """Returns an entry of `alignments` as A3M, or raises DamagedEntry."""
        preamble, separator, packed = self.alignments.read(entry).partition(b"\n;")
        lines = preamble.split(b"\n")[preamble.startswith(b"#") :]
        if not separator or len(lines) < 2 or not lines[0].startswith(b">"):
            raise self.alignments.damage(entry, "it does not start with a consensus, as compressed alignments do")
        columns = len(lines[1].rstrip())
        rows = np.frombuffer(packed, np.uint8)
        sources = np.empty(len(rows) // ca3m.ROW_HEAD_BYTES, np.int64)
        count, letters = ca3m.list_rows(rows, columns, sources)
        if count < 0:
            raise self.alignments.damage(entry, "its last row is cut short")
        headers, sequences = self.headers.spans(sources[:count]), self.sequences.spans(sources[:count])
        for part, spans in ((self.headers, headers), (self.sequences, sequences)):
            if len(lost := np.flatnonzero(spans.lengths < 0)):
                cause = f"it needs entry number {sources[lost[0]] + 1} of {part.name}, which is missing or damaged"
                raise self.alignments.damage(entry, cause)
        text = np.empty(letters + int(headers.lengths.sum()) + 3 * count, np.uint8)
        size = ca3m.expand_rows(rows, columns, ca3m.RowTexts(*headers), ca3m.RowTexts(*sequences), text)
        if size < 0:
            raise self.alignments.damage(entry, f"a row runs past the end of its sequence in {self.sequences.name}")
        return preamble + b"\n" + text[:size].tobytes()
