"""HMMER's profiles as text, binary and pressed files, their indexes, and substitution matrices.

`hmmfile` reads profiles of any format. They may import `detection`, `registry`, `io` and the records.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from hmmer_mpi.formats.registry import Signature

if TYPE_CHECKING:
    from hmmer_mpi.formats.io.files import InputFile
    from hmmer_mpi.formats.profile import Profile
    from hmmer_mpi.formats.profiles.unpressed import ProfileRecord


class ProfileFormat(NamedTuple):
    """An item of a module's `FORMATS`."""

    name: str
    split_records: Callable[["InputFile"], Iterator["ProfileRecord"]]
    write: Callable[["Profile"], str | bytes] | None = None
    signatures: Sequence[Signature] = ()
