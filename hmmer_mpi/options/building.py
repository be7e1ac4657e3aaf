"""Declares the options that decide what model an alignment gives.

The echoed lines are fixed strings of hmmbuild's report.
"""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Self

from hmmer_mpi.options.option import Group, Option, one_of
from hmmer_mpi.options.values import FRACTION, INPUT, POSITIVE, Number, Text, whole

if TYPE_CHECKING:
    from hmmer_mpi.formats.profiles.score_matrix import ScoreMatrix

CONSTRUCTION = Group("Match columns")
WEIGHTING = Group("Weights of the rows")
EFFECTIVE = Group("Effective number of sequences")
PRIORS = Group("Priors, in place of the Dirichlet mixtures")
INSERTS = Group("Insertions")
GAPS = Group("Scores for a model of one sequence")
CALIBRATION = Group("Random sequences that calibrate E-values")
SEED_AND_WINDOW = Group("Seed, and the window of a nucleic model")


class _Below(Number):
    """Accepts a number that stays under `at_most`."""

    def parse(self, text: str) -> float:
        number = super().parse(text)
        if number == self.at_most:
            raise ValueError(f"must be below {self.at_most}")
        return number


def echo(label: str, value: str = "{}") -> str:
    """Return an option's line for hmmbuild's header, whose values start one column further right than a search's."""
    return f"{label}: {' ' if len(label) < 32 else ''}{value}"


def seed_echo(seed: int) -> str:
    # HMMER prints both lines for a seed of 0.
    drawn = echo("random number seed", "one-time arbitrary\n") if seed == 0 else ""
    return drawn + echo("random number seed set to")


def _sample_length(flag: str, stage: str, default: str, fit: str) -> Any:
    return CALIBRATION.setting(flag, f"their length for {stage}", whole(1), default, echo(f"seq length for {fit}"))


def _sample_count(flag: str, stage: str, fit: str) -> Any:
    return CALIBRATION.setting(flag, f"their number for {stage}", whole(2), "200", echo(f"seq number for {fit}"))


