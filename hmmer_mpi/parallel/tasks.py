"""Defines what the scheduler works with: tasks, plans, shared data, and the pools that do the work."""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

if TYPE_CHECKING:
    from hmmer_mpi.parallel.ledger import Ledger

R = TypeVar("R")
T_co = TypeVar("T_co", covariant=True)

# Picklable, and so is its result: usually a functools.partial of a module-level function.
Task: TypeAlias = Callable[[], Any]

# Only the thread that called run() advances a plan and its steps, so they may read files and keep state.
Plan: TypeAlias = Generator[Iterable[Task], list[Any], R]

# Starts a plan, here or on the leader of a group of ranks. So it is picklable, like a task, and so is the outcome.
Recipe: TypeAlias = Callable[[], Plan[R]]


class StaysOnRank0(Exception):
    """Is raised by the `__reduce__` of an object that no other rank can use. Rank 0 then follows the recipe itself."""


def one_task(task: Callable[[], R]) -> Plan[R]:
    """Return a plan whose outcome is the result of this one task."""
    [result] = yield [task]
    return result


def in_groups(groups: Iterable[Sequence[Task]]) -> Plan[list[list[Any]]]:
    """Return a plan that does the tasks of all groups in one step. Its outcome has the results of each group."""
    groups = list(groups)
    results = iter((yield [task for group in groups for task in group]))
    return [[next(results) for _ in group] for group in groups]


class Shared(Generic[T_co]):
    """Wraps big immutable data that many tasks use. Under MPI it crosses to a rank once, not once per task.

    It is the wrapper that is recognised, so make one and give it to all the tasks.
    """

    __slots__ = ("__weakref__", "value")

    def __init__(self, value: T_co) -> None:
        self.value = value


MISSING: Any = object()  # in place of a result that no checkpoint has


@dataclass(frozen=True, slots=True)
class TrackedTask:
    """Marks a task of a step whose result is worth keeping in a checkpoint, and whose end counts as progress.

    `key` gives a fingerprint of all the data that the result depends on. Only a run with a checkpoint calls it.
    `version_1_key` is what a checkpoint of version 1 filed the task under, where that covered less of the data.
    """

    task: Task
    key: Callable[[], bytes]
    fraction: float = 0.0  # of the whole run, roughly; 0 if that is not known
    version_1_key: Callable[[], bytes] | None = None
    on_result: Callable[[Any], None] | None = None  # the scheduling thread calls it as soon as the task is done

    def __call__(self) -> Any:
        return self.task()


class Delegated(NamedTuple):
    """Holds the outcome of a plan that a leader has followed, or tells that no leader could."""

    is_done: bool
    outcome: Any = None


@dataclass(frozen=True, slots=True)
class Delegation:
    """Is the task of having a leader follow a recipe, and report its progress to `ledger`.

    `redo` gives the outcome again, in case the leader is lost while it still holds the long texts of it. The
    texts of a plan that `is_redone` come to rank 0 at once.
    """

    recipe: Recipe[Any]
    ledger: "Ledger"
    redo: Callable[[], Any]
    is_redone: bool = False

    def __call__(self) -> Delegated:
        return Delegated(is_done=False)  # a pool that takes this for a plain task has no leaders


class TaskId(NamedTuple):
    """Gives a task's place in the serial order. It depends on the inputs only, and lower ones go first."""

    run: int
    plan: int
    step: int
    task: int


class Job(NamedTuple):
    """Holds a task, with its id, on its way to a worker."""

    id: TaskId
    task: Task


class Done(NamedTuple):
    """Holds what came of a task: its result, or the exception that it raised."""

    id: TaskId
    result: Any = None
    error: BaseException | None = None


def perform(job: Job) -> Done:
    """Run a task. Even SystemExit is caught: a worker that just ended would be waited for forever."""
    try:
        return Done(job.id, job.task())
    except BaseException as error:
        return Done(job.id, error=error)


class Pool(Protocol):
    """Stands for workers that do tasks in any order. Only one thread calls these methods."""

    def has_room(self) -> bool:
        """Tell whether another task should be submitted before some are collected."""

    def submit(self, job: Job) -> None:
        """Hand a task over."""

    def collect(self, wait: bool) -> list[Done]:
        """Return the tasks that have finished since the last call. With `wait`, block until there is news."""

    def cancel(self, run: int) -> object:
        """Drop the tasks of a run that have not started. Those that have will still be collected."""
