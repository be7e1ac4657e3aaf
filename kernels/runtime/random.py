"""Implements the linear congruential generator of HMMER's searches, calibration and emission."""

from hmmer_mpi.kernels.runtime.jit import inline

MASK = 0xFFFFFFFF
MULTIPLIER = 69069


def first_state(seed: int) -> int:
    """Returns the generator's state for a seed, which Jenkins' 96-bit mix spreads over all bits."""
    a, b, c = seed & MASK, 87654321, 12345678
    for first, second, third in ((13, 8, 13), (12, 16, 5), (3, 10, 15)):
        a = ((a - b - c) & MASK) ^ (c >> first)
        b = ((b - c - a) ^ (a << second)) & MASK
        c = ((c - a - b) & MASK) ^ (b >> third)
    return c or 42


@inline
def draw(state: int) -> tuple[int, float]:
    """Returns the next state, and a number in [0, 1)."""
    state = (MULTIPLIER * state + 1) & MASK
    return state, state / 4294967296.0
