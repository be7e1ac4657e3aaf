"""Runs the real code of rank 0 and of the leaders against simulated workers and links, on a simulated clock.

Every message costs its dealer the time that `scale_costs.py` has measured. `scale.py` explains the model.
"""

import heapq
import itertools
import mmap
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from pickle import PickleBuffer
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import mpi4py

mpi4py.rc(initialize=False)  # the modules below import MPI, but nothing here may start it

from scale_costs import Costs  # noqa: E402

from hmmer_mpi.formats.io import gaps  # noqa: E402
from hmmer_mpi.parallel import Recipe, Runner  # noqa: E402
from hmmer_mpi.parallel.long_texts import LONG_LINES, LongText, write_text  # noqa: E402
from hmmer_mpi.parallel.mpi import leader, master, messages  # noqa: E402
from hmmer_mpi.parallel.mpi.naps import nap_after  # noqa: E402
from hmmer_mpi.parallel.mpi.packing import Packed, pack, size_bytes, unpack  # noqa: E402
from hmmer_mpi.parallel.mpi.reports import TaskReport  # noqa: E402
from hmmer_mpi.parallel.tasks import TaskId  # noqa: E402

# These are assumed, not measured.
NODE_RANKS = 64
LATENCY_SECONDS = 0.004  # to any rank but 0, whose naps are simulated: half the longest nap of an idle rank
LINK_BYTES_PER_SECOND = 1.25e9  # 10 Gbit/s, into and out of rank 0
DISK_BYTES_PER_SECOND = 1e9  # for each leader

_BLANK = memoryview(mmap.mmap(-1, 1 << 34, mmap.MAP_PRIVATE, mmap.PROT_READ))  # every text, which takes no memory
TextSize = tuple[float, float]  # its bytes and its lines


class Figures(NamedTuple):
    seconds: float
    rank_0_seconds: float  # of CPU time
    rank_0_messages: int  # sent and received
    messages: int
    most_text_bytes: int  # that rank 0 has held at one time
    most_open_plans: int


class _Rank:
    """Is a rank's clock, and its mailbox if it deals. `spend` lets time pass for it."""

    is_intact = True

    def __init__(self, cluster: "Cluster", number: int) -> None:
        self.cluster, self.number = cluster, number
        self.clock = self.busy_seconds = self.last_message_at = 0.0
        self.message_count = 0
        self.inbox: list[tuple[int, Any]] = []
        self.leader: leader.Leader | None = None
        self.waiting: list[tuple[TaskId, int, messages.Assign]] = []  # a heap of tasks for its one thread
        self.is_computing = self.is_due_to_lead = False

    def spend(self, seconds: float) -> None:
        self.clock += seconds
        self.busy_seconds += seconds

    def handle(self, message: object) -> None:
        """Pay for sending or receiving a message. A task's cost covers two."""
        self.message_count += 1
        is_for_a_task = isinstance(message, messages.Assign | messages.Finished)
        self.spend((self.cluster.task_seconds if is_for_a_task else self.cluster.costs.task) / 2)
        if isinstance(message, messages.Lead) or (isinstance(message, messages.Assign) and message.store):
            self.spend(self.cluster.delivery_seconds)
        self.last_message_at = self.clock

    def send(self, rank: int, message: object) -> None:
        self.handle(message)
        self.cluster.post(self.clock, self.number, rank, message)

    def poll(self) -> list[tuple[int, Any]]:
        """Only rank 0 polls. The others get their turns meanwhile."""
        self.cluster.catch_up_with(self)
        return self.take_inbox()

    def nap_seconds(self, slack_seconds: float = 0.0) -> float:
        """Rank 0 asks this when it has nothing to do. It takes its naps, and pays for each, until a message is in."""
        while not self.inbox:
            self.clock += (seconds := nap_after(self.clock - self.last_message_at))
            self.spend(self.cluster.costs.poll(seconds))
            self.cluster.catch_up_with(self)
        return 0

    def take_inbox(self) -> list[tuple[int, Any]]:
        received, self.inbox = self.inbox, []
        for _, message in received:
            self.handle(message)
        return received


