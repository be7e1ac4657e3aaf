"""Runs warm, which compiles the kernels ahead of time, for a module file or a container image."""

import compileall
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import hmmer_mpi
from hmmer_mpi.cli.tools.warm_jobs import JOBS
from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.kernels.runtime import cache, compiler_pool, forecast, target
from hmmer_mpi.options.program import Call


def run(_: Call) -> None:
    folder = _choose_folder()
    is_stand_in = folder != cache.preferred_folder()
    before = set(folder.glob("*.o"))
    compiler_pool.compile_ahead(forecast.runs_of_variants())
    for job in JOBS:
        with _scratch_folder(hide_stand_in=not is_stand_in) as scratch:
            job(scratch)
    added = len(set(folder.glob("*.o")) - before)
    reason = f", since {cache.preferred_folder()} cannot be written" if is_stand_in else ""
    with open_output(None) as output:
        output.write(
            f"CPU:      {target.NAME}, with vectors of {8 * target.VECTOR_BYTES} bits\n"
            f"Cache:    {folder.absolute()}{reason}\n"
            f"Kernels:  {f'{added} compiled' if added else 'all were compiled already'}\n"
            f"Bytecode: {'compiled' if _compile_bytecode() else 'not all written, as the installation is read-only'}\n"
        )


def _choose_folder() -> Path:
    """Return the folder where runs will store their kernels.

    Whoever names a folder wants that one filled, so its stand-in is not tried then.
    """
    for folder in cache.folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
        if os.environ.get("HMMER_MPI_CACHE"):
            break
    cause = "cannot write the kernels there. Set HMMER_MPI_CACHE to another folder"
    raise HmmerMpiError(f"{cache.preferred_folder()}: {cause}")


@contextmanager
def _scratch_folder(hide_stand_in: bool) -> Iterator[Path]:
    """Give a temporary folder. With `hide_stand_in`, make it TMPDIR too.

    That hides the stand-in cache, since a kernel that is found there would not be stored again.
    """
    with tempfile.TemporaryDirectory() as name:
        previous = os.environ.get("TMPDIR", "")
        os.environ["TMPDIR"] = name if hide_stand_in else previous
        try:
            yield Path(name)
        finally:
            os.environ["TMPDIR"] = previous


def _compile_bytecode() -> bool:
    package = Path(hmmer_mpi.__file__).parent
    # In a checkout some of the folders are links, which compile_dir does not enter by itself.
    folders = [package, *(path for path in package.iterdir() if path.is_symlink() and path.is_dir())]
    outcomes = [compileall.compile_dir(folder, quiet=2) for folder in folders]
    return all(outcomes)
