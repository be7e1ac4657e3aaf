"""Tells a stalled rank from a slow one. A mistake costs only time, since any rank may repeat any task."""

import os
import time
from collections.abc import Callable, Iterable

from hmmer_mpi.errors import HmmerMpiError

STALL_SECONDS = 120
_ROUNDS = 8  # looks at the ranks within the limit
_LEAST_PROGRESS_SECONDS = 0.02  # more CPU time than MPI's own threads use


def stall_seconds() -> float:
    setting = os.environ.get("HMMER_MPI_STALL_SECONDS", "").strip() or str(STALL_SECONDS)
    if not (setting.isdecimal() and int(setting)):
        raise HmmerMpiError(f"HMMER_MPI_STALL_SECONDS is {setting!r}, but must be a whole number, 1 or more.")
    return int(setting)


class StallDetector:
    """Notices which workers are silent.

    It counts rounds, not seconds, so the time that rank 0 itself is away or suspended is held against nobody.
    """

    def __init__(self, limit_seconds: float) -> None:
        self.limit_seconds = limit_seconds
        self._next_round = 0.0
        self._silent_rounds: dict[int, int] = {}

    def hear(self, rank: int) -> None:
        self._silent_rounds.pop(rank, None)

    def look(self, awaited: Callable[[], Iterable[int]]) -> tuple[list[int], list[int]]:
        """Return the ranks that should be pinged now, and those that have not answered in time."""
        if (now := time.monotonic()) < self._next_round:
            return [], []
        self._next_round = now + self.limit_seconds / _ROUNDS
        silent = self._silent_rounds = {rank: self._silent_rounds.get(rank, 0) + 1 for rank in awaited() if rank}
        return [rank for rank in silent if silent[rank] == 2], [rank for rank in silent if silent[rank] > _ROUNDS]


class Heartbeat:
    """Tells on a worker whether its tasks advance, by the CPU time that they use.

    A task that hangs on a file server uses no CPU, though its rank still takes messages.
    """

    def __init__(self) -> None:
        self._seconds_at_ping: float | None = None

    def ping(self) -> None:
        self._seconds_at_ping = _task_seconds()

    def should_answer(self, is_excused: bool) -> bool:
        if self._seconds_at_ping is None:
            return False
        if not is_excused and _task_seconds() < self._seconds_at_ping + _LEAST_PROGRESS_SECONDS:
            return False
        self._seconds_at_ping = None
        return True


def _task_seconds() -> float:
    return time.process_time() - time.thread_time()
