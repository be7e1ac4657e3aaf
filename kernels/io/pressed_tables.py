"""Builds and indexes the tables of pressed files, which are striped for vectors of 128 bits whatever CPU reads them."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.odds import exp32
from hmmer_mpi.kernels.filters.msv import ByteCosts
from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, WRAPPED_VECTORS, byte_vectors
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM, Scores
from hmmer_mpi.kernels.filters.viterbi import NEVER, to_word
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

FILTER_MAGIC = 0xB3E6E6F3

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

WHOLE, FULL, CUT_SHORT, DAMAGED = range(4)


class StripedTables(NamedTuple):
    """Holds a profile's striped tables.

    Emissions are (codes, Q, lanes). Moves are (8 Q, lanes): seven for each vector, then all the DDs.
    """

    ssv: np.ndarray
    msv: np.ndarray
    word_moves: np.ndarray
    word_match: np.ndarray
    odds_moves: np.ndarray
    odds_match: np.ndarray


def table_shapes(M: int, Kp: int) -> list[tuple[tuple[int, ...], type]]:
    """Returns the shape and type of each of the `StripedTables`."""
    bytes_Q, words_Q, floats_Q = (max(2, -(-M // lanes)) for lanes in (16, 8, 4))
    return [
        ((Kp, bytes_Q + WRAPPED_VECTORS, 16), np.uint8),
        ((Kp, bytes_Q, 16), np.uint8),
        ((8 * words_Q, 8), np.int16),
        ((Kp, words_Q, 8), np.int16),
        ((8 * floats_Q, 4), np.float32),
        ((Kp, floats_Q, 4), np.float32),
    ]


def striped_tables(scores: Scores, costs: ByteCosts, Kp: int) -> tuple[StripedTables, int]:
    """Returns the tables, and the bound that tells HMMER's Viterbi filter when deletions can be skipped."""
    tables = StripedTables(*(np.empty(*shape) for shape in table_shapes(len(costs.match), Kp)))
    _stripe_bytes(costs, tables)
    _stripe_odds(scores, tables.odds_moves, tables.odds_match)
    return tables, _stripe_words(scores, tables.word_moves, tables.word_match)


@kernel
def _stripe_bytes(costs: ByteCosts, tables: StripedTables) -> None:
    Kp, Q, lanes = tables.msv.shape
    for x in range(Kp):
        for q in range(Q):
            for lane in range(lanes):
                node = lane * Q + q
                cost = costs.match[node, x] if node < len(costs.match) else 255
                tables.msv[x, q, lane] = cost
                tables.ssv[x, q, lane] = min(cost - costs.bias, 127) & 255
        for q in range(Q, Q + WRAPPED_VECTORS):
            for lane in range(lanes):
                tables.ssv[x, q, lane] = tables.ssv[x, q - Q, lane]


@inline
def _move_nats(scores: Scores, k: int, slot: int) -> float:
    """Returns the score of one of the eight moves that node k's place holds.

    They are its entry, three from node k - 1, and four of its own.
    """
    node = k - 1 if 1 <= slot <= 3 else k
    return scores.moves[node if node < len(scores.moves) else 0, (ENTRY, MM, IM, DM, MD, MI, II, DD)[slot]]


@inline
def _move_row(q: int, Q: int, slot: int) -> int:
    return 7 * q + slot if slot < 7 else 7 * Q + q


@kernel
def _stripe_words(scores: Scores, moves: np.ndarray, match: np.ndarray) -> int:
    M, (Kp, Q, lanes) = len(scores.match) - 1, match.shape
    for k in range(1, Q * lanes + 1):
        lane, q = divmod(k - 1, Q)
        for x in range(Kp):
            match[x, q, lane] = to_word(scores.match[k if k <= M else 0, x])
        for slot in range(8):
            moves[_move_row(q, Q, slot), lane] = min(to_word(_move_nats(scores, k, slot)), -1 if slot == 6 else 0)
    bound, t = NEVER, scores.moves
    for k in range(2, M - 1):
        gain = to_word(t[k, DD]) + to_word(t[k + 1, DM]) - to_word(t[k + 2, ENTRY])
        bound = (max(bound, gain) - NEVER) % 65536 + NEVER  # the field has 16 bits, and wraps
    return bound


@kernel
def _stripe_odds(scores: Scores, moves: np.ndarray, match: np.ndarray) -> None:
    M, (Kp, Q, lanes) = len(scores.match) - 1, match.shape
    for k in range(1, Q * lanes + 1):
        lane, q = divmod(k - 1, Q)
        for x in range(Kp):
            match[x, q, lane] = exp32(scores.match[k if k <= M else 0, x])
        for slot in range(8):
            moves[_move_row(q, Q, slot), lane] = exp32(_move_nats(scores, k, slot))


@inline
def _unsigned(data: np.ndarray, at: int, size: int) -> int:
    value = 0
    for i in range(size):
        value |= int(np.int64(data[at + i])) << 8 * i
    return value


@kernel
def index_filters(
    data: np.ndarray, at: int, alphabet: int, Kp: int, most_nodes: int, rows: np.ndarray
) -> tuple[int, int, int]:
    """Fills `rows` from the `.h3f` records at `at` and after. Returns why it stopped, the count, and where."""
    for number in range(len(rows)):
        if at == len(data):
            return WHOLE, number, at
        if at + HEAD_BYTES > len(data):
            return CUT_SHORT, number, at
        M, name_bytes = _unsigned(data, at + 4, 4), _unsigned(data, at + 12, 4)
        if _unsigned(data, at, 4) != FILTER_MAGIC or _unsigned(data, at + 8, 4) != alphabet or not 0 < M <= most_nodes:
            return DAMAGED, number, at
        scalars = at + HEAD_BYTES + name_bytes + 1
        costs = scalars + SCALARS_BYTES + Kp * (byte_vectors(M) + WRAPPED_VECTORS) * VECTOR_BYTES
        tail = costs + Kp * byte_vectors(M) * VECTOR_BYTES
        end, offsets = tail + TAIL_BYTES, tail + OFFSETS_IN_TAIL
        if end > len(data):
            return CUT_SHORT, number, at
        if data[scalars - 1] or _unsigned(data, end - 4, 4) != FILTER_MAGIC or _unsigned(data, offsets + 8, 8) != at:
            return DAMAGED, number, at
        row = rows[number]
        row.start, row.costs_at, row.M, row.name_bytes = at, costs, M, name_bytes
        row.model_at, row.rest_at = _unsigned(data, offsets, 8), _unsigned(data, offsets + 16, 8)
        row.entry, row.bias = data[scalars + 4], data[scalars + 12]
        for i in range(6):
            row.calibration[i] = np.uint32(_unsigned(data, tail + 4 * i, 4)).view(np.float32)
        at = end
    return FULL, len(rows), at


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
