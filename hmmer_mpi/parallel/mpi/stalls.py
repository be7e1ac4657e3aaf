"""Tells a stalled rank from a slow one. A mistake costs only time, since any rank may repeat any task."""

import math
import os
import time
from collections.abc import Callable, Iterable

from hmmer_mpi.errors import HmmerMpiError

STALL_SECONDS = 120
# Rank 0 answers nobody while it waits for a pipe, so a worker bears its silence for at least this long.
SILENT_LEAD_SECONDS = 3600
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


class Lifeline:
    """Tells a worker that it has lost touch with rank 0. MPI need not report a host that the network has lost.

    The worker asks, and rank 0 only answers, since a message to a lost host can crash the sender's MPI library.
    Rounds are counted, so a job that was suspended as a whole goes on. Until rank 0 sets a limit there is none.
    """

    def __init__(self) -> None:
        self.limit_seconds = math.inf
        self._next_round, self._silent_rounds = math.inf, 0

    def hear(self, limit_seconds: float) -> None:
        self.limit_seconds, self._silent_rounds = limit_seconds, 0
        self._next_round = time.monotonic() + limit_seconds / _ROUNDS

    def should_ask(self) -> bool:
        """Tell whether to ask rank 0 now if it is still there. Raise an error if the answer is overdue."""
        if (now := time.monotonic()) < self._next_round:
            return False
        self._next_round = now + self.limit_seconds / _ROUNDS
        self._silent_rounds += 1
        if self._silent_rounds > _ROUNDS:
            raise HmmerMpiError(
                f"{os.uname().nodename} has had no answer from rank 0 for {self.limit_seconds:.0f} s. Is the network "
                "down? If rank 0 was only waiting, as for a pipe, set HMMER_MPI_STALL_SECONDS to more than that."
            )
        return self._silent_rounds == 1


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
