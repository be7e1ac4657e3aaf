"""Runs jackhmmer, which searches protein sequences against a sequence database in rounds."""

from hmmer_mpi.cli.output.rounds import RoundPresenter, write_rounds
from hmmer_mpi.cli.output.searches import open_search_outputs
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner
from hmmer_mpi.search.jackhmmer import jackhmmer


def run(call: Call) -> None:
    presenter = RoundPresenter.of(call)

    def lead(runner: Runner) -> None:
        with open_search_outputs(call) as outputs:
            write_rounds(outputs, presenter, jackhmmer(call, runner, presenter))

    run_in_parallel(call, lead)
