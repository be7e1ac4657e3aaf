"""Finds the records of a `.h3f` file, and reads their tables, which are striped for vectors of 128 bits."""

import numpy as np

from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, WRAPPED_VECTORS, byte_vectors
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

FILTER_MAGIC = 0xB3E6E6F3
REST_MAGIC = 0xB3E6F0F3

# The bytes of a `.h3f` record: a head, the name and its zero, the byte scalars, two tables, and a tail.
HEAD_BYTES = 16
SCALARS_BYTES = 13
TAIL_BYTES = 132
OFFSETS_IN_TAIL = 24
COMPOSITION_IN_TAIL = 48

SUM_TOLERANCE = 1e-4  # of a node's probabilities, since text holds five decimals of each logarithm

ENTRY_ROW = np.dtype(
    [(name, "i8") for name in ("start", "costs_at", "model_at", "rest_at", "M", "name_bytes", "bias", "entry")]
    + [("calibration", "f4", (6,))],
    align=True,
)
"""Where a profile lies in `.h3f` (`start`, `costs_at`), `.h3m` and `.h3p`, and what SSV needs of it."""

WHOLE, CUT_SHORT, DAMAGED = range(3)


@inline
def _unsigned(data: np.ndarray, at: int, size: int) -> int:
    value = 0
    for i in range(size):
        value |= int(np.int64(data[at + i])) << 8 * i
    return value


@kernel
def index_filters(data: np.ndarray, alphabet: int, Kp: int, most_nodes: int, rows: np.ndarray) -> tuple[int, int]:
    """Fills `rows`, which has room for all, from the records of `.h3f`. Returns why it stopped, and their count."""
    at = number = 0
    while at < len(data):
        if at + HEAD_BYTES > len(data):
            return CUT_SHORT, number
        M, name_bytes = _unsigned(data, at + 4, 4), _unsigned(data, at + 12, 4)
        if _unsigned(data, at, 4) != FILTER_MAGIC or _unsigned(data, at + 8, 4) != alphabet or not 0 < M <= most_nodes:
            return DAMAGED, number
        scalars = at + HEAD_BYTES + name_bytes + 1
        costs = scalars + SCALARS_BYTES + Kp * (byte_vectors(M) + WRAPPED_VECTORS) * VECTOR_BYTES
        tail = costs + Kp * byte_vectors(M) * VECTOR_BYTES
        end, offsets = tail + TAIL_BYTES, tail + OFFSETS_IN_TAIL
        if end > len(data):
            return CUT_SHORT, number
        if data[scalars - 1] or _unsigned(data, end - 4, 4) != FILTER_MAGIC or _unsigned(data, offsets + 8, 8) != at:
            return DAMAGED, number
        row = rows[number]
        row.start, row.costs_at, row.M, row.name_bytes = at, costs, M, name_bytes
        row.model_at, row.rest_at = _unsigned(data, offsets, 8), _unsigned(data, offsets + 16, 8)
        row.entry, row.bias = data[scalars + 4], data[scalars + 12]
        for i in range(6):
            row.calibration[i] = np.uint32(_unsigned(data, tail + 4 * i, 4)).view(np.float32)
        at, number = end, number + 1
    return WHOLE, number


@kernel
def unstripe_costs(data: np.ndarray, rows: np.ndarray, Kp: int, costs: np.ndarray) -> None:
    """Copies the MSV costs of indexed profiles, node after node, into the first Kp columns of `costs`."""
    first = 0
    for number in range(len(rows)):
        M, at = rows[number].M, rows[number].costs_at
        Q = byte_vectors(M)
        for k in range(M):
            lane, q = divmod(k, Q)
            node, cell = costs[first + k], at + q * VECTOR_BYTES + lane
            for x in range(Kp):
                node[x] = data[index(cell + x * Q * VECTOR_BYTES)]
        first += M
