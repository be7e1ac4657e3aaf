"""Searches proteins against a sequence database in rounds, each with a profile of what the last one included.

A query is one plan. All its work is in tasks, so that other queries go on while it rebuilds its profile.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Generic, NamedTuple, TypeVar

from hmmer_mpi.align.hit_alignment import collect_round
from hmmer_mpi.formats.alignments.unpadded import UnpaddedAlignment
from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.hits import Hit, Inclusion, Round
from hmmer_mpi.modeling.choices import score_matrix
from hmmer_mpi.modeling.prepared import ProfileBatch
from hmmer_mpi.modeling.single import build_from_sequence
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Plan, Runner, Shared
from hmmer_mpi.parallel.ledger import Ledger
from hmmer_mpi.search.comparisons import ComparisonResult
from hmmer_mpi.search.hmmsearch import merge_shards, open_targets, search_shards
from hmmer_mpi.search.phmmer import SequenceQuery, read_queries
from hmmer_mpi.search.progress import sequence_fraction
from hmmer_mpi.search.targets import Targets

T = TypeVar("T")
PresentRound = Callable[[Round, Profile, UnpaddedAlignment, int], T]


class _Start(NamedTuple):
    """Holds what a round starts from."""

    number: int
    profile: Profile
    inclusion: Inclusion


def jackhmmer(call: Call, runner: Runner, present: PresentRound[T]) -> Iterator[T]:
    """Run a call of jackhmmer, and give what `present` makes of each round."""
    options, building = call.settings(SearchOptions), call.settings(BuildOptions, matrix=score_matrix(call, AMINO))
    queries, targets = call["<seqfile>"], Targets.of(call)
    return search_iteratively(queries, targets, options, building, call["-N"], runner, present, call["--qformat"])


def search_iteratively(
    path: PathLike,
    targets: Targets,
    options: SearchOptions,
    building: BuildOptions,
    max_rounds: int,
    runner: Runner,
    present: PresentRound[T],
    format: str | None = None,
) -> Iterator[T]:
    """Search in rounds, and yield in order what `present` makes of each round.

    `present` is also given the round's profile and alignment, and the query's number. It runs on the workers, so it
    must be picklable. Both inputs are opened and checked at once.
    """
    queries = chain.from_iterable(read_queries(path, format))
    # With --hand, every profile has a node for each residue of the query.
    building = runner.seeded(replace(building, hand=True))
    judge = _Judge(open_targets(targets, AMINO, runner.seeded(options)), building, max_rounds, present)
    file_size = FileSize(path if runner.ledger.is_watched else None)
    recipes = (
        partial(_plan, query, targets, judge, runner.ledger, sequence_fraction(query.sequence, file_size))
        for query in queries
    )
    return chain.from_iterable(targets.run(runner, recipes, max_rounds))


@dataclass(frozen=True)
class _Judge(Generic[T]):
    """Concludes a round: ranks its hits, presents them, and builds the next profile if there is to be one."""

    options: SearchOptions
    building: BuildOptions
    max_rounds: int
    present: PresentRound[T]

    def __call__(self, query: SequenceQuery, start: _Start, parts: list[ComparisonResult]) -> tuple[T, _Start | None]:
        number, profile, before = start
        [result] = map(query.own, merge_shards([profile], parts, self.options))
        new_targets = _mark_changes(result.hits, set(before.names))
        alignment = collect_round(query.sequence, result, number)
        after = Inclusion(tuple(dict.fromkeys(hit.target.name for hit in result.hits if hit.included)), len(alignment))
        converged = not new_targets and after.rows <= before.rows
        round = Round(number, result, before, after, new_targets, converged, converged or number >= self.max_rounds)
        presented = self.present(round, profile, alignment, query.number)
        if round.is_last:
            return presented, None
        from hmmer_mpi.modeling.builder import build_profile  # which a search of one round need not import

        built = build_profile(alignment.padded(posteriors=False), AMINO, self.building)
        return presented, _Start(number + 1, built.profile, after)


def _plan(query: SequenceQuery, targets: Targets, judge: _Judge[T], ledger: Ledger, fraction: float) -> Plan[list[T]]:
    round_fraction = fraction / judge.max_rounds
    [profile] = yield [partial(build_from_sequence, query.sequence, judge.building)]
    start, rounds = _Start(1, profile, Inclusion()), []
    while start:
        batch = Shared(ProfileBatch([start.profile]))
        parts = yield from search_shards(batch, targets, judge.options, round_fraction)
        [(presented, start)] = yield [partial(judge, query, start, parts)]
        del batch, parts  # else they would be held all through the next round
        rounds.append(presented)
    ledger.spare(fraction - round_fraction * len(rounds))
    return rounds


def _mark_changes(hits: list[Hit], included_before: set[str]) -> int:
    """Mark the new and the lost hits, and count the new. As in HMMER, a target is known by its name."""
    for hit in hits:
        if hit.included != (hit.target.name in included_before):
            hit.mark = "+" if hit.included else "-"
    return sum(hit.mark == "+" for hit in hits)
