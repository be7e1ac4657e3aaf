"""The options that HH-suite's programs share, and the records that they fill. The defaults are hhsearch's."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hmmer_mpi.cli.option import (
    FRACTION,
    INPUT,
    LARGEST_INTEGER,
    POSITIVE,
    WHOLE_PERCENT,
    Group,
    Number,
    Option,
    whole,
)
from hmmer_mpi.cli.program import Call

if TYPE_CHECKING:
    from hmmer_mpi.formats.hh_alignment import InputFormat
    from hmmer_mpi.hh.options import Admixture, FilterOptions, GapOptions, ProfileOptions, PseudocountOptions

_MODE = Number(int, at_least=0, at_most=3)
_AMOUNT = Number(float, at_least=0, at_most=1000)
_LEAST_GAP_ADMIXTURE = 0.01
_BLOSUM_SWITCHES = tuple(f"-BLOSUM{level}" for level in (30, 40, 50, 62, 65, 80))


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
    "-i", "an alignment in A3M, A2M or FASTA, or a profile in HHM or HMMER format", INPUT, required=True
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

FILTER = Group(
    "Filters for the rows of an alignment",
    Option("-id", "drop the shorter of two rows that are more than N% identical", WHOLE_PERCENT, default="90"),
    Option(
        "-diff",
        "keep only the most diverse rows, but at least N in every 50 columns; 0 or inf is off",
        _RowCount(int, at_least=0, at_most=LARGEST_INTEGER),
        default="100",
    ),
    Option("-cov", "drop rows with residues in less than N% of the match columns", WHOLE_PERCENT, default="0"),
    Option("-qid", "drop rows that are less than N% identical to the first sequence", WHOLE_PERCENT, default="0"),
    Option(
        "-qsc",
        "drop rows that score less than X bits a residue against the first sequence",
        Number(float, at_least=-1000, at_most=1000),
        default="-20.0",
    ),
    Option("-neff", "drop the rows least like the first until the diversity is X", _AMOUNT, aliases=("-Neff",)),
    Option("-mark", "never drop a row whose name starts with @, among the first -seq sequences"),
)

WEIGHTS = Group(
    "Weights and the substitution matrix",
    Option("-wg", "give each row one weight for all columns, which is faster"),
    Option("-Gonnet", "use Gonnet's matrix, which is the default", excludes=_BLOSUM_SWITCHES),
    *(Option(name, f"use {name[1:]}", aliases=(name.title(),), excludes=_BLOSUM_SWITCHES) for name in _BLOSUM_SWITCHES),
)


def admixture_options(prefix: str, use: str, mode: int, a: float, b: float) -> tuple[Option, ...]:
    """The four options `prefix`_mode, _a, _b and _c. `use` ends the phrase "the share of pseudocounts"."""
    modes = "0 none, 1 a, 2 a/(1+(Neff/b)^c), 3 " + ("aims at Neff b" if "nocontxt" in prefix else "a(1+b)/(Neff+b)")
    return (
        Option(f"{prefix}_mode", f"the share of pseudocounts {use}: {modes}", _MODE, default=str(mode)),
        Option(f"{prefix}_a", "a in that formula", FRACTION, default=str(a)),
        Option(f"{prefix}_b", "b in that formula", Number(float, at_least=0.001, at_most=1000), default=str(b)),
        Option(f"{prefix}_c", "c in that formula", Number(float, at_least=0, at_most=10), default="1.0"),
    )


PSEUDOCOUNTS = Group(
    "Pseudocounts for amino acids",
    *admixture_options("-pc_hhm_contxt", "from the context", 2, 0.9, 4.0),
    *admixture_options("-pc_hhm_nocontxt", "from the matrix", 2, 1.0, 1.5),
    Option("-nocontxt", "take a query's pseudocounts from the matrix, as a template's always are"),
    Option("-contxt", "the context library, .crf or .lib; else it is sought in $HHLIB/data", INPUT, aliases=("-cs",)),
    Option("-csw", "the weight of the central column, for a .lib file", _AMOUNT, default="1.6"),
    Option("-csb", "the factor by which each further column weighs less", FRACTION, default="0.85"),
)

GAPS = Group(
    "Pseudocounts for transitions, and gap penalties",
    Option("-gapb", "how much the pseudocounts for transitions weigh", _AMOUNT, default="1.0"),
    Option("-gapd", "how readily they open a gap", Number(float, at_least=0, at_most=17), default="0.15"),
    Option("-gape", "how readily they extend it", _AMOUNT, default="1.0"),
    Option("-gapf", "a factor on the penalty for opening a deletion", POSITIVE, default="0.6"),
    Option("-gapg", "the same for opening an insertion", POSITIVE, default="0.6"),
    Option("-gaph", "the same for extending a deletion", POSITIVE, default="0.6"),
    Option("-gapi", "the same for extending an insertion", POSITIVE, default="0.6"),
)


def shown_rows_option(default: str | None) -> Option:
    return Option("-seq", "how many sequences of an alignment are shown", whole(1), default=default)


def input_format(call: Call) -> "InputFormat":
    """From INPUT_FORMAT and CAPS, and from -mark and -seq if the program has them."""
    from hmmer_mpi.formats.hh_alignment import InputFormat

    marked_rows = (call.get("-seq") or LARGEST_INTEGER) if call.get("-mark") else 0
    return InputFormat(call["-M"], call.get("-maxseq"), call.get("-maxres"), marked_rows)


def filter_options(call: Call) -> "FilterOptions":
    from hmmer_mpi.hh.options import FilterOptions

    return FilterOptions(call["-id"], call["-diff"], call["-cov"], call["-qid"], call["-qsc"], call.get("-neff") or 0.0)


def profile_options(call: Call, **changes: Any) -> "ProfileOptions":
    """Also from WEIGHTS, -seq and -add_cons, if the program has them. `changes` sets other fields."""
    from hmmer_mpi.hh.options import ProfileOptions

    fields: dict[str, Any] = {
        "input": input_format(call),
        "filter": filter_options(call),
        "matrix": next((name[1:].lower() for name in _BLOSUM_SWITCHES if call.get(name)), "gonnet"),
        "global_weights": bool(call.get("-wg")),
        "shown_rows": call.get("-seq") or LARGEST_INTEGER,
        "consensus_master": bool(call.get("-add_cons")),
    }
    return ProfileOptions(**fields | changes)


def admixture(call: Call, prefix: str) -> "Admixture":
    from hmmer_mpi.hh.options import Admixture

    return Admixture(*(call[f"{prefix}_{part}"] for part in ("mode", "a", "b", "c")))


def pseudocount_options(call: Call) -> "PseudocountOptions":
    from hmmer_mpi.hh.options import PseudocountOptions

    context, matrix = admixture(call, "-pc_hhm_contxt"), admixture(call, "-pc_hhm_nocontxt")
    return PseudocountOptions(context, matrix, not call["-nocontxt"], call["-contxt"], call["-csw"], call["-csb"])


def gap_options(call: Call) -> "GapOptions":
    from hmmer_mpi.hh.options import GapOptions

    weight = max(call["-gapb"], _LEAST_GAP_ADMIXTURE) if "-gapb" in call.given else call["-gapb"]
    return GapOptions(weight, *(call[f"-gap{letter}"] for letter in "defghi"))
