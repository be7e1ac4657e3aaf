"""Writes the table of nodes of a HMMER3 text profile. `hmm_parser` shows the layout."""

import math

import numpy as np

from hmmer_mpi.kernels.io.hmm_parser import NodeTable
from hmmer_mpi.kernels.runtime.jit import inline, kernel

_NEWLINE, _BLANK, _STAR, _MINUS, _POINT, _ZERO = b"\n *-.0"
_COMPO = tuple(b"  COMPO ")
_INDENT = 8

MAX_FIELD_BYTES = 11
"""The smallest float32 prints as ` 103.27893`, and the largest column takes ten digits and a blank."""


@inline
def _blanks(out: np.ndarray, i: int, count: int) -> int:
    for j in range(count):
        out[i + j] = _BLANK
    return i + max(count, 0)


@inline
def _digit_count(value: int) -> int:
    count = 1
    while value >= 10:
        value //= 10
        count += 1
    return count


@inline
def _digits(out: np.ndarray, i: int, value: int, count: int) -> int:
    rest = np.uint32(value)
    for j in range(count):
        out[np.uint64(i + count - 1 - j)] = _ZERO + rest % np.uint32(10)
        rest = np.uint32(rest // np.uint32(10))
    return i + count


@kernel
def _integer(out: np.ndarray, i: int, value: int) -> int:
    """Writes a number as ` %6d`."""
    count = _digit_count(value)
    return _digits(out, _blanks(out, i, 1 + max(6 - count, 0)), value, count)


@inline
def _character(out: np.ndarray, i: int, character: int) -> int:
    out[i] = character
    return i + 1


@kernel
def _probabilities(out: np.ndarray, i: int, row: np.ndarray) -> int:
    """Writes the negative logarithm of each probability as ` %8.5f`.

    A float32 times 100,000 is exact in float64, so rounding that to even is what printf does.
    """
    for p in row:
        if p == 0:
            i = _character(out, _blanks(out, i, 8), _STAR)
            continue
        scaled = int(np.rint(abs(np.float64(math.log(p))) * 1e5))
        whole = scaled // 100_000
        count = _digit_count(whole)
        i = _blanks(out, i, 2 if count == 1 and p <= 1 else 1)
        if p > 1:
            i = _character(out, i, _MINUS)
        i = _character(out, _digits(out, i, whole, count), _POINT)
        i = _digits(out, i, scaled - 100_000 * whole, 5)
    return i


@inline
def _has_any(row: np.ndarray) -> bool:
    found = False
    for p in row:
        found |= p > 0
    return found


@kernel
def print_nodes(table: NodeTable, out: np.ndarray) -> int:
    """Writes the table to `out`, and returns its size in bytes.

    A composition of zeros is left out. No number may be negative.
    """
    i = 0
    if _has_any(table.match[0]):
        for character in _COMPO:
            i = _character(out, i, character)
        i = _character(out, _probabilities(out, i, table.match[0]), _NEWLINE)
    for k in range(len(table.match)):
        if k > 0:
            i = _probabilities(out, _blanks(out, _integer(out, i, k), 1), table.match[k])
            if len(table.columns):
                i = _integer(out, i, np.int64(table.columns[k - 1]))  # type: ignore[arg-type]
            else:
                i = _character(out, _blanks(out, i, 6), _MINUS)
            for field in range(len(table.annotations)):
                i = _character(out, _blanks(out, i, 1), table.annotations[field, k - 1])
            i = _character(out, i, _NEWLINE)
        i = _character(out, _probabilities(out, _blanks(out, i, _INDENT), table.insert[k]), _NEWLINE)
        i = _character(out, _probabilities(out, _blanks(out, i, _INDENT), table.transitions[k]), _NEWLINE)
    return i
