"""Keeps in the cache the bytecode that no `.pyc` file holds, so that Python need not compile it for every command.

Python writes the methods of dataclasses and named tuples as text, and compiles them at every start, which is a tenth of
a small search. And where it may not write `.pyc` files, as in many containers, compiling the modules takes longer than
all the rest. Code is looked up by its very text, so it is always what Python would have compiled. Each program has
entries of its own, so that it reads no more than it needs.
"""

import collections
import functools
import marshal
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.machinery import SourceFileLoader
from importlib.util import MAGIC_NUMBER, cache_from_source, source_hash
from types import CodeType
from typing import Any

from hmmer_mpi.cli.running.stand_ins import without_inspect
from hmmer_mpi.kernels.runtime import cache

_MOST_TEXTS = 1000  # beyond this, most would be left over from earlier releases

Recall = Callable[[str | bytes, Callable[[], CodeType]], CodeType]
"""Takes what a piece of code is known by, and a function that compiles it."""


@contextmanager
def remembering_classes(program: str) -> Iterator[None]:
    """Classes that are defined within this block take their methods from the cache, and add to it."""
    with without_inspect():
        import dataclasses

    def run(mode: str, text: str, *namespaces: Any) -> Any:
        return eval(recall(text, partial(compile, text, "<string>", mode)), *namespaces)

    # A module's own global of such a name takes the place of the built-in function.
    with (
        _remembering(f"classes_{program}") as recall,
        _given(dataclasses, "exec", partial(run, "exec")),
        _given(collections, "eval", partial(run, "eval")),
    ):
        yield


@contextmanager
def remembering_modules(program: str) -> Iterator[None]:
    """Within this block, a module that has no fresh `.pyc` file and can get none takes its code from the cache."""
    usual = SourceFileLoader.source_to_code

    def source_to_code(loader: Any, source: bytes, path: str, *more: Any, **settings: Any) -> CodeType:
        compile_it = partial(usual, loader, source, path, *more, **settings)
        gets_pyc_file = not sys.dont_write_bytecode and os.access(cache_from_source(path).rpartition("/")[0], os.W_OK)
        if gets_pyc_file or settings:
            return compile_it()
        return recall(ascii(path).encode() + source_hash(source), compile_it)

    with _remembering(f"modules_{program}") as recall, _given(SourceFileLoader, "source_to_code", source_to_code):
        yield


@contextmanager
def _remembering(kind: str) -> Iterator[Recall]:
    name = f"{kind}_{MAGIC_NUMBER.hex()}_{sys.flags.optimize}"  # bytecode suits only one version of Python
    added: dict[str | bytes, bytes] = {}
    cache.preferred_folder()  # This may import, which must not happen in the middle of another import.

    @functools.cache
    def stored() -> dict[str | bytes, bytes]:
        return marshal.loads(entry) if (entry := cache.find(name)) else {}

    def recall(key: str | bytes, compile_it: Callable[[], CodeType]) -> CodeType:
        code: CodeType = marshal.loads(stored().get(key) or added.setdefault(key, marshal.dumps(compile_it())))
        return code

    yield recall
    if added:
        cache.replace(name, marshal.dumps(stored() | added if len(stored()) < _MOST_TEXTS else added))


@contextmanager
def _given(owner: object, name: str, value: object) -> Iterator[None]:
    """Give a module or a class an attribute of its own for the time of a block."""
    setattr(owner, name, value)
    try:
        yield
    finally:
        delattr(owner, name)
