"""What a pipeline starts in place of a program. It hands the call to a resident worker, and ends as that call ends.

Its start is most of what a small call costs. So it runs without `site`, imports only modules that are written in C,
and is compiled ahead, by `folder`.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import marshal
import posix
import sys

# The service answers with the call's status in decimal, which is negative for death by a signal, or else with this.
RUN_ALONE = b"alone"
FORWARDED = (
    _signal.SIGHUP,
    _signal.SIGINT,
    _signal.SIGQUIT,
    _signal.SIGTERM,
    _signal.SIGUSR1,
    _signal.SIGUSR2,
    _signal.SIGXCPU,
)


def main(address: str, name: str, own_process: list[str]) -> None:
    """Call the program `name` at the socket `address`. If that cannot be done, become the command `own_process`."""
    ignored = [number for number in FORWARDED if _signal.getsignal(number) == _signal.SIG_IGN]
    heard: list[int] = []
    try:
        connection = _send_call(address, name, ignored)
    except OSError:
        answer = RUN_ALONE
    else:
        answer = _await_answer(connection, ignored, heard)
    if answer == RUN_ALONE:
        for number in FORWARDED:
            _signal.signal(number, _signal.SIG_IGN if number in ignored else _signal.SIG_DFL)
        for number in heard:
            _signal.raise_signal(number)
        posix.execv(own_process[0], [*own_process, name, *sys.argv[1:]])
    if not answer:
        posix.write(2, b"Error: the workers of `hmmer-mpi exec` were stopped before this call was done.\n")
    end_with(int(answer or 1))


def end_with(status: int) -> None:
    """End this process with another's status. If that is negative, die of the same signal."""
    if status < 0:
        if -status != _signal.SIGKILL:
            _signal.signal(-status, _signal.SIG_DFL)
        _signal.pthread_sigmask(_signal.SIG_UNBLOCK, [-status])
        _signal.raise_signal(-status)
    posix._exit(status if status >= 0 else 128 - status)  # the first process of a container survives its own signal


def _send_call(address: str, name: str, ignored: list[int]) -> _socket.socket:
    """Send the fields of a `Request` as one message, with our descriptors and then that of our directory."""
    numbers = [number for number in map(int, posix.listdir("/proc/self/fd")) if _is_open(number)]
    directory = posix.open(".", posix.O_PATH)
    umask = posix.umask(0)
    posix.umask(umask)
    encoding = sys.getfilesystemencoding(), getattr(sys.stdout, "errors", None)
    request = marshal.dumps(([name, *sys.argv[1:]], posix.environ, numbers, umask, ignored, *encoding))
    rights = b"".join([number.to_bytes(4, sys.byteorder) for number in (*numbers, directory)])
    connection = _socket.socket(_socket.AF_UNIX, _socket.SOCK_SEQPACKET)
    connection.connect(address)
    if peer_of(connection)[1] != posix.geteuid():
        raise PermissionError
    connection.sendmsg([request], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, rights)])
    return connection


def peer_of(connection: _socket.socket) -> tuple[int, int]:
    """The process and the user at the other end, as the system vouches for them."""
    process, user, _ = memoryview(connection.getsockopt(_socket.SOL_SOCKET, _socket.SO_PEERCRED, 12)).cast("I")
    return process, user


def _is_open(number: int) -> bool:
    """The list of our descriptors includes the one through which it was read."""
    try:
        return posix.get_inheritable(number)
    except OSError:
        return False


def _await_answer(connection: _socket.socket, ignored: list[int], heard: list[int]) -> bytes:
    """Meanwhile, signals go on to the worker, and are noted in `heard`. The answer is empty if the service is gone."""

    def tell(number: int) -> None:
        try:  # noqa: SIM105  contextlib would take longer to import than the call takes.
            connection.send(bytes([number]))
        except OSError:
            pass

    def forward(number: int, _: object) -> None:
        heard.append(number)
        tell(number)

    def pause(*_: object) -> None:
        tell(_signal.SIGSTOP)
        _signal.raise_signal(_signal.SIGSTOP)
        tell(_signal.SIGCONT)

    for number in FORWARDED:
        # A search heeds the others even if it starts with them ignored.
        if number != _signal.SIGHUP or number not in ignored:
            _signal.signal(number, forward)
    if _signal.getsignal(_signal.SIGTSTP) == _signal.SIG_DFL:
        _signal.signal(_signal.SIGTSTP, pause)
    try:
        return connection.recv(16)
    except ConnectionResetError:  # The service has left something unread: a late signal, or else the call itself.
        return connection.recv(16) if heard else RUN_ALONE
