"""Runs a call on threads or on the ranks of a communicator, as its results are read."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar, cast

from hmmer_mpi.formats.io.changes import watched
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner, open_runner
from hmmer_mpi.parallel.memory import budgeting
from hmmer_mpi.parallel.runner import count_threads

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

T = TypeVar("T")


def run_call(call: Call, comm: "Intracomm | None", lead: Callable[[Runner], Iterable[T]]) -> Iterator[T]:
    """Return a lazy iterator over what `lead` gives. `lead` is called at once, to open and check its inputs.

    With `comm`, all is done before any rank returns, since the others would wait on a slow reader. They get nothing.
    """

    def started() -> Generator[T | None, None, None]:
        cpu = call["--cpu"]
        with (
            budgeting(call.get("--memory"), count_threads(cpu, comm is not None)),
            open_runner(cpu, comm=comm) as runner,
        ):
            if runner is not None:
                results = lead(runner)
                yield None
                yield from results

    results = watched(started())
    with suppress(StopIteration):
        next(results)
    return cast(Iterator[T], results if comm is None else iter(list(results)))
