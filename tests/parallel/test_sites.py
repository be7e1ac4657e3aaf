"""Allocations, launchers, and what `doctor` says of them."""

import os
import sys
from pathlib import Path

import pytest
from parallel.test_faults import IS_OPEN_MPI
from parallel.test_ranks import MPIEXEC, execute, needs_mpi

from hmmer_mpi.parallel import launcher
from hmmer_mpi.parallel.runner import count_threads

from helpers.support import OUR_COMMAND, PROFILES

SRUN = {"SLURM_STEP_NUM_TASKS": "11", "SLURM_STEP_TASKS_PER_NODE": "4(x2),3", "SLURM_CPUS_ON_NODE": "24"}


@pytest.fixture
def site(monkeypatch):
    """A host of 64 cores, outside any job or container. Gives a function that sets variables."""
    for name in os.environ:
        if name.startswith(("SLURM_", "OMPI_", "PMI", "MPI_", "NSLOTS", "PE_HOSTFILE")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(launcher, "allowed_cores", lambda process=0: set(range(64)))
    monkeypatch.setattr(launcher, "_cgroup_quotas", lambda root: ())
    return lambda variables: [monkeypatch.setenv(*pair) for pair in variables.items()]


@pytest.mark.parametrize(
    ("variables", "alone", "as_rank"),
    [
        ({}, 64, 1),
        ({"NSLOTS": "4"}, 4, 1),
        ({"NSLOTS": "400"}, 64, 1),
        ({"NSLOTS": "4", "HMMER_NCPU": "9"}, 9, 1),
        ({"SLURM_CPUS_ON_NODE": "8", "SLURM_CPUS_PER_TASK": "8"}, 8, 8),
        ({**SRUN, "SLURM_NODEID": "1", "SLURM_CPUS_PER_TASK": "6"}, 6, 6),
        ({**SRUN, "SLURM_NODEID": "2", "SLURM_CPUS_PER_TASK": "6"}, 8, 6),
        # mpiexec starts more ranks than the job has tasks.
        ({"SLURM_CPUS_ON_NODE": "8", "SLURM_CPUS_PER_TASK": "4", "MPI_LOCALNRANKS": "4"}, 2, 2),
        ({"SLURM_CPUS_ON_NODE": "8", "SLURM_CPUS_PER_TASK": "4", "OMPI_COMM_WORLD_LOCAL_SIZE": "9"}, 1, 1),
    ],
)
def test_threads_fit_the_allocation(site, variables, alone, as_rank):
    site(variables)
    assert (launcher.default_threads(), launcher.default_rank_threads()) == (alone, as_rank)


def test_grid_engine_grants_each_host_its_own_slots(site, tmp_path):
    host = os.uname().nodename.partition(".")[0]
    (tmp_path / "hosts").write_text(f"elsewhere 20 all.q UNDEFINED\n{host}.site 3 all.q UNDEFINED\n{host} 2 b.q x\n")
    site({"NSLOTS": "25", "PE_HOSTFILE": str(tmp_path / "hosts")})
    assert launcher.default_threads() == 5


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/a/b", {"a/cpu.max": "250000 100000\n", "a/b/cpu.max": "max 100000\n"}),
        (
            "3:cpu,cpuacct:/a",
            {
                "cpu,cpuacct/a/cpu.cfs_quota_us": "300000\n",
                "cpu,cpuacct/a/cpu.cfs_period_us": "100000\n",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
                "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            },
        ),
    ],
)
def test_a_containers_quota_is_read(tmp_path, line, files):
    for name, text in {"../../../proc/self/cgroup": line, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert list(launcher._cgroup_quotas(tmp_path)) == [3]


@pytest.mark.parametrize(
    ("variables", "cure"),
    [
        ({"OMPI_COMM_WORLD_SIZE": "2"}, "mpiexec `--bind-to none`"),
        ({"PMI_SIZE": "2", "MPI_LOCALNRANKS": "2", "SLURM_STEP_NUM_TASKS": "1"}, "mpiexec `--bind-to none`"),
        ({"PMI_SIZE": "2", "SLURM_STEP_NUM_TASKS": "2"}, "srun `--cpus-per-task 8`"),
    ],
)
def test_threads_that_a_launcher_has_pinned_are_pointed_out(site, monkeypatch, variables, cure):
    monkeypatch.setattr(launcher, "allowed_cores", lambda process=0: set(range(64 if process else 1)))
    assert launcher.pinning_fault(8) is None
    site(variables)
    assert launcher.pinning_fault(1) is launcher.pinning_fault(None) is None
    assert cure in launcher.pinning_fault(8)
    site({"SLURM_CPUS_PER_TASK": "8"})
    assert cure in launcher.pinning_fault(None)
    assert launcher.pinning_fault(1) is None


@needs_mpi
@pytest.mark.skipif(len(launcher.allowed_cores()) < 2, reason="pinning takes nothing from a single core")
def test_a_run_and_doctor_tell_of_reserved_cores_that_a_pinned_rank_cannot_use():
    pinned = [MPIEXEC, "-n", 1, "taskset", "-c", min(launcher.allowed_cores()), *OUR_COMMAND]
    fault = "pinned this rank to 1 core, so it leaves out the rest of its 2 threads. Give mpiexec `--bind-to none`"
    job = {"SLURM_CPUS_PER_TASK": "2", "SLURM_CPUS_ON_NODE": "2"}
    status, _, errors = execute([*pinned, "hmmstat", "--mpi", PROFILES], **job)
    assert (status, errors.count(fault)) == (0, 1)
    status, output, _ = execute([*pinned, "doctor"], **job)
    assert (status, output.count(fault)) == (1, 1)


@needs_mpi
@pytest.mark.parametrize("launch", [[], [MPIEXEC, "-n", 1]], ids=["alone", "launched"])
@pytest.mark.parametrize(("setting", "level"), [(None, "FUNNELED"), ("serialized", "SERIALIZED")])
def test_mpi_is_asked_for_the_least_thread_level_or_the_users(launch, setting, level, monkeypatch):
    monkeypatch.delenv("MPI4PY_RC_THREAD_LEVEL", raising=False)
    program = (
        "from hmmer_mpi.parallel.mpi.world import join_world; join_world(); "
        f"from mpi4py import MPI; print(MPI.Query_thread() == MPI.THREAD_{level})"
    )
    settings = {"MPI4PY_RC_THREAD_LEVEL": setting} if setting else {}
    assert execute([*launch, sys.executable, "-c", program], **settings)[:2] == (0, "True\n")


def test_an_unknown_thread_level_is_refused():
    status, _, errors = execute([*OUR_COMMAND, "hmmstat", "--mpi", PROFILES], MPI4PY_RC_THREAD_LEVEL="many")
    assert status == 1
    assert "MPI4PY_RC_THREAD_LEVEL is 'many', but must be one of single, funneled" in errors


@needs_mpi
def test_a_launcher_whose_protocol_the_library_lacks_is_reported_before_mpi_aborts():
    other = {"PMI_SIZE": "2", "PMI_FD": "99"} if IS_OPEN_MPI else {"OMPI_COMM_WORLD_SIZE": "2", "PMIX_RANK": "0"}
    status, _, errors = execute([*OUR_COMMAND, "hmmstat", "--mpi", PROFILES], **other)
    assert status == 1
    assert "lacks its protocol" in errors
    assert "MPI4PY_LIBMPI" in errors


@needs_mpi
def test_standard_input_is_refused_if_a_launcher_forwards_it():
    command = [str(word) for word in (*OUR_COMMAND, "hmmstat", "--mpi", "-")]
    status, output, errors = execute([MPIEXEC, "-n", 2, *command])
    assert (status, output) == (1, "")
    assert errors.count("Error: standard input is not safe") == 1
    assert execute([MPIEXEC, "-n", 2, "sh", "-c", 'exec "$@" < "$0"', PROFILES, *command])[0] == 0


def test_a_rank_takes_the_cores_of_its_task_unless_told_otherwise(site):
    site({"SLURM_CPUS_PER_TASK": "6"})
    assert [count_threads(cpu, mpi=True) for cpu in (None, 0, 2)] == [6, 1, 2]


@needs_mpi
def test_doctor_counts_ranks_and_cores_and_finds_a_crowded_host():
    status, output, _ = execute([MPIEXEC, "-n", 3, *OUR_COMMAND, "doctor", "--cpu", 1000], SLURM_CPUS_ON_NODE="1")
    assert status == 1
    assert output.count("MPI library:") == 1
    assert ": 3 ranks, 3000 threads, 1 core\n" in output
    assert "with vectors of" in output
    assert output.count("Fault:") == 1


@needs_mpi
def test_doctor_passes_a_sound_installation_and_fails_another_librarys_mpiexec(tmp_path):
    status, output, _ = execute([*OUR_COMMAND, "doctor"], PATH=str(Path(MPIEXEC).parent))
    assert (status, output.splitlines()[-1]) == (0, "No fault found.")
    (tmp_path / "mpiexec").write_text(f"#!/bin/sh\necho {'HYDRA build' if IS_OPEN_MPI else 'Open MPI 4'}\n")
    (tmp_path / "mpiexec").chmod(0o755)
    status, output, _ = execute([*OUR_COMMAND, "doctor"], PATH=str(tmp_path))
    assert status == 1
    assert f"Fault: {tmp_path}/mpiexec belongs to" in output


def test_doctor_goes_on_without_a_library_and_names_every_fault(tmp_path):
    (tmp_path / "file").touch()
    broken = {"MPI4PY_LIBMPI": str(tmp_path / "none.so"), "HMMER_MPI_CACHE": str(tmp_path / "file/cache")}
    status, output, errors = execute([*OUR_COMMAND, "doctor"], **broken)
    assert (status, errors) == (1, "")
    assert "module load" in output
    assert "Set HMMER_MPI_CACHE" in output
