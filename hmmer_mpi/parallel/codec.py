"""Results as bytes, without pickle: a line of JSON, then the arrays. docs/checkpoints.md has the format.

Decoding makes plain values, arrays of numbers and registered records, and nothing else.
"""

import json
import math
from typing import Any

import numpy as np

from hmmer_mpi.parallel.checksums import zlib
from hmmer_mpi.parallel.records import BY_NAME, BY_TYPE

_PLAIN = frozenset({type(None), bool, int, float, str})
_NUMBER_KINDS = "biufS"
_DEFLATED_BYTES = 4096  # large tables of counts are nearly all zeros


class Undecodable(Exception):
    """The bytes are not a value that this release knows."""


def encode(value: object) -> bytes:
    """A TypeError if the value holds a type that is not allowed."""
    encoder = _Encoder()
    tree = json.dumps(encoder.tree(value), separators=(",", ":"), check_circular=False)
    return b"".join([tree.encode(), b"\n", *encoder.blobs])


def decode(data: bytes) -> Any:
    tree, _, blobs = data.partition(b"\n")
    try:
        return _Decoder(blobs).value(json.loads(tree))
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError, zlib.error) as error:
        raise Undecodable(str(error)) from None


class _Encoder:
    def __init__(self) -> None:
        self.blobs: list[bytes] = []
        self._size_bytes = 0

    def tree(self, value: Any) -> Any:
        kind = type(value)
        if kind in _PLAIN:
            return value
        if record := BY_TYPE.get(kind):
            return ["record", record.name, {field: self.tree(getattr(value, field)) for field in record.fields}]
        if kind is list:
            return self._list(value)
        if kind is tuple:
            return ["tuple", self._list(list(value))]
        if kind is dict:
            return ["dict", self._list(list(value)), self._list(list(value.values()))]
        if kind is bytes:
            return ["bytes", *self._place(value)]
        if kind is np.ndarray:
            return self._array(value)
        if isinstance(value, np.generic):
            return ["scalar", self._array(np.asarray(value))]
        raise TypeError(f"a journal cannot hold a {kind.__qualname__}, unless register_record() allows it")

    def _list(self, values: list[Any]) -> list[Any]:
        kinds = set(map(type, values))
        if kinds <= _PLAIN:
            return ["plain", values]
        if len(kinds) == 1 and (record := BY_TYPE.get(kinds.pop())):
            columns = {field: self._list([getattr(value, field) for value in values]) for field in record.fields}
            return ["records", record.name, columns]
        return ["list", [self.tree(value) for value in values]]

    def _array(self, array: np.ndarray) -> list[Any]:
        data = array.tobytes()
        deflated = array.dtype.kind == "i" and len(data) >= _DEFLATED_BYTES
        place = self._place(zlib.compress(data, 1) if deflated else data)
        return ["array", _describe(array.dtype), array.shape, deflated, *place]

    def _place(self, data: bytes) -> tuple[int, int]:
        self.blobs.append(data)
        self._size_bytes += len(data)
        return self._size_bytes - len(data), self._size_bytes


class _Decoder:
    def __init__(self, blobs: bytes) -> None:
        self._blobs = blobs

    def value(self, tree: Any) -> Any:
        if type(tree) in _PLAIN:
            return tree
        match tree:
            case ["plain", list(values)]:
                return values
            case ["list", list(trees)]:
                return [self.value(each) for each in trees]
            case ["tuple", values]:
                return tuple(self.value(values))
            case ["dict", keys, values]:
                return dict(zip(self.value(keys), self.value(values), strict=True))
            case ["record", name, dict(fields)]:
                return BY_NAME[name].make(**{field: self.value(each) for field, each in fields.items()})
            case ["records", name, dict(columns)]:
                make, rows = BY_NAME[name].make, zip(*map(self.value, columns.values()), strict=True)
                return [make(**dict(zip(columns, row, strict=True))) for row in rows]
            case ["bytes", int(start), int(stop)]:
                return self._blobs[start:stop]
            case ["array", description, list(shape), bool(deflated), int(start), int(stop)]:
                dtype, data = _dtype(description), self._blobs[start:stop]
                if deflated:
                    data = zlib.decompressobj().decompress(data, math.prod(shape) * dtype.itemsize + 1)
                return np.frombuffer(bytearray(data), dtype).reshape(shape)
            case ["scalar", array]:
                return self.value(array)[()]
        raise ValueError("an unknown kind of value")


_descriptions: dict[np.dtype, Any] = {}


def _describe(dtype: np.dtype) -> Any:
    if dtype not in _descriptions:
        if dtype.fields is not None:
            fields = [[name, _describe(kind), offset] for name, (kind, offset, *_) in dtype.fields.items()]
            _descriptions[dtype] = {"fields": fields, "size": dtype.itemsize}
        elif dtype.subdtype is not None:
            _descriptions[dtype] = [_describe(dtype.base), dtype.shape]
        elif dtype.kind in _NUMBER_KINDS:
            _descriptions[dtype] = dtype.str
        else:
            raise TypeError(f"a journal cannot hold an array of {dtype}")
    return _descriptions[dtype]


def _dtype(description: Any) -> np.dtype:
    match description:
        case {"fields": fields, "size": size}:
            names, kinds, offsets = zip(*fields, strict=True)
            formats = [_dtype(kind) for kind in kinds]
            return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})
        case [base, shape]:
            return np.dtype((_dtype(base), tuple(shape)))
        case str() if description[1] in _NUMBER_KINDS and description[2:].isdecimal():
            return np.dtype(description)
    raise ValueError("an unknown type of array")
