"""Kernels are compiled in a process of their own, out of reach of what users set for other programs."""

import platform
import sys

import pytest

from helpers.support import run_process

KERNELS = """
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import kernel

@kernel
def total(numbers):
    result = 0
    for i in range(len(numbers)):
        result += numbers[i]
    return result

@kernel
def item(numbers, i):
    return numbers[i]

@kernel
def copy_vector(numbers, i):
    simd.store(numbers, 0, simd.load(numbers, i))

@kernel
def difference(pair):
    return pair.left - pair.right

@kernel
def faulty():
    return no_such_name
"""
START = "import sys, numpy as np, tiny; numbers = np.arange(100, dtype=np.int16)\n"
TOTAL = START + "print(tiny.total(numbers))\n"
HOSTILE = {
    "NUMBA_OPT": "0",
    "NUMBA_DISABLE_JIT": "1",
    "NUMBA_DEBUG": "1",
    "NUMBA_DEBUGINFO": "1",
    "NUMBA_LOOP_VECTORIZE": "0",
    "NUMBA_ENABLE_AVX": "0",
    "NUMBA_BOUNDSCHECK": "1",
    "NUMBA_CPU_NAME": "generic",
    "NUMBA_CPU_FEATURES": "",
}


@pytest.fixture
def run(tmp_path):
    """Runs a script beside the module `tiny`, with a cache of the test's own, and gives what it printed."""
    (tmp_path / "tiny.py").write_text(KERNELS)

    def run(script, cache="cache", **variables):
        variables["HMMER_MPI_CACHE"] = str(tmp_path / cache)
        done = run_process(sys.executable, "-c", script, env=variables, cwd=tmp_path)
        assert (done.status, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return run


def attempt(call):
    """Code that prints the exception which a call raises."""
    return f"try: {call}\nexcept Exception as error: print(type(error).__name__, error)\n"


def entries(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.o")}


def test_numbas_settings_do_not_reach_a_kernel(run, tmp_path):
    assert run(TOTAL, "clean") == ["4950"]
    (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\n")
    assert run(TOTAL, "hostile", **HOSTILE) == ["4950"]
    assert len(entries(tmp_path / "clean")) == 1
    assert entries(tmp_path / "hostile") == entries(tmp_path / "clean")


def test_the_compiler_does_not_work_in_the_users_folder(run, tmp_path):
    """That is where numba looks for its file of settings, which it reads only if PyYAML happens to be installed."""
    probe = "import os\nHERE = os.path.exists('tiny.py')\n@kernel\ndef is_here():\n    return HERE\n"
    (tmp_path / "tiny.py").write_text(KERNELS + probe)
    assert run(START + "print(tiny.HERE, tiny.is_here())") == ["True False"]


def test_a_host_that_imported_numba_first_keeps_its_settings(run):
    host = "import numba; numba.config.DISABLE_JIT = 1; function = lambda: 0\n"
    assert run(host + TOTAL + "print(numba.njit(function) is function)") == ["4950", "True"]


def test_a_host_that_imports_numba_later_gets_its_settings(run):
    script = TOTAL + (
        "[getattr(module, '__file__', None) for module in [*sys.modules.values(), tiny.simd]]\n"
        "print('numba' in sys.modules)\n"
        "import numba; print(int(numba.config.OPT), numba.njit(lambda x: x + 1)(1), tiny.item(numbers, 7))"
    )
    assert run(script, NUMBA_OPT="0") == ["4950", "False", "0 2 7"]


def test_bounds_are_checked_on_request(run):
    calls = START + attempt("tiny.item(numbers[:9], 9)") + attempt("tiny.copy_vector(numbers[:40], 39)")
    assert run(calls) == []
    failures = [f"RuntimeError the kernel {name} failed a check" for name in ("item", "copy_vector")]
    assert run(calls, HMMER_MPI_BOUNDSCHECK="1") == failures


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86-64 processor")
def test_the_plainest_code_can_be_selected(run, tmp_path):
    script = TOTAL + "from hmmer_mpi.kernels.runtime import target; print(target.NAME, target.VECTOR_BYTES)"
    expected = ["4950", "x86-64 16"]
    assert run(script, "numba's", NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="+sse2", HMMER_MPI_TARGET="") == expected
    assert run(script, "ours", HMMER_MPI_TARGET="x86-64") == expected
    assert entries(tmp_path / "numba's") == entries(tmp_path / "ours")


def test_the_order_of_a_named_tuples_fields_tells_variants_apart(run):
    script = START + (
        "from collections import namedtuple\n"
        "for fields in ('left right', 'right left'): print(tiny.difference(namedtuple('Pair', fields)(5, 3)))"
    )
    assert run(script) == ["2", "-2"]


def test_a_faulty_kernel_is_explained_and_harms_no_other(run):
    lines = run(START + attempt("tiny.faulty()") + TOTAL)
    assert lines[0] == "RuntimeError the kernel faulty does not compile:"
    assert any("no_such_name" in line for line in lines)
    assert lines[-1] == "4950"


def test_a_compiler_that_has_ended_is_replaced_and_ends_with_its_parents_pipe(run):
    script = TOTAL + (
        "import os; from hmmer_mpi.kernels.runtime import compiler_pool\n"
        "process = compiler_pool._pool(os.getpid())._idle.queue[-1]._process\n"
        "process.stdin.close(); print(process.wait(), tiny.item(numbers, 7))"
    )
    assert run(script) == ["4950", "0 7"]


def test_a_compiler_that_dies_gives_one_message(run, tmp_path):
    (tmp_path / "tiny.py").write_text(KERNELS + "import sys\nif 'numba' in sys.modules: raise MemoryError('no room')")
    [message] = run(START + attempt("tiny.total(numbers)"))
    assert message.startswith("HmmerMpiError cannot compile the kernel total: ")
    assert "status 1 (MemoryError: no room)" in message
    assert not entries(tmp_path / "cache")


def test_sources_that_change_during_a_run_are_not_stored_under_the_old_name(run, tmp_path):
    script = START + (
        "from pathlib import Path; from hmmer_mpi.kernels.runtime import variants\n"
        "source = Path(tiny.__file__); variants.Variant('tiny', str(source), 'total', ()).symbol()\n"
        "source.write_text(source.read_text().replace('result = 0', 'result = 1000'))\n"
    )
    [message] = run(script + attempt("tiny.total(numbers)"))
    assert "files were changed during this run" in message
    assert not entries(tmp_path / "cache")
