"""The options of model building. The echoed lines are fixed strings of hmmbuild's report."""

from dataclasses import dataclass, replace

from hmmer_mpi.cli.option import FRACTION, INPUT, POSITIVE, Group, Number, Option, Text, whole


@dataclass(frozen=True)
class _Below(Number):
    """A number that must stay under `at_most`."""

    def parse(self, text: str) -> float:
        number = super().parse(text)
        if number == self.at_most:
            raise ValueError(f"must be below {self.at_most}")
        return number


def echo(label: str, value: str = "{}") -> str:
    """hmmbuild's values start one column further right than those of the search programs."""
    return f"{label}: {' ' if len(label) < 32 else ''}{value}"


def seed_echo(seed: int) -> str:
    # HMMER prints both lines for a seed of 0.
    drawn = echo("random number seed", "one-time arbitrary\n") if seed == 0 else ""
    return drawn + echo("random number seed set to")


def _one_of(*options: Option) -> list[Option]:
    names = tuple(option.name for option in options)
    return [replace(option, excludes=names) for option in options]


ALPHABET = Group(
    "Alphabet, if it is not to be guessed",
    *_one_of(
        Option("--amino", "the rows are protein", echo=echo("input alignment is asserted as", "protein")),
        Option("--dna", "the rows are DNA", echo=echo("input alignment is asserted as", "DNA")),
        Option("--rna", "the rows are RNA", echo=echo("input alignment is asserted as", "RNA")),
    ),
)

CONSTRUCTION = Group(
    "Match columns",
    Option("--fast", "those that are filled well enough (the default)"),
    Option(
        "--hand",
        "those that the RF line marks",
        echo=echo("model architecture construction", "hand-specified by RF annotation"),
        excludes=("--fast", "--symfrac"),
    ),
    Option(
        "--symfrac",
        "the weighted share of residues that makes a match column",
        FRACTION,
        "0.5",
        echo("sym fraction for model structure", "{:.3f}"),
    ),
    Option(
        "--fragthresh",
        "ignore the end gaps of rows that fill at most this share of the columns",
        FRACTION,
        "0.5",
        echo("seq called frag if L <= x*alen", "{:.3f}"),
    ),
)

WEIGHTING = Group(
    "Weights of the rows",
    *_one_of(
        Option("--wpb", "by the rarity of their residues in each column (the default)"),
        Option("--wgsc", "by their branches in a tree", echo=echo("relative weighting scheme", "G/S/C")),
        Option("--wblosum", "by the size of their cluster", echo=echo("relative weighting scheme", "BLOSUM filter")),
        Option("--wnone", "all the same", echo=echo("relative weighting scheme", "none")),
        Option("--wgiven", "from the alignment's WT lines"),
    ),
    Option(
        "--wid",
        "the identity that links two rows for --wblosum",
        FRACTION,
        "0.62",
        echo("frac id cutoff for BLOSUM wgts", "{:f}"),
        requires=("--wblosum",),
    ),
)

EFFECTIVE = Group(
    "Effective number of sequences",
    *_one_of(
        Option("--eent", "whatever gives the wanted relative entropy (the default)"),
        Option("--eentexp", "the same, but shrink deep columns more than shallow ones"),
        Option(
            "--eclust", "the number of clusters", echo=echo("effective seq number scheme", "single linkage clusters")
        ),
        Option("--enone", "the number of rows", echo=echo("effective seq number scheme", "none")),
        Option(
            "--eset", "X", Number(float, at_least=0, at_most=1e30), echo=echo("effective seq number", "set to {:f}")
        ),
    ),
    Option(
        "--ere",
        "the bits wanted at each position [0.59 for protein, else 0.62]",
        POSITIVE,
        echo=echo("minimum rel entropy target", "{:f} bits"),
    ),
    Option(
        "--esigma",
        "the bits wanted of a whole match, which raises --ere for short models",
        POSITIVE,
        "45.0",
        echo("entropy target sigma parameter", "{:f} bits"),
    ),
    Option(
        "--eid",
        "the identity that links two rows for --eclust",
        FRACTION,
        "0.62",
        echo("frac id cutoff for --eclust", "{:f}"),
        requires=("--eclust",),
    ),
)

PRIORS = Group(
    "Priors, in place of the Dirichlet mixtures",
    *_one_of(
        Option("--pnone", "take the counts as they are", echo=echo("prior scheme", "none")),
        Option("--plaplace", "add 1 to every count", echo=echo("prior scheme", "Laplace +1")),
    ),
)


def _sample(prefix: str, stage: str, length: str, fit: str) -> tuple[Option, Option]:
    return (
        Option(f"{prefix}L", f"their length for {stage}", whole(1), length, echo(f"seq length for {fit}")),
        Option(f"{prefix}N", f"their number for {stage}", whole(2), "200", echo(f"seq number for {fit}")),
    )


CALIBRATION = Group(
    "Random sequences that calibrate E-values",
    *_sample("--Em", "MSV", "200", "MSV Gumbel mu fit"),
    *_sample("--Ev", "Viterbi", "200", "Vit Gumbel mu fit"),
    *_sample("--Ef", "Forward", "100", "Fwd exp tau fit"),
    Option(
        "--Eft",
        "the share of Forward's scores that counts as their tail",
        _Below(float, above=0, at_most=1),
        "0.04",
        echo("tail mass for Fwd exp tau fit", "{:f}"),
    ),
)

SCORE_SYSTEM = Group(
    "Scores for a model of one sequence",
    Option(
        "--popen",
        "the chance to open a gap [0.02 for protein, else 0.03125]",
        _Below(float, at_least=0, at_most=0.5),
        echo=echo("gap open probability", "{:f}"),
    ),
    Option(
        "--pextend",
        "the chance to extend a gap [0.4 for protein, else 0.75]",
        _Below(float, at_least=0, at_most=1),
        echo=echo("gap extend probability", "{:f}"),
    ),
    Option(
        "--mx",
        "a built-in matrix: BLOSUM45, 50, 62, 80 or 90, PAM30, 70, 120 or 240; DNA1 for nucleotides",
        Text("NAME"),
        "BLOSUM62",
        echo("subst score matrix (built-in)"),
    ),
    Option("--mxfile", "a file with the matrix", INPUT, echo=echo("subst score matrix (file)"), excludes=("--mx",)),
)
