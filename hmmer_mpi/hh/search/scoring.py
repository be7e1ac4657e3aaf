"""Plans the two passes over templates: Viterbi for all, and realignment for the hits that are chosen."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.hh.ffindex import Entries, entry_array
from hmmer_mpi.hh.search import aligning
from hmmer_mpi.hh.search.aligning import Realigning
from hmmer_mpi.hh.search.fingerprints import part_fingerprint
from hmmer_mpi.hh.search.hits import HitKey, Hits, PairPath, contenders
from hmmer_mpi.hh.search.prepared import SHELF, load_templates
from hmmer_mpi.hh.search.templates import TemplateLibrary
from hmmer_mpi.kernels.hh.comparing import significance as hh_significance
from hmmer_mpi.kernels.hh.comparing.pairs import Comparison
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.parallel import Plan, Shared, Task, TrackedTask
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.records import register_record

# After the prefilter, templates are aligned in blocks, the best first, until a block has too few good hits.
_BLOCK_TEMPLATES = 2000
_MIN_PROMISE = 0.01

_REALIGNED_PER_TASK = 12  # few, since a realignment takes one template at a time where Viterbi fills a vector


@dataclass(frozen=True)
class Search:
    """Holds what all queries of a run share."""

    library: TemplateLibrary
    options: HHSearchOptions
    rereads: bool = False  # several queries go through all templates, so these are worth keeping in memory


@dataclass
class Notes:
    """Collects the messages for the user. Workers cannot print, so these travel with the results."""

    damage: list[str] = field(default_factory=list)  # one line for each entry that was skipped
    warnings: list[str] = field(default_factory=list)


class PreparedQuery(NamedTuple):
    """Holds a query, as it is compared in one round."""

    comparison: Comparison
    neff: float


class Scored(NamedTuple):
    hits: Hits
    promise: float
    damage: list[str]


register_record("hh scored", Scored)
register_record("hh hits", Hits)


def score_all(
    search: Shared[Search], prepared_query: PreparedQuery, notes: Notes, fraction: float | None
) -> Plan[Hits]:
    """Returns a plan that finds the hits among all templates.

    With the `fraction` of the run that this is, a checkpoint keeps each task.
    """
    shared, library = Shared(prepared_query), search.value.library

    def task(part: Entries) -> Task:
        work = partial(_score, search, shared, part, prune=True)
        if fraction is None:
            return work
        inputs = library, prepared_query, part, search.value.options
        return TrackedTask(
            work, partial(_key, *inputs), fraction * len(part) / len(library), partial(_sampled_key, *inputs)
        )

    return _gathered((yield map(task, library.parts())), notes)


def score_survivors(
    search: Shared[Search], prepared_query: PreparedQuery, templates: np.ndarray, notes: Notes
) -> Plan[Hits]:
    """Returns a plan that finds the hits among templates that the prefilter has ranked."""
    shared, library, parts = Shared(prepared_query), search.value.library, []
    for first in range(0, len(templates), _BLOCK_TEMPLATES):
        block = templates[first : first + _BLOCK_TEMPLATES]
        scored = yield (partial(_score, search, shared, part, prune=True) for part in library.parts_by_length(block))
        parts += scored
        if sum(part.promise for part in scored) < _MIN_PROMISE * len(block):
            break
    return _gathered(parts, notes)


def score_again(search: Shared[Search], prepared_query: PreparedQuery, known: Hits, notes: Notes) -> Plan[Hits]:
    """Returns a plan that gives the hits of earlier rounds new scores. They keep their old paths."""
    shared, templates = Shared(prepared_query), known.table["template"][known.table["repeat"] == 1]
    parts = yield (partial(_score, search, shared, part, prune=False) for part in search.value.library.parts(templates))
    hits, paths = _gathered(parts, notes), {key: known.path(row) for row, key in enumerate(known.hit_keys())}
    return hits.with_paths(paths).take(np.flatnonzero([key in paths for key in hits.hit_keys()]))


def _key(library: TemplateLibrary, prepared_query: PreparedQuery, part: Entries, options: HHSearchOptions) -> bytes:
    return fingerprint(_sampled_key(library, prepared_query, part, options), part_fingerprint(library, part))


def _sampled_key(
    library: TemplateLibrary, prepared_query: PreparedQuery, part: Entries, options: HHSearchOptions
) -> bytes:
    """Returns the fingerprint that was a task's whole key in checkpoints of version 1."""
    every_hit = options.listing.every_hit  # which follows the outputs, and a checkpoint lets those change
    return fingerprint(
        "hh viterbi",
        library.content,
        *prepared_query.comparison.query,
        prepared_query.neff,
        entry_array(part),
        every_hit,
    )


