"""Carries a task's result, exception and warnings to rank 0, as if the task had run there."""

import functools
import pickle
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from hmmer_mpi.formats.io.changes import checking
from hmmer_mpi.parallel.mpi.packing import Packed, pack, unpack
from hmmer_mpi.parallel.tasks import Done, Task, TaskId

_this_thread = threading.local()


class RemoteTraceback(Exception):
    """Stands as the cause of an exception from another rank, since pickling drops the traceback."""


class Warned(NamedTuple):
    warning: Warning
    filename: str
    line: int


class TaskReport(NamedTuple):
    """Holds a task's warnings, and its result or its exception."""

    warned: list[Warned]
    result: Any = None
    error: BaseException | None = None
    traceback_text: str = ""


@contextmanager
def recording_warnings() -> Iterator[None]:
    """Put every warning on a worker into the report of its task. Rank 0's filters judge them."""
    with warnings.catch_warnings(action="always"):
        show = warnings.showwarning

        def record(message: Any, category: type[Warning], filename: str, lineno: int, *rest: Any) -> None:
            if getattr(_this_thread, "warned", None) is not None:
                _this_thread.warned.append(Warned(_portable(message, UserWarning), filename, lineno))
            else:
                show(message, category, filename, lineno, *rest)

        warnings.showwarning = record  # type: ignore[assignment]
        yield


@contextmanager
def gathering_warnings(warned: list[Warned]) -> Iterator[None]:
    """Add the warnings of this thread to a list, on a rank that is `recording_warnings`."""
    outer, _this_thread.warned = getattr(_this_thread, "warned", None), warned
    try:
        yield
    finally:
        _this_thread.warned = outer


def write_report(task: Task) -> Packed:
    """Do a task on a worker, and return its packed TaskReport."""
    warned: list[Warned] = []
    try:
        with gathering_warnings(warned), checking():
            return pack(TaskReport(warned, task()))
    except BaseException as error:
        return pack(failure_report(warned, error))


def failure_report(warned: list[Warned], error: BaseException) -> TaskReport:
    text = ""
    with suppress(ImportError, MemoryError, OSError):  # What made the task fail may not let us import.
        import traceback  # which would take every start milliseconds

        text = "".join(traceback.format_exception(error))
    return TaskReport(warned, None, _portable(error, RuntimeError), text)


def read_report(task_id: TaskId, packed: Packed, rank: int, apart: Mapping[int, object] | None = None) -> Done:
    """Unpack a task's report, with the objects that were packed `apart` from it, and repeat its warnings.

    A warning that the filters make an error fails the task, as it would have here.
    """
    try:
        report: TaskReport = unpack(packed, apart)
        repeat_warnings(report.warned)
    except Exception as error:
        return Done(task_id, error=error)
    if report.error is not None:
        report.error.__cause__ = RemoteTraceback(f"on rank {rank}\n{report.traceback_text}")
    return Done(task_id, report.result, report.error)


def repeat_warnings(warned: list[Warned]) -> None:
    for warning, filename, line in warned:
        module, registry = _origin(filename)
        warnings.warn_explicit(warning, type(warning), filename, line, module, registry)


def _portable(error: BaseException, substitute: type[Exception]) -> Any:
    """Return the exception or warning if it survives pickling, or else a substitute with its words."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return substitute(f"{type(error).__name__}: {error}")
    return error


@functools.cache
def _origin(filename: str) -> tuple[str, dict[Any, Any]]:
    """Return a file's module name and its record of warnings shown, so that repeats from any rank are dropped."""
    for name, module in list(sys.modules.items()):
        namespace = getattr(module, "__dict__", {})
        if namespace.get("__file__") == filename:
            return name, namespace.setdefault("__warningregistry__", {})
    return filename, {}
