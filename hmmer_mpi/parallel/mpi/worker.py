"""Runs every rank but 0. The calling thread handles messages while other threads compute.

A worker takes tasks from any dealer: from rank 0, and from the leaders of groups. It may be a leader itself.
"""

import math
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from mpi4py import MPI

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io.changes import current_watch
from hmmer_mpi.formats.io.mapping import asking_origin
from hmmer_mpi.parallel.local import ThreadPool
from hmmer_mpi.parallel.mpi import messages
from hmmer_mpi.parallel.mpi.ending import abort_job
from hmmer_mpi.parallel.mpi.mailbox import Died, Mailbox
from hmmer_mpi.parallel.mpi.packing import Packed, pack
from hmmer_mpi.parallel.mpi.remote_reads import Asker
from hmmer_mpi.parallel.mpi.reports import TaskReport, recording_warnings, write_report
from hmmer_mpi.parallel.mpi.sharing import SharedCache
from hmmer_mpi.parallel.mpi.stalls import Heartbeat, Lifeline
from hmmer_mpi.parallel.tasks import Job, TaskId

if TYPE_CHECKING:
    from hmmer_mpi.parallel.mpi.leader import Leader


def serve(comm: MPI.Intracomm, threads: int) -> None:
    """Do tasks until rank 0 says stop."""
    try:
        worker = _Worker(comm, threads)
        with _ignoring_interrupts(), recording_warnings(), asking_origin(worker.asker.ask):
            worker.leave(worker.serve())
    except BaseException as error:
        abort_job(comm, error)


class _Worker:
    def __init__(self, comm: MPI.Intracomm, threads: int) -> None:
        self.asker = Asker()
        self._rank = comm.rank
        self._mailbox, self._pool = Mailbox(comm), ThreadPool(threads)
        self._caches: defaultdict[int, SharedCache] = defaultdict(SharedCache)  # by dealer
        self._pulses: defaultdict[int, Heartbeat] = defaultdict(Heartbeat)
        self._lifeline = Lifeline()
        self._unfinished: dict[TaskId, int] = {}  # with the dealer of each
        self._leader: Leader | None = None
        self._dead: list[int] = []  # for a leader that is appointed later
        self._faults: list[Exception] = []  # of threads that a mapped file has stopped for good
        if watch := current_watch():
            watch.on_stranding = self._faults.append

    def serve(self) -> messages.Stop:
        while True:
            for rank, message in self._poll():
                if rank == 0 and isinstance(message, messages.Stop):
                    return message
                self._obey(rank, message)
            self._speak()
            for done in self._pool.collect_within(self._nap_seconds()):
                if done.error is not None:  # not the task's own, which is inside its report
                    raise done.error
                self._finish(done.id, done.result)
            if self._faults:  # any task may be waiting for a lock that such a thread holds
                for task_id in sorted(self._unfinished):
                    self._finish(task_id, pack(TaskReport([], error=self._faults[0])))

    def _nap_seconds(self) -> float:
        if self._leader and self._leader.is_busy:
            return 0
        return self._mailbox.nap_seconds(0 if self._leader or self.asker.has_asked else self._pool.slack_seconds)

    def _finish(self, task_id: TaskId, report: Packed) -> None:
        if task_id in self._unfinished:
            self._mailbox.send(self._unfinished.pop(task_id), messages.Finished(task_id, report))

    def leave(self, stop: messages.Stop) -> None:
        self.asker.close()
        self._pool.close(wait=not stop.interrupted, unless=lambda: bool(self._faults))
        self._mailbox.send(0, messages.Stopped())
        self._poll()
        while self._mailbox.is_sending:
            time.sleep(self._mailbox.nap_seconds())
            self._poll()

    def _poll(self) -> list[tuple[int, object]]:
        received = self._mailbox.poll()
        if any(rank == 0 and isinstance(message, Died) for rank, message in received):
            time.sleep(2 * math.log2(self._rank))  # so that only the first rank that is alive says it
            raise HmmerMpiError("rank 0 has died, so the job cannot go on.")
        return received

    def _obey(self, rank: int, message: object) -> None:
        match message:
            case messages.Assign():
                self._unfinished[message.id] = rank
                self._pool.submit(Job(message.id, partial(write_report, self._caches[rank].accept(message))))
            case messages.Evict():
                self._caches[rank].evict(message.keys)
            case messages.Recall():
                self._give_back(rank, self._pool.withdraw_spare())
            case messages.Cancel():
                self._give_back(rank, self._pool.cancel(message.run))
            case messages.StillHere():
                self._lifeline.hear(message.limit_seconds)
            case messages.Ping():
                self._pulses[rank].ping()
            case messages.Answer():
                self.asker.accept(message)
            case messages.Stop():
                self._unfinished = {task_id: dealer for task_id, dealer in self._unfinished.items() if dealer != rank}
                self._pulses.pop(rank, None)
                self._mailbox.send(rank, messages.Stopped())
            case messages.Appoint():
                from hmmer_mpi.parallel.mpi.leader import Leader

                self._leader = Leader(self._mailbox, message)
                for dead in self._dead:
                    self._leader.read(dead, Died())
            case _ if self._leader:
                self._leader.read(rank, message)
            case Died():
                self._dead.append(rank)

    def _give_back(self, asker: int, ids: list[TaskId]) -> None:
        """Return each task to its own dealer. The one that has asked gets an answer in any case."""
        by_dealer: dict[int, list[TaskId]] = {asker: []}
        for task_id in ids:
            if task_id in self._unfinished:
                by_dealer.setdefault(self._unfinished.pop(task_id), []).append(task_id)
        for dealer, its_ids in by_dealer.items():
            self._mailbox.send(dealer, messages.Returned(its_ids))

    def _speak(self) -> None:
        if self._lifeline.should_ask():
            self._mailbox.send(0, messages.StillThere())
        for question in self.asker.take_unsent():
            self._mailbox.send(0, question)
        for dealer, pulse in self._pulses.items():
            if pulse.should_answer(is_excused=not self._unfinished or self.asker.is_waiting):
                self._mailbox.send(dealer, messages.Alive())
        if self._leader:
            self._leader.advance()
            if self._leader.has_left:
                self._leader = None


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """Ignore Ctrl-C, which a launcher passes to all ranks. Rank 0 acts on it, and stops the others in order."""
    previous = signal.getsignal(signal.SIGINT)
    if previous is not signal.default_int_handler or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
