"""Ends a job, in good order or by force. Neither way may wait for ever for a rank that has died or stalled."""

import atexit
import ctypes
import fcntl
import os
import stat
import struct
import sys
import termios
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, NoReturn

from hmmer_mpi.address_space import explain_shortage
from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel.launcher import is_lead_process

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_READING_SECONDS = 30  # the longest wait for a launcher to read our output
_FORWARDING_SECONDS = 0.2  # for it to pass on what it has read
_ABORTING_SECONDS = 5
_PMIX_BOOL = 1

_exit_status = 0


def is_running() -> bool:
    """Tell whether MPI has been started in this process, and not yet ended."""
    MPI = sys.modules.get("mpi4py.MPI")
    return MPI is not None and MPI.Is_initialized() and not MPI.Is_finalized()


def leave(status: int) -> NoReturn:
    """End MPI in good order and exit, without taking Python's modules apart.

    MPI waits for every rank, and one may be lost even now, so the job is aborted if that takes too long. Rank 0 comes
    here last. The other ranks must also wait while it takes leave of the slowest.
    """
    from hmmer_mpi.parallel.mpi import stalls

    if is_running():
        if is_lead_process():
            _after(stalls.STALL_SECONDS, abort, status)
        else:
            _after(stalls.SILENT_LEAD_SECONDS, abort, status or 1)
        try:
            _library().MPI_Finalize()  # mpi4py's own call would keep the GIL from the timer
        except (AttributeError, OSError):
            sys.modules["mpi4py.MPI"].Finalize()
    # MPICH takes leave of its launcher only in C's exit. After os._exit, mpiexec may give a wrong status.
    ctypes.CDLL(None).exit(status)
    raise SystemExit(status)


def abort(status: int) -> NoReturn:
    """End every rank at once."""
    MPI = sys.modules["mpi4py.MPI"]
    _after(_ABORTING_SECONDS, os._exit, status)  # an abort can hang
    if os.environ.get("OMPI_MCA_mpi_ft_enable", "0").lower() not in ("0", "false"):  # noqa: SIM112
        with suppress(AttributeError, KeyError, OSError):
            _kill_other_ranks()
    if not MPI.Is_finalized():
        # On any other communicator, MPICH tells each rank itself, and waits for ever for one that is cut off.
        MPI.COMM_WORLD.Abort(status)
    os._exit(status)


def _kill_other_ranks() -> None:
    """Ask Open MPI's launcher, through its protocol PMIx, to kill the job's other processes.

    Under ULFM an abort ends only the rank that calls it. The launcher would go on waiting for a stalled rank, and for
    the sound ones too, since MPI_Finalize can hang there once ranks have died.
    """
    job, own, size = (os.environ[name] for name in ("PMIX_NAMESPACE", "PMIX_RANK", "OMPI_COMM_WORLD_SIZE"))
    others = [struct.pack("256sI", job.encode(), rank) for rank in range(int(size)) if rank != int(own)]
    pmix, one = _library(), ctypes.c_size_t(1)
    pmix.PMIx_Info_create.restype = ctypes.c_void_p
    order = ctypes.c_void_p(pmix.PMIx_Info_create(one))
    pmix.PMIx_Info_load(order, b"pmix.jctrl.kill", ctypes.byref(ctypes.c_bool(True)), _PMIX_BOOL)
    answers = ctypes.byref(ctypes.c_void_p()), ctypes.byref(ctypes.c_size_t())
    pmix.PMIx_Job_control(b"".join(others), ctypes.c_size_t(len(others)), order, one, *answers)


def _library() -> ctypes.CDLL:
    """Return the functions of the libraries that mpi4py has loaded."""
    return ctypes.CDLL(sys.modules["mpi4py.MPI"].__file__)


def _after(seconds: float, end: Callable[[int], object], status: int) -> None:
    timer = threading.Timer(seconds, end, [status])
    timer.daemon = True
    with suppress(RuntimeError):  # no thread can be had, as while Python 3.12 exits
        timer.start()


def abort_job(comm: "Intracomm", error: BaseException | None) -> NoReturn:
    """End every rank, when messages can no longer do so and the others would wait forever."""
    interrupted = isinstance(error, KeyboardInterrupt)
    try:
        if not interrupted:
            sys.stderr.write(f"Rank {comm.rank} cannot go on, and ends the job.\n")
            if cause := error and (error if isinstance(error, HmmerMpiError) else explain_shortage(error)):
                sys.stderr.write(f"Error: {cause}\n")
            elif error:
                sys.__excepthook__(type(error), error, error.__traceback__)
            sys.stderr.flush()
            await_forwarding(2)
    finally:
        abort(130 if interrupted else 1)


def await_forwarding(*descriptors: int) -> None:
    """Wait for the launcher to read our output, since it drops the rest when a job is ended by force."""
    deadline = time.monotonic() + _READING_SECONDS
    while any(map(_has_unread_bytes, descriptors)) and time.monotonic() < deadline:
        time.sleep(0.01)
    time.sleep(_FORWARDING_SECONDS)


def _has_unread_bytes(descriptor: int) -> bool:
    with suppress(OSError):
        return stat.S_ISFIFO(os.fstat(descriptor).st_mode) and any(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)))
    return False


def set_exit_status(status: int) -> None:
    """Note the status for `abort_at_exit`, which cannot see the one that Python is about to give."""
    global _exit_status
    _exit_status = status


def abort_at_exit() -> None:
    """End the job by force once this process is done, since MPI's orderly end would wait for a lost rank."""
    atexit.unregister(_abort_now)
    atexit.register(_abort_now)


def _abort_now() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    await_forwarding(1, 2)
    abort(_exit_status or int(hasattr(sys, "last_value")))
