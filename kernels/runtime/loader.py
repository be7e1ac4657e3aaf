"""Puts a kernel's machine code into memory, ready to be called.

Importing LLVM for this takes longer than a small search does. So where `linker` knows the platform, it has turned the
object file into an image, which only needs copying and a few addresses filled in. Elsewhere LLVM loads the object file.

An image is IMAGE_MARK, a line with the names of the C library's functions that it calls, a HEADER, the FIXUPs, and then
the code with its constants.
"""

import ctypes
import functools
import mmap
import os
import struct
import threading
from typing import Any

from hmmer_mpi.kernels.runtime import target

IMAGE_MARK = b"image "
HEADER = struct.Struct("<II")
"""The offset of the entry point, and the number of fixups."""
FIXUP = struct.Struct("<IIq")
"""Where an address goes, what it is counted from (0 for the image, n for the nth function named), and what to add."""

_ADDRESS = struct.Struct("<Q")
_FAILED = ctypes.c_void_p(-1).value
_LLVM_IN_USE = threading.Lock()

_process = ctypes.CDLL(None, use_errno=True)
_process.mmap.restype = ctypes.c_void_p
_process.mmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_long]
_process.mprotect.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]


def load(code: bytes, symbol: str) -> int:
    """Load an image or an object file for the life of the process, and return the address of its entry point."""
    return _load_image(code) if code.startswith(IMAGE_MARK) else _load_object(code, symbol)


@functools.cache
def library_function(name: str) -> int | None:
    """Return the address of a function of the C library or of its mathematics, if there is one of this name."""
    function = getattr(_process, name, None)
    return None if function is None else ctypes.cast(function, ctypes.c_void_p).value


def _load_image(image: bytes) -> int:
    names, _, rest = image.removeprefix(IMAGE_MARK).partition(b"\n")
    entry, fixup_count = HEADER.unpack_from(rest)
    start = HEADER.size + fixup_count * FIXUP.size
    code = bytearray(rest[start:])

    # Python's own mmap objects would be unmapped at exit, under threads that are still in a kernel.
    base = _process.mmap(None, len(code), mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_PRIVATE | mmap.MAP_ANON, -1, 0)
    if base == _FAILED:
        raise _refusal()
    origins = [base, *map(_required_function, names.decode().split())]
    for offset, origin, addend in FIXUP.iter_unpack(rest[HEADER.size : start]):
        _ADDRESS.pack_into(code, offset, origins[origin] + addend)
    ctypes.memmove(base, bytes(code), len(code))
    if _process.mprotect(base, len(code), mmap.PROT_READ | mmap.PROT_EXEC):
        raise _refusal()
    return int(base + entry)


def _required_function(name: str) -> int:
    if address := library_function(name):
        return address
    raise OSError(f"cannot load a kernel: this system's C library has no function {name}")


def _refusal() -> OSError:
    return OSError(ctypes.get_errno(), f"cannot load a kernel: {os.strerror(ctypes.get_errno())}")


def _load_object(code: bytes, symbol: str) -> int:
    import llvmlite.binding as llvm

    with _LLVM_IN_USE:
        engine = _engine()
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return int(engine.get_function_address(symbol))


@functools.cache
def _engine() -> Any:
    import llvmlite.binding as llvm

    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), llvm_machine())


def llvm_machine() -> Any:
    """Return LLVM's description of the target. On x86-64 its code refers to everything by a whole 64-bit address."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    relocation = "static" if target.MACHINE == "x86_64" else "default"
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        target.CPU_NAME, target.CPU_FEATURES, opt=3, reloc=relocation, jit=True
    )
