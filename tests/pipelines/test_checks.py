"""The checks behind `make test-pipelines` must not pass different results, or a run that others answered."""

import os

import pytest

from pipelines.__main__ import PipelineError, Trial
from pipelines.catalog import Pipeline
from pipelines.verdict import judge

THEIRS = {"hits.tsv": "PF00380.12\t17\t130.9\t4e-41\n"}
OUR_LAUNCHER = "#!/bin/sh\necho PAS  # as if from hmmer_mpi.cli.main"


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        (THEIRS, ("equal", True)),
        ({"hits.tsv": "PF00380.12\t17\t131.0\t4e-41\n"}, ("1 last digit differs", True)),
        ({"hits.tsv": "PF00380.12\t17\t131.0\t5e-41\n"}, ("2 last digits differ", True)),
        ({"hits.tsv": "PF00380.12\t17\t131.1\t4e-41\n"}, ("different", False)),
        ({"hits.tsv": "PF00380.12\t18\t130.9\t4e-41\n"}, ("different", False)),
        ({"hits.tsv": "PF00380.13\t17\t130.9\t4e-41\n"}, ("different", False)),
        ({"hits.tsv": ""}, ("different", False)),
        (THEIRS | {"more.tsv": ""}, ("different", False)),
    ],
)
def test_only_the_last_digit_of_a_decimal_may_differ(ours, verdict):
    assert judge(THEIRS, ours) == verdict


def run_scanner(folder, script, launcher):
    """Put a pipeline of one script through the checks of our side, with `launcher` as the hmmscan on its PATH."""
    (folder / "scanner.sh").write_text(script)
    (folder / "hmmscan").write_text(launcher)
    (folder / "hmmscan").chmod(0o755)
    pipeline = Pipeline("Scanner", str(folder / "scanner.sh"), "hmmscan", results=("hits",), finding="PAS", inputs=())
    trial = Trial(pipeline, folder / "runs", {"PATH": f"{folder}:{os.defpath}"})
    trial.check_reliance([], trial.measure("ours", []).results)


def test_a_pipeline_whose_results_come_from_our_program_is_accepted(tmp_path):
    run_scanner(tmp_path, "hmmscan -h; hmmscan Pfam.hmm proteins.fasta > hits", OUR_LAUNCHER)
    assert (tmp_path / "runs/ours/calls.log").read_text() == "hmmscan Pfam.hmm proteins.fasta\n"


@pytest.mark.parametrize(
    ("script", "launcher", "complaint"),
    [
        ("echo PAS > hits", OUR_LAUNCHER, "did not call hmmscan"),
        ("hmmscan -h > hits", OUR_LAUNCHER, "did not call hmmscan"),
        ("hmmscan --version > hits", OUR_LAUNCHER, "did not call hmmscan"),
        ("hmmscan Pfam.hmm proteins.fasta > hits", "#!/bin/sh\necho PAS", "the wrong hmmscan answered"),
        ("hmmscan Pfam.hmm proteins.fasta; echo PAS > hits", OUR_LAUNCHER, "the same if hmmscan .* does nothing"),
    ],
)
def test_a_run_whose_results_are_not_our_programs_work_is_refused(tmp_path, script, launcher, complaint):
    with pytest.raises(PipelineError, match=complaint):
        run_scanner(tmp_path, script, launcher)
