"""Classes whose methods come from the cache are the ones that Python would have made."""

import dataclasses
from collections import namedtuple

import pytest

from hmmer_mpi.cli.running import class_code
from hmmer_mpi.cli.running.class_code import remembering_class_code


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(class_code.cache, "folders", lambda: iter([tmp_path]))
    return tmp_path


def define_and_use(default):
    with remembering_class_code():
        point = dataclasses.make_dataclass("Point", ["x", ("y", int, default)], frozen=True)
        pair = namedtuple("Pair", "left right")
    with pytest.raises(dataclasses.FrozenInstanceError):
        point(1).x = 2
    return repr(point(1)), point(1) == point(1, default), repr(pair(right=2, left=1))


def test_a_second_run_compiles_nothing_and_keeps_its_own_defaults(monkeypatch):
    assert define_and_use(5) == ("Point(x=1, y=5)", True, "Pair(left=1, right=2)")
    monkeypatch.setattr(class_code, "compile", None, raising=False)
    assert define_and_use(6) == ("Point(x=1, y=6)", True, "Pair(left=1, right=2)")


def test_a_damaged_entry_is_made_again(folder):
    expected = define_and_use(5)
    [entry] = folder.iterdir()
    entry.write_bytes(damaged := entry.read_bytes()[:-9])
    assert define_and_use(5) == expected
    assert len(entry.read_bytes()) > len(damaged)


def test_the_standard_library_is_left_as_it_was():
    define_and_use(5)
    assert not any(hasattr(module, name) for module, name in class_code._COMPILING_CALLS.items())
