"""Runs nhmmscan, which searches DNA sequences against a library of profiles."""

from hmmer_mpi.cli.output.dna_searches import DnaPresenter
from hmmer_mpi.cli.output.searches import open_search_outputs
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.formats.profiles.pressed_writer import SUFFIXES
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner
from hmmer_mpi.search.dna.nhmmscan import nhmmscan


def run(call: Call) -> None:
    library, presenter = call["<hmmdb>"], DnaPresenter.of(call)
    check_paths({f"the {suffix} file of <hmmdb>": library + suffix for suffix in SUFFIXES}, presenter.paths)

    def lead(runner: Runner) -> None:
        with open_search_outputs(call, presenter.row_type) as outputs:
            outputs.write_search(nhmmscan(call, runner, presenter.join), call["<seqfile>"], library, "SCAN")

    run_in_parallel(call, lead)
