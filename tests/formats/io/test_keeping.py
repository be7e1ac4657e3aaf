"""What a resident worker keeps between calls."""

import warnings
from types import SimpleNamespace

import pytest

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.io import keeping


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(keeping, "time", clock)
    monkeypatch.setattr(keeping, "_entries", {})
    monkeypatch.setattr(keeping, "_most_bytes", 100)
    return clock


@pytest.fixture
def file(tmp_path):
    (tmp_path / "file").write_text("old")
    return tmp_path / "file"


def read(file, key="text", size_bytes=1, room_bytes=None):
    return keeping.kept(key, [str(file)], lambda _: ([file.read_text()], size_bytes), room_bytes)


def settled(clock, *args):
    read(*args)
    clock.now += 10
    return read(*args)


def test_a_value_is_kept_until_its_file_changes(clock, file):
    value = settled(clock, file)
    assert value == ["old"]
    assert read(file) is value
    file.write_text("newer")
    assert read(file) is None
    assert settled(clock, file) == ["newer"]


def test_a_change_within_one_tick_is_not_missed(clock, file, monkeypatch):
    state = keeping._state(str(file))
    monkeypatch.setattr(keeping, "_state", lambda _: state)  # The file system's clock stands still.
    assert read(file) is None
    clock.now += keeping.TICK_SECONDS / 2
    assert read(file) is None
    file.write_text("new")
    assert settled(clock, file) == ["new"]


def test_the_value_that_was_used_longest_ago_makes_room(clock, file):
    first, _ = settled(clock, file, "first", 40), settled(clock, file, "second", 40)
    assert read(file, "first") is first
    assert settled(clock, file, "third", 40)
    assert read(file, "first") is first
    assert read(file, "second") is None
    assert settled(clock, file, "too large", 101) is None
    assert read(file, "first", room_bytes=39) is None


def warn(_):
    warnings.warn("odd", InputWarning, stacklevel=1)
    return "value", 1


def fail(_):
    raise InputError("file", "bad")


@pytest.mark.parametrize("make", [warn, fail])
def test_trouble_is_left_to_the_usual_reader(make, clock, file):
    for clock.now in (0, 10, 20):
        assert keeping.kept("key", [str(file)], make) is None


def test_other_processes_keep_nothing(clock, file):
    keeping.begin(0)
    assert settled(clock, file) is None
