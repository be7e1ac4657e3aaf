"""Keeps in the cache the bytecode that no `.pyc` file holds, so that Python need not compile it for every command.

Python writes the methods of dataclasses and named tuples as text, and compiles them at every start, which is a tenth of
a small search. And where it may not write `.pyc` files, as in many containers, compiling the modules takes longer than
all the rest. Code is looked up by its very text, so it is always what Python would have compiled.
"""

import collections
import dataclasses
import marshal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.machinery import SourceFileLoader
from importlib.util import MAGIC_NUMBER, source_hash
from types import CodeType
from typing import Any

from hmmer_mpi.kernels.runtime import cache

_MOST_TEXTS = 1000  # beyond this, most would be left over from earlier releases

Recall = Callable[[str | bytes, Callable[[], CodeType]], CodeType]
"""Takes what a piece of code is known by, and a function that compiles it."""


@contextmanager
def remembering_classes() -> Iterator[None]:
    """Classes that are defined within this block take their methods from the cache, and add to it."""

    def run(mode: str, text: str, *namespaces: Any) -> Any:
        return eval(recall(text, partial(compile, text, "<string>", mode)), *namespaces)

    # A module's own global of such a name takes the place of the built-in function.
    with (
        _remembering("classes") as recall,
        _given(dataclasses, "exec", partial(run, "exec")),
        _given(collections, "eval", partial(run, "eval")),
    ):
        yield


@contextmanager
def remembering_modules() -> Iterator[None]:
    """Within this block, modules that have no `.pyc` file take their code from the cache, and add to it."""
    usual = SourceFileLoader.source_to_code

    def source_to_code(loader: Any, source: bytes, path: str, *more: Any, **settings: Any) -> CodeType:
        compile_it = partial(usual, loader, source, path, *more, **settings)
        return compile_it() if settings else recall(ascii(path).encode() + source_hash(source), compile_it)

    with _remembering("modules") as recall, _given(SourceFileLoader, "source_to_code", source_to_code):
        yield


@contextmanager
def _remembering(kind: str) -> Iterator[Recall]:
    name = f"{kind}_{MAGIC_NUMBER.hex()}_{sys.flags.optimize}"  # bytecode suits only one version of Python
    stored: dict[str | bytes, bytes] = marshal.loads(entry) if (entry := cache.find(name)) else {}
    added: dict[str | bytes, bytes] = {}

    def recall(key: str | bytes, compile_it: Callable[[], CodeType]) -> CodeType:
        code: CodeType = marshal.loads(stored.get(key) or added.setdefault(key, marshal.dumps(compile_it())))
        return code

    yield recall
    if added:
        cache.replace(name, marshal.dumps(stored | added if len(stored) < _MOST_TEXTS else added))


@contextmanager
def _given(owner: object, name: str, value: object) -> Iterator[None]:
    """Give a module or a class an attribute of its own for the time of a block."""
    setattr(owner, name, value)
    try:
        yield
    finally:
        delattr(owner, name)
