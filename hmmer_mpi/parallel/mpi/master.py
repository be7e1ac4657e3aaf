"""Rank 0: the calling thread hands out tasks, to other ranks and to this rank's own threads."""

import time
from typing import Self

from mpi4py import MPI

from hmmer_mpi.parallel.local import ThreadPool
from hmmer_mpi.parallel.mpi.loads import Loads
from hmmer_mpi.parallel.mpi.mailbox import Mailbox
from hmmer_mpi.parallel.mpi.messages import Cancel, Finished, Recall, Returned, Stop, Stopped
from hmmer_mpi.parallel.mpi.reports import read_report
from hmmer_mpi.parallel.mpi.sharing import SharedSender
from hmmer_mpi.parallel.mpi.world import abort_job
from hmmer_mpi.parallel.tasks import Done, Job, TaskId


class RankPool:
    """The threads of all ranks, as one pool."""

    def __init__(self, comm: MPI.Intracomm, threads_by_rank: list[int]) -> None:
        self._comm = comm
        self._mailbox = Mailbox(comm)
        self._own_threads = ThreadPool(threads_by_rank[0])
        self._loads = Loads(threads_by_rank)
        self._sender = SharedSender(comm.size)
        self._finished: list[Done] = []
        self._cancelled_runs: set[int] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: object) -> None:
        if not self._mailbox.is_intact:
            abort_job(self._comm, error)
        interrupted = kind is KeyboardInterrupt
        try:
            self._own_threads.close(wait=False)
            self._stop_workers(interrupted)
        except BaseException as later_error:
            abort_job(self._comm, later_error)
        self._own_threads.close(wait=not interrupted)

    def has_room(self) -> bool:
        # A task that could not be sent takes no room, so it must be collected before more are taken.
        return self._loads.has_room() and not self._finished

    def submit(self, job: Job) -> None:
        self._give(self._loads.idlest(), job)

    def collect(self, wait: bool) -> list[Done]:
        if wait and not self._finished:
            self._even_out()
            while not (self._read_messages() or self._read_own_threads(self._mailbox.nap_seconds)):
                pass
        else:
            self._read_messages()
        self._read_own_threads(0)
        finished, self._finished = self._finished, []
        return finished

    def cancel(self, run: int) -> None:
        self._cancelled_runs.add(run)
        self._take_back(0, self._own_threads.cancel(run))
        for rank in self._loads.busy_with(run):
            if rank > 0:
                self._mailbox.send(rank, Cancel(run))

    def _give(self, rank: int, job: Job) -> None:
        if rank == 0:
            self._own_threads.submit(job)
        else:
            try:
                message = self._sender.assign(rank, job)
            except Exception as error:
                self._finished.append(Done(job.id, error=error))
                return
            self._mailbox.send(rank, message)
        self._loads.add(rank, job)

    def _read_own_threads(self, timeout_seconds: float) -> bool:
        finished = self._own_threads.collect_within(timeout_seconds)
        for done in finished:
            self._loads.remove(0, done.id)
        self._finished += finished
        return bool(finished)

    def _read_messages(self) -> bool:
        messages = self._mailbox.poll()
        for rank, message in messages:
            match message:
                case Finished():
                    self._loads.remove(rank, message.id)
                    if message.id.run not in self._cancelled_runs:
                        self._finished.append(read_report(message.id, message.report, rank))
                case Returned():
                    self._take_back(rank, message.ids)
        return bool(messages)

    def _even_out(self) -> None:
        """A rank is idle only when no new task can be had. Then it gets one that waits elsewhere."""
        for rank in self._loads.start_recalls():
            if rank == 0:
                self._take_back(0, self._own_threads.withdraw_spare())
            else:
                self._mailbox.send(rank, Recall())

    def _take_back(self, rank: int, ids: list[TaskId]) -> None:
        self._loads.end_recall(rank)
        for task_id in ids:
            job = self._loads.remove(rank, task_id)
            if task_id.run not in self._cancelled_runs:
                self.submit(job)

    def _stop_workers(self, interrupted: bool) -> None:
        """Results still on their way are received and dropped, so that no send is left pending."""
        serving = set(range(1, self._comm.size))
        for rank in serving:
            self._mailbox.send(rank, Stop(interrupted))
        while serving:
            time.sleep(self._mailbox.nap_seconds)
            serving -= {rank for rank, message in self._mailbox.poll() if isinstance(message, Stopped)}
        self._mailbox.flush()
