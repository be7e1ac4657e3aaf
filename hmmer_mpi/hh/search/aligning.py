"""Aligns a query with prepared templates: it finds the best paths, realigns them, and draws random paths."""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hmmer_mpi.hh.search.hits import HH_HIT, HitKey, Hits, PairPath, step_space
from hmmer_mpi.kernels.hh.comparing import pairs as hh_pairs
from hmmer_mpi.kernels.hh.comparing import paths as hh_paths
from hmmer_mpi.kernels.hh.comparing import posterior as hh_posterior
from hmmer_mpi.kernels.hh.comparing import realignment as hh_realignment
from hmmer_mpi.kernels.hh.comparing import viterbi as hh_viterbi
from hmmer_mpi.kernels.hh.comparing import viterbi_column
from hmmer_mpi.kernels.hh.comparing.closing import NARROW_REACH, WIDE_REACH, Closing, close_by_options
from hmmer_mpi.kernels.hh.comparing.pairs import LANES, Comparison, HHModel, HHModels, Steps
from hmmer_mpi.kernels.hh.comparing.posterior import STATES, Lattice
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import f32
from hmmer_mpi.kernels.runtime.offsets import lengths_of
from hmmer_mpi.options.hh.searches import AlignOptions

_LATTICE_CELL_BYTES = 5
_KEPT_CELL_BYTES = 8 * STATES  # more, where all rows of Forward are kept
_TRACE_BYTES = 1 << 26  # long templates fill fewer lanes, so that the traceback stays this small
_USUAL_REPEATS = 4


class Realigning(NamedTuple):
    """Holds the paths to realign for one template, and the rivals that they must keep clear of."""

    paths: dict[HitKey, PairPath]  # each new path keeps clear of those before it
    rivals: list[PairPath]  # and of these


