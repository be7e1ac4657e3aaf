"""Aligns a query with a few given templates or with itself, and makes random alignments and a dot plot's matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.hh.profiles.loading import QueryText, read_query
from hmmer_mpi.hh.search import aligning
from hmmer_mpi.hh.search.hits import HH_HIT, Hits, PairPath, listed_rows
from hmmer_mpi.hh.search.prepared import template_model, template_profile
from hmmer_mpi.hh.search.rounds import SearchState, search_query
from hmmer_mpi.hh.search.scoring import PreparedQuery, Search, assess
from hmmer_mpi.hh.search.searching import Presenter, for_all_ranks, present, told
from hmmer_mpi.hh.search.templates import FlatFile, TemplateLibrary
from hmmer_mpi.kernels.hh.comparing import pairs as hh_pairs
from hmmer_mpi.kernels.hh.comparing.pairs import Comparison, HHModel
from hmmer_mpi.kernels.runtime.random import first_state
from hmmer_mpi.options.hh.hhalign import PairOptions
from hmmer_mpi.options.hh.searches import HHSearchOptions, ListLength
from hmmer_mpi.parallel import Plan, Runner, Shared

T = TypeVar("T")


class Dots(NamedTuple):
    names: tuple[str, str]
    values: np.ndarray  # (Lq, Lt): posteriors or, without realignment, mean scores in bits along the diagonals
    are_posteriors: bool
    paths: dict[int, tuple[np.ndarray, np.ndarray]]  # i and j of each listed alignment, by its number


class Aligned(NamedTuple, Generic[T]):
    presented: T
    dots: Dots | None


def align_profiles(
    query: QueryText,
    templates: Sequence[QueryText],
    options: HHSearchOptions,
    pair: PairOptions,
    runner: Runner,
    presenter: Presenter[T],
) -> Aligned[T]:
    """Aligns a query with templates. Without templates, the query is searched for repeats."""
    library = TemplateLibrary([FlatFile.of_one(template.text, template.source) for template in templates or [query]])
    search = Search(library, _for_pairs(for_all_ranks(options), pair, with_itself=not templates))
    for template in templates:  # one that the user names is never skipped
        template.parse(options.profile)
    [(aligned, found)] = runner.run([_plan(Shared(search), query, runner.seeded(pair), presenter)])
    [aligned] = told([(aligned, found.notes)])
    return aligned


def _for_pairs(options: HHSearchOptions, pair: PairOptions, with_itself: bool) -> HHSearchOptions:
    align, listing = replace(options.align, with_itself=with_itself, min_pairs=1), options.listing
    if pair.samples:
        everything = ListLength(2**31, 2**31)
        align, listing = replace(align, local=False), replace(listing, summary=everything, alignments=everything)
    elif with_itself:
        listing = replace(listing, max_evalue=min(listing.max_evalue, pair.repeat_pvalue))
    rounds = replace(options.rounds, early_merges=0, wants_alignment=not pair.samples)
    return replace(options, templates_like_query=True, align=align, listing=listing, rounds=rounds)


def _plan(
    search: Shared[Search], query: QueryText, pair: PairOptions, presenter: Presenter[T]
) -> Plan[tuple[Aligned[T], SearchState]]:
    [read] = yield [partial(read_query, query, search.value.options.profile)]
    found = yield from search_query(search, read, early_merges=0)
    if pair.samples:
        templates = range(len(search.value.library))
        found.hits = Hits.join(
            (yield (partial(_sample, search, found.prepared_query, n, pair) for n in templates))
        ).ranked()
    presented = yield from present(search, query.key, found, presenter)
    [dots] = (yield [partial(_dots, search, found, pair)]) if pair.dots else [None]
    return Aligned(presented, dots), found


def _template(search: Search, number: int) -> tuple[HHProfile, HHModel]:
    profile = template_profile(*search.library.locate(number), search.options, search.options.profile.global_weights)
    return profile, template_model(profile, search.options)


def _sample(search: Shared[Search], prepared_query: PreparedQuery, number: int, pair: PairOptions) -> Hits:
    profile, model = _template(search.value, number)
    if need := aligning.unmet_need(prepared_query.comparison, model, search.value.options.align, sampling=True):
        raise HmmerMpiError(f"{profile.name}: random alignments with it need {need}")
    paths = aligning.sample_paths(
        prepared_query.comparison, model, pair.samples, first_state(pair.seed), search.value.options.align
    )
    table = np.zeros(len(paths), HH_HIT)
    table["template"], table["repeat"] = number, np.arange(1, len(paths) + 1)
    table["length"], table["neff"] = profile.L, profile.neff
    table["has_structure"] = hh_pairs.best_pairing(prepared_query.comparison, model) != hh_pairs.NO_STRUCTURE
    for row, path in enumerate(paths):
        table["score_bits"][row], table["structure_bits"][row] = _score(prepared_query.comparison, model, path)
    hits = Hits(table, np.empty(0, np.uint8), {(number, repeat): path for repeat, path in enumerate(paths, 1)})
    assess(hits, prepared_query, search.value)
    return hits


def _score(comparison: Comparison, template: HHModel, path: PairPath) -> tuple[float, float]:
    """Returns the two scores that Viterbi would give the path: for amino acids and transitions, and for structure."""
    steps = path.steps
    bits = aligning.step_bits(comparison, template, steps)
    bonus, structure = hh_pairs.summarize_steps(comparison, bits, len(steps.states))
    pairs = sum(bits[0].tolist()) + comparison.shift_bits * path.pair_count
    return pairs + hh_pairs.transition_bits(comparison.query, template, steps) + bonus, structure


def _dots(search: Shared[Search], found: SearchState, pair: PairOptions) -> Dots:
    options, comparison, hits = search.value.options, found.prepared_query.comparison, found.hits
    profile, model = _template(search.value, 0)
    if need := aligning.unmet_need(comparison, model, options.align):
        raise HmmerMpiError(f"{profile.name}: a dot plot with it needs {need}")
    listed = enumerate(listed_rows(hits.table, options.listing, options.listing.alignments).tolist(), 1)
    paths = {number: hits.path(row) for number, row in listed if hits.hit_key(row)[0] == 0}
    if options.align.realign:
        values = _with_lesser_paths(aligning.posteriors(comparison, model, options.align), paths.values())[1:, 1:]
    else:
        values = _diagonal_means(_pair_bits(comparison, model), pair.dot_half_window)
    cells = {number: path.steps[:2] for number, path in paths.items()}
    return Dots((found.query.name, profile.name), values, options.align.realign, cells)


def _with_lesser_paths(posteriors: np.ndarray, paths: Iterable[PairPath]) -> np.ndarray:
    """Raises the posteriors along each path to that path's own.

    The best alignment takes nearly all the probability, so the others show what they have without it.
    """
    for path in paths:
        if path.posteriors is not None:
            np.maximum.at(posteriors, path.steps[:2], path.posteriors)
    return posteriors


def _pair_bits(comparison: Comparison, template: HHModel) -> np.ndarray:
    null = comparison.null_base + comparison.null_share * template.emissions[0]
    odds = np.einsum("ia,ja->ij", comparison.query.emissions[1:-1], template.emissions[1:-1] / null)
    return np.asarray(np.log2(np.maximum(odds, 1e-30)) + comparison.shift_bits)


def _diagonal_means(values: np.ndarray, half: int) -> np.ndarray:
    """Averages each cell with the `half` cells on either side along its diagonal. Cells beyond the edges count as 0."""
    rows, columns = values.shape
    reach = min(half, rows, columns)
    padded = np.pad(values, reach)
    return np.asarray(sum(padded[n : n + rows, n : n + columns] for n in range(2 * reach + 1)) / (2 * half + 1))
