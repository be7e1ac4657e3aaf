"""Reads the template of each listed hit in full, and turns the hit into the records of the output formats."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from hmmer_mpi.formats.hh import hhr
from hmmer_mpi.formats.hh_listings import AlignedColumns, ProfileHit
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.hh.database.reader import TemplateText
from hmmer_mpi.hh.profiles.loading import read_template, read_template_title
from hmmer_mpi.hh.search import aligning, display
from hmmer_mpi.hh.search.hits import Hits, PairPath, listed_rows
from hmmer_mpi.hh.search.prepared import template_model, template_options
from hmmer_mpi.hh.search.rounds import SearchState
from hmmer_mpi.hh.search.scoring import PreparedQuery, Search
from hmmer_mpi.kernels.hh.codes import CONSERVATION, SA_DSSP, SEQUENCE, SS_CONF, SS_DSSP, SS_PRED, STRUCTURE_LETTERS
from hmmer_mpi.kernels.hh.comparing.display import compare_masters
from hmmer_mpi.kernels.hh.comparing.pairs import PAIR, Steps
from hmmer_mpi.kernels.hh.matrices import substitution
from hmmer_mpi.options.hh.profiles import ProfileOptions
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.parallel import Plan, Shared

T = TypeVar("T")

_HITS_PER_TASK = 32


@dataclass(frozen=True)
class ShownRows:
    """Says which rows an alignment shows, besides the sequences."""

    conservation: bool = True
    prediction: bool = True
    confidence: bool = False
    dssp: bool = True

    def includes(self, role: int) -> bool:
        """Returns whether a row with this role is shown in the formats other than HHR."""
        switches = {CONSERVATION: self.conservation, SS_PRED: self.prediction, SS_CONF: self.prediction}
        return (switches | {SS_DSSP: self.dssp, SA_DSSP: False}).get(role, True)


class Listed(NamedTuple):
    """Says which lists a hit is in."""

    summary: bool
    alignments: bool
    either: bool  # a list with the larger limits of the two, which is nearly the same


@dataclass(frozen=True, eq=False)
class _Context:
    query: HHProfile
    grown: HHProfile  # with the hits that have joined it since
    prepared_query: PreparedQuery
    options: HHSearchOptions

    @cached_property
    def template_options(self) -> ProfileOptions:
        return template_options(self.options)

    @cached_property
    def grid(self) -> display.Grid:
        return display.Grid(self.query, self.options.profile.shown_rows)

    @cached_property
    def grown_grid(self) -> display.Grid:
        return display.Grid(self.grown, self.options.profile.shown_rows)


@dataclass(frozen=True, eq=False)
class Match:
    """Describes one hit. Its figures and rows are worked out on demand."""

    context: _Context
    figures: np.void  # a row of HIT
    path: PairPath
    listed: Listed
    key: str
    text: TemplateText

    @property
    def query(self) -> HHProfile:
        return self.context.query

    @cached_property
    def template(self) -> HHProfile:
        return read_template(self.text.text, self.context.template_options, self.text.source)

    @cached_property
    def steps(self) -> Steps:
        return self.path.steps

    @cached_property
    def _grid(self) -> display.Grid:
        return display.Grid(self.template, self.context.options.profile.shown_rows)

    @cached_property
    def _masters(self) -> tuple[int, float]:
        bits = substitution(self.context.options.profile.matrix).score_bits
        return compare_masters(self.context.grid.columns, self._grid.columns, self.steps, bits)

    @property
    def identical(self) -> int:
        return self._masters[0]

    @cached_property
    def _step_bits(self) -> np.ndarray:
        if self.path.step_bits is not None:
            return self.path.step_bits
        model = template_model(self.template, self.context.options)
        return aligning.step_bits(self.context.prepared_query.comparison, model, self.steps)

    def _picture(self, query: display.Grid) -> display.AlignmentDisplay:
        return display.picture(query, self._grid, self.steps, self._step_bits[0], self.path.posteriors)

    @cached_property
    def row(self) -> ProfileHit:
        query, template, figures, pairs = self.query, self.template, self.figures, self.path.pair_count
        i, j = self.path.ranges
        return ProfileHit(
            query_name=query.name,
            query_length=query.L,
            target_name=template.name,
            target_key=self.key,
            target_length=template.L,
            probability=float(figures["probability"]),
            evalue=float(figures["evalue"]),
            pvalue=float(figures["pvalue"]),
            score=float(figures["score_bits"]),
            structure_score=float(figures["structure_bits"]),
            aligned_columns=pairs,
            query_from=i[0],
            query_to=i[1],
            target_from=j[0],
            target_to=j[1],
            query_coverage=(i[1] - i[0] + 1) / query.L,
            target_coverage=(j[1] - j[0] + 1) / template.L,
            identity=self.identical / pairs,
            similarity=self._masters[1] / pairs,
            sum_of_posteriors=self._sum_of_posteriors(),
            target_neff=float(figures["neff"]),
            included=bool(figures["evalue"] <= self.context.options.rounds.inclusion_evalue),
            query_description=_description(query),
            target_description=_description(template),
        )

    def _sum_of_posteriors(self) -> float:
        """Sums the posteriors along the path. Columns that a known structure leaves out do not count."""
        if (posteriors := self.path.posteriors) is None:
            return 0.0
        dssp = self.template.ss_dssp
        return math.fsum((posteriors if dssp is None else posteriors[dssp[self.steps.j] > 0]).tolist())

    def summary_row(self) -> hhr.SummaryRow:
        """Returns the hit's row in the list. Unless the template has been read in full, only its title is."""
        if "template" in vars(self):
            title = self.template.long_name
        else:
            title = read_template_title(self.text.text, self.context.template_options, self.text.source)
        hit = self.figures
        figures = float(hit["probability"]), float(hit["evalue"]), float(hit["pvalue"])
        scores = float(hit["score_bits"]), float(hit["structure_bits"])
        i, j = self.path.ranges
        return hhr.SummaryRow(title, *figures, *scores, self.path.pair_count, *i, *j, int(hit["length"]))

    def alignment(self, shown: ShownRows) -> hhr.HitAlignment:
        row, picture = self.row, self._picture(self.context.grid)
        figures = row.probability, row.evalue, row.score, row.aligned_columns
        likeness = math.floor(100 * self.identical / row.aligned_columns + 0.5), row.similarity
        sides = _side(picture.query, shown), _side(picture.template, shown)
        lines = picture.quality, picture.confidence
        title = self.template.long_name
        return hhr.HitAlignment(title, *figures, *likeness, row.sum_of_posteriors, row.target_neff, *sides, *lines)

    def aligned_rows(self, shown: ShownRows) -> Iterator[tuple[str, str]]:
        """Yields the name and the text of each row that is shown.

        As in HH-suite, these show the query as it is at the very end.
        """
        picture = self._picture(self.context.grown_grid)
        return ((row.name, row.text) for row in (*picture.query, *picture.template) if shown.includes(row.role))

    def pairs(self) -> AlignedColumns:
        is_pair, posteriors, dssp = self.steps.states == PAIR, self.path.posteriors, self.template.ss_dssp
        i, j, (score_bits, structure_bits) = self.steps.i[is_pair], self.steps.j[is_pair], self._step_bits[:, is_pair]
        letters = None if dssp is None else "".join([STRUCTURE_LETTERS[code] for code in dssp[j].tolist()])
        return AlignedColumns(
            i, j, score_bits, structure_bits, None if posteriors is None else posteriors[is_pair], letters
        )


