"""Starts the service for one command or one shell, and sees to it that nothing is left when that has ended."""

import fcntl
import gc
import os
import signal
import socket
import sys
import termios
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, NoReturn

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io import keeping
from hmmer_mpi.server import stub
from hmmer_mpi.server.folder import Folder
from hmmer_mpi.server.service import LOOK_SECONDS, Service, listen
from hmmer_mpi.server.serving import CallRunner, RunCommand
from hmmer_mpi.server.workers import Workers, close_all_but, die_with, is_possible

# As a shell reports them.
_NOT_EXECUTABLE = 126
_NOT_FOUND = 127


class Programs(NamedTuple):
    """What is served, which the command line tells us."""

    names: Sequence[str]
    run: RunCommand
    own_process: Sequence[str]  # Followed by a name and arguments, this command runs a call without the workers.
    common_modules: Sequence[str]  # Most calls need these, so they are imported once for all workers.


def run_command(command: Sequence[str], programs: Programs) -> int:
    """Run a command with the programs first on its PATH. Its status is negative if it has died of a signal."""
    parent, awaited = os.getpid(), {*stub.FORWARDED, signal.SIGCHLD}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If it were ignored, the command's status would be lost.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    folder, service = _start_service(programs, lambda: os.getppid() == parent)
    try:
        if (child := os.fork()) == 0:
            die_with(parent)
            _become(command, folder, mask)
        return _await_command(child, awaited)
    finally:
        os.kill(service, signal.SIGTERM)
        os.waitpid(service, 0)
        folder.remove()  # The service has done that, unless it was killed.


def serve_shell(shell: int, programs: Programs) -> Path:
    """Start a service that lasts as long as the process `shell`. Returns the folder for its PATH."""
    if (started := _start_time(shell)) is None:
        raise HmmerMpiError(f"there is no process {shell}")
    folder, _ = _start_service(programs, lambda: _start_time(shell) == started)
    return folder.bin


def _start_time(process: int) -> bytes | None:
    """It tells a process from a later one with the same id. It is None for a process that has ended."""
    with suppress(OSError):
        state, *fields = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()
        return None if state == b"Z" else fields[18]
    return None


def _start_service(programs: Programs, is_wanted: Callable[[], bool]) -> tuple[Folder, int]:
    """The socket is open before this returns, so a call that comes at once waits for the service."""
    if not is_possible():
        raise HmmerMpiError("resident workers need Linux, with /proc mounted. Use `hmmer-mpi link` instead")
    folder = Folder.create()
    try:
        folder.write_launchers(programs.names, programs.own_process)
        with listen(folder.address) as listener:
            if service := os.fork():
                return folder, service
            try:
                _detach(listener.fileno())
                _serve(listener, programs, is_wanted)
            finally:
                signal.signal(signal.SIGTERM, signal.SIG_IGN)
                folder.remove()
                os._exit(0)
    except BaseException:
        folder.remove()
        raise


def _serve(listener: socket.socket, programs: Programs, is_wanted: Callable[[], bool]) -> None:
    try:
        service = Service(listener, Workers(CallRunner(programs.run)))
        _prepare_workers(programs)  # while the command is still busy with its own start
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # not sooner, since an import could swallow the exit
        service.serve(is_wanted)
    except Exception:
        # From now on calls run by themselves, for which the launchers must stay.
        close_all_but()
        while is_wanted():
            time.sleep(LOOK_SECONDS)


def _detach(listener: int) -> None:
    """Leave the terminal's signals to the callers, and hold none of the pipes that others wait on."""
    os.setpgid(0, 0)  # A session of our own would escape `nice`, where Linux shares the cores out by session.
    with suppress(OSError), Path("/dev/tty").open("rb", buffering=0) as terminal:
        fcntl.ioctl(terminal, termios.TIOCNOTTY)  # Else a worker that reads from it would be stopped.
    os.chdir("/")
    nothing = os.open(os.devnull, os.O_RDWR)
    for number in range(3):
        os.dup2(nothing, number)
    close_all_but(listener)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])


def _prepare_workers(programs: Programs) -> None:
    from hmmer_mpi.parallel.memory import resident_bytes

    with suppress(Exception):  # A call that needs those modules will meet the same error, and can report it.
        for name in programs.common_modules:
            import_module(f"hmmer_mpi.{name}")
    keeping.begin(resident_bytes())
    gc.freeze()


def _become(command: Sequence[str], folder: Folder, mask: set[int | signal.Signals]) -> NoReturn:
    status = _NOT_EXECUTABLE
    try:
        environment = _starting_environment()
        environment[b"PATH"] = bytes(folder.bin) + b":" + environment.get(b"PATH", os.fsencode(os.defpath))
        for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these, and the command would inherit that.
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.execvpe(command[0], list(command), environment)
    except (OSError, ValueError) as error:
        status = _NOT_FOUND if isinstance(error, FileNotFoundError | ValueError) else _NOT_EXECUTABLE
        cause = "no such command" if status == _NOT_FOUND else f"cannot run it: {getattr(error, 'strerror', error)}"
        os.write(2, os.fsencode(f"Error: {command[0]}: {cause}\n"))
    finally:
        os._exit(status)


def _starting_environment() -> dict[bytes, bytes]:
    """The environment as it was given to us, without what Python and we have set for ourselves since."""
    entries = (entry.partition(b"=") for entry in Path("/proc/self/environ").read_bytes().split(b"\0"))
    return {name: value for name, _, value in entries if name}


def _await_command(child: int, awaited: set[int]) -> int:
    while True:
        heard = signal.sigwaitinfo(awaited)
        if heard.si_signo == signal.SIGCHLD:
            ended, status = os.waitpid(child, os.WNOHANG)
            if ended:
                return os.waitstatus_to_exitcode(status)
        elif heard.si_code <= 0 or heard.si_signo == signal.SIGHUP:  # Ctrl-C has reached the command by itself.
            os.kill(child, heard.si_signo)
