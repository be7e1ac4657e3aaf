"""Turns rows that are each aligned to a profile into the columns of one alignment.

With M nodes there are M + 1 stretches of insert columns: stretch k follows node k, and stretch 0
precedes the first node. A first pass finds their widths, and a second one each letter's column.
Both can take the rows in batches. Then any window of rows and columns can be drawn by itself.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import kernel

_STOP = ord("*")


class UnpaddedRows(NamedTuple):
    """Holds rows end to end: row r is `letters[offsets[r]:offsets[r + 1]]`."""

    letters: np.ndarray  # uint8, ASCII: upper case or `-` at a node, lower case in an insertion
    inserted: np.ndarray  # bool, for each letter, since `*` has no case
    offsets: np.ndarray  # int64 (N + 1,)
    first_nodes: np.ndarray  # int64 (N,), from 1


@kernel
def widen_inserts(rows: UnpaddedRows, widths: np.ndarray) -> None:
    """Raises `widths`, int64 (M + 1,), until every insertion of `rows` fits."""
    for row in range(len(rows.first_nodes)):
        k, length = rows.first_nodes[row] - 1, 0
        for position in range(rows.offsets[row], rows.offsets[row + 1]):
            if rows.inserted[position]:
                length += 1
                widths[k] = max(widths[k], length)
            else:
                k, length = k + 1, 0


@kernel
def count_at_nodes(rows: UnpaddedRows, text: np.ndarray, counts: np.ndarray) -> None:
    """Adds each byte of `text` that stands at a node to `counts`: int64 (M, 256)."""
    for row in range(len(rows.first_nodes)):
        k = rows.first_nodes[row] - 1
        for position in range(rows.offsets[row], rows.offsets[row + 1]):
            if not rows.inserted[position]:
                counts[k, text[position]] += 1
                k += 1


@kernel
def locate_letters(rows: UnpaddedRows, node_columns: np.ndarray, columns: np.ndarray) -> None:
    """Gives each letter its column: int32, as long as the letters.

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
                columns[position] = node_columns[k]
                position += 1
                continue
            length = residues = 0
            while position + length < stop and rows.inserted[position + length]:
                residues += rows.letters[position + length] != _STOP  # as HMMER counts them
                length += 1
            left = 0 if k == 0 else length if k == M else residues // 2
            for j in range(length):
                columns[position + j] = node_columns[k] + 1 + j if j < left else node_columns[k + 1] - length + j
            position += length


@kernel
def place_window(offsets: np.ndarray, columns: np.ndarray, text: np.ndarray, start: int, window: np.ndarray) -> None:
    """Copies what falls in `window`, uint8 (rows, width), whose first column is `start`. `offsets` bound its rows."""
    for row in range(len(window)):
        position, beyond = offsets[row], offsets[row + 1]
        while position < beyond:  # bisect for the row's first letter in the window
            middle = (position + beyond) // 2
            if columns[middle] < start:
                position = middle + 1
            else:
                beyond = middle
        while position < offsets[row + 1] and columns[position] - start < window.shape[1]:
            window[row, columns[position] - start] = text[position]
            position += 1


def place_rows(rows: UnpaddedRows, text: np.ndarray, node_columns: np.ndarray, padded: np.ndarray) -> None:
    """Copies `text`, the letters of `rows` or a line of annotation along them, to `padded`: uint8 (N, columns)."""
    columns = np.empty(len(rows.letters), np.int32)
    locate_letters(rows, node_columns, columns)
    place_window(rows.offsets, columns, text, 0, padded)
