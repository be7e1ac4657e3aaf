"""Decides whether a worker can stand in for a caller. A call for which it cannot runs as a process of its own."""

import marshal
import os
import re
import resource
import sys
from collections.abc import Mapping
from typing import NamedTuple, Self

from hmmer_mpi.options.catalog import MPI_FLAGS

# A worker takes on the caller's value of these limits, and must share the others with it.
ADOPTED_LIMITS = (resource.RLIMIT_NOFILE, resource.RLIMIT_FSIZE, resource.RLIMIT_CORE, resource.RLIMIT_STACK)
_SHARED_LIMITS = (resource.RLIMIT_NPROC,)
# What a worker has used for earlier calls would count toward these, so they must not be set at all.
_CUMULATIVE_LIMITS = (resource.RLIMIT_AS, resource.RLIMIT_DATA, resource.RLIMIT_CPU)

# These are read once, when a process starts, or they tell that an MPI launcher has started it.
_STARTING_VARIABLES = (
    *(b"HMMER_MPI_", b"NUMBA_", b"LD_PRELOAD", b"PYTHONIOENCODING", b"PYTHONUTF8", b"PYTHONWARNINGS"),
    *(b"OMPI_COMM_", b"PMI_", b"PMIX_", b"SLURM_STEP_"),
)
_NAMED_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/([0-9]{1,9})")
_RIGHTS = re.compile(rb"\n(?:Uid|Gid|Groups|CapEff|Seccomp):.*")


class Request(NamedTuple):
    """A call, as `stub` sends it."""

    args: list[str]  # The first is the program's name.
    environment: dict[bytes, bytes]
    descriptors: list[int]  # the numbers that they have in the caller
    umask: int
    ignored_signals: list[int]
    encoding: str
    output_errors: str  # what standard output does with a character that it cannot encode

    @classmethod
    def decode(cls, message: bytes) -> Self:
        return cls(*marshal.loads(message))


class Admission:
    """Compares callers with this process, which the workers are forked from."""

    def __init__(self) -> None:
        self._variables = _starting_variables(os.environb)
        self._standing = _standing(os.getpid())
        self._is_unlimited = _is_unlimited(os.getpid())

    def admits(self, request: Request, caller: int) -> bool:
        # A descriptor that the caller lacks may be open in a worker, and must not be read in its place.
        needed = {0, 1, 2, *map(int, _NAMED_DESCRIPTOR.findall("\0".join(request.args)))}
        return (
            self._is_unlimited
            and request.args[0] != "hmmpgmd"  # a server would keep the worker for good
            and MPI_FLAGS.isdisjoint(request.args)
            and not any(word.endswith("/dev/tty") for word in request.args)  # a worker has no terminal of its own
            and needed.issubset(request.descriptors)
            and request.encoding == sys.getfilesystemencoding()
            and _starting_variables(request.environment) == self._variables
            and _is_unlimited(caller)
            and _standing(caller) == self._standing
        )


def _starting_variables(environment: Mapping[bytes, bytes]) -> dict[bytes, bytes]:
    return {name: value for name, value in environment.items() if name.startswith(_STARTING_VARIABLES)}


def _is_unlimited(process: int) -> bool:
    return all(resource.prlimit(process, kind)[0] == resource.RLIM_INFINITY for kind in _CUMULATIVE_LIMITS)


def _standing(process: int) -> tuple[object, ...]:
    """What a worker cannot change and then change back: rights, priority, control groups and the view of the files."""
    root = os.stat(f"/proc/{process}/root")  # noqa: PTH116  This runs for every call, and Path is slow.
    return (
        _RIGHTS.findall(_read(f"/proc/{process}/status")),
        _read(f"/proc/{process}/cgroup"),
        os.readlink(f"/proc/{process}/ns/mnt"),  # noqa: PTH115
        (root.st_dev, root.st_ino),
        os.getpriority(os.PRIO_PROCESS, process),
        [resource.prlimit(process, kind)[0] for kind in _SHARED_LIMITS],
    )


def _read(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        return file.read(1 << 16)
