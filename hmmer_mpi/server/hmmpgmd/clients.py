"""Talks to all clients at once. It never waits for any of them, and does no searching."""

import asyncio
import socket
import struct
import time
from collections.abc import Callable
from typing import cast

from hmmer_mpi.errors import InputError, UsageError
from hmmer_mpi.formats.io.changes import FileChanged
from hmmer_mpi.options.hmmer.hmmpgmd import Limits
from hmmer_mpi.server.hmmpgmd import protocol, protocol_31, sockets
from hmmer_mpi.server.hmmpgmd.protocol import FAILED, MALFORMED, RequestBuffer
from hmmer_mpi.server.hmmpgmd.searches import Searcher
from hmmer_mpi.server.hmmpgmd.waiting import failure_message

_POLL_SECONDS = 0.02
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)


class Clients:
    """Accepts connections, and gives their requests to `searcher`.

    Without a `version` of the protocol, the first request decides on one.
    """

    def __init__(self, limits: Limits, searcher: Searcher, version: str | None) -> None:
        self.limits, self._searcher, self._version = limits, searcher, version
        self.connections: set[_Connection] = set()
        self.ending = asyncio.Event()

    @property
    def wording(self) -> protocol.Wording:
        return protocol_31.WORDING if self._version == "3.1" else protocol.WORDING

    async def serve(self, listener: socket.socket, backlog: int) -> None:
        """Serve until a client shuts the server down, or a database is written over."""
        loop = asyncio.get_running_loop()
        server = await loop.create_server(lambda: _Connection(self), sock=listener, backlog=backlog)
        try:
            await self.ending.wait()
            server.close()
            while any(each.is_busy for each in self.connections):
                await asyncio.sleep(_POLL_SECONDS)
        finally:
            for connection in list(self.connections):
                connection.drop()
        await asyncio.sleep(0)  # in which their sockets are closed

    def start_search(self, request: bytes) -> asyncio.Task[bytes]:
        self._version = self._version or ("3.1" if protocol_31.EGGNOG_GREETING.fullmatch(request) else "3.4")
        return asyncio.create_task(self._searcher.answer(request[1:], self.wording.format_answer))

    def make_room(self) -> bool:
        """Tell whether another client fits. If need be, the one that has asked for nothing the longest has to go."""
        if len(self.connections) < self.limits.clients:
            return True
        if idle := [each for each in self.connections if not each.is_busy]:
            min(idle, key=lambda each: each.idle_since).drop()
        return bool(idle)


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
            self._transport.write(self._clients.wording.format_failure(FAILED, message))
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
            self._search = self._clients.start_search(request)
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
            self._refuse(MALFORMED, "The only command is `!shutdown`.")
        elif not peer or not sockets.is_on_this_host(peer, own):
            self._refuse(FAILED, "Only a client on the server's own host may shut it down.")
        else:
            # HMMER's clients take a reset for the sign that the server has ended.
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
            self._clients.ending.set()

    def _answer(self, search: asyncio.Future[bytes]) -> None:
        self._search, error = None, None if search.cancelled() else search.exception()
        if isinstance(error, FileChanged):
            self._clients.ending.set()
        if self._transport.is_closing() or self._is_dismissed:
            return
        if search.cancelled():
            self._refuse(FAILED, self._too_late("search has not ended"))
        elif error is None:
            self._send(search.result())
        else:
            self._refuse(MALFORMED if isinstance(error, InputError | UsageError) else FAILED, failure_message(error))

    def _refuse(self, status: int, message: str) -> None:
        self._send(self._clients.wording.format_failure(status, message))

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
        self._transport.write(self._clients.wording.format_failure(MALFORMED, message))
        self._transport.write_eof()
        self._set_timer(self.drop)

    def _too_late(self, what: str) -> str:
        return f"The {what} within the limit of {self._limits.seconds:g} seconds."

    def _set_timer(self, act: Callable[[], object] | None) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(self._limits.seconds, act) if act else None
