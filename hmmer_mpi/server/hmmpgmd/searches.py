"""Carries out a request: one task reads the query, many search, and one ranks and encodes the hits."""

import math
import time
from collections.abc import Callable, Coroutine, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.io import changes
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.modeling.prepared import ProfileBatch
from hmmer_mpi.options.hmmer.hmmpgmd import Limits
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Shared
from hmmer_mpi.search.library import ProfileRange, RangeCache
from hmmer_mpi.search.pipeline import ScanProfiles, SearchSequences, compare
from hmmer_mpi.server.hmmpgmd import queries
from hmmer_mpi.server.hmmpgmd.answers import Subject, make_answer, with_Z
from hmmer_mpi.server.hmmpgmd.databases import Databases, Piece, SequenceDatabase
from hmmer_mpi.server.hmmpgmd.protocol import Answer
from hmmer_mpi.server.hmmpgmd.remote_workers import RemoteWorkers
from hmmer_mpi.server.hmmpgmd.shares import Findings, Share
from hmmer_mpi.server.hmmpgmd.waiting import all_or_none

T = TypeVar("T")

_TASK_CELLS = 2e9  # of SSV, or their worth in later stages: some tens of milliseconds, after which others get a turn
_STAGE_COSTS = (20, 50, 300)  # of a cell in what follows each of the three filters, as a multiple of one in SSV
_BUNDLE_SECONDS = 0.03
_LARGEST_BUNDLE = 64
_EVERYTHING = [(1, 2**62)]


class Crew(Protocol):
    """Stands for what does the tasks of all searches, in the order in which they come."""

    size: int  # the number of tasks that keeps it busy

    async def do(self, task: Callable[[], T]) -> T:
        """Return the result of a task, which must be picklable, or raise its error."""

    async def work_during(self, serving: Coroutine[Any, Any, None]) -> None:
        """Take tasks for as long as `serving` lasts."""


class _Search(NamedTuple):
    subject: Subject
    tasks: Iterator[Callable[[], Findings]]


