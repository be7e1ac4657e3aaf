"""Chooses a pool of workers, and runs plans on it in one loop."""

import itertools
import os
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io import changes
from hmmer_mpi.parallel import signals
from hmmer_mpi.parallel.checkpoint.shares import Share, ShareDone
from hmmer_mpi.parallel.launcher import default_rank_threads, default_threads
from hmmer_mpi.parallel.ledger import Ledger
from hmmer_mpi.parallel.local import SerialPool, ThreadPool
from hmmer_mpi.parallel.memory import threads_that_fit
from hmmer_mpi.parallel.schedule import Schedule
from hmmer_mpi.parallel.tasks import Delegated, Delegation, Plan, Pool, R, Recipe

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from hmmer_mpi.parallel.checkpoint.directory import Checkpoint
    from hmmer_mpi.parallel.checkpoint.manifest import Identity
    from hmmer_mpi.parallel.mpi.groups import Groups

Options = TypeVar("Options")

# Enough for every worker to have a task and a spare from plans of one task each, and as many again that
# are finished and wait for a slower, older one.
PLANS_PER_WORKER = 4


class Runner:
    """Runs plans, with the same outcomes and errors on any number of workers. Get one from open_runner()."""

    def __init__(self, pool: Pool, workers: int, groups: "Groups | None" = None) -> None:
        self._pool: Pool | None = pool
        self._groups = groups
        self._window = PLANS_PER_WORKER * workers if workers > 1 else 1
        self._run_numbers = itertools.count()
        self._schedules: dict[int, Schedule[Any]] = {}
        self._started_seconds = time.thread_time()
        self.workers = workers
        self.ledger = Ledger()
        self._seed = int.from_bytes(os.urandom(4)) or 1

    @property
    def seed(self) -> int:
        """Return a random seed for code that was given none. A resumed run has the seed that it began with."""
        return self.ledger.checkpoint.seed if self.ledger.checkpoint else self._seed

    @property
    def has_groups(self) -> bool:
        """Tell whether the job is so large that the leaders of groups of ranks follow its main plans."""
        return self._groups is not None

    def seeded(self, options: Options) -> Options:
        """Return a dataclass of options, with this runner's seed if its own `seed` is 0."""
        settings: Any = options
        return options if settings.seed else replace(settings, seed=self.seed)

    @contextmanager
    def keeping(
        self, directory: str | os.PathLike[str], identity: "Identity", share: Share | None = None
    ) -> Iterator["Checkpoint"]:
        """Inside the block, tracked tasks are looked up in a checkpoint, and those that get done are added to it."""
        from hmmer_mpi.parallel.checkpoint.directory import Checkpoint

        with closing(Checkpoint(directory, identity, self._seed, share)) as checkpoint:
            self.ledger.checkpoint = checkpoint
            try:
                yield checkpoint
            finally:
                self.ledger.checkpoint = None

    @property
    def serial_seconds(self) -> float:
        """Return the CPU time that the scheduling thread has spent outside tasks. More workers do not cut it."""
        in_tasks = self._pool.task_seconds if isinstance(self._pool, SerialPool) else 0.0
        return time.thread_time() - self._started_seconds - in_tasks

    def lend_pool(self) -> tuple[Pool, int]:
        """Return the pool and the number of a new run, for a server, whose tasks come at any time and in no order."""
        return self._open_pool(), next(self._run_numbers)

    def run(self, plans: Iterable[Plan[R]]) -> Generator[R, None, None]:
        """Give the plans' outcomes in order, lazily.

        An exception from a task, a plan or `plans` is raised after the outcomes of all earlier plans. The
        plans still open then are closed, as they are when the iterator is.
        """
        return self._run(plans, None)

    def _run(self, plans: Iterable[Plan[R]], groups: "Groups | None") -> Generator[R, None, None]:
        run = next(self._run_numbers)
        schedule = self._schedules[run] = Schedule(run, plans, self._window, self.ledger)
        try:
            while not schedule.is_over:
                signals.check()
                pool = self._open_pool()
                if groups:
                    schedule.window = groups.window
                while pool.has_room() and (job := schedule.take()):
                    pool.submit(job)
                    del job
                if schedule.has_outcome:
                    yield schedule.pop_outcome()
                    self._collect(wait=False)  # workers must not run dry while many outcomes are written
                elif not schedule.is_over:
                    self._collect(wait=True)
        finally:
            del self._schedules[run]
            if self._pool is not None and not schedule.is_over:
                self._pool.cancel(run)
            schedule.close()

    def run_divisible(
        self, recipes: Iterable[Recipe[R]], parts: Iterable[object] | None = None
    ) -> Generator[R, None, None]:
        """Act as `run`, for the main plans of a program, which groups of ranks and the jobs of an array divide.

        A job raises ShareDone in place of outcomes. It gets whole plans. With `parts`, which has an item for each
        task of any plan's one tracked step, it gets single tasks instead.
        """
        checkpoint = self.ledger.checkpoint
        if checkpoint is None or checkpoint.share is None:
            yield from self._follow(recipes)
            if self._groups:  # now, since a lost leader's plan could not be run again once its inputs are closed
                self._groups.texts.fill_gaps()
            return
        for _ in self._follow(checkpoint.share.select(recipes, parts)):
            pass
        raise ShareDone

    def _follow(self, recipes: Iterable[Recipe[R]]) -> Generator[R, None, None]:
        if self._groups is None:
            return self.run(recipe() for recipe in recipes)
        return self._run(map(self._delegate, recipes), self._groups)

    def _delegate(self, recipe: Recipe[R], is_redone: bool = False) -> Plan[R]:
        """Have a leader follow a recipe, or else follow it here."""
        [delegated] = yield [Delegation(recipe, self.ledger, partial(self._redo, recipe), is_redone)]
        outcome: R = delegated.outcome if delegated.is_done else (yield from recipe())
        return outcome

    def _redo(self, recipe: Recipe[R]) -> R:
        [outcome] = self._run([self._delegate(recipe, is_redone=True)], self._groups)
        return outcome

    def _collect(self, wait: bool) -> None:
        finished = self._open_pool().collect(wait)
        if finished:
            changes.check()  # before any result reaches a report or a checkpoint
        for done in finished:
            if schedule := self._schedules.get(done.id.run):
                if self.ledger.tally and not isinstance(done.result, Delegated):
                    self.ledger.tally.add(done.result)
                schedule.finish(done)
        for done in finished:
            if isinstance(done.error, KeyboardInterrupt):  # no reason to wait for the earlier plans
                raise done.error

    def _open_pool(self) -> Pool:
        if self._pool is None:
            raise RuntimeError("the runner is closed: use its outcomes inside the `with` block")
        return self._pool


