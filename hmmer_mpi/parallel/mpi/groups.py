"""Runs rank 0's side of groups: it deals whole plans to their leaders (`leader.py`), and takes the outcomes.

A leader without a plan has its group lent to one that is still at work. So a run of few plans, and the end of any
run, use all ranks.

Other leaders take over from one that is lost. Rank 0 deals the tasks itself if the targets pass through it or are
translated, if they are FASTA under a checkpoint of version 1, or if no leader sees the checkpoint's directory or the
very files that rank 0 has mapped.
"""

import heapq
import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from hmmer_mpi.formats.io.changes import watched_states
from hmmer_mpi.parallel.ledger import Ledger
from hmmer_mpi.parallel.mpi import messages
from hmmer_mpi.parallel.mpi.held_texts import HeldTexts
from hmmer_mpi.parallel.mpi.mailbox import Died, Mailbox
from hmmer_mpi.parallel.mpi.reports import read_report, repeat_warnings
from hmmer_mpi.parallel.mpi.sharing import SharedSender
from hmmer_mpi.parallel.mpi.stalls import StallDetector
from hmmer_mpi.parallel.tasks import Delegated, Delegation, Done, Job, StaysOnRank0, TaskId

SPARE_PLANS = 2  # a leader holds these beyond the plans that fill its group, to work on while it merges others
_FIRST_TICKET = 1 << 32  # a ticket is the run number of its plan's tasks, and must be none of rank 0's own


class _Dealt(NamedTuple):
    id: TaskId
    delegation: Delegation


@dataclass(eq=False)
class _Group:
    leader: int
    threads: dict[int, int]  # by rank
    plans: dict[int, _Dealt] = field(default_factory=dict)  # by ticket
    lost_ranks: frozenset[int] = frozenset()  # those that the leader has given up
    borrowed: list["_Group"] = field(default_factory=list)
    terms: messages.Terms | None = None  # the last that the leader was told, if it has been appointed
    is_silent: bool = False
    has_declined: bool = False

    def __post_init__(self) -> None:
        self.size = sum(self.threads.values())


