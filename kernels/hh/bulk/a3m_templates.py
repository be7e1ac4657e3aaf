"""Turns A3M text into models that are ready to be compared, for many templates in one call.

Most entries of UniRef30 and BFD have a small alignment and no stored profile. These kernels take only sound, plain
A3M. Whatever would need a warning, an error or another rule for match columns is left to the full reader.
"""

from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.kernels.hh.bulk.templates import Priors, TemplateScratch, TemplateTexts, columns_of, finish_model
from hmmer_mpi.kernels.hh.codes import ANNOTATION, DEFAULT_CONFIDENCE, SEQUENCE, SS_CONF, SS_DSSP, SS_PRED
from hmmer_mpi.kernels.hh.comparing.pairs import HHModels
from hmmer_mpi.kernels.hh.profiles import filter as row_filter
from hmmer_mpi.kernels.hh.profiles.filter import DROPPED, KEPT, LOWEST_IDENTITY, PINNED, PLANES
from hmmer_mpi.kernels.hh.profiles.kept_rows import FilteredRows, ProfileScratch, estimate_profile
from hmmer_mpi.kernels.hh.text.a3m_rows import (
    Records,
    Strings,
    count_match_columns,
    encode_rows,
    is_insert,
    split_records,
)
from hmmer_mpi.kernels.hh.text.hhm_parser import begins, line_end
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel
from hmmer_mpi.kernels.runtime.offsets import offsets_of

_SPACE, _ARROW, _HASH, _LAST_ASCII = b" >#\x7f"
_CONSENSUS = np.frombuffer(b"_consensus", np.uint8)


class SplitAlignments(NamedTuple):
    """Holds the records of n alignments, each in its own stretch of the same arrays."""

    records: Records
    first_bytes: np.ndarray  # int64 (n + 1,): where each stretch of names or rows begins
    first_rows: np.ndarray  # int64 (n + 1,): the same for the arrays with an element for each row
    row_counts: np.ndarray  # int64 (n,)
    lengths: np.ndarray  # int64 (n,): the number of match columns, or 0 if the text is not plain A3M


class Rules(NamedTuple):
    """Says how rows are filtered and weighed."""

    max_identity: int
    diverse_rows: int
    global_weights: bool


