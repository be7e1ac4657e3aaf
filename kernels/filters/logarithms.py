"""Takes many logarithms at once, with the very results of the C library's `log` rounded to float32.

Write x = m 2^e, with m between √½ and √2. With s = (m - 1) / (m + 1), which lies within ±0.172,

    log x = e log 2 + 2 s (1 + s²/3 + s⁴/5 + ...)

Eight terms are right to 4 parts in 10^14, and the C library is closer still. So where all numbers within a part in
10^12 of the sum round to one float32, that is the answer. The library is asked for the rest: about one in 40,000.
"""

import math

import numpy as np

from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

_LN2 = math.log(2.0)
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_MANTISSA_BITS = 52
_DOUBT = 1e-12
_LEAST, _MOST = 1e-300, 1e300  # beyond these lie zero, the denormals and infinity


@kernel
def fill_logs(values: np.ndarray, logs: np.ndarray) -> None:
    """Fills the start of the float32 `logs`, which may have any shape, from the float64 `values`."""
    cells, doubts = logs.flat, np.int32(0)
    for i in range(len(values)):  # LLVM turns this loop into vector code
        estimate = _estimate(values[i])
        low, high = f32(estimate * (1 - _DOUBT)), f32(estimate * (1 + _DOUBT))
        is_sure = (low == high) & (values[i] > _LEAST) & (values[i] < _MOST)
        cells[i] = low if is_sure else f32(math.nan)
        doubts |= np.int32(not is_sure)
    if doubts:
        for i in range(len(values)):
            if math.isnan(cells[i]):
                cells[i] = math.log(values[i])


@inline
def _estimate(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    m = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    s = (m - 1) / (m + 1)
    z = s * s
    series = 2 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7 + z * (2 / 9 + z * (2 / 11 + z * (2 / 13 + z * (2 / 15)))))))
    return f64(f64(np.int32(exponent)) * _LN2 + s * series)
