"""Runs tasks inside one process, either in the calling thread or in worker threads."""

import heapq
import threading
import time
from collections.abc import Callable
from contextvars import copy_context
from typing import Self

from hmmer_mpi.address_space import explain_shortage
from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel.tasks import Done, Job, TaskId, perform

# One task running and one waiting, so that a thread has work while plans are advanced or output is written.
TASKS_PER_THREAD = 2
# Waking the thread that deals tasks takes a core from them for a quarter of a millisecond. So while they are short, a
# pool takes extra ones, up to this much work and this number, and gives back their results together.
EXTRA_SECONDS, MOST_EXTRA_TASKS = 0.3, 20
LONGEST_HOLD_SECONDS = 0.1  # of a result


class SerialPool:
    """Does each task at once, in the calling thread."""

    def __init__(self) -> None:
        self._finished: list[Done] = []
        self.task_seconds = 0.0  # of CPU time

    def has_room(self) -> bool:
        return not self._finished

    def submit(self, job: Job) -> None:
        started = time.thread_time()
        self._finished.append(perform(job))
        self.task_seconds += time.thread_time() - started

    def collect(self, wait: bool) -> list[Done]:
        finished, self._finished = self._finished, []
        return finished

    def cancel(self, run: int) -> None:
        """Do nothing, since no task ever waits here."""


class ThreadPool:
    """Runs tasks in threads, the lowest id first. A thread starts when there is work for it."""

    def __init__(self, threads: int) -> None:
        self._size = threads
        self._threads: list[threading.Thread] = []
        lock = threading.RLock()  # guards _waiting, _finished and _closed. Ctrl-C can leave it with the caller.
        self._change, self._results_due = threading.Condition(lock), threading.Condition(lock)
        self._waiting: list[Job] = []  # a heap
        self._closed = False
        self._finished: list[Done] = []
        self.extra_tasks = 0
        self._run = -1  # that of the latest task; `extra_tasks` starts from 0 in each run
        self._load = 0  # tasks submitted, and neither collected nor withdrawn
        self._short_task_seconds = 0.0  # falls at once with a short task, and rises slowly with long ones

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # A kernel cannot be interrupted, and whoever pressed Ctrl-C does not want to wait for it.
        self.close(wait=kind is not KeyboardInterrupt)

    def close(self, wait: bool, unless: Callable[[], bool] = lambda: False) -> None:
        """Start no more tasks. With `wait`, wait for the running ones to end, or until `unless` returns True."""
        with self._change:
            self._closed = True
            self._waiting.clear()
            self._change.notify_all()
        if wait:
            for thread in self._threads:
                while thread.is_alive() and not unless():
                    thread.join(0.1)

    def has_room(self) -> bool:
        return self._load < TASKS_PER_THREAD * self._size + self.extra_tasks

    @property
    def slack_seconds(self) -> float:
        """Return a time in which the threads are unlikely to run short of tasks, or 0 if one is idle."""
        spares = len(self._waiting) / self._size
        return self._short_task_seconds * max(spares / 4, 0.5) if self._load >= self._size else 0.0

    def submit(self, job: Job) -> None:
        self._load += 1
        with self._change:
            if job.id.run != self._run:
                self._run, self.extra_tasks = job.id.run, 0
            heapq.heappush(self._waiting, job)
            self._change.notify()
        if len(self._threads) < min(self._load, self._size):
            self._add_thread()

    def _add_thread(self) -> None:
        """Start another thread. If the system allows no more, those that it has allowed do the work."""
        thread = threading.Thread(target=copy_context().run, args=[self._work], name="hmmer-mpi worker", daemon=True)
        try:
            thread.start()
        except RuntimeError as error:
            if not self._threads:
                raise HmmerMpiError(explain_shortage(error) or str(error)) from None
            self._size = len(self._threads)
        else:
            self._threads.append(thread)

    def collect(self, wait: bool) -> list[Done]:
        return self.collect_within(None if wait else 0)

    def collect_within(self, timeout_seconds: float | None) -> list[Done]:
        """Return what has finished, once that is due or the time is up. It may be nothing."""
        with self._results_due:
            if timeout_seconds is None and len(self._waiting) > self._size:
                timeout_seconds = LONGEST_HOLD_SECONDS
            if timeout_seconds != 0:
                self._results_due.wait_for(self._are_results_due, timeout_seconds)
            finished, self._finished = self._finished, []
        self._load -= len(finished)
        return finished

    def _are_results_due(self) -> bool:
        return bool(self._finished) and (len(self._waiting) <= self._size or not self.extra_tasks)

    def cancel(self, run: int) -> list[TaskId]:
        with self._change:
            withdrawn = [job.id for job in self._waiting if job.id.run == run]
            self._waiting = sorted(job for job in self._waiting if job.id.run != run)
        self._load -= len(withdrawn)
        return withdrawn

    def withdraw_spare(self) -> list[TaskId]:
        """Take back the most urgent waiting task, if there are more tasks than threads."""
        with self._change:
            if not self._waiting or self._load <= self._size:
                return []
            self._load -= 1
            return [heapq.heappop(self._waiting).id]

    def _work(self) -> None:
        while job := self._next_job():
            started = time.monotonic()
            done = perform(job)
            del job  # an idle thread must not keep a task's data alive
            self._finish(done, time.monotonic() - started)
            del done

    def _finish(self, done: Done, seconds: float) -> None:
        with self._results_due:
            self._short_task_seconds = min(seconds, (self._short_task_seconds + seconds) / 2)
            most = int(EXTRA_SECONDS / (seconds + 1e-9)) if done.id.run == self._run and done.error is None else 0
            self.extra_tasks = min(2 * self.extra_tasks + 1, MOST_EXTRA_TASKS, most)
            self._finished.append(done)
            if self._are_results_due():
                self._results_due.notify()

    def _next_job(self) -> Job | None:
        with self._change:
            self._change.wait_for(lambda: self._waiting or self._closed)
            return None if self._closed else heapq.heappop(self._waiting)
