"""Turns HHM text into models that are ready to be compared, for many templates in one call."""

import math
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.kernels.hh.codes import SS_CONF, SS_DSSP, SS_PRED
from hmmer_mpi.kernels.hh.comparing.pairs import OBSERVED, PREDICTED, HHModels
from hmmer_mpi.kernels.hh.profiles.pseudocounts import (
    GapPrior,
    MatrixPrior,
    add_matrix_pseudocounts,
    add_transition_pseudocounts,
    set_average,
)
from hmmer_mpi.kernels.hh.text.hhm_columns import Columns
from hmmer_mpi.kernels.hh.text.hhm_parser import begins, scan_columns, scan_header, scan_structure
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, inline, kernel

CONFIDENCE_CODES = 11
_START = np.frombuffer(b"HHsearch", np.uint8)
_LOCAL_PRIOR_COLUMNS = 10.0


class TemplateTexts(NamedTuple):
    data: np.ndarray  # uint8
    offsets: np.ndarray  # int64
    lengths: np.ndarray  # int64; negative where there is no text


class Priors(NamedTuple):
    gaps: GapPrior
    matrix: MatrixPrior
    background: np.ndarray  # float32 (20,), for a profile that has none
    half_window: int  # for `divide_by_local_background`; 0 for none


class TemplateScratch(NamedTuple):
    """Holds scratch space for the longest of the templates."""

    column_neff: np.ndarray  # float32 (L + 2, 3)
    columns: np.ndarray  # int32 (L + 2,)
    states: np.ndarray  # uint8 (L + 2, 4)
    sums: np.ndarray  # float64 (L + 2, 20)

    @classmethod
    def of(cls, L: int) -> Self:
        rows = L + 2
        return cls(
            np.empty((rows, 3), np.float32),
            np.empty(rows, np.int32),
            np.empty((rows, 4), np.uint8),
            np.empty((rows, 20)),
        )


@kernel
def measure(texts: TemplateTexts, lengths: np.ndarray) -> None:
    """Finds each text's number of columns, or 0 if it does not begin as a sound HHM does."""
    background = simd.scratch(np.float32, 20)
    for n in range(len(lengths)):
        start, lengths[n] = texts.offsets[n], 0
        if begins(texts.data, start, start + texts.lengths[n], _START):
            header = scan_header(texts.data, start, start + texts.lengths[n], background)
            lengths[n] = 0 if header.fault else header.length


@kernel
def load(texts: TemplateTexts, priors: Priors, space: TemplateScratch, models: HHModels) -> None:
    """Fills the models of texts that `measure` passed. One that turns out damaged gets a `neff` of 0."""
    background = simd.scratch(np.float32, 20)
    for n in range(len(texts.offsets)):
        table, end = columns_of(models, n, space), texts.offsets[n] + texts.lengths[n]
        for a in range(20):
            background[a] = priors.background[a]
        header = scan_header(texts.data, texts.offsets[n], end, background)
        fault, _, roles = scan_structure(texts.data, header, space.states[: len(table.frequencies)])
        models.neff[n] = 0
        if not fault and not scan_columns(texts.data, header.position, end, table)[0]:
            models.neff[n] = header.neff
            finish_model(models, n, roles, header.has_pseudocounts, background, priors, space)


@inline
def columns_of(models: HHModels, n: int, space: TemplateScratch) -> Columns:
    """Returns the arrays that a reader fills for model n."""
    first, stop = models.starts[n], models.starts[n + 1]
    rows = stop - first - 1
    return Columns(
        models.emissions[first:stop],
        models.transitions[first : stop - 1],
        space.column_neff[:rows],
        space.columns[:rows],
    )


@inline
def finish_model(
    models: HHModels,
    n: int,
    roles: int,
    has_pseudocounts: bool,
    background: np.ndarray,
    priors: Priors,
    space: TemplateScratch,
) -> None:
    """Gives model n its structure, pseudocounts and average, once its columns, `neff` and `space.states` are filled."""
    emissions, transitions, column_neff, _ = columns_of(models, n, space)
    models.known[n] = pack_structure(space.states, roles, models.structure[models.starts[n] : models.starts[n + 1]])
    add_transition_pseudocounts(transitions, column_neff, priors.gaps)
    if not has_pseudocounts:
        add_matrix_pseudocounts(emissions, column_neff, priors.matrix)
    set_average(emissions, models.neff[n], background)
    if priors.half_window:
        divide_by_local_background(emissions, background, priors.half_window, space.sums)


@kernel
def pack_structure(states: np.ndarray, roles: int, structure: np.ndarray) -> int:
    """Packs the results of `scan_structure` into `Model.structure`. Returns `Model.known`."""
    for i in range(len(structure)):
        structure[i, PREDICTED] = CONFIDENCE_CODES * states[i, SS_PRED - SS_DSSP] + states[i, SS_CONF - SS_DSSP]
        structure[i, OBSERVED] = states[i, 0]
    return _bit(roles, SS_PRED) << PREDICTED | _bit(roles, SS_DSSP) << OBSERVED


@inline
def _bit(bits: int, number: int) -> int:
    return bits >> number & 1


@kernel
def divide_by_local_background(emissions: np.ndarray, background: np.ndarray, half: int, sums: np.ndarray) -> None:
    """Divides each column by the square root of the average around it. Two such profiles need no null model."""
    L = len(emissions) - 2
    width = min(2 * half + 1, L)
    for a in range(20):
        sums[0, a] = 0
        for i in range(1, L + 1):
            sums[i, a] = sums[i - 1, a] + emissions[i, a]
        for i in range(1, L + 1):
            before = min(max(i - half - 1, 0), L - width)
            total = sums[before + width, a] - sums[before, a] + _LOCAL_PRIOR_COLUMNS * background[a]
            emissions[i, a] /= f32(math.sqrt(total / (width + _LOCAL_PRIOR_COLUMNS)))
