"""Runs rank 0, whose calling thread hands out tasks to the other ranks and to this rank's own threads."""

import heapq
import time
import warnings
from contextlib import ExitStack
from typing import Self

from mpi4py import MPI

from hmmer_mpi.parallel import signals
from hmmer_mpi.parallel.local import TASKS_PER_THREAD, ThreadPool
from hmmer_mpi.parallel.mpi import messages
from hmmer_mpi.parallel.mpi.loads import Loads
from hmmer_mpi.parallel.mpi.mailbox import Died, Mailbox
from hmmer_mpi.parallel.mpi.remote_reads import Answerer
from hmmer_mpi.parallel.mpi.reports import read_report
from hmmer_mpi.parallel.mpi.sharing import SharedSender
from hmmer_mpi.parallel.mpi.stalls import STALL_SECONDS, StallDetector, stall_seconds
from hmmer_mpi.parallel.mpi.world import abort_at_exit, abort_job, set_exit_status
from hmmer_mpi.parallel.tasks import Done, Job, TaskId

# In a large job, the thread that hands out tasks gets a core to itself. And the others hold more spare tasks,
# which last them while it passes on and writes a query's hits. See benchmarks/projection.py.
LARGE_JOB_THREADS = 64
LARGE_JOB_TASKS_PER_THREAD = 4


