"""Searches profiles against a sequence database, with one plan for each batch of profiles."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.hits import FilterCounts, Hit, QueryResult
from hmmer_mpi.hmmdb.batches import read_batches
from hmmer_mpi.modeling.prepared import ProfileBatch
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Plan, Runner, Shared, TrackedTask
from hmmer_mpi.search.checkpoint_keys import comparison_key, profiles_fingerprint
from hmmer_mpi.search.comparisons import ComparisonResult
from hmmer_mpi.search.fasta_shards import FastaShard, ShardResult
from hmmer_mpi.search.pipeline import SearchSequences, compare
from hmmer_mpi.search.progress import profiles_fraction
from hmmer_mpi.search.ranking import rank_hits
from hmmer_mpi.search.shard_tracking import is_store_range, shard_fingerprint, shard_fraction, store_range_fingerprint
from hmmer_mpi.search.targets import Shard, Targets

T = TypeVar("T")
PresentWithProfile = Callable[[QueryResult, Profile, int], T]


def hmmsearch(call: Call, runner: Runner, present: Callable[[QueryResult, Any, int], T]) -> Iterator[T]:
    """Run a call of hmmsearch, and give what `present` makes of each query's result."""
    options = call.settings(SearchOptions)
    results = partial(search_profiles, call["<hmmfile>"], protein_targets(call), options, runner)
    if not (options.best or options.no_overlap):
        return results(present)
    from hmmer_mpi.search.selection import select_in_search  # which other runs need not import

    return select_in_search(options, results, runner, present)


def protein_targets(call: Call) -> Targets:
    """Return the database that a call names, or with --translate its open reading frames."""
    if not call["--translate"]:
        return Targets.of(call)
    from hmmer_mpi.search.dna.translated import TranslatedTargets  # which other runs need not import

    return TranslatedTargets(call)


def search_profiles(
    path: PathLike, targets: Targets, options: SearchOptions, runner: Runner, present: PresentWithProfile[T]
) -> Iterator[T]:
    """Search with a file's profiles, and yield in order what `present` makes of each result, profile and number.

    Both inputs are opened and checked at once. `present` runs on the workers, so it must be picklable.
    """
    alphabet, batches = read_batches(path, options.cutoffs)
    options = open_targets(targets, alphabet, runner.seeded(options))
    file_size = FileSize(path if runner.ledger.is_watched else None)
    recipes = (
        partial(
            plan_batch,
            [batch.parse],
            batch.start,
            targets,
            options,
            present,
            profiles_fraction(batch.records, file_size),
        )
        for batch in batches
    )
    return chain.from_iterable(targets.run(runner, recipes))


def open_targets(targets: Targets, alphabet: Alphabet, options: SearchOptions) -> SearchOptions:
    """Open the database, and return the options that all workers are to share for it."""
    targets.open(alphabet)
    return replace(options, Z=options.Z or targets.Z)


def plan_batch(
    makers: list[Callable[[], list[Profile]]],
    start: int,
    targets: Targets,
    options: SearchOptions,
    present: PresentWithProfile[T],
    fraction: float = 0.0,
) -> Plan[list[T]]:
    """Plan one search with all the profiles that the tasks `makers` give. They are numbered from `start`."""
    made = yield makers
    batch = Shared(ProfileBatch(list(chain.from_iterable(made))))
    parts = yield from search_shards(batch, targets, options, fraction)
    [presented] = yield [partial(_present_batch, batch, start, parts, options, present)]
    return presented


def search_shards(
    batch: Shared[ProfileBatch], targets: Targets, options: SearchOptions, fraction: float = 0.0
) -> Plan[list[ComparisonResult]]:
    """Run a task for each shard, which together are `fraction` of the run. The outcome is for `merge_shards`."""
    queries = cache(partial(profiles_fingerprint, batch.value.profiles))
    file_size, fasta = FileSize(targets.path if fraction else None), targets.fasta_shards
    results = yield (
        TrackedTask(
            partial(_search_shard, batch, shard, options),
            partial(comparison_key, queries, partial(shard_fingerprint, shard, targets), options),
            fraction and fraction * shard_fraction(shard, file_size),
            partial(comparison_key, queries, partial(store_range_fingerprint, shard), options)
            if is_store_range(shard)
            else None,
            partial(fasta.note_result, number) if fasta else None,
        )
        for number, shard in enumerate(targets)
    )
    return fasta.settle(results) if fasta else results


def _search_shard(batch: Shared[ProfileBatch], shard: Shard, options: SearchOptions) -> ComparisonResult | ShardResult:
    if not isinstance(shard, FastaShard):
        return compare(batch.value, shard.value, options, SearchSequences())
    block, summary = shard.parse(to_keep=False)
    return ShardResult(compare(batch.value, block, options, SearchSequences()), block.start, summary)


def _present_batch(
    batch: Shared[ProfileBatch],
    start: int,
    parts: list[ComparisonResult],
    options: SearchOptions,
    present: PresentWithProfile[T],
) -> list[T]:
    profiles = batch.value.profiles
    results = merge_shards(profiles, parts, options)
    return [present(*pair, number) for number, pair in enumerate(zip(results, profiles, strict=True), start)]


def merge_shards(
    profiles: list[Profile], parts: list[ComparisonResult], options: SearchOptions
) -> Iterator[QueryResult]:
    """Yield each profile's ranked result, made from its hits in every shard of the database."""
    found: list[list[Iterator[Hit]]] = [[] for _ in profiles]
    for part in parts:
        for hits in part.found:
            found[hits.profile].append(hits.records())
    passed = sum((part.passed for part in parts), np.zeros((len(profiles), 4), np.int64))
    seconds_per_node = sum(part.seconds for part in parts) / sum(profile.M for profile in profiles)
    for profile, records, counts in zip(profiles, found, passed.tolist(), strict=True):
        result = QueryResult(
            profile.label,
            profile.alphabet,
            list(chain.from_iterable(records)),
            Z=0,
            domZ=0,
            target_count=sum(part.target_count for part in parts),
            target_length=sum(part.target_length for part in parts),
            passed=FilterCounts(*counts),
            seconds=seconds_per_node * profile.M,
        )
        yield _ranked(result, profile, options)


def _ranked(result: QueryResult, profile: Profile, options: SearchOptions) -> QueryResult:
    cutoffs = options.cutoffs
    rank_hits(result, options, (lambda _: profile.cutoffs[cutoffs]) if cutoffs else None)
    return result
