"""A kernel gets machine code for each signature that it is called with. This module names and fetches that code."""

import re
import sys
from functools import cache as remembered
from importlib.machinery import PathFinder
from typing import Any, NamedTuple

from hmmer_mpi.kernels.runtime import cache, sources, target

SUFFIX = ".o"

_COMPILER = sources.file_of("hmmer_mpi.kernels.runtime.compiler")


class Variant(NamedTuple):
    """The signature is as `jit.portable` gives it."""

    module: str
    source: str
    name: str
    signature: tuple[Any, ...]

    def symbol(self) -> str:
        """Return its name in the cache and in its object code, which changes with anything that the code depends on.

        The versions of numba and LLVM are no part of it: finished code needs neither, and gives the same results.
        """
        setting = (
            self.name,
            self.signature,
            target.SYSTEM,
            target.MACHINE,
            target.NAME,
            object.__basicsize__,  # This and the next decide where `compiler.ARRAY_DATA` lies.
            _numpy_generation(),
            target.CHECKS_BOUNDS,
        )
        return f"{self.name}_{cache.digest(repr(setting).encode() + sources.digest(self.source, _COMPILER)).hex()}"


@remembered
def _numpy_generation() -> str:
    """Return the first number of NumPy's version. A program that has not imported NumPy need not do so for this."""
    if "numpy" not in sys.modules and (package := PathFinder.find_spec("numpy")):
        spec = PathFinder.find_spec("numpy.version", package.submodule_search_locations)
        if spec and spec.origin:
            with open(spec.origin) as source:  # noqa: PTH123
                if stated := re.search(r'(?m)^version = "([0-9]+)\.', source.read()):
                    return stated[1]
    import numpy as np

    return np.__version__.partition(".")[0]


fetched: dict[str, Variant] = {}
"""What this process has asked for, by symbol and in order. A wheel and the forecast are made from it."""


def fetch(variant: Variant) -> tuple[str, bytes]:
    """Return a variant's symbol and its entry, which is the format of its results on one line and then its code."""
    symbol = variant.symbol()
    fetched[symbol] = variant
    if entry := cache.find(symbol + SUFFIX):
        return symbol, entry
    from hmmer_mpi.kernels.runtime import compiler_pool

    return symbol, compiler_pool.compile_now(variant)
