"""Runs a call in a worker as if that were the caller's own process, and leaves nothing of it for the next call."""

import fcntl
import gc
import os
import resource
import signal
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import _lru_cache_wrapper
from typing import Any

from hmmer_mpi.server import stub
from hmmer_mpi.server.admission import ADOPTED_LIMITS, Request
from hmmer_mpi.server.workers import Outcome, open_descriptors

RunCommand = Callable[[Sequence[str]], int]  # It takes a program's name and arguments, and returns the status.

CALLER_BYTES = 4  # A job is the caller's process id, followed by its request.
# The caches of these packages and modules hold nothing of a call, and would be slow to fill for each.
_LASTING_CACHES = tuple(
    f"hmmer_mpi.{name}"
    for name in ("kernels", "formats.registry", "formats.detection", "formats.io.atomic.drafts", "parallel.memory")
)
_UNWRITTEN = 120  # Python's status if it cannot flush its output at exit
_THREAD_SECONDS = 0.1  # for a thread that was told to end


class CallRunner:
    """The work of a resident worker. A worker whose call fails is not used again, since that may leave anything."""

    def __init__(self, run: RunCommand) -> None:
        self._run = run
        self._environment = dict(os.environb)
        self._caches: list[_lru_cache_wrapper[Any]] = []
        self._module_count = 0

    def __call__(self, job: bytes, descriptors: list[int]) -> Outcome:
        caller, request = int.from_bytes(job[:CALLER_BYTES]), Request.decode(job[CALLER_BYTES:])
        with ExitStack() as stack:
            try:
                stack.enter_context(_in_directory(descriptors.pop()))
                stack.enter_context(_with_descriptors(dict(zip(request.descriptors, descriptors, strict=True))))
                _adopt_limits(caller)
            except (OSError, ValueError):
                return Outcome(stub.RUN_ALONE, is_fit=False)
            os.umask(request.umask)
            _adopt_signals(request.ignored_signals)
            self._adopt_environment(request.environment)
            status = self._run_with_streams(request)
        return Outcome(b"%d" % status, is_fit=status == 0 and self._tidy_up())

    def _adopt_environment(self, environment: Mapping[bytes, bytes]) -> None:
        if environment != self._environment:
            os.environb.clear()
            os.environb.update({name: value for name, value in environment.items() if name})
            self._environment = dict(environment)
            time.tzset()
        if tempfile := sys.modules.get("tempfile"):
            tempfile.tempdir = None  # type: ignore[attr-defined]  # It remembers the TMPDIR that it saw first.

    def _run_with_streams(self, request: Request) -> int:
        """The streams are new for each call, so that no byte stays behind in a buffer."""
        encoding, _, errors = os.environ.get("PYTHONIOENCODING", "").partition(":")
        encoding, errors = encoding or request.encoding, errors or request.output_errors
        for number, name in enumerate(("stdin", "stdout", "stderr")):
            mode, buffering = "w" if number else "r", 1 if name == "stderr" else -1
            handling = "backslashreplace" if name == "stderr" else errors
            stream = os.fdopen(number, mode, buffering, encoding, handling, "\n", closefd=False)
            setattr(sys, name, stream)
            setattr(sys, f"__{name}__", stream)
        sys.argv[1:] = request.args
        try:
            status = self._run(request.args)
        except Exception as bug:
            sys.excepthook(type(bug), bug, bug.__traceback__)
            status = 1
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        except OSError:
            return _UNWRITTEN
        return status

    def _tidy_up(self) -> bool:
        """Forget the call. Returns False if it has left a thread, or a pipe whose other end would wait for us."""
        has_imported = len(sys.modules) != self._module_count
        if has_imported:
            self._caches, self._module_count = _function_caches(), len(sys.modules)
        for cache in self._caches:
            cache.cache_clear()
        gc.collect()
        if has_imported:
            gc.freeze()  # Modules stay for good, so later collections need not look through them.
        for thread in threading.enumerate():
            if thread is not threading.current_thread():
                thread.join(_THREAD_SECONDS)
        return threading.active_count() == 1 and not _holds_a_pipe()


def _function_caches() -> list["_lru_cache_wrapper[Any]"]:
    """What our functions remember may stem from a file or a setting that differs in the next call."""
    return [
        value
        for name, module in sys.modules.copy().items()
        if name.startswith("hmmer_mpi.") and not name.startswith(_LASTING_CACHES)
        for value in vars(module).values()
        if type(value) is _lru_cache_wrapper and value.__module__ == name
    ]


def _holds_a_pipe() -> bool:
    for number in open_descriptors():
        with suppress(OSError):
            if number > 2 and stat.S_ISFIFO(os.fstat(number).st_mode):
                return True
    return False


@contextmanager
def _in_directory(descriptor: int) -> Iterator[None]:
    os.fchdir(descriptor)
    os.close(descriptor)
    yield
    os.chdir("/")


@contextmanager
def _with_descriptors(received: Mapping[int, int]) -> Iterator[None]:
    """Give each received descriptor the number that it has in the caller, or raise an OSError if that is taken."""
    above_all = max(*received, *received.values()) + 1
    moved = {number: fcntl.fcntl(each, fcntl.F_DUPFD, above_all) for number, each in received.items()}
    for descriptor in received.values():
        os.close(descriptor)
    for number, descriptor in moved.items():
        if number <= 2:
            os.dup2(descriptor, number)
        elif fcntl.fcntl(descriptor, fcntl.F_DUPFD, number) != number:
            raise FileExistsError
        os.close(descriptor)
    yield
    nothing = os.open(os.devnull, os.O_RDWR)
    for number in received:
        if number <= 2:
            os.dup2(nothing, number)
        else:
            os.close(number)
    os.close(nothing)


def _adopt_limits(caller: int) -> None:
    """Only the soft limits change, since a hard one could not be raised again for the next call."""
    for kind in ADOPTED_LIMITS:
        resource.setrlimit(kind, (resource.prlimit(caller, kind)[0], resource.getrlimit(kind)[1]))
    os.sched_setaffinity(0, os.sched_getaffinity(caller))


def _adopt_signals(ignored: Sequence[int]) -> None:
    for number in stub.FORWARDED:
        usual = signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL
        signal.signal(number, signal.SIG_IGN if number in ignored else usual)
