"""Plans one query's search. hhblits takes several rounds behind a prefilter; hhsearch and hhalign take one.

A round has these steps:

- In hhblits, the prefilter picks templates by their column states.
- Viterbi aligns the query with each, up to `-alt` times. The score gives a P-value, an E-value and a probability.
- The best `-premerge` significant hits join the query's alignment, one by one.
- The significant and the listed hits are realigned for the highest expected accuracy. This changes their alignments,
  and not their scores. A hit that is left with fewer than six pairs is dropped.
- In hhblits, the hits up to `-e` join the alignment, and its new profile starts the next round.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from hmmer_mpi.formats.hh.alignment import HHAlignment
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.hh.profiles.loading import Query
from hmmer_mpi.hh.search import growing, scoring
from hmmer_mpi.hh.search.fingerprints import TemplatesRead
from hmmer_mpi.hh.search.growing import GrowingQuery
from hmmer_mpi.hh.search.hits import HitKey, Hits, PairPath, rows_to_realign
from hmmer_mpi.hh.search.prefilter import prefilter
from hmmer_mpi.hh.search.scoring import Notes, PreparedQuery, Search
from hmmer_mpi.options.hh.searches import HHSearchOptions, ListLength
from hmmer_mpi.parallel import Plan, Shared


@dataclass
class SearchState:
    """Records where a search stands. Once it has ended, this is its result."""

    family: GrowingQuery
    query: HHProfile  # as it was in the last round, before that round's hits joined it
    prepared_query: PreparedQuery  # of that round's Viterbi paths
    early_merges: int  # how many a further round would be allowed
    hits: Hits = field(default_factory=lambda: Hits.join([]))  # of the last round, ranked
    searched: int = 0  # templates that were aligned
    alignments: list[HHAlignment] = field(default_factory=list)  # after each round, for -oalis
    notes: Notes = field(default_factory=Notes)
    survivors: list[np.ndarray] = field(default_factory=list)  # the templates that passed each round's prefilter
    merged: set[int] = field(default_factory=set)  # the templates whose alignments were to join the query's

    def reads(self) -> TemplatesRead:
        profiles = np.unique(np.concatenate([np.empty(0, np.int64), *self.survivors]))
        return TemplatesRead(profiles, np.array(sorted(self.merged), np.int64))


def search_query(
    search: Shared[Search], query: Query, early_merges: int, fraction: float | None = None, wants_hits: bool = True
) -> Plan[SearchState]:
    """Returns the plan of one query's search. `fraction` is for `scoring.score_all`.

    Without `wants_hits`, only those hits are realigned that the query's alignment depends on.
    """
    [(family, prepared_query, gains)] = yield [partial(_begin, query, search.value.options)]
    rounds = _Rounds(search, SearchState(family, family.profile, prepared_query, early_merges), fraction)
    yield from rounds.run(gains)
    if wants_hits:
        yield from rounds.realign_listed()
    return rounds.found


def _begin(query: Query, options: HHSearchOptions) -> tuple[GrowingQuery, PreparedQuery, np.ndarray | None]:
    family = GrowingQuery.of(query, options)
    return family, *growing.prepare(family.profile, options)


class _Rounds:
    def __init__(self, search: Shared[Search], found: SearchState, fraction: float | None) -> None:
        self.search, self.options, self.found, self.fraction = search, search.value.options, found, fraction
        self.known = Hits.join([])  # the significant hits of earlier rounds
        self.merged_early: set[HitKey] = set()
        self.aligned: set[int] = set()
        # Within a round:
        self.prepared_query = found.prepared_query  # for realigning
        self.settled: dict[HitKey, PairPath] = {}  # the realigned paths
        self.known_survivors = np.empty(0, np.int64)

    def run(self, gains: np.ndarray | None) -> Plan[None]:
        found, rounds = self.found, self.options.rounds
        for number in range(1, rounds.count + 1):
            found.hits = (yield from self._score(gains)).ranked()
            has_news = len(self._significant()) > 0
            if is_last := number == rounds.count or not has_news:
                yield from self._add_known_hits()
            yield from self._merge_early()
            # At least as many as a list shows by default, so that no option of the display changes the alignment.
            yield from self._realign(self._significant()[: max(self.options.align.max_realigned, ListLength().most)])
            if not is_last or rounds.wants_alignment or rounds.wants_each_alignment:
                yield from self._grow(has_news)
            if is_last:
                break
            if found.family.profile.neff > rounds.max_neff or found.family.is_full(self.options):
                yield from self._add_known_hits()
                break
            gains = yield from self._next_round()

    def _score(self, gains: np.ndarray | None) -> Plan[Hits]:
        found = self.found
        if gains is None:
            found.searched = len(self.search.value.library)
            return (yield from scoring.score_all(self.search, found.prepared_query, found.notes, self.fraction))
        survivors = yield from self._prefilter(gains)
        found.survivors.append(survivors)
        known = set(self.known.hit_keys())  # np.isin would import numpy.ma, which is slow
        is_known = np.array([(template, 1) in known for template in survivors.tolist()], bool)
        self.known_survivors = survivors[is_known]
        self.aligned.update(survivors[~is_known].tolist())
        found.searched = len(self.aligned)
        return (
            yield from scoring.score_survivors(self.search, found.prepared_query, survivors[~is_known], found.notes)
        )

    def _prefilter(self, gains: np.ndarray) -> Plan[np.ndarray]:
        options, notes, templates = self.options.rounds.prefilter, self.found.notes, []
        assert options is not None
        screened = yield from prefilter(self.search, gains)
        for (database, first), survivors in zip(self.search.value.library.databases(), screened, strict=True):
            templates.append(first + survivors.entries)
            notes.damage += map(str, survivors.damaged)
            if survivors.passed_gapped > options.max_survivors:
                counts = f"{survivors.passed_gapped} entries passed the prefilter"
                notes.warnings.append(f"{database.prefix}: {counts}, and -maxfilt keeps {options.max_survivors}")
        return np.concatenate(templates)

    def _significant(self) -> np.ndarray:
        return np.flatnonzero(self.found.hits.table["evalue"] <= self.options.rounds.inclusion_evalue)

    def _add_known_hits(self) -> Plan[None]:
        found = self.found
        if self.options.rounds.realign_known:
            old = yield from scoring.score_survivors(
                self.search, found.prepared_query, self.known_survivors, found.notes
            )
        else:
            old = yield from scoring.score_again(self.search, found.prepared_query, self.known, found.notes)
        if len(old):
            found.hits = Hits.join([found.hits, old]).ranked()

    def _merge_early(self) -> Plan[None]:
        found, rows = self.found, self._significant()
        if len(best := found.hits.take(rows[rows < found.early_merges])):
            done = self.merged_early.union(self.known.hit_keys())
            [merge] = yield [partial(growing.merge_early, self.search, found.family, self.prepared_query, best, done)]
            found.family, self.prepared_query, found.hits = (
                merge.family,
                merge.prepared_query,
                found.hits.with_paths(merge.paths),
            )
            found.notes.damage += merge.notes.damage
            self.merged_early.update(merge.paths)
            found.merged.update(template for template, _ in merge.paths)

    def _realign(self, rows: np.ndarray) -> Plan[None]:
        found = self.found
        if self.options.align.realign:
            paths = yield from scoring.realign(
                self.search, self.prepared_query, found.hits, rows, self.settled, found.notes
            )
            self.settled |= paths
            found.hits = found.hits.with_paths(paths)

    def _long_enough(self, rows: np.ndarray) -> np.ndarray:
        counts = np.array([self.found.hits.path(row).pair_count for row in rows.tolist()])
        return np.asarray(rows[counts >= self.options.align.min_pairs])

    def _grow(self, has_news: bool) -> Plan[None]:
        found, done = self.found, self.merged_early.union(self.known.hit_keys())
        if has_news:
            rows = self._long_enough(self._significant())
            paths = [
                (key, found.hits.path(row)) for row in rows.tolist() if (key := found.hits.hit_key(row)) not in done
            ]
            found.family = yield from growing.merge_hits(self.search, found.family, paths, found.notes)
            found.merged.update(template for (template, _), _ in paths)
        if found.family.is_full(self.options):
            rows_text = f"{len(found.family.alignment)} rows"
            found.notes.warnings.append(
                f"{found.query.name}: -maxseq ends the alignment, and the search, at {rows_text}"
            )
        if self.options.rounds.wants_each_alignment:
            found.alignments.append(found.family.result)

    def _next_round(self) -> Plan[np.ndarray | None]:
        found = self.found
        if self.options.rounds.skip_known:
            rows, known = self._long_enough(self._significant()), set(self.known.hit_keys())
            fresh = np.array([row for row in rows.tolist() if found.hits.hit_key(row) not in known], np.int64)
            self.known = Hits.join([self.known, found.hits.take(fresh)])
        found.query, found.early_merges = found.family.profile, max(found.early_merges - len(self.known), 0)
        [(found.prepared_query, gains)] = yield [partial(growing.prepare, found.query, self.options)]
        self.prepared_query, self.settled = found.prepared_query, {}
        return gains

    def realign_listed(self) -> Plan[None]:
        found, options = self.found, self.options
        if options.align.realign:
            inclusion = options.rounds.inclusion_evalue
            rows = rows_to_realign(found.hits.table, options.listing, inclusion, options.align.max_realigned)
            yield from self._realign(rows)
            stays = np.ones(len(found.hits), bool)
            stays[rows], stays[self._long_enough(rows)] = False, True
            found.hits = found.hits.take(np.flatnonzero(stays))
