"""All that rank 0 and a worker say to each other.

Tasks and results stay packed inside a message, so one that cannot be unpickled fails alone.
"""

from typing import NamedTuple

from hmmer_mpi.parallel.mpi.packing import Packed
from hmmer_mpi.parallel.tasks import TaskId


class Assign(NamedTuple):
    """To a worker: a task, and the changes to its cache of Shared values that go with it."""

    id: TaskId
    task: Packed
    uses: list[int]
    store: dict[int, Packed]
    evict: list[int]


class Recall(NamedTuple):
    """To a worker: give back a task that waits, since another rank is idle. Answered by Returned."""


class Cancel(NamedTuple):
    """To a worker: give back the waiting tasks of a run. Answered by Returned."""

    run: int


class Stop(NamedTuple):
    """To a worker: the last message. Answered by Stopped."""

    interrupted: bool


class Finished(NamedTuple):
    """To rank 0: what came of a task, as a packed Report."""

    id: TaskId
    report: Packed


class Returned(NamedTuple):
    """To rank 0: tasks that this worker will not do."""

    ids: list[TaskId]


class Stopped(NamedTuple):
    """To rank 0: the last message."""
