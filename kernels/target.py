"""The processor that kernels are compiled for. numba's environment variables can name another."""

import os

import llvmlite.binding as llvm


def _host_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


CPU_NAME: str = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
CPU_FEATURES = os.environ.get("NUMBA_CPU_FEATURES", "" if CPU_NAME == "generic" else _host_features())
TRIPLE: str = llvm.get_process_triple()

_enabled = set(CPU_FEATURES.split(","))
VECTOR_BYTES = 64 if "+avx512bw" in _enabled else 32 if "+avx2" in _enabled else 16
VECTOR_REGISTERS = 16 if TRIPLE.startswith("x86") and VECTOR_BYTES < 64 else 32

PART_BYTES = 16
"""A wide register is made of parts of this size. Moving lanes from one part to another is slow."""

BYTE_LANES = VECTOR_BYTES
WORD_LANES = VECTOR_BYTES // 2
FLOAT_LANES = 16
"""Integer results are exact at any width. Float sums are not, so their width is the same on every CPU."""


def machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(TRIPLE).create_target_machine(
        CPU_NAME, CPU_FEATURES, opt=3, reloc="static" if TRIPLE.startswith("x86") else "default", jit=True
    )
