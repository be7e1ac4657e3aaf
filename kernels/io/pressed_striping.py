"""Makes a profile's tables for pressed files, which are striped for vectors of 128 bits whatever CPU reads them.

The scores are first laid out with a row for each residue code and for each move, so that all arithmetic runs along
whole vectors. A row is then dealt out into Q vectors: place n goes to lane n // Q of vector n % Q.

Emission tables are (codes, Q, lanes). Move tables are (8 Q, lanes): seven for each vector, then all the DDs.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.odds import exp32
from hmmer_mpi.kernels.filters import msv
from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, WRAPPED_VECTORS, byte_vectors
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, LN2, MD, MI, MM, Background, quantise, score_moves
from hmmer_mpi.kernels.filters.viterbi import NEVER, to_word
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES

_SLOTS = 8
_SLOT_MOVES = (ENTRY, MM, IM, DM, MD, MI, II, DD)  # a node's entry, three moves from the node before, four of its own
_II_SLOT, _DD_SLOT = 6, 7
_ROOT_OF_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_LOG_DOUBT = 2.0**-40  # far more than the relative error of `_series_log`, or of the C library's logarithm


class StripedTables(NamedTuple):
    """Holds the bytes of a profile's tables, and the numbers that go with them."""

    costs: memoryview  # SSV's table, then MSV's
    words: memoryview  # Viterbi's moves, then its emissions
    odds: memoryview  # the same for Forward
    bias: int
    entry: int
    deletion_bound: int  # tells HMMER's Viterbi filter when deletions can be skipped


@inline
def _vectors(M: int, lanes: int) -> int:
    return max(2, (M + lanes - 1) // lanes)


@kernel
def table_sizes(M: int, Kp: int) -> tuple[int, int, int, int]:
    """Returns the bytes of SSV's table, of MSV's, of both of Viterbi's, and of both of Forward's."""
    Q, row, both = byte_vectors(M), Kp * VECTOR_BYTES, (Kp + _SLOTS) * VECTOR_BYTES
    return row * (Q + WRAPPED_VECTORS), row * Q, both * _vectors(M, 8), both * _vectors(M, 4)


@kernel
def scratch_bytes(M: int, Kp: int) -> int:
    return 4 * (Kp + 2 * _SLOTS + 1) * (M + 2 * VECTOR_BYTES)


def striped_tables(match: np.ndarray, transitions: np.ndarray, background: Background) -> StripedTables:
    """Returns the tables for a profile's match emission and transition probabilities."""
    M, Kp = len(match) - 1, len(background.members)
    ssv_bytes, msv_bytes, word_bytes, odds_bytes = table_sizes(M, Kp)
    costs, words, odds, scratch = (
        np.empty(size, np.uint8) for size in (ssv_bytes + msv_bytes, word_bytes, odds_bytes, scratch_bytes(M, Kp))
    )
    numbers = fill_tables(match, transitions, background, scratch, (costs, words, odds))
    return StripedTables(costs.data, words.data, odds.data, *numbers)


@kernel
def fill_tables(
    match: np.ndarray,
    transitions: np.ndarray,
    background: Background,
    scratch: np.ndarray,
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[int, int, int]:
    """Fills the bytes of the three fields of `StripedTables`, and returns its three numbers."""
    frequencies, members = background
    M, Kp = len(match) - 1, len(members)
    width = byte_vectors(M) * VECTOR_BYTES
    nats = simd.array_at(scratch, 0, np.float32, (Kp + _SLOTS, width))
    moves = simd.array_at(scratch, 4 * nats.size, np.float32, (M + 1, _SLOTS))
    cells = simd.array_at(scratch, 0, np.float32, (nats.size + moves.size,))
    for i in range(len(cells)):
        cells[i] = -np.inf
    row = scratch[4 * len(cells) :]
    _score_residues(match, frequencies, simd.array_at(row, 0, np.float32, (width,)), nats)
    _score_degenerate_codes(frequencies, members, nats)
    score_moves(transitions, moves)
    for slot in range(_SLOTS):
        first, move, scores = 0 if 1 <= slot <= 3 else 1, _SLOT_MOVES[slot], nats[Kp + slot]
        for n in range(M):
            scores[n] = moves[index(first + n), index(move)]
    bias = _stripe_costs(nats[:Kp], simd.array_at(row, 0, np.uint8, (width,)), tables[0])
    _stripe_words(nats, M, simd.array_at(row, 0, np.int16, (width,)), tables[1])
    _stripe_odds(nats, M, simd.array_at(row, 0, np.float32, (width,)), tables[2])
    return bias, _cost(math.log(f32(2) / (f32(M) * f32(M + 1)))), _deletion_bound(moves)


@inline
def _series_log(ratio: float) -> float:
    """Returns the logarithm of a positive number, within 2**-44 of its size, by arithmetic that runs on vectors."""
    bits = np.float64(ratio).view(np.int64)
    power = (bits - _ROOT_OF_HALF_BITS) >> 52
    near_one = np.int64(bits - (power << 52)).view(np.float64)
    s = (near_one - 1.0) / (near_one + 1.0)
    z = s * s
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * (1 / 11 + z * (1 / 13 + z * (1 / 15)))))))
    return f64(np.int32(power)) * LN2 + 2 * s * series


