"""phmmer: protein sequences against a sequence database."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from hmmer_mpi.cli import groups, result_groups, sequence_groups
from hmmer_mpi.cli.option import Group
from hmmer_mpi.cli.program import Call, Program

if TYPE_CHECKING:
    from hmmer_mpi.parallel import Runner
    from hmmer_mpi.search.hmmsearch import Present

T = TypeVar("T")


def search(call: Call, runner: "Runner", present: "Present[T]") -> Iterator[T]:
    """What `present` makes of each query's result, for the command and the API alike."""
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.building import build_options, score_matrix
    from hmmer_mpi.cli.searching import search_options, targets
    from hmmer_mpi.formats.alphabet import AMINO
    from hmmer_mpi.modeling.options import BuildOptions
    from hmmer_mpi.search.phmmer import search_sequences

    # As in HMMER, --seed 0 leaves phmmer's calibration at the default seed.
    building = replace(build_options(call, score_matrix(call, AMINO)), seed=call["--seed"] or BuildOptions.seed)
    queries, options = call["<seqfile>"], search_options(call)
    return search_sequences(queries, targets(call), options, building, runner, present, call["--qformat"])


def _run(call: Call) -> None:
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.cli.searching import Presenter, open_search_outputs

    def lead(runner: "Runner") -> None:
        with open_search_outputs(call) as outputs:
            outputs.write_search(search(call, runner, Presenter.of(call)), call["<seqfile>"], call["<seqdb>"])

    run_in_parallel(call, lead)


# HMMER's header has the calibration between these two.
_NULL2, *_E_VALUES = groups.SCORING.options

PROGRAM = Program(
    "phmmer",
    "search a protein sequence against a protein database",
    arguments=sequence_groups.ARGUMENTS,
    groups=[
        sequence_groups.OUTPUTS,
        result_groups.TIDY,
        groups.LAYOUT,
        sequence_groups.DEEP_ALIGNMENTS,
        sequence_groups.SCORE_SYSTEM,
        groups.REPORTING,
        groups.INCLUSION,
        groups.FILTERS,
        Group("Scores", _NULL2),
        sequence_groups.CALIBRATION,
        Group("E-values and the seed", *_E_VALUES),
        sequence_groups.FORMATS,
        groups.DATABASE,
        groups.RESOURCES,
        groups.PARALLEL,
    ],
    refused=groups.REFUSED_SLICES | sequence_groups.REFUSED_CUTOFFS,
    run=_run,
)
