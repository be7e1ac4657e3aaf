"""Makes random choices among weighted options, each with the outcome that HMMER's would have.

HMMER divides the weights by their sum in float32, which is slow and moves each border between two options by a few
parts in ten million. So a choice is made without dividing, and is made again in HMMER's way only if the random number
falls that close to a border.
"""

import numpy as np

from hmmer_mpi.kernels.domains.four_lanes import STRIPES_IN_GROUP, stripe_at
from hmmer_mpi.kernels.domains.odds import DELETE_CELL, GROUP, MATCH_CELL
from hmmer_mpi.kernels.filters.scores import compensated_sum
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline, kernel

DOUBT = 2.0**-20
"""Sixteen float32 roundings. Fewer than ten lie between a border as it is found here and as HMMER finds it."""


@inline
def _choose_by_shares(roll: float, weights: tuple[float, ...]) -> int:
    total = compensated_sum(weights)  # type: ignore[arg-type]
    if total == 0:
        return int(roll * len(weights))
    whole = running = 0.0
    for weight in weights:
        whole += weight / total
    passed = 0
    for weight in weights:
        running += weight / total
        passed += roll >= running / whole
    return passed


@inline
def takes_first(roll: float, first: float, second: float) -> bool:
    """Returns whether a random number in [0, 1) picks the first of two float32 weights."""
    total = first + second
    if (roll + DOUBT) * total < first:
        return True
    if (roll - DOUBT) * total > first:
        return False
    return _choose_by_shares(roll, (first, second)) == 0


@inline
def choose_of_four(roll: float, weights: tuple[float, float, float, float]) -> int:
    """Returns the index of the float32 weight that a random number picks. It is quickest when that is the second."""
    one = weights[0]
    two = one + weights[1]
    three = two + weights[2]
    total = three + weights[3]
    least, most = (roll - DOUBT) * total, (roll + DOUBT) * total
    if one < least and most < two:
        return 1
    passed = int(one < least) + int(two < least) + int(three < least)
    if passed == int(one <= most) + int(two <= most) + int(three <= most):
        return passed
    return _choose_by_shares(roll, weights)


@kernel
def choose_exit(roll: float, row: np.ndarray, Q: int, E: float) -> tuple[int, int, float, float]:
    """Picks the state and node from which a path goes to E, in a row of Q four-lane stripes.

    It also returns two numbers between which any roll is sure to pick the same.
    """
    share, skipped, q = f32(1.0 / E), 0.0, 0
    while q + STRIPES_IN_GROUP < Q:
        at = q // STRIPES_IN_GROUP * GROUP
        group = f64(simd.total(simd.load(row, at + MATCH_CELL) + simd.load(row, at + DELETE_CELL))) * share
        if roll < skipped + group:
            break
        skipped, q = skipped + group, q + STRIPES_IN_GROUP
    state, k, low, high = _scan_exits(roll, row, Q, share, q, skipped)
    if not low + DOUBT < roll < high - DOUBT:
        state, k, low, high = _scan_exits(roll, row, Q, share, 0, 0.0)
    return state, k, low + DOUBT, high - DOUBT


@inline
def _scan_exits(
    roll: float, row: np.ndarray, Q: int, share: float, q: int, running: float
) -> tuple[int, int, float, float]:
    """Adds up shares from stripe q on until they pass `roll`.

    Returns that state, its node, and the sums before and after it.
    """
    for _ in range(2):  # rounding can leave the whole row just short, and then HMMER goes round again
        for stripe in range(q, Q):
            for state in (MATCH_CELL, DELETE_CELL):
                for lane in range(4):
                    before = running
                    running += row[index(stripe_at(stripe) + state + lane)] * share
                    if roll < running:
                        return state, 1 + lane * Q + stripe, before, running
        q = 0
    return MATCH_CELL, 1, 0.0, 0.0
