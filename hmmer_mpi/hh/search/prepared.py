"""Makes profiles ready for the kernels: a query with its way of scoring, and templates in bulk."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.alignment_reader import MIN_MATCH_COLUMNS
from hmmer_mpi.formats.hh.ffindex import Entries, Spans, entry_array
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.hh.database.reader import Database
from hmmer_mpi.hh.profiles import pseudocounts
from hmmer_mpi.hh.profiles.loading import read_template
from hmmer_mpi.hh.search.templates import TemplateLibrary, TemplateSource
from hmmer_mpi.kernels.hh.bulk import a3m_templates
from hmmer_mpi.kernels.hh.bulk import templates as hh_templates
from hmmer_mpi.kernels.hh.bulk.templates import TemplateScratch, TemplateTexts
from hmmer_mpi.kernels.hh.codes import SS_DSSP
from hmmer_mpi.kernels.hh.comparing import pairs as hh_pairs
from hmmer_mpi.kernels.hh.comparing.pairs import STRUCTURE_CODES, Comparison, HHModel, HHModels
from hmmer_mpi.kernels.hh.matrices import structure_scores, substitution
from hmmer_mpi.kernels.io.ffindex import MISSING
from hmmer_mpi.kernels.runtime.offsets import lengths_of, offsets_of
from hmmer_mpi.options.hh.profiles import FilterOptions, ProfileOptions
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.parallel.memory import has_spare_room

# For each -sc: how much the background, the query's average and the template's count in the null model.
_NULL_MODELS = {0: (1, 0, 0), 1: (0, 0.5, 0.5), 2: (0, 0, 1), 3: (0, 1, 0)}
LOCAL_NULL_MODEL = 5


def comparison_for(profile: HHProfile, options: HHSearchOptions) -> Comparison:
    """Prepares a query for the kernels. `profile` must have its pseudocounts and its average."""
    align = options.align
    if align.null_model == LOCAL_NULL_MODEL:
        base, template_share = np.ones(20, np.float32), 0.0
    else:
        background_share, query_share, template_share = _NULL_MODELS[align.null_model]
        base = background_share * profile.background + query_share * profile.frequencies[0]
    return Comparison(
        _model(profile, options),
        base,
        float(template_share),
        _structure_bits(align.structure_weight, align.structure_admixture),
        align.structure_mode,
        align.local,
        float(align.shift_bits),
        float(align.correlation),
        float(align.query_end_gap_bits),
        float(align.template_end_gap_bits),
    )


@cache
def _structure_bits(weight: float, admixture: float) -> np.ndarray:
    scores, bits = structure_scores(admixture), np.zeros((4, STRUCTURE_CODES, STRUCTURE_CODES), np.float32)
    observed = scores.observed.reshape(-1, STRUCTURE_CODES)
    bits[hh_pairs.OBSERVED_PREDICTED, : len(observed)] = observed
    bits[hh_pairs.PREDICTED_OBSERVED, :, : len(observed)] = observed.T
    bits[hh_pairs.BOTH_PREDICTED] = scores.predicted.reshape(STRUCTURE_CODES, STRUCTURE_CODES)
    return np.float32(weight) * bits


def _half_window(options: HHSearchOptions) -> int:
    return options.align.null_half_window if options.align.null_model == LOCAL_NULL_MODEL else 0


def _model(profile: HHProfile, options: HHSearchOptions) -> HHModel:
    emissions, rows = profile.frequencies.copy(), profile.L + 2
    if half := _half_window(options):
        hh_templates.divide_by_local_background(emissions, profile.background, half, np.empty((rows, 20)))
    states, roles = np.zeros((rows, 4), np.uint8), 0
    for column, codes in enumerate((profile.ss_dssp, profile.sa_dssp, profile.ss_pred, profile.ss_conf)):
        if codes is not None:
            states[:, column], roles = codes, roles | 1 << (SS_DSSP + column)
    structure = np.empty((rows, 2), np.uint8)
    known = hh_templates.pack_structure(states, roles, structure)
    return HHModel(emissions, np.concatenate([profile.transitions, np.zeros((1, 7), np.float32)]), structure, known)


def template_options(options: HHSearchOptions, global_weights: bool = True) -> ProfileOptions:
    """Returns the options for building the templates' profiles.

    As in HH-suite 3.3, the options that filter the query do not reach the templates' alignments.
    """
    input_format = options.profile.input
    if not options.templates_like_query:
        input_format = replace(input_format, match_rule="a2m")
    return replace(options.profile, input=input_format, filter=FilterOptions(), global_weights=global_weights)


def template_profile(
    source: TemplateSource, entry: int, options: HHSearchOptions, global_weights: bool = True
) -> HHProfile:
    name, text = source.template(entry)
    return read_template(text, template_options(options, global_weights), name)


def template_model(profile: HHProfile, options: HHSearchOptions) -> HHModel:
    profile = pseudocounts.with_transition_pseudocounts(profile, options.gaps)
    profile = pseudocounts.with_matrix_pseudocounts(profile, options.pseudocounts.matrix, options.profile.matrix)
    return _model(pseudocounts.with_average(profile), options)


class LoadedTemplates(NamedTuple):
    models: HHModels
    templates: np.ndarray  # int64: the number of each model in the library
    damage: list[str]  # what is wrong with each of those that are left out

    def model(self, n: int) -> HHModel:
        rows = slice(*self.models.starts[n : n + 2])
        emissions, transitions, structure, _, known, _ = self.models
        return HHModel(emissions[rows], transitions[rows], structure[rows], int(known[n]))


def load_templates(
    library: TemplateLibrary, part: Entries, options: HHSearchOptions, global_weights: bool = True
) -> LoadedTemplates:
    """Loads one of the library's `parts`.

    Kernels read plain HHM and A3M text, and leave anything else to the full readers.
    """
    templates = entry_array(part)
    source, first = library.locate(int(templates[0]))
    entries = templates - (templates[0] - first)
    profiles = source.profile_spans(entries)
    models, numbers = _load_profiles(TemplateTexts(*profiles), options)
    groups, damage, lacking = [models], [], np.flatnonzero(profiles.lengths == MISSING)
    for places, texts in source.alignment_batches(entries[lacking]) if isinstance(source, Database) else ():
        models, built = _load_alignments(texts, options, global_weights)
        groups.append(models)
        numbers += lacking[places[built]].tolist()
    for number in sorted({*range(len(entries))} - {*numbers}):
        try:
            profile = template_profile(source, int(entries[number]), options, global_weights)
        except InputError as error:
            damage.append(str(error))
            continue
        *arrays, known = template_model(profile, options)
        sizes = np.array([0, profile.L + 2]), np.array([known], np.uint8), np.array([profile.neff], np.float32)
        groups.append(HHModels._make([*arrays, *sizes]))
        numbers.append(number)
    return LoadedTemplates(_joined(groups), templates[numbers], damage)


def _priors(options: HHSearchOptions) -> hh_templates.Priors:
    return hh_templates.Priors(
        pseudocounts.gap_prior(options.gaps),
        pseudocounts.matrix_prior(options.pseudocounts.matrix, options.profile.matrix),
        substitution(options.profile.matrix).background,
        _half_window(options),
    )


def _load_profiles(texts: TemplateTexts, options: HHSearchOptions) -> tuple[HHModels, list[int]]:
    """Returns the models of the sound HHM texts, and which texts those are."""
    lengths = np.empty(len(texts.offsets), np.int64)
    hh_templates.measure(texts, lengths)

    def fill(chosen: np.ndarray, models: HHModels) -> None:
        some = texts._replace(offsets=texts.offsets[chosen], lengths=texts.lengths[chosen])
        hh_templates.load(some, _priors(options), TemplateScratch.of(lengths.max()), models)

    return _sound_models(lengths, fill)


def split_plain_alignments(spans: Spans, building: ProfileOptions) -> a3m_templates.SplitAlignments:
    """Splits texts for the kernels. Any that is not plain A3M, or that an option cuts or marks, gets a length of 0."""
    how = building.input
    is_wanted = (spans.lengths > 0) & (how.match_rule == "a2m" and not how.marked_rows)
    split = a3m_templates.split_alignments(
        TemplateTexts(spans.data, spans.offsets, np.where(is_wanted, spans.lengths, 0))
    )
    is_cut = (split.row_counts > (how.max_rows or math.inf)) | (split.lengths > (how.max_columns or math.inf))
    split.lengths[is_cut | (split.lengths < MIN_MATCH_COLUMNS)] = 0
    return split


def bulk_rules(building: ProfileOptions) -> a3m_templates.Rules:
    return a3m_templates.Rules(building.filter.max_identity, building.filter.diverse_rows, building.global_weights)


def _load_alignments(texts: Spans, options: HHSearchOptions, global_weights: bool) -> tuple[HHModels, list[int]]:
    """Returns the models of the texts that `split_plain_alignments` takes, and which texts those are."""
    building = template_options(options, global_weights)
    split = split_plain_alignments(texts, building)

    def fill(chosen: np.ndarray, models: HHModels) -> None:
        space = a3m_templates.AlignmentScratch.of(split.row_counts, split.lengths)
        scratch = space, TemplateScratch.of(split.lengths.max())
        a3m_templates.load(split, chosen, bulk_rules(building), _priors(options), scratch, models)

    return _sound_models(split.lengths, fill)


def _sound_models(lengths: np.ndarray, fill: Callable[[np.ndarray, HHModels], None]) -> tuple[HHModels, list[int]]:
    """Returns the models that `fill` can make of the texts that have a length, and which texts those are."""
    chosen = np.flatnonzero(lengths)
    while True:  # a second time if one was damaged
        models = _empty_models(lengths[chosen])
        if len(chosen):
            fill(chosen, models)
        if models.neff.all():
            return models, chosen.tolist()
        chosen = chosen[models.neff > 0]


def _empty_models(lengths: np.ndarray) -> HHModels:
    starts, count = offsets_of(lengths + 2), len(lengths)
    return HHModels(
        np.empty((starts[-1], 20), np.float32),
        np.zeros((starts[-1], 7), np.float32),
        np.empty((starts[-1], 2), np.uint8),
        starts,
        np.empty(count, np.uint8),
        np.empty(count, np.float32),
    )


def _joined(groups: list[HHModels]) -> HHModels:
    if len(groups) == 1:
        return groups[0]
    starts = np.cumsum(np.concatenate([[0], *(lengths_of(group.starts) for group in groups)]))
    return HHModels._make(map(np.concatenate, zip(*groups, strict=True)))._replace(starts=starts)


class _Shelf:
    """Keeps loaded parts for this process's next query, in half of -maxmem, if the address space allows.

    Every query goes through all parts in order, so one that is full takes no more: dropping the oldest would drop
    each just before its turn.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._owner: object = None
        self._parts: dict[range, LoadedTemplates] = {}
        self._size_bytes = 0

    def fetch(self, library: TemplateLibrary, part: range, options: HHSearchOptions) -> LoadedTemplates:
        owner = library.identity, options
        with self._lock:
            if self._owner != owner:
                self._owner, self._parts, self._size_bytes = owner, {}, 0
            parts = self._parts
        if (loaded := parts.get(part)) is None:
            loaded = load_templates(library, part, options)
            size_bytes = sum(array.nbytes for array in loaded.models)
            with self._lock:
                if self._size_bytes + size_bytes <= options.align.memory_bytes // 2 and has_spare_room():
                    parts[part] = loaded
                    self._size_bytes += size_bytes
        return loaded


SHELF = _Shelf()
