"""Declares the options that say how profiles are compared and which hits are listed, with hhsearch's defaults."""

import re
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

from hmmer_mpi.options.hh.profiles import Admixture, GapOptions, ProfileOptions, PseudocountOptions
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import FRACTION, POSITIVE, Choice, Number, whole

Ranges = tuple[tuple[int, int], ...]
"""Stretches of columns, counted from 1 and with both ends."""

FAMILY_OUTPUTS = ("-oa3m", "-opsi", "-ohhm", "-aa3m", "-apsi")

_COUNT = whole(0)
_BYTE = Number(int, at_least=0, at_most=255)
_BITS = Number(float, at_least=-1e6, at_most=1e6)
_EVALUE = Number(float, at_least=0)
_UP_TO_100 = Number(float, at_least=0, at_most=100)
_LEAST_CONTEXT_SHARE = 0.001  # without any pseudocounts, most pairs of columns would be impossible
_MOST_POSTERIOR = 0.999

ALIGNING = Group("Aligning two profiles")
SCORES = Group("Scores")
LISTING = Group("What the report shows")
MERGING = Group("Input")
ROUNDS = Group("Rounds")
PREFILTER = Group(
    "Prefilter",
    Option("-noprefilt", "align every template in every round"),
    Option("-noaddfilter", "align the hits of earlier rounds again in every round"),
)


