"""Chooses the instruction set that kernels are compiled for.

It is the highest level that this processor has, so that one set of kernels serves many kinds of processor.
HMMER_MPI_TARGET names another level, or gives LLVM's name for a processor and its features, as in `haswell,+avx2`.
"""

import os
import sys

SYSTEM = sys.platform
MACHINE = {"arm64": "aarch64", "amd64": "x86_64"}.get(os.uname().machine, os.uname().machine)

_X86_ADDITIONS = {
    "x86-64": "sse2",
    "x86-64-v2": "cx16 sahf popcnt sse3 ssse3 sse4.1 sse4.2",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512f avx512bw avx512cd avx512dq avx512vl",
    "x86-64-v4+vbmi": "avx512vbmi",
}
"""The features, in LLVM's names, that each level adds to the one before.

The last is our own addition to the standard levels. Its byte shuffle saves SSV one instruction in each row, or 4%.
"""
_LINUX_NAMES = dict(lahf_lm="sahf", pni="sse3", sse4_1="sse4.1", sse4_2="sse4.2", bmi1="bmi", abm="lzcnt")  # noqa: C408

LEVELS = tuple(_X86_ADDITIONS) if MACHINE == "x86_64" else (MACHINE,)
"""The levels of this platform, from the plainest up."""


def _host_features() -> set[str]:
    """Return the features of this processor. Linux lists them, which spares a run the import of LLVM."""
    try:
        with open("/proc/cpuinfo", "rb") as lines:  # noqa: PTH123
            flags = next(line for line in lines if line.startswith(b"flags")).decode().split()
        return {_LINUX_NAMES.get(flag, flag) for flag in flags}
    except (OSError, StopIteration):
        import llvmlite.binding as llvm

        try:
            return {name for name, is_present in llvm.get_host_cpu_features().items() if is_present}
        except RuntimeError:
            return set()


def host_levels() -> tuple[str, ...]:
    """Return the levels whose code this processor can run."""
    if MACHINE != "x86_64":
        return LEVELS
    present = _host_features()
    lacking = (n for n, level in enumerate(LEVELS) if n and not present.issuperset(_X86_ADDITIONS[level].split()))
    return LEVELS[: next(lacking, None)]


def _chosen() -> str:
    if named := os.environ.get("HMMER_MPI_TARGET"):
        return named
    # This is the one setting of numba's that we follow: it asks for code that runs on any x86-64 processor.
    if os.environ.get("NUMBA_CPU_NAME") == LEVELS[0]:
        return LEVELS[0]
    return host_levels()[-1]


def in_llvm_terms(name: str) -> tuple[str, str]:
    """Return the processor and the features that a value of HMMER_MPI_TARGET stands for."""
    if name not in LEVELS:
        processor, _, features = name.partition(",")
        return processor, features
    if MACHINE != "x86_64":
        return "generic", "+neon" * (MACHINE == "aarch64")
    added = " ".join(_X86_ADDITIONS[level] for level in LEVELS[: LEVELS.index(name) + 1])
    # By itself LLVM would vectorize plain loops for x86-64-v4 with half of each register.
    features = ",".join(f"+{feature}" for feature in added.split()) + ",-prefer-256-bit" * ("avx512f" in added)
    return name.partition("+")[0], features


NAME = _chosen()
"""The value of HMMER_MPI_TARGET that selects this target."""
CPU_NAME, CPU_FEATURES = in_llvm_terms(NAME)

CHECKS_BOUNDS = os.environ.get("HMMER_MPI_BOUNDSCHECK", "") not in ("", "0")
"""Whether kernels check every subscript and vector access, which is for tests."""

_enabled = set(CPU_FEATURES.split(","))
VECTOR_BYTES = 64 if "+avx512bw" in _enabled else 32 if "+avx2" in _enabled else 16
VECTOR_REGISTERS = 16 if MACHINE == "x86_64" and VECTOR_BYTES < 64 else 32

PART_BYTES = 16
"""A wide register is made of parts of this size. Moving lanes from one part to another is slow."""

BYTE_LANES = VECTOR_BYTES
WORD_LANES = VECTOR_BYTES // 2
FLOAT_LANES = 16
"""Integer results are exact at any width. Float sums are not, so their width is the same on every CPU."""
