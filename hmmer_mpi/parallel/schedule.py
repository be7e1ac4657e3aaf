"""Decides, for all runners, which task is next and which outcome is due.

Nothing here waits, or knows where tasks run.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Generic

from hmmer_mpi.parallel.ledger import Ledger
from hmmer_mpi.parallel.signals import unless_signalled
from hmmer_mpi.parallel.tasks import MISSING, Done, Job, Plan, R, Task, TaskId, TrackedTask


class OpenPlan(Generic[R]):
    """Tracks a plan from its first step until its outcome has been given out."""

    outcome: R

    def __init__(self, run: int, number: int, plan: Plan[R], ledger: Ledger) -> None:
        self.number = number
        self.error: BaseException | None = None
        self._run, self._plan, self._ledger = run, plan, ledger
        self._step_number = -1
        self._tasks: Iterator[Task] | None = None  # None once the step has no more
        self._results: list[Any] = []
        self._in_flight: set[int] = set()
        self._entries: dict[int, Callable[[Any], None]] = {}  # what enters each tracked task's result in the ledger
        self.has_returned = False
        self.task_count = self.step_count = 0  # of the steps that are over

    @property
    def is_over(self) -> bool:
        """Tell whether the plan's outcome or error is final."""
        return self.has_returned or (self.error is not None and not self._in_flight)

    def take(self) -> Job | None:
        """Return the next task, or None if the plan is over or waits for results."""
        try:
            while self.error is None and not self.has_returned:
                if self._tasks is not None:
                    for task in self._tasks:
                        if job := self._unless_known(task) if isinstance(task, TrackedTask) else self._number(task):
                            return job
                    self._tasks = None
                if self._in_flight:
                    break
                self._begin_step()
        except Exception as error:
            self.error = error
        return None

    def finish(self, done: Done) -> None:
        """Record what came of a task. A task that is not awaited, or no longer, is ignored."""
        number = done.id.task
        if done.id.step != self._step_number or number not in self._in_flight:
            return
        self._in_flight.remove(number)
        self._results[number] = done.result
        if (enter := self._entries.pop(number, None)) and done.error is None:
            enter(done.result)
        if done.error is not None:
            # A serial run would never have reached the later tasks, but an earlier one may yet fail.
            self.error = done.error
            self._in_flight = {earlier for earlier in self._in_flight if earlier < number}

    def close(self) -> None:
        """Let the plan release what it holds."""
        self._tasks = None
        self._plan.close()

    def _unless_known(self, tracked: TrackedTask) -> Job | None:
        result, enter = self._ledger.look_up(tracked)
        if result is not MISSING:
            self._results.append(result)
            return None
        self._entries[len(self._results)] = enter
        return self._number(partial(unless_signalled, tracked.task))

    def _number(self, task: Task) -> Job:
        number = len(self._results)
        self._results.append(None)
        self._in_flight.add(number)
        return Job(TaskId(self._run, self.number, self._step_number, number), task)

    def _begin_step(self) -> None:
        results, self._results = self._results, []
        self._step_number += 1
        self.task_count, self.step_count = self.task_count + len(results), self._step_number
        try:
            step = self._plan.send(results) if self._step_number else next(self._plan)
        except StopIteration as stop:
            self.outcome, self.has_returned = stop.value, True
        else:
            self._tasks = iter(step)


class Schedule(Generic[R]):
    """Tracks one run. At most `window` plans are open, counting those that only await their turn."""

    def __init__(self, run: int, plans: Iterable[Plan[R]], window: int, ledger: Ledger | None = None) -> None:
        self._run, self.window, self._ledger = run, window, ledger or Ledger()
        self._unopened: Iterator[tuple[int, Plan[R]]] | None = enumerate(plans)
        self._error_of_source: Exception | None = None
        self._open: deque[OpenPlan[R]] = deque()
        # The open plans that may have a task to give. With thousands open, asking all would be slow.
        self._awake: dict[int, OpenPlan[R]] = {}
        self._first_failed: int | None = None

    @property
    def is_over(self) -> bool:
        """Tell whether every outcome has been given out."""
        return self._unopened is None and not self._open and self._error_of_source is None

    @property
    def has_outcome(self) -> bool:
        """Tell whether pop_outcome() has something to return or raise."""
        return self._open[0].is_over if self._open else self._error_of_source is not None

    def pop_outcome(self) -> R:
        """Return the oldest plan's outcome, or raise its error."""
        error = self._open[0].error if self._open else self._error_of_source
        if error is not None:
            raise error
        return self._open.popleft().outcome

    def take(self) -> Job | None:
        """Return the next task of the oldest plan that has one. A new plan is opened only if none has."""
        while self._awake or self._open_plan():
            plan = self._awake[min(self._awake)]
            if self._first_failed is None or plan.number < self._first_failed:
                if job := plan.take():
                    return job
                self._note_failure(plan)
            del self._awake[plan.number]
        return None

    def finish(self, done: Done) -> None:
        """Record what came of a task."""
        if self._open and done.id.plan >= self._open[0].number:
            plan = self._open[done.id.plan - self._open[0].number]
            plan.finish(done)
            self._awake[plan.number] = plan
            self._note_failure(plan)

    def close(self) -> None:
        """Close the plans that are still open."""
        self._awake.clear()
        while self._open:
            self._open.popleft().close()

    def _open_plan(self) -> bool:
        if self._unopened is None or len(self._open) >= self.window:
            return False
        try:
            number, plan = next(self._unopened)
        except StopIteration:
            self._unopened = None
        except Exception as error:
            self._unopened, self._error_of_source = None, error
        else:
            self._open.append(OpenPlan(self._run, number, plan, self._ledger))
            self._awake[number] = self._open[-1]
        return self._unopened is not None

    def _note_failure(self, plan: OpenPlan[R]) -> None:
        """Stop work on the plans after this one if it has failed, since their outcomes will not be given out."""
        if plan.error is not None and (self._first_failed is None or plan.number < self._first_failed):
            self._first_failed, self._unopened = plan.number, None
