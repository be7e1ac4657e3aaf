"""Searches proteins against a sequence database. Each becomes a profile, and the rest is as in hmmsearch."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, count
from typing import NamedTuple, TypeVar

from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.hits import Label, QueryResult
from hmmer_mpi.formats.records.sequences import DigitalSequence
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.hmmdb.batches import BATCH_NODES
from hmmer_mpi.modeling.choices import score_matrix
from hmmer_mpi.modeling.single import build_from_sequence
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Plan, Runner
from hmmer_mpi.search.blank_queries import without_blanks
from hmmer_mpi.search.hmmsearch import PresentWithProfile, open_targets, plan_batch, protein_targets
from hmmer_mpi.search.progress import sequence_fraction
from hmmer_mpi.search.targets import Targets

T = TypeVar("T")


class SequenceQuery(NamedTuple):
    number: int  # among those that are searched, from 0
    sequence: DigitalSequence

    def own(self, result: QueryResult) -> QueryResult:
        """Relabel the result of a profile that was built for this query as the query's own."""
        sequence = self.sequence
        label = Label(sequence.name, sequence.accession, sequence.description, len(sequence))
        return replace(result, query=label, model=result.query)


def phmmer(call: Call, runner: Runner, present: PresentWithProfile[T]) -> Iterator[T]:
    """Run a call of phmmer, and give what `present` makes of each query's result."""
    # As in HMMER, --seed 0 leaves phmmer's calibration at the default seed.
    building = call.settings(BuildOptions, matrix=score_matrix(call, AMINO), seed=call["--seed"] or BuildOptions.seed)
    queries, options = call["<seqfile>"], call.settings(SearchOptions)
    return search_sequences(queries, protein_targets(call), options, building, runner, present, call["--qformat"])


def search_sequences(
    path: PathLike,
    targets: Targets,
    options: SearchOptions,
    building: BuildOptions,
    runner: Runner,
    present: PresentWithProfile[T],
    format: str | None = None,
) -> Iterator[T]:
    """Search with a file's proteins, and yield in order what `present` makes of each result, profile and number.

    Both inputs are opened and checked at once. `present` runs on the workers, so it must be picklable.
    """
    batches = read_queries(path, format)
    options, building = open_targets(targets, AMINO, runner.seeded(options)), runner.seeded(building)
    file_size = FileSize(path if runner.ledger.is_watched else None)
    recipes = (partial(_plan, batch, targets, options, building, present, file_size) for batch in batches)
    return chain.from_iterable(targets.run(runner, recipes))


def read_queries(path: PathLike, format: str | None) -> Iterator[list[SequenceQuery]]:
    """Yield the queries that can be searched, in batches that fill SSV's tape. The file is checked at once."""
    batches = without_blanks(read_sequence_blocks(path, AMINO, format, BATCH_NODES), AMINO, os.fspath(path))
    numbers = count()
    return ([SequenceQuery(next(numbers), sequence) for sequence in batch] for batch in batches)


def _plan(
    queries: list[SequenceQuery],
    targets: Targets,
    options: SearchOptions,
    building: BuildOptions,
    present: PresentWithProfile[T],
    file_size: FileSize,
) -> Plan[list[T]]:
    makers: list[Callable[[], list[Profile]]] = [partial(_build, query.sequence, building) for query in queries]
    fraction = sum(sequence_fraction(query.sequence, file_size) for query in queries)
    return plan_batch(makers, 0, targets, options, partial(_present, queries, present), fraction)


def _build(sequence: DigitalSequence, building: BuildOptions) -> list[Profile]:
    return [build_from_sequence(sequence, building)]


def _present(
    queries: list[SequenceQuery], present: PresentWithProfile[T], result: QueryResult, profile: Profile, place: int
) -> T:
    query = queries[place]
    return present(query.own(result), profile, query.number)
