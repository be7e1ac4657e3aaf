"""Reads PSIPRED's predictions, `.horiz` or `.ss2`, and writes the matrix of scores that it predicts from."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import InputFile, PathLike

_HORIZONTAL = re.compile(r" *(Conf|Pred|AA): ?(.*?)\s*")
_VERTICAL = re.compile(r"\s*\d+ ([A-Za-z]) ([CHE])" + r"\s+(-?\d+\.\d+)" * 3 + r"\s*")

_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
_MATRIX_COLUMNS = "-ABCDEFGHIKLMNPQRSTVWXYZU*"
_FIXED_SCORES = {"X": -100, "*": -400}
_NO_SCORE = -32768
_STATISTICS_LINES = 12  # BLAST's, which PSIPRED passes over


class Prediction(NamedTuple):
    source: str
    residues: str  # empty if the file does not tell
    states: str  # H, E or C
    confidence: str  # 0 to 9


def read_prediction(path: PathLike) -> Prediction:
    with InputFile(path) as file:
        return parse_prediction(file.lines(), file.name)


def parse_prediction(lines: Iterable[tuple[int, str]], source: str) -> Prediction:
    rows: dict[str, list[str]] = {"AA": [], "Pred": [], "Conf": []}
    for number, line in lines:
        if match := _HORIZONTAL.fullmatch(line):
            rows[match[1]].append(match[2])
        elif match := _VERTICAL.fullmatch(line):
            _, second, best = sorted(map(float, match.groups()[2:]))
            for key, value in zip(rows, (match[1], match[2], str(min(9, int(10 * (best - second))))), strict=True):
                rows[key].append(value)
        elif not line.startswith("#") and line.strip(" \t0123456789"):
            raise InputError(source, f"expected a line of PSIPRED's .horiz or .ss2, but found {line[:30]!r}", number)
    residues, states, confidence = ("".join(row) for row in rows.values())
    if not re.fullmatch("[CHE]+", states):
        raise InputError(source, "expected PSIPRED's prediction, of the states C, H and E")
    if len(confidence) != len(states) or len(residues) not in (0, len(states)):
        raise InputError(source, "the rows of the prediction differ in length. Is the file cut short?")
    return Prediction(source, residues.upper(), states, re.sub(r"[^0-9]", "0", confidence))


def format_matrix(residues: str, scores: Iterable[Sequence[float]]) -> str:
    """Formats a matrix as NCBI's makemat writes it.

    Each position has 20 scores, in the alphabetical order of the letters.
    """
    lines = [str(len(residues)), residues, *["0"] * _STATISTICS_LINES]
    for row in scores:
        known = _FIXED_SCORES | {
            letter: math.floor(score + 0.5) for letter, score in zip(_AMINO_ACIDS, row, strict=True)
        }
        lines.append(" ".join(str(known.get(letter, _NO_SCORE)) for letter in _MATRIX_COLUMNS))
    return "\n".join(lines) + "\n"
