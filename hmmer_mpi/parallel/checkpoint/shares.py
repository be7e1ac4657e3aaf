"""Selects one job's share of a run that is split over an array of jobs."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, count, islice
from typing import Any, NamedTuple

from hmmer_mpi.parallel import signals
from hmmer_mpi.parallel.tasks import Plan, TrackedTask


class ShareDone(Exception):
    """Ends a job whose whole share is in the checkpoint, since the outcomes need the other shares too."""


class Share(NamedTuple):
    number: int  # from 1
    total: int

    def select(self, plans: Iterable[Plan[Any]], parts: Iterable[object] | None) -> Iterator[Plan[Any]]:
        """Yield the plans of this share or, with `parts`, each plan cut down to the tasks of this share."""
        # Plans start a golden section apart, which is even for one plan, for plans of one task, and in between.
        stride = next(stride for stride in count(self.total * 618 // 1000) if math.gcd(stride, self.total) == 1)
        for number, plan in enumerate(plans):
            signals.check()
            first = (self.number - 1 - number * stride) % self.total
            if parts is None:
                if first == 0:
                    yield plan
            elif any(True for _ in islice(parts, first, None)):
                yield _up_to_costly(plan, partial(_every, first, self.total))


def _every(first: int, stride: int, tasks: Iterator[Any]) -> Iterator[Any]:
    return islice(tasks, first, None, stride)


def _up_to_costly(plan: Plan[Any], choose: Callable[[Iterator[Any]], Iterator[Any]]) -> Plan[None]:
    """Run a plan as far as its first costly step, and then only the chosen tasks of that step."""
    results: Any = None
    with closing(plan):
        while True:
            try:
                step = iter(plan.send(results))
            except StopIteration:
                return
            head = list(islice(step, 1))
            if head and isinstance(head[0], TrackedTask):
                yield choose(chain(head, step))
                return
            results = yield chain(head, step)
