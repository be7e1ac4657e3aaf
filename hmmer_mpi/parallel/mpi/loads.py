"""Tracks which rank holds which tasks, and picks the rank for the next, in a large job without visiting them all."""

from collections import OrderedDict
from itertools import islice

from hmmer_mpi.parallel.tasks import Job, TaskId


class Loads:
    """Keeps the jobs that each rank holds until they are done, so that they can be moved."""

    def __init__(self, threads_by_rank: list[int], tasks_per_thread: int) -> None:
        self._threads, self._tasks_per_thread = list(threads_by_rank), tasks_per_thread
        self._all_threads = sum(threads_by_rank)
        self._jobs: list[dict[TaskId, Job]] = [{} for _ in threads_by_rank]
        # Queues of ranks. A rank goes to the back when its load changes, which deals tasks in turn.
        self._idle: OrderedDict[int, None] = OrderedDict()  # a thread has nothing to do
        self._roomy: OrderedDict[int, None] = OrderedDict()  # a thread lacks a spare task
        self._backed_up: OrderedDict[int, None] = OrderedDict()  # a task waits for a thread
        self._recalling: set[int] = set()
        self._held, self._were_many = 0, False  # how many tasks are out, and whether the last was one of several
        for rank in range(len(threads_by_rank)):
            self._requeue(rank)

    def has_room(self) -> bool:
        return bool(self._roomy)

    def idlest(self) -> int:
        """Return a rank for the next task. No rank gets a spare task while a thread anywhere has nothing to do.

        A task that has waited for many others is likely to merge their results. On rank 0 it spares them a journey.
        """
        if self._were_many and not self._held and 0 in self._idle:
            return 0
        return next(iter(self._idle or self._roomy))

    def least_loaded(self) -> int:
        """Return the rank that would be done first with one more task. This visits every rank."""
        ranks = (rank for rank, threads in enumerate(self._threads) if threads)
        return min(ranks, key=lambda rank: (len(self._jobs[rank]) + 1) / self._threads[rank])

    def count_extra(self) -> int:
        """Count the tasks that are out beyond the number for which the ranks have room."""
        return self._held - self._tasks_per_thread * self._all_threads

    def add(self, rank: int, job: Job) -> None:
        self._jobs[rank][job.id] = job
        self._held, self._were_many = self._held + 1, self._held > 0
        self._requeue(rank)

    def remove(self, rank: int, task_id: TaskId) -> Job:
        job = self._jobs[rank].pop(task_id)
        self._held -= 1
        self._requeue(rank)
        return job

    def busy(self) -> list[int]:
        return [rank for rank, jobs in enumerate(self._jobs) if jobs]

    def resize(self, rank: int, threads: int) -> None:
        self._all_threads += threads - self._threads[rank]
        self._threads[rank] = threads
        self._requeue(rank)

    def retire(self, rank: int) -> list[Job]:
        """Give a rank no more tasks until it is resized, and take away those that it holds."""
        jobs, self._jobs[rank] = self._jobs[rank], {}
        self._held -= len(jobs)
        self.end_recall(rank)
        self.resize(rank, 0)
        return list(jobs.values())

    def busy_with(self, run: int) -> list[int]:
        """Return the ranks that hold tasks of a run."""
        return [rank for rank, jobs in enumerate(self._jobs) if any(task_id.run == run for task_id in jobs)]

    def start_recalls(self) -> list[int]:
        """Return the ranks to ask for a waiting task: one for each idle rank that none has been asked for yet."""
        unasked = (rank for rank in self._backed_up if rank not in self._recalling)
        ranks = list(islice(unasked, max(0, len(self._idle) - len(self._recalling))))
        self._recalling.update(ranks)
        return ranks

    def end_recall(self, rank: int) -> None:
        self._recalling.discard(rank)

    def _requeue(self, rank: int) -> None:
        load, threads = len(self._jobs[rank]), self._threads[rank]
        for queue, belongs in (
            (self._idle, load < threads),
            (self._roomy, load < self._tasks_per_thread * threads),
            (self._backed_up, load > threads > 0),
        ):
            queue.pop(rank, None)
            if belongs:
                queue[rank] = None
