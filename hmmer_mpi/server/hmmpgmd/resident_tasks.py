"""Passes a task to a resident worker, does it there, and passes the result back.

Either may be of any size, so they go through a file in memory, which only these two processes have.
"""

import copyreg
import mmap
import os
import pickle
import tempfile
import traceback
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO
from weakref import WeakKeyDictionary

from hmmer_mpi.parallel import Shared, Task
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.server.workers import Outcome

_KEPT_QUERIES = 8
_LEAST_GROWTH_BYTES = 128 << 20

_inherited: dict[int, object] = {}  # by id, which is the same in a forked process


def open_task_file() -> BinaryIO:
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("task"), "r+b", buffering=0)
    return tempfile.TemporaryFile(buffering=0)  # conda's Python is built for a C library that lacks the call


class TaskWriter:
    """Pickles tasks, but spares a worker what it has already.

    That is the objects that it has `inherited`, for which it must be forked after this is made, and the last few
    `Shared` values that it was sent.
    """

    def __init__(self, inherited: Iterable[object]) -> None:
        _inherited.update((id(each), each) for each in inherited)
        self._sent: WeakKeyDictionary[Shared[Any], bytes] = WeakKeyDictionary()
        self._reducers = copyreg.dispatch_table | dict.fromkeys({Shared, *map(type, _inherited.values())}, self._reduce)

    def write(self, task: Task, file: BinaryIO) -> None:
        pickler = pickle.Pickler(file, pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = self._reducers
        pickler.dump(task)

    def _reduce(self, value: Any) -> tuple[Any, ...]:
        if id(value) in _inherited:
            return _find_inherited, (id(value),)
        if value not in self._sent:
            self._sent[value] = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        return _unpickle_once, (self._sent[value],)


def _find_inherited(number: int) -> object:
    return _inherited[number]


@lru_cache(_KEPT_QUERIES)
def _unpickle_once(pickled: bytes) -> Any:
    return pickle.loads(pickled)


class TaskRunner:
    """Is the work of a resident worker. One that has grown beyond its share of the memory is not used again."""

    def __init__(self) -> None:
        self._most_bytes = 0

    def __call__(self, _: bytes, descriptors: list[int]) -> Outcome:
        self._most_bytes = self._most_bytes or _own_bytes() + max(budget().matrix_bytes, _LEAST_GROWTH_BYTES)
        with os.fdopen(descriptors[0], "r+b") as file:
            file.seek(0)
            outcome: tuple[Any, Exception | None]
            try:
                outcome = pickle.load(file)(), None
            except Exception as error:
                error.add_note("".join(traceback.format_tb(error.__traceback__)))  # which pickling would lose
                outcome = None, error
            file.seek(0)
            pickle.dump(outcome, file, pickle.HIGHEST_PROTOCOL)
        return Outcome(b"", is_fit=_own_bytes() < self._most_bytes)


def read_result(file: BinaryIO) -> Any:
    file.seek(0)
    result, error = pickle.loads(file.read())
    if error:
        raise error
    return result


def _own_bytes() -> int:
    """Return the memory that this process holds, apart from the files that it has mapped."""
    _, resident, mapped, *_ = map(int, Path("/proc/self/statm").read_bytes().split())
    return (resident - mapped) * mmap.PAGESIZE
