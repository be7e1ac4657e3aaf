"""Runs commands under a clock, and prints tables."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

Command = list[str]

HH_SUITE = Path(os.environ.get("HH_SUITE", "/usr/bin")).absolute()


class Cost(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    peak_bytes: int  # of the largest process. It starts from its parent's peak, so the benchmark holds little data.

    @property
    def peak(self) -> str:
        return f"{self.peak_bytes / 1e6:,.0f} MB"


def ours(line: str) -> Command:
    return [sys.executable, "-m", "hmmer_mpi.cli", *line.split()]


def on_ranks(ranks: int, line: str) -> Command:
    program, arguments = line.split(maxsplit=1)
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    return [launcher, "-n", str(ranks), *ours(f"{program} --mpi {arguments}")]


def hmmer(line: str) -> Command:
    """The executable in the `hmmer` wheel, without its Python launcher."""
    program, *arguments = line.split()
    wheel = importlib.util.find_spec("hmmer")
    if wheel is None or wheel.origin is None:
        sys.exit("The benchmark needs HMMER: install hmmer-mpi with its dev extra")
    return [str(Path(wheel.origin).parent / "data" / "bin" / program), *arguments]


def hhsuite(line: str) -> Command:
    program, *arguments = line.split()
    return [str(HH_SUITE / program), *arguments]


def pyhmmer(program: str, threads: int, *files: str) -> Command:
    return [sys.executable, str(Path(__file__).with_name("with_pyhmmer.py")), program, str(threads), *files]


def measure(command: Command, folder: Path) -> Cost:
    """Run a command in `folder`. It must succeed."""
    with tempfile.TemporaryFile() as messages:
        started = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        wall_seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            messages.seek(0)
            sys.exit(f"{shlex.join(command)} failed:\n{messages.read().decode(errors='replace')}")
    rss_unit = 1 if sys.platform == "darwin" else 1024
    return Cost(wall_seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * rss_unit)


def table_rows(path: Path) -> list[str]:
    return [line for line in path.read_text("latin-1").splitlines() if not line.startswith("#")]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def describe_machine() -> str:
    from hmmer_mpi.kernels.runtime import target

    return (
        f"CPU: {target.NAME}, {8 * target.VECTOR_BYTES}-bit vectors, {os.cpu_count()} cores. "
        f"Load average at the start: {os.getloadavg()[0]:.1f}."
    )
