"""Stops the process at a signal from a user or a scheduler, whatever the main thread is doing.

Python runs a handler only between two statements of the main thread, which may be in a kernel for minutes.
So the handler does nothing, and a thread of its own hears of the signal through a pipe and ends the process.
Ranks must leave MPI together, so they get some time in which to call `check` and unwind.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT, signal.SIGHUP, signal.SIGUSR2, signal.SIGXCPU)

_received: int | None = None


def check() -> None:
    """Raise KeyboardInterrupt with the signal's number, if one has come. Call this where nothing is half done."""
    if _received is not None:
        raise KeyboardInterrupt(_received)


def unless_signalled(task: Callable[[], T]) -> T:
    """Do a task, unless a signal has come. A rank that alone got a signal tells rank 0 by this failure."""
    check()
    return task()


@contextmanager
def watching(end: Callable[[int], object], grace_seconds: float) -> Iterator[None]:
    """Call `end` with the first signal's number, in another thread, `grace_seconds` after it has come.

    With a grace, signals stay ignored after the block: schedulers send a second one while MPI is shut down.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    previous_pipe = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    previous = {number: signal.signal(number, _leave_to_the_watcher) for number in _heeded_signals()}
    watcher = threading.Thread(target=_watch, args=(reading, end, grace_seconds), name="hmmer-mpi signals", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_IGN if grace_seconds or _received else handler or signal.SIG_DFL)
        signal.set_wakeup_fd(previous_pipe)
        os.write(writing, b"\0")  # closing would not do, if a child has been forked
        os.close(writing)
        if not grace_seconds:
            watcher.join()


def _heeded_signals() -> list[signal.Signals]:
    """Return the signals to stop at.

    SIGHUP is left out if it is ignored, as under `nohup`, since the process is then meant to outlive its terminal.
    """
    outlives_terminal = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    return [number for number in STOP_SIGNALS if not (number == signal.SIGHUP and outlives_terminal)]


def _leave_to_the_watcher(*_: object) -> None:
    pass


def _watch(reading: int, end: Callable[[int], object], grace_seconds: float) -> None:
    global _received
    with os.fdopen(reading, "rb", buffering=0) as pipe:
        while number := int.from_bytes(pipe.read(1)):
            if number in STOP_SIGNALS:
                _received = number
                time.sleep(grace_seconds)
                end(number)
