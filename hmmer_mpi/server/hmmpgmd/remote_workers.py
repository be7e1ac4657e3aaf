"""Joins `hmmpgmd --master` and its workers, each of which loads the databases and searches a share of every request.

A message has a kind, the number of the share that it is about, and a size. The master opens with its Terms, and a
worker that has met them tells its number of cores. Then shares go out and findings come back, several at a time.
"""

import asyncio
import json
import socket
import struct
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from enum import IntEnum
from itertools import accumulate, count, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from hmmer_mpi import __version__
from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io.changes import FileChanged
from hmmer_mpi.server.hmmpgmd.shares import Share
from hmmer_mpi.server.hmmpgmd.waiting import all_or_none, failure_message

SearchShare = Callable[[Share], Awaitable[bytes]]

SILENCE_SECONDS = 10.0  # after which a worker is given up
_PULSE_SECONDS = 1.0
_MOST_JOINING = 256  # workers that have connected, and are not ready yet
_SMALL_BYTES = 1 << 16
_OPENING = b"hmmer-mpi "
_HEAD = struct.Struct(">BQQ")
_BROKEN = (OSError, EOFError, ValueError, TypeError)  # The other end is gone or silent, or it talks nonsense.


class _Kind(IntEnum):
    READY, SHARE, CANCEL, FOUND, FAILED, PULSE = range(6)


class Terms(NamedTuple):
    """Tells a worker what to load, and by which rules to search."""

    seqdb: str | None
    hmmdb: str | None
    folder: str  # in which the master was started
    checksum: int
    limits: dict[str, Any]

    def path_here(self, path: str | None) -> str | None:
        """A relative path counts from the master's folder if this machine has that, and else from our own."""
        return str(Path(self.folder, path)) if path and Path(self.folder).is_dir() else path


class _Line:
    """Is one end of the connection between the master and a worker."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    def send(self, kind: _Kind, number: int = 0, body: bytes = b"") -> None:
        if not self._writer.is_closing():
            self._writer.write(_HEAD.pack(kind, number, len(body)) + body)

    async def receive(self, most_bytes: float, silence_seconds: float | None = None) -> tuple[_Kind, int, bytes]:
        kind, number, size = _HEAD.unpack(await self._read(_HEAD.size, silence_seconds))
        if size > most_bytes:
            raise ValueError("the message is too large")
        return _Kind(kind), number, await self._read(size, silence_seconds)

    def close(self) -> None:
        self._writer.transport.abort()

    async def _read(self, size: int, silence_seconds: float | None) -> bytes:
        pieces = []
        for start in range(0, size, _SMALL_BYTES):
            async with asyncio.timeout(silence_seconds):
                pieces.append(await self._reader.readexactly(min(size - start, _SMALL_BYTES)))
        return b"".join(pieces)


class _Worker:
    """Is the master's view of a worker that is ready."""

    def __init__(self, line: _Line, cores: int) -> None:
        self.cores, self._line, self._numbers, self._is_lost = cores, line, count(), False
        self._replies: dict[int, asyncio.Queue[tuple[_Kind, bytes] | None]] = {}

    async def search(self, share: Share) -> bytes | None:
        """Return the encoded findings, or None if the worker is lost."""
        if self._is_lost:
            return None
        replies = self._replies[number := next(self._numbers)] = asyncio.Queue()
        self._line.send(_Kind.SHARE, number, share.encode())
        try:
            reply = await replies.get()
        except asyncio.CancelledError:
            self._line.send(_Kind.CANCEL, number)
            raise
        finally:
            del self._replies[number]
        if reply and reply[0] != _Kind.FOUND:
            raise HmmerMpiError(reply[1].decode(errors="replace"))
        return reply[1] if reply else None

    async def listen(self, most_bytes: float) -> None:
        """Pass the worker's replies on, until it is lost."""
        with suppress(*_BROKEN):
            while True:
                kind, number, body = await self._line.receive(most_bytes, SILENCE_SECONDS)
                if kind != _Kind.PULSE and number in self._replies:
                    self._replies[number].put_nowait((kind, body))
        self._is_lost = True
        for replies in self._replies.values():
            replies.put_nowait(None)


