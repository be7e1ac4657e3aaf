"""The process that listens for calls, gives each to a worker, and tells the caller how it has ended."""

import os
import selectors
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from hmmer_mpi.server import stub
from hmmer_mpi.server.admission import Admission, Request
from hmmer_mpi.server.serving import CALLER_BYTES
from hmmer_mpi.server.workers import MESSAGE_BYTES, MOST_DESCRIPTORS, Worker, Workers

LOOK_SECONDS = 0.5  # between two looks at whether the service is still wanted


def listen(address: str) -> socket.socket:
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    listener.bind(address)
    listener.listen(socket.SOMAXCONN)
    return listener


class Service:
    """It never waits for one caller or worker, so a slow or stopped one holds up no other."""

    def __init__(self, listener: socket.socket, workers: Workers) -> None:
        self._listener, self._workers = listener, workers
        self._admission = Admission()
        self._selector = selectors.PollSelector()

    def serve(self, is_wanted: Callable[[], bool]) -> None:
        self._selector.register(self._listener, selectors.EVENT_READ, self._accept)
        try:
            while is_wanted():
                for key, _ in self._selector.select(LOOK_SECONDS):
                    if self._selector.get_map().get(key.fd) is key:  # An earlier event may have ended this call.
                        key.data()
                self._workers.dismiss_spare()
        finally:
            self._workers.close()

    def _accept(self) -> None:
        connection, _ = self._listener.accept()
        caller, user = stub.peer_of(connection)
        if user == os.geteuid():
            self._selector.register(connection, selectors.EVENT_READ, partial(self._start, connection, caller))
        else:
            connection.close()

    def _start(self, connection: socket.socket, caller: int) -> None:
        self._selector.unregister(connection)
        worker = None
        with suppress(OSError, EOFError, ValueError, TypeError):  # The caller is gone, or there is no room for it.
            worker = self._hand_over(connection, caller)
        if worker is None:
            return _answer(connection, stub.RUN_ALONE)
        self._selector.register(connection, selectors.EVENT_READ, partial(self._pass_signal, connection, worker))
        self._selector.register(worker.channel, selectors.EVENT_READ, partial(self._finish, connection, worker))

    def _hand_over(self, connection: socket.socket, caller: int) -> Worker | None:
        message, descriptors, flags, _ = socket.recv_fds(connection, MESSAGE_BYTES - CALLER_BYTES, MOST_DESCRIPTORS)
        try:
            is_whole = not flags & (socket.MSG_TRUNC | socket.MSG_CTRUNC)
            if not (is_whole and self._admission.admits(Request.decode(message), caller)):
                return None
            return self._workers.start(caller.to_bytes(CALLER_BYTES) + message, descriptors)
        finally:
            for descriptor in descriptors:
                os.close(descriptor)

    def _pass_signal(self, connection: socket.socket, worker: Worker) -> None:
        if number := connection.recv(1):
            return worker.send_signal(number[0])
        # The caller was killed outright, and so is its job.
        self._forget(connection, worker)
        self._workers.cancel(worker)
        connection.close()

    def _finish(self, connection: socket.socket, worker: Worker) -> None:
        self._forget(connection, worker)
        result = self._workers.finish(worker)
        _answer(connection, result if isinstance(result, bytes) else b"%d" % result)

    def _forget(self, connection: socket.socket, worker: Worker) -> None:
        self._selector.unregister(connection)
        self._selector.unregister(worker.channel)


def _answer(connection: socket.socket, answer: bytes) -> None:
    with connection, suppress(OSError):
        connection.send(answer)
