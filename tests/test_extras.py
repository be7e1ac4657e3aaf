import importlib.metadata
import json
import shlex
import sys

import pytest

from hmmer_mpi import extras
from hmmer_mpi.errors import HmmerMpiError


def _advice(module, extra):
    with pytest.raises(HmmerMpiError) as caught:
        extras.require(module, extra)
    cause, _, command = str(caught.value).partition(". Install it with: ")
    return cause, shlex.split(command)


def test_a_module_that_is_there_is_returned():
    assert extras.require("json", "any") is json


def test_the_command_installs_the_packages_of_the_extra_into_this_python(monkeypatch):
    declared = ["numpy>=2", 'absent>=3; extra == "plot"', 'other; extra == "plot"', 'third; extra == "parquet"']
    monkeypatch.setattr(importlib.metadata, "requires", lambda _: declared)
    monkeypatch.setattr(extras, "find_spec", lambda _: object())
    assert _advice("absent.part", "plot") == (
        "absent, of the `plot` extra, is not installed",
        [sys.executable, "-m", "pip", "install", "absent>=3", "other"],
    )


def test_an_environment_without_pip_gets_another_command(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    assert _advice("absent", "unknown")[1] == ["uv", "pip", "install", "--python", sys.executable, "absent"]


def test_a_broken_library_is_not_called_absent(monkeypatch, tmp_path):
    (tmp_path / "broken.py").write_text("import its_missing_part")
    monkeypatch.syspath_prepend(tmp_path)
    assert "cannot be loaded (No module named 'its_missing_part')" in _advice("broken", "plot")[0]
