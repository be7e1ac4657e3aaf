"""A few hot loops compile to NEON, on any machine. `make test-arm` looks at the others too, and runs them."""

import pickle
import sys
from pathlib import Path

import pytest

from hmmer_mpi.kernels.runtime import variants

from helpers import neon
from helpers.support import PROFILES, TARGETS, run_ours, run_process

LOOPS = ["SSV", "MSV", "Viterbi's bound", "Viterbi", "FASTA parser"]
SCRIPT = """
import pickle, sys
from helpers import other_targets
other_targets.retarget(other_targets.ARM)

from hmmer_mpi.kernels.runtime.compiler_process import Compiler, Request
compiler = Compiler()
for variant in pickle.load(sys.stdin.buffer):
    compiler.compile(Request(variant, variant.symbol()))
    print(other_targets.assembly_file(variant.symbol()))
"""


@pytest.fixture(scope="module")
def assembly_files(tmp_path_factory):
    """A search on this machine shows what arguments the kernels take."""
    assert run_ours("hmmsearch", "--cpu", "0", PROFILES, TARGETS).status == 0
    called = {neon.name_of(variant): variant for variant in variants.fetched.values()}
    wanted = {kernel: called[kernel] for kernel in (neon.HOT_LOOPS[loop].kernel for loop in LOOPS)}
    settings = {"HMMER_MPI_CACHE": str(tmp_path_factory.mktemp("arm"))}
    run = run_process(sys.executable, "-c", SCRIPT, stdin=pickle.dumps(list(wanted.values())), env=settings)
    assert run.status == 0, run.stderr
    return dict(zip(wanted, run.stdout.splitlines(), strict=True))


@pytest.mark.parametrize("name", LOOPS)
def test_a_hot_loop_is_neon(assembly_files, name):
    loop = neon.HOT_LOOPS[name]
    neon.check_loop(Path(assembly_files[loop.kernel]).read_text(), loop)


@pytest.mark.parametrize(
    "body",
    [
        ["fmul s0, s1, s2", "fadd s0, s0, s3"],
        ["fmul v0.4s, v1.4s, v2.4s", "fadd v0.4s, v0.4s, v3.4s", *(f"mov s4, v0.s[{lane}]" for lane in range(4))],
    ],
    ids=["no vectors", "lane by lane"],
)
def test_scalar_code_is_noticed(body):
    with pytest.raises(AssertionError):
        neon.check_loop("\n".join(["f:", ".LBB0_1:", *body, "b.ne .LBB0_1"]), neon.Loop("", "fmul.4s fadd.4s"))