class RemoteWorkers:
    """Holds a master's workers. The share of one that is lost goes to another, and at last to `search_here`."""

    def __init__(self, search_here: SearchShare) -> None:
        self._search_here = search_here
        self._joining: list[_Line] = []
        self._ready: deque[_Worker] = deque()

    def __len__(self) -> int:
        return len(self._ready)

    async def admit(
        self, listener: socket.socket, backlog: int, terms: Terms, on_change: Callable[[str], None]
    ) -> asyncio.Server:
        """Take workers until the server is closed. `on_change` gets a sentence for each that comes or goes."""

        async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            with closing(_Line(reader, writer)) as line, suppress(*_BROKEN, asyncio.CancelledError):
                host = writer.get_extra_info("peername")[0]
                writer.write(_OPENING + json.dumps([__version__, *terms]).encode() + b"\n")
                self._ready.append(worker := await self._await_ready(line))
                try:
                    on_change(f"A worker at {host} has joined, with --cpu {worker.cores}.")
                    await worker.listen(8 * terms.limits["hit_bytes"] + _SMALL_BYTES)  # Labels and JSON add to them.
                finally:
                    self._ready.remove(worker)
                on_change(f"A worker at {host} is gone.")

        return await asyncio.start_server(attend, sock=listener, backlog=backlog)

    async def search(self, request: bytes, seed: int) -> list[bytes]:
        """Return the encoded findings of each worker's share, which is in proportion to its cores."""
        self._ready.rotate()  # A search of few tasks reaches only the first ones.
        workers = list(self._ready)
        cuts = list(accumulate((worker.cores for worker in workers), initial=0))
        shares = (Share(request, seed, start, stop, cuts[-1]) for start, stop in pairwise(cuts))
        return await all_or_none(map(self._search_share, workers, shares))

    async def _await_ready(self, line: _Line) -> _Worker:
        self._joining.append(line)
        try:
            for oldest in self._joining[:-_MOST_JOINING]:
                oldest.close()
            kind, cores, _ = await line.receive(0)
        finally:
            self._joining.remove(line)
        if kind != _Kind.READY or not cores:
            raise ValueError("this is no worker")
        return _Worker(line, cores)

    async def _search_share(self, worker: _Worker, share: Share) -> bytes:
        while (findings := await worker.search(share)) is None:
            if not self._ready:
                return await self._search_here(share)
            worker = self._ready[share.start % len(self._ready)]
        return findings


def read_terms(master: socket.socket) -> Terms:
    """Wait until the master has loaded its databases, and return what it asks of a worker."""
    master.settimeout(None)
    try:
        with master.makefile("rb") as stream:
            opening = stream.read(len(_OPENING))
            version, *terms = json.loads(stream.readline(_SMALL_BYTES)) if opening == _OPENING else [None]
    except _BROKEN:
        opening = b""
    if not opening:
        raise HmmerMpiError("the master has ended before it was ready")
    if version != __version__:
        raise HmmerMpiError(f"the master is not of hmmer-mpi {__version__}, and needs workers of its own kind")
    return Terms(*terms)


async def work_for(master: socket.socket, cores: int, terms: Terms, search: SearchShare) -> None:
    """Search the shares that the master sends, until it has ended."""
    line = _Line(*await asyncio.open_connection(sock=master))
    under_way: dict[int, asyncio.Task[None]] = {}

    async def reply(number: int, share: Share) -> None:
        try:
            line.send(_Kind.FOUND, number, await search(share))
        except FileChanged:
            line.close()  # Others take over, and the command ends with this error.
        except Exception as error:
            line.send(_Kind.FAILED, number, failure_message(error).encode(errors="replace"))

    async def beat() -> None:
        while True:
            await asyncio.sleep(_PULSE_SECONDS)
            line.send(_Kind.PULSE)

    line.send(_Kind.READY, cores)
    pulse = asyncio.create_task(beat())
    with closing(line), suppress(*_BROKEN):
        while True:
            kind, number, body = await line.receive(terms.limits["request_bytes"] + _SMALL_BYTES)
            under_way = {other: task for other, task in under_way.items() if not task.done()}
            if kind == _Kind.SHARE:
                under_way[number] = asyncio.create_task(reply(number, Share.decode(body)))
            elif number in under_way:
                under_way[number].cancel()
    for task in (pulse, *under_way.values()):
        task.cancel()
