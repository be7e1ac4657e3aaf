"""exec: a pipeline, with our programs on its PATH and resident workers behind them."""

from functools import partial

from hmmer_mpi.cli.main import run_as_process
from hmmer_mpi.cli.tools.link import LINKED_COMMAND, LINKED_PROGRAMS
from hmmer_mpi.options.program import Call
from hmmer_mpi.server.session import Programs, run_command
from hmmer_mpi.server.stub import end_with

_COMMON_MODULES = ("cli.hmmer.hmmsearch", "options.hmmer.hmmsearch", "formats.profiles.hmm_text")
PROGRAMS = Programs(LINKED_PROGRAMS, partial(run_as_process, linked=True), LINKED_COMMAND, _COMMON_MODULES)


def run(call: Call) -> None:
    end_with(run_command(call["<command>"], PROGRAMS))
