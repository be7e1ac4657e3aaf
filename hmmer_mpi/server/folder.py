"""The private folder of a session. It holds the socket, and in `bin` a launcher for each program."""

import marshal
import os
import shlex
import shutil
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.server import stub

_LONGEST_ADDRESS = 107  # in bytes, of a socket
_LONGEST_FIRST_LINE = 127  # of a script, on Linux before 5.1


class Folder(NamedTuple):
    path: Path

    @classmethod
    def create(cls) -> Self:
        """Make a folder that only this user can enter, in the first place that can hold a socket and programs."""
        places = list(filter(None, [os.environ.get("TMPDIR"), "/tmp", "/var/tmp", "/dev/shm"]))
        for place in places:
            folder = cls(Path(place, f"hmmer-mpi-{os.urandom(6).hex()}").absolute())
            if os.pathsep in folder.address or len(os.fsencode(folder.address)) > _LONGEST_ADDRESS:
                continue
            with suppress(OSError):
                if not os.statvfs(place).f_flag & os.ST_NOEXEC:
                    folder.path.mkdir(0o700)
                    return folder
        cause = f"none of these can be written and may hold programs: {', '.join(places)}"
        raise HmmerMpiError(f"there is no place for the launchers, since {cause}. Set TMPDIR to a short path that can")

    @property
    def address(self) -> str:
        return str(self.path / "socket")

    @property
    def bin(self) -> Path:
        return self.path / "bin"

    def write_launchers(self, names: Iterable[str], own_process: Sequence[str]) -> None:
        """`own_process`, followed by a program's name and arguments, is the command that runs a call by itself."""
        code = self.path / "stub"
        code.write_bytes(marshal.dumps(compile(Path(stub.__file__).read_bytes(), stub.__file__, "exec", optimize=2)))
        self.bin.mkdir()
        python, address = os.path.realpath(sys.executable), self.address
        load = f"import marshal; exec(marshal.loads(open({str(code)!a}, 'rb', 0).read()))"
        for name in names:
            launcher = self.bin / name
            launcher.write_bytes(_script(python, f"{load}; main{(address, name, list(own_process))!a}"))
            launcher.chmod(0o700)

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)


def _script(python: str, statements: str) -> bytes:
    """A shell starts the interpreter only if a `#!` line cannot name it, since that costs another millisecond."""
    first_line = os.fsencode(f"#!{python} -IS")
    if len(first_line) <= _LONGEST_FIRST_LINE and len(first_line.split()) == 2 and python.isascii():
        return first_line + f"\n{statements}\n".encode()
    return os.fsencode(f'#!/bin/sh\nexec {shlex.join([python, "-IS", "-c", statements])} "$@"\n')