class Searcher:
    """Searches the databases. `read_options` turns words into a checked call, as a command line's are.

    A request comes without its `@`. A fault in it is a UsageError or an HmmerMpiError.
    """

    def __init__(
        self, databases: Databases, limits: Limits, read_options: Callable[[list[str]], Call], crew: Crew
    ) -> None:
        self._databases, self._limits, self._read_options, self._crew = databases, limits, read_options, crew
        self.remote_workers = RemoteWorkers(self.search_share)

    async def answer(self, request: bytes, format: Callable[[Answer], bytes]) -> bytes:
        started = time.monotonic()
        with changes.checking():
            subject, tasks = await self._prepare(request)
            if self.remote_workers:
                shares = await self.remote_workers.search(request, subject.options.seed)
                findings = await self._crew.do(partial(Findings.decode, shares, self._limits.hit_bytes))
            else:
                findings = await self._find(tasks)
            return await self._crew.do(partial(make_answer, subject, findings, time.monotonic() - started, format))

    async def search_share(self, share: Share) -> bytes:
        """Return the encoded findings of some of a request's tasks."""
        with changes.checking():
            _, tasks = await self._prepare(share.request, share.seed)
            findings = await self._find(share.select(tasks))
            return await self._crew.do(findings.encode)

    async def _find(self, tasks: Iterator[Callable[[], Findings]]) -> Findings:
        """Only as many tasks wait as keep the crew busy, so that the searches of all clients take turns.

        Tasks that prove short are handed out in bundles, or this one thread could supply only a few cores.
        """
        findings, most_bytes = Findings(), self._limits.hit_bytes

        async def take_tasks() -> None:
            count = 1
            while bundle := list(islice(tasks, count)):
                found = await self._crew.do(partial(_do_bundle, bundle, most_bytes))
                findings.add(found, most_bytes)
                count = min(2 * count, _LARGEST_BUNDLE) if found.seconds < _BUNDLE_SECONDS else max(count // 2, 1)

        await all_or_none(take_tasks() for _ in range(self._crew.size))
        return findings

    async def _prepare(self, request: bytes, seed: int = 0) -> _Search:
        words, text = queries.split_request(request)
        call = self._read_options(words)
        if not call["--seqdb"] and not call["--hmmdb"]:
            raise UsageError("The options must name a database, with --seqdb N or --hmmdb 1.")
        options = call.settings(SearchOptions, seed=seed or queries.seed(call))
        return await (self._prepare_search if call["--seqdb"] else self._prepare_scan)(call, text, options)

    async def _prepare_search(self, call: Call, text: bytes, options: SearchOptions) -> _Search:
        databases = self._databases.sequences
        if (number := call["--seqdb"]) > len(databases):
            raise UsageError(f"There is no sequence database {number}: the server has {len(databases)}.")
        database, building, longest = databases[number - 1], queries.build_options(call), self._limits.query_length
        read = partial(queries.read_profile, text, building, call["--mx"], options.cutoffs, longest)
        profile = await self._crew.do(read)
        batch, calibrations = Shared(ProfileBatch([profile])), Shared(np.array([profile.calibration]))
        fixed = with_Z(options, database.Z)
        spans = _spans(database, call["--seqdb_ranges"] or _EVERYTHING, _residues_per_task(profile.M, options))
        return _Search(
            Subject(profile.label, database.Z, False, self._databases.sequence_naming, options, calibrations),
            (partial(_search_span, batch, *span, fixed) for span in spans),
        )

    async def _prepare_scan(self, call: Call, text: bytes, options: SearchOptions) -> _Search:
        library, naming = self._databases.library, self._databases.profile_naming
        if library is None or call["--hmmdb"] > 1:
            raise UsageError(f"There is no profile database {call['--hmmdb']}: the server has {int(bool(library))}.")
        library.require_cutoffs(options.cutoffs)
        query = Shared(await self._crew.do(partial(queries.read_sequence, text, self._limits.query_length)))
        return _Search(
            Subject(query.value.label(0), library.profile_count, True, naming, options, library.calibrations),
            (partial(_scan_range, query, part, library.cache, options) for part in library.ranges),
        )


def rehearse(databases: Databases) -> None:
    """Scan the library once in this process. Workers that are forked later share the tables that this makes."""
    if library := databases.library:
        query = Shared(queries.read_sequence(b">rehearsal\nMKVLAAGIW\n", 100))
        for part in library.ranges:
            _scan_range(query, part, library.cache, SearchOptions())


def _residues_per_task(M: int, options: SearchOptions) -> float:
    """Return fewer for a long query or loose filters, so that no request can keep a worker to itself."""
    passing = np.minimum.accumulate(np.maximum(options.filter_p_values, 0))
    return _TASK_CELLS / max(M, 200) / (1 + float(passing @ _STAGE_COSTS))


def _spans(
    database: SequenceDatabase, ranges: list[tuple[int, int]], residues: float
) -> Iterator[tuple[Piece, int, int]]:
    """Yield the sequences of each task: their piece, and where they start and stop in it."""
    apart = _merged(ranges)
    for piece in database.pieces:
        step = math.ceil(len(piece.indices.value) / max(math.ceil(piece.residue_count / residues), 1))
        for start, stop in piece.spans(apart):
            for first in range(start, stop, step):
                yield piece, first, min(first + step, stop)


def _merged(ranges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Turn ranges of numbers from 1 into half-open ranges of indices that do not overlap."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted(ranges):
        if merged and first - 1 <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], last)
        else:
            merged.append((first - 1, last))
    return merged


def _do_bundle(tasks: list[Callable[[], Findings]], most_bytes: int) -> Findings:
    findings = Findings()
    for task in tasks:
        findings.add(task(), most_bytes)
    return findings


def _search_span(batch: Shared[ProfileBatch], piece: Piece, start: int, stop: int, options: SearchOptions) -> Findings:
    block = replace(piece.shard.value.slice(start, stop), start=0)
    result = compare(batch.value, block, options, SearchSequences())
    for packed in result.found:
        packed.hits["sequence"] = piece.indices.value[start + packed.hits["sequence"]]
    return Findings(result.found, result.passed[0].tolist(), result.seconds)


def _scan_range(
    query: Shared[SequenceBlock], part: ProfileRange, cache: Shared[RangeCache], options: SearchOptions
) -> Findings:
    result = compare(cache.value.open(part), query.value, options, ScanProfiles(library_start=part.start))
    found = [packed._replace(profile=part.start + packed.profile) for packed in result.found]
    return Findings(found, result.passed[0].tolist(), result.seconds)
