"""Runs the searches of one query or many on a runner."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.hh.profiles.context import PinnedOptions, find_context_library, pinned
from hmmer_mpi.hh.profiles.loading import Query, QueryText, read_query
from hmmer_mpi.hh.search.fingerprints import TemplatesRead, common_fingerprint, reads_fingerprint
from hmmer_mpi.hh.search.matches import Match, describe
from hmmer_mpi.hh.search.rounds import SearchState, search_query
from hmmer_mpi.hh.search.scoring import Notes, Search
from hmmer_mpi.hh.search.templates import TemplateLibrary
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.parallel import Plan, Runner, Shared, one_task
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.records import register_record
from hmmer_mpi.parallel.ledger import Ledger

T_co = TypeVar("T_co", covariant=True)
T = TypeVar("T")

# With so few queries, a checkpoint keeps each task and a job array shares out the database. Else both go by query.
FEW_QUERIES = 32


class Presenter(Protocol[T_co]):
    """Makes the outcome of a search. It runs on the workers, so it must be picklable.

    A checkpoint may keep the outcome, for a presenter with the same `str`.
    """

    @property
    def wants_hits(self) -> bool:
        """Says whether any hit will be looked at. If not, the listed hits are neither realigned nor described."""

    def hit(self, match: Match) -> Any: ...

    def query(self, key: str, found: SearchState, hits: list[Any]) -> T_co:
        """Makes one query's outcome. `hits` holds what `hit` made of each hit."""


class _Outcome(NamedTuple):
    presented: Any
    notes: Notes
    early_merges: int


class _Kept(NamedTuple):
    """Holds an outcome in a checkpoint. It is valid as long as the entries that were read have this fingerprint."""

    outcome: _Outcome
    reads: TemplatesRead
    fingerprint: str


register_record("hh kept", _Kept)
register_record("hh outcome", _Outcome)
register_record("hh notes", Notes)


def search_queries(
    queries: Iterable[QueryText],
    count: int,
    library: TemplateLibrary,
    options: HHSearchOptions,
    runner: Runner,
    presenter: Presenter[T],
) -> Iterator[T]:
    """Yields the outcomes of `count` queries, in order.

    Damaged entries of the database are named, and counted at the end.
    """
    return _Run.of(count, library, options, runner, presenter).results(queries, runner)


def search_sound_queries(
    queries: Iterable[QueryText],
    count: int,
    library: TemplateLibrary,
    options: HHSearchOptions,
    runner: Runner,
    presenter: Presenter[T],
) -> Iterator[T | None]:
    """Works as `search_queries` does, but a query that cannot be read gives a warning and None."""
    return replace(_Run.of(count, library, options, runner, presenter), skips_damaged=True).results(queries, runner)


def for_all_ranks(options: HHSearchOptions) -> HHSearchOptions:
    return replace(options, pseudocounts=pinned(options.pseudocounts))


def told(outcomes: Iterable[tuple[T, Notes]]) -> Iterator[T]:
    """Yields the outcomes, with a warning for each note that is new."""
    said: set[str] = set()
    damage: set[str] = set()
    for outcome, notes in outcomes:
        damage.update(notes.damage)
        for line in [*(f"{line} (skipped)" for line in notes.damage), *notes.warnings]:
            if line not in said:
                said.add(line)
                warnings.warn(line, InputWarning, stacklevel=2)
        yield outcome
    if damage:
        what = "1 damaged entry was" if len(damage) == 1 else f"{len(damage)} damaged entries were"
        warnings.warn(f"{what} skipped", InputWarning, stacklevel=2)


