"""Remembers which large files have passed a check, so that a pipeline does not pay for it at every call.

A note in the user's cache holds until one of the files is touched. Where no note can be written, the check is simply
made again.
"""

import os
import time
from collections.abc import Callable, Sequence

from hmmer_mpi.formats.io.keeping import COARSE_TICK_SECONDS
from hmmer_mpi.kernels.runtime import cache

SMALL_BYTES = 2 << 20  # files up to this size leave no notes behind
_NOTES = 64  # for each check, so that jobs that each copy a library do not fill the cache
_DAY_SECONDS = 24 * 3600

Check = Callable[[], object]
"""Raises an error if the files fail."""


def check_once(name: str, paths: Sequence[str], check: Check) -> None:
    """Calls `check`, unless these very files have passed the check of this name."""
    if not _has_passed(name, paths, check, b""):
        check()


def passes_daily(name: str, paths: Sequence[str], check: Check) -> bool:
    """Works as `check_once` does, but the note lasts only for today, since a failing disk touches no file.

    For files that can have no note, it returns False without a check.
    """
    return _has_passed(name, paths, check, b"%d" % (time.time() // _DAY_SECONDS))


def _has_passed(name: str, paths: Sequence[str], check: Check, day: bytes) -> bool:
    files = list(map(os.stat, paths))
    # A file that was written within the last tick of its clock could change again, and still have the same times.
    is_settled = time.time() - max(file.st_ctime for file in files) > COARSE_TICK_SECONDS
    if not is_settled or max(file.st_size for file in files) <= SMALL_BYTES:
        return False
    states = [(file.st_ino, file.st_size, file.st_mtime_ns, file.st_ctime_ns) for file in files]
    identity = cache.digest(ascii((paths, states)).encode())
    entry = f"{name}_{identity[0] % _NOTES}"
    if cache.find(entry) != identity + day:
        check()
        cache.replace(entry, identity + day)
    return True
