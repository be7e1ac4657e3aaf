"""Reads profiles from a file of any format."""

import os
import stat
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Protocol

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.detection import EMPTY, detect_kind, wrong_kind
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.formats.profile import Profile, ProfileSummary
from hmmer_mpi.formats.profiles import hmm_binary, hmm_text


class ProfileRecord(Protocol):
    """One profile as its file has it: cheap to find, and fit to send to another process."""

    @property
    def size(self) -> int:
        """About how many bytes of its file it takes."""

    def summary(self) -> ProfileSummary: ...

    def parse(self) -> Profile: ...


_SPLITTERS: dict[str, Callable[[InputFile], Iterator[ProfileRecord]]] = {
    "hmmer3": hmm_text.split_records,
    "hmmer2": hmm_text.split_records,
    "hmmer3-binary": hmm_binary.split_records,
}

_MOST_BLANK_BYTES = 64


def has_no_text(path: str) -> bool:
    """Whether the file is missing, or was emptied. People do either to a pressed library, to save space."""
    try:
        status = Path(path).stat()
        is_small = stat.S_ISREG(status.st_mode) and status.st_size <= _MOST_BLANK_BYTES
        return is_small and not Path(path).read_bytes().strip()
    except OSError as error:  # any other fault is told by whoever reads the file
        return isinstance(error, FileNotFoundError)


def read_profile_records(path: PathLike) -> Iterator[ProfileRecord]:
    """Like `read_profiles`, but leaves the parsing, and the finding of most faults, to the caller."""
    if isinstance(path, InMemory):
        return path.read()
    if (name := os.fspath(path)) != "-" and os.path.lexists(f"{name}.h3m") and has_no_text(name):
        from hmmer_mpi.formats.profiles import pressed_reader  # a run on a text file need not import it

        if all(os.path.lexists(name + suffix) for suffix in pressed_reader.SUFFIXES):
            return pressed_reader.PressedLibrary.open(name).records()
        path = f"{name}.h3m"
    with InputFile(path).closed_on_failure() as file:
        kind = detect_kind(file)
        if kind is EMPTY:
            raise InputError(file.name, "expected profiles, but the file is empty")
        if (split := _SPLITTERS.get(kind.format)) is None:
            raise wrong_kind(file, kind, "profiles", "HMMER3 or HMMER2")
        return file.closed_after(split(file))


def read_profiles(path: PathLike) -> Iterator[Profile]:
    """The profiles of a file, or of standard input for `-`. The file is opened and checked at once.

    HMMER2's come without a calibration, which `modeling.loading.load_profiles` adds.
    """
    return (record.parse() for record in read_profile_records(path))