class Groups:
    """Keeps the leaders supplied with plans. A leader that stalls or dies loses its plans to the others."""

    def __init__(
        self,
        mailbox: Mailbox,
        members: list[list[int]],
        threads_by_rank: list[int],
        appointment: messages.Appoint,
        await_news: Callable[[], None],
    ) -> None:
        self._mailbox, self._appointment = mailbox, appointment
        self.texts = HeldTexts(mailbox, await_news)
        self._groups: dict[int, _Group] = {}  # by leader
        for ranks in members:
            threads = {rank: threads_by_rank[rank] for rank in ranks}
            threads[ranks[0]] -= appointment.is_large and sum(threads.values()) > 1
            self._groups[ranks[0]] = _Group(ranks[0], threads)
        self._fit = list(self._groups.values())  # those whose leaders can take plans
        self._sender, self._watch = SharedSender(len(threads_by_rank)), StallDetector(appointment.stall_seconds)
        self._tickets = itertools.count(_FIRST_TICKET)
        self._waiting: list[_Dealt] = []  # a heap
        self._run, self._tasks, self._steps = -1, 0, 0  # of the plans that the latest run has concluded
        self._are_loans_settled = True
        self._threads = sum(group.size for group in self._fit)
        self._ledger = Ledger()  # the runner's, from its first plan on
        self.finished: list[Done] = []

    @property
    def window(self) -> int:
        """Return how many plans may be open: those that the leaders work on, and as many that await their turn."""
        return 2 * (len(self._groups) * (SPARE_PLANS + 1) + int(self._threads * self._plans_per_thread))

    def has_room(self) -> bool:
        return not self._waiting and not self.finished

    def submit(self, task_id: TaskId, delegation: Delegation) -> None:
        if task_id.run != self._run:
            self._run, self._tasks, self._steps = task_id.run, 0, 0
        self._ledger = delegation.ledger
        heapq.heappush(self._waiting, _Dealt(task_id, delegation))
        self._deal()

    def take_finished(self) -> list[Done]:
        self.texts.release_unused()
        finished, self.finished = self.finished, []
        return finished

    def cancel(self, run: int) -> None:
        self._waiting = sorted(dealt for dealt in self._waiting if dealt.id.run != run)
        for group in self._groups.values():
            for ticket in [ticket for ticket, dealt in group.plans.items() if dealt.id.run == run]:
                del group.plans[ticket]
                self._mailbox.send(group.leader, messages.Abandon(ticket))
        self._are_loans_settled = False
        self._deal()

    def appointed(self) -> set[int]:
        """Return the leaders that have ever been given a plan."""
        return {group.leader for group in self._groups.values() if group.terms}

    def lost_ranks(self) -> set[int]:
        silent = {group.leader for group in self._groups.values() if group.is_silent}
        return silent.union(*(group.lost_ranks for group in self._groups.values()))

    def read(self, rank: int, message: object) -> bool:
        """Act on a message, and tell whether it was only a leader's, so that it concerns nobody else."""
        if (group := self._groups.get(rank)) is None:
            return False
        match message:
            case messages.Piece() | messages.Placed():
                self.texts.read(message)
            case messages.Concluded():
                self._conclude(group, message)
            case messages.News():
                self._take_news(group, message)
            case messages.Declined():
                group.has_declined = True
                self._take_plans_from(group)
            case _:
                if isinstance(message, Died):
                    self._lose(group)
                return False
        self._watch.hear(rank)
        if group.is_silent:  # it has woken, and will drop its old plans before it sees any new one
            group.is_silent = False
            self._take_plans_from(group)
        return True

    def look_for_stalls(self) -> bool:
        """Call the leaders that have long been silent, and tell whether any has been given up."""
        silent, stalled = self._watch.look(
            lambda: self.texts.holders().union(group.leader for group in self._groups.values() if group.plans)
        )
        for rank in silent:
            self._mailbox.send(rank, messages.RollCall())
        for rank in stalled:
            self._lose(self._groups[rank])
            cause = f"has made no progress for {self._watch.limit_seconds} s"
            warnings.warn(f"rank {rank} {cause}. The others take over its group", RuntimeWarning, stacklevel=1)
        return bool(stalled)

    def even_out(self) -> None:
        """Lend each group without a plan to the leader that has the most plans for its threads."""
        if self._are_loans_settled:
            return
        self._are_loans_settled = True
        before = {group: group.borrowed for group in self._groups.values()}
        for group, borrowed in before.items():
            group.borrowed = [lender for lender in borrowed if group.plans and not lender.plans]
        busy = {group: group.size + sum(each.size for each in group.borrowed) for group in before if group.plans}
        on_loan = {lender for group in busy for lender in group.borrowed}
        for lender in before if busy else ():
            if not lender.plans and lender not in on_loan:
                borrower = min(busy, key=lambda group: busy[group] / len(group.plans))
                borrower.borrowed.append(lender)
                busy[borrower] += lender.size
        for group in before:
            if group.borrowed != before[group]:
                self._tell_members(group)

    @property
    def _plans_per_thread(self) -> float:
        """Estimate how many plans give a thread a task and a spare. Until one has concluded, plans count as huge."""
        return 2 * self._steps / max(self._tasks, self._steps, 1)

    def _deal(self) -> None:
        while self._waiting:
            group = min(self._fit, key=lambda group: len(group.plans) / group.size, default=None)
            if group and len(group.plans) >= SPARE_PLANS + max(math.ceil(group.size * self._plans_per_thread), 1):
                return
            dealt = heapq.heappop(self._waiting)
            if group is None:
                self._keep_on_rank_0(dealt)
            else:
                self._send_plan(group, dealt)

    def _send_plan(self, group: _Group, dealt: _Dealt) -> None:
        ticket, ledger = next(self._tickets), self._ledger
        try:
            plan = self._sender.assign(group.leader, Job(TaskId(ticket, 0, 0, 0), dealt.delegation.recipe))
        except StaysOnRank0:
            self._keep_on_rank_0(dealt)
            return
        except Exception as error:
            self.finished.append(Done(dealt.id, error=error))
            return
        if group.terms is None:
            self._mailbox.send(group.leader, self._appointment)
            self._tell_members(group)
        checkpoint = ledger.checkpoint.place if ledger.checkpoint else None
        terms = messages.Terms(watched_states(), checkpoint, type(ledger.tally) if ledger.tally else None)
        if terms != group.terms:
            group.terms = terms
            self._mailbox.send(group.leader, terms)
        most_text_bytes = math.inf if dealt.delegation.is_redone else self.texts.most_bytes_at_once(self.window)
        self._mailbox.send(group.leader, messages.Lead(plan, most_text_bytes))
        self._are_loans_settled &= bool(group.plans)
        group.plans[ticket] = dealt

    def _keep_on_rank_0(self, dealt: _Dealt) -> None:
        self._tasks, self._steps = self._tasks + 1, self._steps + 1  # which widens the window to that of a small job
        self.finished.append(Done(dealt.id, Delegated(is_done=False)))

    def _tell_members(self, group: _Group) -> None:
        lost = self.lost_ranks() if group.borrowed else set()
        lent = {rank: count for lender in group.borrowed for rank, count in lender.threads.items() if rank not in lost}
        self._mailbox.send(group.leader, messages.Members(group.threads | lent))

    def _take_news(self, group: _Group, news: messages.News) -> None:
        self._ledger.absorb(news.progress)
        group.lost_ranks = news.lost
        repeat_warnings(news.warned)

    def _conclude(self, group: _Group, message: messages.Concluded) -> None:
        self._take_news(group, message.news)
        if (dealt := group.plans.pop(message.ticket, None)) is None:
            return
        if dealt.id.run == self._run:
            self._tasks, self._steps = self._tasks + message.tasks, self._steps + max(message.steps, 1)
        texts = self.texts.stand_ins(group.leader, message, dealt.delegation.redo) if message.held else message.texts
        done = read_report(dealt.id, message.report, group.leader, dict(enumerate(texts)))
        self.finished.append(done._replace(result=Delegated(is_done=True, outcome=done.result)))
        self._are_loans_settled &= bool(group.plans)
        self._deal()

    def _lose(self, group: _Group) -> None:
        group.is_silent = True
        self.texts.lose(group.leader)
        self._take_plans_from(group)
        if group.terms:
            self._mailbox.send(group.leader, messages.RollCall())  # so that it speaks if it wakes

    def _take_plans_from(self, group: _Group) -> None:
        """Deal a leader's plans again, after a change in whether it can take any."""
        for ticket, dealt in group.plans.items():
            self._mailbox.send(group.leader, messages.Abandon(ticket))
            heapq.heappush(self._waiting, dealt)
        group.plans.clear()
        self._fit = [each for each in self._groups.values() if not each.is_silent and not each.has_declined]
        self._are_loans_settled = False
        self._deal()
