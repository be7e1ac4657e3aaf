"""Reads profiles from a file of any format, or from its pressed files if the text is gone."""

import os
from collections.abc import Iterator

from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.unpressed import ProfileRecord, has_no_text, read_file_records


def read_profile_records(path: PathLike) -> Iterator[ProfileRecord]:
    """Finds the profiles as `read_profiles` does, but leaves the parsing, and so most faults, to the caller."""
    if isinstance(path, InMemory):
        return path.read()
    if (name := os.fspath(path)) != "-" and os.path.lexists(f"{name}.h3m") and has_no_text(name):
        from hmmer_mpi.formats.profiles import pressed_reader  # a run on a text file need not import it

        if all(os.path.lexists(name + suffix) for suffix in pressed_reader.SUFFIXES):
            return pressed_reader.PressedLibrary.open(name).records()
        path = f"{name}.h3m"
    return read_file_records(path)


def read_profiles(path: PathLike) -> Iterator[Profile]:
    """Reads the profiles of a file, or of standard input for `-`. The file is opened and checked at once.

    HMMER2's profiles come without a calibration, which `modeling.loading.load_profiles` adds.
    """
    return (record.parse() for record in read_profile_records(path))
