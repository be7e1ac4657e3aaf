"""The checks behind `make test-pipelines` must not pass different results, or a run that others answered."""

import pytest

from pipelines.__main__ import BUILD, PipelineError, check_calls
from pipelines.catalog import Pipeline
from pipelines.verdict import judge

THEIRS = {"hits.tsv": "PF00380.12\t17\t130.9\t4e-41\n"}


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


@pytest.mark.parametrize(
    ("calls", "complaint"),
    [
        ("", "did not call hmmscan"),
        ("/launchers/hmmscan -h\n", "did not call hmmscan"),
        (f"{BUILD}/originals/hmmscan Pfam.hmm proteins.fasta\n", "answered"),
    ],
)
def test_a_run_in_which_our_programs_did_no_work_is_refused(tmp_path, calls, complaint):
    pipeline = Pipeline("Scanner", "scanner.sh", calls="hmmscan", results=(), finding="", inputs=())
    (tmp_path / "calls.log").write_text(calls)
    with pytest.raises(PipelineError, match=complaint):
        check_calls(pipeline, tmp_path, ours=True)
