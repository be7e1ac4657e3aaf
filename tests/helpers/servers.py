"""Starts and stops hmmpgmd, ours and HMMER's, and talks to it. Everything stays on loopback."""

import re
import socket
import struct
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

from pyhmmer.daemon import Client
from pyhmmer.easel import TextSequence
from pyhmmer.errors import ServerError

from helpers.support import OUR_COMMAND, TIMEOUT_SECONDS, hmmer_binary

LOOPBACK = "127.0.0.1"
SHUTDOWN = b"!shutdown\n//\n"


def in_own_network(*command):
    """The command, to be run where there is no network but loopback. HMMER's master listens on every interface."""
    setup = 'ip link set lo up && exec "$@"'
    return ["unshare", "--user", "--map-root-user", "--net", "sh", "-c", setup, "sh", *map(str, command)]


def has_own_networks():
    try:
        return subprocess.run(in_own_network("true"), capture_output=True).returncode == 0
    except OSError:
        return False


@contextmanager
def started(*command, **settings):
    with subprocess.Popen([str(word) for word in command], **settings) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


@contextmanager
def our_server(*args, launcher=(), command=(*OUR_COMMAND, "hmmpgmd")):
    """Yields our server's process, with the `port` that it took, once it is ready."""
    with started(*launcher, *command, "--cport", 0, *args, stdout=subprocess.PIPE, text=True) as process:
        ready = next(filter(None, (re.match(r"Listening at (\S+), port (\d+)", line) for line in process.stdout)), None)
        assert ready, "the server ended before it listened"
        process.host, process.port = ready[1], int(ready[2])
        yield process


@contextmanager
def hmmers_server(*args, cpu=1):
    """Yields the port of HMMER's master, once it has a worker. Use it only inside `in_own_network`."""
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w")) and name != "erspan0"] == []
    program, port, quiet = hmmer_binary("hmmpgmd"), 51371, {"stdout": subprocess.DEVNULL}
    with ExitStack() as stack:
        stack.enter_context(started(program, "--master", *args, **quiet))
        wait_until(lambda: _is_listening(port + 1))
        stack.enter_context(started(program, "--worker", LOOPBACK, "--cpu", cpu, **quiet))
        wait_until(lambda: _has_worker(port))
        yield port


def _is_listening(port):
    with open("/proc/net/tcp") as table:  # noqa: PTH123
        return any(row[1].endswith(f":{port:04X}") and row[3] == "0A" for row in map(str.split, table))


def _has_worker(port):
    try:
        with Client(LOOPBACK, port) as client:
            client.search_seq(TextSequence(name="probe", sequence="MKVLAAGIW"))
    except (ServerError, ConnectionError):
        return False
    return True


def wait_until(is_done):
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not is_done():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def connect(port):
    return socket.create_connection((LOOPBACK, port), TIMEOUT_SECONDS)


def read_answer(connection, layout=">IQ"):
    """The status, and the bytes that follow it."""

    def read(size):
        data = b""
        while len(data) < size:
            data += (more := connection.recv(size - len(data)))
            assert more, "the server has closed the connection"
        return data

    status, size = struct.unpack(layout, read(struct.calcsize(layout)))
    return status, read(size)


def ask(connection, request, layout=">IQ"):
    connection.sendall(request)
    return read_answer(connection, layout)


def run_in_own_network(script, *args):
    command = in_own_network(sys.executable, script, *args)
    done = subprocess.run(command, capture_output=True, text=True, timeout=2 * TIMEOUT_SECONDS)
    assert done.returncode == 0, done.stderr
    return done.stdout
