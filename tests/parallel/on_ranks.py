"""Programs for mpiexec: `python -m parallel.on_ranks NAME`."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from parallel.toys import CHECKS, after, fail, outcome_of, process_state, wait_until

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.parallel import Shared, is_lead_process, memory, open_runner
from hmmer_mpi.parallel.mpi import ending, master, sharing, stalls
from hmmer_mpi.parallel.mpi.mailbox import Mailbox

WORLD = MPI.COMM_WORLD


class Counted:
    """Counts how often this process has pickled and unpickled one."""

    events = Counter()  # noqa: RUF012

    def __reduce__(self):
        self.events["pickled"] += 1
        return unpickle_counted, ()


def unpickle_counted():
    Counted.events["unpickled"] += 1
    return Counted()


def times_unpickled(shared):
    assert isinstance(shared.value, Counted)
    return after(0.002, (WORLD.rank, Counted.events["unpickled"]))


class Unreadable:
    def __reduce__(self):
        return fail, (7,)


class AwkwardError(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def raise_awkward():
    raise AwkwardError("this", "that")


def on_workers(task):
    return task() if WORLD.rank else None


def rank_after(seconds):
    return after(seconds, WORLD.rank)


def wait_for_files(folder, count):
    wait_until(lambda: len(list(folder.iterdir())) >= count)


def from_every_rank(runner, task):
    """Each rank's result. One that is still busy with the tasks of a failed run may miss a round."""
    results = {}
    while len(results) < WORLD.size:
        results.update(outcome_of(runner, [partial(rank_and_result, task)] * WORLD.size))
    return results


def rank_and_result(task):
    return WORLD.rank, task()


def all_ranks_compute(runner, workers):
    assert set(outcome_of(runner, [partial(rank_after, 0.02)] * (4 * workers))) == set(range(WORLD.size))


def a_shared_value_crosses_once(runner, workers):
    shared = Shared(Counted())
    results = outcome_of(runner, [partial(times_unpickled, shared)] * (10 * workers))
    assert {count for rank, count in results if rank} == {1}
    assert Counted.events == {"pickled": 1}


def no_task_waits_behind_a_long_one(runner, workers):
    count = 4 * workers
    for position in range(2):  # on an idle pool: on one rank, and then on the next
        folder = Path(sys.argv[2], f"{workers}-{position}")
        folder.mkdir()
        tasks = [(folder / str(number)).touch for number in range(count)]
        tasks.insert(position, partial(wait_for_files, folder, count))
        outcome_of(runner, tasks)


def failures_on_workers_are_raised_here(runner, workers):
    def raised(kind, task):
        with pytest.raises(kind) as caught:
            outcome_of(runner, itertools.repeat(partial(on_workers, task)))
        return caught.value

    error = raised(InputError, partial(fail, 3))
    assert str(error) == "toy.fasta, line 3: no good"
    assert "in fail" in str(error.__cause__)
    assert str(raised(RuntimeError, raise_awkward)) == "AwkwardError: this and that"
    assert "pickle" in str(raised(TypeError, threading.Lock))
    for unsendable in (threading.Lock(), Shared(threading.Lock())):
        assert "pickle" in str(raised(TypeError, partial(id, unsendable)))
    for unreadable in (partial(id, Unreadable()), partial(id, Shared(Unreadable())), Unreadable):
        assert raised(InputError, unreadable).line == 7


