"""Aligns a query with prepared templates: it finds the best paths, realigns them, and draws random paths."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hmmer_mpi.hh.search.hits import HH_HIT, Hits, PairPath, step_space
from hmmer_mpi.kernels.hh import pairs as hh_pairs
from hmmer_mpi.kernels.hh import paths as hh_paths
from hmmer_mpi.kernels.hh import posterior as hh_posterior
from hmmer_mpi.kernels.hh import realignment as hh_realignment
from hmmer_mpi.kernels.hh import viterbi as hh_viterbi
from hmmer_mpi.kernels.hh.pairs import LANES, Comparison, HHModel, HHModels, Steps, mark_cells_near
from hmmer_mpi.kernels.hh.posterior import STATES, Lattice
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.options.hh.searches import AlignOptions

# In columns: how far the next Viterbi path keeps from an earlier one, and how far realignment may stray from its path.
WIDE_REACH = 40
NARROW_REACH = 2  # how far realigned paths keep from each other, and so do the repeats within one profile
SELF_DIAGONALS = 3  # a profile is not aligned with itself at this offset or less

_LATTICE_CELL_BYTES = 5
_KEPT_CELL_BYTES = 8 * STATES  # more, where all rows of Forward are kept
_GROUP_CELLS = 1 << 26  # long templates fill fewer lanes, so that the traceback stays this small
_NOTHING_CLOSED = np.empty(0, np.uint8)


def best_paths(comparison: Comparison, templates: HHModels, options: AlignOptions) -> Hits:
    """Returns each template's best path, and further ones beside it as long as they score well.

    They have no P-values yet.
    """
    members, found = np.arange(len(templates.known)), Hits.join([])
    for repeat in range(1, options.alignments + 1):
        groups = _groups(comparison, templates, members)
        hits = Hits.join([_align_group(comparison, templates, group, found, options) for group in groups])
        hits.table["repeat"] = repeat
        found = Hits.join([found, hits := hits.take(np.flatnonzero(hits.table["step_count"]))])
        if not len(members := hits.table["template"][hits.table["score_bits"] > options.min_repeat_bits]):
            break
    return found


def _groups(comparison: Comparison, templates: HHModels, members: np.ndarray) -> Iterator[np.ndarray]:
    """Yields groups of templates of similar length, since each member of a group takes as long as the longest."""
    rows = np.diff(templates.starts)
    members = members[np.argsort(-rows[members], kind="stable")]
    while len(members):
        lanes = min(max(_GROUP_CELLS // (int(rows[members[0]]) * len(comparison.query.emissions)), 1), LANES)
        yield members[:lanes]
        members = members[lanes:]


def _align_group(
    comparison: Comparison, templates: HHModels, members: np.ndarray, earlier: Hits, options: AlignOptions
) -> Hits:
    lengths = templates.starts[members + 1] - templates.starts[members] - 2
    Lq, Lt, n = len(comparison.query.emissions) - 2, int(lengths[0]), len(members)
    closed, steps = _NOTHING_CLOSED, step_space(Lq + Lt)
    if len(earlier) or _closes_cells(options):
        closed = np.zeros((Lq + 1) * (Lt + 1) * n + LANES, np.uint8)
        cells = closed[:-LANES].reshape(Lq + 1, Lt + 1, n)
        for lane, length in enumerate(lengths.tolist() if _closes_cells(options) else ()):
            _close_by_options(cells[:, : length + 1, lane], options)
        lanes, rows = np.divmod(np.flatnonzero(members[:, None] == earlier.table["template"]), max(len(earlier), 1))
        reach = NARROW_REACH if options.with_itself else WIDE_REACH
        hh_viterbi.close_near_paths(cells, lanes, earlier.table[rows], earlier.states, reach, steps)
    space = hh_viterbi.ViterbiScratch(
        borrowed("hh cells", ((Lq + 1) * hh_viterbi.CELL,), np.float32),
        borrowed("hh pair scores", ((Lq + 1) * LANES,), np.float32),
        borrowed("hh penalties", ((Lq + 1) * LANES,), np.float32),
        borrowed("hh closed column", ((Lq + 1) * LANES,), np.uint8),
        borrowed("hh trace", ((Lt + 1) * (Lq + 1) * n + LANES,), np.uint8),
        steps,
        np.empty((2, Lq + Lt), np.float32),
    )
    table, states = np.zeros(n, HH_HIT), np.empty(n * (Lq + Lt), np.uint8)
    table["template"] = members
    used = hh_viterbi.align_group(
        comparison, hh_viterbi.TemplateGroup(templates, members, closed), space, table, states
    )
    return Hits(table, states[:used])


def _closes_cells(options: AlignOptions) -> bool:
    return bool(options.with_itself or options.min_overlap or options.query_excluded or options.template_excluded)


def _close_by_options(cells: np.ndarray, options: AlignOptions) -> None:
    for first, last in options.query_excluded:
        cells[first : last + 1] = 1
    for first, last in options.template_excluded:
        cells[:, first : last + 1] = 1
    Lq, Lt = cells.shape[0] - 1, cells.shape[1] - 1
    if options.with_itself:
        cells |= np.tri(Lq + 1, Lt + 1, SELF_DIAGONALS, np.uint8)
    if overlap := min(options.min_overlap, int(0.8 * min(Lq, Lt))):
        cells |= np.tri(Lq + 1, Lt + 1, overlap - Lq - 1, np.uint8)
        cells |= np.tri(Lt + 1, Lq + 1, overlap - Lt - 1, np.uint8).T


def unmet_need(comparison: Comparison, template: HHModel, options: AlignOptions, sampling: bool = False) -> str:
    """Returns the -maxmem that a lattice would need if that is more than is allowed, or else an empty string."""
    size_bytes = math.prod(_shape(comparison, template)) * (_LATTICE_CELL_BYTES + sampling * _KEPT_CELL_BYTES)
    return f"-maxmem {math.ceil(100 * size_bytes / 2**30) / 100:g}" if size_bytes > options.memory_bytes else ""


def realign(
    comparison: Comparison, template: HHModel, path: PairPath, rivals: Sequence[PairPath], options: AlignOptions
) -> PairPath:
    """Returns the most accurate path near `path`, or beyond its ends, that keeps clear of its rivals."""
    steps, closed = path.steps, np.ones(_shape(comparison, template), np.uint8)
    closed[: steps.i[0], : steps.j[0]] = closed[steps.i[-1] + 1 :, steps.j[-1] + 1 :] = 0
    mark_cells_near(closed, steps, WIDE_REACH, 0)
    for rival in rivals:
        mark_cells_near(closed, rival.steps, NARROW_REACH, 1)
    lattice, space = _lattice(closed, options), step_space(sum(closed.shape))
    figures = np.empty((3, len(space.states)), np.float32)
    first = hh_realignment.realign(comparison, template, lattice, options.posterior_threshold, space, figures)
    figures = figures[:, : len(space.states) - first].copy()
    return _path(_from(first, space))._replace(posteriors=figures[2], step_bits=figures[:2])


def step_bits(comparison: Comparison, template: HHModel, steps: Steps) -> np.ndarray:
    """Returns the scores of each step of a Viterbi path, laid out as in `PairPath`."""
    bits = np.empty((2, len(steps.states)), np.float32)
    hh_pairs.score_steps(comparison, template, hh_pairs.viterbi_pairing(comparison, template), steps, bits)
    return bits


def posteriors(comparison: Comparison, template: HHModel, options: AlignOptions) -> np.ndarray:
    """Returns how likely each pair of columns is to be aligned: float32 (Lq + 1, Lt + 1)."""
    lattice = _lattice(np.zeros(_shape(comparison, template), np.uint8), options)
    hh_posterior.decode(comparison, template, lattice)
    return lattice.posteriors


def sample_paths(
    comparison: Comparison, template: HHModel, count: int, random: int, options: AlignOptions
) -> list[PairPath]:
    """Draws global paths, each by its probability. `random` is the generator's state."""
    comparison, shape = comparison._replace(local=False), _shape(comparison, template)
    lattice = _lattice(np.zeros(shape, np.uint8), options, kept_rows=shape[0])
    hh_posterior.forward(comparison, template, lattice)
    space, paths = step_space(sum(shape)), []
    for _ in range(count):
        first, random = hh_paths.sample_path(lattice, random, space)
        if first < sum(shape):
            paths.append(_path(_from(first, space)))
    return paths


def _shape(comparison: Comparison, template: HHModel) -> tuple[int, int]:
    return len(comparison.query.emissions) - 1, len(template.emissions) - 1


def _lattice(closed: np.ndarray, options: AlignOptions, kept_rows: int = 2) -> Lattice:
    _close_by_options(closed, options)
    rows, columns = closed.shape
    blocks = (columns - 1) // LANES + 1
    return Lattice(
        closed,
        posteriors=np.zeros(closed.shape, np.float32),
        rows=np.empty((kept_rows, columns + 1, STATES)),
        scales=np.empty(rows + 1),
        query_moves=np.empty((rows, 7)),
        template_moves=np.empty((columns, 7)),
        columns=np.empty((blocks, 20, LANES), np.float32),
        odds=np.empty(blocks * LANES, np.float32),
    )


def _from(first: int, steps: Steps) -> Steps:
    return Steps(*(values[first:] for values in steps))


def _path(steps: Steps) -> PairPath:
    return PairPath(int(steps.i[0]), int(steps.j[0]), steps.states.astype(np.uint8))
