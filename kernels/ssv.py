"""The SSV filter: the best single ungapped segment, for many profiles at once.

Nearly every cell of a search is computed here, with one saturated add and one maximum, and the row never
leaves the registers. The profiles are laid end to end on a tape, which is cut into panels of Q vectors:

    lane       0   1   2   3   4   5 | 0   1   2 ...
    vector 0   a1  a4  a7  b1  b4  c1| c4  c7  -        Each profile takes whole lanes, so that a
    vector 1   a2  a5  -   b2  -   c2| c5  -   -        lane's maximum belongs to one profile.
    vector 2   a3  a6  -   b3  -   c3| c6  -   -
               first panel           | second panel

A cell is a signed byte that starts at -128, so saturation restarts a diagonal that falls below its start.
Two cells of -128 after each profile bring any diagonal back there.

A diagonal that leaves a panel waits in `carried`, one byte a residue, for the next panel's pass. Picking one
byte out of a vector is slow, so the vector's top 16 are stored. `carried` runs backwards, which makes the next
residue's store cover all but the top one. Each panel writes 16 bytes above where it reads.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels import simd
from hmmer_mpi.kernels.buffers import aligned, borrowed
from hmmer_mpi.kernels.jit import Static, Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.msv import BASE, EXIT_COST, LOOP_NATS, UNITS_PER_NAT, ByteCosts, final_nats, flank_cost
from hmmer_mpi.kernels.scores import CODES, LN2, null_nats
from hmmer_mpi.kernels.target import BYTE_LANES, PART_BYTES, VECTOR_REGISTERS

FLOOR = -128
SPACER = 2
LANE_NUMBERS = np.arange(BYTE_LANES, dtype=np.int8)

PANEL_SIZES = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12) + ((14, 16, 18) if VECTOR_REGISTERS > 16 else ())
"""The values of Q that are compiled. A panel must fit the registers, and its scores the first-level cache."""
ROW_OVERHEAD = 3
"""What the shift and the carry cost in each row, in vectors."""


class ByteLibrary(NamedTuple):
    """The unstriped `ByteCosts` of several profiles."""

    match: np.ndarray  # uint8 (nodes, CODES)
    starts: np.ndarray  # int64 (profiles + 1,): each profile's first row in `match`
    biases: np.ndarray  # int64 (profiles,)
    entries: np.ndarray  # int64 (profiles,)


class Tape(NamedTuple):
    gains: np.ndarray  # int8 (panels, CODES, Q, BYTE_LANES)
    lanes: np.ndarray  # int64 (profiles + 1,): each profile's first lane
    biases: np.ndarray
    entries: np.ndarray


def join_costs(profiles: Sequence[ByteCosts]) -> ByteLibrary:
    matches, biases, entries = zip(*profiles, strict=True)
    starts = np.cumsum([0, *map(len, matches)])
    return ByteLibrary(np.concatenate(matches), starts, np.array(biases), np.array(entries))


def make_tape(library: ByteLibrary) -> Tape:
    cells = np.diff(library.starts) + SPACER
    cells[-1] -= SPACER

    def panels(Q: int) -> int:
        return -(-int((-(-cells // Q)).sum()) // BYTE_LANES)

    Q = min(PANEL_SIZES, key=lambda Q: panels(Q) * (Q + ROW_OVERHEAD))
    gains = aligned((panels(Q), CODES, Q, BYTE_LANES), np.int8)
    gains.fill(FLOOR)
    tape = Tape(gains, np.append(0, np.cumsum(-(-cells // Q))), library.biases, library.entries)
    _fill_tape(library, tape)
    return tape


@kernel
def _fill_tape(library: ByteLibrary, tape: Tape) -> None:
    Q = tape.gains.shape[2]
    for profile in range(len(library.biases)):
        bias, lane, q = library.biases[profile], tape.lanes[profile], 0
        for node in range(library.starts[profile], library.starts[profile + 1]):
            panel = tape.gains[lane // BYTE_LANES]
            for x in range(CODES):
                panel[x, q, lane % BYTE_LANES] = max(bias - library.match[node, x], FLOOR + 1)
            q += 1
            if q == Q:
                lane, q = lane + 1, 0


def best_gains(tape: Tape, residues: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The gain of the best segment, in MSV's units: uint8 (profiles, sequences)."""
    gains = np.zeros((len(tape.biases), len(offsets) - 1), np.uint8)
    waiting = len(residues) if len(tape.gains) > 1 else 0
    carried = borrowed("carried diagonals", (waiting + (len(tape.gains) + 1) * PART_BYTES,), np.int8)
    carried.fill(FLOOR)
    _scan_tape(tape, Static(tape.gains.shape[2]), residues, offsets, carried, gains)
    return gains


