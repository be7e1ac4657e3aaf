"""Declares the options that decide what a search finds. The echoed lines are fixed strings of HMMER's report."""

from dataclasses import dataclass
from operator import not_
from typing import Any, Literal

from hmmer_mpi.options.option import Group, Option, one_of
from hmmer_mpi.options.values import FORMAT, POSITIVE, REAL, Number, whole

REPORTING = Group("What is reported")
INCLUSION = Group("What is included as significant")
CUTOFFS = Group("Each profile's own scores, in place of all the thresholds above")
SELECTION = Group("Where several profiles hit one sequence")
FILTERS = Group("Filters")
SCORING = Group("Scores and E-values")
LIMIT = Group("Deep alignments")


def _by_evalue(group: Group, flag: str, default: str, action: str, label: str) -> Any:
    return group.setting(flag, f"{action} with an E-value up to X", POSITIVE, default, f"{label}: E-value <= {{:g}}")


def _by_score(group: Group, flag: str, action: str, label: str) -> Any:
    """Declare a threshold in bits, which replaces the E-value that was declared just before it."""
    echo, evalue_flag = f"{label}: score >= {{:g}}", group.names[-1]
    return group.setting(flag, f"instead, {action} of X bits or more", REAL, echo=echo, excludes=(evalue_flag,))


def _cutoff(tag: str) -> Option:
    return Option(
        f"--cut_{tag.lower()}",
        f"use the two scores on the profile's {tag} line",
        echo=f"model-specific thresholding: {tag} cutoffs",
        excludes=REPORTING.names + INCLUSION.names,
    )


def _filter(flag: str, stage: str, default: str, label: str) -> Any:
    echo = f"{label} filter P threshold: <= {{:g}}"
    return FILTERS.setting(flag, f"largest P-value to pass the {stage} filter", REAL, default, echo)


def _seed_echo(seed: int) -> str:
    # HMMER prints both lines for a seed of 0.
    drawn = "random number seed: one-time arbitrary\n" if seed == 0 else ""
    return drawn + "random number seed set to: {}"


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """Holds the settings of a search under HMMER's names. A score threshold, if given, replaces its E-value."""

    E: float = _by_evalue(REPORTING, "-E", "10.0", "report hits", "sequence reporting threshold")
    T: float | None = _by_score(REPORTING, "-T", "report hits", "sequence reporting threshold")
    domE: float = _by_evalue(REPORTING, "--domE", "10.0", "report domains", "domain reporting threshold")
    domT: float | None = _by_score(REPORTING, "--domT", "report domains", "domain reporting threshold")
    incE: float = _by_evalue(INCLUSION, "--incE", "0.01", "include hits", "sequence inclusion threshold")
    incT: float | None = _by_score(INCLUSION, "--incT", "include hits", "sequence inclusion threshold")
    incdomE: float = _by_evalue(INCLUSION, "--incdomE", "0.01", "include domains", "domain inclusion threshold")
    incdomT: float | None = _by_score(INCLUSION, "--incdomT", "include domains", "domain inclusion threshold")
    cutoffs: Literal["GA", "TC", "NC"] | None = CUTOFFS.choice(
        one_of({_cutoff(tag): tag for tag in ("GA", "NC", "TC")}), default=None
    )

    best: bool = SELECTION.setting(
        "--best", "keep only the profile that scores highest", echo="best profile per sequence only: yes"
    )
    no_overlap: bool = SELECTION.setting(
        "--no-overlap",
        "keep only the domains that share no residue and score highest in total",
        echo="overlapping domains removed: yes",
    )
    seq_limit: int | None = LIMIT.setting(
        "--seq_limit", "keep only the N best hits of each search", whole(1), echo="set max sequence hits to return: {}"
    )

    max: bool = FILTERS.setting(
        "--max",
        "skip every filter: most sensitive, and slow",
        echo="Max sensitivity mode: on [all heuristic filters off]",
        excludes=("--F1", "--F2", "--F3", "--nobias"),
    )
    F1: float = _filter("--F1", "MSV", "0.02", "MSV")
    F2: float = _filter("--F2", "Viterbi", "1e-3", "Vit")
    F3: float = _filter("--F3", "Forward", "1e-5", "Fwd")
    bias_filter: bool = FILTERS.setting(
        "--nobias", "skip the filter for biased composition", echo="biased composition HMM filter: off", convert=not_
    )

    null2: bool = SCORING.setting(
        "--nonull2", "leave scores uncorrected for composition", echo="null2 bias corrections: off", convert=not_
    )
    Z: float | None = SCORING.setting(
        "-Z", "compute E-values as if X targets were searched", POSITIVE, echo="sequence search space set to: {:.0f}"
    )
    domZ: float | None = SCORING.setting(
        "--domZ",
        "compute domains' conditional E-values as if X hits were reported",
        POSITIVE,
        echo="domain search space set to: {:.0f}",
    )
    seed: int = SCORING.setting(
        "--seed", "seed for sampling; 0 draws a new one in each run", whole(0), "42", _seed_echo
    )

    @property
    def filter_p_values(self) -> tuple[float, float, float]:
        """Return the thresholds of the MSV, Viterbi and Forward filters that are in force."""
        return (1.0, 1.0, 1.0) if self.max else (min(self.F1, 1.0), min(self.F2, 1.0), min(self.F3, 1.0))


TARGET_FORMAT = Group(
    "Input", Option("--tformat", "read the targets as FORMAT", FORMAT, echo="targ <seqfile> format asserted: {}")
)

DATABASE = Group(
    "A file of several databases",
    Option(
        "--db",
        "search only database N of an hmmpgmd file or its store, with that database's own Z",
        Number(int, at_least=1),
        echo="target database number: {}",
    ),
)

REFUSED_SLICES = dict.fromkeys(
    ("--restrictdb_stkey", "--restrictdb_n", "--ssifile"), "To split a search, use --cpu or --mpi."
)

SELECTION_NOTES = """
`--best` and `--no-overlap` act on every output. They change no score or E-value, so a hit's score still counts the
domains that it lost, and the domains that stay are numbered afresh. Of equal hits, `--best` keeps the profile that
comes first in its file. With either option, hmmsearch writes nothing until its last profile is done, and the hits wait
in TMPDIR.
"""
