"""Runs nhmmer, which searches DNA profiles, alignments or sequences against long sequences."""

from hmmer_mpi.cli.output.dna_searches import DnaPresenter
from hmmer_mpi.cli.output.searches import open_search_outputs
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner
from hmmer_mpi.search.dna.nhmmer import nhmmer


def run(call: Call) -> None:
    def lead(runner: Runner) -> None:
        with open_search_outputs(call, DnaPresenter.row_type) as outputs:
            outputs.write_search(nhmmer(call, runner, DnaPresenter.of(call)), call["<queryfile>"], call["<seqdb>"])

    run_in_parallel(call, lead)