@kernel
def _score_residues(match: np.ndarray, frequencies: np.ndarray, row: np.ndarray, nats: np.ndarray) -> None:
    """Gives the scores of `score_matches`. It asks the C library only where the series leaves the rounding in doubt."""
    M = len(match) - 1
    row[M:] = 0
    for x in range(len(frequencies)):
        for n in range(M):
            row[n] = match[index(n + 1), x]
        scores, frequency, doubts = nats[x], f64(frequencies[x]), False
        for n in range(len(row)):
            ratio = f64(row[n]) / frequency
            score = _series_log(ratio)
            scores[n] = f32(score) if ratio > 0 else f32(-np.inf)
            doubts |= (f32(score * (1 - _LOG_DOUBT)) != f32(score * (1 + _LOG_DOUBT))) & (ratio > 0)
        if doubts:
            for n in range(M):
                scores[n] = math.log(f64(row[n]) / frequency)


@inline
def _score_degenerate_codes(frequencies: np.ndarray, members: np.ndarray, nats: np.ndarray) -> None:
    """A degenerate residue scores the mean of its members."""
    (Kp, K), width = members.shape, nats.shape[1]
    for code in range(K + 1, Kp - 2):
        weight = f32(0)
        for x in range(K):
            weight += frequencies[x] if members[code, x] else f32(0)
        for n in range(0, width, FLOAT_LANES):
            total = simd.splat(f32(0))
            for x in range(K):
                if members[code, x]:
                    total += simd.load(nats, x * width + n) * simd.splat(frequencies[x])
            simd.store(nats, code * width + n, total / simd.splat(weight))


@inline
def _deal(row: np.ndarray, Q: int, lanes: int, table: np.ndarray, first: int, step: int) -> None:
    """Deals a row out into Q vectors of a table, which start with `first` and are `step` apart."""
    for q in range(Q):
        for lane in range(lanes):
            table[index((first + q * step) * lanes + lane)] = row[index(lane * Q + q)]


@inline
def _place(number: int, Kp: int, Q: int) -> tuple[int, int]:
    """Returns the first vector and the step of a row of scores, in a move table and the emission table after it."""
    slot = number - Kp
    if slot < 0:
        return (_SLOTS + number) * Q, 1
    return (_DD_SLOT * Q, 1) if slot == _DD_SLOT else (slot, _DD_SLOT)


@inline
def _cost(nats: float) -> int:
    return -quantise(nats, msv.UNITS_PER_NAT, -255, 255)


@kernel
def _stripe_costs(nats: np.ndarray, row: np.ndarray, tables: np.ndarray) -> int:
    """Fills SSV's table and MSV's, and returns the bias."""
    (Kp, width), best = nats.shape, simd.splat(f32(0))
    for at in range(0, nats.size, FLOAT_LANES):
        best = simd.maximum(best, simd.load(nats, at))
    bias, stride = _cost(-simd.highest(best)), width + WRAPPED_VECTORS * VECTOR_BYTES
    for x in range(Kp):
        scores, costs, signed = nats[x], tables[Kp * stride + x * width :], tables[x * stride :]
        for n in range(width):
            row[n] = min(_cost(scores[n]) + bias, 255)
        _deal(row, width // VECTOR_BYTES, VECTOR_BYTES, costs, 0, 1)
        for n in range(width):
            row[n] = min(costs[n] - bias, 127) & 255
        for start in range(0, stride, width):
            for at in range(0, min(width, stride - start), 8):
                simd.array_at(signed, start + at, np.int64, (1,))[0] = simd.array_at(row, at, np.int64, (1,))[0]
    return bias


@kernel
def _stripe_words(nats: np.ndarray, M: int, row: np.ndarray, tables: np.ndarray) -> None:
    Kp, Q = len(nats) - _SLOTS, _vectors(M, 8)
    words = simd.array_at(tables, 0, np.int16, (len(nats) * Q * 8,))
    for number in range(len(nats)):
        scores, most = nats[number], -NEVER if number < Kp else -1 if number == Kp + _II_SLOT else 0
        for n in range(len(row)):
            row[n] = min(to_word(scores[n]), most)
        first, step = _place(number, Kp, Q)
        _deal(row, Q, 8, words, first, step)


@kernel
def _stripe_odds(nats: np.ndarray, M: int, row: np.ndarray, tables: np.ndarray) -> None:
    Kp, Q = len(nats) - _SLOTS, _vectors(M, 4)
    odds = simd.array_at(tables, 0, np.float32, (len(nats) * Q * 4,))
    for number in range(len(nats)):
        scores = nats[number]
        for n in range(len(row)):
            row[n] = exp32(scores[n])
        first, step = _place(number, Kp, Q)
        _deal(row, Q, 4, odds, first, step)


@inline
def _deletion_bound(t: np.ndarray) -> int:
    bound = NEVER
    for k in range(2, len(t) - 2):
        gain = to_word(t[k, DD]) + to_word(t[k + 1, DM]) - to_word(t[k + 2, ENTRY])
        bound = (max(bound, gain) - NEVER) % 65536 + NEVER  # the field has 16 bits, and wraps
    return bound
