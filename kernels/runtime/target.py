"""The processor that kernels are compiled for.

It is this machine's, unless HMMER_MPI_TARGET gives LLVM's name for another and its features, as in `haswell,+avx2`.
"""

import os

import llvmlite.binding as llvm


def _host_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def _chosen() -> str:
    if named := os.environ.get("HMMER_MPI_TARGET"):
        return named
    # This is the one setting of numba's that we follow: it asks for code that runs on any x86-64 processor.
    if os.environ.get("NUMBA_CPU_NAME") == "x86-64" and TRIPLE.startswith("x86"):
        return "x86-64,+sse2"
    return f"{llvm.get_host_cpu_name()},{_host_features()}"


TRIPLE: str = llvm.get_process_triple()
CPU_NAME, _, CPU_FEATURES = _chosen().partition(",")

CHECKS_BOUNDS = os.environ.get("HMMER_MPI_BOUNDSCHECK", "") not in ("", "0")
"""Whether kernels check every subscript and vector access, which is for tests."""

_enabled = set(CPU_FEATURES.split(","))
VECTOR_BYTES = 64 if "+avx512bw" in _enabled else 32 if "+avx2" in _enabled else 16
VECTOR_REGISTERS = 16 if TRIPLE.startswith("x86") and VECTOR_BYTES < 64 else 32

PART_BYTES = 16
"""A wide register is made of parts of this size. Moving lanes from one part to another is slow."""

BYTE_LANES = VECTOR_BYTES
WORD_LANES = VECTOR_BYTES // 2
FLOAT_LANES = 16
"""Integer results are exact at any width. Float sums are not, so their width is the same on every CPU."""


def description() -> str:
    """The value of HMMER_MPI_TARGET that selects this processor."""
    return f"{CPU_NAME},{CPU_FEATURES}"


def machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(TRIPLE).create_target_machine(
        CPU_NAME, CPU_FEATURES, opt=3, reloc="static" if TRIPLE.startswith("x86") else "default", jit=True
    )
