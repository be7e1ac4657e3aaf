"""A stand-in spares an import, and whoever asks it for more gets the real module."""

import sys
from importlib import import_module

import pytest

from hmmer_mpi.cli.running.stand_ins import standing_in

from helpers.support import PROFILES, TARGETS, run_process

SLOW_MODULES = {"ast", "gzip", "inspect", "pickle", "textwrap", "traceback"}


@pytest.fixture(autouse=True)
def slow_module(tmp_path, monkeypatch):
    (tmp_path / "slow.py").write_text("given = other = 'real'")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("slow", None)


def test_only_names_that_it_lacks_load_the_module():
    with standing_in("slow", given="stand-in"):
        from slow import given

        kept = import_module("slow")
    assert (given, "slow" in sys.modules) == ("stand-in", False)
    assert (kept.other, import_module("slow").given) == ("real", "real")


def test_a_module_that_is_loaded_within_the_block_stays():
    with standing_in("slow"):
        assert import_module("slow").other == "real"
    assert sys.modules["slow"].given == "real"


def test_a_module_that_is_there_already_is_left_alone():
    real = import_module("slow")
    with standing_in("slow", given="stand-in"):
        assert import_module("slow") is real
    assert sys.modules["slow"] is real


def test_a_search_does_without_the_slow_modules():
    script = f"""
import atexit, sys
from hmmer_mpi.cli.main import main
atexit.register(lambda: print("numpy" in sys.modules, *sys.modules.keys() & {SLOW_MODULES}))
sys.argv[1:] = "hmmsearch", "--cpu", "0", "-o", "/dev/null", "{PROFILES}", "{TARGETS}"
main()
"""
    run_process(sys.executable, "-c", script)  # which may have to compile
    assert run_process(sys.executable, "-c", script) == (0, "True\n", "")
