"""Remembers which large files have passed a check, so that a pipeline does not pay for it at every call.

A note in the user's cache holds for as long as none of the files is touched. Where no note can be written, the check is
simply made again.
"""

import os
import time
from collections.abc import Callable, Sequence

from hmmer_mpi.formats.io.keeping import COARSE_TICK_SECONDS
from hmmer_mpi.kernels.runtime import cache

SMALL_BYTES = 2 << 20  # files up to this size are checked every time, and leave no notes behind
_NOTES = 64  # for each check, so that jobs that each copy a library do not fill the cache


def check_once(name: str, paths: Sequence[str], check: Callable[[], object]) -> None:
    """Calls `check`, which raises an error if it fails, unless these very files have passed the check of this name."""
    files = list(map(os.stat, paths))
    # A file that was written within the last tick of its clock could change again, and still have the same times.
    is_settled = time.time() - max(file.st_ctime for file in files) > COARSE_TICK_SECONDS
    if not is_settled or max(file.st_size for file in files) <= SMALL_BYTES:
        check()
        return
    states = [(file.st_ino, file.st_size, file.st_mtime_ns, file.st_ctime_ns) for file in files]
    note = cache.digest(ascii((paths, states)).encode())
    entry = f"{name}_{note[0] % _NOTES}"
    if cache.find(entry) != note:
        check()
        cache.replace(entry, note)
