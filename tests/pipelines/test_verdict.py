"""The comparison behind `make test-pipelines` must not call different results equal."""

import pytest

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
