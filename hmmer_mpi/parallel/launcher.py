"""What the environment says of this process: its cores, and the launcher that started it, if any."""

import os
from typing import NamedTuple

from hmmer_mpi.errors import HmmerMpiError


class _Launcher(NamedTuple):
    name: str
    size_variable: str
    rank_variable: str


# The first whose size is set counts: an mpiexec inside a Slurm job also passes on Slurm's variables.
_LAUNCHERS = (
    _Launcher("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    _Launcher("a PMI launcher (MPICH's mpiexec, or srun --mpi=pmi2)", "PMI_SIZE", "PMI_RANK"),
    _Launcher("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launch(NamedTuple):
    """This process's place among those that a launcher started."""

    launcher: str
    size: int
    rank: int


def find_launch() -> Launch | None:
    """How this process was launched, or None if it was started directly."""
    for launcher in _LAUNCHERS:
        size = os.environ.get(launcher.size_variable, "")
        if size.isdecimal():
            rank = os.environ.get(launcher.rank_variable, "")
            return Launch(launcher.name, int(size), int(rank) if rank.isdecimal() else 0)
    return None


def is_lead_process() -> bool:
    """False on all but the first of the processes that a launcher started. Does not load MPI."""
    launch = find_launch()
    return launch is None or launch.rank == 0


def default_threads() -> int:
    """HMMER_NCPU if it is set, or else the cores that this process is allowed."""
    if setting := os.environ.get("HMMER_NCPU", "").strip():
        if not setting.isdecimal():
            raise HmmerMpiError(f"HMMER_NCPU is {setting!r}, but must be a number of threads, 0 or more.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
