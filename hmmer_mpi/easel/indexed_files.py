"""Opens a file of sequences or alignments together with its SSI index."""

from pathlib import Path
from typing import NamedTuple

from hmmer_mpi.easel.indexing import FORMAT_NUMBERS
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.seekable import SeekableFile


class Index(NamedTuple):
    """Holds an open index with the file that it belongs to."""

    file: SeekableFile
    keys: ssi.SSIIndex

    @property
    def format(self) -> str | None:
        return next((name for name, number in FORMAT_NUMBERS.items() if number == self.keys.layout.format), None)

    def place(self, key: str) -> ssi.Place:
        if not (places := self.keys.places(key)):
            raise InputError(self.file.name, f"its index has no name or accession {key}")
        return places[0]

    def stale(self, key: str) -> InputError:
        cause = f"the index is stale: it is wrong about {key}. Delete it, and index {self.file.name} again"
        return InputError(self.file.name + ssi.SUFFIX, cause)


def open_index(path: str) -> Index | None:
    """Return the index beside a file, or None if there is none that can be used."""
    if not Path(path + ssi.SUFFIX).exists() or not (file := SeekableFile.open(path)):
        return None
    return Index(file, ssi.SSIIndex(MappedFile.of(path + ssi.SUFFIX).map(), path + ssi.SUFFIX))