@overload
def open_runner(
    cpu: int | None = None, mpi: Literal[False] = False, comm: None = None
) -> AbstractContextManager[Runner]: ...
@overload
def open_runner(
    cpu: int | None = None, mpi: bool = False, comm: "Intracomm | None" = None
) -> AbstractContextManager[Runner | None]: ...
def open_runner(
    cpu: int | None = None, mpi: bool = False, comm: "Intracomm | None" = None
) -> AbstractContextManager[Runner | None]:
    """Return a context manager that gives a Runner.

    `cpu` is the number of threads; 0 and 1 are serial. The default is HMMER_NCPU, or else the cores that
    the process is allowed.

    With `mpi`, or an mpi4py communicator `comm`, every rank must enter the context, and `cpu` is threads
    per rank, by default Slurm's CPUs per task or else 1. Rank 0 gets the runner. The others do its tasks
    until it leaves the context, and then get None. Errors are raised on rank 0 only.
    """
    if cpu is not None and cpu < 0:
        raise HmmerMpiError(f"The number of threads must be 0 or more, not {cpu}.")
    if mpi or comm is not None:
        return _on_ranks(count_threads(cpu, mpi=True), comm)
    return _in_process(count_threads(cpu, mpi=False))


def count_threads(cpu: int | None, mpi: bool) -> int:
    """Return the number of threads that do tasks in this process."""
    if cpu is None:
        cpu = default_rank_threads() if mpi else default_threads()
    return max(1, min(cpu, threads_that_fit()))


@contextmanager
def _running(pool: Pool, workers: int, groups: "Groups | None" = None) -> Iterator[Runner]:
    runner = Runner(pool, workers, groups)
    try:
        yield runner
    finally:
        runner._pool = None


@contextmanager
def _in_process(threads: int) -> Iterator[Runner]:
    opening = ThreadPool(threads) if threads > 1 else nullcontext(SerialPool())
    with opening as pool, _running(pool, threads) as runner:
        yield runner


@contextmanager
def _on_ranks(threads: int, comm: "Intracomm | None") -> Iterator[Runner | None]:
    from hmmer_mpi.parallel.mpi.world import join_world

    if owns_job := comm is None:
        comm = join_world()
    if comm is None:
        yield None
        return
    if comm.size == 1:
        with _in_process(threads) as runner:
            yield runner
        return

    from hmmer_mpi.parallel.mpi import mailbox, startup

    with startup.private_copy(comm) as ranks, mailbox.quick_thread_switches():
        threads_by_rank, nodes = startup.survey(ranks, threads)
        if ranks.rank > 0:
            from hmmer_mpi.parallel.mpi.worker import serve

            serve(ranks, threads)
            yield None
            return
        from hmmer_mpi.parallel.mpi.master import RankPool

        with (
            RankPool(ranks, threads_by_rank, nodes, owns_job) as pool,
            _running(pool, sum(threads_by_rank), pool.groups) as runner,
        ):
            yield runner
