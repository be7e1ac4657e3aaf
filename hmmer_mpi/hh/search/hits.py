"""Holds the alignments of one query with many templates as a table, and the rules that choose among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.kernels.hh.comparing.pairs import (
    PAIR,
    QUERY_DELETE,
    QUERY_INSERT,
    TEMPLATE_DELETE,
    TEMPLATE_INSERT,
    Steps,
    unfold_states,
)
from hmmer_mpi.options.hh.searches import ListLength, ListOptions, RoundOptions

HH_HIT = np.dtype(
    [
        ("template", np.int64),  # its number in the library
        ("repeat", np.int32),  # 1 for the template's best alignment, 2 for the next
        ("length", np.int32),  # of the template
        ("neff", np.float32),
        ("score_bits", np.float32),
        ("structure_bits", np.float32),
        ("has_structure", np.int32),
        ("query_start", np.int32),  # these four give the Viterbi path
        ("template_start", np.int32),
        ("first_step", np.int64),
        ("step_count", np.int64),
        ("merit", np.float32),  # what ranks the hits: the P-value and the structure score together
        ("probability", np.float32),  # in percent
        ("pvalue", np.float64),
        ("log_pvalue", np.float64),
        ("evalue", np.float64),
        ("log_evalue", np.float64),
    ]
)

HitKey = tuple[int, int]
"""A template and a repeat."""


class PairPath(NamedTuple):
    query_start: int
    template_start: int
    states: np.ndarray  # uint8, from kernels.hh.comparing.pairs
    posteriors: np.ndarray | None = None  # float32, for each step of a realigned path
    step_bits: np.ndarray | None = None  # float32 (2, steps): its scores for amino acids and for structure

    @property
    def steps(self) -> Steps:
        steps = step_space(len(self.states))
        unfold_states(self.query_start, self.template_start, self.states, steps)
        return steps

    @property
    def ranges(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """Returns the first and the last column of the query, and those of the template."""
        count = self.states.tobytes().count
        query_end = self.query_start + count(PAIR) + count(QUERY_DELETE) + count(TEMPLATE_INSERT) - 1
        template_end = self.template_start + count(PAIR) + count(TEMPLATE_DELETE) + count(QUERY_INSERT) - 1
        return (self.query_start, query_end), (self.template_start, template_end)

    @property
    def pair_count(self) -> int:
        return self.states.tobytes().count(PAIR)


def step_space(count: int) -> Steps:
    return Steps(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32))


@dataclass(frozen=True)
class Hits:
    table: np.ndarray  # HIT
    states: np.ndarray  # uint8: the Viterbi paths, end to end
    better_paths: Mapping[HitKey, PairPath] = field(default_factory=dict)  # these stand in for them

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        # As bytes, since NumPy would compare the tables' types field by field, in Python.
        table = np.frombuffer(bytearray().join(part.table.tobytes() for part in parts), HH_HIT)
        offsets = np.cumsum([0, *(len(part.states) for part in parts)])[:-1]
        table["first_step"] += np.repeat(offsets, [len(part) for part in parts] or 0)
        states = np.concatenate([np.empty(0, np.uint8), *(part.states for part in parts)])
        return cls(table, states, {key: path for part in parts for key, path in part.better_paths.items()})

    def __len__(self) -> int:
        return len(self.table)

    def hit_keys(self, rows: np.ndarray | slice = slice(None)) -> list[HitKey]:
        return list(zip(self.table["template"][rows].tolist(), self.table["repeat"][rows].tolist(), strict=True))

    def hit_key(self, row: int) -> HitKey:
        return int(self.table["template"][row]), int(self.table["repeat"][row])

    def path(self, row: int) -> PairPath:
        if better := self.better_paths.get(self.hit_key(row)):
            return better
        hit = self.table[row]
        states = self.states[hit["first_step"] :][: hit["step_count"]]
        return PairPath(int(hit["query_start"]), int(hit["template_start"]), states)

    def with_paths(self, paths: Mapping[HitKey, PairPath]) -> Self:
        return replace(self, better_paths={**self.better_paths, **paths})

    def take(self, rows: np.ndarray) -> Self:
        """Returns these rows in this order, without the paths of the others."""
        table = self.table[rows]
        counts = table["step_count"]
        firsts = np.cumsum(counts) - counts
        states = self.states[np.arange(counts.sum()) + np.repeat(table["first_step"] - firsts, counts)]
        table["first_step"] = firsts
        keys = self.hit_keys(rows) if self.better_paths else ()
        return type(self)(table, states, {key: self.better_paths[key] for key in keys if key in self.better_paths})

    def ranked(self) -> Self:
        return self.take(np.lexsort((self.table["repeat"], self.table["template"], -self.table["merit"])))


def listed_rows(table: np.ndarray, options: ListOptions, count: ListLength) -> np.ndarray:
    """Returns the rows of the ranked hits that a list shows. It ends at the first that is too improbable."""
    is_optional = np.arange(len(table)) >= count.least
    has_ended = np.logical_or.accumulate(is_optional & (table["probability"] < options.min_probability_percent))
    return np.flatnonzero(~has_ended & ~(is_optional & (table["evalue"] > options.max_evalue)))[: count.most]


def rows_to_realign(table: np.ndarray, options: ListOptions, inclusion_evalue: float, max_realigned: int) -> np.ndarray:
    """Returns the rows of the ranked hits that may be listed, and the significant ones as far as `max_realigned`."""
    count, is_significant = options.either, table["evalue"] <= inclusion_evalue
    rows = np.flatnonzero(is_significant | _is_listable(table, options) | (np.arange(len(table)) < count.least))
    further = rows[count.most :][is_significant[rows[count.most :]]]
    return np.concatenate([rows[: count.most], further[: max(max_realigned - count.most, 0)]])


def contenders(hits: Hits, options: ListOptions, rounds: RoundOptions) -> Hits:
    """Returns those hits in one part of a database that may matter, whatever the other parts hold."""
    ranked = hits.ranked()
    if options.every_hit:
        return ranked
    # Twice the least, since that many may be dropped after realignment. An early merge goes by rank too.
    table, is_leading = ranked.table, np.arange(len(hits)) < max(2 * options.either.least, rounds.early_merges)
    is_kept = is_leading | _is_listable(table, options) | (table["evalue"] <= rounds.inclusion_evalue)
    # The next one that is too improbable ends the lists where it should.
    is_kept[np.flatnonzero(~is_leading & (table["probability"] < options.min_probability_percent))[:1]] = True
    return ranked.take(np.flatnonzero(is_kept))


def _is_listable(table: np.ndarray, options: ListOptions) -> np.ndarray:
    return np.asarray(
        (table["probability"] >= options.min_probability_percent) & (table["evalue"] <= options.max_evalue)
    )
