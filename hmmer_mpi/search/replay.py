"""Lets several batches of queries go through a stream of targets, each at its own pace."""

import weakref
from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Generic, TypeVar

import numpy as np

from hmmer_mpi.formats.io.spool import Spool
from hmmer_mpi.parallel import Shared

T = TypeVar("T")


def looking_ahead(recipes: Iterator[T], if_several: Callable[[], None]) -> Iterator[T]:
    """Yield the same recipes. If there is a second, call `if_several` before the first one starts."""
    ahead = list(islice(recipes, 1))
    try:
        ahead += islice(recipes, 1)
    except Exception:  # a fault in a later query must not cost the results of the first
        yield from ahead
        raise
    if len(ahead) > 1:
        if_several()
    yield from ahead
    yield from recipes


class Replay(Generic[T]):
    """Gives the same items, or the same error, to any number of iterations in one thread.

    The first items stay in memory, as far as `room_bytes` goes. The rest are read anew from `reopen()` by each
    iteration. Only a stream that cannot be opened again leaves them in a temporary file.
    """

    def __init__(
        self, items: Iterator[T], size_of: Callable[[T], int], room_bytes: int, reopen: Callable[[], Iterator[T]] | None
    ) -> None:
        self._unread, self._size_of, self._room_bytes, self._reopen = items, size_of, room_bytes, reopen
        self._read_count = 0
        self._kept: list[Shared[T] | _Spilled[T]] = []
        self._spool: Spool | None = None
        self._failure: BaseException | None = None

    def __iter__(self) -> Iterator[Shared[T]]:
        for number in count():
            if number < len(self._kept):
                kept = self._kept[number]
                yield kept if isinstance(kept, Shared) else kept.load()
            elif number < self._read_count and self._reopen:
                yield from map(Shared, islice(self._reopen(), number, None))
                return
            elif item := self._read():
                yield item
            else:
                return

    def _read(self) -> Shared[T] | None:
        if self._failure is not None:  # a reader that has failed looks like one that has ended
            raise self._failure
        try:
            item = next(self._unread, None)
            return None if item is None else self._keep(Shared(item))
        except BaseException as failure:
            self._failure = failure
            raise

    def _keep(self, item: Shared[T]) -> Shared[T]:
        self._room_bytes -= self._size_of(item.value)
        if self._room_bytes >= 0:
            self._kept.append(item)
        elif self._reopen is None:
            self._spool = self._spool or Spool()
            self._kept.append(_Spilled(item, self._spool))
        self._read_count += 1
        return item


class _Spilled(Generic[T]):
    """Stands for an item in a spool. It is read, not mapped, so that its pages do not count as ours for ever."""

    def __init__(self, item: Shared[T], spool: Spool) -> None:
        import pickle

        pickled = pickle.dumps(item.value, protocol=5)
        self._spool, self._start, self._size_bytes = spool, spool.size_bytes, len(pickled)
        self._in_use = weakref.ref(item)  # plans that are here at the same time share one copy
        spool.append(np.frombuffer(pickled, np.uint8))

    def load(self) -> Shared[T]:
        import pickle

        if (item := self._in_use()) is None:
            item = Shared(pickle.loads(self._spool.read(self._start, self._size_bytes)))
            self._in_use = weakref.ref(item)
        return item
