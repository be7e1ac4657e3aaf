"""Shares one runner among the searches of all clients, a task at a time, so that a long one holds up no short one."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from queue import Empty, Queue
from typing import NamedTuple

from hmmer_mpi.parallel import Plan, Runner, signals
from hmmer_mpi.parallel.schedule import Schedule
from hmmer_mpi.parallel.tasks import Job, perform

_SIGNAL_SECONDS = 0.2  # between an idle server's looks for a signal


class _Search(NamedTuple):
    schedule: Schedule[bytes]
    answer: Future[bytes]


class Turns:
    """Takes plans from any thread, and runs them in the thread that calls `work`.

    A runner by itself finishes the oldest plan first, and stops at the first failure. So each search has a schedule of
    its own, and the runner gets their tasks in turn, each as a plan that cannot fail.
    """

    def __init__(self) -> None:
        self._arrivals: Queue[_Search | None] = Queue()
        self._searches: deque[_Search] = deque()
        self._is_stopped = False

    def submit(self, plan: Plan[bytes]) -> Future[bytes]:
        """Return the plan's outcome to come. If that is cancelled, no more of its tasks are started."""
        search = _Search(Schedule(0, [plan], window=1), Future())
        self._arrivals.put(search)
        return search.answer

    def stop(self) -> None:
        self._arrivals.put(None)

    def work(self, runner: Runner) -> None:
        while not self._is_stopped:
            signals.check()
            if not self._searches:
                self._admit(_SIGNAL_SECONDS)
            for _ in runner.run(self._turns()):
                pass

    def _admit(self, wait_seconds: float = 0.0) -> None:
        with suppress(Empty):
            while search := self._arrivals.get(timeout=wait_seconds):
                self._searches.appendleft(search)
                wait_seconds = 0.0
            self._is_stopped = True

    def _turns(self) -> Iterator[Plan[None]]:
        """Yield a task of each search in turn, until all that are left wait for tasks that are under way."""
        waiting = 0
        while not self._is_stopped and waiting < len(self._searches):
            search = self._searches.popleft()
            job = None if search.answer.cancelled() else search.schedule.take()
            if job or not _settle(search):
                self._searches.append(search)
                waiting = 0 if job else waiting + 1
            if job:
                yield _turn(search, job)
            self._admit()


def _turn(search: _Search, job: Job) -> Plan[None]:
    [done] = yield [partial(perform, job)]
    search.schedule.finish(done)


def _settle(search: _Search) -> bool:
    """Give the search's outcome or error to whoever waits for it, if there is one. Tell whether the search is over."""
    schedule, answer = search
    if schedule.has_outcome:
        with suppress(InvalidStateError):  # it has just been cancelled
            try:
                outcome = schedule.pop_outcome()
            except Exception as error:
                answer.set_exception(error)
            else:
                answer.set_result(outcome)
    if answer.done():
        schedule.close()
    return answer.done()
