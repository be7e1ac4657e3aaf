"""Builds a wheel that holds the compiled kernels, so that no program compiles on its first use.

The kernels are found by running `warm` at each instruction-set level, so this machine must be able to run each one.
"""

import argparse
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from hmmer_mpi.cli.main import run
from hmmer_mpi.kernels.runtime import cache, target, variants

CHECKOUT = Path(__file__).absolute().parents[1]


def build_wheel(levels: list[str], folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        source = unpacked_sdist(Path(scratch))
        # The kernels are made from the very files that go into the wheel.
        environment = {name: value for name, value in os.environ.items() if name != "HMMER_MPI_BOUNDSCHECK"}
        command = [sys.executable, "-c", "from tools.build_wheel import ship_kernels; ship_kernels()"]
        runs = [subprocess.Popen(command, cwd=source, env=environment | {"HMMER_MPI_TARGET": each}) for each in levels]
        if failed := [level for level, process in zip(levels, runs, strict=True) if process.wait()]:
            sys.exit(f"No wheel was built, since the kernels for {' and '.join(failed)} could not be made.")
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build("--wheel", f"--config-setting=--build-option=--plat-name={platform}", "--outdir", folder, source)


def unpacked_sdist(scratch: Path) -> Path:
    build("--sdist", "--outdir", scratch, CHECKOUT)
    [archive] = scratch.glob("*.tar.gz")
    subprocess.run(["tar", "-xzf", archive], cwd=scratch, check=True)
    return scratch / archive.name.removesuffix(".tar.gz")


def build(*arguments: str | Path) -> None:
    done = subprocess.run([sys.executable, "-m", "build", *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    print(done.stdout.splitlines()[-1], flush=True)


def ship_kernels() -> None:
    """Copy into the package every variant that `warm` calls. What the cache already holds is not compiled again."""
    if not cache.SHIPPED.is_relative_to(Path.cwd()):
        sys.exit(f"{cache.SHIPPED} is not in the sources of the wheel.")
    if status := run(["warm"]):
        sys.exit(status)
    cache.SHIPPED.mkdir(exist_ok=True)
    for variant in list(variants.fetched.values()):
        symbol, entry = variants.fetch(variant)
        (cache.SHIPPED / (symbol + variants.SUFFIX)).write_bytes(cache.sealed(entry))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("levels", nargs="*", default=list(target.LEVELS), help=f"by default {' '.join(target.LEVELS)}")
    parser.add_argument("--outdir", type=Path, default=CHECKOUT / "dist")
    options = parser.parse_args()
    if beyond := [level for level in options.levels if level not in target.host_levels()]:
        setting = f'LEVELS="{" ".join(target.host_levels())}"'
        sys.exit(
            f"This machine cannot run {' or '.join(beyond)}, so it cannot build those kernels. Use one that can, or "
            f"leave them to be compiled on first use: give {setting} to `make wheel` or `docker build --build-arg`"
        )
    build_wheel(options.levels, options.outdir)


if __name__ == "__main__":
    main()
