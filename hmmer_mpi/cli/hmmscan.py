"""hmmscan: sequences against a library of profiles."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeVar

from hmmer_mpi.cli import groups, result_groups
from hmmer_mpi.cli.option import FORMAT, INPUT, Group, Option
from hmmer_mpi.cli.paths import check_paths
from hmmer_mpi.cli.program import Call, Program

if TYPE_CHECKING:
    from hmmer_mpi.parallel import Runner
    from hmmer_mpi.search.hmmscan import Present

T = TypeVar("T")


def scan(call: Call, runner: "Runner", present: "Present[T]") -> Iterator[T]:
    """What `present` makes of each block of results, for the command and the API alike."""
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.searching import search_options, selection
    from hmmer_mpi.search.hmmscan import scan_sequences
    from hmmer_mpi.search.selection import select_in_scan

    present = select_in_scan(selection(call), present)
    return scan_sequences(call["<hmmdb>"], call["<seqfile>"], search_options(call), runner, present, call["--qformat"])


def _run(call: Call) -> None:
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.cli.searching import Presenter, open_search_outputs
    from hmmer_mpi.formats.pressing import SUFFIXES

    library, presenter = call["<hmmdb>"], Presenter.of(call)
    check_paths({f"the {suffix} file of <hmmdb>": library + suffix for suffix in SUFFIXES}, presenter.paths)

    def lead(runner: "Runner") -> None:
        with open_search_outputs(call) as outputs:
            outputs.write_search(scan(call, runner, presenter.join), call["<seqfile>"], library, "SCAN")

    run_in_parallel(call, lead)


def _cpu_echo(threads: int) -> str:
    return "multithread parallelization: " + ("{} workers" if threads else "off")


PROGRAM = Program(
    "hmmscan",
    "search sequence(s) against a profile database",
    arguments=[
        Option("<hmmdb>", "the library of profiles, best pressed with hmmpress", INPUT, echo="target HMM database: {}"),
        Option("<seqfile>", "the query sequences; - reads standard input", INPUT, echo="query sequence file: {}"),
    ],
    groups=[
        Group(groups.OUTPUTS.title, *(option for option in groups.OUTPUTS.options if option.name != "-A")),
        result_groups.TIDY,
        groups.LAYOUT,
        groups.REPORTING.vary("-E", echo="profile reporting threshold: E-value <= {:g}").vary(
            "-T", echo="profile reporting threshold: score >= {:g}"
        ),
        groups.INCLUSION.vary("--incE", echo="profile inclusion threshold: E-value <= {:g}").vary(
            "--incT", echo="profile inclusion threshold: score >= {:g}"
        ),
        groups.CUTOFFS,
        result_groups.SELECTION,
        groups.FILTERS,
        groups.SCORING,
        Group(
            "Input", Option("--qformat", "read the queries as FORMAT", FORMAT, echo="input seqfile format asserted: {}")
        ),
        groups.RESOURCES,
        groups.PARALLEL.vary("--cpu", echo=_cpu_echo),
    ],
    run=_run,
)
# The header follows this order, and names the queries first.
PROGRAM.options = {"<seqfile>": PROGRAM.options["<seqfile>"], **PROGRAM.options}
