import pytest

from helpers.support import TARGETS, run_ours


@pytest.mark.parametrize(("seed", "count"), [(1, 1), (3, 20), (2**31 - 1, 800)])
def test_a_seed_picks_the_lines_that_easel_picks(same_as_easel, seed, count):
    assert same_as_easel("esl-selectn", "--seed", seed, count, TARGETS).count("\n") == count


def test_too_few_lines_are_refused():
    run = run_ours("esl-selectn", 801, TARGETS)
    assert (run.status, run.stdout) == (1, "")
    assert "800 lines" in run.stderr


def test_the_banner_names_easels_version():
    first, second, *_ = run_ours("esl-selectn", "-h").stdout.splitlines()
    assert first.startswith("# esl-selectn :: ")
    assert second.startswith("# Easel 0.48 ")