def _description(profile: HHProfile) -> str:
    return profile.long_name.removeprefix(profile.name).strip()


def _side(rows: list[display.AlignedRow], shown: ShownRows) -> hhr.Side:
    by_role = {row.role: row for row in rows if shown.includes(row.role)}
    if SS_PRED in by_role and SS_CONF in by_role:
        marked = hhr.mark_unsure_states(by_role[SS_PRED].text, by_role[SS_CONF].text)
        by_role[SS_PRED] = by_role[SS_PRED]._replace(text=marked)
    structure = (SS_DSSP, SS_PRED, SS_CONF) if shown.confidence else (SS_DSSP, SS_PRED)

    def numbered(row: display.AlignedRow) -> hhr.SequenceRow:
        return hhr.SequenceRow(row.name, row.text, row.start, row.length)

    return hhr.Side(
        [numbered(row) for row in rows if row.role == SEQUENCE],
        numbered(by_role[CONSERVATION]) if CONSERVATION in by_role else None,
        [hhr.StructureRow(row.name, row.text) for row in by_role.values() if row.role in structure],
    )


def describe(search: Shared[Search], found: SearchState, present: Callable[[Match], T]) -> Plan[list[T]]:
    """Returns a plan that gives what `present` makes of each listed hit, in order. `present` runs on the workers."""
    listing, table = search.value.options.listing, found.hits.table
    flags = np.zeros((len(table), len(Listed._fields)), bool)
    for column, count in enumerate((listing.summary, listing.alignments, listing.either)):
        flags[listed_rows(table, listing, count), column] = True
    rows = np.flatnonzero(flags.any(axis=1) | listing.every_hit)
    context = Shared(_Context(found.query, found.family.profile, found.prepared_query, search.value.options))
    slices = (rows[first : first + _HITS_PER_TASK] for first in range(0, len(rows), _HITS_PER_TASK))
    parts = yield (partial(_describe, search, context, found.hits.take(each), flags[each], present) for each in slices)
    return [item for part in parts for item in part]


def _describe(
    search: Shared[Search], context: Shared[_Context], hits: Hits, flags: np.ndarray, present: Callable[[Match], T]
) -> list[T]:
    templates = search.value.library.templates(hits.table["template"])
    return [
        present(Match(context.value, figures, hits.path(row), Listed(*listed), *template))
        for row, (figures, listed, template) in enumerate(zip(hits.table, flags.tolist(), templates, strict=True))
    ]
