"""Masks columns of an alignment, and maps between those columns and the nodes of its model.

A range is a first and a last position, counted from 1.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmer_mpi.errors import BuildError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.msafile import alphabet_of, only_the_first, read_alignment_records
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.modeling.paths import TracedAlignment, digital_rows, trace_alignment
from hmmer_mpi.options.building import BuildOptions

Interval = tuple[int, int]


def read_first_alignment(path: PathLike, format: str | None, alphabet: Alphabet | None) -> tuple[Alignment, Alphabet]:
    """Return a file's first alignment and its alphabet, which is guessed from the rows if it is None."""
    first = only_the_first(read_alignment_records(path, format))
    alphabet = alphabet or alphabet_of(first)
    return first.parse(alphabet), alphabet


def mask_columns(
    alignment: Alignment, alphabet: Alphabet, ranges: Sequence[Interval], append: bool = False
) -> Alignment:
    """Return a copy, in capitals and `-`, whose MM line marks the ranges. With `append`, old marks stay."""
    _check_ranges(ranges, alignment.column_count, "the alignment's columns")
    old = alignment.column_annotation.get("MM") if append else None
    marks = list(old or "." * alignment.column_count)
    for first, last in ranges:
        marks[first - 1 : last] = "m" * (last - first + 1)
    rows = alphabet.letters[digital_rows(alignment, alphabet)[0]]
    return replace(alignment, rows=rows, column_annotation=alignment.column_annotation | {"MM": "".join(marks)})


def mask_nodes(
    alignment: Alignment, alphabet: Alphabet, ranges: Sequence[Interval], options: BuildOptions, append: bool = False
) -> Alignment:
    """Return a copy whose MM line marks ranges of nodes, as `mask_columns` does for columns.

    As in HMMER, the copy also has the rows' weights, and `~` around fragments.
    """
    traced = _trace(alignment, alphabet, options)
    weights = traced.weights if traced.shows_weights else None
    counted = replace(alignment, rows=alphabet.letters[traced.paths.rows], weights=weights)
    return mask_columns(counted, alphabet, _columns_of(traced, ranges), append)


def nodes_to_columns(
    alignment: Alignment, alphabet: Alphabet, ranges: Sequence[Interval], options: BuildOptions
) -> list[Interval]:
    return _columns_of(_trace(alignment, alphabet, options), ranges)


def columns_to_nodes(
    alignment: Alignment, alphabet: Alphabet, ranges: Sequence[Interval], options: BuildOptions
) -> list[tuple[Interval, Interval | None]]:
    """Return each range of columns, narrowed to its match columns, with the range of their nodes.

    A range without a match column is returned as it is, with None.
    """
    _check_ranges(ranges, alignment.column_count, "the alignment's columns")
    columns = _match_columns(_trace(alignment, alphabet, options))
    found: list[tuple[Interval, Interval | None]] = []
    for first, last in ranges:
        start, stop = np.searchsorted(columns, [first, last + 1]).tolist()
        found.append(
            ((columns[start], columns[stop - 1]), (start + 1, stop)) if start < stop else ((first, last), None)
        )
    return found


def _trace(alignment: Alignment, alphabet: Alphabet, options: BuildOptions) -> TracedAlignment:
    """Trace the alignment without its old mask, which would turn the masked residues into X."""
    annotation = {tag: line for tag, line in alignment.column_annotation.items() if tag != "MM"}
    unmasked = replace(alignment, name=alignment.name or "1", column_annotation=annotation)
    return trace_alignment(unmasked, alphabet, options)


def _match_columns(traced: TracedAlignment) -> list[int]:
    return (np.flatnonzero(traced.paths.is_match) + 1).tolist()


def _columns_of(traced: TracedAlignment, ranges: Sequence[Interval]) -> list[Interval]:
    _check_ranges(ranges, traced.M, "the model's nodes")
    columns = _match_columns(traced)
    return [(columns[first - 1], columns[last - 1]) for first, last in ranges]


def _check_ranges(ranges: Sequence[Interval], length: int, what: str) -> None:
    for first, last in ranges:
        if not 1 <= first <= last <= length:
            raise BuildError(f"{first}-{last} is not a range within {what}, 1-{length}")
