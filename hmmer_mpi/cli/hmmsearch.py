"""hmmsearch: profiles against a sequence database."""

from functools import partial

from hmmer_mpi.cli import groups, result_groups
from hmmer_mpi.cli.option import INPUT, Option
from hmmer_mpi.cli.program import Call, Program


def _search(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.cli.searching import Presenter, open_search_outputs, search_options, selection
    from hmmer_mpi.parallel import Runner
    from hmmer_mpi.search.hmmsearch import search_profiles
    from hmmer_mpi.search.selection import select_in_search
    from hmmer_mpi.search.targets import Targets

    def lead(runner: Runner) -> None:
        with open_search_outputs(call) as outputs:
            targets = Targets(call["<seqdb>"], format=call["--tformat"], database=call["--db"])
            search = partial(search_profiles, call["<hmmfile>"], targets, search_options(call), runner)
            queries = select_in_search(selection(call), search, runner, Presenter.of(call))
            outputs.write_search(queries, call["<hmmfile>"], call["<seqdb>"])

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
    run=_search,
)
