"""Calls a kernel by its name, with Python's own buffers, so that neither its module nor NumPy has to be imported.

NumPy takes as long to import as a kernel takes to pass over several hundred megabytes. So this is for a program that
does little else. Such a kernel takes integers, and flat arrays of uint8 or int64, and it returns a tuple or nothing.
"""

import ctypes
import struct
from array import array
from collections.abc import Callable
from functools import cache
from typing import Any

from hmmer_mpi.kernels.runtime import loader, sources, variants

_RESULT_WORDS = 16
_NO_BYTES = ctypes.c_char * 0
_ENTRY_POINT = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)


class _ArrayHeader(ctypes.Structure):
    """Has what a kernel's entry point reads of a NumPy array, at `compiler.ARRAY_DATA` and `compiler.ARRAY_SHAPE`."""

    _fields_ = (
        ("of_python", ctypes.c_char * object.__basicsize__),
        ("data", ctypes.c_char_p),
        ("length", ctypes.c_int64),  # NumPy keeps something else here, which kernels do not read.
        ("shape", ctypes.c_void_p),
    )


def int64_zeros(count: int) -> "array[int]":
    return array("q", [0]) * count


def call_kernel(name: str, *arguments: "int | bytes | bytearray | array[int]") -> tuple[Any, ...]:
    """Call the kernel `name`, such as `io.name_tables.sort_names`. An `array` must hold int64."""
    run, results = _load(name, tuple(map(type, arguments)))
    values = [each if isinstance(each, int) else _header(each) for each in arguments]
    words = [each if isinstance(each, int) else ctypes.addressof(each) for each in values]
    output = (ctypes.c_int64 * _RESULT_WORDS)()
    if run(struct.pack(f"{len(words)}q", *words), output):
        raise RuntimeError(f"the kernel {name} failed a check")
    return results.unpack_from(output)


def _header(buffer: "bytes | bytearray | array[int]") -> _ArrayHeader:
    data = buffer if isinstance(buffer, bytes) else ctypes.addressof(_NO_BYTES.from_buffer(buffer))
    header = _ArrayHeader(b"", data, len(buffer))
    header.shape = ctypes.addressof(header) + _ArrayHeader.length.offset
    return header


@cache
def _load(name: str, kinds: tuple[type, ...]) -> tuple[Callable[..., int], struct.Struct]:
    module, _, function = f"hmmer_mpi.kernels.{name}".rpartition(".")
    items = (("int64",) if kind is int else ("array", "<i8" if kind is array else "|u1", 1) for kind in kinds)
    symbol, stored = variants.fetch(
        variants.Variant(module, sources.file_of(module), function, ("tuple", None, *items))
    )
    results, _, code = stored.partition(b"\n")
    return _ENTRY_POINT(loader.load(code, symbol)), struct.Struct(results.strip(b"()"))
