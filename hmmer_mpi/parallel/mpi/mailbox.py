"""Messages of any size between ranks, without blocking and without spinning.

A message is a short head, which holds its small buffers and the sizes of the others, and then those others
in chunks. MPI keeps each sender's heads in order, and its chunks, so the receiver knows which is which.
"""

import pickle
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

from mpi4py import MPI

from hmmer_mpi.parallel.mpi.packing import Packed, pack, unpack

_HEAD_TAG, _CHUNK_TAG = 1, 2

# MPI sends a few kB without waiting for the receiver, so receiving a head does not wait for the sender.
INLINE_BYTES = 3000
# Far below MPI's limit of 2 GB, and small enough for a long transfer to show steady progress.
CHUNK_BYTES = 1 << 20

SHORTEST_NAP_SECONDS, LONGEST_NAP_SECONDS = 0.0001, 0.008
# Some transports move data only inside MPI calls, a few kB in each. So a poll that finds a transfer under
# way stays with it for a moment.
BURST_SECONDS = 0.0003
# Every MPI call gives up the GIL. While a task runs Python code, getting it back takes one switch interval,
# and at the default of 5 ms that would make the other ranks wait.
SWITCH_INTERVAL_SECONDS = 0.0002


class _Arrival(NamedTuple):
    packed: Packed
    missing: list[MPI.Request]


class Mailbox:
    """One rank's end of a communicator. MPI's blocking calls burn a core, so the owner polls and naps."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm = comm
        self._sending: list[MPI.Request] = []  # each keeps its buffer alive
        self._arriving: dict[int, deque[_Arrival]] = {}
        self._status = MPI.Status()
        self._last_activity = time.monotonic()
        self._calls_under_way = 0

    @property
    def is_intact(self) -> bool:
        """False if an exception broke off a call, which may have left half a message behind."""
        return self._calls_under_way == 0

    @property
    def nap_seconds(self) -> float:
        """How long to wait before the next poll: the longer the silence, the longer the nap."""
        silence_seconds = time.monotonic() - self._last_activity
        return min(max(silence_seconds / 2, SHORTEST_NAP_SECONDS), LONGEST_NAP_SECONDS)

    def send(self, rank: int, message: object) -> None:
        """Start to send. Later polls carry it through."""
        buffers = [buffer.raw() for buffer in pack(message)]
        head = [bytes(buffer) if len(buffer) <= INLINE_BYTES else len(buffer) for buffer in buffers]
        self._calls_under_way += 1
        self._sending.append(self._comm.Isend(pickle.dumps(head), rank, _HEAD_TAG))
        for buffer in buffers:
            if len(buffer) > INLINE_BYTES:
                self._sending += [self._comm.Isend(chunk, rank, _CHUNK_TAG) for chunk in _chunks(buffer)]
        self._last_activity = time.monotonic()
        self._calls_under_way -= 1

    def poll(self) -> list[tuple[int, Any]]:
        """The messages that have arrived whole, each with its sender, and in order for each sender."""
        self._calls_under_way += 1
        while head := self._comm.Improbe(MPI.ANY_SOURCE, _HEAD_TAG, self._status):
            self._receive(head, self._status.source, self._status.count)
        self._advance_transfers()
        messages = []
        for rank, arrivals in list(self._arriving.items()):
            while arrivals and not self._drop_completed(arrivals[0].missing):
                messages.append((rank, unpack(arrivals.popleft().packed)))
            if not arrivals:
                del self._arriving[rank]
        self._calls_under_way -= 1
        return messages

    def flush(self) -> None:
        """Wait until all that was sent is out of our hands."""
        self._advance_transfers()
        while self._sending:
            time.sleep(self.nap_seconds)
            self._advance_transfers()

    def _advance_transfers(self) -> None:
        self._drop_completed(self._sending)
        incoming = (request for arrivals in self._arriving.values() for request in arrivals[0].missing)
        deadline = time.monotonic() + BURST_SECONDS
        for request in chain(incoming, self._sending):
            while not request.Get_status():
                if time.monotonic() > deadline:
                    return

    def _receive(self, message: MPI.Message, rank: int, head_bytes: int) -> None:
        head = bytearray(head_bytes)
        message.Recv(head)
        arrival = _Arrival([], [])
        for entry in pickle.loads(head):
            buffer = bytearray(entry)  # a copy of the bytes, or room for so many
            arrival.packed.append(pickle.PickleBuffer(buffer))
            if isinstance(entry, int):
                chunks = _chunks(memoryview(buffer))
                arrival.missing.extend(self._comm.Irecv(chunk, rank, _CHUNK_TAG) for chunk in chunks)
        self._arriving.setdefault(rank, deque()).append(arrival)
        self._last_activity = time.monotonic()

    def _drop_completed(self, requests: list[MPI.Request]) -> int:
        """Remove the requests that are complete, and count the others."""
        if requests and MPI.Request.Testsome(requests):
            requests[:] = [request for request in requests if request]
            self._last_activity = time.monotonic()
        return len(requests)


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
