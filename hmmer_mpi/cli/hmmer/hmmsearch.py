"""Runs hmmsearch, which searches profiles against a sequence database."""

from hmmer_mpi.cli.output.searches import SearchPresenter, open_search_outputs
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner
from hmmer_mpi.search.hmmsearch import hmmsearch


def run(call: Call) -> None:
    def lead(runner: Runner) -> None:
        with open_search_outputs(call) as outputs:
            outputs.write_search(hmmsearch(call, runner, SearchPresenter.of(call)), call["<hmmfile>"], call["<seqdb>"])

    run_in_parallel(call, lead)
