"""Decides how much memory this process may spend on what it could also do without. No result depends on it."""

import functools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from hmmer_mpi import address_space
from hmmer_mpi.formats.io.changes import mapped_bytes
from hmmer_mpi.parallel.cgroups import cgroup_folders
from hmmer_mpi.parallel.launcher import allocated_cores, allowed_cores, local_ranks

AMPLE_BYTES = 4 << 30
AMPLE_THREAD_BYTES = 1 << 30

# Under a limit on the address space:
RESERVED_BYTES = 64 << 20  # for the libraries that are loaded later, and for the threads that do no tasks
LEAST_THREAD_BYTES = 48 << 20  # a stack, scratch space, and the shards of two tasks


class Budget(NamedTuple):
    """Divides the memory into shares, which leave room for Python itself, the tasks under way and the hits."""

    total_bytes: int
    threads: int = 1

    @property
    def target_bytes(self) -> int:
        """Return the share for parsed targets. Those that do not fit are read again, or spooled if piped."""
        return self.total_bytes // 4

    @property
    def matrix_bytes(self) -> int:
        """Return the share for the matrices of one thread. Larger ones are computed in stretches.

        A matrix takes 12 bytes a cell, and at least 4 √L rows. The part that is over the share is computed again for
        each of the 200 paths that are sampled from it.
        """
        return self.total_bytes // 4 // self.threads

    @property
    def library_bytes(self) -> int:
        """Return the share for a library's prepared profiles. The rest are prepared for each block of queries."""
        return self.total_bytes // 8

    @property
    def shared_bytes(self) -> int:
        """Return the share for the Shared values that a rank has received. The rest are sent again."""
        return self.total_bytes // 16


_budget = Budget(AMPLE_BYTES)
_room_bytes: int | None = None  # what mapped files and the budget must share, if a limit counts both


def budget() -> Budget:
    if _room_bytes is None:
        return _budget
    return _budget._replace(total_bytes=min(_budget.total_bytes, max(_room_bytes - mapped_bytes(), 0)))


def has_spare_room() -> bool:
    """Tell a cache with a size of its own whether a limit on the address space still leaves room for tasks."""
    return address_space.room_bytes() > RESERVED_BYTES + 2 * _budget.threads * LEAST_THREAD_BYTES


def threads_that_fit() -> int:
    """Return how many threads fit in half of what a limit on the address space leaves.

    The other half is for files and results.
    """
    return (address_space.room_bytes() - RESERVED_BYTES) // 2 // LEAST_THREAD_BYTES


@contextmanager
def budgeting(total_bytes: int | None, threads: int) -> Iterator[None]:
    """Put a budget in force for the whole process. By default it is ample, but fits the machine or the job.

    Even a budget that the user gives is cut to what a limit on the address space leaves.
    """
    global _budget, _room_bytes
    if total_bytes is None:
        total_bytes = min(max(AMPLE_BYTES, threads * AMPLE_THREAD_BYTES), allowed_bytes() // (local_ranks() or 1))
    room_bytes = max(address_space.room_bytes() - RESERVED_BYTES - threads * LEAST_THREAD_BYTES, 0)
    previous = _budget, _room_bytes
    _budget = Budget(min(total_bytes, room_bytes), threads)
    _room_bytes = room_bytes + mapped_bytes() if address_space.counts_mapped_files() else None
    try:
        yield
    finally:
        _budget, _room_bytes = previous


def resident_bytes() -> int:
    """What a resident worker may keep between calls. With one for each core, they take a quarter of what is allowed."""
    cores = len(allowed_cores())
    return allowed_bytes() // 4 // min(cores, allocated_cores() or cores)


@functools.cache
def allowed_bytes() -> int:
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_cgroup_limits(Path("/"))])


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Yield the memory limits of our control group and of those above it."""
    for folder, version in cgroup_folders(root, "memory"):
        with suppress(OSError, ValueError):  # no such file, or "max"
            yield int((folder / ("memory.limit_in_bytes" if version == 1 else "memory.max")).read_text())