@dataclass(frozen=True)
class _Ranges:
    metavar: str = "RANGES"

    def parse(self, text: str) -> Ranges:
        found = [re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", each) for each in re.split(r"[,\s]+", text.strip())]
        ranges = tuple((int(each[1]), int(each[2] or each[1])) for each in found if each)
        if len(ranges) < len(found) or any(first > last for first, last in ranges):
            raise ValueError("must be ranges of columns, such as 1-20,85-110")
        return ranges


@dataclass(frozen=True, kw_only=True)
class AlignOptions:
    """Says how two profiles are aligned and scored."""

    local: bool = ALIGNING.choice(
        {
            Option(
                "-loc", "align parts of the profiles, which is the default", aliases=("-local",), command_only=True
            ): True,
            Option("-glob", "align them from end to end", aliases=("-global",), opposite="-loc"): False,
        },
        default=True,
    )
    alignments: int = ALIGNING.setting(
        "-alt", "seek up to N alignments with each template", _COUNT, "4", convert=partial(max, 1)
    )
    min_repeat_bits: float = ALIGNING.setting("-smin", "but none after one that scores X bits or less", _BITS, "20.0")
    realign: bool = ALIGNING.choice(
        {
            Option(
                "-realign",
                "realign the hits for the highest expected accuracy, which is the default",
                command_only=True,
            ): True,
            Option("-norealign", "keep their Viterbi paths", opposite="-realign"): False,
        },
        default=True,
    )
    max_realigned: int = ALIGNING.setting(
        "-realign_max", "realign up to N significant hits, or as many as are listed", _COUNT, "500"
    )
    posterior_threshold: float = ALIGNING.setting(
        "-mact",
        "a realigned pair needs about this posterior [0.35, or 0 with -glob]",
        FRACTION,
        aliases=("-mapt",),
        convert=partial(min, _MOST_POSTERIOR),
        unset=0.3501,
    )
    min_overlap: int = ALIGNING.setting(
        "-ovlp", "close the diagonals on which the profiles overlap in fewer than N columns", _COUNT, "0"
    )
    query_excluded: Ranges = ALIGNING.setting(
        "-excl", "leave these columns of the query unaligned, such as 1-20,85-110", _Ranges(), unset=()
    )
    template_excluded: Ranges = ALIGNING.setting("-template_excl", "the same for the templates", _Ranges(), unset=())
    memory_bytes: int = ALIGNING.setting(
        "-maxmem",
        "gigabytes for one realignment, and twice what templates are kept in",
        POSITIVE,
        "3.0",
        convert=lambda gigabytes: int(min(gigabytes, 1e9) * 2**30),
    )

    null_model: int = SCORES.setting(
        "-sc",
        "the null model: 0 background, 1 mean of both profiles, 2 the template's, 3 the query's, 5 local",
        Choice(("0", "1", "2", "3", "5")),
        "1",
        convert=int,
    )
    null_half_window: int = SCORES.setting(
        "-scwin", "use -sc 5, with N columns on either side [40]", whole(1), unset=40
    )
    shift_bits: float = SCORES.setting(
        "-shift", "bits to add for each pair of columns", Number(float, at_least=-100, at_most=100), "-0.03"
    )
    correlation: float = SCORES.setting("-corr", "the weight of the bonus for good pairs in a row", _UP_TO_100, "0.1")
    query_end_gap_bits: float = SCORES.setting(
        "-egq", "bits to pay for each query column before a global alignment", _BITS, "0.0"
    )
    template_end_gap_bits: float = SCORES.setting("-egt", "the same for each template column", _BITS, "0.0")
    structure_mode: int = SCORES.setting(
        "-ssm",
        "score secondary structure: 0 not, 1 after aligning, 2 while aligning; 3 and 4 go by predictions only",
        Number(int, at_least=0, at_most=4),
        "2",
    )
    structure_weight: float = SCORES.setting("-ssw", "the weight of that score", _UP_TO_100, "0.11")
    structure_admixture: float = SCORES.setting(
        "-ssa", "how far the table of structure scores is trusted", FRACTION, "1.0"
    )

    with_itself: bool = False  # the template is the query, so only repeats are of interest
    min_pairs: int = 6  # a hit with fewer aligned columns after realignment is dropped

    @classmethod
    def of(cls, call: Call) -> Self:
        options = call.settings(cls)
        if call["-glob"] and "-mact" not in call.given:
            options = replace(options, posterior_threshold=0.0)
        return replace(options, null_model=5) if call["-scwin"] else options


@dataclass(frozen=True)
class ListLength:
    """Says how many hits a list has, at least and at most."""

    least: int = 10  # these are listed, however poor
    most: int = 500

    def __or__(self, other: "ListLength") -> "ListLength":
        return ListLength(max(self.least, other.least), max(self.most, other.most))


@dataclass(frozen=True, kw_only=True)
class ListOptions:
    """Says which hits the outputs show."""

    min_probability_percent: float = LISTING.setting(
        "-p", "list hits with a probability of at least X percent", _UP_TO_100, "20"
    )
    max_evalue: float = LISTING.setting("-E", "and with an E-value up to X", _EVALUE, "1e6")
    summary: ListLength = ListLength()
    alignments: ListLength = ListLength()
    every_hit: bool = False  # some output has a line for each template, listed or not

    @property
    def either(self) -> ListLength:
        return self.summary | self.alignments

    @classmethod
    def of(cls, call: Call) -> Self:
        return call.settings(
            cls,
            summary=ListLength(call["-z"], max(call["-z"], call["-Z"])),
            alignments=ListLength(call["-b"], max(call["-b"], call["-B"])),
            every_hit=bool(call.get("-scores") or call.get("-blasttab")),
        )


COUNTS = (
    Option("-z", "the summary has at least N hits, however poor", _COUNT, str(ListLength.least)),
    Option("-Z", "and at most N", _COUNT, str(ListLength.most)),
    Option("-b", "at least N alignments are shown", _COUNT, str(ListLength.least)),
    Option("-B", "and at most N", _COUNT, str(ListLength.most)),
)


@dataclass(frozen=True, kw_only=True)
class PrefilterOptions:
    """Holds the settings of hhblits' prefilter. Its scores are in units of 1 / `units_per_bit` bit."""

    max_survivors: int = PREFILTER.setting("-maxfilt", "let at most N entries of a database pass", _COUNT, "20000")
    min_survivors: int = PREFILTER.setting("-min_prefilter_hits", "and at least N", _COUNT, "100")
    ungapped_threshold: int = PREFILTER.setting(
        "-prepre_smax_thresh",
        "the ungapped score that an entry must exceed",
        Number(int, at_least=-999, at_most=999),
        "10",
    )
    max_evalue: float = PREFILTER.setting(
        "-pre_evalue_thresh", "the highest E-value of its gapped score", Number(float, above=0, at_most=1e300), "1000"
    )
    units_per_bit: int = PREFILTER.setting(
        "-pre_bitfactor", "score units to a bit", Number(int, at_least=1, at_most=255), "4"
    )
    gap_open: int = PREFILTER.setting("-pre_gap_open", "the cost of opening a gap, in those units", _BYTE, "20")
    gap_extend: int = PREFILTER.setting("-pre_gap_extend", "the cost of each of its columns", _BYTE, "4")
    score_offset: int = PREFILTER.setting("-pre_score_offset", "how far below 0 a column may score", _BYTE, "50")


ROUND_COUNT = Option("-n", "search at most N times", Number(int, at_least=1, at_most=100), "2")


@dataclass(frozen=True, kw_only=True)
class RoundOptions:
    """Says how the query's alignment grows from round to round."""

    count: int = 1
    inclusion_evalue: float = MERGING.setting(
        "-e", "hits with an E-value up to X join the query's alignment", _EVALUE, "0.001"
    )
    early_merges: int = MERGING.setting(
        "-premerge", "the best N hits join the query before the others are realigned", _COUNT, "3"
    )
    max_neff: float = ROUNDS.setting("-neffmax", "stop once the alignment is more diverse than X", POSITIVE, "20.0")
    realign_known: bool = ROUNDS.setting(
        "-realign_old_hits", "in the last round, align the hits of earlier rounds afresh"
    )
    filter_when_full: bool = ROUNDS.setting(
        "-interim_filter",
        "at -maxseq rows, FULL filters and goes on, and NONE stops",
        Choice(("FULL", "NONE")),
        "FULL",
        convert=lambda word: word == "FULL",
    )
    batch_shares_merges: bool = False  # the hits of a batch's first queries use up the early merges for good
    skip_known: bool = True  # a hit of an earlier round is not aligned again in the next
    keep_all_rows: bool = False
    wants_alignment: bool = False  # so the last round's hits are merged too
    wants_each_alignment: bool = False
    prefilter: PrefilterOptions | None = None
    # These serve the prefilter, and the query after an early merge.
    context_admixture: Admixture = Admixture(3, 0.8, 2.0).declared(
        PREFILTER, "-pc_prefilter_contxt", "from the context, for the prefilter"
    )
    matrix_admixture: Admixture = Admixture(2, 1.0, 1.5).declared(
        PREFILTER, "-pc_prefilter_nocontxt", "from the matrix, for the prefilter"
    )

    @classmethod
    def of(cls, call: Call) -> Self:
        options = call.settings(
            cls,
            early_merges=call.get("-premerge") or 0,
            keep_all_rows=call["-all"],
            wants_alignment=any(map(call.get, FAMILY_OUTPUTS)),
        )
        if call.get("-n") is None:
            return options
        skip_known = not (call["-noprefilt"] or call["-noaddfilter"])
        return replace(
            options,
            count=call["-n"],
            batch_shares_merges=call["-n"] > 1 and skip_known and "-premerge" not in call.given,
            skip_known=skip_known,
            wants_each_alignment=bool(call.get("-oalis")),
            prefilter=None if call["-noprefilt"] else call.settings(PrefilterOptions),
            context_admixture=_never_none(Admixture.of(call, "-pc_prefilter_contxt")),
            matrix_admixture=Admixture.of(call, "-pc_prefilter_nocontxt"),
        )


@dataclass(frozen=True, kw_only=True)
class HHSearchOptions:
    """Holds all the settings of hhsearch, hhblits and hhalign."""

    profile: ProfileOptions = field(default_factory=ProfileOptions)
    pseudocounts: PseudocountOptions = field(default_factory=PseudocountOptions)
    gaps: GapOptions = field(default_factory=GapOptions)
    neutralize_tags: bool = SCORES.choice(
        {
            Option(
                "-notags", "blank out His, c-Myc and FLAG tags in the query, which is the default", command_only=True
            ): True,
            Option("-tags", "leave them as they are", opposite="-notags"): False,
        },
        default=True,
    )
    templates_like_query: bool = False  # -M applies to them too
    align: AlignOptions = AlignOptions()
    listing: ListOptions = ListOptions()
    rounds: RoundOptions = RoundOptions()

    @classmethod
    def of(cls, call: Call) -> Self:
        pseudocounts = PseudocountOptions.of(call)
        return call.settings(
            cls,
            profile=ProfileOptions.of(call),
            pseudocounts=replace(pseudocounts, context=_never_none(pseudocounts.context)),
            gaps=GapOptions.of(call),
            align=AlignOptions.of(call),
            listing=ListOptions.of(call),
            rounds=RoundOptions.of(call),
        )


def _never_none(context: Admixture) -> Admixture:
    return replace(context, a=max(context.a, _LEAST_CONTEXT_SHARE))
