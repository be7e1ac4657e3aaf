"""Real runs under mpiexec. Launches are slow, so each makes many checks."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers.support import OPEN_MPI_SETTINGS, OUR_COMMAND, PROFILES, TIMEOUT_SECONDS

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="needs mpiexec: install the project with its mpich extra")

# What Open MPI's launcher adds when a rank fails. The second comes if it kills another while that is taking its leave.
OPEN_MPI_EPILOGUE = re.compile(r"(?s:-{70,}\nprterun detected.*?-{70,}\n)|\[.*\] PMIX ERROR: PMIX_ERR_UNREACH .*\n")


def execute(command, folder=None, **variables):
    environment = os.environ | OPEN_MPI_SETTINGS | variables
    with subprocess.Popen(
        [str(word) for word in command],
        cwd=folder or Path(__file__).parents[1],
        env=environment,
        text=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            output, errors = process.communicate(timeout=TIMEOUT_SECONDS)
        finally:
            process.terminate()  # unlike a kill, this lets mpiexec end its ranks
    return process.returncode, output, OPEN_MPI_EPILOGUE.sub("", errors)


def launch(ranks, *arguments, **variables):
    return execute([MPIEXEC, "-n", ranks, sys.executable, "-m", "parallel.on_ranks", *arguments], **variables)


@needs_mpi
@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_the_contract_holds(ranks, tmp_path):
    assert launch(ranks, "checks", tmp_path) == (0, "all checks passed\n", "")


@needs_mpi
@pytest.mark.parametrize("program", ["fail_on_a_worker", "fail_before_any_task"])
def test_an_error_is_printed_once_and_ends_every_rank(program):
    assert launch(3, program) == (1, "", "Error: toy.fasta, line 3: no good\n")


@needs_mpi
def test_a_message_may_exceed_2_gb():
    assert launch(2, "send_over_2_gb") == (0, f"[(1, {2**31 + 5}, 7)]\n", "")


@needs_mpi
def test_one_poll_reads_all_messages_that_have_come(tmp_path):
    assert launch(2, "poll_once", tmp_path) == (0, "0 1 2 3 4\n", "")


@needs_mpi
def test_in_a_large_job_spare_tasks_bridge_a_pause_of_rank_0(tmp_path):
    assert "4 tasks were done before rank 0 looked" in launch(2, "work_while_rank_0_is_away", tmp_path)[2]


@needs_mpi
def test_a_stalled_rank_that_wakes_gets_tasks_again():
    assert launch(2, "wake_after_a_stall", HMMER_MPI_STALL_SECONDS="1") == (0, "woke\n", "")


@needs_mpi
def test_a_bad_limit_for_stalls_ends_every_rank():
    message = "Error: HMMER_MPI_STALL_SECONDS is '2m', but must be a whole number, 1 or more.\n"
    assert launch(2, "fail_before_any_task", HMMER_MPI_STALL_SECONDS="2m") == (1, "", message)


@needs_mpi
def test_a_crash_of_the_serving_loop_ends_the_job():
    status, _, errors = launch(2, "crash_the_serving_loop")
    assert status != 0
    assert "ZeroDivisionError" in errors


@needs_mpi
def test_a_slow_launcher_gets_the_last_words_of_a_rank():
    status, _, errors = launch(3, "abort_while_the_launcher_is_held_up")
    assert status != 0
    assert "ValueError: last words" in errors


@needs_mpi
def test_an_interrupt_does_not_wait_for_running_tasks(tmp_path):
    assert launch(2, "interrupt", tmp_path) == (1, "", "Interrupted\n")


@needs_mpi
def test_a_launcher_of_another_library_is_reported_by_its_first_process():
    command = [sys.executable, "-m", "parallel.on_ranks", "fail_before_any_task"]
    status, _, errors = execute(command, SLURM_STEP_NUM_TASKS="4", SLURM_PROCID="0")
    assert status == 1
    assert errors.startswith("Error: 4 processes were started by srun")
    assert "srun --mpi=pmi2" in errors
    assert execute(command, SLURM_STEP_NUM_TASKS="4", SLURM_PROCID="1") == (0, "", "")


def test_without_a_library_only_mpi_fails_and_says_how_to_get_one(tmp_path):
    program = """
import sys
from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel import open_runner
with open_runner(2):
    assert not {"mpi4py", "numpy"} & set(sys.modules)
try:
    open_runner(mpi=True).__enter__()
except HmmerMpiError as error:
    print(error)
"""
    status, output, errors = execute([sys.executable, "-c", program], MPI4PY_LIBMPI=str(tmp_path / "none.so"))
    assert (status, errors) == (0, "")
    assert "module load" in output
    assert 'pip install ".[mpich]"' in output


@needs_mpi
@pytest.mark.parametrize("words", [("hmmstat", "--mpi", PROFILES), ("doctor",)], ids=["hmmstat", "doctor"])
def test_another_host_without_a_library_says_so_and_ends_the_job(words, tmp_path):
    elsewhere = ["env", f"MPI4PY_LIBMPI={tmp_path / 'none.so'}", "MPI_LOCALRANKID=0", "OMPI_COMM_WORLD_LOCAL_RANK=0"]
    status, _, errors = execute(
        [MPIEXEC, "-n", 1, *OUR_COMMAND, *words, ":", "-n", 1, *elsewhere, *OUR_COMMAND, *words]
    )
    assert status != 0
    assert errors.count(f"Error: on {os.uname().nodename}, --mpi needs an MPI library") == 1
