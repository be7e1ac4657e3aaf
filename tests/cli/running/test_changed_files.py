"""A file that changes while a run reads it in place ends the run with its name, and costs no old output."""

import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

import hmmer_mpi
from hmmer_mpi.formats.io import changes, mapping
from hmmer_mpi.formats.io.changes import FileChanged, FileWatch
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.outputs import open_output

from helpers.changing_file import change
from helpers.hh_searches import QUICK, write_world
from helpers.support import PROFILES, TARGETS, mpiexec, run_ours, run_process

CHANGING = (sys.executable, Path(__file__).parents[2] / "helpers" / "changing_file.py")
EVENTS = ["cut short", "changed", "replaced"]


def backdate(folder):
    """The clock of a file system is coarse, and a test changes a file sooner after making it than people do."""
    for path in folder.iterdir():
        os.utime(path, (1e9, 1e9))


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(PROFILES, "lib.hmm")
    assert run_ours("hmmpress", "lib.hmm").status == 0
    Path("out").write_text("old")
    backdate(tmp_path)
    return "lib.hmm"


@pytest.fixture
def data(tmp_path):
    (path := tmp_path / "data").write_bytes(bytes(range(256)) * 100)
    backdate(tmp_path)
    return path


def assert_ended(run, name, event):
    errors = [line for line in run.stderr.splitlines() if line.startswith("Error")]
    assert (run.status, len(errors)) == (1, 1), run.stderr
    assert f"{name}: the file was {event} during the run" in errors[0]
    assert "Traceback" not in run.stderr
    assert Path("out").read_text() == "old"
    assert not list(Path().glob("*.part"))


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize(("cpu", "suffix"), [(1, ".h3m"), (2, ".h3f")])
def test_a_pressed_library_on_threads(library, event, cpu, suffix):
    run = run_process(
        *CHANGING, event, library + suffix, "lead", "hmmscan", "--cpu", cpu, "-o", "out", library, TARGETS
    )
    assert_ended(run, library + suffix, event)


@pytest.mark.parametrize("event", ["cut short", "changed"])
def test_a_pressed_library_on_ranks(library, event):
    command = (*CHANGING, event, "lib.hmm.h3f", "worker", "hmmscan", "--mpi", "-o", "out", library, TARGETS)
    assert_ended(run_process(mpiexec(), "-n", 2, *command), "lib.hmm.h3f", event)


@pytest.mark.parametrize("event", ["cut short", "changed"])
def test_an_hh_database(tmp_path, monkeypatch, event):
    monkeypatch.chdir(tmp_path)
    write_world(tmp_path)
    Path("out").write_text("old")
    backdate(tmp_path)
    search = ("hhblits", *QUICK, "-i", "q.a3m", "-d", "db", "-o", "out")
    assert_ended(run_process(*CHANGING, event, "db_cs219.ffdata", "lead", *search), "db_cs219.ffdata", event)


@pytest.mark.parametrize("event", EVENTS)
def test_no_output_gets_its_name_after_a_change(data, tmp_path, event):
    def write():
        with FileWatch().in_force(), open_output(tmp_path / "out") as output:
            output.write(MappedFile.of(data).read(0, 10))
            change(event, data)

    with pytest.raises(FileChanged, match=f"data: the file was {event}"):
        write()
    assert list(tmp_path.iterdir()) == [data]


def test_links_modes_and_removal_are_no_change(data, tmp_path):
    with FileWatch().in_force():
        mapped = MappedFile.of(data).map()
        (tmp_path / "link").hardlink_to(data)
        data.chmod(0o400)
        data.unlink()
    assert mapped[255] == 255


def test_a_hosts_copy_is_watched_too(data, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    file, content = MappedFile.of(data), data.read_bytes()
    data.unlink()
    monkeypatch.setattr(mapping, "_piece", lambda _, start, stop: mapping.np.frombuffer(content[start:stop], "u1"))
    mapping._checked.cache_clear()

    def use():
        with FileWatch().in_force(), mapping.asking_origin(lambda read: read()):
            assert file.read(1, 3) == b"\1\2"
            os.truncate(*changes.current_watch().files, 5)

    with pytest.raises(FileChanged, match=r"data \(this node's copy\): the file was cut short"):
        use()


def test_the_api_raises_and_a_later_call_is_not_troubled(library):
    results = hmmer_mpi.hmmscan(library, TARGETS, cpu=1)
    change("replaced", Path("lib.hmm.h3m"))
    assert list(hmmer_mpi.hmmscan(library, TARGETS, cpu=1))
    with pytest.raises(hmmer_mpi.InputError, match=r"lib\.hmm\.h3m: the file was replaced"):
        list(results)


def test_the_api_leaves_the_hosts_signals_alone(library):
    script = "import hmmer_mpi, signal, sys; list(hmmer_mpi.hmmscan(*sys.argv[1:])); signal.raise_signal(signal.SIGBUS)"
    run = run_process(sys.executable, "-c", script, library, TARGETS)
    assert (run.status, run.stderr) == (-signal.SIGBUS, "")


def test_a_crash_that_no_file_explains_is_still_a_crash():
    script = "from hmmer_mpi.cli.running.faults import *; catch_faults(FileWatch()); ctypes.string_at(8)"
    assert run_process(sys.executable, "-c", script).status == -signal.SIGSEGV
