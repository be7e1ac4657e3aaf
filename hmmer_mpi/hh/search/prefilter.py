"""Decides which entries of a database are worth hhblits' full comparison with a query.

The query's columns are scored against the 219 column states, and aligned with each entry's string of them in two
passes:

- Without gaps, an entry passes if its best diagonal, less the logarithm of the matrix's size, exceeds
  `-prepre_smax_thresh`. The best of the others make the number up to `-min_prefilter_hits`.
- With gaps, it passes if its E-value is at most `-pre_evalue_thresh`, or if it is among the best `-min_prefilter_hits`
  and its E-value is below 100,000. At most `-maxfilt` go on.

The survivors are HH-suite's. For that, three of its oddities are kept: the query's last column is left out and its
composition stands in front; E-values count whole bits only; and entries are ordered by the whole part of their
E-values, then by their place in the index. An entry that is empty or damaged is skipped and named.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from hmmer_mpi.formats.hh.column_states import builtin_states
from hmmer_mpi.formats.hh.ffindex import DamagedEntry, Entries, FFindex, entry_array
from hmmer_mpi.hh.database.reader import Database, entry_ranges
from hmmer_mpi.hh.search.scoring import Search
from hmmer_mpi.kernels.hh import prefilter as kernels
from hmmer_mpi.kernels.runtime.offsets import lengths_of
from hmmer_mpi.options.hh.searches import PrefilterOptions
from hmmer_mpi.parallel import Plan, Shared, in_groups

TASK_CELLS = 1 << 31
TASK_ENTRIES = 1 << 15
_LEAST_TASKS, _LEAST_TASK_ENTRIES = 8, 4096  # a database of middling size is still dealt evenly
_RESERVE_PER_TASK = 512
HOPELESS_EVALUE = 100_000  # from here on an entry is dropped, however few are left

_NO_SCORE = -(1 << 62)
_SCORED = np.dtype([("entry", np.int64), ("evalue", np.float64)])
_RESERVE = np.dtype([("entry", np.int64), ("score", np.int64)])


class Survivors(NamedTuple):
    entries: np.ndarray  # int64, the best first
    passed_ungapped: int
    passed_gapped: int  # if it exceeds `max_survivors`, the rest were cut
    damaged: list[DamagedEntry]  # these were skipped


class _Screening(NamedTuple):
    """Holds a query and one of the search's databases."""

    search: Shared[Search]
    number: int
    query: Shared[np.ndarray]

    @property
    def states(self) -> FFindex:
        return cast(FFindex, cast(Database, self.search.value.library.sources[self.number]).states)

    @property
    def options(self) -> PrefilterOptions:
        return cast(PrefilterOptions, self.search.value.options.rounds.prefilter)


class _Screened(NamedTuple):
    passed_ungapped: int
    scored: np.ndarray  # _SCORED
    reserve: np.ndarray  # _RESERVE: the best of those that failed, in case too few pass in all
    damaged: np.ndarray


def state_gains(probabilities: np.ndarray, average: np.ndarray, options: PrefilterOptions) -> np.ndarray:
    """Returns what each column of a query scores against each state: int16 (L, 220).

    `probabilities` is float32 (L, 20), with the prefilter's pseudocounts, and `average` is the query's composition.
    As in HH-suite, that composition stands in front as a column of its own, and the last column is left out.
    """
    average = np.ascontiguousarray(average, np.float32)
    columns = np.vstack([average, probabilities[:-1]], dtype=np.float32)
    gains = np.empty((len(columns), kernels.STATES + 1), np.int16)
    scale = kernels.Scale(options.units_per_bit, options.score_offset)
    kernels.score_states(columns, average, builtin_states().probabilities, scale, gains)
    return gains


def prefilter(search: Shared[Search], gains: np.ndarray) -> Plan[list[Survivors]]:
    """Returns the plan that screens each database of a search with the `state_gains` of a query."""
    query, count = Shared(gains), len(search.value.library.sources)
    screenings = [_Screening(search, number, query) for number in range(count)]
    screened: list[list[_Screened]] = yield from in_groups(
        [partial(_screen, each, part) for part in _cut(each.states, len(gains))] for each in screenings
    )
    reserves = [_needed_reserve(parts, screenings[0].options) for parts in screened]
    late = yield from in_groups(
        [partial(_score_entries, each, reserve[part]) for part in entry_ranges(len(reserve), _RESERVE_PER_TASK)]
        for each, reserve in zip(screenings, reserves, strict=True)
    )
    return list(map(_survivors, screenings, screened, reserves, late))


def _needed_reserve(parts: list[_Screened], options: PrefilterOptions) -> np.ndarray:
    lacking = options.min_survivors - sum(part.passed_ungapped for part in parts)
    return np.sort(_best(_joined([part.reserve for part in parts if lacking > 0], _RESERVE), lacking)["entry"])


