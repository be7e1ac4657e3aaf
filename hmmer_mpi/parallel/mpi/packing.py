"""Packs objects as bytes, without copying large arrays."""

import copyreg
import io
import pickle
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

from hmmer_mpi.parallel.tasks import Shared

T = TypeVar("T")

# A pickle, and then the large buffers that it refers to, which stay where they are until they are sent.
Packed: TypeAlias = list[pickle.PickleBuffer]

LARGE_BUFFER_BYTES = 64 * 1024


def pack(value: object, key_of: Callable[[Any], int] | None = None, kind: type = Shared) -> Packed:
    """Pickle a value. With `key_of`, each object of this kind inside it is left out, and a key stands for it."""
    large: Packed = []

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes < LARGE_BUFFER_BYTES:
            return True
        large.append(buffer)
        return False

    stream = io.BytesIO()
    pickler = pickle.Pickler(stream, protocol=5, buffer_callback=is_small)
    if key_of is not None:
        # Unlike persistent_id, a dispatch table does not call Python for every object.
        reducers = {kind: lambda each: (_shared_by_key, (key_of(each),))}
        pickler.dispatch_table = copyreg.dispatch_table | reducers
    pickler.dump(value)
    return [pickle.PickleBuffer(stream.getvalue()), *large]


def pack_apart(value: object, kind: type[T]) -> tuple[Packed, list[T]]:
    """Pickle a value without the objects of one kind, and return those too. Their keys are their places in the list."""
    apart: list[T] = []

    def key_of(each: T) -> int:
        apart.append(each)
        return len(apart) - 1

    return pack(value, key_of, kind), apart


def unpack(packed: Packed, shared: Mapping[int, object] | None = None) -> Any:
    """Return the value that was packed. `shared` gives the object that each key stands for."""
    if not shared:
        return pickle.loads(packed[0], buffers=packed[1:])
    return _Unpickler(packed, shared).load()


def size_bytes(packed: Packed) -> int:
    return sum(buffer.raw().nbytes for buffer in packed)


def _shared_by_key(key: int) -> Shared[Any]:
    """Stand for a Shared value in a pickle. Only the name is stored, and unpack() puts a look-up in its place."""
    raise KeyError(key)


class _Unpickler(pickle.Unpickler):
    def __init__(self, packed: Packed, shared: Mapping[int, object]) -> None:
        super().__init__(io.BytesIO(packed[0]), buffers=packed[1:])
        self._shared = shared

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self._shared.__getitem__ if found is _shared_by_key else found
