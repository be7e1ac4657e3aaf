"""Chooses the columns that esl-alimask keeps. A mask is bool (columns,), and true for a column that stays."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmer_mpi.easel.alignments import characters, pfam_lines
from hmmer_mpi.easel.alignments.characters import (
    LOWEST_POSTERIORS,
    MIDDLE_POSTERIORS,
    NO_POSTERIOR,
    UnsuitableAlignment,
)
from hmmer_mpi.easel.alignments.structure import without_broken_pairs
from hmmer_mpi.easel.alignments.tally import plain_sums
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.text import row_text

# Easel holds its thresholds in single precision, which decides the columns that lie right on one.
_single = np.float32

REPORT_HEADING = """\
#                                             all columns  non-gap RF colns               
#                                        ----------------  ----------------               
#                               non-gap      num      num      num      num   gap RF colns
# mask mode            aln len   RF len     kept  removed     kept  removed  auto removed?
# -------------------  -------  -------  -------  -------  -------  -------  -------------
"""  # noqa: W291


class Mask(NamedTuple):
    keep: np.ndarray
    drops_inserts: bool  # whether all the columns that the RF line does not mark had to go

    def report_line(self, mode: str, is_reference: np.ndarray | None) -> str:
        """Return this mask's line under REPORT_HEADING."""
        kept = self.keep.sum()
        cells = [len(self.keep), "-", kept, len(self.keep) - kept, "-", "-"]
        if is_reference is not None:
            cells[1], cells[4], cells[5] = (
                is_reference.sum(),
                self.keep[is_reference].sum(),
                (~self.keep)[is_reference].sum(),
            )
        verdict = "-" if is_reference is None else "yes" if self.drops_inserts else "no"
        return f"  {mode:19}  {'  '.join(str(cell).rjust(7) for cell in cells)}  {verdict:>13}\n"


def fit_mask(mask: np.ndarray, alignment: Alignment) -> Mask:
    """Return the mask of a file, which has a digit for each column or for each RF column."""
    is_reference = characters.reference_columns_if_any(alignment)
    if is_reference is not None and len(mask) == is_reference.sum():
        is_reference[is_reference] = mask
        return Mask(is_reference, True)
    if len(mask) != alignment.column_count:
        marked = "" if is_reference is None else f", {is_reference.sum()} of them marked by RF"
        raise UnsuitableAlignment(
            f"the mask has {len(mask)} digits, but there are {alignment.column_count} columns{marked}"
        )
    return Mask(mask, False)


def range_mask(alignment: Alignment, first: int, last: int | None, *, count_reference: bool) -> np.ndarray:
    """Keep the columns from `first` to `last` or to the end. They count from 1, among all or among the RF columns."""
    keep = np.zeros(alignment.column_count, np.bool_)
    counted = np.flatnonzero(characters.reference_columns(alignment, "--t-rf") if count_reference else ~keep)
    if (last or first) > len(counted):
        kind = "RF columns" if count_reference else "columns"
        raise UnsuitableAlignment(f"the range reaches {last or first}, but there are only {len(counted)} {kind}")
    keep[counted[first - 1] : counted[last - 1] + 1 if last else None] = True
    return keep


def gap_mask(gap_counts: np.ndarray, row_count: int, most_gaps: float) -> np.ndarray:
    return (gap_counts / row_count).astype(_single) <= _single(most_gaps)


def confident_share_mask(posterior_counts: np.ndarray, least_posterior: float, least_share: float) -> np.ndarray:
    """Keep the columns in which enough of the residues have a mark that stands for `least_posterior` or more."""
    level = min(int(np.searchsorted(LOWEST_POSTERIORS.astype(_single), _single(least_posterior))), NO_POSTERIOR - 1)
    shares = posterior_counts[:, level:NO_POSTERIOR].sum(axis=1) / np.maximum(residue_counts(posterior_counts), 1)
    return shares.astype(_single) >= _single(least_share)


def mean_posterior_mask(posterior_counts: np.ndarray, least_mean: float) -> np.ndarray:
    totals = plain_sums(posterior_counts[:, :NO_POSTERIOR] * MIDDLE_POSTERIORS)
    return totals / np.maximum(residue_counts(posterior_counts), 1) >= float(_single(least_mean))


def consensus_posterior_mask(alignment: Alignment, least_posterior: float) -> np.ndarray:
    levels = characters.posterior_levels(characters.column_line(alignment, "PP_cons", "--ppcons"))
    return np.append(LOWEST_POSTERIORS.astype(_single) >= _single(least_posterior), False)[levels]


def residue_counts(posterior_counts: np.ndarray) -> np.ndarray:
    return posterior_counts[:, :NO_POSTERIOR].sum(axis=1)


def format_mask(keep: np.ndarray) -> str:
    return row_text(keep.astype(np.uint8) + ord("0")) + "\n"


def mask_lines(lines: Iterable[pfam_lines.Line], keep: np.ndarray, *, mend_pairs: bool) -> Iterator[str]:
    """Yield the lines of a streamed alignment, cut down to the kept columns."""
    for line in lines:
        text = line.text
        if line.is_aligned:
            text = without_broken_pairs(text, keep) if mend_pairs and line.tag in ("SS", "SS_cons") else text
            text = row_text(characters.as_array(text)[keep])
        yield f"{line.label}{text}\n"
