"""Reads profiles that are ready for use. Those in HMMER2's format are calibrated as they are read."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import TypeVar

from hmmer_mpi.errors import BuildError, InputError
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.hmmfile import ProfileRecord, read_profile_records
from hmmer_mpi.formats.profiles.unpressed import needs_calibration
from hmmer_mpi.parallel import Runner, one_task

T = TypeVar("T")

_PROFILES_PER_TASK = 16


def load_profile(record: ProfileRecord) -> Profile:
    """Parse a record, and calibrate it if its format has no statistics. This is best called on a worker."""
    profile = record.parse()
    if needs_calibration(record):
        from hmmer_mpi.modeling.calibration import calibrate  # few runs need these
        from hmmer_mpi.options.building import BuildOptions

        try:
            profile.calibration = calibrate(profile, BuildOptions())
        except BuildError as error:
            raise InputError(record.source, str(error), record.first_line) from None
    return profile


def load_profiles(path: PathLike) -> Iterator[Profile]:
    """Iterate over the profiles of a file, or of standard input for `-`. It is opened and checked at once."""
    return map(load_profile, read_profile_records(path))


def map_records(
    function: Callable[[ProfileRecord], T], records: Iterable[ProfileRecord], runner: Runner
) -> Iterator[T]:
    """Call `function` on each record on the workers, and yield its results in order."""
    rest = iter(records)
    batches = iter(lambda: list(islice(rest, _PROFILES_PER_TASK)), [])
    return chain.from_iterable(runner.run(one_task(partial(_apply, function, batch)) for batch in batches))


def _apply(function: Callable[[ProfileRecord], T], records: list[ProfileRecord]) -> list[T]:
    return [function(record) for record in records]