@dataclass(frozen=True)
class _Run:
    search: Shared[Search]
    count: int
    ledger: Ledger
    presenter: Presenter[Any]
    skips_damaged: bool = False

    @classmethod
    def of(
        cls, count: int, library: TemplateLibrary, options: HHSearchOptions, runner: Runner, presenter: Presenter[T]
    ) -> Self:
        if options.rounds.prefilter:
            for database, _ in library.databases():  # so that a missing part shows before any work
                database.column_states()
        search = Search(library, for_all_ranks(options), rereads=count * options.rounds.count > 1)
        return cls(Shared(search), count, runner.ledger, presenter)

    @property
    def by_task(self) -> bool:
        rounds = self.search.value.options.rounds
        return self.count <= FEW_QUERIES and rounds.count == 1 and not rounds.prefilter

    def results(self, queries: Iterable[QueryText], runner: Runner) -> Iterator[Any]:
        return told((outcome.presented, outcome.notes) for outcome in self._outcomes(iter(queries), runner))

    def _outcomes(self, queries: Iterator[QueryText], runner: Runner) -> Iterator[_Outcome]:
        rounds = self.search.value.options.rounds
        early_merges = rounds.early_merges
        # While the batch has early merges to spend, each query must wait to hear what the one before it left.
        while rounds.batch_shares_merges and self.count > 1 and early_merges and (query := next(queries, None)):
            [outcome] = runner.run([self._plan(query, early_merges)])
            early_merges = outcome.early_merges
            yield outcome
        if self.ledger.checkpoint:  # These are cached here, so that they travel with the recipes.
            _ = self.search.value.library.content, self.by_task or self._common_fingerprint
        recipes = (partial(self._plan, query, early_merges) for query in queries)
        yield from runner.run_divisible(recipes, self.search.value.library.parts() if self.by_task else None)

    def _plan(self, query: QueryText, early_merges: int) -> Plan[_Outcome]:
        ledger, fraction = self.ledger, 1 / self.count
        if self.by_task:
            outcome, _ = yield from self._search(query, early_merges, fraction)
        elif ledger.checkpoint:
            outcome = yield from self._recall_or_search(query, early_merges, fraction)
        else:
            outcome, _ = yield from self._search(query, early_merges)
            ledger.enter(b"", fraction, outcome)
        return outcome

    def _recall_or_search(self, query: QueryText, early_merges: int, fraction: float) -> Plan[_Outcome]:
        """Takes a query's outcome from the checkpoint, or else searches.

        Which entries a query reads is known only afterwards, so no key can cover them. Its record names them.
        """
        ledger, sampled_key = self.ledger, self._sampled_key(query, early_merges)
        key = fingerprint(sampled_key, self._common_fingerprint)
        for kept in ledger.earlier_results(key, lambda: sampled_key):
            is_of_version_1 = isinstance(kept, _Outcome)
            if is_of_version_1 or kept.fingerprint == (yield from self._fingerprint(kept.reads)):
                ledger.count_recalled(fraction)
                outcome: _Outcome = kept if is_of_version_1 else kept.outcome
                return outcome
        outcome, found = yield from self._search(query, early_merges)
        reads = found.reads() if found else TemplatesRead(np.empty(0, np.int64), np.empty(0, np.int64))
        ledger.enter(key, fraction, _Kept(outcome, reads, (yield from self._fingerprint(reads))))
        return outcome

    def _fingerprint(self, reads: TemplatesRead) -> Plan[str]:
        return one_task(partial(_reads_fingerprint, self.search, reads))

    @cached_property
    def _common_fingerprint(self) -> bytes:
        library, options = self.search.value.library, self.search.value.options
        context = find_context_library(options.pseudocounts)
        tables = context.tables if context else ()
        return fingerprint(common_fingerprint(library, options.rounds.prefilter is not None), *tables)

    def _sampled_key(self, query: QueryText, early_merges: int) -> bytes:
        """Returns the fingerprint that was a query's whole key in checkpoints of version 1."""
        library, pseudocounts = self.search.value.library, self.search.value.options.pseudocounts
        context = pseudocounts.file.digest if isinstance(pseudocounts, PinnedOptions) else None
        inputs = library.content, context, query.key, query.text
        return fingerprint("hh query", *inputs, early_merges, str(self.presenter))

    def _search(
        self, query: QueryText, early_merges: int, fraction: float | None = None
    ) -> Plan[tuple[_Outcome, SearchState | None]]:
        reader = partial(read_query, query, self.search.value.options.profile)
        [read] = yield [partial(_query_or_fault, reader) if self.skips_damaged else reader]
        if isinstance(read, str):
            return _Outcome(None, Notes(warnings=[f"{read} (not searched)"]), early_merges), None
        found = yield from search_query(self.search, read, early_merges, fraction, self.presenter.wants_hits)
        presented = yield from present(self.search, query.key, found, self.presenter)
        return _Outcome(presented, found.notes, found.early_merges), found


def _reads_fingerprint(search: Shared[Search], reads: TemplatesRead) -> str:
    return reads_fingerprint(search.value.library, reads).hex()


def _query_or_fault(read: Callable[[], Query]) -> Query | str:
    try:
        return read()
    except InputError as error:
        return str(error)


def present(search: Shared[Search], key: str, found: SearchState, presenter: Presenter[T]) -> Plan[T]:
    hits = (yield from describe(search, found, presenter.hit)) if presenter.wants_hits else []
    [presented] = yield [partial(presenter.query, key, found, hits)]
    return presented
