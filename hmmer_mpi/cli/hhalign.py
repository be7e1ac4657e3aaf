"""hhalign: align two profiles, or one with itself."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from hmmer_mpi.cli import hh_search_groups as groups
from hmmer_mpi.cli.hh_program import HHProgram
from hmmer_mpi.cli.option import INPUT, OUTPUT, POSITIVE, Group, Number, Option, whole
from hmmer_mpi.cli.program import Call

if TYPE_CHECKING:
    from hmmer_mpi.hh.hhalign import PairOptions
    from hmmer_mpi.hh.search_options import SearchOptions

_MOST_REPEATS = 100
_NUMBER = Number(int, at_least=1, at_most=1_000_000)


@dataclass(frozen=True)
class _HitNumbers:
    metavar: str = "N...|all"

    def parse(self, text: str) -> range:
        number = None if text == "all" else int(_NUMBER.parse(text))
        return range(2**31) if number is None else range(number, number + 1)


def pair_options(call: Call) -> tuple["SearchOptions", "PairOptions"]:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.hh_settings import search_options
    from hmmer_mpi.hh.hhalign import PairOptions

    options = search_options(call)
    if not call["-t"] and "-alt" not in call.given:
        options = replace(options, align=replace(options.align, alignments=_MOST_REPEATS))
    return options, PairOptions(call["-P"], call["-sto"] or 0, call["--seed"], bool(call["-png"]), call["-dwin"])


def _align(call: Call) -> None:
    from hmmer_mpi.cli.hh_searching import open_outputs
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.hh.hhalign import align_profiles
    from hmmer_mpi.hh.loading import QueryText
    from hmmer_mpi.parallel import Runner
    from hmmer_mpi.plots.canvas import open_figure

    def lead(runner: Runner) -> None:
        options, pair = pair_options(call)
        with ExitStack() as stack:
            presenter, write = stack.enter_context(open_outputs(call, options))
            figure = stack.enter_context(open_figure(call["-png"])) if pair.dots else None
            query, templates = QueryText.read(call["-i"]), list(map(QueryText.read, call["-t"] or ()))
            texts, dots = align_profiles(query, templates, options, pair, runner, presenter)
            write(texts)
            if figure and dots:
                from hmmer_mpi.plots.dots import draw_dots

                drawn = {number for number in dots.paths if any(number in each for each in call["-dali"] or ())}
                draw_dots(figure, dots, call["-dthr"], call["-dsca"], drawn)

    run_in_parallel(call, lead)


_LISTS = groups.LISTS
for _name, _default in (("-p", "0"), ("-z", "1"), ("-Z", "100"), ("-b", "1"), ("-B", "100")):
    _LISTS = _LISTS.vary(_name, default=_default)

PROGRAM = HHProgram(
    "hhalign",
    "align two profiles, or one with itself",
    arguments=[],
    groups=[
        Group(
            "Input",
            groups.QUERY,
            Option(
                "-t",
                "a template, in the same formats; without one, the query's repeats are sought",
                INPUT,
                repeats=True,
            ),
            groups.INCLUSION,
        ),
        Group(
            "For pairs only",
            Option("-aa3m", "as -oa3m, but add to the end of the file", OUTPUT, aliases=("-Aa3m",)),
            Option("-apsi", "the same for -opsi", OUTPUT),
            Option("-P", "list further repeats up to this P-value", POSITIVE, default="0.001", excludes=("-t",)),
            Option(
                "-sto",
                "list N random global alignments, each drawn by its probability",
                _NUMBER,
                excludes=("-oa3m", "-opsi", "-ohhm", "-aa3m", "-apsi", "-loc"),
            ),
            Option(
                "--seed",
                "for those; 0 draws a new one",
                whole(0),
                default="42",
                requires=("-sto",),
            ),
        ),
        Group(
            "Dot plot, with the first template",
            Option("-png", "draw the posteriors, or with -norealign the scores; .png or .svg", OUTPUT),
            Option("-dthr", "the value that is drawn black", POSITIVE, default="0.5", requires=("-png",)),
            Option(
                "-dsca", "pixels to a cell or, above 20, to the longer side", _NUMBER, default="600", requires=("-png",)
            ),
            Option(
                "-dwin",
                "scores are averaged over N cells on either side",
                replace(_NUMBER, at_least=0),
                default="10",
                requires=("-png",),
            ),
            Option("-dali", "draw the alignments with these numbers", _HitNumbers(), repeats=True, requires=("-png",)),
        ),
        *groups.comparison_groups(_LISTS, groups.ALIGNING.vary("-alt", default="1")),
    ],
    run=_align,
    refused=groups.REFUSED,
)
