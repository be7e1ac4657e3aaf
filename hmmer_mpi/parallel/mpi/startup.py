"""Makes the collective calls with which the ranks start. A rank that comes early naps while it waits."""

import time
from array import array
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

# A collective call advances by one exchange per test, so longer naps would slow every start.
NAP_SECONDS = 0.001


@contextmanager
def private_copy(comm: MPI.Intracomm) -> Iterator[MPI.Intracomm]:
    """Give a communicator of the same ranks, whose messages cannot be mistaken for the caller's."""
    copy, request = comm.Idup()
    _wait(request)
    try:
        yield copy
    finally:
        copy.Free()


def count_threads(comm: MPI.Intracomm, threads: int) -> list[int]:
    """Return each rank's number of threads."""
    counts = array("i", [0] * comm.size)
    _wait(comm.Iallgather(array("i", [threads]), counts))
    return list(counts)


def _wait(request: MPI.Request) -> None:
    while not request.Test():
        time.sleep(NAP_SECONDS)