def _gathered(parts: list[Scored], notes: Notes) -> Hits:
    notes.damage += [line for part in parts for line in part.damage]
    return Hits.join([part.hits for part in parts])


def _score(search: Shared[Search], prepared_query: Shared[PreparedQuery], part: Entries, prune: bool) -> Scored:
    library, options = search.value.library, search.value.options
    if search.value.rereads and isinstance(part, range):
        loaded = SHELF.fetch(library, part, options)
    else:
        loaded = load_templates(library, part, options)
    hits = aligning.best_paths(prepared_query.value.comparison, loaded.models, options.align)
    hits.table["template"] = loaded.templates[hits.table["template"]]
    promise = assess(hits, prepared_query.value, search.value)
    kept = contenders(hits, options.listing, options.rounds) if prune else hits
    return Scored(kept, promise, loaded.damage)


def assess(hits: Hits, prepared_query: PreparedQuery, search: Search) -> float:
    """Fills in the hits' significance. Returns about how many of them are promising."""
    align, prefilter, size = search.options.align, search.options.rounds.prefilter, len(search.library)
    setting = hh_significance.SearchSpace(
        len(prepared_query.comparison.query.emissions) - 2,
        float(prepared_query.neff),
        align.local,
        align.structure_mode > 0 and align.structure_weight > 0,
        size,
        math.log(prefilter.max_evalue / size) if prefilter else 0.0,
    )
    return hh_significance.assess(hits.table, setting)


def realign(
    search: Shared[Search],
    prepared_query: PreparedQuery,
    hits: Hits,
    rows: np.ndarray,
    settled: Mapping[HitKey, PairPath],
    notes: Notes,
) -> Plan[dict[HitKey, PairPath]]:
    """Returns a plan that finds better paths for these rows, except for those that are `settled` already."""
    work = {template: Realigning({}, []) for template, _ in hits.hit_keys(rows)}
    for key, row in sorted(zip(hits.hit_keys(rows), rows.tolist(), strict=True)):
        if key not in settled:
            work[key[0]].paths[key] = hits.path(row)
    for (template, _), path in settled.items():
        if template in work:
            work[template].rivals.append(path)
    shared = Shared(prepared_query)
    chosen = np.array([template for template, each in work.items() if each.paths], np.int64)
    pieces = (piece for part in search.value.library.parts(chosen) for piece in _slices(entry_array(part)))
    results = yield (partial(realign_part, search, shared, {n: work[n] for n in piece.tolist()}) for piece in pieces)
    notes.warnings += [line for _, warnings in results for line in warnings]
    return {key: path for paths, _ in results for key, path in paths.items()}


def _slices(templates: np.ndarray) -> Iterator[np.ndarray]:
    return (templates[first : first + _REALIGNED_PER_TASK] for first in range(0, len(templates), _REALIGNED_PER_TASK))


def realign_part(
    search: Shared[Search], prepared_query: Shared[PreparedQuery], work: Mapping[int, Realigning]
) -> tuple[dict[HitKey, PairPath], list[str]]:
    """Realigns templates that lie in one source. Returns the new paths, and any warnings."""
    library, options, comparison = search.value.library, search.value.options, prepared_query.value.comparison
    loaded = load_templates(library, list(work), options, options.profile.global_weights)
    feasible, warnings = {}, []
    for n, number in enumerate(loaded.templates.tolist()):
        if need := aligning.unmet_need(comparison, loaded.model(n), options.align):
            source, entry = library.locate(number)
            warnings.append(f"{source.key(entry)} is not realigned, which would need {need}")
        else:
            feasible[n] = work[number]
    return aligning.realign(comparison, loaded.models, feasible, options.align), warnings