class AlignmentScratch(NamedTuple):
    codes: np.ndarray  # this and `planes` are bytes, which take the shape of each alignment
    keep: np.ndarray
    planes: np.ndarray
    row_facts: np.ndarray  # the other arrays of a `RowIndex`
    filtering: row_filter.FilterScratch
    profile: ProfileScratch

    @classmethod
    def of(cls, row_counts: np.ndarray, lengths: np.ndarray) -> Self:
        """Makes room for any one of the alignments with these sizes."""
        N, L, cells = int(row_counts.max()), int(lengths.max()), int((row_counts * (lengths + 2)).max())
        return cls(
            np.empty(cells, np.uint8),
            np.empty(N, np.uint8),
            np.empty((cells // 64 + N) * PLANES, np.uint64).view(np.uint8),
            np.empty((4, N), np.int32),
            row_filter.FilterScratch(np.empty((3, L + 2), np.int32), np.empty((3, N), np.int32)),
            ProfileScratch.of(N, L, cells),
        )


def split_alignments(texts: TemplateTexts) -> SplitAlignments:
    """Splits texts into rows. None may have a negative length."""
    headers = np.empty_like(texts.lengths)
    _count_headers(texts, headers)
    first_bytes, first_rows = offsets_of(texts.lengths), offsets_of(headers + 1)
    size, room = first_bytes[-1], first_rows[-1]
    names, rows = (Strings(np.empty(size, np.uint8), np.empty(room, np.int64)) for _ in range(2))
    records = Records(names, rows, np.empty(room, np.uint8), np.empty(room, np.uint8), np.empty(room, np.int64))
    split = SplitAlignments(records, first_bytes, first_rows, np.zeros_like(headers), np.zeros_like(headers))
    _split(texts, split)
    return split


@kernel
def _count_headers(texts: TemplateTexts, headers: np.ndarray) -> None:
    """Counts the `>` of each text. One that has more than `#` lines before the first, or odd bytes, gets 0."""
    for n in range(len(headers)):
        text, at = texts.data[texts.offsets[n] : texts.offsets[n] + texts.lengths[n]], 0
        while at < len(text) and text[at] == _HASH:
            at = line_end(text, at, len(text)) + 1
        arrows = odd_bytes = 0
        for position in range(len(text)):
            letter = text[index(position)]
            arrows += letter == _ARROW
            odd_bytes += (letter == 0) | (letter > _LAST_ASCII)
        headers[n] = arrows if at < len(text) and text[at] == _ARROW and not odd_bytes else 0


@inline
def records_of(split: SplitAlignments, n: int) -> Records:
    names, rows, roles, marked, starts = split.records
    at, end, first, stop = split.first_bytes[n], split.first_bytes[n + 1], split.first_rows[n], split.first_rows[n + 1]
    return Records(
        Strings(names.data[at:end], names.offsets[first:stop]),
        Strings(rows.data[at:end], rows.offsets[first:stop]),
        roles[first:stop],
        marked[first:stop],
        starts[first:stop],
    )


@kernel
def _split(texts: TemplateTexts, split: SplitAlignments) -> None:
    for n in range(len(split.lengths)):
        records = records_of(split, n)
        if len(records.roles) > 1:
            text = texts.data[texts.offsets[n] : texts.offsets[n] + texts.lengths[n]]
            N, invalid, _ = split_records(text, False, records)
            split.row_counts[n], split.lengths[n] = N, 0 if invalid else _common_length(records, N)


@inline
def _master(roles: np.ndarray) -> int:
    """Returns the first row that is a sequence, or the number of rows if there is none."""
    k = 0
    while k < len(roles) and roles[k] != SEQUENCE:
        k += 1
    return k


@inline
def _common_length(records: Records, N: int) -> int:
    """Returns the number of match columns that all rows have, or 0 if they do not agree."""
    offsets, counts, master = records.rows.offsets, records.starts[:N], _master(records.roles[:N])
    if master == N:
        return 0
    count_match_columns(records.rows, counts)
    for k in range(N):
        if offsets[k] == offsets[k + 1] or (counts[k] != counts[master] and records.roles[k] != ANNOTATION):
            return 0
    if _is_consensus(records.names, master):  # its lower case would stand for match columns
        for letter in records.rows.data[offsets[master] : offsets[master + 1]]:
            if is_insert(letter):
                return 0
    return int(counts[master])


@inline
def _is_consensus(names: Strings, k: int) -> bool:
    at, end = names.offsets[k], names.offsets[k + 1]
    while at < end and names.data[at] > _SPACE:
        if begins(names.data, at, end, _CONSENSUS):
            return True
        at += 1
    return False


@kernel
def load(
    split: SplitAlignments,
    chosen: np.ndarray,
    rules: Rules,
    priors: Priors,
    scratch: tuple[AlignmentScratch, TemplateScratch],
    models: HHModels,
) -> None:
    """Fills the models of the chosen alignments. One of which the filter leaves no row gets a `neff` of 0."""
    space, model_space = scratch
    for n in range(len(chosen)):
        records, N, L = records_of(split, chosen[n]), split.row_counts[chosen[n]], split.lengths[chosen[n]]
        roles, codes, keep = records.roles[:N], simd.array_at(space.codes, 0, np.uint8, (N, L + 2)), space.keep[:N]
        models.neff[n], n_filtered = 0, filter_alignment(records, N, L, rules, space)
        if n_filtered:
            alignment, table = FilteredRows(records.rows, codes, keep, n_filtered), columns_of(models, n, model_space)
            models.neff[n] = estimate_profile(alignment, rules.global_weights, priors.background, space.profile, table)
            found = _copy_structure(roles, codes, model_space.states[: L + 2])
            finish_model(models, n, found, False, priors.background, priors, model_space)


@kernel
def filter_alignment(records: Records, N: int, L: int, rules: Rules, space: AlignmentScratch) -> int:
    """Fills `space.codes` and `space.keep`, and returns how many rows are left."""
    codes, keep = simd.array_at(space.codes, 0, np.uint8, (N, L + 2)), space.keep[:N]
    encode_rows(records.rows, records.roles[:N], codes)
    master, sequences = _master(records.roles[:N]), 0
    for k in range(N):
        keep[k] = KEPT if records.roles[k] == SEQUENCE else DROPPED
        sequences += keep[k] == KEPT
    keep[master] = DROPPED if sequences > 1 and _is_consensus(records.names, master) else PINNED
    if sequences == 1:
        return 1
    planes = simd.array_at(space.planes, 0, np.uint64, (N, (L + 65) // 64, PLANES))
    facts = space.row_facts
    rows = row_filter.RowIndex(planes, facts[0][:N], facts[1][:N], facts[2][:N], facts[3][:N], master, L)
    row_filter.prepare(codes, rows)
    for k in range(N):
        if keep[k] == KEPT and not rows.residues[k]:
            keep[k] = DROPPED
    lowest, depth = (LOWEST_IDENTITY, rules.diverse_rows) if 0 < rules.diverse_rows < N else (rules.max_identity, N)
    return row_filter.thin_out(
        rows, row_filter.FilterLimits(lowest, rules.max_identity, depth, N), space.filtering, keep
    )


@inline
def _copy_structure(roles: np.ndarray, codes: np.ndarray, states: np.ndarray) -> int:
    """Fills `states`, and returns the roles that were found, as `hhm_parser.scan_structure` does."""
    states[:], found = 0, 0
    for k in range(len(roles)):
        if SS_DSSP <= roles[k] <= SS_CONF:
            found |= 1 << roles[k]
            for i in range(1, len(states) - 1):
                states[i, roles[k] - SS_DSSP] = codes[k, i]
    if found >> SS_PRED & 1 and not found >> SS_CONF & 1:
        states[1:-1, SS_CONF - SS_DSSP] = DEFAULT_CONFIDENCE
    return found
