"""Searches DNA profiles against long sequences, with one plan for each batch of queries and a task for each stretch."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.hits import FilterCounts, Hit, QueryResult
from hmmer_mpi.formats.registry import Content
from hmmer_mpi.modeling.prepared import PreparedProfile, lazy
from hmmer_mpi.options.dna import DnaOptions
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Plan, Recipe, Runner, Shared, TrackedTask
from hmmer_mpi.search.checkpoint_keys import comparison_key
from hmmer_mpi.search.comparisons import ComparisonResult
from hmmer_mpi.search.dna.pipeline import DnaProfile, compare, dna_profiles_fingerprint, prepare
from hmmer_mpi.search.dna.queries import ARGUMENT, QueryBatch, read_queries
from hmmer_mpi.search.dna.ranking import log_window_count, placed_hits, rank_hits
from hmmer_mpi.search.dna.stretches import DnaTargets, Stretch, stretch_fraction

T = TypeVar("T")
Present = Callable[[QueryResult, Profile, int], T]

_MOST_MEGABASES = 1e30  # so that the number of residues fits a float32


class _Batch:
    """Holds a batch of profiles. Only they are pickled, and each rank prepares them for its own CPU."""

    def __init__(self, profiles: list[Profile], options: DnaOptions) -> None:
        self.profiles, self.options = profiles, options

    def __reduce__(self) -> tuple[Any, ...]:
        return _Batch, (self.profiles, self.options)

    @lazy
    def prepared(self) -> list[DnaProfile]:
        return [prepare(PreparedProfile(profile), self.options) for profile in self.profiles]


class _Found(NamedTuple):
    """Holds what a batch found in the whole database."""

    parts: list[ComparisonResult]
    lengths: dict[int, int]  # of the sequences that were cut, by index


def nhmmer(call: Call, runner: Runner, present: Present[T], content: Content | None = None) -> Iterator[T]:
    """Run a call of nhmmer, and yield in order what `present` makes of each result, profile and number.

    Both inputs are opened and checked at once. `present` runs on the workers, so it must be picklable.
    `content` says what the queries are, where no file tells.
    """
    options = runner.seeded(call.settings(DnaOptions, Z=call["-Z"]))
    alphabet, batches = read_queries(call, options, content)
    targets = DnaTargets(call["<seqdb>"], alphabet, call["--tformat"], options)
    file_size = FileSize(call[ARGUMENT] if runner.ledger.is_watched else None)

    def recipes() -> Iterable[Recipe[list[T]]]:
        start = 0
        for batch in batches:
            yield partial(_plan, batch, start, targets, options, present, file_size.fraction(batch.size_bytes))
            start += batch.profile_count

    return chain.from_iterable(targets.run(runner, recipes()))


def _plan(
    queries: QueryBatch, start: int, targets: DnaTargets, options: DnaOptions, present: Present[T], fraction: float
) -> Plan[list[T]]:
    made = yield queries.makers
    batch = Shared(_Batch(list(chain.from_iterable(made)), options))
    of_queries = cache(partial(dna_profiles_fingerprint, batch.value.profiles))
    file_size = FileSize(targets.path if fraction else None)
    parts = yield (
        TrackedTask(
            partial(_search_stretch, batch, stretch),
            partial(comparison_key, of_queries, stretch.value.fingerprint, options),
            fraction * stretch_fraction(stretch.value, file_size),
        )
        for stretch in targets
    )
    [presented] = yield [partial(_present_batch, batch, start, _Found(parts, targets.cut_lengths), present)]
    return presented


def _search_stretch(batch: Shared[_Batch], stretch: Shared[Stretch]) -> ComparisonResult:
    return compare(batch.value.prepared, stretch.value, batch.value.options)


def _present_batch(batch: Shared[_Batch], start: int, found: _Found, present: Present[T]) -> list[T]:
    profiles = batch.value.profiles
    results = _results(profiles, found, batch.value.options)
    return [present(*pair, number) for number, pair in enumerate(zip(results, profiles, strict=True), start)]


def _results(profiles: list[Profile], found: _Found, options: DnaOptions) -> Iterator[QueryResult]:
    parts, strands = found.parts, len(options.directions)
    searched = strands * sum(part.target_length for part in parts)
    counted = searched if options.Z is None else strands * int(min(options.Z, _MOST_MEGABASES) * 1_000_000)
    log_windows = cache(partial(log_window_count, counted))
    records: list[list[Iterator[Hit]]] = [[] for _ in profiles]
    for part in parts:
        for packed in part.found:
            records[packed.profile].append(placed_hits(packed, lambda _, max_length: log_windows(max_length)))
    passed = sum((part.passed for part in parts), np.zeros((len(profiles), 4), np.int64))
    seconds_per_node = sum(part.seconds for part in parts) / sum(profile.M for profile in profiles)
    for profile, unranked, counts in zip(profiles, records, passed.tolist(), strict=True):
        yield QueryResult(
            profile.label,
            profile.alphabet,
            _ranked(list(chain.from_iterable(unranked)), profile, found.lengths, options),
            Z=1.0,
            domZ=1.0,
            target_count=sum(part.target_count for part in parts),
            target_length=searched,
            passed=FilterCounts(*counts),
            seconds=seconds_per_node * profile.M,
        )


def _ranked(hits: list[Hit], profile: Profile, lengths: dict[int, int], options: DnaOptions) -> list[Hit]:
    for hit in hits:
        if hit.index in lengths:
            hit.target = hit.target._replace(length=lengths[hit.index])
    return rank_hits(hits, options, lambda _: profile.cutoffs[options.cutoffs or ""].sequence_bits)
