"""Declares the options that nhmmer and nhmmscan share. The echoed lines are fixed strings of HMMER's report."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from hmmer_mpi.options import outputs, search
from hmmer_mpi.options.option import Group, Option, one_of
from hmmer_mpi.options.values import FRACTION, OUTPUT, whole

BIAS_LENGTHS = Group("How much of a window's biased composition each filter counts")
STRANDS = Group("Strands")
WINDOWS = Group("Windows")


def _bias_length(flag: str, stage: str, default: str) -> Any:
    echo = f"biased comp {stage} window len: {{}}"
    help = f"that of N residues, in the {stage} filter"
    return BIAS_LENGTHS.setting(flag, help, whole(0), default, echo, excludes=("--max", "--nobias"))


@dataclass(frozen=True, kw_only=True)
class DnaOptions(search.SearchOptions):
    """Holds the settings of a search of DNA. A hit is one domain, so the domains' thresholds have no use."""

    scans: bool = False  # whether the sequences are the queries, as in nhmmscan

    B1: int = _bias_length("--B1", "SSV", "110")
    B2: int = _bias_length("--B2", "Viterbi", "240")
    B3: int = _bias_length("--B3", "Forward", "1000")

    directions: tuple[Literal[1, -1], ...] = STRANDS.choice(
        one_of(
            {
                Option("--watson", "search only the given strand", echo="search only top strand: on"): (1,),
                Option("--crick", "search only its reverse complement", echo="search only bottom strand: on"): (-1,),
            }
        ),
        default=(1, -1),
    )

    w_beta: float | None = WINDOWS.setting(
        "--w_beta",
        "set MAXL, the longest hit expected, so that a share X of a profile's sequences exceed it",
        FRACTION,
        echo="window length beta value: {:g}",
    )
    w_length: int | None = WINDOWS.setting("--w_length", "instead, set MAXL to N", whole(4), echo="window length : {}")
    block_length: int = WINDOWS.setting(
        "--block_length",
        "search a sequence in blocks of N residues, 50000 or more [262144]",
        whole(50_000),
        echo="block length : {}",
        unset=1 << 18,
    )

    @property
    def filter_p_values(self) -> tuple[float, float, float]:
        """Return the thresholds that are in force. Even with --max, it takes seeds to make windows."""
        return (0.3 if self.scans else self.F1, 1.0, 1.0) if self.max else super().filter_p_values


DFAM_TABLE = Option(
    "--dfamtblout", "write the table of hits that Dfam uses", OUTPUT, echo="hits output in Dfam format: {}"
)

TIDY = outputs.TIDY.vary("--table", help="write the hits as OUT ends: .tsv, .jsonl, .parquet, .gff3 or .bed")
REPORTING = search.REPORTING.without("--domE", "--domT")
INCLUSION = search.INCLUSION.without("--incdomE", "--incdomT")
CUTOFFS = Group(
    search.CUTOFFS.title,
    *(replace(each, help=each.help.replace("two scores", "score")) for each in search.CUTOFFS.options),
)
FILTERS = (
    search.FILTERS.vary("--max", help="skip every filter but the first: most sensitive, and slow")
    .vary("--F1", help="largest P-value to pass the SSV filter")
    .vary("--F2", default="3e-3")
    .vary("--F3", default="3e-5")
)
NULL2, SEED = search.SCORING["--nonull2"], search.SCORING["--seed"]


def idle(option: Option) -> Option:
    """Return an option as one that HMMER's program accepts and ignores."""
    return replace(option, help="accepted for HMMER's sake; does nothing", command_only=True)


IDLE = Group(
    "Thresholds for domains, which a hit in DNA does not have",
    *(
        replace(idle(group[name]), echo=None)
        for group in (search.REPORTING, search.INCLUSION, search.SCORING)
        for name in group.names
        if "dom" in name
    ),
)

REFUSED = {"--bgfile": "The background is always a quarter for each base."}
