"""Plans the answer to a request: one task reads the query, many search, and one ranks and encodes the hits."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, UsageError
from hmmer_mpi.formats.profile import Calibration
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.hits import FilterCounts, Hit, Label, QueryResult
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.kernels.domains.scoring import NULL2_PRIOR_NATS
from hmmer_mpi.modeling.prepared import ProfileBatch
from hmmer_mpi.options.hmmer.hmmpgmd import Limits
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Plan, Shared, TrackedTask
from hmmer_mpi.search.comparisons import PackedHits
from hmmer_mpi.search.library import ProfileRange, RangeCache
from hmmer_mpi.search.pipeline import ScanProfiles, SearchSequences, compare
from hmmer_mpi.search.ranking import rank_hits
from hmmer_mpi.search.targets import Shard
from hmmer_mpi.server.hmmpgmd import queries
from hmmer_mpi.server.hmmpgmd.databases import Databases, Naming, SequenceDatabase
from hmmer_mpi.server.hmmpgmd.protocol import HitDetails, format_answer

_TASK_CELLS = 2e9  # of SSV, or their worth in later stages: some tens of milliseconds, after which others get a turn
_STAGE_COSTS = (20, 50, 300)  # of a cell in what follows each of the three filters, as a multiple of one in SSV
_EVERYTHING = [(1, 2**62)]


class _SpanResult(NamedTuple):
    """Holds what one task found. Its sequences and profiles have their indices in the whole file."""

    found: list[PackedHits]
    passed: np.ndarray
    seconds: float

    @property
    def size_bytes(self) -> int:
        return sum(len(each.text) + each.hits.nbytes + each.domains.nbytes for each in self.found)


class _Search(NamedTuple):
    """Holds what is needed to turn the results of comparisons into an answer."""

    query: Label
    target_count: int
    is_scan: bool
    naming: Naming
    options: SearchOptions
    calibrations: dict[int, Calibration]  # of the profiles with hits, by their indices


class Answerer:
    """Makes plans for requests. `read_options` turns words into a checked call, as a command line's are."""

    def __init__(self, databases: Databases, limits: Limits, read_options: Callable[[list[str]], Call]) -> None:
        self._databases, self._limits, self._read_options = databases, limits, read_options

    def plan(self, request: bytes) -> Plan[bytes]:
        """Plan the answer to a request that has lost its `@`. A fault of the client's is an error of the plan."""
        started = time.monotonic()
        words, text = queries.split_request(request)
        call = self._read_options(words)
        if not call["--seqdb"] and not call["--hmmdb"]:
            raise UsageError("The options must name a database, with --seqdb N or --hmmdb 1.")
        options = call.settings(SearchOptions, seed=queries.seed(call))
        search, results = yield from (self._search if call["--seqdb"] else self._scan)(call, text, options)
        [answer] = yield [partial(_answer, search, results, time.monotonic() - started)]
        return answer

    def _search(self, call: Call, text: bytes, options: SearchOptions) -> Plan[tuple[_Search, list[_SpanResult]]]:
        databases = self._databases.sequences
        if (number := call["--seqdb"]) > len(databases):
            raise UsageError(f"There is no sequence database {number}: the server has {len(databases)}.")
        database, building = databases[number - 1], queries.build_options(call)
        [profile] = yield [partial(queries.read_profile, text, building, options.cutoffs, self._limits.query_length)]
        with_Z = _with_Z(options, database.Z)
        batch, ranges = Shared(ProfileBatch([profile])), call["--seqdb_ranges"] or _EVERYTHING
        spans = _spans(database, ranges, _residues_per_task(profile.M, options))
        results = yield self._within_limit(partial(_search_span, batch, *span, with_Z) for span in spans)
        naming = self._databases.sequence_naming
        return _Search(profile.label, database.Z, False, naming, options, {0: profile.calibration}), results

    def _scan(self, call: Call, text: bytes, options: SearchOptions) -> Plan[tuple[_Search, list[_SpanResult]]]:
        library = self._databases.library
        if library is None or call["--hmmdb"] > 1:
            raise UsageError(f"There is no profile database {call['--hmmdb']}: the server has {int(bool(library))}.")
        library.require_cutoffs(options.cutoffs)
        [block] = yield [partial(queries.read_sequence, text, self._limits.query_length)]
        query = Shared(block)
        results = yield self._within_limit(
            partial(_scan_range, query, part, library.cache, options) for part in library.ranges
        )
        numbers = (packed.profile for part in results for packed in part.found)
        calibrations = {number: Calibration(*library.calibrations[number].tolist()) for number in numbers}
        naming = self._databases.profile_naming
        return _Search(block.label(0), library.profile_count, True, naming, options, calibrations), results

    def _within_limit(self, tasks: Iterable[Callable[[], _SpanResult]]) -> Iterator[TrackedTask]:
        """Yield the tasks, and fail as soon as the hits of those that are done fill too much memory."""
        size_bytes, limit = 0, self._limits.hit_bytes

        def add(result: _SpanResult) -> None:
            nonlocal size_bytes
            size_bytes += result.size_bytes

        for task in tasks:
            if size_bytes > limit:
                raise HmmerMpiError(f"The hits fill more than the limit of {limit:,} bytes. Use a stricter -E or -T.")
            yield TrackedTask(task, key=bytes, on_result=add)


