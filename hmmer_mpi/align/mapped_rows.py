"""Lays the alignment that a profile was built from along the profile's nodes, for hmmalign's --mapali."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.msafile import read_alignment_records
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.kernels.io.padding import UnpaddedRows
from hmmer_mpi.modeling.node_rows import node_rows
from hmmer_mpi.modeling.paths import digital_rows

_DOT, _DASH, _TILDE, _LOWER_CASE = b".-~\x20"


class MappedRows(NamedTuple):
    source: Alignment
    rows: UnpaddedRows  # with `~` at the nodes that a fragment lacks
    fragments: list[tuple[int, bool, bool]]  # a row, and whether `~` pads its start and its end


def read_mapped_rows(path: PathLike, profile: Profile, trim: bool) -> MappedRows:
    if profile.checksum is None or profile.columns is None:
        raise HmmerMpiError(f"profile {profile.name} lacks the CKSUM line or the MAP columns that --mapali needs")
    record, alphabet = next(read_alignment_records(path)), profile.alphabet
    source = record.parse(alphabet)
    codes, checksum = digital_rows(source, alphabet)
    if checksum != profile.checksum:
        cause = f"profile {profile.name} was not built from this alignment: their checksums differ"
        raise InputError(record.source, cause, record.first_line)
    nodes = profile.columns - 1
    if (np.diff(nodes, prepend=-1, append=source.column_count) <= 0).any():
        cause = f"the MAP columns of profile {profile.name} do not fit this alignment"
        raise InputError(record.source, cause, record.first_line)

    letters, is_insert = alphabet.letters[codes], np.ones(source.column_count, np.bool_)
    is_insert[nodes] = False
    kept = ~is_insert | ((letters != _DASH) & (letters != _TILDE))
    fragments = []
    for row in np.flatnonzero((letters == _TILDE).any(axis=1)).tolist():
        shown = letters[row][kept[row] | (letters[row] == _TILDE)]
        fragments.append((row, shown[0] == _TILDE, shown[-1] == _TILDE))
    if trim:
        kept[:, : nodes[0]] = kept[:, nodes[-1] + 1 :] = False
    letters[:, is_insert] |= _LOWER_CASE
    offsets = np.cumsum([0, *kept.sum(axis=1)], dtype=np.int64)
    return MappedRows(
        source, node_rows(letters[kept], np.broadcast_to(is_insert, kept.shape)[kept], offsets), fragments
    )


def pad_fragments(mapped: MappedRows, padded: np.ndarray, node_columns: np.ndarray) -> None:
    """Carry the `~` of each fragment through the insert columns, up to the fragment itself."""
    for number, open_start, open_end in mapped.fragments:
        row = padded[number]
        present = np.flatnonzero((row != _DOT) & (row != _TILDE))
        if not present.size:
            row[:] = _TILDE
            continue
        if open_start:
            row[: min(_after_node(node_columns, present[0] + 1), present[0])] = _TILDE
        if open_end:  # its last insertion is not split, since no node follows
            start = _after_node(node_columns, present[-1] + 1)
            tail = row[present[present >= start]]
            row[start:] = _TILDE
            row[start : start + len(tail)] = tail


def _after_node(node_columns: np.ndarray, stop: int) -> int:
    """Return the column after the last node that lies before column `stop`, or 0 if there is no such node."""
    return int(node_columns[node_columns < stop].max(initial=-1)) + 1
