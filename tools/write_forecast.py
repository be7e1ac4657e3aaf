"""Writes the forecast of which kernels are needed together, by watching the command lines of `warm`."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from itertools import count
from pathlib import Path
from unittest import mock

from hmmer_mpi.cli.dispatch import dispatch
from hmmer_mpi.cli.tools import warm_jobs
from hmmer_mpi.kernels.runtime import forecast, variants
from hmmer_mpi.kernels.runtime.variants import Variant


def called_by(words: list[str]) -> list[Variant]:
    with Path(os.devnull).open("w") as sink, redirect_stdout(sink):
        dispatch(words)
    return list(variants.fetched.values())


def watch_jobs() -> dict[Variant, list[str]]:
    """Return the command lines that call each variant, each as its program and its number."""
    runs, numbers = defaultdict(list), count(1)

    def watch(words: list[str]) -> None:
        # Each command has a fresh process, so that nothing which an earlier one has kept spares it a call.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            number, called = next(numbers), process.submit(called_by, words).result()
        for variant in called:
            runs[variant].append(f"{words[0]}:{number}")

    with mock.patch.object(warm_jobs, "dispatch", watch):
        for job in warm_jobs.JOBS:
            with tempfile.TemporaryDirectory() as folder:
                job(Path(folder))
    return runs


def main() -> None:
    subprocess.run([sys.executable, "-m", "hmmer_mpi.cli", "warm"], check=True)
    runs = watch_jobs()
    # A Static value depends on the data and on the processor, so it cannot be foretold.
    regular = [variant for variant in runs if "('static'," not in repr(variant.signature)]
    regular.sort(key=lambda variant: -len(variants.fetch(variant)[1]))  # The size tells how long it takes to compile.
    forecast.FILE.write_text(forecast.as_text({variant: runs[variant] for variant in regular}))


if __name__ == "__main__":
    main()
