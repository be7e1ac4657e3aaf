"""A pool of resident processes, each of which does one job at a time. It knows nothing of what the jobs are."""

import ctypes
import fcntl
import gc
import os
import resource
import signal
import socket
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple, NoReturn

MESSAGE_BYTES = 1 << 18  # A larger job or answer goes in a file, whose descriptor is sent.
MOST_DESCRIPTORS = 253  # that Linux lets one message carry
IDLE_SECONDS = 60  # after which spare workers give their memory back

_PR_SET_PDEATHSIG = 1
_CHANNEL_NUMBER = 900  # Far from the descriptors that shells hand out, which a job may need for itself.


class Outcome(NamedTuple):
    answer: bytes
    is_fit: bool = True  # whether the worker may take another job


Work = Callable[[bytes, list[int]], Outcome]  # It takes a job and its descriptors, which it must close.


class Worker:
    """The pool's end of a process. When `channel` can be read, the job is done or the process has died."""

    def __init__(self, work: Work, kept_open: Callable[[], Iterable[int]]) -> None:
        self.channel, far_end = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.idle_since = time.monotonic()
        self.was_signalled = False
        parent = os.getpid()
        with far_end:
            self._process = os.fork()
            if self._process == 0:
                _work_until_dismissed(work, kept_open, far_end, parent)

    def send_signal(self, number: int) -> None:
        self.was_signalled = True
        os.kill(self._process, number)

    def end(self) -> int:
        """Kill the process if it still lives. Returns its status, which is negative for death by a signal."""
        os.kill(self._process, signal.SIGKILL)
        self.channel.close()
        return os.waitstatus_to_exitcode(os.waitpid(self._process, 0)[1])


class Workers:
    """There are as many workers as there are jobs at once, since one job may be waiting for another's output.

    They are forked from this process, so they share what it has imported and read, and none of its other threads may
    be at work. A worker closes the descriptors that it inherits, but for those that `kept_open` gives it.
    """

    def __init__(self, work: Work, kept_open: Callable[[], Iterable[int]] = tuple) -> None:
        self._work, self._kept_open = work, kept_open
        self._idle: list[Worker] = []  # The last one has worked most recently, and so has the warmest caches.
        self._busy: set[Worker] = set()

    def start(self, job: bytes, descriptors: Sequence[int]) -> Worker:
        """Give a job to a worker, or raise an OSError if the system allows no further one."""
        while True:
            is_new = not self._idle
            worker = Worker(self._work, self._kept_open) if is_new else self._idle.pop()
            try:
                socket.send_fds(worker.channel, [job], descriptors)
            except OSError:  # It has died while it waited.
                worker.end()
                if is_new:
                    raise
            else:
                self._busy.add(worker)
                return worker

    def finish(self, worker: Worker) -> bytes | int:
        """The answer to a worker's job, or else the status with which it has died."""
        self._busy.remove(worker)
        message = b""
        with suppress(OSError):
            message = worker.channel.recv(MESSAGE_BYTES)
        if not message:
            return worker.end()
        if message[0] and not worker.was_signalled:  # A late signal must not hit the next job.
            worker.idle_since = time.monotonic()
            self._idle.append(worker)
        else:
            worker.end()
        return message[1:]

    def cancel(self, worker: Worker) -> None:
        if worker in self._busy:  # unless the pool has been closed
            self._busy.remove(worker)
            worker.end()

    def dismiss_spare(self, kept: int = 1) -> None:
        while len(self._idle) > kept and time.monotonic() - self._idle[0].idle_since > IDLE_SECONDS:
            self._idle.pop(0).end()

    def close(self) -> None:
        while self._idle or self._busy:
            (self._idle or self._busy).pop().end()


def die_with(parent: int) -> None:
    """Have the system kill this process as soon as its parent has ended, in whatever way."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


def is_possible() -> bool:
    """Tell whether this system can have resident workers, which takes Linux with /proc mounted."""
    return os.path.isdir("/proc/self/fd")  # noqa: PTH112


def open_descriptors() -> list[int]:
    """Return the numbers of this process's descriptors. One of them was only open to list the others."""
    return list(map(int, os.listdir("/proc/self/fd")))  # noqa: PTH208


def close_all_but(*kept: int) -> None:
    """Close what a forked process has inherited, apart from the standard streams."""
    gc.freeze()  # An inherited object that was collected later would close whatever has its number by then.
    for number in open_descriptors():
        if number > 2 and number not in kept:
            with suppress(OSError):
                os.close(number)


def _work_until_dismissed(
    work: Work, kept_open: Callable[[], Iterable[int]], inherited: socket.socket, parent: int
) -> NoReturn:
    status = 1
    try:
        die_with(parent)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.set_wakeup_fd(-1)
        close_all_but(inherited.fileno(), *kept_open())
        lowest = min(_CHANNEL_NUMBER, resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 2)
        channel = socket.socket(fileno=fcntl.fcntl(inherited, fcntl.F_DUPFD_CLOEXEC, lowest))
        inherited.close()
        while True:
            job, descriptors, *_ = socket.recv_fds(channel, MESSAGE_BYTES, MOST_DESCRIPTORS)
            if not job:
                break
            outcome = work(job, descriptors)
            channel.send(bytes([outcome.is_fit]) + outcome.answer)
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    finally:
        os._exit(status)
