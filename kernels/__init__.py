"""Compiled code: arrays in, arrays out. `jit` says how a kernel is written."""

import importlib.util
import sys
from types import ModuleType
from typing import TYPE_CHECKING


def _import_on_first_use(name: str) -> ModuleType:
    spec = importlib.util.find_spec(name)
    assert spec is not None
    assert spec.loader is not None
    spec.loader = importlib.util.LazyLoader(spec.loader)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


if TYPE_CHECKING:
    from hmmer_mpi.kernels import clock as clock
    from hmmer_mpi.kernels import simd as simd
else:
    # These need numba, which a run that finds its kernels in the cache never imports.
    clock = _import_on_first_use(f"{__name__}.clock")
    simd = _import_on_first_use(f"{__name__}.simd")
