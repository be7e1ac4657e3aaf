"""Runs rank 0, whose calling thread hands out tasks to the other ranks and to this rank's own threads.

In a large job it hands out whole plans instead, to the leaders of groups (`groups.py`).
"""

import heapq
import time
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from mpi4py import MPI

from hmmer_mpi.parallel import signals
from hmmer_mpi.parallel.local import TASKS_PER_THREAD, ThreadPool
from hmmer_mpi.parallel.mpi import messages, stalls
from hmmer_mpi.parallel.mpi.dealer import Dealer
from hmmer_mpi.parallel.mpi.ending import abort_at_exit, abort_job, set_exit_status
from hmmer_mpi.parallel.mpi.grouping import form_groups
from hmmer_mpi.parallel.mpi.mailbox import Died, Mailbox
from hmmer_mpi.parallel.mpi.remote_reads import Answerer
from hmmer_mpi.parallel.mpi.stalls import stall_seconds
from hmmer_mpi.parallel.tasks import Delegation, Done, Job

if TYPE_CHECKING:
    from hmmer_mpi.parallel.mpi.groups import Groups

# From this size of job on, a thread that hands out tasks gets a core to itself. And the others hold more spare
# tasks, which last them while it passes on and writes a query's hits.
LARGE_JOB_THREADS = 64
LARGE_JOB_TASKS_PER_THREAD = 4


