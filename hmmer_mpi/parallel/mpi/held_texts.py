"""Brings the long texts that leaders hold into their outputs. `HeldTexts` is rank 0's side, and `Shelf` a leader's.

Rank 0 leaves a gap in the output and goes on, while the leader writes the text there. If the output is a stream, or
the leader does not see it, rank 0 fetches the text in pieces and writes it itself.
"""

import weakref
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hmmer_mpi.formats.io.gaps import Gap
from hmmer_mpi.formats.io.outputs import Output
from hmmer_mpi.parallel.long_texts import LongText
from hmmer_mpi.parallel.mpi import messages
from hmmer_mpi.parallel.mpi.mailbox import Mailbox
from hmmer_mpi.parallel.mpi.packing import pack_apart

PIECE_BYTES = 2 << 20
PIECES_AHEAD = 8
MOST_GAPS = 4096  # that are not yet filled, since each keeps a text in its leader's memory
# Texts that are shorter than this, all together, come with their outcome, which saves messages.
SMALL_TEXT_BYTES = 256 << 10
# Where texts must be fetched, longer ones come too, up to this much for all outcomes that await their turn.
WAITING_TEXT_BYTES = 256 << 20


class _Opening(NamedTuple):
    text: "HeldText"
    output: Output
    gap: Gap


@dataclass
class _Inbox:
    """Holds what is under way for one outcome's texts."""

    leader: int
    pieces: dict[tuple[int, int], memoryview] = field(default_factory=dict)  # by text and start
    openings: dict[int, _Opening] = field(default_factory=dict)  # by text: those that the leader is still writing


@dataclass(eq=False)
class _Outcome:
    """Stands for the texts of one outcome, which its leader holds for as long as this object lives."""

    ticket: int
    redo: Callable[[], Any]
    redone: list[LongText] = field(default_factory=list)


@dataclass(eq=False)
class HeldText:
    """Takes the place of a LongText in an outcome on rank 0."""

    keeper: "HeldTexts"
    outcome: _Outcome
    number: int
    size: int
    variants: list[bytes]

    def write_to(self, output: Output) -> None:
        self.keeper.write(self, output)


