"""Files of unaligned sequences: FASTA, the flat files of the public databases, and our own store.

`seqfile` reads any of them. They may import `alignments`, `detection`, `registry`, `io` and the records.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from hmmer_mpi.formats.registry import Signature

if TYPE_CHECKING:
    from hmmer_mpi.formats.io.files import InputFile
    from hmmer_mpi.formats.records.alphabet import Alphabet
    from hmmer_mpi.formats.records.sequences import SequenceBlock

TRANSLATE_HINT = "With --translate, hmmsearch, phmmer and hmmscan search the reading frames of DNA"


class SequenceFormat(NamedTuple):
    """An item of a module's `FORMATS`."""

    name: str  # in lower case, as --qformat, --tformat and --informat take it
    title: str  # as messages spell it
    sample_residues: Callable[[bytes], list[bytes]]  # finds the letters of the first sequences, to tell the alphabet
    read_blocks: Callable[["InputFile", "Alphabet"], Iterator["SequenceBlock"]]
    write: Callable[[str, str], str] | None = None  # takes the title line and the letters of one sequence
    signatures: Sequence[Signature] = ()
    looks_like: Sequence[str] = ()  # the other formats that such a file may be detected as
    loose_start: bytes | None = None  # a pattern that will do in place of a signature, if the user names the format
