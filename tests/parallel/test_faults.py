"""Real searches on real ranks that stall, die, or do not see the files. They pass under MPICH and Open MPI."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from parallel.test_ranks import MPIEXEC, execute, needs_mpi
from parallel.toys import process_state, wait_until

from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.search import targets

from helpers.support import PROFILES, TARGETS, run_ours, stable_lines

pytestmark = needs_mpi

IS_OPEN_MPI = MPIEXEC is not None and "Open MPI" in execute([MPIEXEC, "--version"])[1]
needs_ulfm = pytest.mark.skipif(
    not IS_OPEN_MPI, reason="needs Open MPI, which alone outlives a rank: `make test-open-mpi` runs these"
)
ULFM = ("--with-ft", "ulfm")
with_and_without_ulfm = pytest.mark.parametrize(
    "flags", [pytest.param((), id="plain"), pytest.param(ULFM, id="ulfm", marks=needs_ulfm)]
)
SEARCH = ("hmmsearch", PROFILES, TARGETS)
SEEDS = range(int(os.environ.get("FAULT_SEEDS", "2")))
STALL_SECONDS = 3


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def serial(program, *args):
    assert run_ours(program, "--cpu", 0, "-o", "out", *args).status == 0
    expected = stable_lines(Path("out"))
    Path("out").unlink()
    return expected


def launch(fault, seed, program, *args, ranks=3, flags=()):
    command = [MPIEXEC, *flags, "-n", ranks, sys.executable, "-m", "parallel.faulty_ranks", fault, seed]
    patience = STALL_SECONDS if fault.startswith(("stop", "hang", "crawl")) else 100
    status, _, errors = execute(
        [*command, program, "--mpi", "-o", "out", *args],
        folder=Path.cwd(),
        TMPDIR=str(Path.cwd()),
        HMMER_MPI_STALL_SECONDS=str(patience),
    )
    return status, errors


@with_and_without_ulfm
@pytest.mark.parametrize(("fault", "seed"), [("hang", 0), *(("stop", seed) for seed in SEEDS)])
def test_a_stalled_rank_loses_its_tasks_and_the_job_ends(fault, seed, flags):
    expected = serial(*SEARCH)
    status, errors = launch(fault, seed, *SEARCH, flags=flags)
    assert status == 0, errors
    assert f"has made no progress for {STALL_SECONDS} s" in errors
    assert stable_lines(Path("out")) == expected
    wait_until(lambda: process_state(Path("struck").read_text()) == "Z")


@with_and_without_ulfm
@pytest.mark.parametrize("fault", ["freeze_at_the_end", "kill_at_the_end"])
def test_a_job_ends_though_a_rank_is_lost_after_its_last_word(fault, flags):
    expected = serial(*SEARCH)
    launch(fault, 0, *SEARCH, flags=flags)
    assert stable_lines(Path("out")) == expected
    wait_until(lambda: process_state(Path("struck").read_text()) == "Z")


def test_an_error_keeps_its_status_when_a_rank_has_stalled():
    sound, _, rest = (PROFILES.read_text() * 4).rpartition("0.00000")  # in the second batch, so the first is searched
    Path("bad.hmm").write_text(f"{sound}nonsense{rest}")
    status, errors = launch("stop", 0, "hmmsearch", "bad.hmm", TARGETS)
    assert status == 1
    assert "has made no progress" in errors
    assert "Error: bad.hmm" in errors


def test_a_signal_keeps_its_status_when_a_rank_has_stalled():
    assert launch("stop_and_then_signal", 0, "hmmsearch", "--checkpoint", "saved", PROFILES, TARGETS)[0] == 75


def test_a_worker_that_alone_is_signalled_tells_rank_0():
    serial(*SEARCH)  # compiles the kernels
    ending = launch("signal_a_worker", 0, "hmmsearch", "--checkpoint", "saved", PROFILES, TARGETS)
    assert ending == (75, "Stopped by SIGTERM. The same command resumes from saved.\n")
    assert not list(Path.cwd().glob(".*.part"))


def test_a_slow_rank_is_waited_for():
    assert launch("crawl", 0, *SEARCH, ranks=2) == (0, "")
    assert Path("struck").exists()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_killed_rank_fails_the_job_which_then_resumes(seed):
    expected = serial(*SEARCH)
    resumable = ("hmmsearch", "--checkpoint", "saved", PROFILES, TARGETS)
    assert launch("kill", seed, *resumable)[0] != 0
    assert not Path("out").exists()
    assert launch("none", seed, *resumable, ranks=2) == (0, "")
    assert stable_lines(Path("out")) == expected


@needs_ulfm
@pytest.mark.parametrize("seed", SEEDS)
def test_under_ulfm_a_killed_worker_costs_only_its_tasks(seed):
    expected = serial(*SEARCH)
    status, errors = launch("kill", seed, *SEARCH, flags=ULFM)
    assert status == 0, errors
    assert "has died" in errors
    assert stable_lines(Path("out")) == expected


@needs_ulfm
def test_under_ulfm_the_workers_do_not_outlive_rank_0():
    assert "rank 0 has died" in launch("kill_the_lead", 0, *SEARCH, flags=ULFM)[1]
    assert not Path("out").exists()


@pytest.mark.parametrize("stand_in", [None, "other"])
def test_rank_0_sends_the_ranges_of_fasta_that_the_workers_lack(stand_in):
    for folder in ("hidden", "others"):
        Path(folder).mkdir()
    shutil.copy(TARGETS, "hidden/targets")
    if stand_in:
        Path("others/targets").write_text(TARGETS.read_text().replace("KK", "EE"))
    search = ("hmmsearch", PROFILES, "hidden/targets")
    expected = serial(*search)
    assert launch("hide", 0, *search) == (0, "")
    assert stable_lines(Path("out")) == expected


@pytest.mark.parametrize("stand_in", [None, "other"])
def test_rank_0_sends_the_blocks_of_a_store_that_the_workers_lack(stand_in):
    for folder in ("hidden", "others"):
        Path(folder).mkdir()
    assert run_ours("seqpress", "-o", "hidden/store", TARGETS).status == 0
    if stand_in:
        Path("other.fasta").write_text(TARGETS.read_text().replace("KK", "EE"))
        assert run_ours("seqpress", "-o", "others/store", "other.fasta").status == 0
    search = ("hmmsearch", PROFILES, "hidden/store")
    expected = serial(*search)
    assert launch("hide", 0, *search) == (0, "")
    assert stable_lines(Path("out")) == expected


@pytest.mark.parametrize("stand_in", [None, "other"])
def test_rank_0_sends_a_pressed_library_that_the_workers_lack(stand_in):
    text = PROFILES.read_text()
    for folder, content in {"hidden": text, "others": stand_in and text.replace("\nDESC  ", "\nDESC  ~")}.items():
        Path(folder).mkdir()
        if content:
            Path(folder, "lib").write_text(content)
            assert run_ours("hmmpress", f"{folder}/lib").status == 0
            Path(folder, "lib").unlink()
    scan = ("hmmscan", "hidden/lib", TARGETS)
    expected = serial(*scan)
    assert launch("hide", 0, *scan) == (0, "")
    assert stable_lines(Path("out")) == expected
    assert not list(Path.cwd().glob("hmmer-mpi-*"))


def test_a_large_store_has_longer_shards_and_the_same_results(monkeypatch):
    assert run_ours("seqpress", "-o", "store", TARGETS).status == 0
    expected = serial("hmmsearch", PROFILES, "store")
    monkeypatch.setattr(targets, "SHARD_RESIDUES", 1)
    monkeypatch.setattr(targets, "ENOUGH_SHARDS", 10)
    opened = targets.Targets("store")
    opened.open(AMINO)
    assert 5 <= len(list(opened)) <= 10
    assert serial("hmmsearch", PROFILES, "store") == expected


def test_32_ranks_give_the_serial_bytes():
    outputs = ("--tblout", "hits", "--domtblout", "domains", "-A", "aligned")
    expected = serial("hmmsearch", *outputs, PROFILES, TARGETS)
    tables = [stable_lines(Path(shutil.move(name, "old"))) for name in outputs[1::2]]
    assert launch("none", 0, "hmmsearch", *outputs, PROFILES, TARGETS, ranks=32) == (0, "")
    assert [stable_lines(Path(name)) for name in ("out", *outputs[1::2])] == [expected, *tables]
