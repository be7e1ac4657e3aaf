"""Spares a command two fifths of the time that NumPy takes to import.

That time goes into the docstrings of NumPy's C functions, and into type hints, and a command reads neither. All of
NumPy still works, as it does under `python -OO`. The Python API leaves NumPy alone.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

_DOCSTRINGS = ("numpy._core._add_newdocs", "numpy._core._add_newdocs_scalars")
_TYPE_HINTS = "numpy._typing"


class _TypeHints(ModuleType):
    """Answers the one request that NumPy's start makes, for a name in an annotation, and then makes way."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(_TYPE_HINTS) is self:
            del sys.modules[_TYPE_HINTS]
        return sys.modules["numpy"].ndarray if name == "NDArray" else getattr(import_module(_TYPE_HINTS), name)


@contextmanager
def lean_numpy() -> Iterator[None]:
    """If NumPy is first imported within this block, it comes without those parts."""
    stand_ins = [] if "numpy" in sys.modules else [*map(ModuleType, _DOCSTRINGS), _TypeHints(_TYPE_HINTS)]
    sys.modules.update({each.__name__: each for each in stand_ins})
    try:
        yield
    finally:
        for each in stand_ins:
            if sys.modules.get(each.__name__) is each:
                del sys.modules[each.__name__]
