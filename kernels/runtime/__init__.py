"""How kernels are compiled, cached and loaded, and what they all build on: vectors, buffers and random numbers.

`jit` says how a kernel is written. This package imports no other package of kernels, and of the rest only `errors`.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING


def _import_on_first_use(name: str) -> ModuleType:
    """A stand-in for a module. It is not in `sys.modules`, where any tool that looks through them would wake it."""

    def look_up(attribute: str) -> object:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(import_module(name), attribute)

    stand_in = ModuleType(name)
    vars(stand_in)["__getattr__"] = look_up
    return stand_in


if TYPE_CHECKING:
    from hmmer_mpi.kernels.runtime import clock as clock
    from hmmer_mpi.kernels.runtime import simd as simd
else:
    # These need numba, which only the compiler's process imports.
    clock = _import_on_first_use(f"{__name__}.clock")
    simd = _import_on_first_use(f"{__name__}.simd")
