"""Keeps a signal from ending the process with a file half changed, or with a temporary file left behind.

Programs with a runner hear of signals in a thread, which calls `abandon_files`. Elsewhere a signal would end the
process on the spot. So it gets a handler, but only while there is something to protect: Python cannot run one
during a kernel, and the process may belong to somebody who calls the API.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext, suppress

_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGINT, signal.SIGXCPU)
_REMINDER_SECONDS = 0.05
_LOCK = threading.RLock()  # whoever holds it is changing files, or is about to end the process
_cleanups: list[Callable[[], None]] = []


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds back any signal that comes during the block, until the block has ended."""
    heard: list[int] = []
    try:
        with _handling(lambda number, _: heard.append(number), signal.default_int_handler, _end_process), _LOCK:
            yield
    finally:
        for number in heard:
            signal.raise_signal(number)


@contextmanager
def cleaning_up(cleanup: Callable[[], None]) -> Iterator[None]:
    """Calls `cleanup` when the block ends, or before a signal ends the process."""
    with _handling(_end_process) as numbers, _reminding(numbers) if numbers else nullcontext():
        _cleanups.append(cleanup)
        try:
            yield
        finally:
            with uninterrupted():
                _cleanups.remove(cleanup)
                cleanup()


def abandon_files() -> None:
    """Cleans up for a process that is about to end without unwinding. From here on, other threads wait for ever."""
    _LOCK.acquire()
    for cleanup in reversed(_cleanups):
        with suppress(OSError):
            cleanup()


def _end_process(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_IGN)
    abandon_files()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # the first process of a container does not die of its own signal


@contextmanager
def _handling(handler: Callable[[int, object], None], *replaceable: object) -> Iterator[Collection[int]]:
    """Gives `handler` to each signal that has no handler, or a `replaceable` one. Only the main thread can."""
    numbers = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    free = [number for number in numbers if signal.getsignal(number) in (signal.SIG_DFL, *replaceable)]
    previous = {number: signal.signal(number, handler) for number in free}
    try:
        yield free
    finally:
        for number, earlier in previous.items():
            if signal.getsignal(number) is handler:
                signal.signal(number, earlier)


@contextmanager
def _reminding(numbers: Collection[int]) -> Iterator[None]:
    """Repeats each of these signals to the main thread, until its handler has ended the process.

    Python does not run the handler of a signal that comes just before it starts to wait, say for a silent pipe.
    """
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    if (taken := signal.set_wakeup_fd(writing, warn_on_full_buffer=False)) != -1:
        signal.set_wakeup_fd(taken)  # a runner or an event loop is listening already
    threading.Thread(target=_remind, args=(reading, numbers, threading.get_ident()), daemon=True).start()
    try:
        yield
    finally:
        if taken == -1:
            signal.set_wakeup_fd(-1)
        with suppress(OSError):
            os.write(writing, b"\0")  # closing would not do, if a child has been forked
        os.close(writing)


def _remind(reading: int, numbers: Collection[int], main_thread: int) -> None:
    with os.fdopen(reading, "rb", buffering=0) as pipe:
        while number := int.from_bytes(pipe.read(1)):
            if number in numbers:
                time.sleep(_REMINDER_SECONDS)
                signal.pthread_kill(main_thread, number)  # which comes through the pipe again
