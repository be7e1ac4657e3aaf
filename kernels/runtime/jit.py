"""Kernels: functions that numba compiles once, and that later runs load as plain machine code.

Importing numba and waking its own cache costs half a second, which a pipeline would pay thousands of
times. So a kernel's object code is cached whole, with an entry point that takes a table of 64-bit words,
and on a miss numba runs in another process. In exchange a kernel does without numba's runtime:

- It allocates nothing and raises nothing. The caller brings outputs and scratch space.
- From Python it takes C-contiguous arrays, numbers, `Static` values and tuples or named tuples of these.
  It returns None, a number or a tuple of numbers.
- It reads constants from the kernel modules only, since the cache watches no other source.
- It stands at the top level of a module, where the compiler's process finds it by name.

Kernels call each other freely. They run without the GIL, and flush denormals to zero as HMMER does.
"""

import ctypes
import functools
import os
import struct
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from hmmer_mpi.kernels.runtime import loader, variants

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for use inside kernels, where what they give is a plain number.
f32: Callable[[Any], float] = cast(Any, np.float32)
f64: Callable[[Any], float] = cast(Any, np.float64)
index: Callable[[Any], int] = cast(Any, np.uint64)  # a subscript that needs no test for a negative value

Vector = Any
"""A value made by `simd`."""
Row = Any
"""A tuple of vectors, which stays in registers."""

Signature = tuple[Any, ...]
"""What is left of a value when its data is taken out: its kind, then what tells variants apart."""

RESULT_WORDS = 16


class Static(int):
    """An argument that is a constant to the compiler. Each value gets machine code of its own."""


class _Entry(NamedTuple):
    run: Callable[[bytes, Any], int]
    arguments: struct.Struct
    results: struct.Struct
    returns_tuple: bool


class Kernel:
    """What `@kernel` makes of a function."""

    def __init__(self, function: Callable[..., Any], inlined: bool) -> None:
        self.function, self.inlined = function, inlined
        self._entries: dict[Signature, _Entry] = {}
        self._loading = threading.Lock()
        functools.update_wrapper(self, function)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @property
    def _numba_type_(self) -> Any:
        """How numba sees this object when one kernel calls another."""
        from hmmer_mpi.kernels.runtime import compiler

        return compiler.callable_type(self.function, self.inlined)

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        signature = _flatten(arguments, words)
        entry = self._entries.get(signature) or self._load(signature, words)
        output = _Results()
        if entry.run(entry.arguments.pack(*words), output):
            raise RuntimeError(f"the kernel {self.function.__name__} failed a check")
        results = entry.results.unpack_from(output)
        return results if entry.returns_tuple else results[0] if results else None

    def _load(self, signature: Signature, words: list[Any]) -> _Entry:
        source = os.path.abspath(self.function.__code__.co_filename)  # noqa: PTH100
        variant = variants.Variant(self.function.__module__, source, self.function.__name__, portable(signature))
        with self._loading:
            if signature not in self._entries:
                symbol, stored = variants.fetch(variant)
                results, _, code = stored.partition(b"\n")
                self._entries[signature] = _Entry(
                    _ENTRY_POINT(loader.load(code, symbol)),
                    struct.Struct("".join("d" if isinstance(word, float) else "q" for word in words)),
                    struct.Struct(results.strip(b"()")),
                    results.startswith(b"("),
                )
            return self._entries[signature]


def kernel(function: Function) -> Function:
    return cast(Function, Kernel(function, inlined=False))


def inline(function: Function) -> Function:
    """A kernel that is always inlined into its callers."""
    return cast(Function, Kernel(function, inlined=True))


def portable(signature: Signature) -> Signature:
    """Return a signature of plain literals, which means the same in another process. Types give way to their names."""
    if signature[0] == "array":
        _, dtype, dimensions = signature
        return ("array", str(dtype) if dtype.names else dtype.str, dimensions)
    if signature[0] != "tuple":
        return signature
    _, kind, *items = signature
    names = (kind.__module__, kind.__name__, kind._fields) if hasattr(kind, "_fields") else None
    return ("tuple", names, *map(portable, items))


_PLAIN_NUMBERS: dict[type, Signature] = {int: ("int64",), float: ("float64",), bool: ("boolean",)}
_Results = ctypes.c_int64 * RESULT_WORDS
_ENTRY_POINT = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)


def _flatten(values: tuple[Any, ...], words: list[Any]) -> Signature:
    """Append the data of each value, or an array's address, to `words`, and return the signature of them all."""
    signature: list[Any] = ["tuple", type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("kernels take C-contiguous arrays")
            words.append(id(value))  # the entry point reads the array's header, far faster than Python can
            signature.append(("array", value.dtype, value.ndim))
        elif plain := _PLAIN_NUMBERS.get(type(value)):
            words.append(value)
            signature.append(plain)
        else:
            signature.append(_flatten(value, words) if isinstance(value, tuple) else _add_number(value, words))
    return tuple(signature)


def _add_number(value: Any, words: list[Any]) -> Signature:
    if isinstance(value, Static):
        return ("static", int(value))
    if isinstance(value, float | np.floating):
        words.append(float(value))
        return ("float32" if isinstance(value, np.float32) else "float64",)
    if isinstance(value, int | np.integer | np.bool_):
        words.append(int(value))
        return ("boolean" if isinstance(value, np.bool_) else "int64",)
    raise TypeError(f"kernels take no {type(value).__name__}")
