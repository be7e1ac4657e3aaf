"""Writes the table of an HHM profile."""

import math

import numpy as np

from hmmer_mpi.kernels.hh.codes import FILE_ORDER
from hmmer_mpi.kernels.hh.math import table_log2
from hmmer_mpi.kernels.hh.text.hhm_columns import STAR, Columns
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

MAX_COLUMN_BYTES = 256

_TAB, _NEWLINE, _SPACE, _STAR, _ZERO = b"\t\n *0"
_INDENT = 7


@inline
def _put(out: np.ndarray, at: int, byte: int) -> int:
    out[at] = byte
    return at + 1


@inline
def _put_integer(out: np.ndarray, at: int, value: int) -> int:
    end, rest = at + 1, value // 10
    while rest:
        end, rest = end + 1, rest // 10
    for position in range(end - 1, at - 1, -1):
        out[position] = _ZERO + value % 10
        value //= 10
    return end


@inline
def _put_thousandths(out: np.ndarray, at: int, value: float, sign: int) -> int:
    rounded = sign * math.floor(min(max(f64(value * f32(1000)), -1e6), 1e6) + 0.5)
    at = _put(out, at, _STAR) if rounded >= STAR else _put_integer(out, at, max(rounded, 0))
    return _put(out, at, _TAB)


@kernel
def print_frequencies(frequencies: np.ndarray, out: np.ndarray, at: int) -> int:
    """Writes twenty frequencies from `at` on, and returns where they end."""
    for a in FILE_ORDER:
        at = _put_thousandths(out, at, table_log2(frequencies[a]), -1)
    return at


@kernel
def print_columns(table: Columns, letters: np.ndarray, out: np.ndarray) -> int:
    """Writes the table from the begin state on, and returns its size.

    `out` needs MAX_COLUMN_BYTES for each column. `letters` is the master, uint8 (L,).
    """
    at = 0
    for i in range(len(table.transitions)):
        if i:
            indented = at + _INDENT - 1
            at = _put_integer(out, _put(out, _put(out, at, letters[i - 1]), _SPACE), i)
            while at < indented:
                at = _put(out, at, _SPACE)
            at = print_frequencies(table.frequencies[i], out, _put(out, at, _SPACE))
            at = _put(out, _put_integer(out, at, table.columns[i]), _NEWLINE)
        for _ in range(_INDENT):
            at = _put(out, at, _SPACE)
        for bits in table.transitions[i]:
            at = _put_thousandths(out, at, bits, -1)
        for neff in table.column_neff[i]:
            at = _put_thousandths(out, at, neff, 1)
        at = _put(out, at, _NEWLINE)
        if i:
            at = _put(out, at, _NEWLINE)
    return at
