"""Provides memory for kernels, which allocate none themselves."""

import math
import threading
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:  # since it takes a tenth of a small search to import
    from numpy.typing import DTypeLike

BOUNDARY_BYTES = 64
KEPT_BYTES = 32 << 20

_scratch = threading.local()


def aligned(shape: tuple[int, ...], dtype: "DTypeLike") -> np.ndarray:
    """Returns an uninitialised array whose vectors never straddle a cache line."""
    raw = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + BOUNDARY_BYTES, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.ctypes.data % BOUNDARY_BYTES)


def borrowed(purpose: str, shape: tuple[int, ...], dtype: "DTypeLike") -> np.ndarray:
    """Returns aligned scratch space, good until this thread asks again for the same purpose.

    Fresh memory costs a page fault every 4 kB, so each thread keeps all but its largest buffers.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > KEPT_BYTES:
        return aligned(shape, dtype)
    kept = vars(_scratch)
    if purpose not in kept or len(kept[purpose]) < size:
        kept[purpose] = aligned((min(2 * size, KEPT_BYTES),), np.uint8)
    return np.ndarray(shape, dtype, kept[purpose])
