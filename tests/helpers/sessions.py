"""A running `hmmer-mpi exec`, whose programs a test calls from outside."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from helpers.support import OUR_COMMAND, TIMEOUT_SECONDS

EXEC = (*OUR_COMMAND, "exec", "--")
ALONE = 99
# The same, but a call that would run by itself fails with the status ALONE. So whatever works was served.
EXEC_OR_FAIL = (
    sys.executable,
    "-c",
    "import sys; from hmmer_mpi.cli.tools.exec import PROGRAMS, run_command;"
    f"run_command(sys.argv[1:], PROGRAMS._replace(own_process=['/bin/sh', '-c', 'exit {ALONE}']))",
)


class Session(NamedTuple):
    process: subprocess.Popen
    bin: Path

    @property
    def service(self):
        return min(children(self.process.pid), key=lambda child: os.getpgid(child) != child)

    @property
    def workers(self):
        return children(self.service)

    def worker_reading(self, pipe):
        """Waits until a worker has this named pipe open."""
        return wait_for(lambda: next((each for each in self.workers if str(pipe) in open_files(each)), None))


@contextmanager
def session(start=EXEC_OR_FAIL, **settings):
    command = [*start, "sh", "-c", 'echo "$PATH"; exec cat']
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, **settings) as process:
        yield Session(process, Path(process.stdout.readline().partition(":")[0]))


def wait_for(condition):
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def _state_and_parent(process):
    with suppress(OSError):
        state, parent, *_ = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()
        return state, int(parent)
    return b"Z", 0


def is_alive(process):
    return _state_and_parent(process)[0] != b"Z"


def children(parent):
    processes = (int(path.name) for path in Path("/proc").glob("[0-9]*"))
    return [each for each in processes if _state_and_parent(each)[1] == parent and is_alive(each)]


def open_files(process):
    with suppress(OSError):
        return [str(path.readlink()) for path in Path(f"/proc/{process}/fd").iterdir()]
    return []
