"""Tasks, and the serial, threaded and MPI ways to run them. It knows no biology.

It imports `formats.io`, `address_space` and `errors`, and nothing else of ours.

A plan is a generator. It yields a step (an iterable of tasks), is sent their results in task order, may
yield more steps, and returns its outcome:

>>> from functools import partial
>>> def sum_of_squares(count):
...     squares = yield (partial(pow, number, 2) for number in range(count))
...     return sum(squares)
>>> with open_runner(cpu=2) as runner:
...     list(runner.run(sum_of_squares(count) for count in (3, 4)))
[5, 14]
"""

from hmmer_mpi.parallel.launcher import is_lead_process
from hmmer_mpi.parallel.runner import Runner, open_runner
from hmmer_mpi.parallel.tasks import Plan, Recipe, Shared, StaysOnRank0, Task, TrackedTask, in_groups, one_task

__all__ = [
    "Plan",
    "Recipe",
    "Runner",
    "Shared",
    "StaysOnRank0",
    "Task",
    "TrackedTask",
    "in_groups",
    "is_lead_process",
    "one_task",
    "open_runner",
]
