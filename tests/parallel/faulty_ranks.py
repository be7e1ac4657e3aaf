"""`python -m parallel.faulty_ranks FAULT SEED ARGS...` is `hmmer-mpi ARGS` in many small tasks, with a fault."""

import os
import random
import signal
import sys
import threading
import time
import warnings
from pathlib import Path

from hmmer_mpi.cli.main import main
from hmmer_mpi.formats import mapping
from hmmer_mpi.parallel import Runner
from hmmer_mpi.parallel.launcher import find_launch
from hmmer_mpi.search import hmmscan, hmmsearch, targets

LAUNCH = find_launch()


def in_a_task(act, dice, victim=None):
    """Make a worker act in one of its first comparisons. Others wait for that, so that it cannot be missed."""
    victim = dice.randrange(1, LAUNCH.size) if victim is None else victim
    countdown, compare, struck = dice.randrange(3), hmmsearch.compare, Path(os.environ["STRUCK"])

    def faulty_compare(*args):
        nonlocal countdown
        if LAUNCH.rank == victim and (countdown := countdown - 1) == -1:
            struck.write_text(str(os.getpid()))
            act()
        elif LAUNCH.rank != victim and not struck.exists():
            time.sleep(0.1)
        return compare(*args)

    hmmsearch.compare = faulty_compare


def soon(number, dice):
    """From another thread, so that it may strike in the middle of a message."""
    return lambda: threading.Timer(dice.uniform(0, 0.005), os.kill, [os.getpid(), number]).start() or time.sleep(0.004)


def none(dice):
    pass


def stop(dice):
    in_a_task(soon(signal.SIGSTOP, dice), dice)


def stop_and_then_signal(dice):
    """Rank 0 is told to stop as soon as it has given up on a rank."""
    stop(dice)
    warn = warnings.warn

    def warn_or_signal(message, *args, **settings):
        if "no progress" not in str(message):
            return warn(message, *args, **settings)
        os.kill(os.getpid(), signal.SIGUSR1)
        time.sleep(0.2)

    warnings.warn = warn_or_signal


def kill(dice):
    in_a_task(soon(signal.SIGKILL, dice), dice)


def kill_the_lead(dice):
    in_a_task(soon(signal.SIGKILL, dice), dice, victim=0)


def hang(dice):
    """As on a dead file server: the task sleeps, but its rank takes messages."""
    in_a_task(lambda: time.sleep(600), dice)


def crawl(dice):
    def spin():
        deadline = time.monotonic() + 1.5 * int(os.environ["HMMER_MPI_STALL_SECONDS"])
        while time.monotonic() < deadline:
            pass

    in_a_task(spin, dice)


def hide(dice):
    """Once rank 0 has opened them, the files in the folder `hidden` are gone, or their other versions stand there."""
    run, mapping.PIECE_BYTES = Runner.run, 10_000

    def run_without_files(*args, **settings):
        for path in Path("hidden").iterdir():
            path.unlink()
        for path in Path("others").glob("*"):
            path.rename(Path("hidden", path.name))
        Runner.run = run
        return run(*args, **settings)

    Runner.run = run_without_files


if __name__ == "__main__":
    targets.SHARD_RESIDUES, hmmscan.BLOCK_SEQUENCES = 4000, 20
    fault, seed = sys.argv.pop(1), sys.argv.pop(1)
    globals()[fault](random.Random(seed))
    main()
