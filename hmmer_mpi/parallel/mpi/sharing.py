"""Sends each Shared value to a rank only once.

The dealer alone decides what a worker caches, and says so with each task. Messages arrive in order, so its
record is always right, and a worker never has to ask for a value.
"""

import itertools
import threading
import weakref
from collections import OrderedDict
from collections.abc import Collection
from functools import partial
from typing import Any

from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.parallel.mpi.messages import Assign
from hmmer_mpi.parallel.mpi.packing import Packed, pack, size_bytes, unpack
from hmmer_mpi.parallel.tasks import Job, Shared, Task


class _Ledger:
    """Lists the keys in one cache with their sizes, the least recently used first."""

    def __init__(self) -> None:
        self.sizes: OrderedDict[int, int] = OrderedDict()
        self._total_bytes = 0

    def use(self, key: int, packed: Packed | None) -> None:
        """Note a use of a key. A new one comes with its value."""
        if packed is not None and key not in self.sizes:
            self.sizes[key] = size_bytes(packed)
            self._total_bytes += self.sizes[key]
        self.sizes.move_to_end(key)

    def remove(self, key: int) -> None:
        self._total_bytes -= self.sizes.pop(key)

    def trim(self, in_use: Collection[int]) -> list[int]:
        """Remove keys until the budget is met, and give them. What one task needs stays, however large."""
        removed = []
        while self._total_bytes > budget().shared_bytes and (oldest := next(iter(self.sizes))) not in in_use:
            self.remove(oldest)
            removed.append(oldest)
        return removed


class SharedSender:
    """Packs a dealer's tasks, and knows which values each rank holds."""

    def __init__(self, ranks: int) -> None:
        self._keys: weakref.WeakKeyDictionary[Shared[Any], int] = weakref.WeakKeyDictionary()
        self._new_keys = itertools.count()
        self._unreachable: list[int] = []  # keys of Shared objects that no longer exist here
        self._packed: dict[int, Packed] = {}
        self._packed_ledger = _Ledger()
        self._held = [_Ledger() for _ in range(ranks)]
        self._to_evict: list[list[int]] = [[] for _ in range(ranks)]

    def assign(self, rank: int, job: Job) -> Assign:
        """Return the message that gives a job to a rank. If pickling fails, no record of that rank changes."""
        self._forget_unreachable()
        used: dict[int, Shared[Any]] = {}
        task = pack(job.task, partial(self._key_of, used))
        held = self._held[rank]
        store = {key: self._pack_once(key, shared) for key, shared in used.items() if key not in held.sizes}
        for key in self._packed_ledger.trim(used):
            del self._packed[key]
        for key in used:
            held.use(key, store.get(key))
        evict, self._to_evict[rank] = self._to_evict[rank] + held.trim(used), []
        return Assign(job.id, task, list(used), store, evict)

    def forget(self, rank: int) -> list[int]:
        """Return the keys of all that a rank holds, and take it to hold nothing from now on."""
        keys = self._to_evict[rank] + list(self._held[rank].sizes)
        self._held[rank], self._to_evict[rank] = _Ledger(), []
        return keys

    def _key_of(self, used: dict[int, Shared[Any]], shared: Shared[Any]) -> int:
        key = self._keys.get(shared)
        if key is None:
            key = self._keys[shared] = next(self._new_keys)
            weakref.finalize(shared, self._unreachable.append, key)
        used[key] = shared
        return key

    def _pack_once(self, key: int, shared: Shared[Any]) -> Packed:
        if key not in self._packed:
            self._packed[key] = pack(shared.value)
        self._packed_ledger.use(key, self._packed[key])
        return self._packed[key]

    def _forget_unreachable(self) -> None:
        """Evict the values that no task can use again, so that a stream of blocks does not fill every cache."""
        while self._unreachable:
            key = self._unreachable.pop()
            if self._packed.pop(key, None):
                self._packed_ledger.remove(key)
            for held, to_evict in zip(self._held, self._to_evict, strict=True):
                if key in held.sizes:
                    held.remove(key)
                    to_evict.append(key)


class _Received:
    """Holds a Shared value on a worker. The first task to need it unpacks it, so that a failure is that task's."""

    def __init__(self, packed: Packed) -> None:
        self._content: Packed | Shared[Any] = packed
        self._lock = threading.Lock()

    def shared(self) -> Shared[Any]:
        with self._lock:
            if not isinstance(self._content, Shared):
                self._content = Shared(unpack(self._content))
            return self._content


class SharedCache:
    """Holds the values that one dealer has told a worker to keep."""

    def __init__(self) -> None:
        self._held: dict[int, _Received] = {}

    def accept(self, message: Assign) -> Task:
        """Update the cache, and give the task. It holds on to its values, whatever is evicted later."""
        self.evict(message.evict)
        self._held.update((key, _Received(packed)) for key, packed in message.store.items())
        return partial(_unpack_and_call, message.task, {key: self._held[key] for key in message.uses})

    def evict(self, keys: list[int]) -> None:
        for key in keys:
            del self._held[key]


def _unpack_and_call(task: Packed, received: dict[int, _Received]) -> Any:
    return unpack(task, {key: value.shared() for key, value in received.items()})()