class HeldTexts:
    """Knows which leader holds which texts. If one is lost, its plan is run again."""

    def __init__(self, mailbox: Mailbox, await_news: Callable[[], None]) -> None:
        self._mailbox, self._await_news = mailbox, await_news
        self._inboxes: dict[int, _Inbox] = {}  # by ticket
        self._released: list[int] = []  # the tickets of outcomes that nobody refers to any more
        self._answered: deque[tuple[_Opening, tuple[LongText, LongText] | None]] = deque()  # with the ends, if any
        self._gap_count = 0  # of those that are not yet filled
        self._has_fetched = self._has_refusal = False

    def holders(self) -> set[int]:
        return {inbox.leader for inbox in self._inboxes.values()}

    def most_bytes_at_once(self, window: int) -> int:
        """Return how much text may come with an outcome, of which `window` may wait."""
        share = WAITING_TEXT_BYTES // window
        return share if self._has_fetched else min(share, SMALL_TEXT_BYTES)

    def stand_ins(self, leader: int, message: messages.Concluded, redo: Callable[[], Any]) -> list[HeldText]:
        outcome = _Outcome(message.ticket, redo)
        weakref.finalize(outcome, self._released.append, message.ticket)
        self._inboxes[message.ticket] = _Inbox(leader)
        return [HeldText(self, outcome, number, *facts) for number, facts in enumerate(message.held)]

    def read(self, message: messages.Piece | messages.Placed) -> None:
        if (inbox := self._inboxes.get(message.ticket)) is None:
            return
        if isinstance(message, messages.Piece):
            inbox.pieces[message.text, message.start] = message.content.encoded
        else:
            self._answered.append((inbox.openings.pop(message.text), message.ends))
            self._has_refusal |= message.ends is None

    def release_unused(self) -> None:
        while self._released:
            self._abandon(self._released.pop())

    def lose(self, leader: int) -> None:
        for ticket in [ticket for ticket, inbox in self._inboxes.items() if inbox.leader == leader]:
            self._abandon(ticket)

    def write(self, text: HeldText, output: Output) -> None:
        inbox = self._inboxes.get(text.outcome.ticket)
        if inbox is None or output.shared_path is None or self._has_refusal:
            self._has_fetched |= inbox is not None
            for _, piece in self._fetch(text):
                output.write(piece)
        else:
            gap, output.fill_gaps = output.leave_gap(text.size), self.fill_gaps
            self._mailbox.send(inbox.leader, messages.Place(text.outcome.ticket, text.number, gap))
            inbox.openings[text.number] = _Opening(text, output, gap)
            self._gap_count += 1
        self.fill_gaps(MOST_GAPS)

    def fill_gaps(self, most_left: int = 0) -> None:
        """Finish the gaps whose leaders have answered or are lost, and wait until no more than so many are left."""
        while self._answered or self._gap_count > most_left:
            if self._answered:
                self._gap_count -= 1
                self._fill(*self._answered.popleft())
            else:
                self._await_news()

    def _fill(self, opening: _Opening, ends: tuple[LongText, LongText] | None) -> None:
        """Write the ends of a gap, or all of it if the leader has failed."""
        text, output, gap = opening
        if output.is_closed:  # by an error
            return
        if ends:
            output.write_at(gap.start, ends[0].encoded)
            output.write_at(gap.start + gap.middle.stop, ends[1].encoded)
        else:
            for start, piece in self._fetch(text):
                output.write_at(gap.start + start, piece)

    def _fetch(self, text: HeldText) -> Iterator[tuple[int, memoryview]]:
        """Yield a text's pieces, each with its start. If the leader is lost on the way, the rest is made again."""
        ticket, starts = text.outcome.ticket, range(0, text.size, PIECE_BYTES)
        for index, start in enumerate(starts):
            wanted = starts[index + PIECES_AHEAD - 1 if index else 0 : index + PIECES_AHEAD]
            if wanted and ticket in self._inboxes:
                self._mailbox.send(self._inboxes[ticket].leader, messages.Fetch(ticket, text.number, wanted))
            while ticket in self._inboxes and (text.number, start) not in self._inboxes[ticket].pieces:
                self._await_news()
            if ticket not in self._inboxes:
                yield start, _made_again(text)[start:]
                return
            yield start, self._inboxes[ticket].pieces.pop((text.number, start))

    def _abandon(self, ticket: int) -> None:
        if inbox := self._inboxes.pop(ticket, None):
            self._mailbox.send(inbox.leader, messages.Abandon(ticket))
            self._answered += ((opening, None) for opening in inbox.openings.values())


def _made_again(text: HeldText) -> memoryview:
    outcome = text.outcome
    outcome.redone = outcome.redone or pack_apart(outcome.redo(), LongText)[1]
    content = outcome.redone[text.number].with_variants(text.variants)
    if len(content) != text.size:
        raise RuntimeError(f"a plan that was run again gave a text of {len(content)} bytes, and not {text.size}")
    return content


class Shelf:
    """Holds a leader's texts. It writes them a step at a time, so that the leader goes on dealing meanwhile."""

    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox
        self._texts: dict[int, list[memoryview]] = {}  # by ticket
        self._writes: deque[tuple[int, Iterator[None]]] = deque()  # each with its ticket

    @property
    def is_writing(self) -> bool:
        return bool(self._writes)

    def hold(self, ticket: int, texts: list[LongText]) -> None:
        self._texts[ticket] = [text.encoded for text in texts]

    def drop(self, ticket: int) -> None:
        self._texts.pop(ticket, None)
        self._writes = deque(write for write in self._writes if write[0] != ticket)

    def send(self, order: messages.Fetch) -> None:
        content = self._texts[order.ticket][order.text]
        for start in order.starts:
            piece = LongText(content[start : start + PIECE_BYTES])
            self._mailbox.send(0, messages.Piece(order.ticket, order.text, start, piece))

    def place(self, order: messages.Place) -> None:
        self._writes.append((order.ticket, self._writing(order)))

    def advance(self) -> None:
        for _ in self._writes[0][1] if self._writes else ():
            return
        if self._writes:
            self._writes.popleft()

    def _writing(self, order: messages.Place) -> Iterator[None]:
        content, middle = self._texts[order.ticket][order.text], order.gap.middle
        try:
            yield from order.gap.fill_middle(content)
        except OSError:  # rank 0 tries itself, and tells the user if it fails too
            ends = None
        else:
            ends = LongText(content[: middle.start]), LongText(content[middle.stop :])
        self._mailbox.send(0, messages.Placed(order.ticket, order.text, ends))
