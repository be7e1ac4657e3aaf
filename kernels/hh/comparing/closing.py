"""Says which cells of a pair of profiles no path may use.

Closed cells come in bands. A band has one stretch of query rows in each template column, and is kept as int32
(2, at least Lt + 1): the first row of each stretch, and the row after its last. Bands may overlap.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

# In columns: how far the next Viterbi path keeps from an earlier one, and how far realignment may stray from its path.
WIDE_REACH = 40
NARROW_REACH = 2  # how far realigned paths keep from each other, and so do the repeats within one profile
SELF_DIAGONALS = 3  # a profile is not aligned with itself at this offset or less


class Closing(NamedTuple):
    """Holds the options that close cells."""

    query_excluded: np.ndarray  # int64 (:, 2): the first and the last column of each range
    template_excluded: np.ndarray
    with_itself: bool
    min_overlap: int

    @property
    def band_count(self) -> int:
        excluded = len(self.query_excluded) + (len(self.template_excluded) > 0)
        return excluded + self.with_itself + 2 * (self.min_overlap > 0)


@kernel
def fill_option_bands(closing: Closing, Lq: int, Lt: int, bands: np.ndarray) -> int:
    """Fills the first `closing.band_count` bands, and returns that number."""
    count = 0
    for n in range(len(closing.query_excluded)):
        for j in range(Lt + 1):
            _set_stretch(bands[count], j, closing.query_excluded[n, 0], closing.query_excluded[n, 1], Lq)
        count += 1
    if len(closing.template_excluded):
        for j in range(Lt + 1):
            _set_stretch(bands[count], j, 1, Lq if _is_within(closing.template_excluded, j) else 0, Lq)
        count += 1
    if closing.with_itself:
        for j in range(Lt + 1):
            _set_stretch(bands[count], j, j - SELF_DIAGONALS, Lq, Lq)
        count += 1
    if closing.min_overlap > 0:
        overlap = min(closing.min_overlap, int(0.8 * min(Lq, Lt)))
        for j in range(Lt + 1):
            _set_stretch(bands[count], j, j + Lq + 1 - overlap, Lq, Lq)
            _set_stretch(bands[count + 1], j, 1, j - Lt - 1 + overlap, Lq)
        count += 2
    return count


@inline
def _is_within(ranges: np.ndarray, j: int) -> bool:
    is_within = False
    for n in range(len(ranges)):
        is_within |= ranges[n, 0] <= j <= ranges[n, 1]
    return is_within


@inline
def _set_stretch(band: np.ndarray, j: int, first: int, last: int, Lq: int) -> None:
    first = min(max(first, 1), Lq + 1)
    band[0, index(j)], band[1, index(j)] = first, max(min(last, Lq) + 1, first)


@kernel
def fill_path_band(i: np.ndarray, j: np.ndarray, reach: int, Lq: int, Lt: int, band: np.ndarray) -> None:
    """Fills a band with the cells that are within `reach` of a step of a path, along its row or its column."""
    first = stop = 0  # the steps that are within reach of a column
    for column in range(Lt + 1):
        while first < len(j) and j[index(first)] < column - reach:
            first += 1
        while stop < len(j) and j[index(stop)] <= column + reach:
            stop += 1
        if first < stop:
            _set_stretch(band, column, i[index(first)], i[index(stop - 1)], Lq)
        else:
            _set_stretch(band, column, 1, 0, Lq)
    for step in range(len(j)):
        column = index(j[step])
        _set_stretch(band, column, min(band[0, column], i[step] - reach), max(band[1, column] - 1, i[step] + reach), Lq)


@kernel
def close_by_options(closing: Closing, bands: np.ndarray, closed: np.ndarray) -> None:
    """Sets the cells of uint8 (Lq + 1, Lt + 1) that the options close. `bands` is scratch space."""
    Lq, Lt = closed.shape[0] - 1, closed.shape[1] - 1
    for band in range(fill_option_bands(closing, Lq, Lt, bands)):
        for j in range(Lt + 1):
            closed[bands[band, 0, j] : bands[band, 1, j], j] = 1


@kernel
def mark_near_path(i: np.ndarray, j: np.ndarray, reach: int, band: np.ndarray, cells: np.ndarray, value: int) -> None:
    """Sets the cells of uint8 (Lq + 1, Lt + 1) that `fill_path_band` would choose. `band` is scratch space."""
    Lq, Lt = cells.shape[0] - 1, cells.shape[1] - 1
    fill_path_band(j, i, reach, Lt, Lq, band)  # with the roles swapped, so that each stretch lies along a row
    for row in range(1, Lq + 1):
        cells[row][band[0, row] : band[1, row]] = value
