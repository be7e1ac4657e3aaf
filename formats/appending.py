"""Adds to the end of a file, for HH-suite's -a."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.outputs import open_output


def append_output(path: str, data: bytes) -> None:
    """All of `data` or none of it, even while other processes append. `-` is standard output."""
    if path == "-" or path.startswith("/dev/") or (Path(path).exists() and not Path(path).is_file()):
        with open_output(path) as output:
            output.write(data)
        return
    try:
        with Path(path).open("ab", buffering=0) as file:
            with suppress(OSError):  # some cluster file systems have no locks
                fcntl.flock(file, fcntl.LOCK_EX)
            size, rest = file.seek(0, os.SEEK_END), memoryview(data)
            try:
                while rest:
                    rest = rest[file.write(rest) :]
            except BaseException:
                file.truncate(size)
                raise
    except OSError as error:
        raise HmmerMpiError(f"{path}: cannot write it: {error.strerror or error}") from None
