"""Carries messages of any size between ranks, without blocking and without spinning.

A message is a short head, which holds its small buffers and the sizes of the others, and then those others
in chunks. MPI keeps each sender's heads in order, and its chunks, so the receiver knows which is which.
"""

import pickle
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

from mpi4py import MPI

from hmmer_mpi.parallel.mpi.naps import nap_after
from hmmer_mpi.parallel.mpi.packing import Packed, pack, unpack

_HEAD_TAG, _CHUNK_TAG = 1, 2

# MPI sends a few kB without waiting for the receiver, so a head seldom takes a second poll.
INLINE_BYTES = 3000
# Far below MPI's limit of 2 GB, and small enough for a long transfer to show steady progress.
CHUNK_BYTES = 1 << 20

# Some transports move data only inside MPI calls, a few kB in each. So a poll that finds a transfer under
# way stays with it for a moment.
BURST_SECONDS = 0.0003
# Every MPI call gives up the GIL. While a task runs Python code, getting it back takes one switch interval,
# and at the default of 5 ms that would make the other ranks wait.
SWITCH_INTERVAL_SECONDS = 0.0002

_FAILURES = (MPI.ERR_PROC_FAILED, MPI.ERR_PROC_FAILED_PENDING)


class Died(NamedTuple):
    """Comes in place of a message, where MPI outlives a rank and says so."""


@dataclass
class _Arrival:
    head: bytearray
    missing: list[MPI.Request]  # first the head, then the chunks
    packed: Packed | None = None  # once the head is read


class Mailbox:
    """Sends and receives one rank's messages. MPI's blocking calls burn a core, so the owner polls and naps.

    No call waits for another rank, which may be stopped or dead.
    """

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm = comm
        self._sending: dict[int, list[MPI.Request]] = {}  # each keeps its buffer alive
        self._arriving: dict[int, deque[_Arrival]] = {}
        self._dead: dict[int, list[object]] = {}  # with the buffers that MPI may still refer to
        self._deaths: list[int] = []  # not yet told
        self._status = MPI.Status()
        self._last_activity = time.monotonic()
        self._calls_under_way = 0

    @property
    def is_intact(self) -> bool:
        """Tell whether every call ran to its end. One that an exception broke off may have left half a message."""
        return self._calls_under_way == 0

    @property
    def is_sending(self) -> bool:
        return bool(self._sending)

    def nap_seconds(self, slack_seconds: float = 0.0) -> float:
        """Return how long to wait before the next poll. The owner's slack does not count during a transfer."""
        is_in_transfer = self._sending or self._arriving
        return nap_after(time.monotonic() - self._last_activity, 0 if is_in_transfer else slack_seconds)

    def send(self, rank: int, message: object) -> None:
        """Start to send a message. Later polls carry it through."""
        if rank in self._dead:
            return
        buffers = [buffer.raw() for buffer in pack(message)]
        head = [bytes(buffer) if len(buffer) <= INLINE_BYTES else len(buffer) for buffer in buffers]
        self._calls_under_way += 1
        sending = self._sending.setdefault(rank, [])
        try:
            sending.append(self._comm.Isend(pickle.dumps(head), rank, _HEAD_TAG))
            for buffer in buffers:
                if len(buffer) > INLINE_BYTES:
                    sending.extend(self._comm.Isend(chunk, rank, _CHUNK_TAG) for chunk in _chunks(buffer))
        except MPI.Exception as error:
            self._note_deaths(error)
        self._last_activity = time.monotonic()
        self._calls_under_way -= 1

    def poll(self) -> list[tuple[int, Any]]:
        """Return the messages that have arrived whole, each with its sender, and in order for each sender."""
        self._calls_under_way += 1
        messages: list[tuple[int, Any]] = []
        try:
            while head := self._probe() or self._probe():
                self._receive(head, self._status.source, self._status.count)
            self._advance_transfers()
            for rank, arrivals in list(self._arriving.items()):
                while arrivals and (packed := arrivals[0].packed) and not self._drop_completed(arrivals[0].missing):
                    arrivals.popleft()
                    messages.append((rank, unpack(packed)))
                if not arrivals:
                    del self._arriving[rank]
        except MPI.Exception as error:
            self._note_deaths(error)
        while self._deaths:
            messages.append((self._deaths.pop(), Died()))
        self._calls_under_way -= 1
        return messages

    def _probe(self) -> MPI.Message | None:
        """A probe that finds nothing may fetch a message from the transport, which only the next one will see."""
        return self._comm.Improbe(MPI.ANY_SOURCE, _HEAD_TAG, self._status)

    def _receive(self, message: MPI.Message, rank: int, head_bytes: int) -> None:
        head = bytearray(head_bytes)
        self._arriving.setdefault(rank, deque()).append(_Arrival(head, [message.Irecv(head)]))
        self._last_activity = time.monotonic()

    def _advance_transfers(self) -> None:
        for rank, requests in list(self._sending.items()):
            if not self._drop_completed(requests):
                del self._sending[rank]
        for rank, arrivals in self._arriving.items():
            for arrival in arrivals:
                if arrival.packed is None:
                    if self._drop_completed(arrival.missing):
                        break
                    self._expect_chunks(rank, arrival)
        incoming = (arrivals[0].missing for arrivals in self._arriving.values() if arrivals)
        deadline = time.monotonic() + BURST_SECONDS
        for request in chain(*incoming, *self._sending.values()):
            while not request.Get_status():
                if time.monotonic() > deadline:
                    return

    def _expect_chunks(self, rank: int, arrival: _Arrival) -> None:
        arrival.packed = []
        for entry in pickle.loads(arrival.head):
            buffer = bytearray(entry)  # a copy of the bytes, or room for so many
            arrival.packed.append(pickle.PickleBuffer(buffer))
            if isinstance(entry, int):
                chunks = _chunks(memoryview(buffer))
                arrival.missing.extend(self._comm.Irecv(chunk, rank, _CHUNK_TAG) for chunk in chunks)

    def _drop_completed(self, requests: list[MPI.Request]) -> int:
        """Remove the requests that are complete, and count the others."""
        if requests and MPI.Request.Testsome(requests) != []:
            requests[:] = [request for request in requests if request]
            self._last_activity = time.monotonic()
        return len(requests)

    def _note_deaths(self, error: MPI.Exception) -> None:
        """Raise the error again, unless it is MPI's way to say that a rank has died."""
        if error.error_class not in (*_FAILURES, MPI.ERR_IN_STATUS):
            raise error
        acknowledged = self._comm.Ack_failed()
        failed, everyone = self._comm.Get_failed(), self._comm.Get_group()
        ranks = failed.Translate_ranks(range(acknowledged), everyone)
        if not ranks:
            raise error
        self._deaths += set(ranks) - set(self._dead)
        for rank in ranks:
            self._dead.setdefault(rank, []).extend((self._sending.pop(rank, None), self._arriving.pop(rank, None)))


@contextmanager
def quick_thread_switches() -> Iterator[None]:
    """Keep the thread that polls responsive."""
    usual_seconds = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_INTERVAL_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_seconds)


def _chunks(buffer: memoryview) -> list[memoryview]:
    return [buffer[start : start + CHUNK_BYTES] for start in range(0, len(buffer), CHUNK_BYTES)]
