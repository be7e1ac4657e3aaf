"""Ends a command with a message when a mapped file is cut short or overwritten under it.

Reading beyond a file's new end raises SIGBUS, and a kernel that follows overwritten offsets may raise SIGSEGV.
Python's own handlers only set a flag and return, which would repeat the fault for ever. So the handler is a
ctypes callback, which does not return. It may run Python, because these signals do not come at any moment: they
come to the thread that reads the map, as if that had called the handler itself.
"""

import ctypes
import os
import signal
import sys
import threading
from typing import NoReturn

from hmmer_mpi.errors import FAILED, InputError
from hmmer_mpi.formats.io.atomic.interruptions import abandon_files
from hmmer_mpi.formats.io.changes import FileWatch

_Handler = ctypes.CFUNCTYPE(None, ctypes.c_int)
_SIGACTION_BYTES = 256  # more than the structure takes on any system. We only save and restore it.

_libc = ctypes.CDLL(None)
_previous: dict[int, ctypes.Array[ctypes.c_char]] = {}
_watch: FileWatch
_ENDING = threading.Lock()


def catch_faults(watch: FileWatch) -> None:
    """Install the handler of SIGBUS and SIGSEGV, unless it is there already.

    This is called whenever a file is mapped. The first time is after MPI has started and set handlers of its own.
    """
    global _watch
    _watch = watch
    for number in (signal.SIGBUS, signal.SIGSEGV):
        if number not in _previous:
            saved = ctypes.create_string_buffer(_SIGACTION_BYTES)
            _libc.sigaction(number, None, saved)
            _previous.setdefault(number, saved)
            _libc.signal(number, _on_fault)


@_Handler
def _on_fault(number: int) -> None:
    try:
        if error := _watch.find_change() or _read_failure(number):
            _end(error)
    finally:
        # No file is to blame, so the fault takes its usual course when this thread is done with the handler.
        _libc.sigaction(number, _previous[number], None)
        signal.pthread_kill(threading.get_ident(), number)


def _read_failure(number: int) -> InputError | None:
    """Return the error for a SIGBUS while files are mapped, or else None.

    A failed disk or file server gives SIGBUS too, and a network file system may be slow to show a change.
    """
    names = ", ".join(_watch.mapped_sizes.copy())
    cause = "the system could not read a mapped file (SIGBUS). Was one of these changed, or has its disk failed?"
    return InputError(names, cause) if names and number == signal.SIGBUS else None


def _end(error: InputError) -> NoReturn:
    if _watch.on_stranding and threading.current_thread() is not threading.main_thread():
        _watch.on_stranding(error)  # rank 0 must live to remove its drafts
        threading.Event().wait()
    _ENDING.acquire()  # other threads meet the same fault, and wait here
    try:
        abandon_files()
        os.write(2, os.fsencode(f"Error: {error}\n"))
        if (MPI := sys.modules.get("mpi4py.MPI")) and MPI.Is_initialized() and MPI.COMM_WORLD.size > 1:
            from hmmer_mpi.cli.running.stopping import abort_ranks

            abort_ranks(FAILED)
    finally:
        os._exit(FAILED)
