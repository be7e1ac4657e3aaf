"""Runs the leader of a group, which is a worker that also follows whole plans for rank 0 (`groups.py`).

It deals their tasks to its group, itself included, journals the results, and writes the long texts.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io import changes
from hmmer_mpi.parallel.ledger import Ledger, standing_in
from hmmer_mpi.parallel.long_texts import LongText
from hmmer_mpi.parallel.mpi import messages
from hmmer_mpi.parallel.mpi.dealer import Dealer
from hmmer_mpi.parallel.mpi.held_texts import Shelf
from hmmer_mpi.parallel.mpi.mailbox import Died, Mailbox
from hmmer_mpi.parallel.mpi.packing import pack, pack_apart
from hmmer_mpi.parallel.mpi.remote_reads import CannotAsk
from hmmer_mpi.parallel.mpi.reports import TaskReport, Warned, failure_report, gathering_warnings
from hmmer_mpi.parallel.mpi.sharing import SharedCache
from hmmer_mpi.parallel.schedule import OpenPlan
from hmmer_mpi.parallel.tasks import Done, Plan

NEWS_SECONDS = 1.0  # between reports of progress
# The spare ones last a worker while its leader passes on a batch's hits. They cost little, since they hold no targets.
TASKS_PER_THREAD = 8


@dataclass
class _Charge:
    """Holds a plan that this leader follows, and the warnings that will go to rank 0 with its outcome."""

    plan: OpenPlan[Any]
    most_text_bytes: float
    warned: list[Warned] = field(default_factory=list)


class Leader:
    """Acts on the messages that its rank passes to `read`, and on the time that passes in `advance`. Neither waits."""

    def __init__(self, mailbox: Mailbox, appointment: messages.Appoint) -> None:
        self._mailbox, self._ledger, self._cache = mailbox, Ledger(), SharedCache()
        self._dealer = Dealer(mailbox, [0] * appointment.ranks, TASKS_PER_THREAD)
        self._dealer.watch.limit_seconds = appointment.stall_seconds
        self._members: set[int] = set()
        self._ever_members: set[int] = set()
        self._charges: dict[int, _Charge] = {}  # by ticket
        self._awake: set[int] = set()  # the plans that may have a task to give
        self._shelf = Shelf(mailbox)
        self._warned: list[Warned] = []  # those that belong to no plan
        self._news_at = 0.0
        self._has_declined = False
        self._awaited: set[int] | None = None  # once dismissed: the workers that have yet to say their last word
        self._given_up: set[int] = set()
        self.has_left = False

    @property
    def is_busy(self) -> bool:
        """Tell whether `advance` has more to do at once."""
        return self._shelf.is_writing and self._awaited is None

    def read(self, rank: int, message: object) -> None:
        if self._awaited is not None:
            self._dealer.watch.hear(rank)
            if isinstance(message, messages.Stopped):
                self._awaited.discard(rank)
            elif isinstance(message, Died):
                self._given_up.add(rank)
        elif rank == 0:
            self._obey(message)
        else:
            charge = self._charges.get(message.id.run) if isinstance(message, messages.Finished) else None
            with gathering_warnings(charge.warned if charge else self._warned):
                self._dealer.read(rank, message)
            if isinstance(message, Died):
                self._check_members()

    def advance(self) -> None:
        if self._awaited is not None:
            self._await_last_words(self._awaited)
            return
        with gathering_warnings(self._warned):
            if self._dealer.look_for_stalls():
                self._check_members()
        self._deal()
        while finished := self._dealer.take_finished():
            self._finish(finished)
            self._deal()
        self._dealer.even_out()
        self._shelf.advance()
        if self._warned or (self._charges and time.monotonic() > self._news_at):
            self._mailbox.send(0, self._news())

    def _obey(self, message: object) -> None:
        match message:
            case messages.Lead():
                ticket, recipe = message.plan.id.run, self._cache.accept(message.plan)
                if not self._has_declined:
                    plan = OpenPlan(ticket, 0, _following(recipe, self._ledger), self._ledger)
                    self._charges[ticket] = _Charge(plan, message.most_text_bytes)
                    self._awake.add(ticket)
            case messages.Fetch():
                self._shelf.send(message)
            case messages.Place():
                self._shelf.place(message)
            case messages.Abandon():
                self._shelf.drop(message.ticket)
                self._drop(message.ticket)
            case messages.Members():
                for rank in self._members | message.threads.keys():
                    self._dealer.resize(rank, message.threads.get(rank, 0))
                self._members = set(message.threads)
                self._ever_members |= self._members
                self._check_members()
            case messages.Terms():
                self._accept(message)
            case messages.RollCall():
                self._mailbox.send(0, self._news())
            case messages.Dismiss():
                self._take_leave(message)

    def _accept(self, terms: messages.Terms) -> None:
        """Decline unless this rank sees rank 0's own files and checkpoint, which plans read as they go."""
        ledger = self._ledger
        ledger.tally = ledger.tally or (terms.tally() if terms.tally else None)
        if not changes.are_as_stated(terms.files):
            self._decline()
        elif terms.checkpoint != (ledger.checkpoint.place if ledger.checkpoint else None):
            self._close_checkpoint()
            with gathering_warnings([]):  # rank 0 has read the same journals, and has warned of any damage
                ledger.checkpoint = terms.checkpoint.open_if_seen() if terms.checkpoint else None
            if terms.checkpoint and not ledger.checkpoint:
                self._decline()

    def _check_members(self) -> None:
        if not self._dealer.has_threads:
            self._decline()

    def _decline(self) -> None:
        if not self._has_declined:
            self._has_declined = True
            for ticket in list(self._charges):
                self._drop(ticket)
            self._mailbox.send(0, self._news())
            self._mailbox.send(0, messages.Declined())

    def _deal(self) -> None:
        """Give out the tasks of the oldest plans that have any, for as long as there is room."""
        while self._awake and self._dealer.has_room():
            ticket = min(self._awake)
            with self._attending_to(ticket) as plan:
                while self._dealer.has_room():
                    if (job := plan.take()) is None:
                        self._awake.remove(ticket)
                        break
                    self._dealer.submit(job)

    def _finish(self, finished: list[Done]) -> None:
        is_checked = False
        for done in finished:
            if done.id.run not in self._charges:
                continue
            with self._attending_to(done.id.run) as plan:
                if not is_checked:
                    changes.check()  # before any result reaches the checkpoint
                    is_checked = True
                if isinstance(done.error, KeyboardInterrupt):  # no reason to wait for the earlier tasks
                    raise done.error
                if self._ledger.tally:
                    self._ledger.tally.add(done.result)
                plan.finish(done)
                self._awake.add(done.id.run)

    @contextmanager
    def _attending_to(self, ticket: int) -> Iterator[OpenPlan[Any]]:
        """Put the block's warnings and errors down to a plan, and conclude that plan if it is over afterwards."""
        charge = self._charges[ticket]
        try:
            with gathering_warnings(charge.warned):
                yield charge.plan
            if not charge.plan.is_over:
                return
            if charge.plan.error is not None:
                raise charge.plan.error
            report, texts = pack_apart(TaskReport(charge.warned, charge.plan.outcome), LongText)
        except CannotAsk:
            self._decline()
            return
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            if not self._mailbox.is_intact:
                raise
            report, texts = pack(failure_report(charge.warned, error)), []
        held = []
        if sum(len(text.encoded) for text in texts) > charge.most_text_bytes:
            self._shelf.hold(ticket, texts)
            texts, held = [], [(len(text.encoded), text.variants) for text in texts]
        size = charge.plan.task_count, charge.plan.step_count
        self._mailbox.send(0, messages.Concluded(ticket, report, texts, held, *size, self._news()))
        self._drop(ticket)

    def _drop(self, ticket: int) -> None:
        self._awake.discard(ticket)
        if charge := self._charges.pop(ticket, None):
            if not charge.plan.has_returned:
                self._dealer.cancel(ticket)
            charge.plan.close()

    def _news(self) -> messages.News:
        self._news_at = time.monotonic() + NEWS_SECONDS
        warned, self._warned[:] = self._warned.copy(), []
        return messages.News(self._ledger.take_progress(), warned, frozenset(self._dealer.lost))

    def _close_checkpoint(self) -> None:
        checkpoint, self._ledger.checkpoint = self._ledger.checkpoint, None
        if checkpoint:
            with suppress(HmmerMpiError):  # what has not reached the disk is only computed again
                checkpoint.close()

    def _take_leave(self, order: messages.Dismiss) -> None:
        for charge in self._charges.values():
            charge.plan.close()
        self._close_checkpoint()
        self._awaited, self._given_up = self._ever_members, {*order.lost, *self._dealer.lost}
        for rank in sorted(self._awaited - self._given_up):
            self._mailbox.send(rank, messages.Stop(interrupted=False))

    def _await_last_words(self, awaited: set[int]) -> None:
        self._given_up.update(self._dealer.watch.look(lambda: awaited)[1])
        if not awaited - self._given_up:
            self._mailbox.send(0, messages.Dismissed(frozenset(awaited)))
            self.has_left = True
        elif time.monotonic() > self._news_at:  # or else rank 0 would give up this leader with its stalled worker
            self._mailbox.send(0, self._news())


def _following(recipe: Callable[[], Plan[Any]], ledger: Ledger) -> Plan[Any]:
    """Unpack and start the recipe inside the plan, so that a failure to do so is that plan's."""
    with standing_in(ledger):
        plan = recipe()
    return (yield from plan)
