"""Which kernels a run will need, judged by one that it has asked for.

A kernel's signature is known only once it is called. So `make forecast` runs the small jobs of `warm`, and writes down
each variant with the jobs that called it. The forecast only saves time: a variant that it lacks is compiled when it is
called, and one that it lists in vain is never loaded.
"""

import ast
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from hmmer_mpi.kernels.runtime import sources
from hmmer_mpi.kernels.runtime.variants import Variant

FILE = Path(__file__).with_name("forecast.txt")

_HEADING = "# Written by `make forecast`. Each line has a kernel's module, its name, its callers and its signature.\n"


@cache
def callers() -> dict[Variant, frozenset[str]]:
    """The programs that call each variant, with the variants that take longest to compile first."""
    found = {}
    for line in FILE.read_text().splitlines()[1:]:
        module, name, programs, signature = line.split("\t")
        found[Variant(module, sources.file_of(module), name, ast.literal_eval(signature))] = frozenset(programs.split())
    return found


def companions(variant: Variant) -> list[Variant]:
    """The variants that every program calls which calls this one."""
    programs = callers().get(variant)
    return [other for other, theirs in callers().items() if programs <= theirs] if programs else []


def as_text(called_by: Mapping[Variant, Sequence[str]]) -> str:
    """The content of FILE."""
    rows = ((each.module, each.name, " ".join(programs), repr(each.signature)) for each, programs in called_by.items())
    return _HEADING + "".join("\t".join(row) + "\n" for row in rows)
