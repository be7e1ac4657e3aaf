"""The options of hhsearch, hhblits and hhalign. The defaults are hhsearch's."""

import re
from dataclasses import dataclass

from hmmer_mpi.cli import groups, hh_groups
from hmmer_mpi.cli.hh_program import VERBOSITY
from hmmer_mpi.cli.option import FRACTION, INPUT, OUTPUT, POSITIVE, PREFIX, Choice, Group, Number, Option, Text, whole
from hmmer_mpi.cli.program import Call
from hmmer_mpi.cli.result_groups import TIDY

_COUNT = whole(0)
_BYTE = Number(int, at_least=0, at_most=255)
_BITS = Number(float, at_least=-1e6, at_most=1e6)
_EVALUE = Number(float, at_least=0)

PAIR_LAYOUTS = {"-Ofas": "fasta", "-Oa2m": "a2m", "-Oa3m": "a3m"}


@dataclass(frozen=True)
class _Ranges:
    metavar: str = "RANGES"

    def parse(self, text: str) -> tuple[tuple[int, int], ...]:
        found = [re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", each) for each in re.split(r"[,\s]+", text.strip())]
        ranges = tuple((int(each[1]), int(each[2] or each[1])) for each in found if each)
        if len(ranges) < len(found) or any(first > last for first, last in ranges):
            raise ValueError("must be ranges of columns, such as 1-33,97-168")
        return ranges


QUERY = Option(
    "-i", "the query: a sequence or an alignment (A3M, A2M, FASTA), or an HHM or HMMER profile", INPUT, required=True
)
QUERIES = Option(
    "-i", "the queries: PREFIX.ffdata and PREFIX.ffindex. Each output is such a pair too", PREFIX, required=True
)
DATABASE = Option(
    "-d", "the prefix of a database, or a file of profiles; it may be repeated", Text("DB"), required=True, repeats=True
)
INCLUSION = Option("-e", "hits with an E-value up to X join the query's alignment", _EVALUE, default="0.001")

OUTPUTS = Group(
    "Output",
    Option("-o", "write the report (HHR); for one query, the default is its file's name with .hhr", OUTPUT),
    Option("-oa3m", "write the query's alignment with the hits that joined it, as A3M", OUTPUT),
    Option("-opsi", "the same for PSI-BLAST", OUTPUT),
    Option("-ohhm", "write that alignment's profile", OUTPUT),
    *(Option(flag, f"write each hit's alignment as {name.upper()}", OUTPUT) for flag, name in PAIR_LAYOUTS.items()),
    Option("-blasttab", "write a line for every alignment, in the twelve columns of BLAST's table", OUTPUT),
    Option("-scores", "write a line for every template, with its scores", OUTPUT),
    Option("-atab", "write each hit's pairs of columns, with their scores and posteriors", OUTPUT),
    *TIDY.options,
    VERBOSITY,
)

LISTS = Group(
    "What the report shows",
    Option(
        "-p", "list hits with a probability of at least X percent", Number(float, at_least=0, at_most=100), default="20"
    ),
    Option("-E", "and with an E-value up to X", _EVALUE, default="1e6"),
    Option("-z", "the summary has at least N hits, however poor", _COUNT, default="10"),
    Option("-Z", "and at most N", _COUNT, default="500"),
    Option("-b", "at least N alignments are shown", _COUNT, default="10"),
    Option("-B", "and at most N", _COUNT, default="500"),
    hh_groups.shown_rows_option("1"),
    Option("-aliw", "columns to a line, at least 20", _COUNT, default="80"),
    Option("-add_cons", "let the consensus stand for an alignment, in place of its first sequence", aliases=("-cons",)),
    Option("-hide_cons", "leave out the consensus rows", aliases=("-nocons",)),
    Option("-hide_pred", "leave out the predicted secondary structure", aliases=("-nopred",)),
    Option("-hide_dssp", "leave out the observed secondary structure", aliases=("-nodssp",)),
    Option("-show_ssconf", "show the confidence of the prediction", aliases=("-ssconf",)),
)

FILTER = Group(
    hh_groups.FILTER.title,
    *hh_groups.FILTER.options,
    Option("-all", "write every row of the hits to -oa3m and -opsi, unfiltered", aliases=("-nodiff",)),
)

ALIGNING = Group(
    "Aligning two profiles",
    Option("-loc", "align parts of the profiles, which is the default", aliases=("-local",)),
    Option("-glob", "align them from end to end", aliases=("-global",), opposite="-loc"),
    Option("-alt", "seek up to N alignments with each template", _COUNT, default="4"),
    Option("-smin", "but none after one that scores X bits or less", _BITS, default="20.0"),
    Option("-realign", "realign the hits for the highest expected accuracy, which is the default"),
    Option("-norealign", "keep their Viterbi paths", opposite="-realign"),
    Option("-realign_max", "realign up to N significant hits, or as many as are listed", _COUNT, default="500"),
    Option(
        "-mact", "a realigned pair needs about this posterior [0.35, or 0 with -glob]", FRACTION, aliases=("-mapt",)
    ),
    Option("-ovlp", "close the diagonals on which the profiles overlap in fewer than N columns", _COUNT, default="0"),
    Option("-excl", "leave these columns of the query unaligned, such as 1-33,97-168", _Ranges()),
    Option("-template_excl", "the same for the templates", _Ranges()),
    Option("-maxmem", "gigabytes for one realignment, and twice what templates are kept in", POSITIVE, default="3.0"),
)

SCORES = Group(
    "Scores",
    Option(
        "-sc",
        "the null model: 0 background, 1 mean of both profiles, 2 the template's, 3 the query's, 5 local",
        Choice(("0", "1", "2", "3", "5")),
        default="1",
    ),
    Option("-scwin", "use -sc 5, with N columns on either side [40]", whole(1)),
    Option(
        "-shift", "bits to add for each pair of columns", Number(float, at_least=-100, at_most=100), default="-0.03"
    ),
    Option(
        "-corr",
        "the weight of the bonus for good pairs in a row",
        Number(float, at_least=0, at_most=100),
        default="0.1",
    ),
    Option("-egq", "bits to pay for each query column before a global alignment", _BITS, default="0.0"),
    Option("-egt", "the same for each template column", _BITS, default="0.0"),
    Option(
        "-ssm",
        "score secondary structure: 0 not, 1 after aligning, 2 while aligning; 3 and 4 go by predictions only",
        Number(int, at_least=0, at_most=4),
        default="2",
    ),
    Option("-ssw", "the weight of that score", Number(float, at_least=0, at_most=100), default="0.11"),
    Option("-ssa", "how far the table of structure scores is trusted", FRACTION, default="1.0"),
    Option("-notags", "blank out His, c-Myc and FLAG tags in the query, which is the default"),
    Option("-tags", "leave them as they are", opposite="-notags"),
)

PREMERGE = Option("-premerge", "the best N hits join the query before the others are realigned", _COUNT, default="3")

ROUNDS = Group(
    "Rounds",
    Option("-n", "search at most N times", Number(int, at_least=1, at_most=100), default="2"),
    Option("-neffmax", "stop once the alignment is more diverse than X", POSITIVE, default="20.0"),
    Option("-realign_old_hits", "in the last round, align the hits of earlier rounds afresh"),
    Option(
        "-interim_filter",
        "at -maxseq rows, FULL filters and goes on, and NONE stops",
        Choice(("FULL", "NONE")),
        default="FULL",
    ),
    Option("-filter_matrices", "accepted for HH-suite's sake; it acts only on -omat, which is not offered"),
)
EACH_ROUND = Option("-oalis", "write the alignment after each round to PREFIX_1.a3m and so on", PREFIX)

PREFILTER = Group(
    "Prefilter",
    Option("-noprefilt", "align every template in every round"),
    Option("-noaddfilter", "align the hits of earlier rounds again in every round"),
    Option("-maxfilt", "let at most N entries of a database pass", _COUNT, default="20000"),
    Option("-min_prefilter_hits", "and at least N", _COUNT, default="100"),
    Option(
        "-prepre_smax_thresh",
        "the ungapped score that an entry must exceed",
        Number(int, at_least=-999, at_most=999),
        default="10",
    ),
    Option(
        "-pre_evalue_thresh",
        "the highest E-value of its gapped score",
        Number(float, above=0, at_most=1e300),
        default="1000",
    ),
    Option("-pre_bitfactor", "score units to a bit", Number(int, at_least=1, at_most=255), default="4"),
    Option("-pre_gap_open", "the cost of opening a gap, in those units", _BYTE, default="20"),
    Option("-pre_gap_extend", "the cost of each of its columns", _BYTE, default="4"),
    Option("-pre_score_offset", "how far below 0 a column may score", _BYTE, default="50"),
    *hh_groups.admixture_options("-pc_prefilter_contxt", "from the context, for the prefilter", 3, 0.8, 2.0),
    *hh_groups.admixture_options("-pc_prefilter_nocontxt", "from the matrix, for the prefilter", 2, 1.0, 1.5),
)


REFUSED = {
    "-omat": "-atab gives the posteriors along each alignment.",
    "-cslib": "The 219 column states are built in.",
    "-index": "Alignments are always computed.",
}


def comparison_groups(lists: Group = LISTS, aligning: Group = ALIGNING, filters: Group = FILTER) -> list[Group]:
    """What all three programs have."""
    modelling = hh_groups.WEIGHTS, hh_groups.PSEUDOCOUNTS, hh_groups.GAPS, hh_groups.CAPS
    return [OUTPUTS, lists, hh_groups.INPUT_FORMAT, filters, aligning, SCORES, *modelling, groups.HH_PARALLEL]


def search_groups(query: Option) -> list[Group]:
    return [Group("Input", query, DATABASE, INCLUSION, PREMERGE), *comparison_groups(), groups.LONG_RUNS]


def blits_groups(query: Option, *more: Option) -> list[Group]:
    return [
        Group("Input", query, DATABASE, INCLUSION, PREMERGE),
        Group(ROUNDS.title, *ROUNDS.options, *more),
        PREFILTER,
        *comparison_groups(filters=FILTER.vary("-diff", default="1000")),
        groups.LONG_RUNS,
    ]


def search_one(call: Call) -> None:
    from hmmer_mpi.cli import hh_searching  # only now, since `-h` must not wait for numpy

    hh_searching.search_one(call)


def search_batch(call: Call) -> None:
    from hmmer_mpi.cli import hh_searching

    hh_searching.search_batch(call)
