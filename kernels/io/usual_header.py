"""Reads the header of a protein profile, if it is laid out as hmmbuild and Pfam write it.

Any other header is declined. The general reader in Python takes those, and explains their faults.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

# How the lines start, in their order. Only COM may come several times.
_STARTS = (
    *(b"HMMER3/f ", b"NAME  ", b"ACC   ", b"DESC  ", b"LENG  ", b"ALPH  amino\n"),
    *(b"RF    yes\n", b"RF    no\n", b"MM    yes\n", b"MM    no\n", b"CONS  yes\n"),
    *(b"CS    yes\n", b"CS    no\n", b"MAP   yes\n", b"MAP   no\n"),
    *(b"DATE  ", b"COM   [", b"NSEQ  ", b"EFFN  ", b"CKSUM ", b"GA    ", b"TC    ", b"NC    ", b"BM    ", b"SM    "),
    *(b"STATS LOCAL MSV ", b"STATS LOCAL VITERBI ", b"STATS LOCAL FORWARD ", b"HMM  ", b"            m->m"),
)
VERSION, NAME, ACC, DESC, LENG, ALPH, RF, _, MM, _, CONS, CS, _, MAP, _ = range(15)
DATE, COM, NSEQ, EFFN, CKSUM, GA, TC, NC, _, _, MSV, VITERBI, FORWARD, RESIDUES, TRANSITIONS = range(15, 30)
LINES = len(_STARTS)

_START_BYTES = np.array(_STARTS, "S24").view(np.uint8).reshape(LINES, -1)
_REQUIRED = (VERSION, NAME, LENG, ALPH, CONS, NSEQ, EFFN, MSV, VITERBI, FORWARD, RESIDUES, TRANSITIONS)
NEWLINE, BLANK, _MINUS, _POINT, _ZERO, _NINE, _SEMICOLON, _CLOSING, _TILDE = b"\n -.09;]~"
_EXACT_DIGITS = 15  # so that one division gives the nearest double
_LEAST_SLOPE = 0.1
_UNSET = -99999.0


class UsualHeader(NamedTuple):
    spans: np.ndarray  # int64 (LINES, 2): where the value of each line starts and stops, or zeros
    reals: np.ndarray  # float32 (13,): six statistics, six cutoffs, and the effective count


@inline
def has(header: UsualHeader, line: int) -> bool:
    return header.spans[line, 1] > 0


@kernel
def line_end(text: np.ndarray, i: int) -> int:
    while text[index(i)] != NEWLINE:
        i += 1
    return i


@inline
def _after_start(text: np.ndarray, i: int, line: int) -> int:
    """Returns where the value starts, if the text at `i` starts as that line does, or else 0."""
    n = 0
    while _START_BYTES[line, n] and i + n < len(text) and text[index(i + n)] == _START_BYTES[line, n]:
        n += 1
    return 0 if _START_BYTES[line, n] else i + n - (_START_BYTES[line, n - 1] == NEWLINE)


@inline
def _is_visible(byte: int) -> bool:
    return BLANK < byte <= _TILDE


@kernel
def command_start(text: np.ndarray, i: int) -> int:
    """Returns where the command starts, given a place in its line before the `]`, or 0 if the line is unusual."""
    while text[i] != _CLOSING and text[i] != NEWLINE:
        i += 1
    return i + 2 if text[i] == _CLOSING and text[i + 1] == BLANK and _is_visible(text[i + 2]) else 0


@kernel
def whole_number(text: np.ndarray, start: int, stop: int) -> int:
    """Returns the value of 1 to 10 digits, or -1."""
    value = 0 if 0 < stop - start <= 10 else -1
    for i in range(start, stop):
        value = 10 * value + (text[i] - _ZERO) if value >= 0 and _ZERO <= text[i] <= _NINE else -1
    return value


@kernel
def _read_reals(text: np.ndarray, i: int, stop: int, reals: np.ndarray) -> bool:
    """Fills `reals` from plain decimal numbers, and tells whether the text up to `stop` held just those."""
    for n in range(len(reals)):
        while text[i] == BLANK:
            i += 1
        sign = -1.0 if text[i] == _MINUS else 1.0
        i += text[i] == _MINUS
        mantissa, scale, digits, after_point = 0.0, 1.0, 0, False
        while _ZERO <= text[i] <= _NINE or (text[i] == _POINT and not after_point):
            if text[i] == _POINT:
                after_point = True
            else:
                mantissa, digits = 10 * mantissa + (text[i] - _ZERO), digits + 1
                scale *= 10 if after_point else 1
            i += 1
        if not 0 < digits <= _EXACT_DIGITS or (i < stop and text[i] != BLANK):
            return False
        reals[n] = sign * mantissa / scale
    return i == stop


@inline
def _find_lines(text: np.ndarray, spans: np.ndarray) -> int:
    """Fills `spans`, and returns where the line after the last one found starts."""
    i = 0
    for line in range(LINES):
        start = _after_start(text, i, line)
        spans[line, 0], spans[line, 1] = start, 0
        while start:
            if line == COM and whole_number(text, start, command_start(text, start) - 2) < 0:
                return i
            i = line_end(text, start) + 1
            spans[line, 1] = i - 1
            start = _after_start(text, i, line) if line == COM else 0
    return i


@inline
def _texts_are_plain(text: np.ndarray, header: UsualHeader) -> bool:
    """Tells whether the name and the accession are one word each, and no text has white space around it."""
    plain = True
    for line in (NAME, ACC, DESC, DATE):
        start, stop = header.spans[line, 0], header.spans[line, 1]
        if stop:
            plain &= _is_visible(text[start]) and _is_visible(text[stop - 1])
            for i in range(start, stop if line in (NAME, ACC) else start):
                plain &= _is_visible(text[i])
    return plain


@kernel
def read_header(text: np.ndarray, header: UsualHeader) -> int:
    """Fills `header` from a text that ends with a newline. Returns where the nodes start, or 0 if it declines."""
    spans, reals = header
    spans[TRANSITIONS, 1] = 0
    end = _find_lines(text, spans)
    usual = has(header, TRANSITIONS)
    for line in _REQUIRED:
        usual = usual and has(header, line)
    if not (usual and _texts_are_plain(text, header)):
        return 0
    reals[:] = _UNSET
    for n in range(3):
        usual &= _read_reals(text, spans[MSV + n, 0], spans[MSV + n, 1], reals[2 * n : 2 * n + 2])
        usual &= reals[2 * n + 1] > _LEAST_SLOPE
        stop = spans[GA + n, 1]
        if stop:
            stop -= text[stop - 1] == _SEMICOLON
            usual &= _read_reals(text, spans[GA + n, 0], stop, reals[6 + 2 * n : 8 + 2 * n])
    usual &= _read_reals(text, spans[EFFN, 0], spans[EFFN, 1], reals[12:])
    return end if usual else 0