def _with_Z(options: SearchOptions, Z: int) -> SearchOptions:
    """Fix Z, which for a sequence database is not the number searched: it stays the same for any ranges."""
    return replace(options, Z=options.Z or Z)


def _residues_per_task(M: int, options: SearchOptions) -> float:
    """Return fewer for a long query or loose filters, so that no request can keep a worker to itself."""
    passing = np.minimum.accumulate(np.maximum(options.filter_p_values, 0))
    return _TASK_CELLS / max(M, 200) / (1 + float(passing @ _STAGE_COSTS))


def _spans(
    database: SequenceDatabase, ranges: list[tuple[int, int]], residues: float
) -> Iterator[tuple[Shard, int, np.ndarray]]:
    """Yield the sequences of each task: their shard, the place of the first in it, and their indices in the file."""
    apart = _merged(ranges)
    for piece in database.pieces:
        step = math.ceil(len(piece.indices) / max(math.ceil(piece.residue_count / residues), 1))
        for start, stop in piece.spans(apart):
            for first in range(start, stop, step):
                yield piece.shard, first, piece.indices[first : min(first + step, stop)]


def _merged(ranges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Turn ranges of numbers from 1 into half-open ranges of indices that do not overlap."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted(ranges):
        if merged and first - 1 <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], last)
        else:
            merged.append((first - 1, last))
    return merged


def _search_span(
    batch: Shared[ProfileBatch], shard: Shard, first: int, indices: np.ndarray, options: SearchOptions
) -> _SpanResult:
    block = replace(shard.value.slice(first, first + len(indices)), start=0)
    result = compare(batch.value, block, options, SearchSequences())
    for packed in result.found:
        packed.hits["sequence"] = indices[packed.hits["sequence"]]
    return _SpanResult(result.found, result.passed[0], result.seconds)


def _scan_range(
    query: Shared[SequenceBlock], part: ProfileRange, cache: Shared[RangeCache], options: SearchOptions
) -> _SpanResult:
    result = compare(cache.value.open(part), query.value, options, ScanProfiles(library_start=part.start))
    found = [packed._replace(profile=part.start + packed.profile) for packed in result.found]
    return _SpanResult(found, result.passed[0], result.seconds)


def _answer(search: _Search, results: list[_SpanResult], seconds: float) -> bytes:
    hits, details, cutoffs = [], {}, {}
    for packed in (each for part in results for each in part.found):
        calibration = search.calibrations[packed.profile]
        nats = iter(packed.domains[["forward_nats", "null2_nats"]].tolist())
        for hit in packed.records():
            L = hit.target.length
            if search.is_scan:
                hit.target, hit.index = packed.label, packed.profile
            hit.target = search.naming.label(hit.target, hit.index)
            details[hit.index] = _details(hit, L, list(islice(nats, len(hit.domains))), calibration, search.options)
            cutoffs[hit.index] = packed.cutoffs
            hits.append(hit)
    passed = FilterCounts(*sum((part.passed for part in results), np.zeros(4, np.int64)).tolist())
    result = QueryResult(search.query, AMINO, hits, 0, 0, search.target_count, 0, passed)
    result.seconds, result.targets_are_profiles = sum(part.seconds for part in results), search.is_scan
    options, kind = search.options, search.options.cutoffs
    rank_hits(
        result,
        options if search.is_scan else _with_Z(options, search.target_count),
        (lambda hit: cutoffs[hit.index][kind]) if kind else None,
    )
    return format_answer(result, details, options, seconds)


def _details(
    hit: Hit, L: int, domain_nats: list[tuple[float, float]], calibration: Calibration, options: SearchOptions
) -> HitDetails:
    """Work out the score that the domains add up to. The pipeline keeps it only where it beats Forward's."""
    nats = null2 = 0.0
    outside = L
    for domain, (forward_nats, null2_nats) in zip(hit.domains, domain_nats, strict=True):
        if forward_nats > (null2_nats if options.null2 else 0):
            nats, null2 = nats + forward_nats, null2 + null2_nats
            outside -= domain.env_to - domain.env_from + 1
    odds = NULL2_PRIOR_NATS + null2
    penalty = max(odds, 0) + math.log1p(math.exp(-abs(odds))) if options.null2 else 0.0
    null = L * math.log(L / (L + 1)) - math.log(L + 1)
    summed_bits = (nats + outside * math.log(L / (L + 3)) - null - penalty) / math.log(2)

    def log_p(bits: float) -> float:
        return min(-calibration.forward_lambda * (bits - calibration.forward_tau), 0.0)

    return HitDetails(log_p(hit.score_bits + hit.bias_bits), summed_bits, log_p(summed_bits), domain_nats)
