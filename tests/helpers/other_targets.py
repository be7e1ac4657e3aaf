"""Makes a test's process, and the compiler that serves it, work for a target that HMMER_MPI_TARGET cannot name.

That is either ARM, on a machine of any kind, or vectors of a given width in this platform's plainest instructions.
As a script, `other_targets.py TARGET` is the compiler. TARGET is `aarch64` or a number of bytes.
"""

import os
import subprocess
import sys
from pathlib import Path

from hmmer_mpi.kernels.runtime import cache, compiler_process, loader, target

ARM = "aarch64"
_ARM_TRIPLE = "aarch64-unknown-linux-gnu"


def retarget(name, python=sys.executable):
    """Call this before any kernel is imported. The compiler will be run by `python`."""
    if name == ARM:
        target.MACHINE, target.NAME, target.LEVELS = ARM, ARM, (ARM,)
        target.CPU_NAME, target.CPU_FEATURES = target.in_llvm_terms(ARM)
        width, target.VECTOR_REGISTERS = 16, 32
    else:
        # LLVM splits a vector that is wider than the registers. There are as many as x86-64 has at this width.
        width = int(name)
        target.CPU_NAME, target.CPU_FEATURES = target.in_llvm_terms(target.LEVELS[0])[0], ""
        target.NAME, target.VECTOR_REGISTERS = f"{target.LEVELS[0]}, {width} bytes", 32 if width == 64 else 16
    target.VECTOR_BYTES, target.BYTE_LANES, target.WORD_LANES = width, width, width // 2

    def start(_):
        inherited = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA_", "PYTHON"))}
        settings = {"NUMBA_DISABLE_INTEL_SVML": "1", "NUMBA_BOUNDSCHECK": str(int(target.CHECKS_BOUNDS))}
        return subprocess.Popen(
            [python, "-P", __file__, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=inherited | settings | {"PYTHONPATH": str(Path(__file__).absolute().parents[1])},
        )

    compiler_process.Compiler._start = start


def assembly_file(symbol):
    """Return the file in which the compiler for ARM leaves the assembly of a kernel that has a hot loop."""
    return cache.preferred_folder() / f"{symbol}.s"


def _generate_code_for_arm():
    """numba writes the same IR for both platforms, whose types have the same sizes. Only LLVM has to be told."""
    import llvmlite.binding as llvm

    from hmmer_mpi.kernels.runtime import compiler

    from helpers import neon

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    optimize, check_needs, machine_for_process = compiler._optimize, compiler._check_needs, loader.llvm_machine

    def machine():
        native, llvm.get_process_triple = llvm.get_process_triple, lambda: _ARM_TRIPLE
        try:
            return machine_for_process()
        finally:
            llvm.get_process_triple = native

    def optimize_for_arm(module, machine):
        module.triple, module.data_layout = _ARM_TRIPLE, str(machine.target_data)
        optimize(module, machine)

    def check_and_write_assembly(symbol, module):
        check_needs(symbol, module)
        if symbol.rpartition("_")[0] in {loop.kernel.rpartition(".")[2] for loop in neon.HOT_LOOPS.values()}:
            assembly_file(symbol).write_text(machine().emit_assembly(module.clone()))

    loader.llvm_machine, compiler._optimize, compiler._check_needs = machine, optimize_for_arm, check_and_write_assembly


if __name__ == "__main__":
    retarget(sys.argv[1])
    if sys.argv[1] == ARM:
        _generate_code_for_arm()
    compiler_process.serve()
