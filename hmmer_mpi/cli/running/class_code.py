"""Keeps the compiled methods of dataclasses and named tuples from one command to the next.

Python writes these methods as text and compiles them at every start, since no `.pyc` file holds them. That is a tenth
of a small search. Here their code is looked up by its very text, so it is always what Python would have compiled.
"""

import collections
import dataclasses
import marshal
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import MAGIC_NUMBER
from typing import Any

from hmmer_mpi.kernels.runtime import cache

_ENTRY = f"classes_{MAGIC_NUMBER.hex()}"  # bytecode suits only one version of Python
_MOST_TEXTS = 2000  # beyond this, most would be left over from earlier releases

# A module's own global of such a name takes the place of the built-in function.
_COMPILING_CALLS = {dataclasses: "exec", collections: "eval"}


@contextmanager
def remembering_class_code() -> Iterator[None]:
    """Classes that are defined within this block take their code from the cache, and add to it."""
    stored: dict[str, bytes] = marshal.loads(entry) if (entry := cache.find(_ENTRY)) else {}
    added: dict[str, bytes] = {}

    def run(mode: str, text: str, *namespaces: Any) -> Any:
        code = stored.get(text) or added.setdefault(text, marshal.dumps(compile(text, "<string>", mode)))
        return eval(marshal.loads(code), *namespaces)

    for module, name in _COMPILING_CALLS.items():
        setattr(module, name, partial(run, name))
    try:
        yield
    finally:
        for module, name in _COMPILING_CALLS.items():
            delattr(module, name)
    if added:
        cache.replace(_ENTRY, marshal.dumps(stored | added if len(stored) < _MOST_TEXTS else added))
