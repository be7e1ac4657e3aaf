"""Searches sequences against a library of profiles, with one plan for each block of queries."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial, reduce
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Cutoff
from hmmer_mpi.formats.records.hits import FilterCounts, Hit, QueryResult
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.hmmdb.batches import BATCH_NODES
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Plan, Runner, Shared, TrackedTask
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.search.checkpoint_keys import block_fingerprint, comparison_key
from hmmer_mpi.search.comparisons import ComparisonResult, PackedHits
from hmmer_mpi.search.library import ProfileLibrary, ProfileRange, RangeCache, open_library
from hmmer_mpi.search.pipeline import ScanProfiles, compare
from hmmer_mpi.search.progress import block_fraction
from hmmer_mpi.search.ranking import rank_hits

BLOCK_RESIDUES = 1_000_000
BLOCK_SEQUENCES = 8192  # each range reports filter counts for every sequence
MOST_RANGE_NODES = 32_000  # so that a range's costs and tape stay in a core's cache
SHORT_QUERY_RESIDUES = 1500  # in all
SHORT_QUERY_NODES = 200_000  # a task of a millisecond or two

T = TypeVar("T")
PresentBlock = Callable[[Iterable[QueryResult], int], T]


class _Tally(NamedTuple):
    """Holds what a block of queries found in the whole library."""

    found: list[tuple[int, PackedHits]]  # each with the start of its range
    passed: np.ndarray  # (queries, 4)
    profile_count: int
    nodes: int
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class _CutLibrary:
    """Holds a library, cut into the ranges that all blocks of a run share."""

    library: ProfileLibrary
    ranges: list[ProfileRange]
    cache: Shared[RangeCache]

    def __reduce__(self) -> tuple[Any, ...]:
        return _CutLibrary, (self.library, self.ranges, self.cache)

    @cached_property
    def fingerprints(self) -> list[tuple[Callable[[], bytes], Callable[[], bytes]]]:
        """Give each range's fingerprint, and that of version 1. A process computes each at most once."""
        return [(cache(part.fingerprint), cache(part.version_1_fingerprint)) for part in self.ranges]


def hmmscan(call: Call, runner: Runner, present: PresentBlock[T]) -> Iterator[T]:
    """Run a call of hmmscan, and give what `present` makes of each block of results."""
    options = call.settings(SearchOptions)
    if options.best or options.no_overlap:
        from hmmer_mpi.search.selection import select_in_scan  # which other runs need not import

        present = select_in_scan(options, present)
    if not call["--translate"]:
        return scan_sequences(call["<hmmdb>"], call["<seqfile>"], options, runner, present, call["--qformat"])
    from hmmer_mpi.search.dna.translated import read_query_blocks  # which other runs need not import

    library = open_library(os.fspath(call["<hmmdb>"]), options.cutoffs, runner)
    blocks = read_query_blocks(call, library.alphabet, BLOCK_RESIDUES)
    return _scan(library, blocks, runner.seeded(options), runner, present, FileSize(None))


def scan_sequences(
    library_path: PathLike,
    path: PathLike,
    options: SearchOptions,
    runner: Runner,
    present: PresentBlock[T],
    format: str | None = None,
) -> Iterator[T]:
    """Scan a file, and yield in order what `present` makes of each block's results and first query number.

    Both inputs are opened at once. `present` runs on the workers, so it must be picklable.
    """
    library = open_library(os.fspath(library_path), options.cutoffs, runner)
    blocks = read_sequence_blocks(path, library.alphabet, format, BLOCK_RESIDUES)
    file_size = FileSize(path if runner.ledger.is_watched else None)
    return _scan(library, blocks, runner.seeded(options), runner, present, file_size)


