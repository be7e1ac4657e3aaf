"""Programs for mpiexec whose ranks form groups: `python -m parallel.in_groups NAME ARGS...`."""

import itertools
import json
import os
import re
import signal
import sys
import time
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pytest
from mpi4py import MPI
from parallel.toys import after, fail, input_warnings, one_step, outcome_of, process_state, wait_until, warn

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.io import gaps
from hmmer_mpi.formats.io.changes import FileWatch
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.outputs import Output, open_output, sharing_drafts
from hmmer_mpi.modeling import hmmbuild
from hmmer_mpi.parallel import Shared, StaysOnRank0, TrackedTask, long_texts, open_runner
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.directory import CheckpointPlace
from hmmer_mpi.parallel.checkpoint.manifest import Identity
from hmmer_mpi.parallel.checkpoint.shares import Share, ShareDone
from hmmer_mpi.parallel.long_texts import LongText, write_text
from hmmer_mpi.parallel.mpi import grouping, groups, held_texts, stalls

from helpers import small_tasks

WORLD = MPI.COMM_WORLD
LEADERS = {1, 3, 5}
TOY = Identity("toy", {}, {})
held_texts.PIECE_BYTES, gaps.BLOCK_BYTES = 100, 64
held_texts.WAITING_TEXT_BYTES = 0  # so that every long text stays with its leader


def rank_after(seconds):
    return after(seconds, WORLD.rank)


def squares(count):
    results = yield [
        TrackedTask(partial(pow, number, 2), partial(fingerprint, count, number), 0.01) for number in range(count)
    ]
    [total] = yield [partial(sum, results)]
    return WORLD.rank, total


def totals_and_leaders(runner, counts):
    leaders, totals = zip(*runner.run_divisible(partial(squares, count) for count in counts), strict=True)
    assert list(totals) == [sum(number**2 for number in range(count)) for count in counts]
    return set(leaders)


def lines(number):
    return "".join(f"{number} é {line}\n" for line in range(300)) + "end"


def long_text(number):
    """Its timing has another length each time that it is made."""
    return LongText(f"{lines(number)}<{'9' * (time.monotonic_ns() // 1000 % 97)}>", varying=rb"<9*>")


def write_texts(runner, count, before_text=lambda number, leader: None):
    """Writes a file from some plans' long texts, with a short text after each plan's, and checks it."""
    with open_output("texts") as output:
        for number, (leader, texts) in enumerate(runner.run_divisible(partial(two_texts, n) for n in range(count))):
            before_text(number, leader)
            for text in (*texts, "short"):
                write_text(output, text)
    expected = "".join(f"{lines(number)}<>{lines(-number)}<>short" for number in range(count))
    assert re.sub("<9*>", "<>", Path("texts").read_text()) == expected
    assert not list(Path().glob(".*.part"))


@contextmanager
def noting_writes():
    """Gives the sizes of all that rank 0 writes in the block."""
    sizes = []

    def noting(write):
        return lambda output, *args: (sizes.append(len(args[-1])), write(output, *args))

    with patch.multiple(Output, write=noting(Output.write), write_at=noting(Output.write_at)):
        yield sizes


def two_texts(number):
    return WORLD.rank, (yield [partial(long_text, number), partial(long_text, -number)])


class TaskCount:
    count = 0

    def add(self, result):
        self.count += 1

    def merge(self, other):
        self.count += other.count


class Immovable:
    def __reduce__(self):
        raise StaysOnRank0


def where(_):
    return WORLD.rank, (yield [int])


def until_all_have_helped(ranks):
    seen = set()
    while not ranks <= seen:
        seen.update((yield [partial(rank_after, 0.005)] * 24))
    return seen


def leaders_follow_the_plans_and_report_progress(runner):
    runner.ledger.tally = TaskCount()
    assert totals_and_leaders(runner, range(20)) == LEADERS
    assert (runner.ledger.computed_tasks, runner.ledger.tally.count) == (190, 210)
    assert runner.ledger.computed_fraction == pytest.approx(1.9)


def one_plan_gets_all_groups(runner):
    everyone = set(range(1, WORLD.size))
    assert list(runner.run_divisible([partial(until_all_have_helped, everyone)])) == [everyone]


