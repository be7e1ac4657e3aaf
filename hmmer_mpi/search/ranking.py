"""Orders a query's hits, and decides which hits and domains are reported and included."""

from collections.abc import Callable
from itertools import combinations
from math import exp
from typing import NamedTuple

from hmmer_mpi.formats.profile import Cutoff
from hmmer_mpi.formats.records.hits import Domain, Hit, QueryResult, rank_key
from hmmer_mpi.options.search import SearchOptions


class _Threshold(NamedTuple):
    evalue: float
    score_bits: float | None  # replaces the E-value where given

    def admits(self, scored: Hit | Domain, comparisons: float) -> bool:
        if self.score_bits is None:
            return exp(scored.log_p) * comparisons <= self.evalue
        return scored.score_bits >= self.score_bits


def rank_hits(result: QueryResult, options: SearchOptions, cutoff_of: Callable[[Hit], Cutoff] | None = None) -> None:
    """Sort and flag the hits of a whole database in place, and set Z and domZ.

    `cutoff_of` gives the cutoff of a hit's profile, and is needed when `options.cutoffs` is set.
    """
    result.Z = float(result.target_count) if options.Z is None else options.Z
    if options.cutoffs is None:
        _flag_by_thresholds(result, options)
    elif cutoff_of is None:
        raise ValueError(f"ranking by {options.cutoffs} cutoffs needs cutoff_of")
    else:
        _flag_by_cutoffs(result, options, cutoff_of)
    for hit in result.hits:
        if hit.overlaps:
            _hide_duplicates(hit.domains)
    by_score = result.ranked_by_score = options.cutoffs is not None or options.incT is not None
    result.hits.sort(key=lambda hit: rank_key(hit, hit.target.name, hit.domains[0], by_score))
    if options.seq_limit is not None:
        del result.hits[options.seq_limit :]


def _flag_by_thresholds(result: QueryResult, options: SearchOptions) -> None:
    reportable = _Threshold(options.E, options.T).admits
    includable = _Threshold(options.incE, options.incT).admits
    # HMMER keeps a hit if it is reportable among the targets read so far. Some of those fall short in
    # the end, but still set the widths of columns.
    result.hits = [hit for hit in result.hits if reportable(hit, hit.index + 1 if options.Z is None else options.Z)]
    for hit in result.hits:
        hit.reported = reportable(hit, result.Z)
        hit.included = hit.reported and includable(hit, result.Z)

    domZ = result.domZ = _domain_search_space(result, options)
    reportable = _Threshold(options.domE, options.domT).admits
    includable = _Threshold(options.incdomE, options.incdomT).admits
    for hit in result.hits:
        for domain in hit.domains:
            domain.reported = hit.reported and reportable(domain, domZ)
            domain.included = hit.included and includable(domain, domZ)  # even if not reported


def _flag_by_cutoffs(result: QueryResult, options: SearchOptions, cutoff_of: Callable[[Hit], Cutoff]) -> None:
    for hit in result.hits:
        sequence_bits, domain_bits = cutoff_of(hit)
        hit.reported = hit.included = hit.score_bits >= sequence_bits
        for domain in hit.domains:
            domain.reported = domain.included = domain.score_bits >= domain_bits
    result.hits = [hit for hit in result.hits if hit.reported]
    result.domZ = _domain_search_space(result, options)


def _domain_search_space(result: QueryResult, options: SearchOptions) -> float:
    return float(sum(hit.reported for hit in result.hits)) if options.domZ is None else options.domZ


def _hide_duplicates(domains: list[Domain]) -> None:
    """Hide all but the best of the domains that align the same residues, as overlapping envelopes can."""
    for first, second in combinations(domains, 2):
        if first.ali_from == second.ali_from and first.ali_to == second.ali_to:
            worse = second if first.score_bits >= second.score_bits else first
            worse.reported = worse.included = False
