"""Reads from the environment which cores this process has, and which launcher started it, if any."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel.cgroups import cgroup_folders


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
    """Holds this process's place among those that a launcher started."""

    launcher: str
    size: int
    rank: int


def find_launch() -> Launch | None:
    """Return how this process was launched, or None if it was started directly."""
    for launcher in _LAUNCHERS:
        size = os.environ.get(launcher.size_variable, "")
        if size.isdecimal():
            rank = os.environ.get(launcher.rank_variable, "")
            return Launch(launcher.name, int(size), int(rank) if rank.isdecimal() else 0)
    return None


def is_lead_process() -> bool:
    """Tell whether this process is alone or the first that a launcher started. This does not load MPI."""
    launch = find_launch()
    return launch is None or launch.rank == 0


def leads_another_host() -> bool:
    """Tell whether this is the first process on a host other than the lead process's."""
    places = map(_count, ("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID"))
    return not is_lead_process() and next((place for place in places if place is not None), None) == 0


def local_ranks() -> int | None:
    """Return how many processes the launcher has started on this host, or None if it does not say."""
    if count := _count("OMPI_COMM_WORLD_LOCAL_SIZE") or _count("MPI_LOCALNRANKS"):
        return count
    # Such as "4(x2),3": four tasks on each of the first two nodes, and three on the third.
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    counts = [int(tasks) for tasks, nodes in runs for _ in range(int(nodes or 1))]
    node = _count("SLURM_NODEID") or 0
    return counts[node] if node < len(counts) else None


def allowed_cores(process: int = 0) -> set[int]:
    """Return the cores that a process may run on. The default is this process."""
    with suppress(AttributeError, OSError):
        return os.sched_getaffinity(process)
    return set(range(os.cpu_count() or 1))


def allocated_cores() -> int | None:
    """Return how many cores a scheduler or a container grants the job on this host, or None if none says.

    Not every site pins jobs to those cores.
    """
    limits = (_count("SLURM_CPUS_ON_NODE"), _grid_engine_slots(), *_cgroup_quotas(Path("/")))
    return min(filter(None, limits), default=None)


def default_threads() -> int:
    """Return a lone process's number of threads: HMMER_NCPU if set, or else its allowed and granted cores."""
    if setting := os.environ.get("HMMER_NCPU", "").strip():
        if not setting.isdecimal():
            raise HmmerMpiError(f"HMMER_NCPU is {setting!r}, but must be a number of threads, 0 or more.")
        return int(setting)
    return min(len(allowed_cores()), _share_of_allocation() or len(allowed_cores()))


def default_rank_threads() -> int:
    """Return a rank's number of threads: the cores that Slurm reserved for it and it may use, or else 1."""
    return min(_reserved_rank_cores(), len(allowed_cores()))


def pinning_fault(cpu: int | None) -> str | None:
    """Return a message if the launcher has left this rank fewer cores than it wants, though there are more.

    `cpu` is the number of threads that was asked for, if any. Without it, the cores reserved for a task count.
    """
    if find_launch() is None:
        return None
    wanted, cores = _reserved_rank_cores() if cpu is None else cpu, len(allowed_cores())
    # The parent alone does not tell what there is, since it may be a wrapper script that is pinned as well.
    available = max(len(allowed_cores(os.getppid())), min(allocated_cores() or 0, os.cpu_count() or 1))
    if cores >= min(wanted, available):
        return None
    is_mpiexec = "OMPI_COMM_WORLD_SIZE" in os.environ or "MPI_LOCALNRANKS" in os.environ
    is_srun = "SLURM_STEP_NUM_TASKS" in os.environ and not is_mpiexec
    cure = f"Give srun `--cpus-per-task {wanted}`" if is_srun else "Give mpiexec `--bind-to none`"
    effect = f"it leaves out the rest of its {wanted} threads" if cpu is None else f"its {wanted} threads take turns"
    return f"the launcher has pinned this rank to {cores} core{'s' * (cores > 1)}, so {effect}. {cure}"


def _reserved_rank_cores() -> int:
    return min(_count("SLURM_CPUS_PER_TASK") or 1, _share_of_allocation() or sys.maxsize)


def _share_of_allocation() -> int | None:
    cores = allocated_cores()
    return cores and max(1, cores // (local_ranks() or 1))


def _count(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None


def _grid_engine_slots() -> int | None:
    with suppress(KeyError, OSError, ValueError):
        lines = (line.split() for line in Path(os.environ["PE_HOSTFILE"]).read_text().splitlines())
        host = os.uname().nodename.partition(".")[0]
        if slots := sum(int(count) for name, count, *_ in lines if name.partition(".")[0] == host):
            return slots
    return _count("NSLOTS")


def _cgroup_quotas(root: Path) -> Iterator[int]:
    """Yield the CPU quotas of our control group and of those above it, in whole cores."""
    for folder, version in cgroup_folders(root, "cpu"):
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if version == 1 else ("cpu.max",)
        with suppress(OSError, ValueError):  # no such file, or "max"
            quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
            if quota > 0:
                yield math.ceil(quota / period)