def the_earliest_error_wins(runner):
    steps = [partial(after, 0.05, "a")], [int, partial(fail, 1, 0.03), partial(fail, 2)], [partial(fail, 3)], [int]
    outcomes = []
    with pytest.raises(InputError) as caught:
        outcomes.extend(runner.run_divisible(partial(one_step, step) for step in steps))
    assert (outcomes, caught.value.line) == ([["a"]], 1)
    with pytest.raises(InputError, match="line 4"):
        list(runner.run_divisible([partial(fail, 4)]))
    with pytest.raises(TypeError, match="pickle"):
        list(runner.run_divisible([partial(where, (each for each in ()))]))


def warnings_reach_the_caller(runner):
    recipes = [partial(one_step, [partial(warn, f"odd {number}")]) for number in range(5)]
    with pytest.warns(InputWarning) as caught:
        list(runner.run_divisible(recipes))
    assert sorted(input_warnings(caught)) == [f"odd {number}" for number in range(5)]


def open_plans_are_bounded_and_runs_may_be_interleaved(runner):
    numbers, block = itertools.count(), Shared([1, 2])
    outcomes = runner.run_divisible(partial(one_step, [partial(after, 0 if n else 0.3, n)]) for n in numbers)
    assert next(outcomes) == [0]
    assert outcome_of(runner, [partial(getattr, block, "value")] * 20) == [[1, 2]] * 20
    assert next(outcomes) == [1]
    assert next(numbers) < 8 * WORLD.size
    outcomes.close()


def what_cannot_move_stays_on_rank_0(runner):
    assert list(runner.run_divisible([partial(where, Immovable())] * 9)) == [(0, [0])] * 9


def long_texts_come_in_pieces(runner):
    with noting_writes() as sizes:
        write_texts(runner, 8)
    assert max(sizes) == held_texts.PIECE_BYTES


def leaders_write_long_texts_themselves(runner):
    with sharing_drafts(), noting_writes() as sizes:
        write_texts(runner, 8)
    assert max(sizes) <= gaps.BLOCK_BYTES
    assert sum(sizes) < Path("texts").stat().st_size / 10


def a_failure_leaves_no_gap_for_the_next_output(runner):
    with sharing_drafts():
        with pytest.raises(InputError):
            write_texts(runner, 8, lambda number, _: number == 3 and fail(1))
        write_texts(runner, 8)


def rank_0_fills_the_gaps_of_leaders_that_do_not_see_the_output(runner):
    def elsewhere(output, size, leave_gap=Output.leave_gap):
        return leave_gap(output, size)._replace(path="unseen")

    with sharing_drafts(), patch.object(Output, "leave_gap", elsewhere):
        write_texts(runner, 8)


def the_jobs_of_an_array_divide_the_plans(runner):
    for number in (1, 2):
        with runner.keeping("array", TOY, Share(number, 2)), pytest.raises(ShareDone):
            list(runner.run_divisible([partial(squares, 9), partial(squares, 10)], range(9)))
    before = runner.ledger.recalled_tasks
    with runner.keeping("array", TOY):
        assert totals_and_leaders(runner, [9, 10]) <= LEADERS
    assert runner.ledger.recalled_tasks - before == 19


def leaders_that_lack_a_file_leave_the_plans_to_rank_0(runner):
    Path("mapped").write_text("bytes")
    with FileWatch().in_force():
        MappedFile.of("mapped")
        Path("mapped").unlink()
        assert totals_and_leaders(runner, range(9)) == {0}


def checks():
    with open_runner(mpi=True) as runner:
        if runner:
            leaders_follow_the_plans_and_report_progress(runner)
            one_plan_gets_all_groups(runner)
            the_earliest_error_wins(runner)
            warnings_reach_the_caller(runner)
            open_plans_are_bounded_and_runs_may_be_interleaved(runner)
            what_cannot_move_stays_on_rank_0(runner)
            long_texts_come_in_pieces(runner)
            leaders_write_long_texts_themselves(runner)
            a_failure_leaves_no_gap_for_the_next_output(runner)
            rank_0_fills_the_gaps_of_leaders_that_do_not_see_the_output(runner)
            the_jobs_of_an_array_divide_the_plans(runner)
            leaders_that_lack_a_file_leave_the_plans_to_rank_0(runner)
    # What leaders journal is found under any other grouping. Those that do not see the checkpoint leave it to rank 0.
    for group_ranks, leaders, count, recalled in [("2", LEADERS, 9, 0), ("0", {0}, 10, 36), ("3", {1, 4}, 11, 45)]:
        resume(group_ranks, leaders, count, recalled)
    CheckpointPlace.open_if_seen = lambda place: None
    resume("2", {0}, 12, 55)
    if WORLD.rank == 0:
        print("all checks passed")


