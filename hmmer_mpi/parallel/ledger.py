"""Keeps account of a runner's tracked tasks: which need not be done again, and how far the work has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

from hmmer_mpi.parallel import signals
from hmmer_mpi.parallel.tasks import MISSING, TrackedTask

if TYPE_CHECKING:
    from hmmer_mpi.parallel.checkpoint.directory import Checkpoint


class Tally(Protocol):
    """Sums up the results of all tasks, in no fixed order. A leader makes its own, by calling the type."""

    def add(self, result: Any) -> None: ...

    def merge(self, other: Self) -> None: ...


class Progress(NamedTuple):
    """Holds what a leader's ledger has counted since its last report."""

    computed_tasks: int
    recalled_tasks: int
    computed_fraction: float
    recalled_fraction: float
    tally: Tally | None


class Ledger:
    """Counts tracked tasks, and files them in the checkpoint if there is one.

    Only the scheduling thread writes here, but any thread may read the counts. In a recipe that goes to a
    leader, it stands for that leader's own ledger.
    """

    def __init__(self) -> None:
        self.checkpoint: Checkpoint | None = None
        self.is_watched = False  # whether anybody looks at the fractions, which may be costly to estimate
        self.computed_tasks = self.recalled_tasks = 0
        self.computed_fraction = self.recalled_fraction = 0.0  # of the whole run, which is 1
        self.tally: Tally | None = None
        self._reported = (0, 0, 0.0, 0.0)

    def __reduce__(self) -> tuple[Any, ...]:
        return _leaders_ledger, ()

    def take_progress(self) -> Progress:
        """Return what has been counted since the last call."""
        counts = self.computed_tasks, self.recalled_tasks, self.computed_fraction, self.recalled_fraction
        gains: list[Any] = [now - before for now, before in zip(counts, self._reported, strict=True)]
        tally, self._reported = self.tally, counts
        self.tally = type(tally)() if tally else None
        return Progress._make([*gains, tally])

    def absorb(self, progress: Progress) -> None:
        self.computed_tasks += progress.computed_tasks
        self.recalled_tasks += progress.recalled_tasks
        self.computed_fraction += progress.computed_fraction
        self.recalled_fraction += progress.recalled_fraction
        if self.tally and progress.tally:
            self.tally.merge(progress.tally)

    def look_up(self, tracked: TrackedTask) -> tuple[Any, Callable[[Any], None]]:
        """Return the task's result from an earlier run, or else MISSING, and a function that enters a new result."""
        key = tracked.key() if self.checkpoint else b""
        result = next(self.earlier_results(key, tracked.version_1_key), MISSING)
        if result is not MISSING:
            self.count_recalled(tracked.fraction)
        return result, partial(self._finish, key, tracked.fraction, tracked.on_result)

    def _finish(self, key: bytes, fraction: float, on_result: Callable[[Any], None] | None, result: Any) -> None:
        self.enter(key, fraction, result)
        if on_result:
            on_result(result)

    def earlier_results(self, key: bytes, version_1_key: Callable[[], bytes] | None) -> Iterator[Any]:
        """Yield the results that the checkpoint has for a task, if there is a checkpoint."""
        signals.check()
        if self.checkpoint:
            yield from self.checkpoint.recall(key)
            if version_1_key and self.checkpoint.version == 1:
                yield from self.checkpoint.recall(version_1_key())

    def count_recalled(self, fraction: float) -> None:
        self.recalled_tasks += 1
        self.recalled_fraction += fraction

    def spare(self, fraction: float) -> None:
        """Count work that has turned out not to be needed.

        It counts as computed if any task has been computed, and otherwise as recalled, like the work that showed this.
        """
        if self.computed_tasks:
            self.computed_fraction += fraction
        else:
            self.recalled_fraction += fraction

    def enter(self, key: bytes, fraction: float, result: Any) -> None:
        """Count a task that has been done, and keep its result if there is a checkpoint."""
        if self.checkpoint:
            self.checkpoint.record(key, result)
        self.computed_tasks += 1
        self.computed_fraction += fraction


_stand_in: ContextVar[Ledger] = ContextVar("ledger")


@contextmanager
def standing_in(ledger: Ledger) -> Iterator[None]:
    """Let a leader's ledger take the place of any that is unpickled in the block."""
    token = _stand_in.set(ledger)
    try:
        yield
    finally:
        _stand_in.reset(token)


def _leaders_ledger() -> Ledger:
    return _stand_in.get()
