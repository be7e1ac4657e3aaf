"""Handles --checkpoint and --shard, and says what a command line must share with the one that it resumes."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from hmmer_mpi.formats.io.outputs import withholding_outputs
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import INPUT
from hmmer_mpi.parallel import Runner
from hmmer_mpi.parallel.checkpoint.directory import Checkpoint
from hmmer_mpi.parallel.checkpoint.manifest import Identity, file_content
from hmmer_mpi.parallel.checkpoint.shares import Share


@contextmanager
def resuming(call: Call, runner: Runner) -> Iterator[Checkpoint]:
    """Give the runner its checkpoint. In a shard, whatever the program writes goes nowhere."""
    share = Share(*call["--shard"]) if call.get("--shard") else None
    with (
        runner.keeping(call["--checkpoint"], _identity(call), share) as checkpoint,
        withholding_outputs() if share else nullcontext(),
    ):
        yield checkpoint


def _identity(call: Call) -> Identity:
    identity = Identity(call.program.title, {}, {})
    for name, text in call.given.items():
        option = call.program.options[name]
        if option.kind is INPUT:
            identity.inputs[name] = file_content(text)
            if name.startswith("-"):
                identity.options[name] = ""
        elif option.names_output or not option.changes_results:
            continue
        elif option.is_argument and option.repeats:  # the keys of the tasks tell the further inputs apart
            identity.options[name] = call[name][0]
        elif call[name] != option.value(None):
            identity.options[name] = "" if option.kind is None else str(call[name])
    return identity
