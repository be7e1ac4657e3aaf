"""Every rank but 0: the calling thread handles messages while other threads compute."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from mpi4py import MPI

from hmmer_mpi.parallel.local import ThreadPool
from hmmer_mpi.parallel.mpi.mailbox import Mailbox
from hmmer_mpi.parallel.mpi.messages import Assign, Cancel, Finished, Recall, Returned, Stop, Stopped
from hmmer_mpi.parallel.mpi.reports import recording_warnings, write_report
from hmmer_mpi.parallel.mpi.sharing import SharedCache
from hmmer_mpi.parallel.mpi.world import abort_job
from hmmer_mpi.parallel.tasks import Job


def serve(comm: MPI.Intracomm, threads: int) -> None:
    """Do rank 0's tasks until it says stop."""
    try:
        with _ignoring_interrupts(), recording_warnings():
            mailbox, pool = Mailbox(comm), ThreadPool(threads)
            stop = _serve_until_stopped(mailbox, pool)
            pool.close(wait=not stop.interrupted)
            mailbox.send(0, Stopped())
            mailbox.flush()
    except BaseException as error:
        abort_job(comm, error)


def _serve_until_stopped(mailbox: Mailbox, pool: ThreadPool) -> Stop:
    cache = SharedCache()
    while True:
        for _, message in mailbox.poll():
            match message:
                case Assign():
                    pool.submit(Job(message.id, partial(write_report, cache.accept(message))))
                case Recall():
                    mailbox.send(0, Returned(pool.withdraw_spare()))
                case Cancel():
                    mailbox.send(0, Returned(pool.cancel(message.run)))
                case Stop():
                    return message
        for done in pool.collect_within(mailbox.nap_seconds):
            if done.error is not None:  # not the task's own, which is inside its report
                raise done.error
            mailbox.send(0, Finished(done.id, done.result))


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """A launcher passes Ctrl-C to all ranks. Rank 0 acts on it, and stops the others in good order."""
    previous = signal.getsignal(signal.SIGINT)
    if previous is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