class RankPool(Dealer):
    """Makes one pool of the threads of all ranks. `nodes` tells which ranks share a node.

    If the pool `owns_job`, ranks that lose touch with it end the job. In a caller's program they wait, since its own
    code may keep rank 0 away for any time.
    """

    def __init__(
        self, comm: MPI.Intracomm, threads_by_rank: list[int], nodes: list[int], owns_job: bool = False
    ) -> None:
        self._owns_job = owns_job
        self._comm, self._all_threads, self._nodes = comm, threads_by_rank, nodes
        self._is_large = sum(threads_by_rank) >= LARGE_JOB_THREADS
        own_threads = threads_by_rank[0] - self._is_large
        tasks_per_thread = LARGE_JOB_TASKS_PER_THREAD if self._is_large else TASKS_PER_THREAD
        super().__init__(Mailbox(comm), [own_threads, *threads_by_rank[1:]], tasks_per_thread)
        self._own_threads, self._answerer = ThreadPool(max(own_threads, 1)), Answerer()
        self.groups: Groups | None = None

    def __enter__(self) -> Self:
        with ExitStack() as on_failure:  # the workers are serving already
            on_failure.push(self)
            self.watch.limit_seconds = stall_seconds()
            self._still_here = messages.StillHere(max(stalls.SILENT_LEAD_SECONDS, self.watch.limit_seconds))
            for rank in range(1, self._comm.size) if self._owns_job else ():
                self._mailbox.send(rank, self._still_here)
            if members := form_groups(self._all_threads, self._nodes):
                from hmmer_mpi.parallel.mpi.groups import Groups

                terms = messages.Appoint(self._comm.size, self._is_large, self.watch.limit_seconds)
                self.groups = Groups(self._mailbox, members, self._all_threads, terms, self._await_news)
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
        if self.groups:
            return super().has_room() and self.groups.has_room()
        extra, held_back = self._extra_tasks()
        takes_extra = extra > 0 and len(self._unplaced) + self._loads.count_extra() < extra + held_back
        return super().has_room() or (takes_extra and not self._finished)

    def _extra_tasks(self) -> tuple[int, int]:
        """Return how many tasks the ranks may hold beyond their room, and how many more are held back here.

        The first let them poll less often. When the tasks run out, the second even out what the ranks have left.
        """
        extra = 0 if self._is_large else self._own_threads.extra_tasks
        return extra, extra // 2

    def submit(self, job: Job) -> None:
        if self.groups and isinstance(job.task, Delegation):
            self.groups.submit(job.id, job.task)
        elif self._loads.has_room():
            super().submit(job)
        else:
            heapq.heappush(self._unplaced, job)
            _, held_back = self._extra_tasks()
            if len(self._unplaced) > held_back:
                self._place_most_urgent(self._loads.least_loaded())

    def collect(self, wait: bool) -> list[Done]:
        if wait and not self._finished and not (self.groups and self.groups.finished):
            self._await_news()
        else:
            self._read_messages()
        self._read_own_threads(0)
        return self.take_finished() + (self.groups.take_finished() if self.groups else [])

    def cancel(self, run: int) -> None:
        super().cancel(run)
        if self.groups:
            self.groups.cancel(run)

    def _await_news(self) -> None:
        self.even_out()
        if self.groups:
            self.groups.even_out()
        while not (self._read_messages() or self._read_own_threads(self._nap_seconds())):
            pass

    def _nap_seconds(self) -> float:
        """Nap for longer while every thread of the job has a spare task, unless ranks may be waiting for a file."""
        is_supplied = not (self._loads.has_room() or self._answerer.has_been_asked)
        return self._mailbox.nap_seconds(self._own_threads.slack_seconds if is_supplied else 0)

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
            if isinstance(message, messages.StillThere):
                self._mailbox.send(rank, self._still_here)
                continue
            if isinstance(message, messages.Question):
                self._answerer.accept(rank, message)
            if not (self.groups and self.groups.read(rank, message)):
                self.read(rank, message)
        for rank, answer in self._answerer.take_answers():
            self._mailbox.send(rank, answer)
        has_lost_leader = self.groups is not None and self.groups.look_for_stalls()
        return self.look_for_stalls() or has_lost_leader or bool(received)

    def _send_job(self, rank: int, job: Job) -> None:
        if rank == 0:
            self._own_threads.submit(job)
        else:
            super()._send_job(rank, job)

    def _ask_back(self, rank: int, request: messages.Recall | messages.Cancel) -> None:
        if rank > 0:
            super()._ask_back(rank, request)
        elif isinstance(request, messages.Cancel):
            self._take_back(0, self._own_threads.cancel(request.run))
        else:
            self._take_back(0, self._own_threads.withdraw_spare())

    def _lose(self, rank: int, cause: str) -> None:
        if len(self.lost.keys() | {rank}) == self._comm.size - 1:
            self.resize(0, self._all_threads[0])
        super()._lose(rank, cause)

    def _stop_workers(self, interrupted: bool) -> bool:
        """Tell the other ranks to stop, and return whether all have done so.

        Leaders first take leave of their workers, so that no rank is gone while another still sends to it.
        """
        given_up = set(self.lost)
        if self.groups:
            given_up |= self.groups.lost_ranks()
            self._dismiss(self.groups.appointed(), messages.Dismiss(frozenset(given_up)), given_up)
        has_stopped = self._dismiss(set(range(1, self._comm.size)), messages.Stop(interrupted), given_up)
        while has_stopped and self._mailbox.is_sending:
            time.sleep(self._mailbox.nap_seconds())
            self._mailbox.poll()
        return has_stopped and not self.dead

    def _dismiss(self, ranks: set[int], order: messages.Dismiss | messages.Stop, given_up: set[int]) -> bool:
        """Send an order and wait for the answers, except from ranks that are given up. Tell whether all have come.

        Results on their way are received and dropped, so that no send is left pending.
        """
        # A message to a lost host can crash the MPI library. Only in a caller's program has such a rank a use for it.
        for rank in sorted(ranks - given_up if self._owns_job else ranks):
            self._mailbox.send(rank, order)
        answer = messages.Stopped if isinstance(order, messages.Stop) else messages.Dismissed
        while ranks - given_up:
            time.sleep(self._mailbox.nap_seconds())
            for rank, message in self._mailbox.poll():
                self.watch.hear(rank)
                if isinstance(message, answer):
                    ranks.discard(rank)
                if isinstance(message, messages.Dismissed):
                    given_up.update(message.lost)
                elif isinstance(message, Died):
                    given_up.add(rank)
            given_up.update(self.watch.look(lambda: ranks)[1])
        return not ranks
