"""Encodes results as bytes without pickle: a line of JSON, then the bytes of arrays and long texts.

Values of one type are stored together, as a column, so that Python does little for each of them.
Decoding makes plain values, arrays of numbers and registered records, and nothing else.
"""

import json
import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from hmmer_mpi.formats.io.crc import fast_zlib
from hmmer_mpi.parallel.checkpoint.records import BY_NAME, BY_TYPE

_PLAIN = frozenset({type(None), bool, int, float, str})
_SEQUENCES = {"lists": list, "tuples": tuple}
_NUMBER_KINDS = "biufS"
_DEFLATED_BYTES = 4096  # large tables of counts are nearly all zeros
_BLOB_CHARACTERS = 1024  # escaping long texts for JSON would cost hmmbuild a twentieth of its time


class Undecodable(Exception):
    """Reports bytes that are not a value that this release knows."""


def encode(value: object) -> bytes:
    """Return a value as bytes. Raise a TypeError if it holds a type that is not allowed."""
    encoder = _Encoder()
    tree = json.dumps(encoder.column([value]), separators=(",", ":"), check_circular=False)
    return b"".join([tree.encode(), b"\n", *encoder.blobs])


def decode(data: bytes) -> Any:
    tree, _, blobs = data.partition(b"\n")
    try:
        [value] = _Decoder(blobs).column(json.loads(tree))
    except Exception as error:  # a record type may raise anything at fields that it does not expect
        raise Undecodable(str(error)) from None
    return value


class _Encoder:
    def __init__(self) -> None:
        self.blobs: list[bytes] = []
        self._size_bytes = 0

    def column(self, values: list[Any]) -> list[Any]:
        types = set(map(type, values))
        if types == {str} and sum(map(len, values)) >= _BLOB_CHARACTERS:
            return ["texts", _lengths(values), *self._place([text.encode(errors="surrogatepass") for text in values])]
        if types <= _PLAIN:
            return ["plain", values]
        if len(types) > 1:
            return self._mixed(values)
        [kind] = types
        if record := BY_TYPE.get(kind):
            fields = {
                stored: self.column([getattr(value, field) for value in values])
                for stored, field in record.fields.items()
            }
            return ["records", record.name, fields]
        if kind in (list, tuple):
            return [f"{kind.__name__}s", _lengths(values), self.column(list(chain.from_iterable(values)))]
        if kind is dict:
            return ["dicts", self.column(list(map(list, values))), self.column([[*each.values()] for each in values])]
        if kind is bytes:
            return ["bytes", _lengths(values), *self._place(values)]
        if kind is np.ndarray:
            return self._arrays(values) if len({array.dtype for array in values}) == 1 else self._mixed(values)
        if issubclass(kind, np.generic):
            return ["scalars", self.column(list(map(np.asarray, values)))]
        raise TypeError(f"a journal cannot hold a {kind.__qualname__}, unless register_record() allows it")

    def _mixed(self, values: list[Any]) -> list[Any]:
        return ["mixed", [self.column([value]) for value in values]]

    def _arrays(self, arrays: list[np.ndarray]) -> list[Any]:
        description, data = _describe(arrays[0].dtype), b"".join([array.tobytes() for array in arrays])
        deflated = arrays[0].dtype.kind == "i" and len(data) >= _DEFLATED_BYTES
        place = self._place([fast_zlib().compress(data, 1) if deflated else data])
        return ["arrays", description, [array.shape for array in arrays], deflated, *place]

    def _place(self, pieces: list[bytes]) -> tuple[int, int]:
        start = self._size_bytes
        self.blobs += pieces
        self._size_bytes += sum(map(len, pieces))
        return start, self._size_bytes


class _Decoder:
    def __init__(self, blobs: bytes) -> None:
        self._blobs = blobs

    def column(self, tree: Any) -> list[Any]:
        match tree:
            case ["plain", list(values)]:
                return values
            case ["texts", lengths, int(start), int(stop)]:
                return _split(self._blobs[start:stop].decode(errors="surrogatepass"), lengths)
            case ["bytes", lengths, int(start), int(stop)]:
                return _split(self._blobs[start:stop], lengths)
            case ["mixed", list(trees)]:
                return [value for each in trees for value in self.column(each)]
            case ["records", name, dict(fields)] if fields.keys() == BY_NAME[name].fields.keys():
                make, rows = BY_NAME[name].make, zip(*map(self.column, fields.values()), strict=True)
                keywords = [BY_NAME[name].fields[stored] for stored in fields]
                return [make(**dict(zip(keywords, row, strict=True))) for row in rows]
            case ["lists" | "tuples" as kind, lengths, items]:
                return list(map(_SEQUENCES[kind], _split(self.column(items), lengths)))
            case ["dicts", keys, values]:
                pairs = zip(self.column(keys), self.column(values), strict=True)
                return [dict(zip(*pair, strict=True)) for pair in pairs]
            case ["arrays", description, list(shapes), bool(deflated), int(start), int(stop)]:
                return _arrays(self._blobs[start:stop], _dtype(description), shapes, deflated)
            case ["scalars", arrays]:
                return [array[()] for array in self.column(arrays)]
        raise ValueError("an unknown kind of value")


def _lengths(values: list[Any]) -> list[int]:
    return list(map(len, values))


def _split(whole: Sequence[Any] | np.ndarray, lengths: list[int]) -> list[Any]:
    if sum(lengths) != len(whole) or min(lengths) < 0:
        raise ValueError("the lengths do not add up")
    return [whole[start:stop] for start, stop in pairwise(accumulate(lengths, initial=0))]


def _arrays(data: bytes, dtype: np.dtype, shapes: list[list[int]], deflated: bool) -> list[np.ndarray]:
    sizes = list(map(math.prod, shapes))
    if deflated:
        data = fast_zlib().decompressobj().decompress(data, sum(sizes) * dtype.itemsize + 1)
    parts = _split(np.frombuffer(bytearray(data), dtype), sizes)
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]


@cache
def _describe(dtype: np.dtype) -> Any:
    if dtype.fields is not None:
        fields = [[name, _describe(kind), offset] for name, (kind, offset, *_) in dtype.fields.items()]
        return {"fields": fields, "size": dtype.itemsize}
    if dtype.subdtype is not None:
        return [_describe(dtype.base), dtype.shape]
    if dtype.kind not in _NUMBER_KINDS:
        raise TypeError(f"a journal cannot hold an array of {dtype}")
    return dtype.str


def _dtype(description: Any) -> np.dtype:
    match description:
        case {"fields": fields, "size": size}:
            names, types, offsets = zip(*fields, strict=True)
            formats = [_dtype(kind) for kind in types]
            return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})
        case [base, shape]:
            return np.dtype((_dtype(base), tuple(shape)))
        case str() if description[1] in _NUMBER_KINDS and description[2:].isdecimal():
            return np.dtype(description)
    raise ValueError("an unknown type of array")
