"""Talks to all clients in one thread, which never waits for any of them and does no searching."""

import asyncio
import socket
import struct
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast

from hmmer_mpi.errors import HmmerMpiError, UsageError
from hmmer_mpi.options.hmmer.hmmpgmd import Limits
from hmmer_mpi.parallel import Plan
from hmmer_mpi.server.hmmpgmd import sockets
from hmmer_mpi.server.hmmpgmd.protocol import FAILED, MALFORMED, RequestBuffer, format_failure
from hmmer_mpi.server.hmmpgmd.turns import Turns

_POLL_SECONDS = 0.02
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)


class Clients:
    """Accepts connections, and gives the plan for each of their requests to `turns`."""

    def __init__(
        self, listener: socket.socket, limits: Limits, plan: Callable[[bytes], Plan[bytes]], turns: Turns
    ) -> None:
        self.limits, self.plan, self.turns = limits, plan, turns
        self.connections: set[_Connection] = set()
        self.ending = asyncio.Event()
        self._listener, self._loop = listener, asyncio.new_event_loop()
        self._is_abandoned = False

    @contextmanager
    def served(self) -> Iterator[None]:
        """Serve the clients while the block runs. `turns` is stopped when one of them has shut the server down."""
        thread = threading.Thread(target=self._run, name="hmmer-mpi clients", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._is_abandoned = True
            self._loop.call_soon_threadsafe(self.ending.set)
            thread.join()
            self._loop.close()

    def make_room(self) -> bool:
        """Tell whether another client fits. If need be, the one that has asked for nothing the longest has to go."""
        if len(self.connections) < self.limits.clients:
            return True
        if idle := [each for each in self.connections if not each.is_busy]:
            min(idle, key=lambda each: each.idle_since).drop()
        return bool(idle)

    def _run(self) -> None:
        try:
            self._loop.run_until_complete(self._serve())
        finally:
            self.turns.stop()

    async def _serve(self) -> None:
        server = await self._loop.create_server(lambda: _Connection(self), sock=self._listener)
        await self.ending.wait()
        server.close()
        while not self._is_abandoned and any(each.is_busy for each in self.connections):
            await asyncio.sleep(_POLL_SECONDS)
        for connection in list(self.connections):
            connection.drop()
        await asyncio.sleep(0)  # in which their sockets are closed


class _Connection(asyncio.Protocol):
    """Reads a request, waits for its search and sends the answer, each within the time limit, and then starts over."""

    def __init__(self, clients: Clients) -> None:
        self._clients, self._limits, self._requests = clients, clients.limits, RequestBuffer()
        self._search: asyncio.Future[bytes] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._is_sending = self._is_dismissed = False
        self.idle_since = time.monotonic()

    @property
    def is_busy(self) -> bool:
        return self._search is not None or self._is_sending

    def drop(self) -> None:
        self._clients.connections.discard(self)
        self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport, self._socket = cast(asyncio.Transport, transport), transport.get_extra_info("socket")
        self._transport.set_write_buffer_limits(0)  # so that `resume_writing` tells when all of an answer is out
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._clients.make_room():
            self._clients.connections.add(self)
        else:
            message = f"The server is busy with {self._limits.clients} clients, which is its limit. Try again later."
            self._transport.write(format_failure(FAILED, message))
            self._transport.close()

    def connection_lost(self, _: Exception | None) -> None:
        self._clients.connections.discard(self)
        self._set_timer(None)
        if self._search:
            self._search.cancel()

    def data_received(self, data: bytes) -> None:
        if self._is_dismissed:
            return
        sockets.acknowledge_at_once(self._socket)
        self._requests.add(data)
        if len(self._requests) > self._limits.request_bytes:
            self._dismiss(f"The request is larger than the limit of {self._limits.request_bytes:,} bytes.")
        else:
            self._advance()

    def pause_writing(self) -> None:
        self._is_sending = True
        self._set_timer(self.drop)

    def resume_writing(self) -> None:
        self._is_sending = False
        if not self._is_dismissed:
            self._set_timer(None)
            self._advance()

    def _advance(self) -> None:
        """Start on the next request, if the last one is done with and all of this one has come."""
        if self.is_busy or self._is_dismissed or self._transport.is_closing() or self._clients.ending.is_set():
            return
        request = self._requests.take()
        if request is None:
            if self._requests and not self._timer:
                self._set_timer(lambda: self._dismiss(self._too_late("request has not ended in `//`")))
        elif request.startswith(b"@"):
            self._search = asyncio.wrap_future(self._clients.turns.submit(self._clients.plan(request[1:])))
            self._search.add_done_callback(self._answer)
            self._set_timer(self._search.cancel)
        elif request.startswith(b"!"):
            self._obey(request[1:].split())
        else:  # This is some other protocol, and what follows must not be taken for commands.
            self._dismiss("A request starts with a line of `@` and its options, such as `@--seqdb 1`.")

    def _obey(self, command: list[bytes]) -> None:
        ends = (self._transport.get_extra_info(end) for end in ("peername", "sockname"))
        peer, own = (address and address[0] for address in ends)
        if command[:1] != [b"shutdown"]:
            self._send(format_failure(MALFORMED, "The only command is `!shutdown`."))
        elif not peer or not sockets.is_on_this_host(peer, own):
            self._send(format_failure(FAILED, "Only a client on the server's own host may shut it down."))
        else:
            # HMMER's clients take a reset for the sign that the server has ended.
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
            self._clients.ending.set()

    def _answer(self, search: asyncio.Future[bytes]) -> None:
        self._search = None
        if self._transport.is_closing() or self._is_dismissed:
            return
        if search.cancelled():
            self._send(format_failure(FAILED, self._too_late("search has not ended")))
        elif (error := search.exception()) is None:
            self._send(search.result())
        elif isinstance(error, HmmerMpiError | UsageError):
            self._send(format_failure(MALFORMED, str(error)))
        else:
            traceback.print_exception(error)
            self._send(format_failure(FAILED, "The search has failed. The server's log has the cause."))

    def _send(self, answer: bytes) -> None:
        self._set_timer(None)
        self.idle_since = time.monotonic()
        self._transport.write(answer)
        asyncio.get_running_loop().call_soon(self._advance)

    def _dismiss(self, message: str) -> None:
        """Send a last message. What the client still sends is read and ignored, or a reset would lose the message."""
        self._is_dismissed, self._requests = True, RequestBuffer()
        if self._search:
            self._search.cancel()
        self._transport.write(format_failure(MALFORMED, message))
        self._transport.write_eof()
        self._set_timer(self.drop)

    def _too_late(self, what: str) -> str:
        return f"The {what} within the limit of {self._limits.seconds:g} seconds."

    def _set_timer(self, act: Callable[[], object] | None) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(self._limits.seconds, act) if act else None
