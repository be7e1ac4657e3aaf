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


class Ping(NamedTuple):
    """To a worker that has long been silent. Answered by Alive, as soon as its tasks are seen to advance."""


class Answer(NamedTuple):
    """To a worker: what came of its Question, as a packed Report."""

    number: int
    report: Packed


class Finished(NamedTuple):
    """To rank 0: what came of a task, as a packed Report."""

    id: TaskId
    report: Packed


class Returned(NamedTuple):
    """To rank 0: tasks that this worker will not do."""

    ids: list[TaskId]


class Alive(NamedTuple):
    """To rank 0: this worker is slow, not stalled."""


class Question(NamedTuple):
    """To rank 0: a packed function to call there, which reads a file that this worker lacks."""

    number: int
    function: Packed


class Stopped(NamedTuple):
    """To rank 0: the last message."""
