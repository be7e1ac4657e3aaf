"""Declares the command line of warm."""

from hmmer_mpi.options.program import Program

PROGRAM = Program(
    "warm",
    "compile every kernel for this CPU, ahead of time",
    notes="""
    Kernels are compiled for an instruction-set level, which `hmmer-mpi doctor` shows, and all levels give the same
    results. They are `x86-64`, `x86-64-v2`, `x86-64-v3` (AVX2), `x86-64-v4` (AVX-512), `x86-64-v4+vbmi` (Ice Lake, Zen
    4 and later) and `aarch64`. Your settings for numba have no effect on them, except that `NUMBA_CPU_NAME=x86-64`
    selects the lowest.
    """,
)
