"""Does the tasks of all searches in a runner's pool: on the ranks of an MPI job, or outside Linux in threads."""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine
from contextlib import suppress
from itertools import count
from typing import Any, TypeVar

from hmmer_mpi.parallel import Runner, Task, signals
from hmmer_mpi.parallel.local import TASKS_PER_THREAD
from hmmer_mpi.parallel.tasks import Job, TaskId

T = TypeVar("T")

# MPI cannot wake a process that also waits for sockets, so the pool is looked at this often.
_BUSY_SECONDS = 0.001
_IDLE_SECONDS = 0.2


class RankCrew:
    """A task that has started cannot be stopped here. If its search is cancelled, its result is dropped."""

    def __init__(self, runner: Runner) -> None:
        self.size = TASKS_PER_THREAD * runner.workers
        self._pool, run = runner.lend_pool()
        self._ids = (TaskId(run, number, 0, 0) for number in count())
        self._waiting: deque[tuple[Task, asyncio.Future[Any]]] = deque()
        self._under_way: dict[TaskId, asyncio.Future[Any]] = {}
        self._has_news = asyncio.Event()

    async def do(self, task: Callable[[], T]) -> T:
        result: asyncio.Future[T] = asyncio.Future()
        self._waiting.append((task, result))
        self._has_news.set()
        return await result

    async def work_during(self, serving: Coroutine[Any, Any, None]) -> None:
        service = asyncio.create_task(serving)
        while not service.done():
            signals.check()
            self._collect()
            self._submit()
            self._has_news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(_BUSY_SECONDS if self._under_way else _IDLE_SECONDS):
                    await self._has_news.wait()
        service.result()

    def _submit(self) -> None:
        while self._waiting and self._pool.has_room():
            task, result = self._waiting.popleft()
            if not result.cancelled():
                self._under_way[task_id := next(self._ids)] = result
                self._pool.submit(Job(task_id, task))

    def _collect(self) -> None:
        for task_id, value, error in self._pool.collect(wait=False):
            if isinstance(error, KeyboardInterrupt):  # That rank alone has got a signal.
                raise error
            if (result := self._under_way.pop(task_id, None)) is None or result.cancelled():
                continue
            if error:
                result.set_exception(error)
            else:
                result.set_result(value)
