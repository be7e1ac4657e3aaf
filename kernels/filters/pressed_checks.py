"""Checks the tables of `.h3f` against each other, as fast as they can be read.

A record holds each score twice. MSV's table has an unsigned cost, and SSV's has the signed byte
min(cost - bias, 127). Damage to either one, or to the bias, breaks that equation.
"""

import numpy as np

from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, WRAPPED_VECTORS, byte_vectors
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

_MASKS = np.repeat(np.array([0, 255], np.uint8), BYTE_LANES)  # subtracted, it clears the lanes beyond a row's end
_IMPOSSIBLE = 255  # the cost in the cells that pad a row beyond the last node


@kernel
def count_sound(data: np.ndarray, rows: np.ndarray, Kp: int) -> int:
    """Counts how many of the profiles that `rows` index in `data` come before the first one with damaged tables."""
    number = 0
    while number < len(rows) and _is_sound(data, rows[number], Kp):
        number += 1
    return number


@inline
def _is_sound(data: np.ndarray, row: np.record, Kp: int) -> bool:
    """Tells whether a profile's tables agree, and end at its last node."""
    M, costs_at, bias = row.M, row.costs_at, row.bias
    if bias > 127 or not _tables_agree(data, costs_at, M, Kp, bias):
        return False
    if _is_padding(data, costs_at, M, Kp, M - 1):
        return False
    return byte_vectors(M) * VECTOR_BYTES == M or _is_padding(data, costs_at, M, Kp, M)


@inline
def _tables_agree(data: np.ndarray, costs_at: int, M: int, Kp: int, bias: int) -> bool:
    """Returns whether a profile's MSV and SSV tables agree.

    The arithmetic saturates, so both sides are brought to min(cost, 127 + bias) + 1, which is never zero.
    """
    width = byte_vectors(M) * VECTOR_BYTES
    stride = width + WRAPPED_VECTORS * VECTOR_BYTES
    zero, one, largest = simd.splat(np.uint8(0)), simd.splat(np.uint8(1)), simd.splat(np.uint8(127))
    cap, up, down = simd.splat(np.uint8(127 + bias)), simd.splat(np.uint8(bias + 1)), simd.splat(np.uint8(255 - bias))
    worst = zero
    for x in range(Kp):
        signed_row, cost_row = costs_at - (Kp - x) * stride, costs_at + x * width
        for at in range(0, width, BYTE_LANES):  # the record's tail makes it safe to read past the last row
            signed, cost = simd.load(data, signed_row + at), simd.load(data, cost_row + at)
            from_ssv = simd.where_greater(signed, largest, signed - down, signed + up)
            from_msv = cost - (cost - cap) + one
            beyond = simd.load(_MASKS, max(BYTE_LANES - (width - at), 0))
            worst = simd.maximum(worst, (from_ssv - from_msv) + (from_msv - from_ssv) - beyond)
    return not simd.any_greater(worst, zero)


@inline
def _is_padding(data: np.ndarray, costs_at: int, M: int, Kp: int, node: int) -> bool:
    """Returns whether no residue can match at that place, counted from 0."""
    Q = byte_vectors(M)
    lane, q = divmod(node, Q)
    x = 0
    while x < Kp and data[index(costs_at + (x * Q + q) * VECTOR_BYTES + lane)] == _IMPOSSIBLE:
        x += 1
    return x == Kp
