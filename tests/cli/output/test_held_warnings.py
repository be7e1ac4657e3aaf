"""Under HMMER's own names, warnings go into the report unless standard error is a terminal."""

import io
import shutil
import sys
from functools import partial
from pathlib import Path

import pytest
from Bio import SearchIO

from hmmer_mpi.cli import main

from helpers.support import PROFILES, mpiexec, run_ours, run_process, stable_lines

PROTEIN = "MKVLAAGIVGLLLAQPSWAQHHEDRTYFCNPW"
GAPS = "# Warning: t.fa: dropped 2 gaps or stray digits, starting on line 2"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(PROFILES, "lib.hmm")
    Path("one.hmm").write_text(PROFILES.read_text().split("//\n")[0] + "//\n")
    Path("twice.hmm").write_text(Path("one.hmm").read_text() * 2)
    Path("t.fa").write_text(f">t\n--{PROTEIN}\n")
    Path("q.fa").write_text(f">Failed_ERROR\n>q\n{PROTEIN}\n")
    Path("a.afa").write_text(f">a\n{PROTEIN}\n>b\n{PROTEIN}\n")
    Path("keys").write_text("unknown\n")


@pytest.fixture
def linked(monkeypatch):
    monkeypatch.setattr(main, "run", partial(main.run, linked=True))
    return lambda command: run_ours(*command.split())


@pytest.mark.parametrize(
    "command",
    [
        "hmmsearch one.hmm t.fa",
        "hmmsearch -o /dev/null --tblout /dev/stdout one.hmm t.fa",
        "hmmscan lib.hmm t.fa",
        "jackhmmer q.fa t.fa",
        "hmmbuild --mx PAM30 out.hmm a.afa",
        "hmmpress twice.hmm",
        "hmmalign -o out.sto one.hmm t.fa",
        "hmmfetch -f -o out.hmm lib.hmm keys",
        "alimask --model2ali 1-2 a.afa out.sto",
    ],
)
def test_the_warning_is_one_comment_of_the_report(linked, command):
    run = linked(command)
    assert (run.status, run.stderr, run.stdout.count("\n# Warning: ") + run.stdout.startswith("# W")) == (0, "", 1)


def test_pipelines_read_a_report_with_two_warnings_from_threads_or_ranks(tmp_path):
    run_ours("link", tmp_path / "bin")
    run = run_process("bin/phmmer", "--cpu", 2, "q.fa", "t.fa")
    assert (run.status, run.stderr) == (0, "")
    lines = run.stdout.splitlines()
    assert lines[:2] == run_ours("phmmer", "-h").stdout.splitlines()[:2]
    skipped = "q.fa: no search for query Fa-iled_ER-ROR, for lack of residues besides X and *"
    assert lines[-3:] == ["//", GAPS.replace("t.fa", f"{skipped} | t.fa"), "[ok]"]
    [result] = SearchIO.parse(io.StringIO(run.stdout), "hmmer3-text")
    assert (result.id, result.hit_keys) == ("q", ["t"])
    on_ranks = run_process(mpiexec(), "-n", 2, "bin/phmmer", "--mpi", "q.fa", "t.fa")
    assert (stable_lines(on_ranks.stdout), on_ranks.stderr) == (stable_lines(run.stdout), "")


def test_a_line_break_in_a_name_stays_in_the_comment(linked):
    shutil.copy("t.fa", "t\n.fa")
    assert run_ours("hmmsearch", "one.hmm", "t\n.fa").stdout.splitlines()[-2] == GAPS.replace("t.fa", r"t\n.fa")


@pytest.mark.parametrize("command", ["hmmalign one.hmm t.fa", "hmmsearch --checkpoint saved one.hmm t.fa"])
def test_data_and_resumable_reports_get_no_comment(linked, command):
    run = linked(command)
    assert (run.status, run.stderr) == (0, f"{GAPS}\n")
    assert "Warning" not in run.stdout


def test_a_failed_run_shows_its_warnings(linked):
    run = linked("hmmbuild --mx PAM30 out.hmm missing.sto")
    assert run.stderr.startswith("# Warning: --mx has no effect without --singlemx\nError: missing.sto")


def test_a_terminal_gets_the_warning(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main.run(["hmmsearch", "-o", "report", "one.hmm", "t.fa"], linked=True) == 0
    assert GAPS in capsys.readouterr().err
    assert "Warning" not in Path("report").read_text()
