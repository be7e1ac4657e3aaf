"""Every expected failure is one line and status 1, and leaves no output that looks whole."""

import os
import subprocess
import warnings
from pathlib import Path

import pytest

from hmmer_mpi.errors import InputWarning

from helpers.support import OUR_COMMAND, PROFILES, TARGETS, TIMEOUT_SECONDS, run_ours, run_ours_under_mpi, run_process


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    profiles = PROFILES.read_text()
    files = {
        "good.hmm": profiles,
        "good.fa": TARGETS.read_text(),
        "empty.hmm": "",
        "cut.hmm": "".join(profiles.splitlines(keepends=True)[:400]),
        "bad.hmm": profiles.replace("LENG  99", "LENG  many"),
        "no_ga.hmm": profiles.replace("\nGA   ", "\nTC   "),
        "bad.fa": ">one\nMKV\n>two\nMK%V\n",
        "hits.tbl": "from an earlier run\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def assert_failed(run, *words):
    assert run.status == 1
    assert run.stderr.startswith("Error: ")
    assert run.stderr.count("\n") == 1, run.stderr
    assert all(word in run.stderr for word in words), run.stderr
    assert "[ok]" not in run.stdout


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ("missing.hmm good.fa", ["missing.hmm"]),
        ("good.hmm missing.fa", ["missing.fa"]),
        ("good.hmm .", ["Error: .: ", "directory"]),
        ("empty.hmm good.fa", ["empty.hmm"]),
        ("cut.hmm good.fa", ["cut.hmm, line 40"]),
        ("bad.hmm good.fa", ["bad.hmm, line 5"]),
        ("good.hmm bad.fa", ["bad.fa, line 4"]),
        ("good.fa good.hmm", ["good.fa", "swapped"]),
        ("--cut_ga no_ga.hmm good.fa", ["FtsA", "GA"]),
        ("--tformat nonsense good.hmm good.fa", ["nonsense"]),
        ("-A nowhere/hits.sto good.hmm good.fa", ["nowhere/hits.sto"]),
        ("-o . good.hmm good.fa", ["Error: .: ", "directory"]),
    ],
)
def test_a_failure_is_one_line_and_changes_no_file(folder, args, words):
    before = sorted(folder.iterdir())
    assert_failed(run_ours("hmmsearch", "--tblout", "hits.tbl", "--domtblout", "new", *args.split()), *words)
    assert sorted(folder.iterdir()) == before
    assert (folder / "hits.tbl").read_text() == "from an earlier run\n"


def test_proteins_are_refused_by_a_dna_profile(folder, hmmer):
    (folder / "dna.sto").write_text("# STOCKHOLM 1.0\na ACGTACGGTCA\nb ACGTTCGGTCA\n//\n")
    hmmer("hmmbuild", "--dna", "dna.hmm", "dna.sto")
    assert_failed(run_ours("hmmsearch", "dna.hmm", "good.fa"), "good.fa", "protein", "DNA")
    (folder / "mixed.hmm").write_text(PROFILES.read_text() + (folder / "dna.hmm").read_text())
    assert_failed(run_ours("hmmsearch", "mixed.hmm", "good.fa"), "mixed.hmm", "DNA")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("flag", ["-o", "--tblout"])
def test_a_full_disk_is_an_error(flag):
    assert_failed(run_ours("hmmsearch", "-T", "1000", flag, "/dev/full", PROFILES, TARGETS), "/dev/full")


@pytest.mark.parametrize(
    ("args", "word"),
    [
        ("-E 0 good.hmm good.fa", "-E"),
        ("good.hmm missing.fa", "missing.fa"),
        ("cut.hmm good.fa", "cut.hmm"),
        ("good.hmm bad.fa", "bad.fa, line 4"),
    ],
)
def test_ranks_fail_together_with_one_message(folder, args, word):
    assert_failed(run_ours_under_mpi(3, "hmmsearch", "--mpi", *args.split()), word)


def test_separate_jobs_of_one_launcher_each_report_their_error(monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setenv("PMI_RANK", "1")
    assert_failed(run_ours("hmmsearch", "-E", "0", PROFILES, TARGETS), "-E")


@pytest.mark.parametrize("args", [["-h"], [PROFILES, TARGETS]])
def test_a_closed_pipe_is_quiet(args):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        command = [*OUR_COMMAND, "hmmsearch", *args]
        run = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, timeout=TIMEOUT_SECONDS)
    assert (run.returncode, run.stderr) == (141, b"")


def run_with(monkeypatch, action):
    monkeypatch.setattr("hmmer_mpi.cli.hmmer.hmmsearch.run", action)
    return run_ours("hmmsearch", PROFILES, TARGETS)


def raising(exception):
    def action(call):
        raise exception

    return action


def test_an_interrupt_is_quiet(monkeypatch):
    assert run_with(monkeypatch, raising(KeyboardInterrupt)) == (130, "", "")


def test_running_out_of_memory_is_one_line(monkeypatch):
    assert_failed(run_with(monkeypatch, raising(MemoryError)), "out of memory")


def test_a_bug_keeps_its_traceback(monkeypatch):
    with pytest.raises(ZeroDivisionError):
        run_with(monkeypatch, raising(ZeroDivisionError))


def test_warnings_are_comments_on_stderr(monkeypatch):
    run = run_with(monkeypatch, lambda call: warnings.warn("odd\ninput", InputWarning, stacklevel=1))
    assert run == (0, "", "# Warning: odd\n# input\n")


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_a_warning_that_cannot_be_shown_does_not_cost_the_results(folder, redirection):
    Path("gap.fa").write_text(">one\nMKV-LA\n")
    search = (*OUR_COMMAND, "hmmsearch", "--cpu", 1, "-o", "report", "good.hmm", "gap.fa")
    assert run_process("sh", "-c", f'exec "$@" {redirection}', "sh", *search).status == 0
    assert Path("report").read_text().endswith("[ok]\n")
