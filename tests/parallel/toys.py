"""Toy plans, and the checks that every runner must pass. Ranks import this by the same name as pytest."""

import itertools
import threading
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.parallel import Shared, TrackedTask, local

from helpers.support import TIMEOUT_SECONDS

CHECKS = []


def check(function):
    CHECKS.append(function)
    return function


def after(seconds, value):
    time.sleep(seconds)
    return value


def fail(line, seconds=0):
    time.sleep(seconds)
    raise InputError("toy.fasta", "no good", line)


def warn(text):
    warnings.warn(text, InputWarning, stacklevel=1)


def input_warnings(caught):
    """The garbage of earlier tests may add others."""
    return [str(warning.message) for warning in caught if warning.category is InputWarning]


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def process_state(process):
    """Its letter in `ps`: T if it is stopped, and Z if it has ended."""
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0].replace("X", "Z")
    except OSError:
        return "Z"


def pick(shared, index):
    return int(shared.value[index])


def one_step(tasks):
    return (yield tasks)


def constant(value, seconds=0):
    return one_step([partial(after, seconds, value)])


def outcome_of(runner, tasks):
    (results,) = runner.run([one_step(tasks)])
    return results


def outcomes_and_error(runner, plans):
    outcomes = []
    with pytest.raises(InputError) as caught:
        outcomes.extend(runner.run(plans))
    return outcomes, caught.value.line


@check
def outcomes_and_results_keep_their_order(runner, workers):
    caller = threading.get_ident()

    def squares(count):
        for number in range(count):
            assert threading.get_ident() == caller
            yield partial(after, number * 7 % 3 / 2000, number**2)

    def rounds(count):
        history = []
        for round_number in range(count % 4):
            assert (yield []) == []
            results = yield squares(count + round_number)
            history += [results, *(yield [partial(sum, results)])]
            assert threading.get_ident() == caller
        return history

    def expected(count):
        steps = [[number**2 for number in range(count + extra)] for extra in range(count % 4)]
        return [item for results in steps for item in (results, sum(results))]

    assert list(runner.run(map(rounds, range(14)))) == [expected(count) for count in range(14)]
    assert list(runner.run([])) == []


@check
def a_long_step_is_taken_bit_by_bit(runner, workers):
    numbers = itertools.count()
    endless = (partial(fail, number, 0.01) for number in numbers)
    assert outcomes_and_error(runner, [one_step(endless)]) == ([], 0)
    assert next(numbers) <= 2 * workers


def most_tasks_out(runner, extra_seconds):
    """Counts tasks from when they are taken until their results are back."""
    out, counts = set(), []

    def tasks():
        for number in range(300):
            out.add(number)
            counts.append(len(out))
            yield TrackedTask(partial(after, 0.002, number), bytes, on_result=out.remove)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local, "EXTRA_SECONDS", extra_seconds)
        assert outcome_of(runner, tasks()) == list(range(300))
    return max(counts)


@check
def only_short_tasks_are_taken_ahead_and_not_far(runner, workers):
    usual = local.TASKS_PER_THREAD * workers
    assert most_tasks_out(runner, extra_seconds=0) <= usual
    most = most_tasks_out(runner, extra_seconds=TIMEOUT_SECONDS)
    assert usual < most <= usual + local.MOST_EXTRA_TASKS * 3 // 2 if workers > 1 else most == 1


@check
def open_plans_are_bounded_behind_a_slow_task(runner, workers):
    numbers = itertools.count()
    outcomes = runner.run(constant(number, 0 if number else 0.1) for number in numbers)
    assert next(outcomes) == [0]
    assert min(workers, 2) <= next(numbers) <= 4 * workers
    outcomes.close()


@check
def the_earliest_error_wins_however_late_it_comes(runner, workers):
    late_first = one_step([int, partial(fail, 1, 0.03), partial(fail, 2)])
    plans = [constant("a", 0.06), late_first, one_step([partial(fail, 3)]), constant("b")]
    assert outcomes_and_error(runner, plans) == ([["a"]], 1)


@check
def errors_of_plans_steps_and_the_source_wait_their_turn(runner, workers):
    def then_fail(items, line):
        yield from items
        fail(line)

    def slow():
        return constant("a", 0.02)

    assert outcomes_and_error(runner, then_fail([slow()], 1)) == ([["a"]], 1)
    assert outcomes_and_error(runner, [slow(), then_fail([], 2), slow()]) == ([["a"]], 2)
    assert outcomes_and_error(runner, [slow(), one_step(then_fail([int], 3))]) == ([["a"]], 3)
    assert outcomes_and_error(runner, [one_step(then_fail([partial(fail, 4, 0.02)], 5))]) == ([], 4)


@check
def a_task_may_even_exit(runner, workers):
    with pytest.raises(SystemExit):
        outcome_of(runner, [int, partial(exec, "raise SystemExit")])


@check
def closing_early_closes_the_plans_and_leaves_the_runner_usable(runner, workers):
    still_open = set()

    def plan(number):
        still_open.add(number)
        try:
            yield (partial(after, 0.005, "stale") for _ in (itertools.count() if number else [0]))
        finally:
            still_open.remove(number)

    plans = [plan(number) for number in range(5)]
    outcomes = runner.run(plans)
    next(outcomes)
    outcomes.close()
    assert not still_open
    assert list(runner.run(constant(number) for number in range(9))) == [[number] for number in range(9)]


@check
def runs_may_be_interleaved(runner, workers):
    first, second = (runner.run(map(constant, range(start, start + 20))) for start in (0, 100))
    assert list(zip(first, second, strict=True)) == [([number], [number + 100]) for number in range(20)]


@check
def warnings_reach_the_caller(runner, workers):
    texts = [f"odd {number}" for number in range(2 * workers)]
    with pytest.warns(InputWarning) as caught:
        outcome_of(runner, [partial(warn, text) for text in texts])
    assert sorted(input_warnings(caught)) == sorted(texts)

    with warnings.catch_warnings(record=True, action="default") as shown:
        outcome_of(runner, [partial(warn, "again")] * (2 * workers))
    assert input_warnings(shown) == ["again"]

    with warnings.catch_warnings(action="error", category=InputWarning), pytest.raises(InputWarning, match="fatal"):
        outcome_of(runner, [int, partial(warn, "fatal")])


@check
def shared_values_reach_the_tasks(runner, workers):
    def plan(start):
        block = Shared(np.arange(start, start + 20_000))
        return (yield [partial(pick, block, index) for index in range(5)])

    assert list(runner.run(map(plan, range(12)))) == [list(range(start, start + 5)) for start in range(12)]


@check
def large_arrays_go_both_ways_at_once(runner, workers):
    arrays = [np.arange(400_001) + number for number in range(2 * workers)]
    for result, array in zip(outcome_of(runner, [partial(np.negative, a) for a in arrays]), arrays, strict=True):
        assert np.array_equal(result, -array)
        assert result.flags.writeable
