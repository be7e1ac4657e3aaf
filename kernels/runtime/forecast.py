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
    """Return the runs that call each variant. The variants that take longest to compile come first."""
    found = {}
    for line in FILE.read_text().splitlines()[1:]:
        module, name, runs, signature = line.split("\t")
        found[Variant(module, sources.file_of(module), name, ast.literal_eval(signature))] = frozenset(runs.split())
    return found


def companions(variant: Variant) -> list[Variant]:
    """Return the variants that were called in every run that called this one."""
    runs = runs_of_variants().get(variant)
    return [other for other, theirs in runs_of_variants().items() if runs <= theirs] if runs else []


def as_text(runs: Mapping[Variant, Sequence[int]]) -> str:
    """Return the content of FILE."""
    rows = ((each.module, each.name, " ".join(map(str, runs[each])), repr(each.signature)) for each in runs)
    return _HEADING + "".join("\t".join(row) + "\n" for row in rows)
