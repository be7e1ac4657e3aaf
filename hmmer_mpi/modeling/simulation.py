"""Scores random sequences with a profile, and calibrates it on others, as hmmsim does."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, LN2, MD, MM, Background, Scores, local_scores, null_nats
from hmmer_mpi.kernels.modeling import simulation
from hmmer_mpi.kernels.modeling.calibration import fit_location
from hmmer_mpi.kernels.modeling.simulation import LogModel, Matrix
from hmmer_mpi.modeling.calibration import edge_slope, score_sample, tail_location
from hmmer_mpi.modeling.information import match_composition
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.hmmer.hmmsim import SimulationOptions

_BLOCK_RESIDUES = 1 << 20
_FIXED_FLANK_RESIDUES = 350
_SURELY_EXACT_NATS = {"MSV": 14.9, "Viterbi": 28.7, "Forward": math.inf}  # just below where each filter overflows

f32 = np.float32


class Simulation(NamedTuple):
    """Holds the scores of a profile's random sequences, and the calibration that should predict them."""

    name: str
    bits: np.ndarray  # float64 (N,)
    lengths: np.ndarray  # int64 (N,), of the best paths; empty unless they were asked for
    location: float
    slope: float


class _RandomSequences:
    def __init__(self, twister_state: Sequence[int], frequencies: np.ndarray) -> None:
        *words, place = twister_state
        self._twister = np.random.MT19937(0)
        self._twister.state = {"bit_generator": "MT19937", "state": {"key": np.array(words, np.uint32), "pos": place}}
        totals = np.cumsum(frequencies, dtype=np.float64)
        self._bounds = totals / totals[-1]

    def blocks(self, count: int, L: int) -> Iterator[np.ndarray]:
        """Yield the next `count` sequences, as the rows of arrays that are small enough for memory."""
        step = max(_BLOCK_RESIDUES // L, 1)
        for start in range(0, count, step):
            rolls = self._twister.random_raw((min(step, count - start), L)) / 2**32
            yield np.searchsorted(self._bounds, rolls, side="right").astype(np.uint8)


def simulate(
    profile: Profile, options: SimulationOptions, building: BuildOptions, twister_state: Sequence[int]
) -> Simulation:
    """Calibrate the profile afresh, and then score N more sequences. All profiles start from the same state."""
    frequencies = _background(profile, options)
    scores = local_scores(profile.match, profile.transitions, Background(frequencies, profile.alphabet.members))
    source, slope = _RandomSequences(twister_state, frequencies), edge_slope(profile, frequencies)
    location = _calibrate(options.algorithm, scores, slope, source, building)
    model = _ungapped_model(scores, options) if options.algorithm == "MSV" else _gapped_model(profile, scores, options)
    parts = [
        _score_fast(scores, model, block, options) if options.fast else _score_exactly(model, block, options)
        for block in source.blocks(options.N, options.L)
    ]
    bits, lengths = map(np.concatenate, zip(*parts, strict=True))
    return Simulation(profile.name, bits, lengths, location, slope)


def _background(profile: Profile, options: SimulationOptions) -> np.ndarray:
    if options.own_background:
        return match_composition(profile)
    K = profile.alphabet.K
    return np.full(K, 1 / K, f32) if options.flat_background else profile.alphabet.background


def _calibrate(algorithm: str, scores: Scores, slope: float, source: _RandomSequences, building: BuildOptions) -> float:
    if algorithm == "hybrid":
        return 0.0  # no search uses this score, so it has no calibration
    shape = {
        "MSV": (building.EmN, building.EmL),
        "Viterbi": (building.EvN, building.EvL),
        "Forward": (building.EfN, building.EfL),
    }[algorithm]
    bits = np.concatenate([score_sample(algorithm, scores, block) for block in source.blocks(*shape)])
    return tail_location(bits, slope, building.Eft) if algorithm == "Forward" else fit_location(bits, slope)


def _score_fast(
    scores: Scores, model: LogModel, sequences: np.ndarray, options: SimulationOptions
) -> tuple[np.ndarray, np.ndarray]:
    bits = score_sample(options.algorithm, scores, sequences)
    overflowed = bits * LN2 + null_nats(options.L) > _SURELY_EXACT_NATS[options.algorithm]
    bits[overflowed], lengths = _score_exactly(model, sequences[overflowed], options)
    return bits, lengths


def _score_exactly(model: LogModel, sequences: np.ndarray, options: SimulationOptions) -> tuple[np.ndarray, np.ndarray]:
    rows = options.L + 1 if options.with_lengths else 2
    matrix = Matrix(np.empty((rows, len(model.scores.match), 3), f32), np.empty((rows, 5), f32))
    nats, lengths = np.empty((len(sequences), 2), f32), np.empty(len(sequences) * options.with_lengths, np.int64)
    simulation.score_sequences(model, sequences, matrix, nats, lengths)
    odds_nats = nats[:, int(options.algorithm == "hybrid")] - f32(null_nats(options.L))
    return odds_nats.astype(np.float64) / LN2, lengths


def _gapped_model(profile: Profile, scores: Scores, options: SimulationOptions) -> LogModel:
    is_local, is_multihit = "glocal" not in options.mode, "uni" not in options.mode
    if options.fixed_flanks:
        loop = float(f32(_FIXED_FLANK_RESIDUES / (_FIXED_FLANK_RESIDUES + 1)))
        move = 1 - loop
    else:
        move = float(f32(2 + is_multihit) / f32(options.L + 2 + is_multihit))
        loop = float(f32(1 - move))
    again = 0.5 * is_multihit
    if not is_local:
        scores = scores._replace(moves=_with_glocal_entries(scores.moves, profile.transitions))
    sums = _sum_table() if options.algorithm in ("Forward", "hybrid") else np.empty(0, f32)
    return LogModel(scores, _logs(loop, move, is_local, again, 1 - again), sums)


def _with_glocal_entries(moves: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Return moves in which entering at a node costs the deletion of all nodes before it."""
    moves, deleted = moves.copy(), float(f32(_log(t[0, MD])))
    moves[1, ENTRY] = _log(1 - float(t[0, MD]))
    for k in range(1, len(t) - 1):
        moves[k + 1, ENTRY] = deleted + _log(t[k, DM])
        deleted = float(f32(deleted + _log(t[k, DD])))
    return moves


def _ungapped_model(scores: Scores, options: SimulationOptions) -> LogModel:
    M, L, nu = len(scores.match) - 1, options.L, f32(options.nu)
    moves = np.full_like(scores.moves, -np.inf)
    moves[:, MM], moves[:, ENTRY] = 0, _log(f32(2) / (f32(M) * f32(M + 1)))
    outer = _logs(f32(L) / f32(L + 3), f32(3) / f32(L + 3), 1, (nu - 1) / nu, 1 / nu)
    return LogModel(scores._replace(moves=moves), outer, np.empty(0, f32))


@cache
def _sum_table() -> np.ndarray:
    steps = range(math.ceil(simulation.SUM_REACH) * simulation.SUM_STEPS)
    return np.array([math.log(1 + math.exp(-step / simulation.SUM_STEPS)) for step in steps], f32)


def _logs(*chances: float | np.floating) -> np.ndarray:
    return np.array(list(map(_log, chances)), f32)


def _log(chance: float | np.floating) -> float:
    return math.log(chance) if chance else -math.inf
