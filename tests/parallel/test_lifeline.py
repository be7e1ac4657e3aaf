"""A worker gives up rank 0 only after a whole limit of silence that it was awake for."""

from types import SimpleNamespace

import pytest

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel.mpi import stalls


@pytest.fixture
def after(monkeypatch):
    """Lets seconds pass, and tells whether the lifeline would then ask."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(stalls, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def look(lifeline, seconds):
        clock.now += seconds
        return lifeline.should_ask()

    return look


def test_it_asks_once_and_gives_up_when_the_limit_has_passed(after):
    lifeline = stalls.Lifeline()
    lifeline.hear(80)
    assert [second for second in range(1, 90) if after(lifeline, 1)] == [10]
    with pytest.raises(HmmerMpiError, match="no answer from rank 0 for 80 s"):
        after(lifeline, 1)


def test_answers_keep_it_going_and_so_does_a_job_that_is_suspended(after):
    lifeline = stalls.Lifeline()
    for _ in range(100):
        lifeline.hear(80)
        assert after(lifeline, 1000)
        assert not after(lifeline, 1000)


def test_without_a_limit_it_waits_in_silence(after):
    lifeline = stalls.Lifeline()
    assert not any(after(lifeline, 1e6) for _ in range(100))
