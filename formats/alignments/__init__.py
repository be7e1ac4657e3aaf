"""Files of multiple alignments, with a module for each format. `msafile` reads and writes any of them.

They may import `detection`, `registry`, `io` and the records. This file must not load NumPy, since `-h` imports it.
"""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from hmmer_mpi.formats.registry import Signature

if TYPE_CHECKING:
    from hmmer_mpi.formats.alignment import Alignment
    from hmmer_mpi.formats.io.files import InputFile
    from hmmer_mpi.formats.records.alphabet import Alphabet

Parser = Callable[[bytes, "Alphabet | None"], "Alignment"]


class AlignmentFormat(NamedTuple):
    """An item of a module's `FORMATS`."""

    name: str  # in lower case, as --informat and --outformat take it; checkpoints store it too
    title: str  # as messages spell it
    parse: Parser  # takes the text of one alignment, and raises a `text.Fault` if that is damaged
    write: Callable[["Alignment"], str] | None = None
    signatures: Sequence[Signature] = ()
    looks_like: Sequence[str] = ()  # the other formats that such a file may be detected as, or "unknown"
    suffixes: Sequence[str] = ()  # the endings of a file's name that choose this format among those that look alike
    # Where a file holds many alignments, this matches from the line end before a first line, or as `end`, a last line.
    boundary: re.Pattern[bytes] | None = None
    guessed: bool = False  # users cannot name it; if it has no suffixes, it is chosen where no suffix tells
    confirm: Callable[["InputFile"], bool] | None = None  # peeks at the file, and tells whether that guess holds
