"""Reads HH-suite's libraries of sequence contexts: a random field (.crf), or the older profiles (.lib)."""

import math
import re
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import InputFile, PathLike

_HEAD = re.compile(rb"\s*(CRF|ContextLibrary)\s+SIZE\s+(\d{1,9})\s+LENG\s+(\d{0,3}[13579])\s")
_PRIOR = re.compile(rb"^(?:BIAS|PRIOR)\s+(\S+)", re.MULTILINE)
_ROW = re.compile(rb"^(?:\d+|PC)[ \t](.*)", re.MULTILINE)
_TWENTY_NUMBERS = re.compile(rb"(?:\s*+(?:-?\d{1,9}+|\*)(?!\S)){20}\s*")
_NEVER = 99999


class ContextStates(NamedTuple):
    """Holds K states with windows of W columns, in float64. Amino acids are in the order of `kernels.hh.codes`."""

    weights_nats: np.ndarray  # (K, W, 20), for each count
    biases_nats: np.ndarray  # (K,)
    emissions: np.ndarray  # (K, 20)


def read_context_states(path: PathLike, center_weight: float, weight_decay: float) -> ContextStates:
    """Reads the states of a context library.

    The two weights are for the columns of a .lib file's window. A .crf file has its own.
    """
    with InputFile(path) as file:
        if not (head := _HEAD.match(file.peek_text())):
            raise InputError(file.name, "expected a context library, which starts with CRF or ContextLibrary", 1)
        text = file.read_text()
    is_field, K, W = head[1] == b"CRF", int(head[2]), int(head[3])
    try:
        fields = b" ".join(_ROW.findall(text)).replace(b"*", b"%d" % (-_NEVER if is_field else _NEVER)).split()
        table = np.fromiter(map(int, fields), np.int32).reshape(K, W + is_field, 20) / 1000
        priors = list(map(float, _PRIOR.findall(text)))
        biases = np.array(priors if is_field else list(map(math.log, priors))).reshape(K)
        if not (K and (abs(biases) < _NEVER).all() and text.rstrip().endswith(b"//")):
            raise ValueError
    except (ValueError, OverflowError):
        cause = f"it does not hold the {K} states of {W} columns and 20 amino acids that it announces. Is it cut short?"
        raise InputError(file.name, cause, _line_of_damage(text)) from None
    if is_field:
        return ContextStates(table[:, :W], biases, _softmax(table[:, W]))
    nats = table * -math.log(2)
    window = np.array([center_weight * weight_decay ** abs(j - W // 2) for j in range(W)])
    return ContextStates(nats * window[:, None], biases, _exp(nats[:, W // 2]))


def _line_of_damage(text: bytes) -> int:
    """Returns the line number of the first row that lacks its 20 numbers, or else that of the last line."""
    damaged = (row.start() for row in _ROW.finditer(text) if not _TWENTY_NUMBERS.fullmatch(row[1]))
    return 1 + text.count(b"\n", 0, next(damaged, len(text) - 1))


def _exp(nats: np.ndarray) -> np.ndarray:
    return np.fromiter(map(math.exp, np.minimum(nats, 0).ravel().tolist()), np.float64).reshape(nats.shape)


def _softmax(nats: np.ndarray) -> np.ndarray:
    odds = _exp(nats - nats.max(axis=1, keepdims=True))
    return np.asarray(odds / np.add.accumulate(odds, axis=1)[:, -1:])
