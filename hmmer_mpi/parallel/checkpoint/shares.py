"""Selects one job's share of a run that is split over an array of jobs."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, count, islice
from typing import Any, NamedTuple

from hmmer_mpi.parallel import signals
from hmmer_mpi.parallel.tasks import Plan, Recipe, TrackedTask


class ShareDone(Exception):
    """Ends a job whose whole share is in the checkpoint, since the outcomes need the other shares too."""


class Share(NamedTuple):
    number: int  # from 1
    total: int

    def select(self, recipes: Iterable[Recipe[Any]], parts: Iterable[object] | None) -> Iterator[Recipe[Any]]:
        """Yield the recipes of this share or, with `parts`, each one cut down to the tasks of this share."""
        # Plans start a golden section apart, which is even for one plan, for plans of one task, and in between.
        stride = next(stride for stride in count(self.total * 618 // 1000) if math.gcd(stride, self.total) == 1)
        for number, recipe in enumerate(recipes):
            signals.check()
            first = (self.number - 1 - number * stride) % self.total
            if parts is None:
                if first == 0:
                    yield recipe
            elif any(True for _ in islice(parts, first, None)):
                yield partial(_up_to_tracked, recipe, partial(_every, first, self.total))


def _every(first: int, stride: int, tasks: Iterator[Any]) -> Iterator[Any]:
    return islice(tasks, first, None, stride)


def _up_to_tracked(recipe: Recipe[Any], choose: Callable[[Iterator[Any]], Iterator[Any]]) -> Plan[None]:
    """Run a plan as far as its first step of tracked tasks, and then only the chosen tasks of that step."""
    results: Any = None
    with closing(recipe()) as plan:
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
