"""`python -m parallel.faulty_ranks FAULT SEED ARGS...` is `hmmer-mpi ARGS` in many small tasks, with a fault."""

import os
import random
import signal
import sys
import threading
import time
import warnings
from pathlib import Path

from parallel.toys import process_state, wait_until

from hmmer_mpi.cli.main import main
from hmmer_mpi.cli.running import stopping
from hmmer_mpi.formats.io import changes, mapping
from hmmer_mpi.hmmdb import batches
from hmmer_mpi.parallel import Runner, signals
from hmmer_mpi.parallel.launcher import find_launch
from hmmer_mpi.parallel.mpi import ending, stalls
from hmmer_mpi.parallel.mpi.stalls import StallDetector
from hmmer_mpi.search import hmmscan, hmmsearch, targets

LAUNCH = find_launch()
STRUCK, RECOVERED = Path("struck"), Path("recovered")  # the first holds the victim's process id


def in_a_task(act, dice, victim=None, has_struck=STRUCK.exists):
    """Make a worker act in one of its first comparisons. Others wait for that, so that it cannot be missed."""
    victim = dice.randrange(1, LAUNCH.size) if victim is None else victim
    countdown, compare = dice.randrange(3), hmmsearch.compare

    def faulty_compare(*args):
        nonlocal countdown
        if LAUNCH.rank != victim:
            wait_until(has_struck)
        elif (countdown := countdown - 1) == -1:
            Path("striking").write_text(str(os.getpid()))
            Path("striking").rename(STRUCK)
            act()
        return compare(*args)

    hmmsearch.compare = faulty_compare


def strike(number, dice, victim=None):
    """The signal comes from another thread, so that it may land in the middle of a message."""

    def act():
        hmmsearch.compare = lambda *_: time.sleep(600)  # however late it lands, work is left
        threading.Timer(dice.uniform(0, 0.005), os.kill, [os.getpid(), number]).start()
        time.sleep(0.004)

    in_a_task(act, dice, victim, lambda: STRUCK.exists() and process_state(STRUCK.read_text()) in "TZ")


def look_during_the_fault(self, awaited, look=StallDetector.look):
    """The tests' limit for stalls is so short that a rank which compiles, or waits for the disk, would exceed it."""
    return look(self, awaited if STRUCK.exists() and not RECOVERED.exists() else list)


def signal_self(number):
    os.kill(os.getpid(), number)
    wait_until(lambda: signals._received)


def none(dice):
    pass


def stop(dice):
    strike(signal.SIGSTOP, dice)


def stop_and_then_signal(dice):
    """Rank 0 is told to stop as soon as it has given up on a rank."""
    stop(dice)
    warn = warnings.warn

    def warn_or_signal(message, *args, **settings):
        if "no progress" not in str(message):
            return warn(message, *args, **settings)
        signal_self(signal.SIGUSR1)

    warnings.warn = warn_or_signal


def signal_a_worker(dice):
    """Only by way of rank 0 can the job end."""
    stopping.RANK_GRACE_SECONDS = 600
    in_a_task(lambda: signal_self(signal.SIGTERM), dice, has_struck=lambda: False)


def kill(dice):
    strike(signal.SIGKILL, dice)


def kill_the_lead(dice):
    strike(signal.SIGKILL, dice, victim=0)


def _at_the_very_end(number):
    """A rank is lost after its last word, when the others are already ending MPI."""
    leave, stalls.STALL_SECONDS = ending.leave, 3

    def lose_and_leave(status):
        if LAUNCH.rank == 1:
            STRUCK.write_text(str(os.getpid()))
            os.kill(os.getpid(), number)
        leave(status)

    ending.leave = lose_and_leave


def freeze_at_the_end(dice):
    _at_the_very_end(signal.SIGSTOP)


def kill_at_the_end(dice):
    _at_the_very_end(signal.SIGKILL)


def hang(dice):
    """As on a dead file server: the task sleeps, but its rank takes messages."""
    in_a_task(lambda: time.sleep(600), dice)


def crawl(dice):
    def spin():
        deadline = time.monotonic() + 1.5 * int(os.environ["HMMER_MPI_STALL_SECONDS"])
        while time.monotonic() < deadline:
            pass
        RECOVERED.touch()

    in_a_task(spin, dice)


def hide(dice):
    """Once rank 0 has opened them, the files in the folder `hidden` are gone, or their other versions stand there."""
    run, mapping.PIECE_BYTES = Runner.run, 10_000

    def run_without_files(*args, **settings):
        # This stands for what other nodes see. On rank 0's own node, the paths would still lead to the same files.
        plain = changes._state_if_there
        changes._state_if_there = lambda file: plain(file) if isinstance(file, int) else None
        for path in Path("hidden").iterdir():
            path.unlink()
        for path in Path("others").glob("*"):
            path.rename(Path("hidden", path.name))
        Runner.run = run
        return run(*args, **settings)

    Runner.run = run_without_files


if __name__ == "__main__":
    targets.SHARD_RESIDUES, batches.BATCH_NODES, hmmscan.BLOCK_SEQUENCES = 4000, 1500, 20
    StallDetector.look = look_during_the_fault
    fault, seed = sys.argv.pop(1), sys.argv.pop(1)
    globals()[fault](random.Random(seed))
    main()
