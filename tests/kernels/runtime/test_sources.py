"""Which edits make a kernel compile again."""

import ast
import shutil
import sys
from pathlib import Path

import pytest

import hmmer_mpi
from hmmer_mpi.kernels.runtime import sources

from helpers.support import run_process

PACKAGE = Path(hmmer_mpi.__file__).parent


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


def forget():
    for function in (sources.digest, sources._read, sources._files, sources._listing):
        function.cache_clear()


@pytest.fixture
def root(tmp_path, monkeypatch):
    """An invented package of kernels."""
    monkeypatch.setattr(sources, "_ROOT", str(tmp_path))
    names = ["__init__", "top", "a/__init__", "a/near", "a/b/__init__", "a/b/deep", "c/__init__", "c/unused"]
    write(tmp_path, {f"{name}.py": "" for name in names})
    yield tmp_path
    forget()


def is_noticed(root, edited):
    forget()
    before = sources.digest(f"{root}/a/caller.py")
    with (root / edited).open("a") as file:
        file.write("\nX = 1\n")
    forget()
    return sources.digest(f"{root}/a/caller.py") != before


@pytest.mark.parametrize(
    "text",
    [
        "from hmmer_mpi.kernels.a.b.deep import x",
        "from hmmer_mpi.kernels.a.b.deep import *",
        "from hmmer_mpi.kernels.a.b import other, deep as d",
        "from hmmer_mpi.kernels.a.b import (\n    other,  # (of no import)\n    deep,\n)",
        "from hmmer_mpi.kernels.a.b \\\r\n    import other, \\\r\n    deep",
        "from hmmer_mpi.kernels.a.b import *",
        "from hmmer_mpi.kernels.a import b",
        "import hmmer_mpi.kernels.a.b.deep",
        "import os, hmmer_mpi.kernels.a.b.deep as deep",
        "from .b.deep import x",
        "from .b import deep",
        "from . import b",
        "from ..a.b import deep",
        "def f():\n\tif True: import os; from .b import deep",
        "# We import (one\nfrom .b import deep",
    ],
)
def test_every_form_of_import_is_followed(root, text):
    ast.parse(text)
    write(root, {"a/caller.py": text})
    assert is_noticed(root, "a/b/deep.py")
    assert is_noticed(root, "a/b/__init__.py")
    assert not is_noticed(root, "c/unused.py")


def test_imports_are_followed_through_packages_and_circles(root):
    files = {
        "a/caller.py": "from hmmer_mpi.kernels.a.b import helper",
        "a/b/__init__.py": "from ...top import helper",
        "top.py": "from .a import caller, near",
    }
    write(root, files)
    assert is_noticed(root, "a/near.py")
    assert not is_noticed(root, "a/b/deep.py")


def test_an_edit_to_a_nested_helper_recompiles_its_callers(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "hmmer_mpi")
    kernels = tmp_path / "hmmer_mpi" / "kernels"
    helper = "from hmmer_mpi.kernels.runtime.jit import inline\n@inline\ndef helper():\n    return {}\n"
    files = {
        "outer/__init__.py": "",
        "outer/inner/__init__.py": "",
        "outer/middle.py": "from .inner.helping import helper",
        "outer/calling.py": "from hmmer_mpi.kernels.runtime.jit import kernel\n"
        "from hmmer_mpi.kernels.outer import middle\n"
        "@kernel\ndef caller():\n    return middle.helper() + 1\n",
    }
    write(kernels, files)
    script = "from hmmer_mpi.kernels.outer.calling import caller; print(caller())"
    for value in (1, 100):
        write(kernels, {"outer/inner/helping.py": helper.format(value)})
        run = run_process(sys.executable, "-c", script, env={"HMMER_MPI_CACHE": str(tmp_path / "cache")}, cwd=tmp_path)
        assert run == (0, f"{value + 1}\n", "")
