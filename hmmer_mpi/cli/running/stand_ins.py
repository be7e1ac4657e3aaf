"""Spares a command the import of slow modules, of which its libraries use next to nothing."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from types import ModuleType


@contextmanager
def standing_in(name: str, /, **contents: object) -> Iterator[None]:
    """Within this block, a first import of that module gives a stand-in with these contents.

    Any other name that is asked of the stand-in, now or later, comes from the real module.
    """

    def withdraw() -> None:
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]

    def from_real_module(attribute: str) -> object:
        if attribute == "__path__":  # which every `from ... import` asks for
            raise AttributeError(attribute)
        withdraw()
        return getattr(import_module(name), attribute)

    stand_in = ModuleType(name)
    vars(stand_in).update(contents, __getattr__=from_real_module)
    sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        withdraw()


def without_inspect() -> AbstractContextManager[None]:
    """Stand in for `inspect`, which takes a tenth of a small search. NumPy and `dataclasses` make docstrings by it."""
    return standing_in(
        "inspect",
        cleandoc=str,
        signature=lambda *_, **__: None,
        get_annotations=lambda cls: dict(vars(cls).get("__annotations__", {})),
    )
