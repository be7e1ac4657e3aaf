"""Works out what a gain of the SSV filter is worth: the MSV score that it settles, and the gain that a pair needs."""

import numpy as np

from hmmer_mpi.kernels.filters.msv import BASE, EXIT_COST, LOOP_NATS, UNITS_PER_NAT, final_nats, flank_cost
from hmmer_mpi.kernels.filters.scores import LN2, null_nats
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import f32, inline, kernel


@inline
def ssv_nats(gain: int, flank: int, bias: int, entry: int) -> tuple[bool, float]:
    """Returns whether a gain settles the MSV score, and that score or else a bound below it.

    It does not if a second segment could add to it.
    """
    if flank + entry + EXIT_COST + bias >= 127:
        return False, f32(-np.inf)
    begin = BASE - flank - entry
    if gain >= 127 - bias:
        return (True, f32(np.inf)) if begin >= 128 else (False, final_nats(begin + 127 - bias, flank, bias))
    best = begin + gain
    return best + bias >= 255 or best - EXIT_COST <= BASE, final_nats(best, flank, bias)


def needed_gains(byte_terms: np.ndarray, least_bits: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Returns the least gain with which a pair may reach its profile's `least_bits`: uint8 (profiles, sequences).

    `byte_terms` has each profile's bias and entry cost.
    """
    by_length = borrowed("length terms", (2, len(offsets) - 1), np.float32)
    needed = np.empty((len(least_bits), len(offsets) - 1), np.uint8)
    _fill_needed(byte_terms, least_bits, offsets, by_length, needed)
    return needed


@kernel
def _fill_needed(
    byte_terms: np.ndarray, least_bits: np.ndarray, offsets: np.ndarray, by_length: np.ndarray, needed: np.ndarray
) -> None:
    """Fills `needed`. A pair's gain is a term for its profile plus a term for its sequence's length."""
    to_pass, to_repeat = by_length[0], by_length[1]
    for sequence in range(len(to_pass)):
        L = max(offsets[sequence + 1] - offsets[sequence], 1)
        to_repeat[sequence] = flank_cost(L)
        to_pass[sequence] = 2 * to_repeat[sequence] + UNITS_PER_NAT * null_nats(L)
    for profile in range(len(needed)):
        bias, ends = byte_terms[profile, 0], f32(byte_terms[profile, 1] + EXIT_COST)
        margin = f32(UNITS_PER_NAT * (least_bits[profile] * LN2 + LOOP_NATS) - 0.01)
        ceiling = f32(min(127, 255 - BASE + ends - EXIT_COST) - bias)
        for sequence in range(len(to_pass)):
            gain = min(ends + min(margin + to_pass[sequence], to_repeat[sequence]), ceiling)
            needed[profile, sequence] = np.int32(np.ceil(gain)) if gain > 0 else np.int32(0)
