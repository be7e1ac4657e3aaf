"""Makes the collective calls with which the ranks start. A rank that comes early naps while it waits."""

import time
from array import array
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from hmmer_mpi.parallel.mpi.grouping import UNGROUPED_RANKS
from hmmer_mpi.parallel.mpi.naps import nap_after

# A collective call advances by one exchange per test, so longer naps would slow every start.
LONGEST_NAP_SECONDS = 0.001


@contextmanager
def private_copy(comm: MPI.Intracomm) -> Iterator[MPI.Intracomm]:
    """Give a communicator of the same ranks, whose messages cannot be mistaken for the caller's."""
    copy, request = comm.Idup()
    _wait(request)
    try:
        yield copy
    finally:
        copy.Free()


def survey(comm: MPI.Intracomm, threads: int) -> tuple[list[int], list[int]]:
    """Return each rank's number of threads, and the first rank on its node. A small job has no use for the nodes."""
    answers = array("i", [0] * 2 * comm.size)
    node = _first_on_node(comm) if comm.size > UNGROUPED_RANKS else 0
    _wait(comm.Iallgather(array("i", [threads, node]), answers))
    return list(answers[::2]), list(answers[1::2])


def _first_on_node(comm: MPI.Intracomm) -> int:
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)  # this call cannot nap, but all ranks have just met in the last one
    neighbours, everyone = node.Get_group(), comm.Get_group()
    [first] = neighbours.Translate_ranks([0], everyone)
    for handle in (neighbours, everyone, node):
        handle.Free()
    return first


def _wait(request: MPI.Request) -> None:
    started = time.monotonic()
    while not request.Test():
        time.sleep(min(nap_after(time.monotonic() - started), LONGEST_NAP_SECONDS))
