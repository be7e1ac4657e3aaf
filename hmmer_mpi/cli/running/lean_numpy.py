"""Spares a command two thirds of the time that NumPy takes to import.

A small search needs only NumPy's core: arrays, their types and their arithmetic. So a command's `import numpy` loads
just that, without the docstrings of C functions, as under `python -OO`. The rest is loaded when any other name is first
asked for, such as `np.diff` or `np.unique`. The Python API leaves NumPy alone.
"""

import os
import sys
import threading
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from typing import Any

from hmmer_mpi.cli.running.stand_ins import standing_in, without_inspect

# Any other version is imported whole. Before adding one, see that its `__init__.py` sets up nothing that the core
# needs, as those before 2.4 do for `finfo` and the promotion of types, and run all tests with it.
TRIED_VERSIONS = ("2.4.", "2.5.")


def make_numpy_lean() -> None:
    """Have a later `import numpy` load its core first. This is only for a process of our own."""
    sys.meta_path.insert(0, _CoreFirst())


class _CoreFirst:
    """Finds and loads NumPy for the import system, once."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name != "numpy":
            return None
        sys.meta_path.remove(self)
        if spec := find_spec(name):
            self._usual_loader: Any = spec.loader
            spec.loader = self  # type: ignore[assignment]
        return spec

    def create_module(self, _: ModuleSpec) -> None:
        """Leave this to the import system."""

    def exec_module(self, numpy: Any) -> None:
        numpy.__loader__ = numpy.__spec__.loader = self._usual_loader
        numpy.__version__ = import_module("numpy.version").version
        with standing_in("numpy._core._add_newdocs"), standing_in("numpy._core._add_newdocs_scalars"):
            if numpy.__version__.startswith(TRIED_VERSIONS):
                self._load_core(numpy)
            else:
                self._usual_loader.exec_module(numpy)

    def _load_core(self, numpy: Any) -> None:
        numpy._NoValue = import_module("numpy._globals")._NoValue
        import_module("numpy._distributor_init")
        with (
            without_inspect(),
            standing_in("ast"),
            standing_in("pickle"),
            standing_in("datetime", **vars(import_module("_datetime"))),  # its C part will do
        ):
            core = import_module("numpy._core")
        vars(numpy).update({name: getattr(core, name) for name in core.__all__}, bincount=core.multiarray.bincount)
        core.multiarray._set_madvise_hugepage(os.environ.get("NUMPY_MADVISE_HUGEPAGE") != "0")
        numpy.matrix = ()  # `ravel` asks whether its array is of this type. None is, until the rest defines it.
        # Without its path, the import of any submodule asks for the rest too.
        self._numpy, self._path, self._lock = numpy, vars(numpy).pop("__path__"), threading.RLock()
        numpy.__getattr__ = self._from_the_rest

    def _from_the_rest(self, name: str) -> Any:
        numpy = self._numpy
        with self._lock:
            if "__path__" not in vars(numpy):
                numpy.__path__ = self._path
                with standing_in("numpy._typing", NDArray=numpy.ndarray):  # slow, and wanted only for an annotation
                    self._usual_loader.exec_module(numpy)
            elif numpy.__getattr__ == self._from_the_rest:  # NumPy itself asks, while the rest is loading
                raise AttributeError(name)
        return getattr(numpy, name)
