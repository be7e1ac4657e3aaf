"""The examples of docs/api.md."""

import doctest
import re
import sys

import pytest

import hmmer_mpi

from helpers.support import EXAMPLES, mpiexec, run_process

MANUAL = (EXAMPLES.parent / "docs" / "api.md").read_text()


@pytest.fixture(autouse=True)
def _beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)


def test_the_sessions_print_what_the_manual_shows():
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", MANUAL, re.DOTALL))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(sessions, {}, "api.md", None, 0))
    assert (outcome.failed, outcome.attempted) == (0, MANUAL.count(">>> "))


def test_the_script_prints_each_result_once_on_two_ranks():
    [script] = re.findall(r"```python\n(from mpi4py.*?)```", MANUAL, re.DOTALL)
    results = hmmer_mpi.hmmsearch("examples/profiles.hmm", "examples/targets.fasta", cut_ga=True)
    expected = "".join(f"{result.query} {len(result.rows)}\n" for result in results)
    assert run_process(mpiexec(), "-n", 2, sys.executable, "-c", script) == (0, expected, "")


def documented_columns(heading):
    section = (EXAMPLES.parent / "docs" / "tables.md").read_text().partition(f"## {heading}\n")[2].partition("\n## ")[0]
    first_cells = "".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE))
    return tuple(re.findall(r"`(\w+)`", first_cells))


def test_every_public_name_and_column_is_documented():
    assert [name for name in hmmer_mpi.__all__ if not re.search(rf"`{name}[`(]", MANUAL)] == []
    assert documented_columns("Proteins") == hmmer_mpi.DomainRow._fields
    assert documented_columns("DNA") == hmmer_mpi.DnaRow._fields
    assert sorted(documented_columns("Remote homologs")) == sorted(hmmer_mpi.ProfileHit._fields)
