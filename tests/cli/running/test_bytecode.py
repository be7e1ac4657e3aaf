"""Classes and modules whose code comes from the cache are the ones that Python would have made."""

import collections
import dataclasses
import py_compile
import sys
from collections import namedtuple
from importlib._bootstrap_external import SourceLoader
from importlib.machinery import SourceFileLoader

import pytest

from hmmer_mpi.cli.running import bytecode
from hmmer_mpi.cli.running.bytecode import remembering_classes, remembering_modules

from helpers.support import run_ours_in_subprocess, run_process


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(bytecode.cache, "folders", lambda: iter([tmp_path]))
    return tmp_path


def define_and_use(default):
    with remembering_classes("any"):
        point = dataclasses.make_dataclass("Point", ["x", ("y", int, default)], frozen=True)
        pair = namedtuple("Pair", "left right")
    with pytest.raises(dataclasses.FrozenInstanceError):
        point(1).x = 2
    return repr(point(1)), point(1) == point(1, default), repr(pair(right=2, left=1))


def test_a_second_run_compiles_nothing_and_keeps_its_own_defaults(monkeypatch):
    assert define_and_use(5) == ("Point(x=1, y=5)", True, "Pair(left=1, right=2)")
    monkeypatch.setattr(bytecode, "compile", lambda *_: pytest.fail("compiled again"), raising=False)
    assert define_and_use(6) == ("Point(x=1, y=6)", True, "Pair(left=1, right=2)")


def test_a_damaged_entry_is_made_again(folder):
    expected = define_and_use(5)
    [entry] = folder.iterdir()
    entry.write_bytes(damaged := entry.read_bytes()[:-9])
    assert define_and_use(5) == expected
    assert len(entry.read_bytes()) > len(damaged)


def test_a_module_is_compiled_again_only_when_its_text_changes(tmp_path, monkeypatch):
    compiled, usual = [], SourceFileLoader.source_to_code
    monkeypatch.setattr(SourceLoader, "source_to_code", lambda *args: compiled.append(args[1]) or usual(*args))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def value_of(text):
        (tmp_path / "module.py").write_text(text)
        with remembering_modules("any"):
            return run_code(SourceFileLoader("module", str(tmp_path / "module.py")).get_code("module"))

    assert [value_of(f"value = {n}") for n in (1, 1, 2)] == [1, 1, 2]
    assert compiled == [b"value = 1", b"value = 2"]


@pytest.mark.parametrize("may_write", [False, True])
def test_a_stale_pyc_file_is_replaced_or_else_the_cache_stands_in(may_write, folder, tmp_path_factory, monkeypatch):
    (source := tmp_path_factory.mktemp("source") / "module.py").write_text("value = 1")
    py_compile.compile(source)
    source.write_text("value = 22")
    monkeypatch.setattr(sys, "dont_write_bytecode", not may_write)
    with remembering_modules("any"):
        assert run_code(SourceFileLoader("module", str(source)).get_code("module")) == 22
    assert len(list(folder.iterdir())) == (not may_write)


def run_code(code):
    exec(code, names := {})
    return names["value"]


def test_a_command_without_pyc_files_keeps_its_modules(tmp_path):
    settings = {"PYTHONPYCACHEPREFIX": str(tmp_path / "none"), "PYTHONDONTWRITEBYTECODE": "1"}
    settings["HMMER_MPI_CACHE"] = str(tmp_path / "cache")
    first, second = (run_ours_in_subprocess("hmmstat", "-h", env=settings) for _ in range(2))
    assert (first.status, first) == (0, second)
    [entry] = (tmp_path / "cache").glob("modules_*")
    assert b"hmmstat.py" in entry.read_bytes()


def test_the_cache_may_first_be_needed_while_tempfile_is_imported(tmp_path):
    """So it is where Python comes with only some `.pyc` files, as conda's does."""
    script = f"""
import sys
from hmmer_mpi.cli.running.bytecode import remembering_modules
sys.pycache_prefix, sys.dont_write_bytecode = "{tmp_path}/none", True
with remembering_modules("any"):
    import tempfile
"""
    assert run_process(sys.executable, "-c", script, env={"HMMER_MPI_CACHE": str(tmp_path)}) == (0, "", "")
    [entry] = tmp_path.glob("modules_any_*")
    assert b"tempfile.py" in entry.read_bytes()


def test_the_standard_library_is_left_as_it_was():
    before = [dict(vars(owner)) for owner in (collections, dataclasses, SourceFileLoader)]
    with remembering_modules("any"):
        define_and_use(5)
    assert [dict(vars(owner)) for owner in (collections, dataclasses, SourceFileLoader)] == before
