"""Scores sequences under the bias filter's null model.

The model has two states: one emits the background, and one the profile's composition.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import CODES, IM, MI, MM, Background, compensated_sum, next_occupancy, null_loop
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, f64, index, inline, kernel

START_PLAIN, START_BIASED = np.float32(0.999), np.float32(0.001)
STEPS_PER_CHECK, MOST_SUM = 16, 1e50
"""So a sum may grow by 1e15 with each residue between checks, and the product of four checked sums fits a double."""

_IDENTITY = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0]])

Sums = tuple[Vector, Vector]
"""The sums over the paths that end in the plain state, and over those that end in the biased one."""


class BiasModel(NamedTuple):
    odds: np.ndarray  # float32 (CODES,): of the biased state; the plain state's are 1
    stay: float
    leave: float


@inline
def _insertions(matched: float, t: np.ndarray, k: int) -> float:
    """Returns how many residues node k is expected to insert."""
    return matched * t[k, MI] / t[k, IM] if t[k, IM] > 0 else f32(0)


@kernel
def mean_composition(match: np.ndarray, insert: np.ndarray, t: np.ndarray, composition: np.ndarray) -> None:
    """Fills `composition` with the residue frequencies of the sequences that a profile emits."""
    K = len(composition)
    inserted = _insertions(f32(1), t, 0)
    for x in range(K):
        composition[x] = insert[0, x] * inserted
    matched = t[0, MI] + t[0, MM]
    for k in range(1, len(match)):
        inserted = _insertions(matched, t, k)
        for x in range(K):
            composition[x] += match[k, x] * matched
            composition[x] += insert[k, x] * inserted
        matched = next_occupancy(matched, t, k)
    total = compensated_sum(composition)
    for x in range(K):
        composition[x] /= total


def bias_model(M: int, composition: np.ndarray, background: Background) -> BiasModel:
    odds = np.empty(CODES, np.float32)
    stay, leave = fill_bias_model(M, composition, background, odds)
    return BiasModel(odds, f32(stay), f32(leave))


@kernel
def fill_bias_model(M: int, composition: np.ndarray, background: Background, odds: np.ndarray) -> tuple[float, float]:
    """Fills the odds of a `BiasModel`, and returns its other two fields."""
    odds[:] = 1
    Kp, K = background.members.shape
    for code in range(Kp):
        biased = plain = f32(0)
        for x in range(K):
            if background.members[code, x]:
                biased += composition[x]
                plain += background.frequencies[x]
        if plain > 0:
            odds[code] = biased / plain
    run = f32(M) / f32(8)
    return run / (run + f32(1)), f32(1) / (run + f32(1))


@inline
def _with_length(nats: float, L: int) -> float:
    loop = null_loop(L)
    return f32(nats) + f32(L) * math.log(loop) + math.log(f32(1.0 - loop))


@kernel
def bias_nats(model: BiasModel, residues: np.ndarray) -> float:
    """Returns the score to within `rounding_nats`.

    Each residue must wait for the one before it, so the four quarters of the sequence are worked on at once. A quarter
    does not know which state it starts in: lane 0 supposes the plain one, and lane 1 the biased one.

    The sums count in units that make the two moves into the plain state 1. They then only grow, and doubles need
    rescaling so seldom that no residue costs a logarithm.
    """
    L = len(residues)
    loop = null_loop(L)
    remain, unit = f64(loop), f64(model.leave) / f64(loop)
    enter, stay = f64(f32(1) - loop) * unit / remain, f64(model.stay) / remain
    moves = entering, staying = simd.scratch(np.float64, CODES), simd.scratch(np.float64, CODES)
    for x in range(CODES):
        entering[x], staying[x] = enter * f64(model.odds[x]), stay * f64(model.odds[x])

    nats, (quarter, spare) = (L - 1) * math.log(remain), divmod(L - 1, 4)
    a = b = c = d = simd.load_four(_IDENTITY, 0), simd.load_four(_IDENTITY, 4)
    for start in range(1 + spare, 1 + spare + quarter, STEPS_PER_CHECK):
        for i in range(start, min(start + STEPS_PER_CHECK, 1 + spare + quarter)):
            a, b = _emit(a, moves, residues[index(i)]), _emit(b, moves, residues[index(i + quarter)])
            c, d = _emit(c, moves, residues[index(i + 2 * quarter)]), _emit(d, moves, residues[index(i + 3 * quarter)])
        if simd.any_greater(a[0] + b[0] + c[0] + d[0], simd.splat_four(MOST_SUM)):
            (a, of_a), (b, of_b), (c, of_c), (d, of_d) = _rescale(a), _rescale(b), _rescale(c), _rescale(d)
            nats += math.log(of_a) + math.log(of_b) + math.log(of_c) + math.log(of_d)

    plain, biased = f64(START_PLAIN), f64(START_BIASED) * model.odds[residues[0]] * unit
    for x in residues[1 : 1 + spare]:
        plain, biased = plain + biased, plain * entering[x] + biased * staying[x]
    for sums in (a, b, c, d):
        to_plain, to_biased = simd.unpack(sums[0]), simd.unpack(sums[1])
        plain, biased = plain * to_plain[0] + biased * to_plain[1], plain * to_biased[0] + biased * to_biased[1]
    return _with_length(nats + math.log(plain + biased / unit), L)


@inline
def _emit(sums: Sums, moves: tuple[np.ndarray, np.ndarray], x: int) -> Sums:
    (plain, biased), (entering, staying) = sums, moves
    return plain + biased, plain * simd.splat_four(entering[x]) + biased * simd.splat_four(staying[x])


@inline
def _rescale(sums: Sums) -> tuple[Sums, float]:
    """Returns the sums divided by one of them, and that one."""
    scale = simd.unpack(sums[0])[0]
    return (sums[0] / simd.splat_four(scale), sums[1] / simd.splat_four(scale)), scale


@inline
def rounding_nats(nats: float, L: int) -> float:
    """Returns a bound on what HMMER's float32 sum of L logs loses."""
    return 2e-7 * (L + 100) * (4 + abs(nats))


@kernel
def rounded_bias_nats(model: BiasModel, residues: np.ndarray) -> float:
    """Returns the score with HMMER's rounding at every residue, for the few sequences whose fate hangs on it."""
    remain = null_loop(len(residues))
    enter = f32(1) - remain
    plain, biased, nats = f32(START_PLAIN), f32(START_BIASED), f32(0)
    for i in range(len(residues)):
        if i > 0:
            plain, biased = plain * remain + biased * model.leave, plain * enter + biased * model.stay
        biased *= model.odds[residues[i]]
        larger = max(plain, biased)
        plain, biased = plain / larger, biased / larger
        nats += f32(math.log(f64(larger)))
    return _with_length(nats + f32(math.log(f64(plain + biased))), len(residues))
