"""Lets rank 0 read a file for a worker that does not see it."""

import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from hmmer_mpi.parallel.local import ThreadPool
from hmmer_mpi.parallel.mpi.messages import Answer, Question
from hmmer_mpi.parallel.mpi.packing import Packed, pack, unpack
from hmmer_mpi.parallel.mpi.reports import TaskReport, write_report
from hmmer_mpi.parallel.tasks import Job, TaskId

if TYPE_CHECKING:
    from concurrent.futures import Future

READING_THREADS = 4


class CannotAsk(Exception):
    """Tells a leader that its plan needs a file that it lacks. It cannot wait, since it carries the messages."""


class Asker:
    """Asks a worker's questions. Tasks ask and wait, and the thread that polls carries the messages."""

    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._unsent: deque[Question] = deque()
        self._open: dict[int, Future[Packed]] = {}
        self.has_asked = self._closed = False
        self._polling_thread = threading.get_ident()

    @property
    def is_waiting(self) -> bool:
        return bool(self._open)

    def ask(self, function: Callable[[], Any]) -> Any:
        from concurrent.futures import Future  # with logging, which other runs need not import

        if threading.get_ident() == self._polling_thread:
            raise CannotAsk
        self.has_asked = True
        question = Question(next(self._numbers), pack(function))
        answer = self._open[question.number] = Future()
        self._unsent.append(question)
        if self._closed:
            answer.cancel()
        report: TaskReport = unpack(answer.result())
        if report.error is not None:
            raise report.error
        return report.result

    def take_unsent(self) -> Iterator[Question]:
        while self._unsent:
            yield self._unsent.popleft()

    def accept(self, answer: Answer) -> None:
        self._open.pop(answer.number).set_result(answer.report)

    def close(self) -> None:
        """Make the tasks that wait for an answer fail, since none will come any more."""
        self._closed = True
        for answer in list(self._open.values()):
            answer.cancel()


class Answerer:
    """Answers questions on rank 0. It reads in other threads, so that a slow disk holds up no task's dispatch."""

    def __init__(self) -> None:
        self._threads = ThreadPool(READING_THREADS)
        self._unanswered = 0
        self.has_been_asked = False

    def accept(self, rank: int, question: Question) -> None:
        self._unanswered += 1
        self.has_been_asked = True
        self._threads.submit(Job(TaskId(0, 0, question.number, rank), partial(write_report, partial(_call, question))))

    def take_answers(self) -> Iterator[tuple[int, Answer]]:
        for done in self._threads.collect(wait=False) if self._unanswered else ():
            self._unanswered -= 1
            yield done.id.task, Answer(done.id.step, done.result)

    def close(self) -> None:
        self._threads.close(wait=False)


def _call(question: Question) -> Any:
    return unpack(question.function)()
