"""The SSV filter finds the best single ungapped segment, for many profiles at once.

Nearly every cell of a search is computed here, with one saturated add and at most one maximum, and the row
never leaves the registers. The profiles are laid end to end on a tape, cut into panels of Q vectors:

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

A search wants only the gains that reach a bar, so only every second row gets a maximum. A cell of the row after it
exceeds the highest cell of its lane by no more than the lane's leap, which is the most that the residue scores at any
of its nodes. The exception is the first vector, whose diagonals came from other lanes. Unless that vector or the sum
reaches a bar, neither row needs more attention.

A processor loads two vectors a cycle only if it knows their addresses early. So the residues are read in groups of
eight, a group ahead. One short profile by itself goes to `ssv_turns`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.msv import ByteCosts
from hmmer_mpi.kernels.filters.scores import CODES
from hmmer_mpi.kernels.filters.ssv_turns import FLOOR, TURN_SIZES, scan_in_turns
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import aligned, borrowed
from hmmer_mpi.kernels.runtime.jit import Row, Static, Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.offsets import lengths_of, offsets_of
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, PART_BYTES, VECTOR_REGISTERS

CEILING = 127
SPACER = 2
GROUP = 8  # residues in 64 bits
LANE_NUMBERS = np.arange(BYTE_LANES, dtype=np.int8)

PANEL_SIZES = (4, 5, 6, 7, 8, 10, 12) + ((14, 16, 18) if VECTOR_REGISTERS > 16 else ())
"""The values of Q that are compiled. A panel must fit the registers, and its scores the first-level cache."""
ROW_OVERHEAD = 3
"""What the shift and the carry cost in each row, in vectors."""


class ByteLibrary(NamedTuple):
    """Holds the unstriped `ByteCosts` of several profiles."""

    match: np.ndarray  # uint8 (nodes, CODES)
    starts: np.ndarray  # int64 (profiles + 1,): each profile's first row in `match`
    biases: np.ndarray  # int64 (profiles,)


class Tape(NamedTuple):
    gains: np.ndarray  # int8 (panels, CODES, Q, BYTE_LANES)
    lanes: np.ndarray  # int64 (profiles + 1,): each profile's first lane


class GainTables(NamedTuple):
    """Holds the sequences, and two arrays of uint8 (profiles, sequences)."""

    residues: np.ndarray
    offsets: np.ndarray
    needed: np.ndarray
    best: np.ndarray


def join_costs(profiles: Sequence[ByteCosts]) -> ByteLibrary:
    matches, biases, _ = zip(*profiles, strict=True)
    starts = np.cumsum([0, *map(len, matches)])
    return ByteLibrary(np.concatenate(matches), starts, np.array(biases))


def lay_out(lengths: np.ndarray) -> tuple[int, np.ndarray]:
    """Returns the best Q for profiles of these lengths, and the field `lanes` of their tape."""
    cells = lengths + SPACER

    def work(Q: int) -> int:
        return -(-int((-(-cells // Q)).sum()) // BYTE_LANES) * (Q + ROW_OVERHEAD)

    takes_turns = len(cells) == 1 and cells[0] <= TURN_SIZES[-1] * BYTE_LANES
    Q = min(TURN_SIZES if takes_turns else PANEL_SIZES, key=work)
    return Q, offsets_of(-(-cells // Q))


def make_tape(library: ByteLibrary) -> Tape:
    Q, lanes = lay_out(lengths_of(library.starts))
    tape = Tape(aligned((-(-int(lanes[-1]) // BYTE_LANES), CODES, Q, BYTE_LANES), np.int8), lanes)
    tape.gains.fill(FLOOR)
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


def best_gains(tape: Tape, residues: np.ndarray, offsets: np.ndarray, needed: np.ndarray | None = None) -> np.ndarray:
    """Returns the gain of each pair's best segment, in MSV's units, as uint8 (profiles, sequences).

    A gain that is less than its entry in `needed` may come out lower still.
    """
    best = np.zeros((len(tape.lanes) - 1, len(offsets) - 1), np.uint8)
    panels, codes, Q, _ = tape.gains.shape
    if panels == len(best) == 1 and Q in TURN_SIZES:
        scan_in_turns(tape.gains[0], Static(Q), residues, offsets, best[0])
        return best
    waiting = len(residues) if panels > 1 else 0
    carried = borrowed("carried diagonals", (waiting + (panels + 1) * PART_BYTES,), np.int8)
    carried.fill(FLOOR)
    pairs = GainTables(residues, offsets, np.zeros_like(best) if needed is None else needed, best)
    _scan_tape(tape, Static(Q), pairs, carried, borrowed("leaps", (codes, BYTE_LANES), np.int8))
    return best


@kernel
def _scan_tape(tape: Tape, Q: int, pairs: GainTables, carried: np.ndarray, leaps: np.ndarray) -> None:
    residues, offsets, needed, best = pairs
    empty_row = simd.row_of(simd.splat(np.int8(FLOOR)), Q)
    step = int(len(tape.gains) > 1)  # a lone panel has nothing to hand on, and keeps to one place in `carried`
    first = last = 0  # the profiles with lanes in this panel
    for panel in range(len(tape.gains)):
        gains, left = tape.gains[panel], panel * BYTE_LANES
        while tape.lanes[first + 1] <= left:
            first += 1
        while last + 1 < len(best) and tape.lanes[last + 1] < left + BYTE_LANES:
            last += 1
        _fill_leaps(gains, leaps)
        for sequence in range(len(offsets) - 1):
            start, stop = offsets[sequence], offsets[sequence + 1]
            bars = simd.splat(np.int8(CEILING))
            for profile in range(last, first - 1, -1):
                bar = simd.splat(np.int8(needed[index(profile), index(sequence)] + FLOOR))
                bars = _below_lane(tape.lanes[index(profile + 1)] - left, bar, bars)
            at = panel * PART_BYTES + (len(residues) - 1 - start) * step
            peaks = _scan_sequence(empty_row, gains, leaps, residues[start:stop], bars, carried, at, step)
            if simd.all_greater(bars, peaks):
                continue
            for profile in range(first, last + 1):
                end, pair = tape.lanes[index(profile + 1)] - left, (index(profile), index(sequence))
                best[pair] = max(best[pair], simd.highest(_below_lane(end, peaks, empty_row[0])) - FLOOR)
                peaks = _below_lane(end, empty_row[0], peaks)


@inline
def _fill_leaps(gains: np.ndarray, leaps: np.ndarray) -> None:
    codes, Q, _ = gains.shape
    for x in range(codes):
        largest = simd.splat(np.int8(0))
        for q in range(Q):
            largest = simd.maximum(largest, simd.load(gains, (x * Q + q) * BYTE_LANES))
        simd.store(leaps, x * BYTE_LANES, largest)


@inline
def _below_lane(lane: int, lower: Vector, upper: Vector) -> Vector:
    """Returns `lower` in the lanes below `lane`, and `upper` from there on."""
    return simd.where_greater(simd.splat(np.int8(min(lane, BYTE_LANES))), simd.load(LANE_NUMBERS, 0), lower, upper)


@inline
def _group_at(residues: np.ndarray, i: int) -> int:
    """Returns GROUP residues as one number, with the first in its lowest byte."""
    return int(simd.array_at(residues, i, np.int64, (1,))[0])


@inline
def _scan_sequence(
    row: Row,
    gains: np.ndarray,
    leaps: np.ndarray,
    residues: np.ndarray,
    bars: Vector,
    carried: np.ndarray,
    at: int,
    step: int,
) -> Vector:
    """Returns each lane's peak, which is exact unless it is below its bar."""
    peaks, whole = row[0], len(residues) // GROUP * GROUP
    group = _group_at(residues, 0) if whole else 0
    for i in range(0, whole, GROUP):
        following = _group_at(residues, min(i + GROUP, whole - GROUP))
        for _ in range(GROUP // 2):
            x, y, group = group & 255, (group >> 8) & 255, group >> 16
            row = _next_row(row, gains, x, carried, at)
            highest = simd.row_maximum(row)
            reach = highest + simd.load(leaps, y * BYTE_LANES)
            row = _next_row(row, gains, y, carried, at - step)
            if not simd.all_greater(bars, simd.maximum(reach, row[0])):
                peaks = simd.maximum(peaks, simd.maximum(highest, simd.row_maximum(row)))
            at -= 2 * step
        group = following
    for i in range(whole, len(residues)):
        row = _next_row(row, gains, residues[index(i)], carried, at)
        peaks, at = simd.maximum(peaks, simd.row_maximum(row)), at - step
    return peaks


@inline
def _next_row(row: Row, gains: np.ndarray, residue: int, carried: np.ndarray, at: int) -> Row:
    simd.store_top(carried, at + PART_BYTES, row[-1])
    first = simd.shift_up_from(row[-1], carried, at)
    return simd.row_add(simd.row_rotate(row, first), gains, residue * (len(row) * BYTE_LANES))