def resume(group_ranks, leaders, count, recalled):
    os.environ["HMMER_MPI_GROUP_RANKS"] = group_ranks
    with open_runner(mpi=True) as runner:
        if runner:
            with runner.keeping("kept", TOY):
                assert totals_and_leaders(runner, range(count)) == leaders
            assert (runner.ledger.recalled_tasks, runner.ledger.computed_tasks) == (
                recalled,
                count - 1 if recalled else 36,
            )


def lose_ranks():
    """A worker, a leader that holds texts, and then the other leaders get the signal in the arguments.

    The texts are to be `placed` by the leader, or else one of them is half fetched.
    """

    def write_and_strike(output, data, write=Output.write):
        write(output, data)
        if len(struck) == 1:
            strike(holders[0])

    def strike(rank):
        struck.append(rank)
        os.kill(processes[rank], signal.Signals[sys.argv[2]])
        wait_until(lambda: process_state(processes[rank]) in "TZ")

    def look_at_the_stopped(self, awaited, look=stalls.StallDetector.look):
        """The limit is so short that a busy machine would look like a stall."""
        return look(self, lambda: [rank for rank in awaited() if process_state(processes[rank]) in "TZ"])

    struck, holders = [], []
    processes, stalls.StallDetector.look = WORLD.allgather(os.getpid()), look_at_the_stopped
    with open_runner(mpi=True) as runner, warnings.catch_warnings(record=True, action="always") as caught:
        if runner:
            assert totals_and_leaders(runner, range(9)) == LEADERS
            strike(6)
            totals_and_leaders(runner, range(9))
            assert any("rank 6 has" in str(warning.message) for warning in caught)
            if sys.argv[3] == "placed":
                with sharing_drafts():
                    write_texts(runner, 7, lambda number, leader: number == 0 and strike(leader))
            else:
                with patch.object(Output, "write", write_and_strike):
                    write_texts(runner, 7, lambda _, leader: holders.append(leader))
            lost = struck[1]
            assert any(f"rank {lost} has" in str(warning.message) for warning in caught)
            assert totals_and_leaders(runner, range(9)) == LEADERS - {lost}
            if sys.argv[2] == "SIGSTOP":
                os.kill(processes[lost], signal.SIGCONT)
                while lost not in totals_and_leaders(runner, range(9)):
                    pass
            for leader in LEADERS:
                if process_state(processes[leader]) not in "TZ":
                    strike(leader)
            assert totals_and_leaders(runner, range(9)) == {0}
            print("survived")


def on_nodes():
    """Runs a command in the groups that MPI's nodes give, and prints the ranks of each whose leader got plans."""
    from hmmer_mpi.cli.main import run

    def noting(self, group, message, conclude=groups.Groups._conclude):
        at_work.add(tuple(group.threads))
        conclude(self, group, message)

    for cut in small_tasks.CUTS:
        setattr(*cut)
    grouping.UNGROUPED_RANKS, long_texts.LONG_LINES = int(sys.argv[2]), 20
    at_work, groups.Groups._conclude = set(), noting
    assert not run(sys.argv[3:])
    if WORLD.rank == 0:
        print(json.dumps(sorted(at_work)))


def commands():
    """Runs the commands of a JSON file, each in a folder of its own, and prints how many plans leaders concluded."""
    from hmmer_mpi.cli.main import run

    def counting(*args, conclude=groups.Groups._conclude):
        concluded[folder] += 1
        conclude(*args)

    def write_forgotten(self, text, output, write=held_texts.HeldTexts.write):
        self._abandon(text.outcome.ticket)  # as if its leader were lost, so that the plan is run again
        write(self, text, output)

    if sys.argv[3] == "forgotten":
        held_texts.HeldTexts.write = write_forgotten
    if sys.argv[3] != "whole":
        for cut in small_tasks.CUTS:
            setattr(*cut)
    hmmbuild.PLAN_BATCHES = 4
    by_folder = json.loads(Path(sys.argv[2]).read_text())
    concluded, groups.Groups._conclude, long_texts.LONG_LINES = dict.fromkeys(by_folder, 0), counting, 20
    for folder, words in by_folder.items():
        os.chdir(folder)
        assert not run(words), words
    if WORLD.rank == 0:
        Path(sys.argv[2]).write_text(json.dumps(concluded))


if __name__ == "__main__":
    globals()[sys.argv[1]]()
