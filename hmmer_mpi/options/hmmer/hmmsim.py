"""Declares the command line of hmmsim."""

from dataclasses import dataclass
from typing import Literal

from hmmer_mpi.options import building, running
from hmmer_mpi.options.option import Group, Option, one_of
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FRACTION, INPUT, OUTPUT, POSITIVE, Number, whole

JUDGED_RANK = 10  # of the score whose E-value the report shows

_SEQUENCES = Group("The random sequences", Option("--seed", "their seed; 0 draws a new one in each run", whole(0), "0"))
_ALGORITHMS = Group("How they are scored")
_MODES = Group("How they are aligned")
_TAILS = Group("With --fwd, the shares of the highest scores that are fitted")


@dataclass(frozen=True, kw_only=True)
class SimulationOptions:
    """Holds the settings of a simulation, mostly under HMMER's names."""

    N: int = _SEQUENCES.setting("-N", "their number", whole(JUDGED_RANK), "1000")
    L: int = _SEQUENCES.setting("-L", "their length", whole(1), "100")
    flat_background: bool = _SEQUENCES.setting("--bgflat", "make all residues equally common")
    own_background: bool = _SEQUENCES.setting("--bgcomp", "give them the profile's own composition")

    algorithm: Literal["Viterbi", "Forward", "hybrid", "MSV"] = _ALGORITHMS.choice(
        one_of(
            {
                Option("--vit", "by the best path (the default)"): "Viterbi",
                Option("--fwd", "by the sum over all paths, as a search's final score is"): "Forward",
                Option("--hyb", "by the best match cell of Forward's matrix"): "hybrid",
                Option("--msv", "by the best path without gaps"): "MSV",
            }
        ),
        default="Viterbi",
    )
    fast: bool = _ALGORITHMS.setting(
        "--fast",
        "use the kernels of a search, which have only the default alignment mode",
        excludes=("--hyb", "-a", "--sw", "--ls", "--s", "--x-no-lengthmodel", "--nu"),
    )
    with_lengths: bool = _ALGORITHMS.setting(
        "-a", "also report the lengths of the best paths", excludes=("--fwd", "--hyb", "--msv")
    )
    nu: float = _ALGORITHMS.setting(
        "--nu", "the number of segments that --msv expects", Number(float, at_least=1), "2.0", requires=("--msv",)
    )

    mode: Literal["local", "unilocal", "glocal", "uniglocal"] = _MODES.choice(
        one_of(
            {
                Option("--fs", "one or more domains, each any part of the model (the default)"): "local",
                Option("--sw", "one domain, any part of the model"): "unilocal",
                Option("--ls", "one or more domains, each the whole model"): "glocal",
                Option("--s", "one domain, the whole model"): "uniglocal",
            }
        ),
        default="local",
    )
    fixed_flanks: bool = _MODES.setting("--x-no-lengthmodel", "expect flanks of 350 residues, whatever -L is")

    tmin: float = _TAILS.setting("--tmin", "the first share", POSITIVE, "0.02")
    tmax: float = _TAILS.setting("--tmax", "the last share", POSITIVE, "0.02")
    tpoints: int = _TAILS.setting("--tpoints", "the number of shares, each with a line of output", whole(1), "1")
    tlinear: bool = _TAILS.setting("--tlinear", "space them by equal steps, not by equal ratios")


PROGRAM = Program(
    "hmmsim",
    "compare the scores of random sequences with the curve that E-values assume",
    arguments=[Option("<hmmfile>", "the profiles; - reads standard input", INPUT)],
    groups=[
        Group(
            "Output",
            Option("-o", "write the fits here, not to standard output", OUTPUT),
            Option("-v", "print every score to standard output"),
            Option("--efile", "write the E-values of the best 1,000 scores, by rank", OUTPUT),
            Option("--pfile", "write the share of scores above each value, and two fitted curves", OUTPUT),
            Option("--ffile", "write how many scores a filter would pass", OUTPUT),
            Option("--pthresh", "the P-value of that filter", FRACTION, "0.02", requires=("--ffile",)),
            Option("--afile", "write each path's length and score", OUTPUT, requires=("-a",)),
            Option("--xfile", "write the scores as raw 64-bit floats", OUTPUT),
        ),
        _SEQUENCES,
        _ALGORITHMS,
        _MODES,
        _TAILS,
        building.CALIBRATION,
        running.PARALLEL.vary("--stall", requires=()),
    ],
    notes="""
    Each profile gets a line of fitted curves. Each fit ends in the E-value of the tenth best score, which should be
    near 10.

    With `--vit`, `--msv` or `--hyb`, the line holds a 1; the location, slope and E-value of the best Gumbel curve; the
    location and E-value at a slope of ln 2; the same at the calibration's slope; and the location, slope and E-value of
    a fresh calibration. `-a` adds the mean and deviation of the paths' lengths.

    With `--fwd`, it holds the share of scores in the tail, from `--tmin` to `--tmax`; the location, slope and E-value
    of the best exponential; the location and E-value at a slope of ln 2; and the location, slope and E-value of a fresh
    calibration.
    """,
)
