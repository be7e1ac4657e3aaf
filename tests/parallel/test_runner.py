"""The serial and thread runners, and what the environment decides."""

import os
import threading
from functools import partial

import pytest
from parallel.toys import CHECKS, after, constant, one_step, outcome_of

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel import Shared, TrackedTask, is_lead_process, open_runner
from hmmer_mpi.parallel.launcher import default_threads
from hmmer_mpi.parallel.local import ThreadPool
from hmmer_mpi.parallel.schedule import Schedule
from hmmer_mpi.parallel.tasks import Done

from helpers.support import TIMEOUT_SECONDS


@pytest.mark.parametrize("cpu", [0, 2, 5])
@pytest.mark.parametrize("check", CHECKS)
def test_the_contract_holds(check, cpu):
    with open_runner(cpu) as runner:
        check(runner, max(cpu, 1))


@pytest.mark.parametrize("cpu", [0, 1])
def test_one_worker_is_the_calling_thread(cpu):
    with open_runner(cpu) as runner:
        assert outcome_of(runner, [threading.get_ident]) == [threading.get_ident()]


def test_tasks_of_several_plans_run_at_once_and_the_threads_end():
    before = set(threading.enumerate())
    meeting = threading.Barrier(3, timeout=TIMEOUT_SECONDS)
    with open_runner(3) as runner:
        assert sorted(runner.run(one_step([meeting.wait]) for _ in range(3))) == [[0], [1], [2]]
    assert set(threading.enumerate()) <= before


def test_a_result_is_not_held_back_by_long_tasks_that_follow_short_ones():
    seen = threading.Event()
    last_short = TrackedTask(int, bytes, on_result=lambda _: seen.set())
    with open_runner(2) as runner:
        short, long = [partial(after, 0.001, 0)] * 50, [partial(seen.wait, TIMEOUT_SECONDS)] * 50
        assert all(outcome_of(runner, [*short, last_short, *long])[51:])


def test_threads_get_the_shared_value_itself():
    shared = Shared(object())
    with open_runner(2) as runner:
        assert outcome_of(runner, [partial(after, 0, shared)])[0].value is shared.value


def test_an_interrupt_does_not_wait_for_running_tasks():
    started, released, finished = threading.Event(), threading.Event(), threading.Event()

    def block():
        started.set()
        released.wait(TIMEOUT_SECONDS)
        finished.set()

    def tasks():
        yield block
        started.wait(TIMEOUT_SECONDS)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), open_runner(2) as runner:
        outcome_of(runner, tasks())
    assert not finished.is_set()
    released.set()


def test_a_pool_can_be_closed_after_an_interrupt_has_left_it_locked():
    pool = ThreadPool(2)

    def interrupted():
        pool._change.acquire()  # as when Ctrl-C comes just as a `with` block is entered
        pool.cancel(0)
        pool.close(wait=False)

    caller = threading.Thread(target=interrupted, daemon=True)
    caller.start()
    caller.join(TIMEOUT_SECONDS)
    assert not caller.is_alive()


def test_a_closed_runner_refuses_to_run():
    with open_runner(2) as runner:
        outcomes = runner.run([constant(1)])
    with pytest.raises(RuntimeError, match="closed"):
        next(outcomes)


def test_older_plans_go_first_and_a_repeated_result_is_ignored():
    def two_steps():
        return (yield [int]) + (yield [int])

    schedule = Schedule(0, [two_steps(), one_step([int] * 3)], window=2)
    first, second = schedule.take(), schedule.take()
    schedule.finish(Done(first.id, "a"))
    third = schedule.take()
    assert [first.id, second.id, third.id] == [(0, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0)]
    schedule.finish(Done(third.id, "b"))
    schedule.finish(Done(first.id, "again"))
    assert schedule.take().id == (0, 1, 0, 1)
    assert schedule.pop_outcome() == ["a", "b"]


def test_the_default_number_of_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {4, 5, 9}, raising=False)
    monkeypatch.setattr("hmmer_mpi.parallel.launcher.allocated_cores", lambda: None)
    assert default_threads() == 3
    monkeypatch.setenv("HMMER_NCPU", "0")
    assert default_threads() == 0
    monkeypatch.setenv("HMMER_NCPU", "many")
    with pytest.raises(HmmerMpiError, match="HMMER_NCPU is 'many'"):
        open_runner()
    with pytest.raises(HmmerMpiError, match="0 or more"):
        open_runner(-1)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, True),
        ({"SLURM_NTASKS": "4", "SLURM_PROCID": "2"}, True),
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2"}, False),
        ({"PMI_SIZE": "4", "PMI_RANK": "0", "SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "1"}, True),
        ({"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "3"}, False),
    ],
)
def test_the_lead_process(monkeypatch, variables, expected):
    monkeypatch.setattr(os, "environ", variables)
    assert is_lead_process() == expected


def test_a_signal_that_a_task_reports_does_not_wait_for_earlier_tasks():
    released, waits = threading.Event(), []

    def signalled():
        raise KeyboardInterrupt(15)

    with open_runner(2) as runner:
        with pytest.raises(KeyboardInterrupt, match="15"):
            list(runner.run([one_step([lambda: waits.append(released.wait(TIMEOUT_SECONDS)), signalled])]))
        released.set()
    assert waits in ([True], [])
