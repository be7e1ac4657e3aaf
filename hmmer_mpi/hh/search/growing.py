"""Grows a query between rounds: its alignment takes in hits, and its profile is built anew."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.formats.hh.alignment import HHAlignment
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.hh.profiles import merging
from hmmer_mpi.hh.profiles.building import build_profile
from hmmer_mpi.hh.profiles.filtering import choose_shown_rows, filter_rows
from hmmer_mpi.hh.profiles.loading import Query, neutralize_tags
from hmmer_mpi.hh.profiles.pseudocounts import prepare_query
from hmmer_mpi.hh.search import prefilter
from hmmer_mpi.hh.search.aligning import Realigning
from hmmer_mpi.hh.search.hit_rows import HitRows, fetch_rows
from hmmer_mpi.hh.search.hits import HitKey, Hits, PairPath
from hmmer_mpi.hh.search.prepared import comparison_for
from hmmer_mpi.hh.search.scoring import Notes, PreparedQuery, Search, realign_part
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.parallel import Plan, Shared

_HITS_PER_TASK = 32


@dataclass(frozen=True)
class GrowingQuery:
    """Holds the query with all that it has taken in."""

    profile: HHProfile  # without pseudocounts
    alignment: HHAlignment
    all_rows: HHAlignment | None  # for -all: the same, but that no filter has touched it

    @classmethod
    def of(cls, query: Query, options: HHSearchOptions) -> Self:
        all_rows = query.alignment.unfiltered() if options.rounds.keep_all_rows else None
        return cls(_neutralized(query.profile, options), query.alignment, all_rows)

    @property
    def result(self) -> HHAlignment:
        return self.alignment if self.all_rows is None else self.all_rows

    def is_full(self, options: HHSearchOptions) -> bool:
        cap = options.profile.input.max_rows
        return cap is not None and len(self.alignment) >= cap


def _neutralized(profile: HHProfile, options: HHSearchOptions) -> HHProfile:
    return neutralize_tags(profile) if options.neutralize_tags else profile


def prepare(profile: HHProfile, options: HHSearchOptions) -> tuple[PreparedQuery, np.ndarray | None]:
    """Returns the query for one round, and what it gains from each column state if there is a prefilter."""
    gains = None
    if options.rounds.prefilter:
        frequencies = _with_prefilter_pseudocounts(profile, options).frequencies
        gains = prefilter.state_gains(frequencies[1:-1], frequencies[0], options.rounds.prefilter)
    return _probe(prepare_query(profile, options.pseudocounts, options.gaps, options.profile.matrix), options), gains


def _probe(profile: HHProfile, options: HHSearchOptions) -> PreparedQuery:
    return PreparedQuery(comparison_for(profile, options), profile.neff)


def _with_prefilter_pseudocounts(profile: HHProfile, options: HHSearchOptions) -> HHProfile:
    rounds = options.rounds
    pseudocounts = replace(options.pseudocounts, context=rounds.context_admixture, matrix=rounds.matrix_admixture)
    return prepare_query(profile, pseudocounts, options.gaps, options.profile.matrix)


def merge_hits(
    search: Shared[Search], family: GrowingQuery, paths: Sequence[tuple[HitKey, PairPath]], notes: Notes
) -> Plan[GrowingQuery]:
    """Returns a plan that gives the family with these hits' rows, filtered and built anew."""
    slices = (paths[first : first + _HITS_PER_TASK] for first in range(0, len(paths), _HITS_PER_TASK))
    fetched = yield (partial(fetch_rows, search, family.profile.L, each) for each in slices)
    notes.damage += [line for _, damage in fetched for line in damage]
    newcomers = [each for part, _ in fetched for each in part]
    [grown] = yield [partial(_take_in, family, newcomers, search.value.options)]
    return grown


def _take_in(family: GrowingQuery, newcomers: Sequence[HitRows], options: HHSearchOptions) -> GrowingQuery:
    additions: list[merging.AddedRows] = []
    alignment, cap, count = family.alignment, options.profile.input.max_rows, len(family.alignment)
    for names, rows in (each.filtered for each in newcomers):
        if cap is not None and count + len(rows) >= cap and options.rounds.filter_when_full:
            alignment, additions = _filtered(merging.merge(alignment, additions), options).compacted(), []
            count = len(alignment)
        room = len(rows) if cap is None else min(len(rows), max(cap - count, 0))
        additions.append(merging.AddedRows(names.slice(0, room), rows.slice(0, room)))
        if (count := count + room) == cap:
            break
    alignment = _filtered(choose_shown_rows(merging.merge(alignment, additions), options.profile), options)
    all_rows = family.all_rows
    if all_rows is not None:
        all_rows = merging.merge(all_rows, [each.unfiltered for each in newcomers if each.unfiltered])
    return GrowingQuery(_neutralized(build_profile(alignment, options.profile), options), alignment, all_rows)


def _filtered(alignment: HHAlignment, options: HHSearchOptions) -> HHAlignment:
    wanted = options.profile.filter
    coverage = merging.merged_coverage(alignment.L, wanted.min_coverage)
    return filter_rows(alignment, replace(wanted, min_coverage=coverage), options.profile.matrix)


class EarlyMerge(NamedTuple):
    family: GrowingQuery
    prepared_query: PreparedQuery
    paths: dict[HitKey, PairPath]
    notes: Notes


def merge_early(
    search: Shared[Search], family: GrowingQuery, prepared_query: PreparedQuery, best: Hits, known: set[HitKey]
) -> EarlyMerge:
    """Realigns and takes in the best hits one by one, so that the others meet a richer profile."""
    options, paths, notes = search.value.options, {}, Notes()
    for row, key in enumerate(best.hit_keys()):
        realigned, _ = realign_part(search, Shared(prepared_query), {key[0]: Realigning({key: best.path(row)}, [])})
        if key not in realigned:  # too large; the realignment of all hits will say so
            continue
        paths[key] = realigned[key]
        is_new = key not in known and paths[key].pair_count >= options.align.min_pairs
        newcomers, damage = fetch_rows(search, family.profile.L, [(key, paths[key])] if is_new else [])
        notes.damage += damage
        family = _take_in(family, newcomers, options)
        prepared_query = _probe(_with_prefilter_pseudocounts(family.profile, options), options)  # as in HH-suite
    return EarlyMerge(family, prepared_query, paths, notes)
