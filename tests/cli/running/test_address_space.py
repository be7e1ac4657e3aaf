"""Runs under `ulimit -v` and `ulimit -d` give the usual results, or one message that names the limit."""

import json
import os
import shutil
import sys
import threading
from functools import partial

import pytest

from hmmer_mpi import address_space
from hmmer_mpi.formats.io.changes import FileWatch
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.parallel import memory, open_runner

from helpers.support import OUR_COMMAND, PROFILES, TARGETS, run_ours, run_process, stable_lines

MB = 1 << 20

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")


def run_limited(limits, *args, **settings):
    """`limits` has the megabytes for each flag of ulimit."""
    script = "".join(f"ulimit -S {flag} {megabytes << 10}; " for flag, megabytes in limits.items())
    return run_process("bash", "-c", f'{script}exec "$@"', "-", *OUR_COMMAND, *args, **settings)


def assert_names_limit(run, *words):
    assert (run.status, run.stderr.count("\n")) == (1, 1), run.stderr
    assert all(word in run.stderr for word in words), run.stderr


@pytest.mark.parametrize("limits", [{"-v": 660}, {"-d": 400}, {"-v": 660, "-s": 660}], ids=str)
def test_threads_and_budget_are_cut_to_fit(limits, tmp_path):
    expected = run_ours("hmmsearch", "--cpu", 1, PROFILES, TARGETS).stdout
    options = ("--cpu", 64, "--memory", "8G", "--stats", tmp_path / "stats")
    run = run_limited(limits, "hmmsearch", *options, PROFILES, TARGETS, env={"OPENBLAS_NUM_THREADS": "64"})
    assert (run.status, run.stderr) == (0, "")
    assert stable_lines(run.stdout) == stable_lines(expected)
    stats = json.loads((tmp_path / "stats").read_text())
    assert 1 <= stats["workers"] < 8
    assert 0 < stats["memory_budget_bytes"] < 400 * MB


@pytest.mark.parametrize(("flag", "megabytes"), [("-v", 60), ("-v", 100), ("-d", 40)])
def test_a_limit_too_low_to_start_is_named(flag, megabytes):
    run = run_limited({flag: megabytes}, "hmmsearch", PROFILES, TARGETS)
    assert_names_limit(run, "Error: out of memory", f"{megabytes} MB", f"ulimit {flag}")


def test_a_limit_too_low_for_mpi_is_named():
    script = "from hmmer_mpi import address_space; address_space.room_bytes = lambda: 50 << 20"
    command = (sys.executable, "-c", f"{script}; from hmmer_mpi.cli.main import main; main()")
    run = run_process(
        "bash", "-c", 'ulimit -S -v 2048000; exec "$@"', "-", *command, "hmmsearch", "--mpi", PROFILES, TARGETS
    )
    assert_names_limit(run, "Error: out of memory", "2,000 MB", "ulimit -v")


def test_a_library_too_large_to_map_is_named_with_the_limit(tmp_path):
    library = shutil.copy(PROFILES, tmp_path / "lib.hmm")
    assert run_ours("hmmpress", library).status == 0
    os.truncate(f"{library}.h3f", 2000 * MB)  # a hole, which takes no room on disk
    run = run_limited({"-v": 660}, "hmmscan", library, TARGETS)
    assert_names_limit(run, "lib.hmm.h3f: there is no room to map its 2,000 MB", "660 MB", "ulimit -v")


def test_mapped_files_come_out_of_the_budget(monkeypatch, tmp_path):
    monkeypatch.setattr(address_space, "room_bytes", lambda: 400 * MB)
    monkeypatch.setattr(address_space, "counts_mapped_files", lambda: True)
    (tmp_path / "file").write_bytes(bytes(MB))
    with FileWatch().in_force(), memory.budgeting(None, threads=1):
        before = memory.budget().total_bytes
        (file := MappedFile.of(tmp_path / "file")).read(0, MB)
        assert memory.budget().total_bytes == before < 400 * MB
        file.map()
        assert memory.budget().total_bytes == before - MB


def allow_threads(monkeypatch, count):
    tickets, plain = iter(range(count)), threading.Thread.start

    def start(thread):
        if next(tickets, None) is None:
            raise RuntimeError("can't start new thread")
        plain(thread)

    monkeypatch.setattr(threading.Thread, "start", start)


def test_the_threads_that_can_start_do_all_the_work(monkeypatch):
    def squares():
        return (yield [partial(pow, number, 2) for number in range(20)])

    allow_threads(monkeypatch, 1)
    with open_runner(cpu=8) as runner:
        assert list(runner.run([squares()])) == [[number**2 for number in range(20)]]


@pytest.mark.parametrize("count", [0, 1])
def test_no_thread_at_all_gives_one_line(monkeypatch, count):
    allow_threads(monkeypatch, count)
    assert_names_limit(run_ours("hmmsearch", "--cpu", 2, PROFILES, TARGETS), "cannot start a thread", "ulimit -u")
