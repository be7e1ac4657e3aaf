"""Presses a file of profiles into the binary files that hmmscan reads, with a task for each batch."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable

import numpy as np

from hmmer_mpi.address_space import keep_freed_memory
from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats.io.file_names import names_a_stream
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import ProfileSummary
from hmmer_mpi.formats.profiles.hmm_text import TextRecord
from hmmer_mpi.formats.profiles.hmmfile import ProfileRecord, has_no_text
from hmmer_mpi.formats.profiles.pressed_writer import (
    SUFFIXES,
    PressedProfile,
    press_profile,
    shared_bytes,
    write_pressed,
)
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.ssi import Key
from hmmer_mpi.hmmdb.batches import list_names, load_like, map_by_size
from hmmer_mpi.kernels.filters.scores import Background
from hmmer_mpi.kernels.io.pressed_records import SharedBytes, press_text
from hmmer_mpi.parallel import Runner

_BACKGROUND = Background(AMINO.background, AMINO.members)
_SHARED = SharedBytes(*(np.frombuffer(data, np.uint8) for data in shared_bytes()))


def press_library(path: PathLike, runner: Runner, overwrite: bool = False) -> list[Key]:
    """Write the four pressed files and their checksums beside `path`, and return the profiles' keys."""
    path = os.fspath(path)
    if names_a_stream(path):
        raise HmmerMpiError("a pipe cannot be pressed, since the pressed files are named after their source")
    if not os.path.lexists(path):
        raise InputError(path, "no such file")
    if has_no_text(path):  # or else the old pressed files would be read in its place
        raise InputError(path, "expected profiles, but the file is empty")
    if not overwrite:
        _check_unpressed(path)
    keep_freed_memory()
    keys = write_pressed(path, map_by_size(_press, path, runner))
    warn_of_repeats(path, keys)
    return keys


def press_usual(text: bytes) -> PressedProfile | None:
    """Press a protein profile straight from its text, or return None if that is not in the usual form."""
    fields = press_text(text, _BACKGROUND, _SHARED)
    return fields and PressedProfile(*fields)


def _press(first: ProfileSummary, record: ProfileRecord) -> PressedProfile:
    if isinstance(record, TextRecord) and first.alphabet is AMINO and (pressed := press_usual(record.text)):
        return pressed
    return press_profile(load_like(first, record))


def _check_unpressed(path: str) -> None:
    found = [suffix for suffix in SUFFIXES if os.path.lexists(path + suffix)]
    if found:
        obstacle = f"its SSI index {path}.h3i" if ".h3i" in found else path + found[0]
        raise HmmerMpiError(f"{path} was pressed before, as {obstacle} already exists. Use -f to press it anew")


def warn_of_repeats(path: str, keys: list[Key]) -> None:
    _warn_of_repeated(path, "names", (key.name for key in keys))
    _warn_of_repeated(path, "accessions", (key.alias for key in keys if key.alias))


def _warn_of_repeated(path: str, kind: str, words: Iterable[str]) -> None:
    if repeated := [word for word, count in Counter(words).items() if count > 1]:
        message = f"{path}: several profiles share these {kind}, and cannot be fetched by them: {list_names(repeated)}"
        warnings.warn(message, InputWarning, stacklevel=4)
