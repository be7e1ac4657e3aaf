"""The steps of the job arrays in jobs/, with stand-ins for the scheduler and the program. See also tests/cluster."""

import os
import re
from pathlib import Path

import pytest

from helpers.support import run_process

JOBS = Path(__file__).parents[1] / "jobs"
STAND_INS = {"sbatch": "echo 1", "qsub": "echo 1", "hmmer-mpi": 'echo searched; exit "$STATUS"'}


@pytest.mark.parametrize(("scheduler", "variable"), [("slurm", "SLURM_ARRAY_TASK_ID"), ("sge", "SGE_TASK_ID")])
def test_the_merge_runs_only_after_every_shard_has_finished(scheduler, variable, tmp_path):
    for name, body in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    script = (JOBS / scheduler / "array.sh").read_text()
    (tmp_path / "array.sh").write_text(re.sub(r"(?m)^SHARDS=.*", "SHARDS=2", script))

    def step(*words, shard=0, status=0):
        settings = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", variable: str(shard), "STATUS": str(status)}
        return run_process("bash", "array.sh", *words, cwd=tmp_path, env=settings)

    def refusal(shard):
        return f"Shard {shard} failed or was cancelled, so nothing is merged. To resume, submit this script again.\n"

    assert step().status == step("shard", shard=1).status == 0
    assert step("shard", shard=2, status=75).status == 75
    assert step("merge") == (1, "", refusal(2))
    assert step("shard", shard=2).status == 0
    assert step("merge") == (0, "searched\n", "")
    assert step().status == 0  # a new array, to which the old one's marks do not apply
    assert step("merge") == (1, "", refusal(1))
