"""Refuses a command line whose files would get in each other's way."""

import stat
from collections.abc import Hashable, Mapping
from pathlib import Path

from hmmer_mpi.errors import UsageError

_STANDARD_INPUT = ("-", "/dev/stdin", "/dev/fd/0")
_OPEN_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


def check_paths(inputs: Mapping[str, str], outputs: Mapping[str, str]) -> None:
    """Raise a UsageError if two inputs are standard input, or if an output would overwrite another file named.

    Both mappings lead from the name of an option or argument to its path.
    """
    piped = [name for name, path in inputs.items() if path in _STANDARD_INPUT]
    if len(piped) > 1:
        raise UsageError(f"only one of {' and '.join(piped)} can be read from standard input.")
    owners = {_identity("/dev/stdin" if name in piped else path): name for name, path in inputs.items()}
    for name, path in outputs.items():
        identity = None if path == "-" or path.startswith(_OPEN_STREAMS) else _identity(path)
        if identity is not None and identity in owners:
            raise UsageError(f"{name} would overwrite {path}, which is also {owners[identity]}.")
        owners[identity] = name


def _identity(path: str) -> Hashable | None:
    """Return a value that all names of one regular file share, even of a future one. A device or pipe gets None."""
    try:
        status = Path(path).stat()
    except FileNotFoundError:
        return Path(path).resolve()
    except OSError:
        return None  # whoever opens it will say what is wrong
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
