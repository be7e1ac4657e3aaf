"""Reads alignments, masks and lists of names for Easel's tools, and writes alignments as those tools do."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from hmmer_mpi.easel.alignments.characters import UnsuitableAlignment, as_array
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.clustal import format_clustal
from hmmer_mpi.formats.alignments.msafile import (
    AlignmentRecord,
    alphabet_of,
    format_alignment,
    holds_many,
    read_alignment_records,
)
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.options.program import EASEL_VERSION

_CLUSTAL_PROGRAMS = {"clustal": "CLUSTAL 2.1", "clustallike": f"EASEL ({EASEL_VERSION})"}
# Clustal's groups of strongly and of weakly similar amino acids.
_SIMILAR = {
    ":": "STA NEQK NHQK NDEQ QHRK MILV MILF HY FYW",
    ".": "CSA ATV SAG STNK STPA SGND SNDEQK NDEQHK NEQHRK FVLIM HFY",
}


@contextmanager
def blaming(source: str, line: int) -> Iterator[None]:
    """Name the file and the first line of the alignment, if the block finds that unsuitable."""
    try:
        yield
    except UnsuitableAlignment as error:
        raise InputError(source, str(error), line) from None


def read_in_alphabet(
    path: str, format: str | None, alphabet: Alphabet | None
) -> Iterator[tuple[AlignmentRecord, Alignment, Alphabet]]:
    """Yield each alignment in capitals and `-`, after its record. The first decides an alphabet that is None."""
    for record in read_alignment_records(path, format):
        alphabet = alphabet or alphabet_of(record)
        alignment = record.parse(alphabet)
        spelling = alphabet.letters.take(alphabet.codes, mode="clip")
        yield record, replace(alignment, rows=spelling[alignment.rows]), alphabet


def check_room(source: str, line: int, number: int, format: str) -> None:
    """Refuse a second alignment in a format where it would read as more rows of the first."""
    if number > 1 and not holds_many(format):
        cause = f"this is a second alignment, but a file in {format} format holds one. Write stockholm or pfam"
        raise InputError(source, cause, line)


def format_as_easel(alignment: Alignment, format: str, alphabet: Alphabet | None = None) -> str:
    """Return an alignment's text. Clustal's line of conservation says more if the alphabet is known."""
    if format not in _CLUSTAL_PROGRAMS:
        return format_alignment(alignment, format)
    conservation = "".join(_conservation(column, alphabet) for column in alignment.rows.T) if alphabet else None
    return format_clustal(alignment, _CLUSTAL_PROGRAMS[format], conservation)


def _conservation(column: np.ndarray, alphabet: Alphabet) -> str:
    letters = set(column.tobytes().decode())
    if len(letters) == 1 and letters <= set(alphabet.symbols[: alphabet.K]):
        return "*"
    similar = _SIMILAR.items() if alphabet is AMINO else ()
    return next((mark for mark, groups in similar if any(map(letters.issubset, groups.split()))), " ")


def read_words(path: str, *, comments: bool) -> Iterator[tuple[int, str]]:
    """Yield each word of a file, after the number of its line. With `comments`, a `#` ends a line."""
    with InputFile(path) as file:
        for number, line in file.lines():
            for word in line.split():
                if comments and word.startswith("#"):
                    break
                yield number, word


def read_mask(path: str) -> np.ndarray:
    """Read a file with a 1 or a 0 for each column: bool (columns,)."""
    words = []
    for number, word in read_words(path, comments=True):
        if wrong := word.lstrip("01"):
            raise InputError(path, f"a mask has only the digits 0 and 1, but this has {wrong[0]!r}", number)
        words.append(word)
    return as_array("".join(words)) == ord("1")


def read_names(path: str) -> list[str]:
    names: dict[str, int] = {}
    for number, name in read_words(path, comments=False):
        if name in names:
            raise InputError(path, f"{name} is listed already, on line {names[name]}", number)
        names[name] = number
    return list(names)