def best_paths(comparison: Comparison, templates: HHModels, options: AlignOptions) -> Hits:
    """Returns each template's best path, and further ones beside it as long as they score well.

    They have no P-values yet.
    """
    lengths, parts = lengths_of(templates.starts) - 2, []
    members = np.argsort(-lengths, kind="stable")
    while len(members):
        lanes = max(_TRACE_BYTES // (int(lengths[members[0]]) * len(comparison.query.emissions)), 1)
        count = lanes if lanes < LANES else len(members)
        group, members = members[:count], members[count:]
        parts.append(_align_group(comparison, templates, group, options))
    hits = Hits.join(parts)
    # The lanes end in an order that depends on how many this CPU has.
    return hits.take(np.lexsort((hits.table["template"], -hits.table["length"], hits.table["repeat"])))


def _align_group(comparison: Comparison, templates: HHModels, members: np.ndarray, options: AlignOptions) -> Hits:
    """Aligns the members. -alt may be huge, so room for more than a few paths is made only once it is needed."""
    lengths = templates.starts[members + 1] - templates.starts[members] - 2
    Lq, closing, room = len(comparison.query.emissions) - 2, _closing(options), _USUAL_REPEATS
    reach, min_bits = NARROW_REACH if options.with_itself else WIDE_REACH, f32(options.min_repeat_bits)
    while True:
        most = min(room, options.alignments)
        work = hh_viterbi.Work(templates, members, closing, hh_viterbi.Repeats(most, min_bits, reach))
        space = _viterbi_space(Lq, int(lengths[0]), len(members), closing.band_count + most - 1)
        table, states = np.zeros(most * len(members), HH_HIT), np.empty(most * int((Lq + lengths).sum()), np.uint8)
        count, used = hh_viterbi.align_templates(comparison, work, space, table, states)
        if most == options.alignments or not (table["score_bits"][table["repeat"] == most] > min_bits).any():
            return Hits(table[:count], states[:used])
        room *= _USUAL_REPEATS


def _viterbi_space(Lq: int, Lt: int, templates: int, bands: int) -> hh_viterbi.ViterbiScratch:
    lanes, shapes = min(templates, LANES), [(viterbi_column.VECTORS,), (Lq + 1, 3), (Lq + 1,), (Lq + 1,)]
    floats = [borrowed(f"hh column {n}", (*shape, LANES), np.float32) for n, shape in enumerate(shapes)]
    for array in floats:
        array.fill(0)
    return hh_viterbi.ViterbiScratch(
        np.zeros(lanes, hh_viterbi.LANE),
        viterbi_column.Column._make([*floats, viterbi_column.TRACE_CODES]),
        borrowed("hh trace", (Lt, (Lq + 1) * lanes + LANES), np.uint8),
        borrowed("hh bands", (lanes, bands, 2, Lt + 1), np.int32),
        step_space(Lq + Lt),
        np.empty((2, Lq + Lt), np.float32),
    )


def _closing(options: AlignOptions) -> Closing:
    ranges = (np.array(each, np.int64).reshape(-1, 2) for each in (options.query_excluded, options.template_excluded))
    return Closing._make([*ranges, options.with_itself, options.min_overlap])


def unmet_need(comparison: Comparison, template: HHModel, options: AlignOptions, sampling: bool = False) -> str:
    """Returns the -maxmem that a lattice would need if that is more than is allowed, or else an empty string."""
    size_bytes = math.prod(_shape(comparison, template)) * (_LATTICE_CELL_BYTES + sampling * _KEPT_CELL_BYTES)
    return f"-maxmem {math.ceil(100 * size_bytes / 2**30) / 100:g}" if size_bytes > options.memory_bytes else ""


def realign(
    comparison: Comparison, templates: HHModels, work: Mapping[int, Realigning], options: AlignOptions
) -> dict[HitKey, PairPath]:
    """Returns the most accurate path near each of the given ones. `work` goes by the numbers of `templates`."""
    given = [
        (n, key, path)
        for n, (paths, rivals) in work.items()
        for key, path in [*((None, rival) for rival in rivals), *paths.items()]
    ]
    if not given:
        return {}
    Lq, lengths = len(comparison.query.emissions) - 2, (lengths_of(templates.starts) - 2).tolist()
    firsts = [0, *accumulate(Lq + lengths[n] for n, _, _ in given)]
    table, states = np.empty(len(given), hh_realignment.PATH), np.empty(firsts[-1], np.uint8)
    for row, (n, key, path) in enumerate(given):
        table[row] = n, key is None, path.query_start, path.template_start, firsts[row], len(path.states)
        states[firsts[row] : firsts[row] + len(path.states)] = path.states
    Lt, closing, figures = max(lengths[n] for n in work), _closing(options), np.empty((3, len(states)), np.float32)
    scratch = Lattice.of(Lq, Lt), _bands(closing, max(Lq, Lt)), step_space(Lq + Lt), np.empty((2, Lq + Lt), np.float32)
    space, paths = hh_realignment.RealignmentScratch(*scratch), hh_realignment.Paths(table, states, figures)
    hh_realignment.realign(comparison, templates, (closing, float(options.posterior_threshold)), space, paths)
    realigned = {}
    for (_, key, _), (_, _, i, j, first, count) in zip(given, table.tolist(), strict=True):
        if key is not None:
            own = figures[:, first : first + count].copy()
            realigned[key] = PairPath(i, j, states[first : first + count].copy(), own[2], own[:2])
    return realigned


def step_bits(comparison: Comparison, template: HHModel, steps: Steps) -> np.ndarray:
    """Returns the scores of each step of a Viterbi path, laid out as in `PairPath`."""
    bits = np.empty((2, len(steps.states)), np.float32)
    hh_pairs.score_steps(comparison, template, hh_pairs.viterbi_pairing(comparison, template), steps, bits)
    return bits


def posteriors(comparison: Comparison, template: HHModel, options: AlignOptions) -> np.ndarray:
    """Returns how likely each pair of columns is to be aligned: float32 (Lq + 1, Lt + 1)."""
    lattice = _lattice(_shape(comparison, template), options)
    hh_posterior.decode(comparison, template, lattice)
    return lattice.posteriors


def sample_paths(
    comparison: Comparison, template: HHModel, count: int, random: int, options: AlignOptions
) -> list[PairPath]:
    """Draws global paths, each by its probability. `random` is the generator's state."""
    comparison, shape = comparison._replace(local=False), _shape(comparison, template)
    lattice = _lattice(shape, options, kept_rows=shape[0])
    hh_posterior.forward(comparison, template, lattice)
    space, paths = step_space(sum(shape)), []
    for _ in range(count):
        first, random = hh_paths.sample_path(lattice, random, space)
        if first < sum(shape):
            paths.append(_path(_from(first, space)))
    return paths


def _shape(comparison: Comparison, template: HHModel) -> tuple[int, int]:
    return len(comparison.query.emissions) - 1, len(template.emissions) - 1


def _lattice(shape: tuple[int, int], options: AlignOptions, kept_rows: int = 2) -> Lattice:
    lattice, closing = Lattice.of(shape[0] - 1, shape[1] - 1, kept_rows), _closing(options)
    close_by_options(closing, _bands(closing, shape[1]), lattice.closed)
    return lattice


def _bands(closing: Closing, columns: int) -> np.ndarray:
    return np.empty((closing.band_count + 1, 2, columns + 1), np.int32)


def _from(first: int, steps: Steps) -> Steps:
    return Steps(*(values[first:] for values in steps))


def _path(steps: Steps) -> PairPath:
    return PairPath(int(steps.i[0]), int(steps.j[0]), steps.states.astype(np.uint8))
