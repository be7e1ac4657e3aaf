"""Gathers the bytes of names, to sort very many and to lay them out as a table."""

import numpy as np

from hmmer_mpi.kernels.io.fasta_parser import FieldBuffer
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

_AHEAD = 16  # names


@inline
def _fetch_ahead(names: FieldBuffer, chosen: np.ndarray, i: int) -> None:
    """The names are visited in no order, so each would otherwise wait twice for memory."""
    if i + 2 * _AHEAD < len(chosen):
        simd.prefetch(names.offsets, chosen[i + 2 * _AHEAD])
        simd.prefetch(names.data, names.offsets[chosen[i + _AHEAD]])


@kernel
def append_letters(names: FieldBuffer, chosen: np.ndarray, column: int, width: int, keys: np.ndarray) -> None:
    """Shifts `width` bytes of each chosen name, from `column` on, into its key (uint64). Zeros follow a name's end."""
    for i in range(len(chosen)):
        _fetch_ahead(names, chosen, i)
        start, stop = names.offsets[index(chosen[i])] + column, names.offsets[index(chosen[i] + 1)]
        key = keys[i]
        for place in range(start, start + width):
            key = key << index(8) | index(names.data[index(place)] if place < stop else 0)
        keys[i] = key


@kernel
def fill_rows(names: FieldBuffer, chosen: np.ndarray, rows: np.ndarray) -> None:
    """Copies each chosen name to the start of its row of a uint8 matrix."""
    for i in range(len(chosen)):
        _fetch_ahead(names, chosen, i)
        start = names.offsets[chosen[i]]
        for column in range(names.offsets[chosen[i] + 1] - start):
            rows[i, index(column)] = names.data[index(start + column)]
