"""Searches DNA sequences against a library of profiles, with one plan for each stretch of the queries."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.hits import FilterCounts, Hit, Label, QueryResult
from hmmer_mpi.hmmdb.batches import BATCH_NODES
from hmmer_mpi.modeling.prepared import PreparedProfile, PreparedProfiles
from hmmer_mpi.options.dna import DnaOptions
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Plan, Runner, Shared, TrackedTask
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.search.checkpoint_keys import comparison_key
from hmmer_mpi.search.comparisons import ComparisonResult, PackedHits
from hmmer_mpi.search.dna.pipeline import compare, dna_profiles_fingerprint, prepare
from hmmer_mpi.search.dna.queries import require_nucleotides
from hmmer_mpi.search.dna.ranking import log_window_count, placed_hits, rank_hits
from hmmer_mpi.search.dna.stretches import Stretch, read_stretches, stretch_fraction
from hmmer_mpi.search.library import ProfileRange, RangeCache, open_library

T = TypeVar("T")
PresentBlock = Callable[[Iterable[QueryResult], int], T]


@dataclass(frozen=True)
class _Library:
    """Holds a library, cut into the ranges that all stretches of a run share."""

    alphabet: Alphabet
    profile_count: int
    nodes: int
    ranges: list[ProfileRange]
    cache: Shared[RangeCache]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Library, (self.alphabet, self.profile_count, self.nodes, self.ranges, self.cache)

    @cached_property
    def fingerprints(self) -> list[Callable[[], bytes]]:
        """Give each range's fingerprint. A process computes each at most once."""
        return [cache(partial(_range_fingerprint, part)) for part in self.ranges]


class _Tally(NamedTuple):
    """Holds what some consecutive queries, or a part of one, found in the whole library."""

    start: int  # the index of the first query
    queries: list[Label]
    found: list[tuple[int, PackedHits]]  # each with the start of its range
    passed: np.ndarray  # (queries, 4)
    seconds: float
    goes_on: bool


def nhmmscan(call: Call, runner: Runner, present: PresentBlock[T]) -> Iterator[T]:
    """Run a call of nhmmscan, and yield in order what `present` makes of some results and their first query number.

    Both inputs are opened and checked at once. `present` runs on the workers too, so it must be picklable.
    """
    options = runner.seeded(call.settings(DnaOptions, scans=True, w_beta=None, w_length=None))
    library = _open(os.fspath(call["<hmmdb>"]), options, runner)
    stretches = read_stretches(call["<seqfile>"], library.alphabet, call["--qformat"], options)
    file_size = FileSize(call["<seqfile>"] if runner.ledger.is_watched else None)
    finish = partial(_present_tally, library.alphabet, library.profile_count, library.nodes, options, present)
    shared = Shared(library)
    recipes = (partial(_plan, each, shared, options, finish, stretch_fraction(each, file_size)) for each in stretches)
    return _join_parts(runner.run_divisible(recipes, library.ranges), finish)


def _open(path: str, options: DnaOptions, runner: Runner) -> _Library:
    library = open_library(path, options.cutoffs, runner)
    require_nucleotides(library.alphabet, path, "hmmscan")
    prepared = Shared(RangeCache(budget().library_bytes))
    return _Library(library.alphabet, library.count, library.nodes, library.ranges(BATCH_NODES), prepared)


def _each(profiles: PreparedProfiles) -> Iterator[PreparedProfile]:
    return (profiles[number] for number in range(len(profiles.msv_gumbels)))


def _range_fingerprint(part: ProfileRange) -> bytes:
    return dna_profiles_fingerprint([each.profile for each in _each(part.open(keep=False))])


def _plan(
    stretch: Stretch, shared: Shared[_Library], options: DnaOptions, finish: Callable[[_Tally], T], fraction: float
) -> Plan[T | _Tally]:
    """Plan the scan of a stretch. A part of a query cannot be ranked by itself, so its outcome is its tally."""
    queries, library = Shared(stretch), shared.value
    of_queries = cache(stretch.fingerprint)
    parts = yield (
        TrackedTask(
            partial(_scan_range, queries, part, library.cache, options),
            partial(comparison_key, of_queries, of_range, options),
            fraction * part.nodes / library.nodes,
        )
        for part, of_range in zip(library.ranges, library.fingerprints, strict=True)
    )
    found = [(each.start, hits) for each, part in zip(library.ranges, parts, strict=True) for hits in part.found]
    passed, seconds = reduce(np.add, (part.passed for part in parts)), sum(part.seconds for part in parts)
    labels = [label._replace(length=stretch.skipped + label.length) for label in stretch.block.labels()]
    tally = _Tally(stretch.block.start, labels, found, passed, seconds, stretch.goes_on)
    if stretch.is_part:
        return tally
    [presented] = yield [partial(finish, tally)]
    return presented


def _scan_range(
    queries: Shared[Stretch], part: ProfileRange, cache: Shared[RangeCache], options: DnaOptions
) -> ComparisonResult:
    return compare([prepare(each, options) for each in _each(cache.value.open(part))], queries.value, options)


def _join_parts(outcomes: Iterable[T | _Tally], finish: Callable[[_Tally], T]) -> Iterator[T]:
    parts: list[_Tally] = []
    for outcome in outcomes:
        if not isinstance(outcome, _Tally):
            yield outcome
            continue
        parts.append(outcome)
        if not outcome.goes_on:
            found = [hits for part in parts for hits in part.found]
            passed, seconds = reduce(np.add, (part.passed for part in parts)), sum(part.seconds for part in parts)
            yield finish(outcome._replace(found=found, passed=passed, seconds=seconds))
            parts = []


def _present_tally(
    alphabet: Alphabet, profile_count: int, nodes: int, options: DnaOptions, present: PresentBlock[T], tally: _Tally
) -> T:
    def log_windows(sequence: int, max_length: int) -> float:
        residues = len(options.directions) * tally.queries[sequence - tally.start].length
        return log_window_count(residues, max_length) + log_window_count(profile_count, 1)

    hits: defaultdict[int, list[Hit]] = defaultdict(list)
    cutoffs: dict[int, float] = {}
    for start, packed in tally.found:
        if options.cutoffs is not None:
            cutoffs[start + packed.profile] = packed.cutoffs[options.cutoffs].sequence_bits
        for hit in placed_hits(packed, log_windows):
            hits[hit.index].append(hit)
            hit.target, hit.index = packed.label, start + packed.profile
    seconds_per_residue = tally.seconds / max(sum(query.length for query in tally.queries), 1)
    results = (
        QueryResult(
            query,
            alphabet,
            rank_hits(hits.pop(index, []), options, lambda hit: cutoffs[hit.index]),
            Z=1.0,
            domZ=1.0,
            target_count=profile_count,
            target_length=nodes,
            passed=FilterCounts(*passed),
            seconds=seconds_per_residue * query.length,
            targets_are_profiles=True,
        )
        for index, (query, passed) in enumerate(zip(tally.queries, tally.passed.tolist(), strict=True), tally.start)
    )
    return present(results, tally.start)
