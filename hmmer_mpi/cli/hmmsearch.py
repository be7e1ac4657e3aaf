"""hmmsearch: profiles against a sequence database."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from hmmer_mpi.cli import groups, result_groups
from hmmer_mpi.cli.option import INPUT, Option
from hmmer_mpi.cli.program import Call, Program

if TYPE_CHECKING:
    from hmmer_mpi.parallel import Runner
    from hmmer_mpi.search.selection import Present

T = TypeVar("T")


def search(call: Call, runner: "Runner", present: "Present[T]") -> Iterator[T]:
    """What `present` makes of each query's result, for the command and the API alike."""
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.searching import search_options, selection, targets
    from hmmer_mpi.search.hmmsearch import search_profiles
    from hmmer_mpi.search.selection import select_in_search

    results = partial(search_profiles, call["<hmmfile>"], targets(call), search_options(call), runner)
    return select_in_search(selection(call), results, runner, present)


def _run(call: Call) -> None:
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.cli.searching import Presenter, open_search_outputs

    def lead(runner: "Runner") -> None:
        with open_search_outputs(call) as outputs:
            outputs.write_search(search(call, runner, Presenter.of(call)), call["<hmmfile>"], call["<seqdb>"])

    run_in_parallel(call, lead)


PROGRAM = Program(
    "hmmsearch",
    "search profile(s) against a sequence database",
    arguments=[
        Option("<hmmfile>", "the query profiles; - reads standard input", INPUT, echo="query HMM file: {}"),
        Option(
            "<seqdb>",
            "the target sequences; - reads standard input",
            INPUT,
            echo="target sequence database: {}",
        ),
    ],
    groups=[
        groups.OUTPUTS,
        result_groups.TIDY,
        groups.LAYOUT,
        groups.REPORTING,
        groups.INCLUSION,
        groups.CUTOFFS,
        result_groups.SELECTION,
        groups.FILTERS,
        groups.SCORING,
        groups.TARGET_FORMAT,
        groups.DATABASE,
        groups.RESOURCES,
        groups.PARALLEL,
    ],
    refused=groups.REFUSED_SLICES,
    run=_run,
)
