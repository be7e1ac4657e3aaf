"""How profiles are compared, and which hits are listed. The defaults are those of hhsearch."""

from dataclasses import dataclass, field

from hmmer_mpi.hh.options import Admixture, GapOptions, ProfileOptions, PseudocountOptions
from hmmer_mpi.hh.prefilter import PrefilterOptions

Ranges = tuple[tuple[int, int], ...]
"""Of columns, from 1 and with both ends."""

_CONTEXT_ADMIXTURE, _MATRIX_ADMIXTURE = Admixture(3, 0.8, 2.0), Admixture(2, 1.0, 1.5)


@dataclass(frozen=True)
class AlignOptions:
    local: bool = True  # -loc, -glob
    null_model: int = 1  # -sc
    null_half_window: int = 40  # -scwin, for null model 5
    shift_bits: float = -0.03  # -shift
    correlation: float = 0.1  # -corr
    query_end_gap_bits: float = 0.0  # -egq
    template_end_gap_bits: float = 0.0  # -egt
    structure_mode: int = 2  # -ssm
    structure_weight: float = 0.11  # -ssw
    structure_admixture: float = 1.0  # -ssa
    alignments: int = 4  # -alt: the most for one template
    min_repeat_bits: float = 20.0  # -smin: a lower score ends the search for more
    min_overlap: int = 0  # -ovlp
    query_excluded: Ranges = ()  # -excl
    template_excluded: Ranges = ()  # -template_excl
    with_itself: bool = False  # the template is the query, so only repeats are of interest
    realign: bool = True  # -realign, -norealign
    min_pairs: int = 6  # a hit with fewer aligned columns after realignment is dropped
    max_realigned: int = 500  # -realign_max
    posterior_threshold: float = 0.3501  # -mact
    memory_bytes: int = 3 << 30  # -maxmem


@dataclass(frozen=True)
class Count:
    least: int = 10  # these are listed, however poor
    most: int = 500

    def __or__(self, other: "Count") -> "Count":
        return Count(max(self.least, other.least), max(self.most, other.most))


@dataclass(frozen=True)
class ListOptions:
    min_probability_percent: float = 20.0  # -p
    max_evalue: float = 1e6  # -E
    summary: Count = Count()  # -z, -Z
    alignments: Count = Count()  # -b, -B
    every_hit: bool = False  # some output has a line for each template, listed or not

    @property
    def either(self) -> Count:
        return self.summary | self.alignments


@dataclass(frozen=True)
class RoundOptions:
    """How the query's alignment grows."""

    count: int = 1  # -n
    inclusion_evalue: float = 1e-3  # -e
    early_merges: int = 3  # -premerge: the best hits that join the query before the rest are realigned
    batch_shares_merges: bool = False  # the hits of a batch's first queries use those up for good
    max_neff: float = 20.0  # -neffmax
    skip_known: bool = True  # a hit of an earlier round is not aligned again in the next
    realign_known: bool = False  # -realign_old_hits
    keep_all_rows: bool = False  # -all
    filter_when_full: bool = True  # -interim_filter: at the cap on rows, make room and go on
    wants_alignment: bool = False  # so the last round's hits are merged too
    wants_each_alignment: bool = False  # -oalis
    prefilter: PrefilterOptions | None = None
    # For the prefilter, and after an early merge.
    context_admixture: Admixture = _CONTEXT_ADMIXTURE  # -pc_prefilter_contxt_*
    matrix_admixture: Admixture = _MATRIX_ADMIXTURE  # -pc_prefilter_nocontxt_*


@dataclass(frozen=True)
class SearchOptions:
    profile: ProfileOptions = field(default_factory=ProfileOptions)
    pseudocounts: PseudocountOptions = field(default_factory=PseudocountOptions)
    gaps: GapOptions = field(default_factory=GapOptions)
    neutralize_tags: bool = True  # -notags, -tags
    templates_like_query: bool = False  # -M applies to them too
    align: AlignOptions = AlignOptions()
    listing: ListOptions = ListOptions()
    rounds: RoundOptions = RoundOptions()
