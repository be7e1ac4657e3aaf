"""The account of a runner's costly tasks: which need not be done again, and how far the work has come."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from hmmer_mpi.parallel import signals
from hmmer_mpi.parallel.tasks import MISSING, Costly

if TYPE_CHECKING:
    from hmmer_mpi.parallel.checkpoint.directory import Checkpoint


class Ledger:
    """Only the scheduling thread writes here. Any thread may read the counts."""

    def __init__(self) -> None:
        self.checkpoint: Checkpoint | None = None
        self.is_watched = False  # whether anybody looks at the portions, which may be costly to estimate
        self.computed_tasks = self.recalled_tasks = 0
        self.computed_portion = self.recalled_portion = 0.0  # of the whole run, which is 1

    def look_up(self, costly: Costly) -> tuple[Any, Callable[[Any], None]]:
        """The task's result from an earlier run, or else MISSING and what to call with the result."""
        key = costly.key() if self.checkpoint else b""
        result = next(self.earlier_results(key, costly.version_1_key), MISSING)
        if result is not MISSING:
            self.count_recalled(costly.portion)
        return result, partial(self.enter, key, costly.portion)

    def earlier_results(self, key: bytes, version_1_key: Callable[[], bytes] | None) -> Iterator[Any]:
        """What the checkpoint has for a task, if there is a checkpoint."""
        signals.check()
        if self.checkpoint:
            yield from self.checkpoint.recall(key)
            if version_1_key and self.checkpoint.version == 1:
                yield from self.checkpoint.recall(version_1_key())

    def count_recalled(self, portion: float) -> None:
        self.recalled_tasks += 1
        self.recalled_portion += portion

    def spare(self, portion: float) -> None:
        """Count work that has turned out not to be needed. It goes with the work that showed this."""
        if self.computed_tasks:
            self.computed_portion += portion
        else:
            self.recalled_portion += portion

    def enter(self, key: bytes, portion: float, result: Any) -> None:
        """Count a task that has been done, and keep its result if there is a checkpoint."""
        if self.checkpoint:
            self.checkpoint.record(key, result)
        self.computed_tasks += 1
        self.computed_portion += portion
