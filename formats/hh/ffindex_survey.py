"""Checks the lines of an ffindex, and notes where they are.

That takes a pass over the whole index, which may have gigabytes. So it is made in pieces, which workers can share out,
and a process remembers what was found.
"""

import threading
from codecs import BOM_UTF8
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.kernels.io import ffindex as scan
from hmmer_mpi.kernels.io.ffindex import Lines

LEAST_PIECE_BYTES = 4 << 20
_MOST_PIECES = 256
_CACHED_INDEXES = 32
_LOCK = threading.RLock()


class Piece(NamedTuple):
    marks: np.ndarray
    entries: int
    is_sorted: bool
    fault: int  # where its first bad line starts, or -1


class Findings(NamedTuple):
    """Holds what all pieces of an index have found. It pickles without the text."""

    file: MappedFile
    marks: np.ndarray  # this and the next three are as in `Lines`
    first_marks: np.ndarray
    first_entries: np.ndarray
    entries: int
    is_sorted: bool
    fault: int

    @classmethod
    def of(cls, file: MappedFile, pieces: Sequence[Piece]) -> Self:
        marks = np.concatenate([np.empty(0, np.int64), *(piece.marks for piece in pieces)])
        first_marks = np.cumsum([0, *(len(piece.marks) for piece in pieces)])
        first_entries = np.cumsum([0, *(piece.entries for piece in pieces)])
        is_sorted = all(piece.is_sorted for piece in pieces)
        fault = next((piece.fault for piece in pieces if piece.fault >= 0), -1)
        return cls(file, marks, first_marks, first_entries, int(first_entries[-1]), is_sorted, fault)


class Survey(NamedTuple):
    lines: Lines
    is_sorted: bool


@dataclass
class _Known:
    findings: Findings | None = None
    survey: Survey | None = None


# The time is a part of each key, since files that compare as equal may differ between their samples.
@lru_cache(_CACHED_INDEXES)
def _known(file: MappedFile, modified_ns: int) -> _Known:
    return _Known()


def piece_tasks(file: MappedFile) -> list[Callable[[], Piece]]:
    """Returns picklable functions, whose results `Findings.of` takes."""
    step = max(LEAST_PIECE_BYTES, file.size // _MOST_PIECES + 1)
    return [partial(_survey_piece, file, start, start + step) for start in range(0, file.size, step)]


def remember(found: Findings) -> None:
    with _LOCK:
        known = _known(found.file, found.file.modified_ns)
        known.findings = known.findings or found


def findings(file: MappedFile) -> Findings:
    with _LOCK:
        known = _known(file, file.modified_ns)
        known.findings = known.findings or Findings.of(file, [task() for task in piece_tasks(file)])
        return known.findings


def survey(file: MappedFile) -> Survey:
    """Returns the lines of an index, or raises an InputError for the first that is malformed."""
    with _LOCK:
        known = _known(file, file.modified_ns)
        known.survey = known.survey or _checked(findings(file))
        return known.survey


def _checked(found: Findings) -> Survey:
    text, fault = _text(found.file), found.fault
    if fault >= 0:
        line = 1 + int(np.count_nonzero(text[:fault] == ord("\n")))
        words = text[fault : fault + 40].tobytes().partition(b"\n")[0].decode(errors="replace")
        cause = f"expected a key, an offset and a length, with tabs between them, but found {words!r}"
        raise InputError(found.file.path, cause, line)
    return Survey(Lines(text, found.marks, found.first_marks, found.first_entries, found.entries), found.is_sorted)


def _text(file: MappedFile) -> np.ndarray:
    text = file.map()
    return text[len(BOM_UTF8) :] if text[:3].tobytes() == BOM_UTF8 else text


def _survey_piece(file: MappedFile, start: int, stop: int) -> Piece:
    marks = np.empty((stop - start) // (scan.STRIDE * scan.SHORTEST_LINE) + 2, np.int64)
    count, is_sorted, fault = scan.survey(_text(file), start, stop, marks)
    return Piece(marks[: -(-count // scan.STRIDE)].copy(), count, is_sorted, fault)
