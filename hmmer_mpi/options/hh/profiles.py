"""Declares the options that say how HH-suite makes a profile of an alignment. The defaults are those of hhsearch."""

from dataclasses import dataclass, field
from operator import not_
from typing import Any, Self

from hmmer_mpi.formats.hh.input_format import InputFormat
from hmmer_mpi.options.option import Group, Option, one_of
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import FRACTION, INPUT, LARGEST_INTEGER, POSITIVE, WHOLE_PERCENT, Number, whole

_MODE = Number(int, at_least=0, at_most=3)
_AMOUNT = Number(float, at_least=0, at_most=1000)
_LEAST_GAP_ADMIXTURE = 0.01
_BLOSUM_NAMES = tuple(f"BLOSUM{level}" for level in (30, 40, 50, 62, 65, 80))


@dataclass(frozen=True)
class MatchRule:
    metavar: str = "a2m|first|N"

    def parse(self, text: str) -> str | int:
        if text in ("a2m", "a3m", "first"):
            return "a2m" if text == "a3m" else text
        try:
            return int(WHOLE_PERCENT.parse(text))
        except ValueError:
            raise ValueError("must be a2m, first, or a percentage from 0 to 100") from None


class _RowCount(Number):
    def parse(self, text: str) -> float:
        return 0 if text.lower() in ("inf", "infinity") else super().parse(text)


ALIGNMENT_OR_PROFILE = Option(
    "-i",
    "an alignment in A3M, A2M or FASTA, or a profile in HHM or HMMER format",
    INPUT,
    required=True,
    command_only=True,
)

INPUT_FORMAT = Group(
    "Match columns of an alignment",
    Option(
        "-M",
        "a2m: upper case and dashes; first: where the first sequence has a residue; N: those with at most N% gaps",
        MatchRule(),
        default="a2m",
    ),
)

CAPS = Group(
    "Caps, of which none is set by default",
    Option("-maxseq", "read no more rows than this, and warn if there are more", whole(1)),
    Option("-maxres", "read no more match columns than this, and warn if there are more", whole(1)),
)

_FILTER = Group("Filters for the rows of an alignment")
WEIGHTS = Group("Weights and the substitution matrix")
PSEUDOCOUNTS = Group("Pseudocounts for amino acids")
GAPS = Group("Pseudocounts for transitions, and gap penalties")


def shown_rows_option(default: str | None) -> Option:
    return Option("-seq", "how many sequences of an alignment are shown", whole(1), default=default)


@dataclass(frozen=True)
class FilterOptions:
    """Says which rows of an alignment count. Identities and coverage are in percent."""

    max_identity: int = _FILTER.setting(
        "-id", "drop the shorter of two rows that are more than N% identical", WHOLE_PERCENT, "90"
    )
    diverse_rows: int = _FILTER.setting(
        "-diff",
        "drop similar rows while every 50 columns stay about N rows deep; 0 or inf is off",
        _RowCount(int, at_least=0, at_most=LARGEST_INTEGER),
        "100",
    )
    min_coverage: int = _FILTER.setting(
        "-cov", "drop rows with residues in less than N% of the match columns", WHOLE_PERCENT, "0"
    )
    min_master_identity: int = _FILTER.setting(
        "-qid", "drop rows that are less than N% identical to the first sequence", WHOLE_PERCENT, "0"
    )
    min_master_score_bits: float = _FILTER.setting(  # -10 and less is off
        "-qsc",
        "drop rows that score less than X bits a residue against the first sequence",
        Number(float, at_least=-1000, at_most=1000),
        "-20.0",
    )
    target_neff: float = _FILTER.setting(  # less than 1 is off
        "-neff", "drop the rows least like the first until the diversity is X", _AMOUNT, aliases=("-Neff",), unset=0.0
    )

    def __str__(self) -> str:
        """Return the filters as an HHM's FILT line has them."""
        floors = f"-cov {self.min_coverage} -qid {self.min_master_identity} -qsc {self.min_master_score_bits:g}"
        return f"-id {self.max_identity} {floors} -diff {self.diverse_rows}"


FILTER = Group(
    _FILTER.title,
    *_FILTER.options,
    Option("-mark", "never drop a row whose name starts with @, among the first -seq sequences"),
)


