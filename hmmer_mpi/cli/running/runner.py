"""Makes the runner that a command line asks for. Every program that has threads and ranks goes through here."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from hmmer_mpi.cli.running.progress import showing_progress
from hmmer_mpi.cli.running.stopping import stopping_at_signals, stopping_without_library
from hmmer_mpi.errors import EarlyExit
from hmmer_mpi.formats.io.outputs import sharing_drafts, syncing_outputs
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import INPUT
from hmmer_mpi.parallel import Runner, open_runner
from hmmer_mpi.parallel.checkpoint.shares import ShareDone
from hmmer_mpi.parallel.launcher import pinning_fault
from hmmer_mpi.parallel.memory import budgeting
from hmmer_mpi.parallel.mpi.ending import set_exit_status
from hmmer_mpi.parallel.runner import count_threads


def run_in_parallel(call: Call, lead: Callable[[Runner], None]) -> None:
    """Call `lead` on rank 0, or in the only process. The other ranks do its tasks, and then return.

    Signals, --checkpoint, --shard and progress are handled here. docs/contributing.md says what they need.
    """
    mpi = call["--mpi"]
    threads = count_threads(call["--cpu"], mpi)
    with ExitStack() as stack:
        if mpi:
            stack.enter_context(stopping_without_library())
            stack.enter_context(_noting_status())
        stop = stack.enter_context(stopping_at_signals(call))
        stack.enter_context(budgeting(call.get("--memory"), threads))
        runner = stack.enter_context(open_runner(threads, mpi))
        if runner is None:
            stop.leave_to_the_lead()
            return
        if mpi:
            _check_launch(call)
        if runner.has_groups:
            stack.enter_context(sharing_drafts())
        if call.get("--checkpoint"):
            stack.enter_context(syncing_outputs())
        if path := call.get("--stats"):
            from hmmer_mpi.cli.running.stats import recording_stats

            stack.enter_context(recording_stats(path, call.program.title, runner))
        if call.get("--checkpoint"):
            from hmmer_mpi.cli.running.resuming import resuming

            stop.last_acts.append(stack.enter_context(resuming(call, runner)).close)
        stop.last_acts.append(stack.enter_context(showing_progress(call, runner.ledger)))
        with suppress(ShareDone):
            lead(runner)


def _check_launch(call: Call) -> None:
    from hmmer_mpi.parallel.mpi.world import check_standard_input

    if any(path in ("-", "/dev/stdin", "/dev/fd/0") for path in call.paths(INPUT).values()):
        check_standard_input()
    if fault := pinning_fault(call["--cpu"]):
        warnings.warn(fault, RuntimeWarning, stacklevel=1)


@contextmanager
def _noting_status() -> Iterator[None]:
    """Note the status of an early exit, since a job that has lost a rank ends by an abort that must give it."""
    try:
        yield
    except EarlyExit as stop:
        set_exit_status(stop.status)
        raise