@kernel
def _scan_tape(
    tape: Tape, Q: int, residues: np.ndarray, offsets: np.ndarray, carried: np.ndarray, best: np.ndarray
) -> None:
    floor = simd.splat(np.int8(FLOOR))
    step = int(len(tape.gains) > 1)  # a lone panel has nothing to hand on, and keeps to one place in `carried`
    first = 0  # the first profile with lanes in this panel
    for panel in range(len(tape.gains)):
        gains, left = tape.gains[panel], panel * BYTE_LANES
        while tape.lanes[first + 1] <= left:
            first += 1
        for sequence in range(len(offsets) - 1):
            start, stop = offsets[sequence], offsets[sequence + 1]
            if start == stop:
                continue
            row, peaks = simd.row_of(floor, Q), simd.row_of(floor, 2)
            upcoming = residues[start]  # read a row ahead, so that the gains need not wait for their address
            at = panel * PART_BYTES + (len(residues) - start) * step
            for i in range(start, stop):
                code, upcoming = upcoming, residues[index(min(i + 1, stop - 1))]
                at -= step
                simd.store_top(carried, at + PART_BYTES, row[-1])
                row = simd.row_rotate(row, simd.shift_up_from(row[-1], carried, at))
                row = simd.row_add(row, gains, code * (Q * BYTE_LANES))
                peaks = simd.row_maximum(peaks, row)
            _credit_profiles(simd.maximum(peaks[0], peaks[1]), tape.lanes, first, left, best, sequence)


@inline
def _credit_profiles(
    peaks: Vector, lanes: np.ndarray, profile: int, left: int, best: np.ndarray, sequence: int
) -> None:
    floor, numbers = simd.splat(np.int8(FLOOR)), simd.load(LANE_NUMBERS, 0)
    while profile < len(best) and lanes[index(profile)] < left + BYTE_LANES:
        stop = simd.splat(np.int8(min(lanes[index(profile + 1)] - left, BYTE_LANES)))
        own, peaks = simd.where_greater(stop, numbers, peaks, floor), simd.where_greater(stop, numbers, floor, peaks)
        pair = index(profile), index(sequence)
        best[pair] = max(best[pair], simd.highest(own) - FLOOR)
        profile += 1


@inline
def ssv_nats(gain: int, flank: int, bias: int, entry: int) -> tuple[bool, float]:
    """Whether a gain settles the MSV score, and that score. It does not if a second segment could add to it."""
    if flank + entry + EXIT_COST + bias >= 127:
        return False, f32(0)
    begin = BASE - flank - entry
    if gain >= 127 - bias:
        return begin >= 128, f32(np.inf)
    best = begin + gain
    return best + bias >= 255 or best - EXIT_COST <= BASE, final_nats(best, flank, bias)


def find_candidates(tape: Tape, gains: np.ndarray, offsets: np.ndarray, least_bits: np.ndarray) -> np.ndarray:
    """A mask over `gains`: all pairs that may reach their profile's `least_bits`, and few others."""
    by_length = borrowed("length terms", (2, len(offsets) - 1), np.float32)
    wanted = np.empty(gains.shape, np.bool_)
    _mark_candidates(tape, gains, offsets, least_bits, by_length, wanted)
    return wanted


@kernel
def _mark_candidates(
    tape: Tape,
    gains: np.ndarray,
    offsets: np.ndarray,
    least_bits: np.ndarray,
    by_length: np.ndarray,
    wanted: np.ndarray,
) -> None:
    """The gain that a pair needs is a term for its profile plus a term for its sequence's length."""
    to_pass, to_repeat = by_length[0], by_length[1]
    for sequence in range(len(to_pass)):
        L = max(offsets[sequence + 1] - offsets[sequence], 1)
        to_repeat[sequence] = flank_cost(L)
        to_pass[sequence] = 2 * to_repeat[sequence] + UNITS_PER_NAT * null_nats(L)
    for profile in range(len(gains)):
        ends = f32(tape.entries[profile] + EXIT_COST)
        margin = f32(UNITS_PER_NAT * (least_bits[profile] * LN2 + LOOP_NATS) - 0.01)
        ceiling = f32(min(127, 255 - BASE + ends - EXIT_COST) - tape.biases[profile])
        for sequence in range(len(to_pass)):
            needed = min(ends + min(margin + to_pass[sequence], to_repeat[sequence]), ceiling)
            wanted[profile, sequence] = gains[profile, sequence] >= needed
