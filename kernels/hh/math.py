"""Holds the arithmetic that the HH kernels share.

HH-suite's approximations of log2 and 2^x are reproduced exactly, since its files and scores show their errors.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline

FLOAT_MIN = np.finfo(np.float32).tiny
FLOAT_MAX = np.finfo(np.float32).max

_float: Callable[[Any], Any] = cast(Any, np.float32)
_int: Callable[[Any], Any] = cast(Any, np.int32)

_ODD_BITS, _BIT_PAIRS, _NIBBLES, _BYTES = (index(0x0101010101010101 * n) for n in (0x55, 0x33, 0x0F, 0x01))
_LOG2_KNOTS = np.array([0, *(float(f32(math.log(n))) * 1.442695041 - 10 for n in range(1025, 2049))], np.float32)
_LOG2_SLOPES = ((_LOG2_KNOTS[1:] - _LOG2_KNOTS[:-1]).astype(np.float64) * 1.2352e-4).astype(np.float32)


@inline
def table_log2(x: float) -> float:
    """Returns log2 of a float32, interpolated in a table of 1024 mantissas as by HH-suite's `fast_log2`.

    It is -100000 at 0.
    """
    return f32(-100000) if x <= 0 else _positive_log2(x)


@inline
def _positive_log2(x: float) -> float:
    """Returns `table_log2` without the check for 0, where it is still finite."""
    bits = _float(x).view(np.int32)
    knot = index((bits >> 13) & 0x3FF)
    return f32(f32(_int((bits >> 23) - 127)) + _LOG2_KNOTS[knot] + _LOG2_SLOPES[knot] * f32(_int(bits & 0x1FFF)))


@inline
def polynomial_log2(x: float) -> float:
    """Returns log2 of a float32 by a polynomial of degree 5, as HH-suite's `flog2` does. It is -128 at 0."""
    if x <= 0:
        return f32(-128)
    bits = _float(x).view(np.int32)
    m = f64(_int((bits & 0x7FFFFF) | 0x3F800000).view(np.float32) - f32(1))
    fraction = m * (1.441740 + m * (-0.7077702 + m * (0.4123442 + m * (-0.1903190 + m * 0.0440047))))
    return f32(fraction) + f32((bits >> 23) - 127)


@inline
def polynomial_pow2(x: float) -> float:
    """Returns 2^x of a float32 by a polynomial of degree 4, as HH-suite's `fpow2` does."""
    if x >= 128:
        return f32(FLOAT_MAX)
    if x <= -125:
        return f32(0)
    # Adding 1.5 * 2^23 leaves the nearest integer in the low bits.
    whole = _int(_float(f32(x) - f32(0.5) + f32(3 << 22)).view(np.int32) - 0x4B400000)
    d = f32(x) - f32(whole)
    power = f32(1) + d * (f32(0.693019) + d * (f32(0.241404) + d * (f32(0.0520749) + d * f32(0.0134929))))
    return f32(_int(_float(power).view(np.int32) + (whole << 23)).view(np.float32))


@inline
def bit_count(bits: int) -> int:
    """Counts the bits that are set. LLVM knows this pattern, and makes it one instruction."""
    bits -= bits >> index(1) & _ODD_BITS
    bits = (bits & _BIT_PAIRS) + (bits >> index(2) & _BIT_PAIRS)
    return int(np.int64(((bits + (bits >> index(4))) & _NIBBLES) * _BYTES >> index(56)))


@inline
def normalize(values: np.ndarray, count: int) -> bool:
    """Scales the first `count` float32 values to a sum of 1. Returns False if they are all 0."""
    total = f32(0)
    for a in range(count):
        total += values[a]
    if total == 0:
        return False
    factor = f32(1) / total
    for a in range(count):
        values[a] *= factor
    return True


@inline
def add_entropy(entropy_bits: float, frequencies: np.ndarray) -> float:
    """Returns `entropy_bits` plus the entropy of the first 20 float32 values."""
    for a in range(20):
        entropy_bits -= frequencies[a] * _positive_log2(frequencies[a])  # a test for 0 would cost more than it saves
    return entropy_bits
