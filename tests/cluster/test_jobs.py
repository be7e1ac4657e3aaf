"""Every script of jobs/ on a real scheduler, through one requeue at its time limit: `make test-cluster`.

The jobs need this environment and pytest's temporary folder (`--basetemp`) on their nodes. A site's own options go
in SBATCH_PARTITION and the like, or in ~/.sge_request. TEST_SGE_PE names the parallel environment, by default `mpi`.
"""

import itertools
import os
import re
import shlex
import shutil
import sys
import time
from pathlib import Path

import pytest
from parallel.test_faults import IS_OPEN_MPI

from helpers.support import OPEN_MPI_SETTINGS, PROFILES, TARGETS, run_ours, run_process, stable_lines

JOBS = Path(__file__).parents[2] / "jobs"
PATIENCE_SECONDS = 900
SEARCH_OUTPUTS = {"-o": "report.txt", "--tblout": "hits.tbl", "--domtblout": "domains.tbl"}

# What a user edits at the top of a script.
SETTINGS = {
    r"^PROFILES=.*": f"PROFILES={shlex.quote(str(PROFILES))}",
    r"^TARGETS=.*": f"TARGETS={shlex.quote(str(TARGETS))}",
    r"^OUT=.*": "OUT='my results'",
    r"^SEEDS=.*": "SEEDS=../seeds.sto",
    r"^SHARDS=.*": "SHARDS=3",
    r"^MPI=.*": f"MPI={'pmix' if IS_OPEN_MPI else 'pmi2'}",
    r"--ntasks=16": "--ntasks=2",
    r"--cpus-per-task=8": "--cpus-per-task=1",
    r"--mem-per-cpu=\S+": "--mem-per-cpu=500M",
    r"--time=\S+": "--time=3",
    r"-pe mpi \d+": f"-pe {os.environ.get('TEST_SGE_PE', 'mpi')} 2",
    r"s_rt=\S+": "s_rt=0:00:40,h_rt=0:03:00",
}


class Slurm:
    submit, cancel = "sbatch", "scancel"

    def __init__(self):
        self.hurried = set()

    def queued(self, jobs):
        """A requeued job would be held back for two minutes. If it starts within seconds, its PMI-2 may break."""
        listing = run_process("squeue", "--noheader", "--me", "--format", "%F %i %r").stdout
        ours = [line.split() for line in listing.splitlines() if line.split()[0] in jobs]
        for _, job, reason, *_ in ours:
            if reason != "BeginTime":
                self.hurried.discard(job)
            elif job not in self.hurried:
                self.hurried.add(job)
                run_process("scontrol", "update", f"JobId={job}", "StartTime=now+15seconds")
        return bool(ours)


class GridEngine:
    submit, cancel = "qsub", "qdel"

    def queued(self, jobs):
        return any(line.split()[0] in jobs for line in run_process("qstat").stdout.splitlines())


@pytest.fixture(scope="module", params=["slurm", "sge"])
def finished(request, tmp_path_factory):
    """The folder of all three scripts' jobs, which run side by side."""
    scheduler = {"slurm": Slurm, "sge": GridEngine}[request.param]()
    if not shutil.which(scheduler.submit):
        pytest.skip(f"no {scheduler.submit}")
    root, jobs = tmp_path_factory.mktemp(request.param), []
    environment = prepare(root)
    try:
        for script in sorted((JOBS / request.param).iterdir()):
            (folder := root / script.stem).mkdir()
            (folder / script.name).write_text(edited(script.read_text()) + "[[ $1 == shard ]] || touch succeeded\n")
            command = "bash" if script.stem == "array" else scheduler.submit
            run = run_process(command, script.name, cwd=folder, env=environment)
            assert run.status == 0, run.stderr
            jobs += re.findall(r"job(?:-array)? (\d+)", run.stdout)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while scheduler.queued(jobs):
            assert time.monotonic() < deadline, f"the jobs have not ended; their logs are in {root}"
            time.sleep(1)
    except BaseException:
        if jobs:
            run_process(scheduler.cancel, *jobs)
        raise
    return root


def prepare(root):
    """Write the seeds and the jobs' `hmmer-mpi`, and return the environment to submit from."""
    seeds = run_ours("hmmemit", "-a", "-N", 5, PROFILES).stdout
    numbers = itertools.count()
    named = re.sub("# STOCKHOLM.*", lambda top: f"{top[0]}\n#=GF ID family{next(numbers)}", seeds * 6)
    (root / "seeds.sto").write_text(named)
    command = shlex.join([sys.executable, str(Path(__file__).with_name("slow_at_first.py"))])
    (root / "hmmer-mpi").write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    (root / "hmmer-mpi").chmod(0o755)
    # Kernels are compiled now, and not against the time limit.
    outputs = [word for flag, name in SEARCH_OUTPUTS.items() for word in (flag, root / name)]
    assert run_ours("hmmsearch", "--cut_ga", *outputs, PROFILES, TARGETS).status == 0
    assert run_ours("hmmbuild", "--amino", root / "Pfam-A.hmm", root / "seeds.sto").status == 0
    assert run_ours("hmmpress", root / "Pfam-A.hmm").status == 0
    folders = root, Path(sys.executable).parent, os.environ["PATH"]
    return OPEN_MPI_SETTINGS | {"PATH": os.pathsep.join(map(str, folders))}


def edited(script):
    for pattern, text in SETTINGS.items():
        script = re.sub(pattern, lambda _, text=text: text, script, flags=re.MULTILINE)
    return script


def results(path):
    """Without the comments, which name the outputs."""
    return [line for line in stable_lines(path) if not line.startswith("#")]


def assert_resumed(folder, journals):
    assert (folder / "requeued").exists()
    assert (folder / "succeeded").exists()
    assert len(list(folder.glob(journals))) >= 2, "one from before the requeue, and one from after"


@pytest.mark.parametrize(("script", "share"), [("search", "1-of-1"), ("array", "1-of-3")])
def test_a_search_gives_the_bytes_of_a_plain_run(finished, script, share):
    assert_resumed(finished / script, f"my results/checkpoint/{share}.*.journal")
    for name in SEARCH_OUTPUTS.values():
        assert results(finished / script / "my results" / name) == results(finished / name)


def test_a_library_is_built_and_pressed(finished):
    assert_resumed(finished / "pfam", "Pfam-A.hmm.checkpoint/*.journal")
    libraries = [folder / "Pfam-A.hmm" for folder in (finished / "pfam", finished)]
    ours, plain = (re.sub(r"\nDATE .*", "", library.read_text()) for library in libraries)
    assert ours == plain
    ours, plain = (Path(f"{library}.h3m").stat().st_size for library in libraries)
    assert ours == plain
    assert run_ours("hmmscan", libraries[0], TARGETS).status == 0
