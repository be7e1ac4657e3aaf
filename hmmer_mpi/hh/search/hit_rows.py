"""Reads the alignments of hits, filters them, and moves their rows into the query's columns."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.ffindex import Spans
from hmmer_mpi.formats.records.sequences import Ragged
from hmmer_mpi.hh.database.reader import Database
from hmmer_mpi.hh.profiles import merging
from hmmer_mpi.hh.profiles.filtering import filter_rows
from hmmer_mpi.hh.profiles.loading import read_template_alignment
from hmmer_mpi.hh.search.hits import HitKey, PairPath
from hmmer_mpi.hh.search.prepared import bulk_rules, split_plain_alignments, template_options
from hmmer_mpi.hh.search.scoring import Search
from hmmer_mpi.kernels.hh.bulk.a3m_hits import HitPaths, ProjectedRows, project_alignments
from hmmer_mpi.kernels.hh.bulk.a3m_templates import AlignmentScratch
from hmmer_mpi.kernels.hh.text.a3m_rows import Strings
from hmmer_mpi.options.hh.profiles import ProfileOptions
from hmmer_mpi.parallel import Shared


class HitRows(NamedTuple):
    """Holds one hit's rows, in the query's columns."""

    filtered: merging.AddedRows
    unfiltered: merging.AddedRows | None


def fetch_rows(
    search: Shared[Search], query_length: int, paths: Sequence[tuple[HitKey, PairPath]]
) -> tuple[list[HitRows], list[str]]:
    """Returns the rows of the hits in order, and what is wrong with each of those that are left out."""
    options, wants_all = template_options(search.value.options), search.value.options.rounds.keep_all_rows
    in_bulk = {} if wants_all else dict(_fetch_in_bulk(search.value, query_length, paths, options))
    newcomers, damage = [], []
    for number, ((template, _), path) in enumerate(paths):
        if number in in_bulk:
            newcomers.append(HitRows(in_bulk[number], None))
            continue
        i, j, _ = path.steps
        try:
            name, text = search.value.library.alignment(template)
            alignment = read_template_alignment(text, options, name)
            filtered = merging.project(filter_rows(alignment, options.filter, options.matrix), i, j, query_length)
        except InputError as error:
            damage.append(str(error))
            continue
        newcomers.append(HitRows(filtered, merging.project(alignment, i, j, query_length) if wants_all else None))
    return newcomers, damage


def _fetch_in_bulk(
    search: Search, query_length: int, paths: Sequence[tuple[HitKey, PairPath]], options: ProfileOptions
) -> Iterator[tuple[int, merging.AddedRows]]:
    """Yields the place in `paths` and the rows of each hit whose alignment is plain A3M in a database."""
    templates = np.array([template for (template, _), _ in paths], np.int64)
    for source, places, entries in search.library.by_source(templates):
        for batch, texts in source.alignment_batches(entries) if isinstance(source, Database) else ():
            numbers = places[batch].tolist()
            found = _project(texts, [paths[number][1] for number in numbers], query_length, options)
            yield from ((number, rows) for number, rows in zip(numbers, found, strict=True) if len(rows.rows))


def _project(
    texts: Spans, paths: list[PairPath], query_length: int, options: ProfileOptions
) -> list[merging.AddedRows]:
    split, states = split_plain_alignments(texts, options), Ragged.of(path.states.tobytes() for path in paths)
    starts = np.array([(path.query_start, path.template_start) for path in paths], np.int64)
    size, most_rows = int(split.first_bytes[-1]), int(split.row_counts.sum())
    rooms = size, size + most_rows * query_length
    names, rows = (Strings(np.empty(room, np.uint8), np.zeros(most_rows + 1, np.int64)) for room in rooms)
    out = ProjectedRows(names, rows, np.zeros(len(paths), np.int64))
    scratch = AlignmentScratch.of(split.row_counts, split.lengths), np.empty(split.lengths.max() + 1, np.int64)
    hits = HitPaths(starts, Strings(states.data, states.offsets), query_length)
    project_alignments(split, hits, bulk_rules(options), scratch, out)
    bounds = [0, *np.cumsum(out.counts).tolist()]
    # These are copies, so that the room of the rows that were filtered out is given back.
    all_names, all_rows = (Ragged(data[: offsets[bounds[-1]]].copy(), offsets) for data, offsets in (names, rows))
    return [merging.AddedRows(all_names.slice(*each), all_rows.slice(*each)) for each in pairwise(bounds)]
