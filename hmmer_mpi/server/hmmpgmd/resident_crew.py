"""Does the tasks of all searches in resident workers, where a task that dies or never ends harms no other search."""

import asyncio
import fcntl
import os
import signal
import stat
from collections.abc import Callable, Coroutine, Iterable, Iterator
from contextlib import closing, suppress
from typing import Any, TypeVar

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel import Task
from hmmer_mpi.server.hmmpgmd.resident_tasks import TaskRunner, TaskWriter, open_task_file, read_result
from hmmer_mpi.server.workers import Worker, Workers, open_descriptors

T = TypeVar("T")

PATIENCE_SECONDS = 0.5  # Few tasks take a tenth of this.
WORKERS_PER_CORE = 4  # at most, when so many tasks are late
_ATTEMPTS = 2  # since a worker may also be killed from outside, or for another's use of memory


class ResidentCrew:
    """Starts `size` tasks at a time, in the order of their coming. A late one goes on, but no longer counts.

    The workers are forked from this process, so the objects that they have `inherited` are not sent, nor held twice.
    """

    def __init__(self, size: int, inherited: Iterable[object]) -> None:
        self.size = size
        self._writer = TaskWriter(inherited)
        self._workers = Workers(TaskRunner(), _open_inputs)
        self._cores, self._room = asyncio.Semaphore(size), asyncio.Semaphore(WORKERS_PER_CORE * size)

    async def work_during(self, serving: Coroutine[Any, Any, None]) -> None:
        with closing(self._workers):
            await serving

    async def do(self, task: Callable[[], T]) -> T:
        """Return the task's result. If this is cancelled, the worker gets a moment to finish, and is then replaced."""
        errand = asyncio.create_task(self._attend(task, asyncio.current_task()))
        errand.add_done_callback(lambda _: errand.cancelled() or errand.exception())  # which nobody may be left to read
        try:
            result: T = await asyncio.shield(errand)
        except asyncio.CancelledError:
            asyncio.get_running_loop().call_later(PATIENCE_SECONDS, errand.cancel)
            raise
        return result

    async def _attend(self, task: Task, asker: asyncio.Task[Any] | None) -> Any:
        for _ in range(_ATTEMPTS):
            async with self._room:
                with open_task_file() as file:
                    async with self._cores:
                        if asker and asker.cancelling():
                            return None
                        self._writer.write(task, file)
                        worker = self._workers.start(b"task", [file.fileno()])
                        is_done = await self._is_done(worker, PATIENCE_SECONDS)
                    if not is_done:
                        await self._is_done(worker, None)
                    if isinstance(outcome := self._workers.finish(worker), bytes):
                        self._workers.dismiss_spare(self.size)
                        return read_result(file)
                    cause = signal.strsignal(-outcome) if outcome < 0 else f"status {outcome}"
        raise HmmerMpiError(f"The search has failed: {_ATTEMPTS} processes in turn have died of it ({cause}).")

    async def _is_done(self, worker: Worker, seconds: float | None) -> bool:
        loop, is_readable, number = asyncio.get_running_loop(), asyncio.Event(), worker.channel.fileno()
        loop.add_reader(number, is_readable.set)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await is_readable.wait()
        except asyncio.CancelledError:
            loop.remove_reader(number)
            self._workers.cancel(worker)
            raise
        loop.remove_reader(number)
        return is_readable.is_set()


def _open_inputs() -> Iterator[int]:
    """Yield the descriptors of the databases' files, which a worker must be able to read even if they are replaced."""
    for number in open_descriptors():
        with suppress(OSError):
            is_read_only = fcntl.fcntl(number, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
            if is_read_only and stat.S_ISREG(os.fstat(number).st_mode):
                yield number
