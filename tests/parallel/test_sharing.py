"""What rank 0 tells a worker to cache. This needs no MPI."""

from functools import partial

import numpy as np
import pytest

from hmmer_mpi.parallel import Shared, memory
from hmmer_mpi.parallel.mpi import sharing
from hmmer_mpi.parallel.mpi.packing import pack
from hmmer_mpi.parallel.tasks import Job, TaskId


def values(*shared):
    return [one.value[0] for one in shared]


@pytest.fixture
def assign(monkeypatch):
    """Gives a task to a rank whose cache has room for two blocks; tells how many were stored and evicted."""
    monkeypatch.setattr(memory.Budget, "shared_bytes", 2500)
    sender, caches = sharing.SharedSender(3), [sharing.SharedCache() for _ in range(3)]

    def assign(rank, *shared):
        message = sender.assign(rank, Job(TaskId(0, 0, 0, 0), partial(values, *shared)))
        assert caches[rank].accept(message)() == values(*shared)
        return len(message.store), len(message.evict)

    return assign


def blocks(count):
    return [Shared(bytes([number]) * 1000) for number in range(count)]


def test_the_least_recently_used_value_makes_room(assign):
    a, b, c = blocks(3)
    assert [assign(1, block) for block in (a, b, a, c, a, b)] == [
        (1, 0),
        (1, 0),
        (0, 0),
        (1, 1),
        (0, 0),
        (1, 1),
    ]
    assert assign(2, a) == (1, 0)


def test_one_task_may_need_more_than_the_budget(assign):
    a, b, c, d = blocks(4)
    assert assign(1, a, b, c, a) == (3, 0)
    assert assign(1, d) == (1, 2)


def test_a_value_that_rank_0_has_dropped_is_evicted(assign):
    assert assign(1, *blocks(1)) == (1, 0)
    assert assign(1) == (0, 1)


def test_large_arrays_are_not_copied():
    array = np.zeros(100_000)
    assert np.shares_memory(np.frombuffer(pack({"block": array})[1]), array)
