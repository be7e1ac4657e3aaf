"""Which instruction set a process chooses, and how it loads machine code."""

import ctypes
import io
import math

import numpy as np
import pytest

from hmmer_mpi.kernels.runtime import linker, loader, target
from hmmer_mpi.kernels.runtime.jit import kernel

pytestmark = pytest.mark.skipif((target.SYSTEM, target.MACHINE) != ("linux", "x86_64"), reason="for Linux on x86-64")

NEHALEM = "fpu sse2 cx16 lahf_lm popcnt pni ssse3 sse4_1 sse4_2"
HASWELL = NEHALEM + " avx avx2 bmi1 bmi2 f16c fma abm movbe xsave"
SKYLAKE = HASWELL + " avx512f avx512bw avx512cd avx512dq avx512vl"
TABLE = np.array([3.0, 5.0, 7.0])


@pytest.mark.parametrize(
    ("flags", "level"),
    [
        ("fpu sse2", "x86-64"),
        (NEHALEM + " avx xsave", "x86-64-v2"),
        (HASWELL, "x86-64-v3"),
        (HASWELL + " avx512f avx512cd", "x86-64-v3"),
        (SKYLAKE, "x86-64-v4"),
        (SKYLAKE + " avx512vbmi", "x86-64-v4+vbmi"),
        (SKYLAKE.replace("movbe", ""), "x86-64-v2"),  # A virtual machine may hide any one feature.
    ],
)
def test_a_level_needs_all_of_its_features_and_those_below(monkeypatch, flags, level):
    listing = f"processor\t: 0\nflags\t\t: {flags}\n".encode()
    monkeypatch.setattr(target, "open", lambda *_: io.BytesIO(listing), raising=False)
    assert target.host_levels()[-1] == level


def test_without_a_list_from_linux_llvm_finds_the_same_level(monkeypatch):
    levels = target.host_levels()
    monkeypatch.setattr(target, "open", lambda *_: io.BytesIO(), raising=False)
    assert target.host_levels() == levels


@kernel
def log_of_item(i):
    return math.log(TABLE[i])


def test_a_kernel_finds_its_constants_and_the_c_library():
    assert [log_of_item(i) for i in range(3)] == [math.log(value) for value in TABLE]


def object_file(kind):
    """`entry` gives the length of a string of five letters, which is a `constant` or a writable `global`."""
    import llvmlite.binding as llvm

    text = f"""
        @word = {kind} [6 x i8] c"hello\\00"
        declare i64 @strlen(ptr)
        define i64 @entry() {{
            %length = call i64 @strlen(ptr @word) nobuiltin
            ret i64 %length
        }}"""
    return loader.llvm_machine().emit_object(llvm.parse_assembly(text))


def result_of(code):
    return ctypes.CFUNCTYPE(ctypes.c_int64)(loader.load(code, "entry"))()


def test_an_image_does_what_its_object_file_does():
    assert result_of(linker.image_of(object_file("constant"), "entry")) == 5


def test_what_the_linker_does_not_know_is_left_to_llvm():
    code = object_file("global")
    assert linker.image_of(code, "entry") is None
    assert linker.image_of(b"\xcf\xfa\xed\xfe" + bytes(100), "entry") is None
    assert result_of(code) == 5


def test_a_function_that_the_c_library_lacks_is_named():
    image = linker.image_of(object_file("constant"), "entry").replace(b"strlen", b"absent")
    with pytest.raises(OSError, match="has no function absent"):
        loader.load(image, "entry")