def _scan(
    library: ProfileLibrary,
    blocks: Iterator[SequenceBlock],
    options: SearchOptions,
    runner: Runner,
    present: PresentBlock[T],
    file_size: FileSize,
) -> Iterator[T]:
    if (first := next(blocks, None)) is None:
        return
    cut = Shared(_cut(library, first))
    pieces = (
        block.slice(start, min(start + BLOCK_SEQUENCES, len(block)))
        for block in chain([first], blocks)
        for start in range(0, len(block), BLOCK_SEQUENCES)
    )
    recipes = (partial(_plan, piece, cut, options, present, block_fraction(piece, file_size)) for piece in pieces)
    yield from runner.run_divisible(recipes, cut.value.ranges)


def _cut(library: ProfileLibrary, first: SequenceBlock) -> _CutLibrary:
    # A few queries take long ranges, and use each once. All blocks of a run share its ranges, and so the cache.
    are_few = first.residue_count + len(first) < BLOCK_RESIDUES and len(first) <= BLOCK_SEQUENCES
    nodes = BATCH_NODES * BLOCK_RESIDUES // min(first.residue_count + 1, BLOCK_RESIDUES)
    is_short = are_few and first.residue_count < SHORT_QUERY_RESIDUES
    ranges = library.ranges(min(nodes, SHORT_QUERY_NODES if is_short else MOST_RANGE_NODES), is_short)
    prepared = Shared(RangeCache(0 if are_few else budget().library_bytes))
    return _CutLibrary(library, ranges, prepared)


def _plan(
    block: SequenceBlock, shared: Shared[_CutLibrary], options: SearchOptions, present: PresentBlock[T], fraction: float
) -> Plan[T]:
    queries, cut = Shared(block), shared.value
    library, ranges, of_queries = cut.library, cut.ranges, cache(partial(block_fingerprint, queries.value))
    parts = yield (
        TrackedTask(
            partial(_scan_range, queries, part, cut.cache, options),
            partial(comparison_key, of_queries, of_range, options),
            fraction * part.nodes / library.nodes,
            partial(comparison_key, of_queries, in_version_1, options),
        )
        for part, (of_range, in_version_1) in zip(ranges, cut.fingerprints, strict=True)
    )
    found = [(each.start, hits) for each, part in zip(ranges, parts, strict=True) for hits in part.found]
    passed = reduce(np.add, (part.passed for part in parts))
    tally = _Tally(found, passed, library.count, library.nodes, sum(part.seconds for part in parts))
    [presented] = yield [partial(_present_block, queries, tally, options, present)]
    return presented


def _scan_range(
    queries: Shared[SequenceBlock], part: ProfileRange, cache: Shared[RangeCache], options: SearchOptions
) -> ComparisonResult:
    return compare(cache.value.open(part), queries.value, options, ScanProfiles(library_start=part.start))


def _present_block(
    queries: Shared[SequenceBlock], tally: _Tally, options: SearchOptions, present: PresentBlock[T]
) -> T:
    return present(_results(queries.value, tally, options), queries.value.start)


def _results(block: SequenceBlock, tally: _Tally, options: SearchOptions) -> Iterator[QueryResult]:
    hits: defaultdict[int, list[Hit]] = defaultdict(list)
    cutoffs: dict[int, Cutoff] = {}
    for start, found in tally.found:
        if options.cutoffs is not None:
            cutoffs[start + found.profile] = found.cutoffs[options.cutoffs]
        for sequence, hit in found.scan_records(start):
            hits[sequence - block.start].append(hit)
    Z, domZ = options.Z or float(tally.profile_count), options.domZ or 0.0  # unless there are hits to rank
    seconds_per_residue = tally.seconds / max(block.residue_count, 1)
    for number, (query, passed) in enumerate(zip(block.labels(), tally.passed.tolist(), strict=True)):
        result = QueryResult(
            query,
            block.alphabet,
            hits.pop(number, []),
            Z,
            domZ,
            tally.profile_count,
            tally.nodes,
            FilterCounts(*passed),
            seconds_per_residue * query.length,
            targets_are_profiles=True,
        )
        if result.hits:
            rank_hits(result, options, lambda hit: cutoffs[hit.index])
        yield result
