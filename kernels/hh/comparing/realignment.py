"""Realigns many pairs of profiles in one call, so that threads seldom need the interpreter's lock."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.comparing.closing import NARROW_REACH, WIDE_REACH, Closing, close_by_options, mark_near_path
from hmmer_mpi.kernels.hh.comparing.pairs import (
    BOTH_PREDICTED,
    NO_STRUCTURE,
    PAIR,
    Comparison,
    HHModels,
    Steps,
    best_pairing,
    last_steps,
    length,
    model_at,
    score_steps,
    unfold_states,
)
from hmmer_mpi.kernels.hh.comparing.paths import most_accurate_path
from hmmer_mpi.kernels.hh.comparing.posterior import Lattice, cut_to, decode
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import inline, kernel

PATH = np.dtype(
    [
        (name, np.int64)
        for name in ("template", "is_settled", "query_start", "template_start", "first_step", "step_count")
    ]
)


class Paths(NamedTuple):
    """Holds paths, with those of each template together. Each has room for Lq + Lt steps."""

    table: np.ndarray  # PATH
    states: np.ndarray  # uint8
    figures: np.ndarray  # float32 (3, len(states)): the two rows of `score_steps`, and the posteriors


class RealignmentScratch(NamedTuple):
    """Holds scratch space for the longest of the templates."""

    lattice: Lattice
    bands: np.ndarray  # int32 (Closing.band_count + 1, 2, max(Lq, Lt) + 1)
    steps: Steps  # Lq + Lt of them
    step_bits: np.ndarray  # float32 (2, Lq + Lt)


@kernel
def realign(
    comparison: Comparison, templates: HHModels, rules: tuple[Closing, float], space: RealignmentScratch, paths: Paths
) -> None:
    """Replaces each path that is not settled by the most accurate one near it, or beyond its ends.

    That keeps clear of the template's earlier paths. `rules` has the closed cells and the cost of a pair.
    """
    closing, threshold = rules
    for n in range(len(paths.table)):
        path = paths.table[n]
        if path.is_settled:
            continue
        template = model_at(templates, path.template)
        lattice, pairing = cut_to(space.lattice, length(template)), best_pairing(comparison, template)
        _close_cells(paths, n, space, lattice.closed)
        close_by_options(closing, space.bands, lattice.closed)
        decode(comparison, template, lattice)
        steps = last_steps(space.steps, most_accurate_path(lattice, threshold, comparison.local, space.steps))
        score_steps(
            comparison, template, NO_STRUCTURE if pairing == BOTH_PREDICTED else pairing, steps, space.step_bits
        )
        path.query_start, path.template_start, path.step_count = steps.i[0], steps.j[0], len(steps.states)
        for step in range(len(steps.states)):
            at, state = path.first_step + step, steps.states[step]
            paths.states[at] = state
            paths.figures[0, at], paths.figures[1, at] = space.step_bits[0, step], space.step_bits[1, step]
            paths.figures[2, at] = lattice.posteriors[steps.i[step], steps.j[step]] if state == PAIR else 0


@inline
def _columns(paths: Paths, n: int, space: Steps) -> tuple[np.ndarray, np.ndarray]:
    """Returns the i and the j of each step of path n. They are good until `space` is used again."""
    path = paths.table[n]
    unfold_states(path.query_start, path.template_start, paths.states[path.first_step :][: path.step_count], space)
    return space.i[: path.step_count], space.j[: path.step_count]


@inline
def _close_cells(paths: Paths, n: int, space: RealignmentScratch, closed: np.ndarray) -> None:
    i, j = _columns(paths, n, space.steps)
    simd.flat(closed)[:] = 1
    for row in range(i[0]):
        closed[row][: j[0]] = 0
    for row in range(i[-1] + 1, len(closed)):
        closed[row][j[-1] + 1 :] = 0
    mark_near_path(i, j, WIDE_REACH, space.bands[0], closed, 0)
    rival = n - 1
    while rival >= 0 and paths.table[rival].template == paths.table[n].template:
        i, j = _columns(paths, rival, space.steps)
        mark_near_path(i, j, NARROW_REACH, space.bands[0], closed, 1)
        rival -= 1
