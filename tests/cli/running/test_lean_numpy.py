"""A command imports only the core of NumPy at first, and all of it still works."""

import shutil
import sys

import numpy as np
import pytest

from hmmer_mpi.cli.running.lean_numpy import TRIED_VERSIONS

from helpers.support import PROFILES, TARGETS, run_ours, run_process

LEAN = "import sys; from hmmer_mpi.cli.running import lean_numpy; lean_numpy.make_numpy_lean()\n"
needs_tried_version = pytest.mark.skipif(
    not np.__version__.startswith(TRIED_VERSIONS), reason="this NumPy is imported whole"
)


def printed_by(script):
    run = run_process(sys.executable, "-W", "error", "-c", LEAN + script)
    assert (run.status, run.stderr) == (0, "")
    return run.stdout.split()


@needs_tried_version
def test_a_search_needs_only_the_core():
    script = f"""
from hmmer_mpi.cli.main import run
print(run(["hmmsearch", "--cpu", "0", "-o", "/dev/null", "--domtblout", "/dev/null", "{PROFILES}", "{TARGETS}"]))
print("numpy" in sys.modules, "numpy.linalg" in sys.modules)
"""
    assert printed_by(script) == ["0", "True", "False"]


@needs_tried_version
def test_one_protein_against_a_library_needs_only_the_core(tmp_path):
    library = shutil.copy(PROFILES, tmp_path)
    run_ours("hmmpress", library)
    (tmp_path / "query").write_text(run_ours("hmmemit", "-c", library).stdout.split("\n>")[0])
    script = f"""
from hmmer_mpi.cli.main import run
from hmmer_mpi.formats.profiles.pressed_reader import PressedLibrary
from hmmer_mpi.search import library
PressedLibrary._check_sample = library.require_fresh = lambda *_: None  # as for a large library that has passed
print(run(["hmmscan", "--cpu", "0", "-o", "{tmp_path}/report", "{library}", "{tmp_path}/query"]))
print("numpy.linalg" in sys.modules)
"""
    assert printed_by(script) == ["0", "False"]
    assert "== domain 1" in (tmp_path / "report").read_text()


@needs_tried_version
def test_hhblits_needs_only_the_core(tmp_path):
    (tmp_path / "family.a3m").write_text(">one\nMKVLAAGIVGLLLAHWEDCRT\n>two\nMKVLSAGIVGMLLAHWEDCKT\n")
    assert run_ours("hhdb", "build", "--nocontxt", "-o", tmp_path / "db", tmp_path / "family.a3m").status == 0
    script = f"""
from hmmer_mpi.cli.main import run
print(run("hhblits -i {tmp_path}/family.a3m -d {tmp_path}/db -o {tmp_path}/hhr -nocontxt -cpu 1 -v 0".split()))
print("numpy.linalg" in sys.modules)
"""
    assert printed_by(script) == ["0", "False"]
    assert "\nNo 1\n" in (tmp_path / "hhr").read_text()


def test_the_names_of_the_core_keep_their_meaning_and_all_others_come():
    script = """
import numpy as np
core = {name: value for name, value in vars(np).items() if name[0] != "_" and name != "matrix"}
np.unique
print(all(vars(np)[name] is value for name, value in core.items()), *np.__all__)
print(all(hasattr(np, name) for name in np.__all__), hasattr(np, "absent"))
"""
    same, *names, has_all, has_more = printed_by(script)
    assert (same, set(names), has_all, has_more) == ("True", set(np.__all__), "True", "False")


@pytest.mark.parametrize(
    "first",
    [
        "import numpy.lib.stride_tricks",
        "import numpy.linalg",
        "import numpy.ma",
        "import numpy.random",
        "from numpy.typing import NDArray; assert NDArray is not np.ndarray",
        "from numpy import tile",
        "from numpy import matrix; assert issubclass(matrix, np.ndarray)",
        "import h5py",
        "import pickle; pickle.loads(pickle.dumps(np.zeros(2)))",
        "assert not hasattr(np, 'absent')",
    ],
)
def test_the_rest_comes_however_it_is_asked_for(first):
    uses = "np.linalg.det(np.eye(2)), np.unique([2, 2])[0], np.lib.stride_tricks.as_strided(np.eye(2)).ndim"
    assert printed_by(f"import numpy as np; {first}; print({uses})") == ["1.0", "2", "2"]


def test_threads_may_ask_for_the_rest_at_once():
    script = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np
sys.setswitchinterval(1e-5)
print(*ThreadPoolExecutor(8).map(lambda name: getattr(np, name).__name__, ["tile", "unique", "pad", "save"] * 2))
"""
    assert printed_by(script) == ["tile", "unique", "pad", "save"] * 2


def test_an_extra_library_never_meets_a_half_loaded_numpy():
    script = """
from hmmer_mpi.extras import require
require("json", "any")
print("numpy.linalg" in sys.modules)
"""
    assert printed_by(script) == ["True"]


@pytest.mark.parametrize("setting", ["0", "1"])
def test_huge_pages_are_used_as_numpy_would(setting):
    script = f"import os; os.environ['NUMPY_MADVISE_HUGEPAGE'] = '{setting}'; import numpy"
    assert printed_by(f"{script}; print(int(numpy._core.multiarray._get_madvise_hugepage()))") == [setting]


def test_a_version_that_was_never_tried_is_imported_whole():
    script = "lean_numpy.TRIED_VERSIONS = (); import numpy; print('tile' in vars(numpy))"
    assert printed_by(script) == ["True"]
