"""Chooses the rows of an alignment that count for its profile, and those that the profile shows."""

import warnings
from dataclasses import replace
from functools import cached_property

import numpy as np

from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats.hh.alignment import DROPPED, KEPT, HHAlignment
from hmmer_mpi.hh.profiles.building import alignment_neff
from hmmer_mpi.kernels.hh.codes import SEQUENCE
from hmmer_mpi.kernels.hh.matrices import substitution
from hmmer_mpi.kernels.hh.profiles import filter as hh_filter
from hmmer_mpi.options.hh.profiles import FilterOptions, ProfileOptions

_LOWEST_SHOWN_IDENTITY = 10
_NEFF_TOLERANCE = 0.02
_SCORE_TOLERANCE_BITS = 0.01
_RUNAWAY_BITS = -1e20
_NO_SCORE_FLOOR_BITS = -10  # a -qsc of this or less turns that filter off


class _Sieve:
    """Filters one alignment as often as is needed."""

    def __init__(self, alignment: HHAlignment, matrix: str) -> None:
        N, L = len(alignment), alignment.L
        planes = np.empty((N, (L + 65) // 64, hh_filter.PLANES), np.uint64)
        first, last, residues, order = np.empty((4, N), np.int32)
        self.alignment, self.matrix = alignment, matrix
        self.index = hh_filter.RowIndex(planes, first, last, residues, order, alignment.master, L)
        self.scratch = hh_filter.FilterScratch(np.empty((3, L + 2), np.int32), np.empty((3, N), np.int32))
        hh_filter.prepare(alignment.codes, self.index)

    @cached_property
    def _scores_bits(self) -> np.ndarray:
        """Returns the score of each row against the master. The search for a Neff tries many floors on them."""
        pair_bits, scores_bits = substitution(self.matrix).score_bits, np.empty(len(self.alignment), np.float32)
        hh_filter.score_against_master(self.alignment.codes, self.index, pair_bits, scores_bits)
        return scores_bits

    def _below_identity(self, percent: int) -> np.ndarray:
        """Marks the rows in which too few residues are the master's. The margins round as HH-suite's do."""
        residues = self.index.residues
        identities = np.empty_like(residues)
        hh_filter.count_identities_to_master(self.index, identities)
        tolerated = np.float32(0.9999 - 0.01 * percent) * residues.astype(np.float32)
        below: np.ndarray = residues - identities >= np.trunc(tolerated.astype(np.float64) + 0.9999)
        return below

    def like_master(self, keep: np.ndarray, options: FilterOptions) -> np.ndarray:
        """Returns a copy of `keep`, without the rows that fail -cov, -qid or -qsc."""
        alignment, residues = self.alignment, self.index.residues
        unlike = residues < max(1, -(-options.min_coverage * alignment.L // 100))
        if options.min_master_identity > 0:
            unlike |= self._below_identity(options.min_master_identity)
        if options.min_master_score_bits > _NO_SCORE_FLOOR_BITS:
            unlike |= self._scores_bits < np.float32(options.min_master_score_bits) * residues.astype(np.float32)
        keep = keep.copy()
        keep[unlike & (keep == KEPT)] = DROPPED
        if not keep.any():  # the master is a consensus
            keep[np.flatnonzero(alignment.roles == SEQUENCE)[1]] = KEPT
            warnings.warn(f"{alignment.name}: no row passes the filter, so the first stays", InputWarning, stacklevel=2)
        return keep

    def thinned(self, keep: np.ndarray, max_identity: int, depth: int = 0, enough: int | None = None) -> np.ndarray:
        """Returns a copy of `keep`, without the rows that fail -id or -diff.

        It is cut short after more than `enough`.
        """
        N, thinned = len(keep), keep.copy()
        lowest, depth = (hh_filter.LOWEST_IDENTITY, depth) if 0 < depth < N else (max_identity, N)
        goal = hh_filter.FilterLimits(lowest, max_identity, depth, N if enough is None else enough)
        if lowest <= max_identity and not hh_filter.thin_out(self.index, goal, self.scratch, thinned):
            thinned[np.argmax(keep)] = KEPT  # a consensus alone was deep enough
        return thinned


def filter_rows(alignment: HHAlignment, options: FilterOptions, matrix: str = "gonnet") -> HHAlignment:
    """Returns the alignment with `keep` and `n_filtered` as -cov, -qid, -qsc, -id and -diff leave them.

    A row that was dropped stays so.
    """
    if not (alignment.keep == KEPT).any():
        return replace(alignment, n_filtered=int(np.count_nonzero(alignment.keep)))
    sieve = _Sieve(alignment, matrix)
    keep = sieve.thinned(sieve.like_master(alignment.keep, options), options.max_identity, options.diverse_rows)
    return replace(alignment, keep=keep, n_filtered=int(np.count_nonzero(keep)))


def choose_shown_rows(alignment: HHAlignment, options: ProfileOptions) -> HHAlignment:
    """Returns the alignment with `display` set by the highest identity limit that leaves about `shown_rows` rows."""
    if options.input.marked_rows or not (alignment.display[alignment.roles == SEQUENCE] == KEPT).any():
        return alignment
    sieve, wanted, highest = _Sieve(alignment, options.matrix), options.shown_rows, options.filter.max_identity
    is_structure = alignment.is_structure
    candidates = sieve.like_master(np.where(is_structure, np.uint8(DROPPED), alignment.display), options.filter)
    lowest = min(_LOWEST_SHOWN_IDENTITY, highest) if np.count_nonzero(candidates) >= wanted else highest
    for identity in range(lowest, highest + 1):
        display = sieve.thinned(candidates, identity, enough=wanted)
        if (count := np.count_nonzero(display)) >= wanted:
            display = sieve.thinned(candidates, identity - 1) if count > wanted else display
            break
    display[is_structure] = KEPT
    return replace(alignment, display=display)


def filter_to_neff(alignment: HHAlignment, options: ProfileOptions) -> HHAlignment:
    """Drops the rows that are least like the master until Neff is near -neff, if that is set.

    `n_filtered` stays as it is, as in HH-suite.
    """
    target = np.float32(options.filter.target_neff)
    if target < 0.999:
        return alignment
    low_bits, low_neff = np.float32(-1), np.float32(alignment_neff(alignment, options))
    if low_neff - target < _NEFF_TOLERANCE:
        return alignment
    sieve = _Sieve(alignment, options.matrix)

    def attempt(bits: np.float32) -> tuple[HHAlignment, np.float32]:
        floors = replace(options.filter, min_master_identity=0, min_master_score_bits=float(bits))
        keep = sieve.thinned(sieve.like_master(alignment.keep, floors), floors.max_identity)
        filtered = replace(alignment, keep=keep)
        return filtered, np.float32(alignment_neff(filtered, options))

    high_bits = np.float32(1)
    filtered, neff = attempt(high_bits)
    high_neff = neff
    while (
        abs(target - neff) > _NEFF_TOLERANCE and high_bits - low_bits > _SCORE_TOLERANCE_BITS and high_neff != low_neff
    ):
        interpolated = low_bits + (target - low_neff) * (high_bits - low_bits) / (high_neff - low_neff)
        bits = np.float32(0.25 * float(low_bits + high_bits) + 0.5 * float(interpolated))
        if bits < _RUNAWAY_BITS:  # dropping rows raised Neff, so the search moves away for ever
            break
        filtered, neff = attempt(bits)
        if neff > target:
            low_bits, low_neff = bits, neff
        else:
            high_bits, high_neff = bits, neff
    return filtered