class _Output:
    """Stands for an output on a shared file system. Rank 0 pays for each byte that it writes there itself."""

    shared_path, is_closed = "draft", False

    def __init__(self, cluster: "Cluster") -> None:
        self._cluster, self._size = cluster, 0

    def write(self, data: bytes | memoryview) -> None:
        self.write_at(self._size, data)
        self._size += len(data)

    def write_at(self, start: int, data: bytes | memoryview) -> None:
        self._cluster.ranks[0].spend(len(data) * self._cluster.costs.byte)
        self._cluster.text_bytes -= len(data)

    def leave_gap(self, size: int) -> gaps.Gap:
        self._size += size
        return gaps.Gap(self.shared_path, self._size - size, size)


def _fill_middle(gap: gaps.Gap, content: memoryview) -> Iterator[None]:
    cluster, middle = Cluster.running, content[gap.middle]
    for start in range(0, len(middle), gaps.STEP_BYTES):
        size = min(len(middle) - start, gaps.STEP_BYTES)
        cluster.current.spend(size * cluster.costs.placing)
        cluster.current.clock += size / DISK_BYTES_PER_SECOND
        yield


class Cluster:
    """Simulates ranks of one thread. A task returns the seconds that it would have taken, and its result."""

    current: _Rank  # the dealer whose code is running
    running: "Cluster"

    def __init__(self, ranks: int, costs: Costs, plan_bytes: float, bundle: int = 1, slowdown: float = 1) -> None:
        """A task that stands for a `bundle` of real ones costs as much as all of them, and takes their room.

        Workers that share a core take `slowdown` times as long.
        """
        self.plan_bytes, self._slowdown = plan_bytes, slowdown
        self.task_seconds = costs.task * bundle
        self._tasks_per_thread = max(leader.TASKS_PER_THREAD // bundle, 1)
        self.delivery_seconds = costs.delivery * plan_bytes / costs.batch_bytes
        self.costs, self.ranks = costs, [_Rank(self, number) for number in range(ranks)]
        self.events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()
        self._link_free_at = {True: 0.0, False: 0.0}  # into rank 0, and out of it
        self._messages = self.text_bytes = self._most_text_bytes = 0

    def run(self, recipes: Iterable[Recipe[list[bytes | LongText]]]) -> Figures:
        """Follow the recipes, and have rank 0 write the texts of their outcomes."""
        size, first = len(self.ranks), self.ranks[0]
        Cluster.running, self.current, most_open, opened = self, first, 0, 0

        def counted() -> Iterable[Recipe[Any]]:
            nonlocal opened
            for recipe in recipes:
                opened += 1
                yield recipe

        with (
            patch.object(master, "Mailbox", lambda comm: first),
            patch.object(master, "LARGE_JOB_THREADS", 0),
            patch.object(leader, "TASKS_PER_THREAD", self._tasks_per_thread),
            patch.object(master, "stall_seconds", lambda: 1e9),
            patch.object(leader, "time", SimpleNamespace(monotonic=lambda: self.current.clock)),
            patch.object(gaps.Gap, "fill_middle", _fill_middle),
        ):
            nodes = [rank // NODE_RANKS for rank in range(size)]
            pool = master.RankPool(SimpleNamespace(size=size), [1] * size, nodes).__enter__()
            first.spend(self.costs.start)
            output = _Output(self)
            for written, outcome in enumerate(Runner(pool, size, pool.groups).run_divisible(counted())):
                most_open = max(most_open, opened - written)
                for text in outcome if pool.groups else ():  # or else the dealer's costs have covered it
                    write_text(output, text)
        counts = first.message_count, self._messages, self._most_text_bytes, most_open
        return Figures(first.clock, first.busy_seconds, *counts)

    def post(self, seconds: float, sender: int, receiver: int, message: object) -> None:
        self._messages += 1
        if 0 in (sender, receiver):
            size = self.plan_bytes if isinstance(message, messages.Lead) else _text_bytes(message)
            seconds = max(seconds, self._link_free_at[receiver == 0]) + size / LINK_BYTES_PER_SECOND
            self._link_free_at[receiver == 0] = seconds
        self._at(seconds + LATENCY_SECONDS * (receiver > 0), self._deliver, sender, self.ranks[receiver], message)

    def catch_up_with(self, rank: _Rank) -> None:
        while self.events and self.events[0][0] <= rank.clock:
            seconds, _, act, arguments = heapq.heappop(self.events)
            act(seconds, *arguments)
        self.current = rank

    def _at(self, seconds: float, act: Callable[..., None], *arguments: Any) -> None:
        heapq.heappush(self.events, (seconds, next(self._order), act, arguments))

    def _deliver(self, now: float, sender: int, rank: _Rank, message: Any) -> None:
        kind = type(message)
        if kind is messages.Assign:
            heapq.heappush(rank.waiting, (message.id, sender, message))
            if not rank.is_computing:
                self._compute(now, rank)
        elif kind is messages.Recall:
            by_dealer = {sender: []}
            if rank.waiting:
                task_id, dealer, *_ = heapq.heappop(rank.waiting)
                by_dealer[dealer] = [task_id]
            for dealer, ids in by_dealer.items():
                self.post(now, rank.number, dealer, messages.Returned(ids))
        elif kind is messages.Appoint:
            rank.leader = leader.Leader(rank, message)
        elif kind is not messages.Evict:
            rank.inbox.append((sender, message))
            if rank.number == 0:
                self.text_bytes += _text_bytes(message)
                self._most_text_bytes = max(self._most_text_bytes, self.text_bytes)
            else:
                self._wake_leader(now, rank)

    def _wake_leader(self, now: float, rank: _Rank) -> None:
        if not rank.is_due_to_lead:
            rank.is_due_to_lead = True
            self._at(max(now, rank.clock), self._lead, rank)

    def _lead(self, now: float, rank: _Rank) -> None:
        self.current, rank.clock, rank.is_due_to_lead = rank, now, False
        for sender, message in rank.take_inbox():
            rank.leader.read(sender, message)
        rank.leader.advance()
        if rank.leader.is_busy:
            self._wake_leader(now, rank)

    def _compute(self, now: float, rank: _Rank) -> None:
        rank.is_computing = bool(rank.waiting)
        if rank.waiting:
            task_id, dealer, message = heapq.heappop(rank.waiting)
            seconds, report = _perform(bytes(message.task[0]), *message.uses)
            seconds += self.task_seconds + bool(message.store) * self.costs.preparation
            finished = messages.Finished(task_id, report)
            self._at(now + seconds * self._slowdown, self._finish, rank, dealer, finished)

    def _finish(self, now: float, rank: _Rank, dealer: int, finished: messages.Finished) -> None:
        self.post(now, rank.number, dealer, finished)
        self._compute(now, rank)


@lru_cache(1024)  # the shards of a batch are all alike
def _perform(pickled: bytes, *shared_keys: int) -> tuple[float, Packed]:
    seconds, result = unpack([PickleBuffer(pickled)], dict.fromkeys(shared_keys))()
    return seconds, pack(TaskReport([], result))


def _text_bytes(message: object) -> int:
    match message:
        case messages.Concluded():
            return size_bytes(message.report) + sum(len(text.encoded) for text in message.texts)
        case messages.Placed():
            return sum(len(end.encoded) for end in message.ends)
    return 0


def blank_texts(sizes: Iterable[TextSize]) -> list[bytes | LongText]:
    return [LongText(_BLANK[: int(size)]) if lines >= LONG_LINES else bytes(int(size)) for size, lines in sizes]


def spend(seconds: float) -> None:
    """Charge the dealer that runs a plan for work that the simulated plan leaves out."""
    Cluster.running.current.spend(seconds)


def task(seconds: float, text_sizes: Iterable[TextSize] = (), *needs: object) -> Callable[[], tuple[float, object]]:
    """Return a task that takes so long, and gives texts of these sizes. `needs` are its Shared values."""
    return partial(_outcome, seconds, text_sizes, *needs)


def _outcome(seconds: float, text_sizes: Iterable[TextSize], *_needs: object) -> tuple[float, object]:
    return seconds, blank_texts(text_sizes)
