"""Checks all of a pressed library, whereas a search checks only the bytes that it uses."""

import warnings

from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats.profiles.pressed_reader import PressedLibrary
from hmmer_mpi.formats.profiles.pressed_sums import SUMS
from hmmer_mpi.hmmdb.staleness import require_fresh
from hmmer_mpi.parallel import Shared, open_runner


def verify_pressed(path: str) -> int:
    """Check the pressed files beside `path`, and return the number of profiles. Any fault is an InputError.

    Every profile is compared with its checksums, between the four files, and with the text if that is there.
    """
    library = PressedLibrary.open(path)
    for number in range(len(library)):
        library.check_whole(number)
    library.check_keys()
    with open_runner() as runner:
        require_fresh(Shared(library), runner, in_full=True)
    if library.sums is not None and library.sums.is_stale:
        message = f"{path}{SUMS} is left over from an earlier pressing, and was not used. hmmpress -f renews it"
        warnings.warn(message, InputWarning, stacklevel=2)
    return len(library)
