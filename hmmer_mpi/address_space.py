"""Reads the limits on the address space, as `ulimit -v`, `ulimit -d` and Grid Engine's `h_vmem` set them.

They count what a process has reserved, not what it has touched: libraries, stacks, and for `-v` mapped files too.
"""

import os
import resource
import sys
import threading
from contextlib import suppress
from functools import cache
from typing import NamedTuple

STACK_BYTES = 8 << 20

_M_ARENA_MAX = -8  # of glibc's mallopt


class _Kind(NamedTuple):
    number: int
    words: str
    statm_field: int  # of /proc/self/statm, which has the pages that count toward it
    numpy_bytes: int  # with less than this free, loading NumPy may end the process


_ALL = _Kind(resource.RLIMIT_AS, "address space (ulimit -v, or Grid Engine's h_vmem)", 0, 112 << 20)
_DATA = _Kind(resource.RLIMIT_DATA, "data (ulimit -d, or Grid Engine's h_data)", 5, 64 << 20)


def _limits() -> dict[_Kind, int]:
    limits = {kind: resource.getrlimit(kind.number)[0] for kind in (_ALL, _DATA)}
    return {kind: limit for kind, limit in limits.items() if limit != resource.RLIM_INFINITY}


def _rooms() -> dict[_Kind, int]:
    return {kind: max(limit - _used_bytes(kind), 0) for kind, limit in _limits().items()}


def _used_bytes(kind: _Kind) -> int:
    with suppress(OSError), open("/proc/self/statm", "rb", buffering=0) as statm:  # noqa: PTH123  Spares an import.
        return int(statm.read(256).split()[kind.statm_field]) * resource.getpagesize()
    return 0


def room_bytes() -> int:
    """Return how much more this process may reserve, which is sys.maxsize if there is no limit."""
    return min(_rooms().values(), default=sys.maxsize)


def counts_mapped_files() -> bool:
    return _ALL in _limits()


def require_room_to_start() -> None:
    if "numpy" not in sys.modules and any(room < kind.numpy_bytes for kind, room in _rooms().items()):
        raise MemoryError


def limit_advice() -> str | None:
    """Return a sentence that names the limits, or None if there are none."""
    limits = " and ".join(f"{limit / 2**20:,.0f} MB of {kind.words}" for kind, limit in _limits().items())
    return f"This process is limited to {limits}. Raise the limit" if limits else None


def explain_shortage(error: BaseException) -> str | None:
    """Return a message for the user if this error comes from a lack of memory or threads, or else None."""
    advice, text = limit_advice(), str(error)
    if isinstance(error, RuntimeError) and "can't start new thread" in text:
        return f"cannot start a thread. {advice or 'Raise the limit on processes (ulimit -u), or use fewer ranks'}."
    if isinstance(error, MemoryError) or (advice and _is_veiled_shortage(error)):
        return f"out of memory. {advice or 'Use fewer threads, or fewer ranks on each node'}."
    return None


def _is_veiled_shortage(error: BaseException | None) -> bool:
    """Tell whether an error, or any of its causes, is a lack of memory in disguise.

    The loader and C extensions report that in their own ways, and importers wrap their reports.
    """
    signs = ("failed to map segment", "cannot map zero-fill", "cannot allocate memory", "can't allocate", "bad_alloc")
    while error is not None:
        if isinstance(error, MemoryError | SystemError) or any(sign in str(error).lower() for sign in signs):
            return True
        error = error.__cause__ or error.__context__
    return False


@cache
def keep_freed_memory(block_bytes: int = 8 << 20) -> None:
    """For work that makes and drops buffers of some megabytes, which would cost a page fault every 4 kB.

    Once glibc has freed one large block, it keeps up to twice that much, rather than hand it back to the system.
    """
    bytes(block_bytes)


def reserve_sparingly() -> None:
    """Make threads and libraries reserve less address space, if it is limited.

    This is only for a process of our own, before it loads NumPy or starts a thread.
    """
    if not _limits():
        return
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each of its threads reserves a stack and a buffer of 32 MB or more
    # By default a stack is as large as `ulimit -s`, which Grid Engine may set to the whole of h_vmem.
    threading.stack_size(STACK_BYTES)
    with suppress(ImportError, AttributeError):
        import ctypes

        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)  # else glibc reserves 64 MB for each thread's own heap
