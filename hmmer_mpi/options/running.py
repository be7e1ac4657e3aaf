"""Declares the options that say how a program runs: on what, in how much memory, and with what checkpoint."""

import re
from dataclasses import replace
from typing import Any

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import OUTPUT, Number, Size, Text


class _ShareOf:
    metavar = "I/N"

    def parse(self, text: str) -> tuple[int, int]:
        parts = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
        if not parts or not 1 <= int(parts[1]) <= int(parts[2]):
            raise ValueError("must be I/N with I from 1 to N, such as 3/10")
        return int(parts[1]), int(parts[2])


def _of_the_job(*declaration: Any, **details: Any) -> Option:
    """Declare an option that matters to a batch job, but neither to the results nor to the Python API."""
    return replace(Option(*declaration, **details), command_only=True, changes_results=False)


MEMORY = Option(
    "--memory",
    "keep each process near SIZE, such as 500M or 4G; results stay the same [1G a thread, at least 4G, if allowed]",
    Size(),
    changes_results=False,
)

LONG_RUNS = Group(
    "Long runs",
    _of_the_job("--checkpoint", "keep finished work in DIR, so that the same command resumes", Text("DIR")),
    _of_the_job(
        "--shard",
        "do share I of N and write no output; the same command without --shard merges",
        _ShareOf(),
        requires=("--checkpoint",),
    ),
    _of_the_job("--progress", "tell the progress in plain lines on standard error, for a batch log"),
)

RESOURCES = Group(
    "Long runs, memory and statistics",
    *LONG_RUNS.options,
    MEMORY,
    _of_the_job("--stats", "write each stage's counts and seconds as JSON", OUTPUT),
)

PARALLEL = Group(
    "Threads and MPI",
    Option(
        "--cpu",
        "threads to work on, 0 for none [$HMMER_NCPU, else all allowed cores; with --mpi, Slurm's or 1 a rank]",
        Number(int, at_least=0),
        echo="number of worker threads: {}",
        changes_results=False,
    ),
    _of_the_job("--stall", "accepted for HMMER's sake; does nothing", requires=("--mpi",)),
    _of_the_job("--mpi", "share the work among the ranks that mpiexec or srun started", echo="MPI: on"),
)

HH_PARALLEL = PARALLEL.without("--stall")