class RankPool:
    """Makes one pool of the threads of all ranks. A rank that stalls or dies loses its tasks to the others."""

    def __init__(self, comm: MPI.Intracomm, threads_by_rank: list[int]) -> None:
        self._comm, self._threads = comm, threads_by_rank
        is_large = sum(threads_by_rank) >= LARGE_JOB_THREADS
        own_threads = threads_by_rank[0] - is_large
        self._mailbox, self._own_threads = Mailbox(comm), ThreadPool(max(own_threads, 1))
        tasks_per_thread = LARGE_JOB_TASKS_PER_THREAD if is_large else TASKS_PER_THREAD
        self._loads = Loads([own_threads, *threads_by_rank[1:]], tasks_per_thread)
        self._sender, self._answerer = SharedSender(comm.size), Answerer()
        self._watch = StallDetector(STALL_SECONDS)
        self._lost: dict[int, set[TaskId]] = {}  # with the tasks that each must account for before it gets more
        self._dead: set[int] = set()
        self._unplaced: list[Job] = []  # a heap of tasks that were taken back
        self._finished: list[Done] = []
        self._cancelled_runs: set[int] = set()

    def __enter__(self) -> Self:
        with ExitStack() as on_failure:  # the workers are serving already
            on_failure.push(self)
            self._watch.limit_seconds = stall_seconds()
            on_failure.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: object) -> None:
        if not self._mailbox.is_intact:
            abort_job(self._comm, error)
        interrupted = kind is KeyboardInterrupt
        try:
            self._own_threads.close(wait=False)
            self._answerer.close()
            if not self._stop_workers(interrupted):
                set_exit_status(130 if interrupted else int(error is not None))
                abort_at_exit()
        except BaseException as later_error:
            abort_job(self._comm, later_error)
        self._own_threads.close(wait=not interrupted)

    def has_room(self) -> bool:
        # A task that could not be sent takes no room, so it must be collected before more are taken.
        return self._loads.has_room() and not self._finished

    def submit(self, job: Job) -> None:
        rank = self._loads.idlest()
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

    def collect(self, wait: bool) -> list[Done]:
        if wait and not self._finished:
            self._even_out()
            while not (self._read_messages() or self._read_own_threads(self._mailbox.nap_seconds)):
                pass
        else:
            self._read_messages()
        self._read_own_threads(0)
        self._place_again()
        finished, self._finished = self._finished, []
        return finished

    def cancel(self, run: int) -> None:
        self._cancelled_runs.add(run)
        self._take_back(0, self._own_threads.cancel(run))
        for rank in self._loads.busy_with(run):
            if rank > 0:
                self._mailbox.send(rank, messages.Cancel(run))

    def _read_own_threads(self, timeout_seconds: float) -> bool:
        finished = self._own_threads.collect_within(timeout_seconds)
        for done in finished:
            self._loads.remove(0, done.id)
        self._finished += finished
        return bool(finished)

    def _read_messages(self) -> bool:
        """Handle the messages that have come and the ranks that are silent, and tell whether there is news."""
        signals.check()
        received = self._mailbox.poll()
        for rank, message in received:
            self._watch.hear(rank)
            self._read(rank, message)
        for rank, answer in self._answerer.take_answers():
            self._mailbox.send(rank, answer)
        silent, stalled = self._watch.look(self._loads.busy)
        for rank in silent:
            self._mailbox.send(rank, messages.Ping())
        for rank in stalled:
            self._lose(rank, f"has made no progress for {self._watch.limit_seconds} s")
        return bool(received or stalled)

    def _read(self, rank: int, message: object) -> None:
        match message:
            case messages.Question():
                self._answerer.accept(rank, message)
            case Died():
                self._dead.add(rank)
                self._lose(rank, "has died")
            case messages.Finished() if rank in self._lost:
                self._settle(rank, [message.id])
            case messages.Returned() if rank in self._lost:
                self._settle(rank, message.ids)
            case messages.Finished():
                self._loads.remove(rank, message.id)
                if message.id.run not in self._cancelled_runs:
                    self._finished.append(read_report(message.id, message.report, rank))
            case messages.Returned():
                self._take_back(rank, message.ids)

    def _even_out(self) -> None:
        """Recall tasks that wait elsewhere for the idle ranks. A rank is idle only when no new task can be had."""
        for rank in self._loads.start_recalls():
            if rank == 0:
                self._take_back(0, self._own_threads.withdraw_spare())
            else:
                self._mailbox.send(rank, messages.Recall())

    def _take_back(self, rank: int, ids: list[TaskId]) -> None:
        self._loads.end_recall(rank)
        for task_id in ids:
            heapq.heappush(self._unplaced, self._loads.remove(rank, task_id))
        self._place_again()

    def _place_again(self) -> None:
        while self._unplaced and self._loads.has_room():
            job = heapq.heappop(self._unplaced)
            if job.id.run not in self._cancelled_runs:
                self.submit(job)

    def _lose(self, rank: int, cause: str) -> None:
        jobs = self._loads.retire(rank)
        self._lost.setdefault(rank, set()).update(job.id for job in jobs)
        for job in jobs:
            heapq.heappush(self._unplaced, job)
        if len(self._lost) == self._comm.size - 1:
            self._loads.resize(0, self._threads[0])
        warnings.warn(f"rank {rank} {cause}. The others take over its tasks", RuntimeWarning, stacklevel=1)

    def _settle(self, rank: int, ids: list[TaskId]) -> None:
        """Drop the late results of a stalled rank that has woken. Once all are in, it gets new tasks."""
        self._lost[rank] -= set(ids)
        if not self._lost[rank]:
            del self._lost[rank]
            self._loads.resize(rank, self._threads[rank])

    def _stop_workers(self, interrupted: bool) -> bool:
        """Tell the workers to stop, and return whether all have done so.

        Results on their way are received and dropped, so that no send is left pending.
        """
        for rank in range(1, self._comm.size):
            self._mailbox.send(rank, messages.Stop(interrupted))
        serving, given_up = set(range(1, self._comm.size)) - self._dead, set(self._lost)
        while serving - given_up or (self._mailbox.is_sending and not serving and not self._dead):
            time.sleep(self._mailbox.nap_seconds)
            for rank, message in self._mailbox.poll():
                self._watch.hear(rank)
                if isinstance(message, messages.Stopped):
                    serving.discard(rank)
                elif isinstance(message, Died):
                    given_up.add(rank)
            given_up.update(self._watch.look(lambda: serving)[1])
        return not serving and not self._dead
