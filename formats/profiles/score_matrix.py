"""Provides the built-in substitution matrices, and reads files in NCBI's layout."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.detection import EMPTY, UNKNOWN, detect_file_type
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.profiles import builtin_matrices
from hmmer_mpi.formats.records.alphabet import AMINO, ILLEGAL, Alphabet

_MOST_LINES = 100  # more than any alphabet needs, so a wrong file is not read to its end
_SCORE = re.compile(r"[-+]?[0-9]{1,9}")


class ScoreMatrix(NamedTuple):
    name: str
    scores: tuple[tuple[int, ...], ...]  # (K, K), for the plain residues in the alphabet's order


def builtin_matrix(name: str | None, alphabet: Alphabet) -> ScoreMatrix:
    """Returns the matrix of that name, in upper or lower case. None gives the alphabet's usual matrix."""
    triangles, usual = (
        (builtin_matrices.PROTEIN, "BLOSUM62") if alphabet is AMINO else (builtin_matrices.NUCLEIC, "DNA1")
    )
    key = (name or usual).upper()
    if key not in triangles:
        raise HmmerMpiError(f"{name} is not a built-in {alphabet.name} matrix. Choose from: {', '.join(triangles)}")
    rows, residues = [row.split() for row in triangles[key].split("/")], range(alphabet.K)
    return ScoreMatrix(key, tuple(tuple(int(rows[max(a, b)][min(a, b)]) for b in residues) for a in residues))


def read_matrix(path: PathLike, alphabet: Alphabet) -> ScoreMatrix:
    """Reads a matrix file.

    It has a line of residues, then a row of whole numbers for each, which may start with its residue.
    """
    with InputFile(path) as file:
        if (file_type := detect_file_type(file)) not in (UNKNOWN, EMPTY):
            raise InputError(file.name, f"expected a score matrix, but this is {file_type.description}")
        filled = ((number, words) for number, line in file.lines() if (words := line.partition("#")[0].split()))
        lines = list(islice(filled, _MOST_LINES))
    if not lines:
        raise InputError(file.name, "expected a score matrix, but the file is empty")
    (number, labels), *rows = lines
    try:
        places = _places(labels, alphabet)
        table = []
        for label, (number, words) in zip(labels, rows, strict=False):  # noqa: B007 (an error tells the number)
            table.append(_row(words, label, len(labels)))
        if len(rows) != len(labels):
            count = len(rows) if len(rows) < len(labels) else "more"
            raise ValueError(f"the matrix has {len(labels)} columns but {count} rows")
    except ValueError as error:
        raise InputError(file.name, str(error), number) from None
    return ScoreMatrix(file.name, tuple(tuple(table[a][b] for b in places) for a in places))


def _places(labels: list[str], alphabet: Alphabet) -> list[int]:
    """Returns the column of each plain residue."""
    places = {}
    for place, label in enumerate(labels):
        code = alphabet.codes[np.frombuffer(label.encode(), np.uint8)]
        if len(code) > 1 or code[0] == ILLEGAL:
            raise ValueError(f"the heading {label[:30]!r} is not a residue of the {alphabet.name} alphabet")
        if label.upper() in map(str.upper, labels[:place]):
            raise ValueError(f"the heading {label} comes twice")
        places[int(code[0])] = place
    if missing := [alphabet.symbols[x] for x in range(alphabet.K) if x not in places]:
        raise ValueError(f"the matrix has no column for {', '.join(missing)}")
    return [places[x] for x in range(alphabet.K)]


def _row(words: list[str], label: str, width: int) -> list[int]:
    scores = words[1:] if words[0].upper() == label.upper() else words
    for score in scores:
        if not _SCORE.fullmatch(score):
            raise ValueError(f"{score[:30]!r} in the row for {label} is not a whole number")
    if len(scores) != width:
        raise ValueError(f"the row for {label} has {len(scores)} scores, not {width}")
    return [int(score) for score in scores]
