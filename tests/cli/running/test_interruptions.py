"""Real processes and ranks are killed, stopped and signalled at seeded random points, and then resumed."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from hmmer_mpi.cli.running.stopping import RANK_GRACE_SECONDS

from helpers import small_tasks
from helpers.small_tasks import INPUTS, KEEP, KEPT, PROGRAMS, command, count_records, outputs, prepare
from helpers.support import OPEN_MPI_SETTINGS, TIMEOUT_SECONDS, mpiexec, run_ours

RESUMABLE = 75
STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)


@pytest.fixture(autouse=True)
def _small_tasks(tmp_path, monkeypatch):
    prepare(tmp_path, monkeypatch)


class Job:
    """A run whose tasks, from the `gate`-th of each process on, wait for ever. So it cannot end too early."""

    def __init__(self, program, options, ranks, gate, grace_seconds):
        launcher = [mpiexec(), "-n", str(ranks)] if ranks else []
        words = command(program, INPUTS, *options, *(["--mpi"] if ranks else []))
        self.process = subprocess.Popen(
            [*launcher, sys.executable, small_tasks.__file__, *words],
            env=os.environ | OPEN_MPI_SETTINGS | {"GATE": str(gate), "GRACE": str(grace_seconds)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )

    def wait_until(self, condition):
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not condition():
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.005)

    def wait_for_records(self, count):
        self.wait_until(lambda: count_records(KEPT) >= count)

    def signal_rank(self, rank, number):
        os.kill(int(Path(f"pid.{rank}").read_text()), number)

    def end(self):
        _, errors = self.process.communicate(timeout=TIMEOUT_SECONDS)
        return self.process.returncode, errors


@contextmanager
def started(program, *options, ranks=0, gate=3, grace_seconds=RANK_GRACE_SECONDS):
    Path("open").unlink(missing_ok=True)
    job = Job(program, options, ranks, gate, grace_seconds)
    with job.process:
        try:
            yield job
        finally:
            if job.process.poll() is None:  # the test has failed
                for rank in range(ranks):
                    with suppress(OSError):
                        job.signal_rank(rank, signal.SIGKILL)
                job.process.kill()


def open_gates():
    Path("open").touch()


def drafts():
    return list(Path().glob(".*.part"))


def wait_for_the_writer_to_die():
    """A launcher may return before the ranks that it killed are gone."""
    status, deadline = Path("/proc", Path("pid.0").read_text(), "status"), time.monotonic() + TIMEOUT_SECONDS
    with suppress(FileNotFoundError, ProcessLookupError):
        while "State:\tZ" not in status.read_text():
            assert time.monotonic() < deadline
            time.sleep(0.01)


def plain_outputs(program):
    """This run also compiles the kernels, so that no signal meets a process that is still busy with that."""
    assert run_ours(*command(program, INPUTS)).status == 0
    found = outputs(Path())
    for name in found:
        Path(name).unlink()
    return found


def assert_resumes(program, plain):
    """Nothing that was recorded is done again, and the outputs are those of a plain run."""
    assert run_ours(*command(program, INPUTS, *KEEP)) == (0, "", "")
    assert outputs(Path()) == plain
    assert not drafts()
    assert run_ours(*command(program, INPUTS, "--checkpoint", "fresh")).status == 0
    assert count_records(KEPT) == count_records(Path("fresh"))


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_run_survives_a_kill_and_a_signal(program):
    rng, plain = random.Random(program), plain_outputs(program)
    for number in (signal.SIGKILL, STOP_SIGNALS[PROGRAMS.index(program) % 3]):
        with started(program, *KEEP, "--cpu", rng.choice([0, 2]), gate=4) as job:
            job.wait_for_records(count_records(KEPT) + rng.randint(1, 4))
            time.sleep(rng.uniform(0, 0.01))
            job.process.send_signal(number)
            ending = job.end()
        assert not outputs(Path())
        assert not drafts()
        if number == signal.SIGKILL:
            assert ending == (-number, "")
        else:
            assert ending == (RESUMABLE, f"Stopped by {number.name}. The same command resumes from kept.\n")
    assert_resumes(program, plain)


@contextmanager
def hangups(disposition):
    """A process that is started in the block ignores SIGHUP or not, however the tests themselves were started."""
    previous = signal.signal(signal.SIGHUP, disposition)
    try:
        yield
    finally:
        signal.signal(signal.SIGHUP, previous)


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGHUP, 0), (signal.SIGUSR2, 0), (signal.SIGXCPU, 0), (signal.SIGHUP, 2)]
)
def test_a_hangup_and_the_warnings_of_schedulers_stop_a_run_cleanly(number, ranks):
    plain = plain_outputs("hmmsearch")
    with hangups(signal.SIG_DFL), started("hmmsearch", *KEEP, ranks=ranks) as job:
        job.wait_for_records(1)
        job.signal_rank(0, number)
        status, errors = job.end()
    assert status == RESUMABLE
    assert f"Stopped by {number.name}. The same command resumes from kept.\n" in errors
    assert not drafts()
    assert_resumes("hmmsearch", plain)


def test_a_run_under_nohup_outlives_a_hangup():
    plain = plain_outputs("hmmsearch")
    with hangups(signal.SIG_IGN), started("hmmsearch", *KEEP) as job:
        job.wait_until(Path("waiting.0").exists)
        job.process.send_signal(signal.SIGHUP)
        open_gates()
        assert job.end() == (0, "")
    assert outputs(Path()) == plain


@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_without_a_checkpoint_the_status_tells_the_signal_and_old_outputs_stay(number):
    Path("out.tbl").write_text("old\n")
    with started("hmmsearch", "--cpu", 0) as job:
        job.wait_until(Path("waiting.0").exists)
        job.process.send_signal(number)
        job.process.send_signal(number)  # as Slurm does
        assert job.end() == (128 + number, "" if number == signal.SIGINT else f"Stopped by {number.name}.\n")
    assert outputs(Path()) == {"out.tbl": ["old"]}
    assert not drafts()


@pytest.mark.parametrize(
    ("program", "rank", "number"),
    [
        ("hmmsearch", None, signal.SIGUSR1),  # to the launcher, which passes it on
        ("hmmbuild", 0, signal.SIGTERM),
        ("hmmscan", 0, signal.SIGKILL),
        ("jackhmmer", 1, signal.SIGKILL),
    ],
)
def test_a_job_survives_what_happens_to_its_ranks(program, rank, number):
    plain = plain_outputs(program)
    with started(program, *KEEP, ranks=3, gate=2, grace_seconds=2 * TIMEOUT_SECONDS) as job:
        job.wait_for_records(random.Random(program).randint(1, 4))
        if rank is None:
            job.process.send_signal(number)
        else:
            job.signal_rank(rank, number)
        status, errors = job.end()
    wait_for_the_writer_to_die()
    assert not outputs(Path())
    if number == signal.SIGKILL:
        assert status not in (0, RESUMABLE)
    else:
        assert status == RESUMABLE
        assert errors.count(f"Stopped by {number.name}. The same command resumes from kept.\n") == 1
        assert not drafts()
    assert_resumes(program, plain)


def test_a_signalled_worker_that_is_deep_in_a_task_ends_the_job_itself():
    plain = plain_outputs("phmmer")
    with started("phmmer", *KEEP, ranks=3, gate=2, grace_seconds=0) as job:
        job.wait_until(Path("waiting.2").exists)
        job.signal_rank(2, signal.SIGTERM)
        status, errors = job.end()
    wait_for_the_writer_to_die()
    assert (status, outputs(Path())) == (RESUMABLE, {})
    assert errors.count("Stopped by SIGTERM. The same command resumes from kept.\n") == 1
    assert_resumes("phmmer", plain)


def test_a_signal_ends_a_job_with_a_stopped_rank():
    plain = plain_outputs("hmmsearch")
    with started("hmmsearch", *KEEP, ranks=3) as job:
        job.wait_for_records(random.Random(1).randint(1, 6))
        job.signal_rank(1, signal.SIGSTOP)
        job.signal_rank(0, signal.SIGTERM)
        assert job.end()[0] == RESUMABLE
    assert not outputs(Path())
    assert not drafts()
    assert_resumes("hmmsearch", plain)


def test_ranks_resume_a_serial_run_and_survive_a_pause():
    plain = plain_outputs("jackhmmer")
    assert run_ours(*command("jackhmmer", INPUTS, *KEEP, "--shard", "1/4")).status == 0
    rng = random.Random(2)
    with started("jackhmmer", *KEEP, ranks=3, gate=1) as job:
        job.wait_for_records(count_records(KEPT) + rng.randint(1, 2))
        rank = rng.randrange(3)
        job.signal_rank(rank, signal.SIGSTOP)
        open_gates()
        time.sleep(0.2)
        job.signal_rank(rank, signal.SIGCONT)
        assert job.end() == (0, "")
    assert outputs(Path()) == plain
    assert_resumes("jackhmmer", plain)


def test_two_runs_at_once_share_a_checkpoint_and_their_outputs():
    with started("hmmsearch", *KEEP, "--seed", 0) as first, started("hmmsearch", *KEEP, "--seed", 0) as second:
        first.wait_until(lambda: len(list(KEPT.glob("*.journal"))) == 2)
        open_gates()
        assert first.end() == second.end() == (0, "")
    found, records = outputs(Path()), count_records(KEPT)
    assert run_ours(*command("hmmsearch", INPUTS, *KEEP, "--seed", 0)) == (0, "", "")
    assert (outputs(Path()), count_records(KEPT)) == (found, records)
    assert not drafts()
