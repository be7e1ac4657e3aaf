"""Passes a task to a resident worker, does it there, and passes the result back.

Either may be of any size, so they go through a file in memory, which only these two processes have.
"""

import mmap
import os
import pickle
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


class Inheritance:
    """Spares a worker the unpickling of what it has: the inherited objects, and its last few `Shared` values."""

    def __init__(self, inherited: Iterable[object]) -> None:
        self._inherited = {id(each): each for each in inherited}
        self._sent: WeakKeyDictionary[Shared[Any], bytes] = WeakKeyDictionary()
        self._received = lru_cache(_KEPT_QUERIES)(pickle.loads)

    def refer_to(self, value: object) -> int | bytes | None:
        if id(value) in self._inherited:
            return id(value)
        if not isinstance(value, Shared):
            return None
        if value not in self._sent:
            self._sent[value] = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        return self._sent[value]

    def follow(self, reference: int | bytes) -> Any:
        return self._inherited[reference] if isinstance(reference, int) else self._received(reference)


class _TaskWriter(pickle.Pickler):
    def __init__(self, file: BinaryIO, inheritance: Inheritance) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._inheritance = inheritance

    def persistent_id(self, value: object) -> int | bytes | None:
        return self._inheritance.refer_to(value)


class _TaskReader(pickle.Unpickler):
    def __init__(self, file: BinaryIO, inheritance: Inheritance) -> None:
        super().__init__(file)
        self._inheritance = inheritance

    def persistent_load(self, reference: int | bytes) -> Any:
        return self._inheritance.follow(reference)


class TaskRunner:
    """Is the work of a resident worker. One that has grown beyond its share of the memory is not used again."""

    def __init__(self, inheritance: Inheritance) -> None:
        self._inheritance, self._most_bytes = inheritance, 0

    def __call__(self, _: bytes, descriptors: list[int]) -> Outcome:
        self._most_bytes = self._most_bytes or _own_bytes() + max(budget().matrix_bytes, _LEAST_GROWTH_BYTES)
        with os.fdopen(descriptors[0], "r+b") as file:
            file.seek(0)
            outcome: tuple[Any, Exception | None]
            try:
                outcome = _TaskReader(file, self._inheritance).load()(), None
            except Exception as error:
                error.add_note("".join(traceback.format_tb(error.__traceback__)))  # which pickling would lose
                outcome = None, error
            file.seek(0)
            pickle.dump(outcome, file, pickle.HIGHEST_PROTOCOL)
        return Outcome(b"", is_fit=_own_bytes() < self._most_bytes)


def write_task(task: Task, file: BinaryIO, inheritance: Inheritance) -> None:
    _TaskWriter(file, inheritance).dump(task)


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
