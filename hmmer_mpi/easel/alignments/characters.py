"""Tells what the characters of rows, and of the RF and PP lines, stand for."""

import numpy as np

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.records.alphabet import Alphabet

GAPS = b"-._"
MISSING = b"~"  # what lies beyond the ends of a fragment
BLANKS = GAPS + MISSING

POSTERIOR_MARKS = "0123456789*."
NO_POSTERIOR = POSTERIOR_MARKS.index(".")
# The lowest and the middle probability that each mark but the last stands for.
LOWEST_POSTERIORS = np.array([0, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95])
MIDDLE_POSTERIORS = np.array([0.025, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.975])
_LEVELS = bytes(NO_POSTERIOR if byte in GAPS else POSTERIOR_MARKS.find(chr(byte)) % 256 for byte in range(256))


class UnsuitableAlignment(HmmerMpiError):
    """Reports an alignment that lacks what a tool was asked to use. The caller knows its file and line."""


def as_array(text: str | bytes) -> np.ndarray:
    return np.frombuffer(text.encode() if isinstance(text, str) else text, np.uint8)


def is_among(text: np.ndarray, characters: bytes) -> np.ndarray:
    table = np.zeros(256, np.bool_)
    table[as_array(characters)] = True
    return table[text]


def is_residue(codes: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    return (codes != alphabet.K) & (codes < alphabet.Kp - 2)


def is_ambiguous(codes: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    return (codes > alphabet.K) & (codes < alphabet.Kp - 2)


def column_line(alignment: Alignment, tag: str, purpose: str) -> np.ndarray:
    """Return a GC line that `purpose`, such as an option, cannot do without."""
    if tag not in alignment.column_annotation:
        raise UnsuitableAlignment(f"{purpose} needs a `#=GC {tag}` line, which this alignment lacks")
    return as_array(alignment.column_annotation[tag])


def reference_columns(alignment: Alignment, purpose: str) -> np.ndarray:
    """Return which columns the RF line marks: bool (columns,)."""
    return ~is_among(column_line(alignment, "RF", purpose), BLANKS + b"*")


def reference_columns_if_any(alignment: Alignment) -> np.ndarray | None:
    return reference_columns(alignment, "") if "RF" in alignment.column_annotation else None


def posterior_levels(marks: np.ndarray) -> np.ndarray:
    """Return the place in POSTERIOR_MARKS of each character of a PP line."""
    levels = as_array(marks.tobytes().translate(_LEVELS))
    if levels.size and levels.max() > NO_POSTERIOR:
        raise UnsuitableAlignment(f"a PP line has {chr(marks[levels.argmax()])!r}, which is no digit, `*` or gap")
    return levels


def rows_with_posteriors(alignment: Alignment) -> dict[int, np.ndarray]:
    """Return the PP line of each row that has one, by the row's index."""
    return {row: marks for row, marks in enumerate(alignment.residue_annotation.get("PP", ())) if marks[0]}


def insertion_lengths(is_filled: np.ndarray, is_reference: np.ndarray) -> np.ndarray:
    """Return how much of a row is filled before the first RF column, and after each: int (RF columns + 1,)."""
    return np.bincount(np.cumsum(is_reference)[is_filled & ~is_reference], minlength=is_reference.sum() + 1)
