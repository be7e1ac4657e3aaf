"""Lets the profiles compete for each sequence, and keeps the best one or the best domains that do not overlap.

Only what is reported competes, and no score or E-value changes. A scan has all of a sequence's hits in one
result. A search has them spread over all its results, which wait in a temporary file until the last is there.
"""

import pickle
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby, islice
from operator import attrgetter
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from hmmer_mpi.formats.io.spool import Spool
from hmmer_mpi.formats.records.hits import Hit, QueryResult
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Plan, Runner

T = TypeVar("T")
Present = Callable[[QueryResult, Any, int], T]  # without use for the profile, which a waiting result lacks

TASK_BYTES = 1 << 20
_CLAIMS_AT_ONCE = 1 << 14
_LEAST_WORTH_BITS = 1e-3  # so that a domain that scores below zero stays, unless it is in another's way


class Claim(NamedTuple):
    """Holds a profile's bid for a stretch of a sequence. A hit without a reported domain bids for 0 to 0."""

    sequence: int
    profile: int
    hit_bits: float
    ali_from: int = 0
    ali_to: int = 0
    domain_bits: float = 0.0


_CLAIM = np.dtype(list(Claim.__annotations__.items()))


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """Says which of a sequence's hits and domains are kept."""

    best: bool = False
    no_overlap: bool = False

    @classmethod
    def of(cls, options: SearchOptions) -> Self:
        return cls(options.best, options.no_overlap)

    def judge(self, claims: Sequence[Claim]) -> list[bool]:
        """Tell for each of one sequence's claims whether it wins. The order of the profiles settles ties."""
        places: Iterable[int] = range(len(claims))
        if self.best:
            winner = min(claims, key=lambda claim: (-claim.hit_bits, claim.profile)).profile
            places = [place for place in places if claims[place].profile == winner]
        if self.no_overlap:
            places = _richest_chain(claims, [place for place in places if claims[place].ali_from])
        won = set(places)
        return [place in won for place in range(len(claims))]

    def enforce(self, result: QueryResult, verdicts: Iterable[bool]) -> None:
        """Withdraw what has lost. There is a verdict for each of the result's claims, in their order."""
        remaining = iter(verdicts)
        for hit in result.hits:
            if not hit.reported:
                continue
            reported = [domain for domain in hit.domains if domain.reported]
            won = list(islice(remaining, len(reported) or 1))
            if not any(won):
                hit.reported = hit.included = False
            elif self.no_overlap:
                lost = {id(domain) for domain, wins in zip(reported, won, strict=True) if not wins}
                hit.domains = [domain for domain in hit.domains if id(domain) not in lost]
                for domain in hit.domains:
                    domain.included &= domain.reported  # else one that never competed would get into an alignment


def _richest_chain(claims: Sequence[Claim], places: list[int]) -> Iterator[int]:
    """Yield the places of the claims that share no residue and have the highest total score.

    This is weighted interval scheduling.
    """
    places = sorted(places, key=lambda place: (claims[place].ali_to, claims[place].profile, claims[place].ali_from))
    ends = [claims[place].ali_to for place in places]
    clear_counts = [bisect_left(ends, claims[place].ali_from) for place in places]  # of those that end before it
    totals = [0.0]  # the best among the first n
    for place, clear in zip(places, clear_counts, strict=True):
        totals.append(max(totals[-1], totals[clear] + max(claims[place].domain_bits, _LEAST_WORTH_BITS)))
    n = len(places)
    while n:
        if totals[n] > totals[n - 1]:
            yield places[n - 1]
            n = clear_counts[n - 1]
        else:
            n -= 1


def _claims(hit: Hit, sequence: int, profile: int) -> list[Claim]:
    if not hit.reported:
        return []
    stretches = [(each.ali_from, each.ali_to, each.score_bits) for each in hit.domains if each.reported]
    return [Claim(sequence, profile, hit.score_bits, *stretch) for stretch in stretches or [(0, 0, 0.0)]]


def select_in_scan(
    options: SearchOptions, present: Callable[[Iterable[QueryResult], int], T]
) -> Callable[[Iterable[QueryResult], int], T]:
    """Wrap a scan's `present`, so that it is shown only what the selection keeps."""
    return partial(_present_scan, Selection.of(options), present)


def _present_scan(
    selection: Selection, present: Callable[[Iterable[QueryResult], int], T], results: Iterable[QueryResult], first: int
) -> T:
    def selected(result: QueryResult) -> QueryResult:
        if claims := [claim for hit in result.hits for claim in _claims(hit, 0, hit.index)]:
            selection.enforce(result, selection.judge(claims))
        return result

    return present(map(selected, results), first)


class _Entry(NamedTuple):
    """Holds a profile's result, packed by a worker so that the lead need not unpack it."""

    number: int
    pickled: bytes
    claims: np.ndarray


class _Waiting(NamedTuple):
    number: int
    start: int  # in the spool
    size_bytes: int
    claims: slice


def select_in_search(
    options: SearchOptions, search: Callable[[Present[Any]], Iterator[Any]], runner: Runner, present: Present[T]
) -> Iterator[T]:
    """Return what `search(present)` would give if its results held only what the selection keeps."""
    return _compete(Selection.of(options), search(_enter), runner, present)


def _enter(result: QueryResult, _profile: object, number: int) -> _Entry:
    claims = [claim for hit in result.hits for claim in _claims(hit, hit.index, number)]
    return _Entry(number, pickle.dumps(result), np.array(claims, _CLAIM))


def _compete(selection: Selection, entries: Iterator[_Entry], runner: Runner, present: Present[T]) -> Iterator[T]:
    with closing(Spool()) as spool:
        waiting, claims = _collect(entries, spool)
        verdicts = _judge_all(selection, claims)
        del claims

        def plan(group: list[_Waiting]) -> Plan[list[T]]:
            cases = [(each.number, spool.read(each.start, each.size_bytes), verdicts[each.claims]) for each in group]
            [presented] = yield [partial(_present_search, selection, present, cases)]
            return presented

        groups = groupby(waiting, lambda each: each.start // TASK_BYTES)
        yield from chain.from_iterable(runner.run(plan(list(group)) for _, group in groups))


def _collect(entries: Iterator[_Entry], spool: Spool) -> tuple[list[_Waiting], np.ndarray]:
    waiting, parts, count = [], [np.empty(0, _CLAIM)], 0
    for number, pickled, claims in entries:
        waiting.append(_Waiting(number, spool.size_bytes, len(pickled), slice(count, count + len(claims))))
        spool.append(np.frombuffer(pickled, np.uint8))
        parts.append(claims)
        count += len(claims)
    return waiting, np.concatenate(parts)


def _judge_all(selection: Selection, claims: np.ndarray) -> np.ndarray:
    order = np.argsort(claims["sequence"], kind="stable")
    pieces = (claims[order[at : at + _CLAIMS_AT_ONCE]].tolist() for at in range(0, len(order), _CLAIMS_AT_ONCE))
    by_sequence = groupby(map(Claim._make, chain.from_iterable(pieces)), attrgetter("sequence"))
    verdicts = np.empty(len(claims), bool)
    verdicts[order] = np.fromiter((won for _, rivals in by_sequence for won in selection.judge(list(rivals))), bool)
    return verdicts


def _present_search(selection: Selection, present: Present[T], cases: list[tuple[int, bytes, np.ndarray]]) -> list[T]:
    presented = []
    for number, pickled, verdicts in cases:
        result = pickle.loads(pickled)
        selection.enforce(result, verdicts.tolist())
        presented.append(present(result, None, number))
    return presented