def _survivors(screening: _Screening, parts: list[_Screened], reserve: np.ndarray, late: list[np.ndarray]) -> Survivors:
    states, options = screening.states, screening.options
    scored, passed = [*(part.scored for part in parts), *late], sum(part.passed_ungapped for part in parts)
    ranked = _rank(_joined(scored, _SCORED), options)
    damaged = [_damage(states, entry) for part in parts for entry in part.damaged.tolist()]
    entries = _without_repeated_keys(states, ranked[: max(options.max_survivors, 1)])
    return Survivors(entries, passed + len(reserve), len(ranked), damaged)


def _cut(states: FFindex, query_length: int) -> list[range]:
    count = len(states)
    most = min(TASK_ENTRIES, max(-(-count // _LEAST_TASKS), _LEAST_TASK_ENTRIES))
    step = max(1, min(most, TASK_CELLS * count // max(query_length * states.data_file.size, 1)))
    return list(entry_ranges(count, step))


def _screen(screening: _Screening, part: range) -> _Screened:
    states, gains, options, entries = screening.states, screening.query.value, screening.options, entry_array(part)
    strings = kernels.join_strings(*states.spans(entries))
    lengths = lengths_of(strings.offsets)
    scores = kernels.ungapped_scores(gains, strings, 255 - options.score_offset)
    kernels.correct_for_lengths(scores, lengths, len(gains), options.units_per_bit)
    is_sound, is_high = lengths > 0, scores > options.ungapped_threshold
    passed = np.flatnonzero(is_sound & is_high)
    reserve = np.empty(0, _RESERVE)
    if len(passed) < options.min_survivors:  # the passed ones and the reserve together are the best of all
        sound_scores = np.where(is_sound, scores, _NO_SCORE)
        chosen = np.flatnonzero(is_sound & ~is_high & (sound_scores >= _cutoff(sound_scores, options.min_survivors)))
        reserve = _records(_RESERVE, entries[chosen], scores[chosen])
    evalues = _evalues(gains, strings, passed, len(states), options)
    return _Screened(len(passed), _hopeful(entries[passed], evalues), reserve, entries[~is_sound])


def _score_entries(screening: _Screening, entries: np.ndarray) -> np.ndarray:
    states, query, options = screening.states, screening.query, screening.options
    strings = kernels.join_strings(*states.spans(entries))
    return _hopeful(entries, _evalues(query.value, strings, np.arange(len(entries)), len(states), options))


def _evalues(
    gains: np.ndarray,
    strings: kernels.StateStrings,
    chosen: np.ndarray,
    database_entries: int,
    options: PrefilterOptions,
) -> np.ndarray:
    gap_costs = options.gap_open + options.gap_extend, options.gap_extend
    scores = kernels.gapped_scores(gains, strings, chosen, gap_costs, 255 - options.score_offset)
    lengths, evalues = lengths_of(strings.offsets)[chosen], np.empty(len(chosen))
    kernels.fill_evalues(scores, lengths, float(database_entries * len(gains)), options.units_per_bit, evalues)
    return evalues


def _hopeful(entries: np.ndarray, evalues: np.ndarray) -> np.ndarray:
    return np.asarray(_records(_SCORED, entries, evalues)[evalues < HOPELESS_EVALUE])


def _cutoff(scores: np.ndarray, count: int) -> int:
    """Returns the lowest of the `count` best scores."""
    return int(np.partition(scores, -count)[-count]) if count < len(scores) else _NO_SCORE


def _best(reserve: np.ndarray, count: int) -> np.ndarray:
    """Returns the `count` best entries of the reserve. Of equal scores, the later entry wins."""
    if count <= 0:
        return reserve[:0]
    reserve = reserve[reserve["score"] >= _cutoff(reserve["score"], count)]  # sorting all would take long
    return np.asarray(reserve[np.lexsort((reserve["entry"], reserve["score"]))[::-1][:count]])


def _rank(scored: np.ndarray, options: PrefilterOptions) -> np.ndarray:
    """Ranks the entries by E-value, and returns those before the first that fails.

    As in HH-suite, the order ignores the fractions of E-values.
    """
    ranked = scored[np.lexsort((scored["entry"], scored["evalue"].astype(np.int64)))]
    least = max(options.min_survivors, 0)
    failures = np.flatnonzero(ranked["evalue"][least:] > options.max_evalue)
    return np.ascontiguousarray(ranked["entry"][: least + failures[0] if len(failures) else None])


def _without_repeated_keys(states: FFindex, entries: Entries) -> np.ndarray:
    first: dict[str, int] = {}
    for key, entry in zip(states.keys(entries), entry_array(entries).tolist(), strict=True):
        first.setdefault(key, entry)
    return entry_array(list(first.values()))


def _damage(states: FFindex, entry: int) -> DamagedEntry:
    try:
        content = states.read(entry)
    except DamagedEntry as damage:
        return damage
    return states.damage(entry, "it has a byte that is no column state" if content else "it is empty")


def _records(dtype: np.dtype, *fields: np.ndarray) -> np.ndarray:
    records = np.empty(len(fields[0]), dtype)
    for name, values in zip(dtype.names or (), fields, strict=True):
        records[name] = values
    return records


def _joined(parts: Sequence[np.ndarray], dtype: np.dtype) -> np.ndarray:
    return np.concatenate([np.empty(0, dtype), *parts])
