"""Declares the command line of hhalign, and the settings that only a pair of profiles has."""

from dataclasses import dataclass, replace

from hmmer_mpi.options.hh import searches
from hmmer_mpi.options.hh.common import hh_program
from hmmer_mpi.options.hh.hhsearch import LISTS, QUERY, REFUSED, comparison_groups
from hmmer_mpi.options.hh.searches import FAMILY_OUTPUTS, HHSearchOptions
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import INPUT, OUTPUT, POSITIVE, Number, whole

_MOST_REPEATS = 100
_NUMBER = Number(int, at_least=1, at_most=1_000_000)


@dataclass(frozen=True)
class _HitNumbers:
    metavar: str = "N...|all"

    def parse(self, text: str) -> range:
        number = None if text == "all" else int(_NUMBER.parse(text))
        return range(2**31) if number is None else range(number, number + 1)


_PAIRS = Group(
    "For pairs only",
    Option("-aa3m", "as -oa3m, but add to the end of the file", OUTPUT, aliases=("-Aa3m",)),
    Option("-apsi", "the same for -opsi", OUTPUT),
)
_DOTS = Group(
    "Dot plot, with the first template",
    Option("-png", "draw the posteriors, or with -norealign the scores; .png or .svg", OUTPUT),
    Option("-dthr", "the value that is drawn black", POSITIVE, "0.5", requires=("-png",), command_only=True),
    Option(
        "-dsca",
        "pixels to a cell or, above 20, to the longer side",
        _NUMBER,
        "600",
        requires=("-png",),
        command_only=True,
    ),
)


@dataclass(frozen=True, kw_only=True)
class PairOptions:
    repeat_pvalue: float = _PAIRS.setting(
        "-P", "list further repeats up to this P-value", POSITIVE, "0.001", excludes=("-t",)
    )
    samples: int = _PAIRS.setting(  # so many random alignments with each template stand in for the best
        "-sto",
        "list N random global alignments, each drawn by its probability",
        _NUMBER,
        excludes=(*FAMILY_OUTPUTS, "-loc"),
        unset=0,
    )
    seed: int = _PAIRS.setting("--seed", "for those; 0 draws a new one", whole(0), "42", requires=("-sto",))
    dots: bool = False  # whether the matrix of a dot plot is wanted
    dot_half_window: int = _DOTS.setting(
        "-dwin",
        "scores are averaged over N cells on either side",
        _NUMBER._replace(at_least=0),
        "10",
        requires=("-png",),
        command_only=True,
    )


def pair_options(call: Call) -> tuple[HHSearchOptions, PairOptions]:
    options = HHSearchOptions.of(call)
    if not call["-t"] and "-alt" not in call.given:
        options = replace(options, align=replace(options.align, alignments=_MOST_REPEATS))
    return options, call.settings(PairOptions, dots=bool(call["-png"]))


_TEMPLATES = Option(
    "-t",
    "a template, in the same formats; without one, the query's repeats are sought",
    INPUT,
    repeats=True,
    command_only=True,
)
_DRAWN = Option(
    "-dali",
    "draw the alignments with these numbers",
    _HitNumbers(),
    repeats=True,
    requires=("-png",),
    command_only=True,
)

_LISTS = LISTS
for _name, _default in (("-p", "0"), ("-z", "1"), ("-Z", "100"), ("-b", "1"), ("-B", "100")):
    _LISTS = _LISTS.vary(_name, default=_default)

PROGRAM = hh_program(
    "hhalign",
    "align two profiles, or one with itself",
    groups=[
        Group("Input", QUERY, _TEMPLATES, searches.MERGING["-e"]),
        _PAIRS,
        Group(_DOTS.title, *_DOTS.options, _DRAWN),
        *comparison_groups(_LISTS, searches.ALIGNING.vary("-alt", default="1")),
    ],
    refused=REFUSED,
)
