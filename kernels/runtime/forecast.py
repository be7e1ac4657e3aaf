"""Tells which kernels a run will need, judged by one that it has asked for.

A kernel's signature is known only once it is called. So `make forecast` runs the small jobs of `warm`, and writes down
each variant with the runs that called it. The forecast only saves time: a variant that it lacks is compiled when it is
called, and one that it lists in vain is never loaded.
"""

import ast
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from hmmer_mpi.kernels.runtime import sources
from hmmer_mpi.kernels.runtime.variants import Variant

FILE = Path(__file__).with_name("forecast.txt")

_HEADING = "# Written by `make forecast`. The columns are module, kernel, the runs that call it, and signature.\n"


@cache
def runs_of_variants() -> dict[Variant, frozenset[str]]:
    """Return the runs that call each variant, such as `hmmsearch:8`. The variants that compile slowest come first."""
    found = {}
    for line in FILE.read_text().splitlines()[1:]:
        module, name, runs, signature = line.split("\t")
        found[Variant(module, sources.file_of(module), name, ast.literal_eval(signature))] = frozenset(runs.split())
    return found


def companions(variant: Variant, command_line: Sequence[str] = ()) -> list[Variant]:
    """Return the variants that were called in every run that called this one.

    If the command line names a program, only its runs count, and so its very first kernel foretells the others.
    """
    runs = runs_of_variants().get(variant, frozenset())
    named = {Path(word).name for word in command_line[:2]}
    runs = frozenset(run for run in runs if run.partition(":")[0] in named) or runs
    return [other for other, theirs in runs_of_variants().items() if runs <= theirs] if runs else []


def as_text(runs: Mapping[Variant, Sequence[str]]) -> str:
    """Return the content of FILE."""
    rows = ((each.module, each.name, " ".join(runs[each]), repr(each.signature)) for each in runs)
    return _HEADING + "".join("\t".join(row) + "\n" for row in rows)
