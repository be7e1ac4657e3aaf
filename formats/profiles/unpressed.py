"""Finds the profiles in one file of any registered format, without a look at the pressed files beside it."""

import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol, TypeGuard

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.detection import EMPTY, detect_file_type, wrong_type_error
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.profile import Profile, ProfileSummary
from hmmer_mpi.formats.profiles import ProfileFormat
from hmmer_mpi.formats.registry import declarations, load_format

_MOST_BLANK_BYTES = 64


class ProfileRecord(Protocol):
    """One profile as its file has it. It is cheap to find, and can be sent to another process."""

    @property
    def size(self) -> int:
        """Tells about how many bytes of its file it takes."""

    def summary(self) -> ProfileSummary: ...

    def parse(self) -> Profile: ...


class UncalibratedRecord(ProfileRecord, Protocol):
    """A profile that is calibrated when it is loaded. It knows its place, for the message if that fails."""

    source: str
    first_line: int


def needs_calibration(record: ProfileRecord) -> TypeGuard[UncalibratedRecord]:
    """Tells whether the record's format has no calibration. Such a record says so with `is_uncalibrated`."""
    return getattr(record, "is_uncalibrated", False)


def has_no_text(path: str) -> bool:
    """Tells whether the file is missing, or was emptied. People do either to a pressed library, to save space."""
    try:
        status = Path(path).stat()
        is_small = stat.S_ISREG(status.st_mode) and status.st_size <= _MOST_BLANK_BYTES
        return is_small and not Path(path).read_bytes().strip()
    except OSError as error:  # any other fault is told by whoever reads the file
        return isinstance(error, FileNotFoundError)


def read_file_records(path: PathLike) -> Iterator[ProfileRecord]:
    """Opens the file, checks its format at once, and returns its profiles unparsed."""
    with InputFile(path).closed_on_failure() as file:
        file_type = detect_file_type(file)
        if file_type is EMPTY:
            raise InputError(file.name, "expected profiles, but the file is empty")
        if file_type.format not in declarations("profiles"):
            raise wrong_type_error(file, file_type, "profiles", "HMMER3 or HMMER2")
        format: ProfileFormat = load_format("profiles", file_type.format)
        return file.closed_after(format.split_records(file))
