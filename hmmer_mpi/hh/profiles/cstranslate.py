"""Spells an alignment in column states, as `cstranslate -x 0.3 -c 4` does."""

import math
import warnings
from dataclasses import replace
from functools import cache

import numpy as np

from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats.hh.alignment import HHAlignment
from hmmer_mpi.formats.hh.column_states import builtin_states
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.hh.profiles.context import HOW_TO_INSTALL, context_pseudocounts, find_context_file, nearest_library
from hmmer_mpi.hh.profiles.pseudocounts import with_matrix_pseudocounts
from hmmer_mpi.kernels.hh.codes import ANY, MATCH_NEFF, SEQUENCE
from hmmer_mpi.kernels.hh.profiles import column_states
from hmmer_mpi.options.hh.profiles import Admixture

LIBRARY_NAME = "context_data.lib"

_ADMIXTURE = Admixture(2, 0.375, 4.0)  # a share of 1.5 / (4 + Neff), which is 0.3 for a lone sequence


def find_library(path: str | None = None) -> MappedFile | None:
    """Finds the context library that cstranslate has built in, unless another is named. It is checked at once."""
    if (found := path or find_context_file(LIBRARY_NAME)) is None:
        warnings.warn(
            f"{LIBRARY_NAME} was not found, so the column states get pseudocounts from a substitution matrix, and "
            "hhblits' prefilter will pass other entries than with HH-suite's own databases. "
            f"{HOW_TO_INSTALL}. With --nocontxt there is no such warning.",
            InputWarning,
            stacklevel=2,
        )
        return None
    nearest_library(file := MappedFile.of(found))
    return file


def translate(alignment: HHAlignment, profile: HHProfile, library: MappedFile | None) -> bytes:
    """Returns a state for each match column.

    The alignment's `profile` is weighed anew, from all rows without a filter.
    """
    frequencies, neff = weigh_columns(alignment)
    column_neff = profile.column_neff.copy()
    column_neff[1:, MATCH_NEFF] = np.maximum(neff, 1)
    profile = replace(
        profile, frequencies=np.pad(frequencies.astype(np.float32), [(1, 1), (0, 0)]), column_neff=column_neff
    )
    if library is None:
        mixed = with_matrix_pseudocounts(profile, _ADMIXTURE).frequencies
    else:
        mixed = context_pseudocounts(profile, nearest_library(library), _ADMIXTURE)
    nearest = np.empty(alignment.L, np.uint8)
    column_states.nearest_states(mixed[1:-1].astype(np.float64), neff, *_states_in_nats(), nearest)
    return nearest.tobytes()


def weigh_columns(alignment: HHAlignment) -> tuple[np.ndarray, np.ndarray]:
    """Returns the frequencies, float64 (L, 20), and each column's Neff."""
    chosen = np.flatnonzero(alignment.roles == SEQUENCE)
    codes, rows = np.ascontiguousarray(alignment.codes[chosen, 1:-1]), alignment.rows.take(chosen)
    column_states.mark_end_gaps(rows.data, rows.offsets, codes)
    (N, L), table = codes.shape, (alignment.L, column_states.SYMBOLS)
    scratch = column_states.StateScratch(
        np.zeros(table, np.int64), np.empty(table), np.empty(N, np.int64), *np.empty((2, N))
    )
    frequencies, neff = np.zeros((L, ANY)), np.zeros(L)
    column_states.weigh_columns(codes, scratch, frequencies, neff)
    return frequencies, neff


@cache
def _states_in_nats() -> tuple[np.ndarray, np.ndarray]:
    priors, probabilities = map(np.vectorize(math.log), builtin_states())
    return priors, probabilities