@dataclass(frozen=True)
class ProfileOptions:
    """Says how a file becomes a profile without pseudocounts."""

    input: InputFormat = field(default_factory=InputFormat)
    filter: FilterOptions = FilterOptions()
    global_weights: bool = WEIGHTS.setting("-wg", "give each row one weight for all columns, which is faster")
    matrix: str = WEIGHTS.choice(
        one_of(
            {
                Option("-Gonnet", "use Gonnet's matrix, which is the default", command_only=True): "gonnet",
                **{
                    Option(f"-{name}", f"use {name}", aliases=(f"-{name.title()}",)): name.lower()
                    for name in _BLOSUM_NAMES
                },
            }
        ),
        default="gonnet",
    )
    shown_rows: int = 1
    show_conservation: bool = True  # the line `Consensus`
    consensus_master: bool = False

    @classmethod
    def of(cls, call: Call) -> Self:
        """Return the settings of a call to any program that reads an alignment.

        Each program declares its own -seq and -add_cons, or has none.
        """
        shown_rows = call.get("-seq") or LARGEST_INTEGER
        marked_rows = shown_rows if call.get("-mark") else 0
        return call.settings(
            cls,
            input=InputFormat(call["-M"], call.get("-maxseq"), call.get("-maxres"), marked_rows),
            filter=call.settings(FilterOptions),
            shown_rows=shown_rows,
            show_conservation=not call.get("-hide_cons"),
            consensus_master=bool(call.get("-add_cons")),
        )


@dataclass(frozen=True)
class Admixture:
    """Sets the share of pseudocounts in a column of diversity Neff.

    Mode 0 is none, mode 1 is `a`, and mode 2 is a / (1 + (Neff / b)^c). Mode 3 is a (1 + b) / (Neff + b) for
    pseudocounts from the context, and aims at a diversity of b for those from a matrix.
    """

    mode: int
    a: float
    b: float
    c: float = 1.0

    @classmethod
    def of(cls, call: Call, prefix: str) -> Self:
        return cls(*(call[f"{prefix}_{part}"] for part in ("mode", "a", "b", "c")))

    def declared(self, group: Group, prefix: str, use: str) -> Any:
        """Add the options `prefix`_mode, _a, _b and _c to a group, with this as their default, and return it.

        `use` ends the phrase "the share of pseudocounts".
        """
        third = "aims at Neff b" if "nocontxt" in prefix else "a(1+b)/(Neff+b)"
        modes = f"0 none, 1 a, 2 a/(1+(Neff/b)^c), 3 {third}"
        group.options += (
            Option(f"{prefix}_mode", f"the share of pseudocounts {use}: {modes}", _MODE, str(self.mode)),
            Option(f"{prefix}_a", "a in that formula", FRACTION, str(self.a)),
            Option(f"{prefix}_b", "b in that formula", Number(float, at_least=0.001, at_most=1000), str(self.b)),
            Option(f"{prefix}_c", "c in that formula", Number(float, at_least=0, at_most=10), str(self.c)),
        )
        return self


@dataclass(frozen=True)
class PseudocountOptions:
    """Sets the pseudocounts for amino acids. Templates always get theirs from the matrix."""

    context: Admixture = Admixture(2, 0.9, 4.0).declared(PSEUDOCOUNTS, "-pc_hhm_contxt", "from the context")
    matrix: Admixture = Admixture(2, 1.0, 1.5).declared(PSEUDOCOUNTS, "-pc_hhm_nocontxt", "from the matrix")
    use_context: bool = PSEUDOCOUNTS.setting(
        "-nocontxt", "take a query's pseudocounts from the matrix, as a template's always are", convert=not_
    )
    context_file: str | None = PSEUDOCOUNTS.setting(
        "-contxt", "the context library, .crf or .lib; else the one that hhcontext finds", INPUT, aliases=("-cs",)
    )
    center_weight: float = PSEUDOCOUNTS.setting(
        "-csw", "with a .lib file, how much a column counts in its own context", _AMOUNT, "1.6"
    )
    weight_decay: float = PSEUDOCOUNTS.setting(
        "-csb", "the factor by which each further column weighs less", FRACTION, "0.85"
    )

    @classmethod
    def of(cls, call: Call) -> Self:
        context, matrix = Admixture.of(call, "-pc_hhm_contxt"), Admixture.of(call, "-pc_hhm_nocontxt")
        return call.settings(cls, context=context, matrix=matrix)


@dataclass(frozen=True)
class GapOptions:
    """Sets the pseudocounts for transitions, and factors on the resulting penalties. An admixture of 0 adds none."""

    admixture: float = GAPS.setting("-gapb", "how much the pseudocounts for transitions weigh", _AMOUNT, "1.0")
    open: float = GAPS.setting("-gapd", "how readily they open a gap", Number(float, at_least=0, at_most=17), "0.15")
    extend: float = GAPS.setting("-gape", "how readily they extend it", _AMOUNT, "1.0")
    delete_open_factor: float = GAPS.setting("-gapf", "multiply the cost of starting a deletion by X", POSITIVE, "0.6")
    insert_open_factor: float = GAPS.setting("-gapg", "the same for starting an insertion", POSITIVE, "0.6")
    delete_extend_factor: float = GAPS.setting("-gaph", "the same for extending a deletion", POSITIVE, "0.6")
    insert_extend_factor: float = GAPS.setting("-gapi", "the same for extending an insertion", POSITIVE, "0.6")

    @classmethod
    def of(cls, call: Call) -> Self:
        admixture = max(call["-gapb"], _LEAST_GAP_ADMIXTURE) if "-gapb" in call.given else call["-gapb"]
        return call.settings(cls, admixture=admixture)
