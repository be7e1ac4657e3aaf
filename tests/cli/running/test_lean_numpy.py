"""A command imports NumPy without its docstrings and type hints, and all of it still works."""

import sys

from helpers.support import EXAMPLES, run_process


def printed_by(script):
    return run_process(sys.executable, "-c", script).stdout.split()


def test_a_search_imports_neither():
    script = f"""
import sys
from hmmer_mpi.cli.main import run
print(run(["hmmsearch", "-o", "/dev/null", "{EXAMPLES}/profiles.hmm", "{EXAMPLES}/targets.fasta"]))
print("numpy" in sys.modules, *[name for name in sys.modules if "newdocs" in name or "numpy._typing" in name])
"""
    assert printed_by(script) == ["0", "True"]


def test_what_needs_the_type_hints_gets_the_real_ones():
    script = """
from hmmer_mpi.cli.running.lean_numpy import lean_numpy
with lean_numpy():
    import numpy as np, numpy.typing, numpy.ma, h5py
print(numpy.typing.NDArray is np.ndarray, np.linalg.eigh(np.eye(1)).eigenvalues[0], np.ma.zeros(2).count())
"""
    assert printed_by(script) == ["False", "1.0", "2"]


def test_a_block_that_imports_no_numpy_leaves_nothing_behind():
    script = """
import sys
from hmmer_mpi.cli.running.lean_numpy import lean_numpy
with lean_numpy():
    pass
print(len([name for name in sys.modules if "numpy" in name.split(".")]))
import numpy
print(bool(numpy.zeros.__doc__))
"""
    assert printed_by(script) == ["0", "True"]
