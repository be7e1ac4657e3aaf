"""Compiles the kernels that a run lacks, on all cores.

A program asks for its kernels one at a time. So when one is missing, threads in the background also start on those
that `forecast` expects the run to need.
"""

import functools
import os
import queue
import sys
import threading
from collections import deque
from collections.abc import Iterable
from contextlib import suppress

from hmmer_mpi.kernels.runtime import cache, compiler_process, forecast, target
from hmmer_mpi.kernels.runtime.compiler_process import Compiler, Request
from hmmer_mpi.kernels.runtime.variants import SUFFIX, Variant
from hmmer_mpi.parallel import launcher, memory

MOST_COMPILERS = 16
COMPILER_BYTES = 400 << 20
"""The memory that is allowed for each compiler."""


def compile_now(variant: Variant) -> bytes:
    """Compile a variant that the cache lacks, and return its entry."""
    if variant.module == "__main__":
        raise TypeError(f"the kernel {variant.name} must be in a module that can be imported, not in a script")
    request = Request(variant, variant.symbol())
    if compiler_process.serving:  # A module calls a kernel while it is being imported.
        return cache.fetch(request.symbol + SUFFIX, lambda: compiler_process.compile_here(request).entry)
    pool = _pool(os.getpid())
    pool.announce()
    pool.compile_ahead(forecast.companions(variant, sys.argv))
    return cache.fetch(request.symbol + SUFFIX, lambda: pool.compile(request))


def compile_ahead(variants: Iterable[Variant]) -> None:
    """Start on these in the background. What is not finished when the process ends is dropped."""
    _pool(os.getpid()).compile_ahead(variants)


class _Pool:
    def __init__(self, size: int) -> None:
        self._size = size
        # The compiler that was used last is taken first, so a process starts only when all the others are busy.
        self._idle: queue.LifoQueue[Compiler] = queue.LifoQueue()
        for _ in range(size):
            self._idle.put(Compiler())
        self._lock = threading.Lock()
        self._expected: set[Variant] = set()
        self._waiting: deque[Variant] = deque()
        self._seats_in_use: set[int] = set()
        self._has_announced = False

    def announce(self) -> None:
        had_announced, self._has_announced = self._has_announced, True
        if not had_announced and sys.stderr is not None and sys.stderr.isatty():
            cores = f"{self._size} cores" if self._size > 1 else "one core"
            sys.stderr.write(f"# Compiling the kernels that this run needs, on {cores}. Later runs start at once.\n")

    def compile(self, request: Request) -> bytes:
        compiler = self._idle.get()
        try:
            return compiler.compile(request)
        finally:
            self._idle.put(compiler)

    def compile_ahead(self, variants: Iterable[Variant]) -> None:
        if self._size == 1:
            return
        with self._lock:
            new = [variant for variant in variants if variant not in self._expected]
            self._expected.update(new)
            self._waiting.extend(new)
            for seat in sorted(set(range(self._size)) - self._seats_in_use)[: len(self._waiting)]:
                with suppress(RuntimeError):  # Where no thread can be started, kernels are compiled as they are called.
                    threading.Thread(target=self._work, args=[seat], name="compiling", daemon=True).start()
                    self._seats_in_use.add(seat)

    def _work(self, seat: int) -> None:
        # The seats are those of the host, so that many ranks or calls that start together do not each fill every core.
        with suppress(OSError), cache.claim(f"seat{seat}", wait=False), suppress(IndexError):
            while True:
                self._prepare(self._waiting.popleft())
        with self._lock:
            self._seats_in_use.remove(seat)

    def _prepare(self, variant: Variant) -> None:
        # The forecast may be out of date. If the run does need this variant, it will meet the error itself.
        with suppress(Exception):
            request = Request(variant, variant.symbol())
            cache.prepare(request.symbol + SUFFIX, lambda: self.compile(request))


_MAKING_POOL = threading.Lock()


def _pool(owner: int) -> _Pool:
    with _MAKING_POOL:
        return _pool_of(owner, target.NAME)


@functools.cache
def _pool_of(_owner: int, _target: str) -> _Pool:
    """A forked process gets a pool of its own, since it must not share its parent's pipes."""
    cores = min(len(launcher.allowed_cores()), launcher.allocated_cores() or MOST_COMPILERS, MOST_COMPILERS)
    return _Pool(max(1, min(cores, memory.allowed_bytes() // 2 // COMPILER_BYTES)))