def evicted_values_are_sent_again(runner, workers):
    blocks = [Shared(np.full(10_000, number)) for number in range(7)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(memory.Budget, "shared_bytes", 200_000)
        assert outcome_of(runner, [partial(first_of, block) for block in blocks * 6]) == [*range(7)] * 6


def first_of(block):
    return block.value[0]


def idle_ranks_do_not_spin(runner, workers):
    """Ranks that spin do so every time, whereas a virtual machine may now and then count a pause as CPU time."""

    def most_cpu_seconds():
        before = from_every_rank(runner, time.process_time)
        outcome_of(runner, [partial(time.sleep, 1)])
        return max(seconds - before[rank] for rank, seconds in from_every_rank(runner, time.process_time).items())

    assert any(most_cpu_seconds() < 0.3 for _ in range(10))


def a_copy_is_compared_in_full(runner, workers):
    """The edit is between the samples. The worker must use rank 0's bytes, and its own only if they are the same."""
    for name, edit in (("edited", 1), ("copied", 0)):
        path, content = Path(sys.argv[2], name), bytearray(1 << 20)
        path.write_bytes(content)
        file = MappedFile.of(path)
        file.map()
        content[10_000] = edit
        path.unlink()
        path.write_bytes(content)
        os.utime(path, (0, 0))
        results = from_every_rank(runner, partial(look_at, file)).values()
        assert {byte for byte, _ in results} == {0}
        assert {reader for _, reader in results} == ({0} if edit else set(range(workers)))


def look_at(file):
    return file.map()[10_000], file.read_nearest(partial(rank_after, 0))


def checks():
    assert is_lead_process() == (WORLD.rank == 0)
    with open_runner(mpi=True) as runner:
        assert (runner is None) == (WORLD.rank > 0)
        if runner:
            if WORLD.size > 1:
                no_task_waits_behind_a_long_one(runner, WORLD.size)
                all_ranks_compute(runner, WORLD.size)
                a_shared_value_crosses_once(runner, WORLD.size)
                failures_on_workers_are_raised_here(runner, WORLD.size)
                evicted_values_are_sent_again(runner, WORLD.size)
                idle_ranks_do_not_spin(runner, WORLD.size)
                a_copy_is_compared_in_full(runner, WORLD.size)
            for check in CHECKS:
                check(runner, WORLD.size)

    # The caller's own communicator, led by another process, with threads and with a message of its own.
    backwards = WORLD.Split(0, -WORLD.rank)
    request = backwards.isend("mine", 0, tag=1)
    with open_runner(cpu=2, comm=backwards) as runner:
        assert (runner is None) == (WORLD.rank < WORLD.size - 1)
        if runner:
            all_ranks_compute(runner, 2 * WORLD.size)
            assert [backwards.recv(tag=1) for _ in range(WORLD.size)] == ["mine"] * WORLD.size
    request.wait()
    if WORLD.rank == 0:
        print("all checks passed")


def send_over_2_gb():
    master.LARGE_JOB_THREADS = 0  # so the worker gets the task
    with open_runner(mpi=True) as runner:
        if runner:
            array = np.zeros((1 << 31) + 5, np.uint8)  # its pages are never touched here
            array[-1] = 7
            print(outcome_of(runner, [partial(rank_size_and_end, array)]))


def rank_size_and_end(array):
    return WORLD.rank, len(array), int(array[-1])


def work_while_rank_0_is_away():
    def tasks():
        for number in itertools.count():
            given.append(number)
            yield (folder / str(number)).touch

    def pause(pool, wait):
        wait_for_files(folder, len(given))
        raise HmmerMpiError(f"{len(given)} tasks were done before rank 0 looked")

    given, master.RankPool.collect = [], pause
    master.LARGE_JOB_THREADS, folder = 0, Path(sys.argv[2])
    with open_runner(mpi=True) as runner:
        if runner:
            outcome_of(runner, tasks())


def wake_after_a_stall():
    """The only worker stalls. Rank 0, which had no tasks, does them. The worker wakes and is used again."""

    def look_at_the_stopped(self, awaited, look=stalls.StallDetector.look):
        """The limit is so short that a busy machine would look like a stall."""
        return look(self, awaited if process_state(worker) == "T" else list)

    master.LARGE_JOB_THREADS, stalls.StallDetector.look = 0, look_at_the_stopped
    worker = WORLD.allgather(os.getpid())[1]
    with open_runner(mpi=True) as runner:
        if runner:
            assert outcome_of(runner, [partial(rank_after, 0)]) == [1]
            os.kill(worker, signal.SIGSTOP)
            wait_until(lambda: process_state(worker) == "T")
            with pytest.warns(RuntimeWarning, match="rank 1 has made no progress"):
                assert outcome_of(runner, [partial(rank_after, 0)] * 3) == [0] * 3
            os.kill(worker, signal.SIGCONT)
            while 1 not in outcome_of(runner, [partial(rank_after, 0.01)] * 4):
                pass
            print("woke")


def fail_on_a_worker():
    with open_runner(mpi=True) as runner:
        if runner:
            big = np.zeros(1 << 20)  # transfers are still under way when the error comes
            outcome_of(runner, [partial(on_workers, partial(fail, 3)), partial(np.copy, big)] * 50)


def fail_before_any_task():
    with open_runner(mpi=True) as runner:
        if runner:
            fail(3)


def crash_the_serving_loop():
    sharing.SharedCache.accept = lambda *_: 1 / 0
    with open_runner(mpi=True) as runner:
        if runner:
            outcome_of(runner, [int] * 9)


def abort_while_the_launcher_is_held_up():
    WORLD.Barrier()
    if WORLD.rank == WORLD.size - 1:
        launcher = os.getppid()
        os.kill(launcher, signal.SIGSTOP)
        wait_until(lambda: process_state(launcher) == "T")
        subprocess.Popen(["sh", "-c", f"sleep 1; kill -CONT {launcher}"], start_new_session=True)
        ending.abort_job(WORLD, ValueError("last words"))
    time.sleep(600)


def begin_and_never_end(path):
    path.touch()
    time.sleep(600)


def interrupt():
    def tasks():
        folder = Path(sys.argv[2])
        yield from (partial(begin_and_never_end, folder / str(rank)) for rank in range(WORLD.size))
        wait_for_files(folder, WORLD.size)
        for process in processes:
            os.kill(process, signal.SIGINT)
        time.sleep(600)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    processes = WORLD.allgather(os.getpid())[::-1]
    with open_runner(mpi=True) as runner:
        if runner:
            from_every_rank(runner, int)  # all are serving by now
            outcome_of(runner, tasks())


def poll_once():
    mailbox, sent = Mailbox(WORLD), Path(sys.argv[2], "sent")
    WORLD.Barrier()
    if WORLD.rank:
        for number in range(5):
            mailbox.send(0, number)
        while mailbox.is_sending:
            mailbox.poll()
        sent.touch()
    else:
        wait_until(sent.exists)
        print(*(message for _, message in mailbox.poll()))


if __name__ == "__main__":
    try:
        globals()[sys.argv[1]]()
    except HmmerMpiError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted")