_WEIGHTS, _COUNTS = "relative weighting scheme", "effective seq number scheme"


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    """Holds the settings of a build, mostly under HMMER's names. None stands for the alphabet's default."""

    hand: bool = CONSTRUCTION.choice(
        {
            Option("--fast", "those that are filled well enough (the default)"): False,
            Option(
                "--hand",
                "those that the RF line marks",
                echo=echo("model architecture construction", "hand-specified by RF annotation"),
                excludes=("--fast", "--symfrac"),
            ): True,
        },
        default=False,
    )
    symfrac: float = CONSTRUCTION.setting(
        "--symfrac",
        "the weighted share of residues that makes a match column",
        FRACTION,
        "0.5",
        echo("sym fraction for model structure", "{:.3f}"),
    )
    fragthresh: float = CONSTRUCTION.setting(
        "--fragthresh",
        "ignore the end gaps of rows that fill at most this share of the columns",
        FRACTION,
        "0.5",
        echo("seq called frag if L <= x*alen", "{:.3f}"),
    )

    weighting: Literal["pb", "gsc", "blosum", "none", "given"] = WEIGHTING.choice(
        one_of(
            {
                Option("--wpb", "by the rarity of their residues in each column (the default)"): "pb",
                Option("--wgsc", "by their branches in a tree", echo=echo(_WEIGHTS, "G/S/C")): "gsc",
                Option("--wblosum", "by the size of their cluster", echo=echo(_WEIGHTS, "BLOSUM filter")): "blosum",
                Option("--wnone", "all the same", echo=echo(_WEIGHTS, "none")): "none",
                Option("--wgiven", "from the alignment's WT lines"): "given",
            }
        ),
        default="pb",
    )
    wid: float = WEIGHTING.setting(
        "--wid",
        "the identity that links two rows for --wblosum",
        FRACTION,
        "0.62",
        echo("frac id cutoff for BLOSUM wgts", "{:f}"),
        requires=("--wblosum",),
    )

    effective: Literal["ent", "entexp", "clust", "none"] | float = EFFECTIVE.choice(
        one_of(
            {
                Option("--eent", "whatever gives the wanted relative entropy (the default)"): "ent",
                Option("--eentexp", "the same, but shrink deep columns more than shallow ones"): "entexp",
                Option("--eclust", "the number of clusters", echo=echo(_COUNTS, "single linkage clusters")): "clust",
                Option("--enone", "the number of rows", echo=echo(_COUNTS, "none")): "none",
                Option(
                    "--eset",
                    "X",
                    Number(float, at_least=0, at_most=1e30),
                    echo=echo("effective seq number", "set to {:f}"),
                ): None,
            }
        ),
        default="ent",
    )
    ere: float | None = EFFECTIVE.setting(
        "--ere",
        "the bits wanted at each position [0.59 for protein, else 0.62]",
        POSITIVE,
        echo=echo("minimum rel entropy target", "{:f} bits"),
    )
    esigma: float = EFFECTIVE.setting(
        "--esigma",
        "the bits wanted of a whole match, which raises --ere for short models",
        POSITIVE,
        "45.0",
        echo("entropy target sigma parameter", "{:f} bits"),
    )
    eid: float = EFFECTIVE.setting(
        "--eid",
        "the identity that links two rows for --eclust",
        FRACTION,
        "0.62",
        echo("frac id cutoff for --eclust", "{:f}"),
        requires=("--eclust",),
    )

    prior: Literal["mixture", "laplace", "none"] = PRIORS.choice(
        one_of(
            {
                Option("--pnone", "take the counts as they are", echo=echo("prior scheme", "none")): "none",
                Option("--plaplace", "add 1 to every count", echo=echo("prior scheme", "Laplace +1")): "laplace",
            }
        ),
        default="mixture",
    )
    maxinsertlen: int | None = INSERTS.setting(
        "--maxinsertlen", "count insertions as N long on average, at most", whole(5), echo=echo("max insert length")
    )

    matrix: "ScoreMatrix | None" = None  # for a model of one sequence, once --mx or --mxfile has been read
    popen: float | None = GAPS.setting(
        "--popen",
        "the chance to open a gap [0.02 for protein, else 0.03125]",
        _Below(float, at_least=0, at_most=0.5),
        echo=echo("gap open probability", "{:f}"),
    )
    pextend: float | None = GAPS.setting(
        "--pextend",
        "the chance to extend a gap [0.4 for protein, else 0.75]",
        _Below(float, at_least=0, at_most=1),
        echo=echo("gap extend probability", "{:f}"),
    )

    EmL: int = _sample_length("--EmL", "MSV", "200", "MSV Gumbel mu fit")
    EmN: int = _sample_count("--EmN", "MSV", "MSV Gumbel mu fit")
    EvL: int = _sample_length("--EvL", "Viterbi", "200", "Vit Gumbel mu fit")
    EvN: int = _sample_count("--EvN", "Viterbi", "Vit Gumbel mu fit")
    EfL: int = _sample_length("--EfL", "Forward", "100", "Fwd exp tau fit")
    EfN: int = _sample_count("--EfN", "Forward", "Fwd exp tau fit")
    Eft: float = CALIBRATION.setting(
        "--Eft",
        "the share of Forward's scores that counts as their tail",
        _Below(float, above=0, at_most=1),
        "0.04",
        echo("tail mass for Fwd exp tau fit", "{:f}"),
    )

    seed: int = SEED_AND_WINDOW.setting(
        "--seed", "seed for calibration; 0 draws a new one in each run", whole(0), "42", seed_echo
    )
    w_beta: float = SEED_AND_WINDOW.setting(
        "--w_beta",
        "the share of the model's sequences that may exceed its MAXL [1e-7]",
        FRACTION,
        echo=echo("window length tail mass", "{:g} bits"),
        unset=1e-7,
    )
    w_length: int | None = SEED_AND_WINDOW.setting(
        "--w_length", "instead, set MAXL to N", whole(0), echo=echo("window length ")
    )

    def seeded(self) -> Self:
        """Return these options with a definite seed, for all workers to share."""
        return self if self.seed else replace(self, seed=int.from_bytes(os.urandom(4)) or 1)


SCORE_SYSTEM = Group(
    GAPS.title,
    *GAPS.options,
    Option(
        "--mx",
        "a built-in matrix: BLOSUM45, 50, 62, 80 or 90, PAM30, 70, 120 or 240; DNA1 for nucleotides",
        Text("NAME"),
        "BLOSUM62",
        echo("subst score matrix (built-in)"),
    ),
    Option("--mxfile", "a file with the matrix", INPUT, echo=echo("subst score matrix (file)"), excludes=("--mx",)),
)

ALPHABET = Group(
    "Alphabet, if it is not to be guessed",
    *one_of(
        {
            Option(f"--{name}", f"the rows are {word}", echo=echo("input alignment is asserted as", word)): name
            for name, word in {"amino": "protein", "dna": "DNA", "rna": "RNA"}.items()
        }
    ),
)
