"""Deals tasks to ranks and takes their results. Rank 0 and the leader of a group both do that with this code."""

import heapq
import warnings

from hmmer_mpi.parallel.mpi import messages
from hmmer_mpi.parallel.mpi.loads import Loads
from hmmer_mpi.parallel.mpi.mailbox import Died, Mailbox
from hmmer_mpi.parallel.mpi.reports import read_report
from hmmer_mpi.parallel.mpi.sharing import SharedSender
from hmmer_mpi.parallel.mpi.stalls import STALL_SECONDS, StallDetector
from hmmer_mpi.parallel.tasks import Done, Job, TaskId


class Dealer:
    """Keeps the threads of some ranks supplied. A rank that stalls or dies loses its tasks to the others.

    No method waits. The owner polls the mailbox, and passes the messages to `read`.
    """

    def __init__(self, mailbox: Mailbox, threads_by_rank: list[int], tasks_per_thread: int) -> None:
        self._mailbox, self._threads = mailbox, list(threads_by_rank)
        self._loads = Loads(threads_by_rank, tasks_per_thread)
        self._sender = SharedSender(len(threads_by_rank))
        self.watch = StallDetector(STALL_SECONDS)
        self.lost: dict[int, set[TaskId]] = {}  # with the tasks that each must account for before it gets more
        self.dead: set[int] = set()
        self._unplaced: list[Job] = []  # a heap of tasks that were taken back, or are held back
        self._finished: list[Done] = []
        self._cancelled_runs: set[int] = set()

    @property
    def has_threads(self) -> bool:
        """Tell whether any rank is left that can be given a task."""
        return any(threads and rank not in self.lost for rank, threads in enumerate(self._threads))

    def has_room(self) -> bool:
        # A task that could not be sent takes no room, so it must be collected before more are taken.
        return self._loads.has_room() and not self._finished

    def submit(self, job: Job) -> None:
        self._place(job, self._loads.idlest())

    def _place(self, job: Job, rank: int) -> None:
        try:
            self._send_job(rank, job)
        except _Unsendable as failure:
            self._finished.append(Done(job.id, error=failure.args[0]))
        else:
            self._loads.add(rank, job)

    def take_finished(self) -> list[Done]:
        """Return the tasks that have finished since the last call."""
        self._place_again()
        finished, self._finished = self._finished, []
        return finished

    def cancel(self, run: int) -> None:
        self._cancelled_runs.add(run)
        for rank in self._loads.busy_with(run):
            self._ask_back(rank, messages.Cancel(run))

    def resize(self, rank: int, threads: int) -> None:
        """Set how many threads of a rank are to be kept busy. It finishes the tasks that it holds in any case."""
        if threads == self._threads[rank]:
            return
        self._threads[rank] = threads
        if rank not in self.lost:
            self._loads.resize(rank, threads)
        if not threads and (keys := self._sender.forget(rank)):
            self._mailbox.send(rank, messages.Evict(keys))

    def even_out(self) -> None:
        """Recall tasks that wait elsewhere for the idle ranks. A rank is idle only when no new task can be had."""
        for rank in self._loads.start_recalls():
            self._ask_back(rank, messages.Recall())

    def read(self, rank: int, message: object) -> None:
        self.watch.hear(rank)
        match message:
            case messages.Finished() if rank in self.lost:
                self._settle(rank, [message.id])
            case messages.Finished():
                self._loads.remove(rank, message.id)
                if message.id.run not in self._cancelled_runs:
                    self._finished.append(read_report(message.id, message.report, rank))
            case messages.Returned() if rank in self.lost:
                self._settle(rank, message.ids)
            case messages.Returned():
                self._take_back(rank, message.ids)
            case Died():
                self.dead.add(rank)
                self._lose(rank, "has died")

    def look_for_stalls(self) -> bool:
        """Ping the ranks that have long been silent, and tell whether any has been given up."""
        silent, stalled = self.watch.look(self._loads.busy)
        for rank in silent:
            self._mailbox.send(rank, messages.Ping())
        for rank in stalled:
            self._lose(rank, f"has made no progress for {self.watch.limit_seconds} s")
        return bool(stalled)

    def _send_job(self, rank: int, job: Job) -> None:
        try:
            message = self._sender.assign(rank, job)
        except Exception as error:
            raise _Unsendable(error) from None
        self._mailbox.send(rank, message)

    def _ask_back(self, rank: int, request: messages.Recall | messages.Cancel) -> None:
        self._mailbox.send(rank, request)

    def _take_back(self, rank: int, ids: list[TaskId]) -> None:
        self._loads.end_recall(rank)
        for task_id in ids:
            heapq.heappush(self._unplaced, self._loads.remove(rank, task_id))
        self._place_again()

    def _place_again(self) -> None:
        while self._unplaced and self._loads.has_room():
            self._place_most_urgent(self._loads.idlest())

    def _place_most_urgent(self, rank: int) -> None:
        job = heapq.heappop(self._unplaced)
        if job.id.run not in self._cancelled_runs:
            self._place(job, rank)

    def _lose(self, rank: int, cause: str) -> None:
        jobs = self._loads.retire(rank)
        self.lost.setdefault(rank, set()).update(job.id for job in jobs)
        for job in jobs:
            heapq.heappush(self._unplaced, job)
        warnings.warn(f"rank {rank} {cause}. The others take over its tasks", RuntimeWarning, stacklevel=1)

    def _settle(self, rank: int, ids: list[TaskId]) -> None:
        """Drop the late results of a stalled rank that has woken. Once all are in, it gets new tasks."""
        self.lost[rank] -= set(ids)
        if not self.lost[rank]:
            del self.lost[rank]
            self._loads.resize(rank, self._threads[rank])


class _Unsendable(Exception):
    """Carries the error of a task that could not be pickled, which unlike an error of MPI fails only that task."""
