"""Runs phmmer, which searches protein sequences against a sequence database."""

from hmmer_mpi.cli.output.searches import SearchPresenter, open_search_outputs
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner
from hmmer_mpi.search.phmmer import phmmer


def run(call: Call) -> None:
    def lead(runner: Runner) -> None:
        with open_search_outputs(call) as outputs:
            outputs.write_search(phmmer(call, runner, SearchPresenter.of(call)), call["<seqfile>"], call["<seqdb>"])

    run_in_parallel(call, lead)
