"""Masks stretches of sequences, with a character or with lower case."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from string import ascii_letters, ascii_lowercase

from hmmer_mpi.easel.sequences import TextSequence
from hmmer_mpi.formats.io.lists import Row


@dataclass(frozen=True)
class Mask:
    """Says how to mask. With no `character`, masked residues become lower case, and all others upper case."""

    character: str | None
    is_outside: bool
    margin: int  # how many more residues are masked at each edge

    @cached_property
    def _table(self) -> bytes:
        masked = self.character * len(ascii_letters) if self.character else ascii_lowercase * 2
        return bytes.maketrans(ascii_letters.encode(), masked.encode())

    def apply(self, sequence: TextSequence, first: int, last: int) -> TextSequence:
        """Mask residues `first` to `last`, which count from 1 and may lie beyond the ends, or else all others."""
        letters = bytearray(sequence.letters if self.character else sequence.letters.upper())
        if self.is_outside:
            stretches = [(0, first - 1 + self.margin), (last - self.margin, len(letters))]
        else:
            stretches = [(first - 1 - self.margin, last + self.margin)]
        for start, stop in stretches:
            stretch = slice(max(start, 0), max(stop, 0))
            letters[stretch] = letters[stretch].translate(self._table)
        return sequence._replace(letters=bytes(letters))


def in_step(rows: Iterable[Row], sequences: Iterator[TextSequence]) -> Iterator[tuple[Row, TextSequence]]:
    """Pair each row with the next sequence, which it must name. Sequences after the last row are left out."""
    for row in rows:
        key = row.words[0]
        if (sequence := next(sequences, None)) is None:
            raise row.error(f"the sequences end before {key}")
        if key.encode() not in (sequence.name, sequence.accession):
            raise row.error(
                f"this names {key}, but the next sequence is {sequence.name.decode()}. For any order, give -R"
            )
        yield row, sequence
