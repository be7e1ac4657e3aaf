"""jackhmmer: protein sequences against a sequence database, in rounds."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeVar

from hmmer_mpi.cli import build_groups, groups, result_groups, sequence_groups
from hmmer_mpi.cli.option import PREFIX, Group, Option, whole
from hmmer_mpi.cli.program import Call, Program
from hmmer_mpi.cli.sequence_groups import adopt

if TYPE_CHECKING:
    from hmmer_mpi.parallel import Runner
    from hmmer_mpi.search.jackhmmer import PresentRound

T = TypeVar("T")


def search(call: Call, runner: "Runner", present: "PresentRound[T]") -> Iterator[T]:
    """What `present` makes of each round, for the command and the API alike."""
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.building import build_options, score_matrix
    from hmmer_mpi.cli.searching import search_options, targets
    from hmmer_mpi.formats.alphabet import AMINO
    from hmmer_mpi.search.jackhmmer import search_iteratively

    queries, options, building = call["<seqfile>"], search_options(call), build_options(call, score_matrix(call, AMINO))
    return search_iteratively(queries, targets(call), options, building, call["-N"], runner, present, call["--qformat"])


def _run(call: Call) -> None:
    from hmmer_mpi.cli.round_outputs import RoundPresenter, write_rounds
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.cli.searching import open_search_outputs

    presenter = RoundPresenter.of(call)

    def lead(runner: "Runner") -> None:
        with open_search_outputs(call) as outputs:
            write_rounds(outputs, presenter, search(call, runner, presenter))

    run_in_parallel(call, lead)


_ROUNDS = Group(
    "Rounds",
    Option(
        "-N",
        "stop after N rounds, even without convergence",
        whole(1),
        "5",
        "maximum iterations set to: {}",
    ),
)

_OUTPUTS = Group(
    sequence_groups.OUTPUTS.title,
    *(option for option in sequence_groups.OUTPUTS.options if option.name != "--pfamtblout"),
    Option(
        "--chkhmm",
        "write the profiles of round i to PREFIX-i.hmm",
        PREFIX,
        echo="HMM checkpoint files output: {}-<i>.hmm",
    ),
    Option(
        "--chkali",
        "write the alignments of round i to PREFIX-i.sto",
        PREFIX,
        echo="MSA checkpoint files output: {}-<i>.sto",
    ),
)

# HMMER's header has these two the wrong way round.
_REPORTING = groups.REPORTING.vary("-T", echo="sequence reporting threshold: score <= {:g}").vary(
    "--domT", echo="domain reporting threshold: score <= {:g}"
)

_REBUILDING = [
    Group(
        "Fragments",
        *adopt(build_groups.CONSTRUCTION, {"--fragthresh": "define fragments if <= x*alen: {:.3f}"}).options,
    ),
    adopt(
        build_groups.WEIGHTING,
        {
            "--wpb": None,
            "--wgsc": "relative weighting scheme: G/S/C",
            "--wblosum": "relative weighting scheme: BLOSUM filter",
            "--wnone": "relative weighting scheme: none",
            "--wid": "frac id cutoff for BLOSUM wgts: {:f}",
        },
    ),
    adopt(
        build_groups.EFFECTIVE,
        {
            "--eent": None,
            "--eentexp": None,
            "--eclust": "effective seq number scheme: single linkage clusters",
            "--enone": "effective seq number scheme: none",
            "--eset": "effective seq number: set to {:f}",
            "--ere": "minimum rel entropy target: {:f} bits",
            "--esigma": "entropy target sigma parameter: {:f} bits",
            "--eid": "frac id cutoff for --eclust: {:f}",
        },
    ),
    adopt(build_groups.PRIORS, {"--pnone": "prior scheme: none", "--plaplace": "prior scheme: Laplace +1"}),
]

PROGRAM = Program(
    "jackhmmer",
    "iteratively search a protein sequence against a protein database",
    arguments=sequence_groups.ARGUMENTS,
    groups=[
        _ROUNDS,
        _OUTPUTS,
        result_groups.TIDY,
        groups.LAYOUT,
        sequence_groups.DEEP_ALIGNMENTS,
        sequence_groups.SCORE_SYSTEM,
        _REPORTING,
        groups.INCLUSION.vary("--incE", default="0.001").vary("--incdomE", default="0.001"),
        groups.FILTERS,
        *_REBUILDING,
        sequence_groups.CALIBRATION,
        groups.SCORING,
        sequence_groups.FORMATS,
        groups.DATABASE,
        groups.RESOURCES,
        groups.PARALLEL,
    ],
    refused={
        **sequence_groups.REFUSED_CUTOFFS,
        **dict.fromkeys(("--fast", "--hand", "--symfrac"), "The match columns are always the query's residues."),
        "--wgiven": "The hits come without weights.",
    },
    run=_run,
)
