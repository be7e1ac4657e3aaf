"""What tests share: the example data, and ways to run the reference's programs and ours."""

import importlib.util
import io
import os
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

EXAMPLES = Path(__file__).parents[2] / "examples"
PROFILES = EXAMPLES / "profiles.hmm"
TARGETS = EXAMPLES / "targets.fasta"

HH_SUITE = Path(os.environ.get("HH_SUITE", "/usr/bin"))
EASEL_TOOLS = Path(os.environ.get("EASEL_TOOLS", "/usr/share/doc/hmmer/examples/easel/miniapps"))

OUR_COMMAND = (sys.executable, "-m", "hmmer_mpi.cli")
TIMEOUT_SECONDS = 300  # ends a hung run, yet leaves time to compile every kernel

OPEN_MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}

# Comment lines that tell who ran what, where, when and how fast.
RUN_COMMENTS = (
    "# HMMER 3.4 (",
    "# Copyright",
    "# Freely distributed",
    "# An independent implementation",
    "# number of worker threads:",
    "# multithread parallelization:",
    "# MPI:",
    "# CPU time:",
    "# Mc/sec:",
    "# Version:",
    "# Option settings:",
    "# Current dir:",
    "# Date:",
)


class Run(NamedTuple):
    status: int
    stdout: str
    stderr: str


def hmmer_binary(program):
    """The real executable in the `hmmer` wheel, not its Python launcher."""
    package = importlib.util.find_spec("hmmer")
    assert package, "no HMMER 3.4 to compare with: install the project with its dev extra"
    return Path(package.submodule_search_locations[0]) / "data" / "bin" / program


def run_process(*command, stdin=b"", env=None, cwd=None):
    """Run any command to its end. `stdin` is bytes; `env` is added to the environment."""
    done = subprocess.run(
        [str(word) for word in command],
        input=stdin,
        capture_output=True,
        env=os.environ | (env or {}),
        cwd=cwd,
        timeout=TIMEOUT_SECONDS,
    )
    texts = (stream.decode(errors="surrogateescape") for stream in (done.stdout, done.stderr))
    return Run(done.returncode, *texts)


def run_hmmer(program, *args, check=True, **settings):
    """Run a program of HMMER 3.4, which must succeed unless `check` is off."""
    run = run_process(hmmer_binary(program), *args, **settings)
    assert run.status == 0 or not check, run.stdout + run.stderr
    return run


def run_hhsuite(program, *args, check=True, **settings):
    run = run_process(HH_SUITE / program, *args, **settings)
    assert run.status == 0 or not check, run.stdout + run.stderr
    return run


def run_ours(*args):
    """Run `hmmer-mpi ARGS` inside this process, which is much faster than starting one."""
    from hmmer_mpi.cli.main import run

    streams = [
        io.TextIOWrapper(io.BytesIO(), "utf-8", errors, write_through=True) for errors in ("strict", "backslashreplace")
    ]
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]):
        status = run([str(word) for word in args])
    return Run(status, *(stream.buffer.getvalue().decode(errors="surrogateescape") for stream in streams))


def run_ours_in_subprocess(*args, **settings):
    return run_process(*OUR_COMMAND, *args, **settings)


def mpiexec():
    """The launcher that belongs to this environment's MPI library, else the one on the PATH."""
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    assert launcher, "no mpiexec: install the project with its mpich extra"
    return launcher


def run_ours_under_mpi(ranks, *args, **settings):
    """Run `mpiexec -n RANKS hmmer-mpi ARGS`. The caller gives `--mpi`."""
    return run_process(mpiexec(), "-n", ranks, *OUR_COMMAND, *args, **settings)


def stable_lines(output):
    """The lines of an output (a text or a Path) that every run of the same search must repeat."""
    text = output.read_text(errors="surrogateescape") if isinstance(output, Path) else output
    return [line for line in text.splitlines() if not line.startswith(RUN_COMMENTS)]


def agree_to_last_digit(ours, theirs):
    """Whether two printed numbers are at most one unit of the last digit of `theirs` apart."""
    digits, _, exponent = theirs.partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return abs(float(ours) - float(theirs)) < 1.5 * unit
