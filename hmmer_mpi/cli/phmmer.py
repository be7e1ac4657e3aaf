"""phmmer: protein sequences against a sequence database."""

from dataclasses import replace

from hmmer_mpi.cli import groups, result_groups, sequence_groups
from hmmer_mpi.cli.option import Group
from hmmer_mpi.cli.program import Call, Program


def _search(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.building import build_options, score_matrix
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.cli.searching import Presenter, open_search_outputs, search_options
    from hmmer_mpi.formats.alphabet import AMINO
    from hmmer_mpi.modeling.options import BuildOptions
    from hmmer_mpi.parallel import Runner
    from hmmer_mpi.search.phmmer import search_sequences
    from hmmer_mpi.search.targets import Targets

    def lead(runner: Runner) -> None:
        # As in HMMER, --seed 0 leaves phmmer's calibration at the default seed.
        building = replace(build_options(call, score_matrix(call, AMINO)), seed=call["--seed"] or BuildOptions.seed)
        with open_search_outputs(call) as outputs:
            queries, options, presenter = call["<seqfile>"], search_options(call), Presenter.of(call)
            targets = Targets(call["<seqdb>"], format=call["--tformat"], database=call["--db"])
            texts = search_sequences(queries, targets, options, building, runner, presenter, call["--qformat"])
            outputs.write_search(texts, queries, call["<seqdb>"])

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
    run=_search,
)
