"""Chooses the rows that esl-alimanip keeps. The alignments are in capitals and `-`, and a choice is bool (N,)."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hmmer_mpi.easel.alignments import characters, pfam_lines
from hmmer_mpi.easel.alignments.characters import UnsuitableAlignment, is_among, reference_columns
from hmmer_mpi.easel.alignments.subsets import reorder_rows, select_rows
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.records.alphabet import Alphabet

_GAP = ord("-")


def keep_some(alignment: Alignment, keep: np.ndarray, option: str) -> Alignment:
    if not keep.any():
        raise UnsuitableAlignment(f"{option} leaves none of the alignment's rows")
    return select_rows(alignment, keep)


def lengths(alignment: Alignment) -> np.ndarray:
    return np.count_nonzero(~is_among(alignment.rows, characters.BLANKS), axis=1)


def share_of_median_length(alignment: Alignment, share: float) -> np.float32:
    """Return a limit on length, in single precision as in Easel. Of two middle lengths, the median is the greater."""
    return np.float32(share * int(np.sort(lengths(alignment))[len(alignment) // 2]))


def covering(alignment: Alignment, share: float) -> np.ndarray:
    """Choose the rows that fill at least this share of the RF columns."""
    filled = alignment.rows[:, reference_columns(alignment, "--rffract")] != _GAP
    return filled.sum(axis=1) >= np.float32(share * filled.shape[1])


def untruncated(alignment: Alignment, reach: int) -> np.ndarray:
    """Choose the rows that fill one of the first `reach` RF columns, and one of the last."""
    filled = alignment.rows[:, reference_columns(alignment, "--detrunc")] != _GAP
    return filled[:, :reach].any(axis=1) & filled[:, -reach:].any(axis=1)


def ambiguous_counts(alignment: Alignment, alphabet: Alphabet) -> np.ndarray:
    return characters.is_ambiguous(alphabet.codes, alphabet)[alignment.rows].sum(axis=1)


def inserting(alignment: Alignment, position: int, shortest: int, longest: int) -> np.ndarray:
    """Choose the rows with an insertion of such a length after the RF column at `position`, which counts from 1."""
    is_reference = reference_columns(alignment, "--seq-ins")
    if position > is_reference.sum():
        raise UnsuitableAlignment(f"--seq-ins is {position}, but there are only {is_reference.sum()} RF columns")
    inserted = (alignment.rows[:, (is_reference.cumsum() == position) & ~is_reference] != _GAP).sum(axis=1)
    return (shortest <= inserted) & (inserted <= longest)


def listed(alignment: Alignment, names: Sequence[str]) -> np.ndarray:
    wanted = set(names)
    _check_found(names, wanted.difference(alignment.names))
    return np.array([name in wanted for name in alignment.names])


def all_listed(alignment: Alignment, names: Sequence[str]) -> np.ndarray:
    if not (is_listed := listed(alignment, names)).all():
        raise UnsuitableAlignment(f"--reorder must name every row, but lacks {alignment.names[is_listed.argmin()]}")
    return is_listed


def in_listed_order(alignment: Alignment, names: Sequence[str]) -> Alignment:
    places = {name: place for place, name in enumerate(names)}
    return reorder_rows(alignment, sorted(range(len(alignment)), key=lambda row: places[alignment.names[row]]))


def filter_lines(lines: Iterable[pfam_lines.Line], names: Sequence[str], *, keep_listed: bool) -> Iterator[str]:
    """Yield the lines of a streamed alignment, less those of the rows that go."""
    wanted, unseen = set(names), set(names)
    is_empty = True
    for line in lines:
        if line.kind == pfam_lines.ROW:
            unseen.discard(line.name)
        if not line.name or (line.name in wanted) == keep_listed:
            is_empty &= line.kind != pfam_lines.ROW
            yield str(line)
    _check_found(names, unseen)
    if is_empty:
        raise UnsuitableAlignment("the list leaves none of the alignment's rows")


def _check_found(names: Sequence[str], unseen: set[str]) -> None:
    if unseen:
        more = f", nor {len(unseen) - 1} more of the list" if len(unseen) > 1 else ""
        raise UnsuitableAlignment(f"the alignment has no row {next(filter(unseen.__contains__, names))}{more}")
