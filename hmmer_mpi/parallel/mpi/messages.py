"""Defines all the messages between a dealer and a worker, and then those between rank 0 and a leader.

A dealer is rank 0 or the leader of a group. Tasks and results stay packed inside a message, so one that cannot be
unpickled fails alone.
"""

from typing import TYPE_CHECKING, NamedTuple

from hmmer_mpi.parallel.ledger import Progress, Tally
from hmmer_mpi.parallel.mpi.packing import Packed
from hmmer_mpi.parallel.mpi.reports import Warned
from hmmer_mpi.parallel.tasks import TaskId

if TYPE_CHECKING:
    from hmmer_mpi.formats.io.gaps import Gap
    from hmmer_mpi.parallel.checkpoint.directory import CheckpointPlace
    from hmmer_mpi.parallel.long_texts import LongText


class Assign(NamedTuple):
    """Gives a worker a task, and the changes to its cache of Shared values that go with it."""

    id: TaskId
    task: Packed
    uses: list[int]
    store: dict[int, Packed]
    evict: list[int]


class Evict(NamedTuple):
    """Tells a worker that gets no more tasks from this dealer to drop these Shared values."""

    keys: list[int]


class Recall(NamedTuple):
    """Asks a worker to give back a waiting task, since another rank is idle. The answer is Returned."""


class Cancel(NamedTuple):
    """Asks a worker to give back the waiting tasks of a run. The answer is Returned."""

    run: int


class Stop(NamedTuple):
    """Is a dealer's last message to a worker, which stops if that is rank 0. The answer is Stopped."""

    interrupted: bool


class StillHere(NamedTuple):
    """Tells a rank, at the start and whenever it asks, that rank 0 is there, and how long to wait for an answer."""

    limit_seconds: float


class StillThere(NamedTuple):
    """Asks rank 0 whether it is there. It says nothing about the progress of the sender's tasks."""


class Ping(NamedTuple):
    """Checks on a worker that has long been silent. It answers Alive as soon as it sees its tasks advance."""


class Answer(NamedTuple):
    """Tells a worker what came of its Question, as a packed TaskReport."""

    number: int
    report: Packed


class Finished(NamedTuple):
    """Tells a dealer what came of a task, as a packed TaskReport."""

    id: TaskId
    report: Packed


class Returned(NamedTuple):
    """Tells a dealer which tasks this worker will not do."""

    ids: list[TaskId]


class Alive(NamedTuple):
    """Tells a dealer that this worker is slow, not stalled."""


class Question(NamedTuple):
    """Asks rank 0 to call a packed function, which reads a file that this worker lacks."""

    number: int
    function: Packed


class Stopped(NamedTuple):
    """Is a worker's last message to a dealer."""


class Appoint(NamedTuple):
    """Makes a worker the leader of a group."""

    ranks: int  # of the whole job
    is_large: bool
    stall_seconds: float


class Members(NamedTuple):
    """Tells a leader which ranks to keep busy from now on: those of its group, and any that it has borrowed."""

    threads: dict[int, int]  # by rank


class Terms(NamedTuple):
    """Tells a leader what the plans that follow need. One that does not see these files answers Declined."""

    files: list[tuple[str, int, int]]  # the path, size and time of modification of each
    checkpoint: "CheckpointPlace | None"
    tally: type[Tally] | None


class Lead(NamedTuple):
    """Gives a leader a recipe. The run number in its id is the plan's ticket. The answer is Concluded."""

    plan: Assign
    most_text_bytes: float  # of the long texts that may come with the outcome


class Fetch(NamedTuple):
    """Asks a leader for pieces of one of an outcome's long texts. The answer is a Piece for each."""

    ticket: int
    text: int
    starts: range


class Place(NamedTuple):
    """Asks a leader to write one of an outcome's long texts into its output. The answer is Placed."""

    ticket: int
    text: int
    gap: "Gap"


class Abandon(NamedTuple):
    """Tells a leader to drop a plan, or the texts that it holds of it."""

    ticket: int


class RollCall(NamedTuple):
    """Checks on a leader that has long been silent. The answer is News."""


class Dismiss(NamedTuple):
    """Tells a leader to take leave of its workers, without waiting for those that are lost. The answer is Dismissed."""

    lost: frozenset[int]


class News(NamedTuple):
    """Tells rank 0 what has happened in a group since the last news."""

    progress: Progress
    warned: list[Warned]
    lost: frozenset[int]  # all ranks that the leader has given up


class Concluded(NamedTuple):
    """Tells rank 0 what came of a plan, as a packed TaskReport without its long texts."""

    ticket: int
    report: Packed
    texts: list["LongText"]  # unless the leader holds them
    held: list[tuple[int, list[bytes]]]  # if it does, the size and the variants of each
    tasks: int
    steps: int
    news: News


class Piece(NamedTuple):
    """Brings rank 0 a piece of a long text."""

    ticket: int
    text: int
    start: int
    content: "LongText"


class Placed(NamedTuple):
    """Brings rank 0 the two ends of a text whose middle is written, or None if the leader cannot write it."""

    ticket: int
    text: int
    ends: "tuple[LongText, LongText] | None"


class Declined(NamedTuple):
    """Tells rank 0 that this leader can follow no plans, for lack of files or of workers."""


class Dismissed(NamedTuple):
    """Tells rank 0 that this leader has done, and which of its workers never answered."""

    lost: frozenset[int]
