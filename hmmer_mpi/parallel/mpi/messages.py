"""Defines all the messages between rank 0 and a worker.

Tasks and results stay packed inside a message, so one that cannot be unpickled fails alone.
"""

from typing import NamedTuple

from hmmer_mpi.parallel.mpi.packing import Packed
from hmmer_mpi.parallel.tasks import TaskId


class Assign(NamedTuple):
    """Gives a worker a task, and the changes to its cache of Shared values that go with it."""

    id: TaskId
    task: Packed
    uses: list[int]
    store: dict[int, Packed]
    evict: list[int]


class Recall(NamedTuple):
    """Asks a worker to give back a waiting task, since another rank is idle. The answer is Returned."""


class Cancel(NamedTuple):
    """Asks a worker to give back the waiting tasks of a run. The answer is Returned."""

    run: int


class Stop(NamedTuple):
    """Tells a worker to stop, and is the last message to it. The answer is Stopped."""

    interrupted: bool


class Ping(NamedTuple):
    """Checks on a worker that has long been silent. It answers Alive as soon as it sees its tasks advance."""


class Answer(NamedTuple):
    """Tells a worker what came of its Question, as a packed TaskReport."""

    number: int
    report: Packed


class Finished(NamedTuple):
    """Tells rank 0 what came of a task, as a packed TaskReport."""

    id: TaskId
    report: Packed


class Returned(NamedTuple):
    """Tells rank 0 which tasks this worker will not do."""

    ids: list[TaskId]


class Alive(NamedTuple):
    """Tells rank 0 that this worker is slow, not stalled."""


class Question(NamedTuple):
    """Asks rank 0 to call a packed function, which reads a file that this worker lacks."""

    number: int
    function: Packed


class Stopped(NamedTuple):
    """Tells rank 0 that this worker has stopped, and is the last message from it."""
