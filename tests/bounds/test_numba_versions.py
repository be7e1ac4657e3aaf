"""The kernels at the oldest and the newest numba and llvmlite that pyproject.toml allows, since we use their internals.

Each pair is installed in an environment of its own under build/, and compiles into an empty cache.
"""

import sys
import tomllib
import venv

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from helpers.support import EXAMPLES, PROFILES, TARGETS, run_hmmer, run_process, stable_lines

CHECKOUT = EXAMPLES.parent
DEPENDENCIES = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]
BOUNDED = [requirement for requirement in map(Requirement, DEPENDENCIES) if requirement.name in ("numba", "llvmlite")]

KERNEL_TESTS = [
    "tests/kernels/runtime/test_jit.py",
    "tests/kernels/runtime/test_compiler_process.py::test_numbas_settings_do_not_reach_a_kernel",
    "tests/kernels/runtime/test_compiler_process.py::test_bounds_are_checked_on_request",
    "tests/kernels/filters/test_filters.py::test_viterbi",
    "tests/kernels/domains/test_domains.py::test_forward",
]


def pin(requirement, end):
    """The release at the lower bound, or the latest of the series just below the upper one."""
    bounds = {clause.operator: Version(clause.version) for clause in requirement.specifier}
    if end == "oldest":
        return f"{requirement.name}=={bounds['>=']}"
    return f"{requirement.name}=={bounds['<'].major}.{bounds['<'].minor - 1}.*"


def install(end):
    """The Python of an environment that has the project's dependencies, at one end of their range."""
    folder = CHECKOUT / "build" / f"numba-{end}"
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    pins = [pin(requirement, end) for requirement in BOUNDED]
    pip = (sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--only-binary", "numba,llvmlite")
    run = run_process(*pip, "--upgrade", *pins, *DEPENDENCIES, "pytest", "pyhmmer")
    if run.status:
        # Old releases have no wheels for a Python that came after them.
        give_up = pytest.skip if end == "oldest" else pytest.fail
        give_up(f"NOT TESTED: {' and '.join(pins)} cannot be installed.\n{run.stderr}")
    return python


@pytest.mark.parametrize("end", ["oldest", "newest"])
def test_kernels_and_a_search(end, tmp_path):
    python = install(end)
    settings = {"cwd": CHECKOUT, "env": {"PYTHONPATH": str(CHECKOUT), "HMMER_MPI_CACHE": str(tmp_path / "cache")}}

    ours = run_process(python, "-m", "hmmer_mpi.cli", "hmmsearch", PROFILES, TARGETS, **settings)
    assert (ours.status, ours.stderr) == (0, "")
    assert stable_lines(ours.stdout) == stable_lines(run_hmmer("hmmsearch", PROFILES, TARGETS).stdout)

    tests = run_process(python, "-m", "pytest", "-q", f"--basetemp={tmp_path / 'inner'}", *KERNEL_TESTS, **settings)
    assert tests.status == 0, tests.stdout + tests.stderr
