"""Turn rows that are each aligned to a profile into the columns of one alignment.

With M nodes there are M + 1 stretches of insert columns: stretch k follows node k, and stretch 0
precedes the first node. A first pass finds their widths, and a second one places the letters.
Both can take the rows in batches.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.jit import kernel

_STOP = ord("*")


class UnpaddedRows(NamedTuple):
    """Rows end to end: row r is `letters[offsets[r]:offsets[r + 1]]`."""

    letters: np.ndarray  # uint8, ASCII: upper case or `-` at a node, lower case in an insertion
    inserted: np.ndarray  # bool, for each letter, since `*` has no case
    offsets: np.ndarray  # int64 (N + 1,)
    first_nodes: np.ndarray  # int64 (N,), from 1


@kernel
def widen_inserts(rows: UnpaddedRows, widths: np.ndarray) -> None:
    """Raise `widths`, int64 (M + 1,), until every insertion of `rows` fits."""
    for row in range(len(rows.first_nodes)):
        k, length = rows.first_nodes[row] - 1, 0
        for position in range(rows.offsets[row], rows.offsets[row + 1]):
            if rows.inserted[position]:
                length += 1
                widths[k] = max(widths[k], length)
            else:
                k, length = k + 1, 0


@kernel
def place_rows(rows: UnpaddedRows, text: np.ndarray, node_columns: np.ndarray, padded: np.ndarray) -> None:
    """Copy `text`, the letters of `rows` or a line of annotation along them, to `padded`: uint8 (N, columns).

    `node_columns`, int64 (M + 2,), has the column of each node, between -1 and the number of columns.
    An insertion is split in the middle, and each half goes next to its node. The flanks stay whole.
    """
    M = len(node_columns) - 2
    for row in range(len(rows.first_nodes)):
        k = rows.first_nodes[row] - 1
        position, stop = rows.offsets[row], rows.offsets[row + 1]
        while position < stop:
            if not rows.inserted[position]:
                k += 1
                padded[row, node_columns[k]] = text[position]
                position += 1
                continue
            length = residues = 0
            while position + length < stop and rows.inserted[position + length]:
                residues += rows.letters[position + length] != _STOP  # as HMMER counts them
                length += 1
            left = 0 if k == 0 else length if k == M else residues // 2
            for j in range(length):
                column = node_columns[k] + 1 + j if j < left else node_columns[k + 1] - length + j
                padded[row, column] = text[position + j]
            position += length
