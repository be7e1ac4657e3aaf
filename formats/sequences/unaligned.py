"""Reads the rows of alignments as plain sequences, without their gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Self

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import msafile
from hmmer_mpi.formats.detection import FileType, wrong_type_error
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock

_GAPS = b"-._~"
_SAMPLE_ROWS = 100


@dataclass(frozen=True)
class AlignedSequences:
    """An open file of alignments."""

    _first: msafile.AlignmentRecord
    _rest: Iterator[msafile.AlignmentRecord]

    @classmethod
    def open(cls, file: InputFile, file_type: FileType, format: str | None) -> Self:
        records = msafile.split_records(file, file_type, format, "sequences")
        if records is None:  # alignments are the last resort, so this speaks for all formats
            raise wrong_type_error(file, file_type, "sequences", "FASTA, UniProt or another known")
        return cls(next(records), records)

    @property
    def format(self) -> str:
        return self._first.format

    def sample_residues(self) -> list[bytes]:
        return [row.tobytes() for row in self._first.parse().rows[:_SAMPLE_ROWS]]

    def read_blocks(self, alphabet: Alphabet) -> Iterator[SequenceBlock]:
        return (_unalign(record.parse(alphabet), alphabet) for record in chain([self._first], self._rest))


def _unalign(alignment: Alignment, alphabet: Alphabet) -> SequenceBlock:
    codes = alphabet.codes.tobytes()
    residues = Ragged.of(row.tobytes().translate(codes, _GAPS) for row in alignment.rows)
    names = Ragged.of(name.encode() for name in alignment.names)
    return SequenceBlock(alphabet, residues, names, _annotation(alignment, "AC"), _annotation(alignment, "DE"))


def _annotation(alignment: Alignment, tag: str) -> Ragged:
    """Of a tag that is repeated, HMMER keeps the last."""
    texts = alignment.row_annotation.get(tag, [""] * len(alignment))
    return Ragged.of(text.rpartition("\n")[2].encode() for text in texts)
