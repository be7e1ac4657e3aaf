"""Ends a program with a runner early. A signal gives one line, leaves no draft, and sets a status to requeue on.

Under MPI that takes about five seconds, and launchers pass on only SIGTERM, SIGINT and SIGUSR1.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from hmmer_mpi.errors import EarlyExit
from hmmer_mpi.formats.io.atomic.interruptions import abandon_files
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import signals
from hmmer_mpi.parallel.launcher import find_launch, leads_another_host
from hmmer_mpi.parallel.mpi.ending import abort, await_forwarding, is_running, set_exit_status

RESUMABLE = 75  # EX_TEMPFAIL: the same command may be tried again
RANK_GRACE_SECONDS = 3  # for all ranks to leave MPI in good order


class StopSignal:
    def __init__(self, call: Call) -> None:
        self.last_acts: list[Callable[[], None]] = []  # for a process that has no time to unwind
        self._checkpoint: str | None = call.get("--checkpoint")
        launch = find_launch() if call["--mpi"] else None
        self._among_ranks = launch is not None and launch.size > 1
        self._is_lead = launch is None or launch.rank == 0
        self._speaking, self._has_spoken = threading.Lock(), False

    @property
    def grace_seconds(self) -> float:
        """Return how long this process may take to stop in good order after a signal.

        Other ranks wait longer than rank 0. It has the drafts to remove, and a launcher may kill it as soon as another
        rank is gone.
        """
        return self._among_ranks * (RANK_GRACE_SECONDS if self._is_lead else RANK_GRACE_SECONDS + 2)

    def announce(self, number: int) -> int:
        """Say once what happened, and return the exit status. Other ranks come here only if rank 0 has not heard."""
        line = f"Stopped by {signal.Signals(number).name}."
        if self._checkpoint:
            line += f" The same command resumes from {one_line(self._checkpoint)}."
        is_news = self._checkpoint or number != signal.SIGINT  # whoever pressed Ctrl-C knows
        with self._speaking, suppress(OSError):  # the other thread must not end the process before the line is out
            if is_news and not self._has_spoken:
                self._has_spoken = True
                os.write(2, os.fsencode(line + "\n"))
        return RESUMABLE if self._checkpoint else 128 + number

    def leave_to_the_lead(self) -> None:
        """Silence a rank that rank 0 has dismissed. However long MPI takes to end, it has nothing to add."""
        self._has_spoken = True

    def end_process(self, number: int) -> None:
        for act in self.last_acts:
            with suppress(Exception):
                act()
        abandon_files()
        status = self.announce(number)
        if self._among_ranks:
            abort_ranks(status)
        os._exit(status)


def abort_ranks(status: int) -> None:
    """End all ranks with this status, if MPI is running.

    A plain exit would leave the other ranks waiting under srun, and make mpiexec give the status of their killing.
    """
    with suppress(Exception):
        if is_running():
            await_forwarding(2)
            abort(status)


@contextmanager
def stopping_at_signals(call: Call) -> Iterator[StopSignal]:
    stop = StopSignal(call)
    with signals.watching(stop.end_process, stop.grace_seconds):
        try:
            yield stop
        except KeyboardInterrupt as interrupt:
            number = interrupt.args[0] if interrupt.args else signal.SIGINT
            status = stop.announce(number)
            set_exit_status(status)  # for a job that has lost a rank, and so must end by force
            raise EarlyExit(status) from None


@contextmanager
def stopping_without_library() -> Iterator[None]:
    """Report another host's lack of an MPI library from that host, and end the job.

    Rank 0 cannot report it, and would wait for that host forever.
    """
    from hmmer_mpi.parallel.mpi.world import NoLibrary

    try:
        yield
    except NoLibrary as error:
        if leads_another_host():
            os.write(2, os.fsencode(f"Error: on {os.uname().nodename}, {error}\n"))
            await_forwarding(2)
            os.kill(os.getpid(), signal.SIGKILL)  # MPICH's mpiexec overlooks the plain exit of a rank that never joined
        raise
