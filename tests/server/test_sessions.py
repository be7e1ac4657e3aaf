"""How `exec` and `shell` start and end, and what becomes of calls when something is killed."""

import os
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from hmmer_mpi.server.folder import Folder

from helpers.sessions import EXEC, children, is_alive, session, wait_for
from helpers.support import OUR_COMMAND, PROFILES, TARGETS, TIMEOUT_SECONDS, run_ours, run_process


def start_search(running, pipe, stack):
    """Starts a search that waits for its targets. Returns the caller, its worker, and the open pipe."""
    os.mkfifo(pipe)
    command = [running.bin / "hmmsearch", "--cpu", "1", "-o", "/dev/null", "--tblout", f"{pipe}.tbl", PROFILES, pipe]
    caller = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
    stack.callback(caller.kill)
    feed = stack.enter_context(pipe.open("wb"))
    return caller, running.worker_reading(pipe), feed


def hits(table):
    return [line for line in table.read_text().splitlines() if not line.startswith("#")]


def test_eight_callers_at_once_while_some_are_killed(tmp_path):
    run_ours("hmmsearch", "-o", "/dev/null", "--tblout", tmp_path / "expected", PROFILES, TARGETS)
    with session() as running, ExitStack() as stack:
        calls = [start_search(running, tmp_path / str(number), stack) for number in range(8)]
        callers, workers, _ = zip(*calls, strict=True)
        assert len(set(workers)) == 8
        callers[0].kill()
        callers[1].terminate()
        callers[2].send_signal(signal.SIGINT)
        os.kill(workers[3], signal.SIGKILL)
        wait_for(lambda: not any(map(is_alive, workers[:4])))
        calls.append(start_search(running, tmp_path / "8", stack))
        for _, _, feed in calls[4:]:
            with feed:
                feed.write(TARGETS.read_bytes())
        endings = [(caller.wait(TIMEOUT_SECONDS), caller.stderr.read()) for caller, _, _ in calls]
    assert endings == [(-9, ""), (143, "Stopped by SIGTERM.\n"), (130, ""), (-9, ""), *[(0, "")] * 5]
    for number in range(4, 9):
        assert hits(tmp_path / f"{number}.tbl") == hits(tmp_path / "expected") != []
    assert not any((tmp_path / f"{number}.tbl").exists() for number in range(4))


def test_a_worker_that_dies_while_it_waits_is_replaced():
    with session() as running:
        first = run_process(running.bin / "hmmstat", PROFILES)
        [worker] = running.workers
        os.kill(worker, signal.SIGKILL)
        wait_for(lambda: not is_alive(worker))
        assert first.status == 0
        assert run_process(running.bin / "hmmstat", PROFILES) == first


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_exec(number, tmp_path):
    with session(EXEC) as running, ExitStack() as stack:
        assert running.bin.parent.stat().st_mode & 0o777 == 0o700
        caller, worker, _ = start_search(running, tmp_path / "pipe", stack)
        processes = [worker, *children(running.process.pid)]
        running.process.send_signal(number)
        assert running.process.wait(TIMEOUT_SECONDS) == -number
        wait_for(lambda: not any(map(is_alive, processes)))
        assert not running.bin.parent.exists()
        assert caller.wait(TIMEOUT_SECONDS) == 1
        assert "were stopped" in caller.stderr.read()


def test_a_call_that_cannot_reach_the_workers_runs_by_itself():
    with session(EXEC) as running:
        served, service = run_process(running.bin / "hmmstat", PROFILES), running.service
        os.kill(service, signal.SIGKILL)
        wait_for(lambda: not is_alive(service))
        assert served.status == 0
        assert run_process(running.bin / "hmmstat", PROFILES) == served
    assert not running.bin.parent.exists()


@pytest.mark.parametrize(
    ("command", "status"), [(["sh", "-c", "exit 7"], 7), (["sh", "-c", "kill -PIPE $$"], -13), (["no such"], 127)]
)
def test_exec_ends_as_its_command_does(command, status):
    assert run_process(*EXEC, *command).status == status


def test_the_command_gets_its_arguments_and_environment_unchanged():
    command = ["sh", "-c", 'printf "[%s]" "$@"; env | grep -v ^PATH= | sort', "sh", "", "--", "-h", "\udcff"]
    plain = ["env", "-u", "OPENBLAS_NUM_THREADS", "-u", "LC_ALL", "-u", "LC_CTYPE", "LANG=C"]
    assert run_process(*plain, *EXEC, *command) == run_process(*plain, *command)


def test_a_shell_has_the_programs_until_it_ends():
    script = f'eval "$({shlex.join(OUR_COMMAND)} shell)"; command -v hmmstat; hmmstat {shlex.quote(str(PROFILES))}'
    launcher, _, table = run_process("sh", "-c", script).stdout.partition("\n")
    assert table == run_ours("hmmstat", PROFILES).stdout
    assert Path(launcher).parents[1].name.startswith("hmmer-mpi-")
    wait_for(lambda: not Path(launcher).parents[1].exists())


def test_paths_with_blanks_and_a_tmpdir_too_long_for_a_socket(tmp_path, monkeypatch):
    python = tmp_path / ("it's long " * 12) / "python"
    python.parent.mkdir()
    python.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"\n')
    python.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setenv("TMPDIR", str(python.parent))
    folder = Folder.create()
    try:
        assert folder.path.parent != python.parent
        folder.write_launchers(["name"], ["/bin/echo"])
        assert run_process(folder.bin / "name", "a  b").stdout == "name a  b\n"
    finally:
        folder.remove()
