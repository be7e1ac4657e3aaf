"""Thins out an alignment: by likeness to its master, then by identity between rows.

Rows are tried from the longest down, and one is accepted unless a longer, accepted row is too like it. With a goal
for the diversity, that is repeated at rising limits, in those stretches where too few rows have been accepted.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import ANY, END_GAP, GAP
from hmmer_mpi.kernels.hh.math import bit_count
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline, kernel

PLANES = 6
"""Words for each 64 columns of a row: one for each bit of the codes, and one that marks the residues."""

DROPPED, KEPT, PINNED = range(3)
"""What a row can be in `keep`. No filter drops a pinned row."""

LOWEST_IDENTITY = 20
"""Where the search for diverse rows starts, in percent."""

_REACH = 25  # how far to either side a deep column makes up for shallow ones
_BYTES = index(0x0101010101010101)

# A row is scored against the master by a small automaton. It reads the kind of each column, and its state is the gap
# that is open. A residue opposite an X of the master ends a deletion but not an insertion, as in HH-suite.
_PAIR, _INSERTION, _DELETION, _OPPOSITE_X, _IGNORED = range(5)
_COLUMN_KINDS = np.full((END_GAP + 1, END_GAP + 1), _IGNORED, np.uint8)  # by the master's code, then the row's
_COLUMN_KINDS[:ANY, :ANY] = _PAIR
_COLUMN_KINDS[GAP:, :ANY] = _INSERTION
_COLUMN_KINDS[:ANY, GAP:] = _DELETION
_COLUMN_KINDS[ANY, :ANY] = _OPPOSITE_X
_NEXT_STATES = np.array(  # by the state, then the kind of column
    [
        [_PAIR, _INSERTION, _DELETION, _PAIR, _PAIR],
        [_PAIR, _INSERTION, _DELETION, _INSERTION, _INSERTION],
        [_PAIR, _INSERTION, _DELETION, _PAIR, _DELETION],
    ],
    np.uint8,
)
_GAP_COSTS_BITS = np.array([[0, 6, 6, 0, 0], [0, 1, 6, 0, 0], [0, 6, 1, 0, 0]], np.float32)  # likewise


class RowIndex(NamedTuple):
    """Holds what `prepare` finds out about N rows."""

    planes: np.ndarray  # uint64 (N, words, PLANES)
    first: np.ndarray  # int32 (N,): the first column with a residue
    last: np.ndarray  # int32 (N,)
    residues: np.ndarray  # int32 (N,)
    order: np.ndarray  # int32 (N,): the rows up to the master, then the rest by falling length
    master: int
    L: int


class FilterLimits(NamedTuple):
    lowest_identity: int  # the limits to go through, in percent
    highest_identity: int
    depth: int  # how many rows each stretch needs
    enough: int  # with more accepted rows than this, the caller wants to know no more


class FilterScratch(NamedTuple):
    columns: np.ndarray  # int32 (3, L + 2)
    rows: np.ndarray  # int32 (3, N)


@kernel
def prepare(codes: np.ndarray, out: RowIndex) -> None:
    width = codes.shape[1]
    for k in range(len(codes)):
        row, residues, first, last = codes[k], 0, 1, width - 2
        for word in range(out.planes.shape[1]):
            for plane in range(PLANES):
                out.planes[k, word, plane] = 0
            for start in range(64 * word, min(64 * word + 64, width), 8):
                _pack_eight(row, start, out.planes[k, word])
            residues += bit_count(out.planes[k, word, PLANES - 1])
        while first <= width - 2 and row[first] >= ANY:
            first += 1
        while last >= 1 and row[last] >= ANY:
            last -= 1
        out.first[k], out.last[k], out.residues[k], out.order[k] = first, last, residues, k
    _sort_by_length(out.residues, out.order, out.master + 1)


@inline
def _pack_eight(row: np.ndarray, start: int, planes: np.ndarray) -> None:
    eight = index(0)
    for n in range(8):
        code = row[index(start + n)] if start + n < len(row) else ANY
        eight |= index(code | (code < ANY) << (PLANES - 1)) << index(8 * n)
    for plane in range(PLANES):
        # The product has the lowest bit of each byte in its top byte.
        bits = (eight >> index(plane) & _BYTES) * index(0x0102040810204080) >> index(56)
        planes[plane] |= bits << index(start & 63)


@kernel
def _sort_by_length(lengths: np.ndarray, order: np.ndarray, start: int) -> None:
    """Sorts rows by length, with a quicksort around the middle row.

    The filter's choice depends on the order in which just this sort leaves rows of one length. Each stretch has a
    bound on its lengths. A pivot at the bound moves nothing, which keeps equal lengths linear.
    """
    stack = simd.scratch(np.int64, 192)
    stack[0], stack[1], stack[2], top = start, len(order) - 1, 1 << 40, 3
    while top:
        top -= 3
        left, right, bound = stack[top], stack[top + 1], stack[top + 2]
        while left < right:
            middle = (left + right) // 2
            order[left], order[middle] = order[middle], order[left]
            pivot, split = lengths[order[left]], left
            for n in range(left + 1, right + 1 if pivot < bound else 0):
                if lengths[order[n]] > pivot:
                    split += 1
                    order[split], order[n] = order[n], order[split]
            order[left], order[split] = order[split], order[left]
            if split - left > right - split:  # the longer side waits, so the stack stays short
                stack[top], stack[top + 1], stack[top + 2] = left, split - 1, bound
                left, bound = split + 1, pivot
            else:
                stack[top], stack[top + 1], stack[top + 2] = split + 1, right, pivot
                right = split - 1
            top += 3


@kernel
def score_against_master(codes: np.ndarray, rows: RowIndex, pair_bits: np.ndarray, scores_bits: np.ndarray) -> None:
    """Scores each row from its first residue to its last. `pair_bits` is float32 (20, 20)."""
    master = codes[rows.master]
    for k in range(len(codes)):
        row, state, total = codes[k], index(_PAIR), f32(0)
        for i in range(index(rows.first[k]), index(rows.last[k] + 1)):
            if max(master[i], row[i]) < ANY:  # the usual case need not wait for the state
                total, state = total + pair_bits[master[i], row[i]], index(_PAIR)
            else:
                kind = _COLUMN_KINDS[master[i], row[i]]
                total, state = total - _GAP_COSTS_BITS[state, kind], index(_NEXT_STATES[state, kind])
        scores_bits[k] = total


@kernel
def count_identities_to_master(rows: RowIndex, identities: np.ndarray) -> None:
    """Counts in how many columns each row has the same residue as the master."""
    for k in range(len(identities)):
        mismatches, pairs = _compare(rows, k, rows.master, rows.first[k], rows.last[k], rows.L + 1)
        identities[k] = pairs - mismatches


@inline
def _compare(rows: RowIndex, k: int, j: int, first: int, last: int, give_up_at: int) -> tuple[int, int]:
    """Counts the mismatches of two rows, and the columns where both have a residue. All lie in `first`..`last`.

    The counts are left unfinished once there are `give_up_at` mismatches.
    """
    mismatches = pairs = 0
    for word in range(first >> 6, (last >> 6) + 1):
        x, y = rows.planes[index(k), index(word)], rows.planes[index(j), index(word)]
        paired = x[5] & y[5]
        mismatches += bit_count(paired & (x[0] ^ y[0] | x[1] ^ y[1] | x[2] ^ y[2] | x[3] ^ y[3] | x[4] ^ y[4]))
        if mismatches >= give_up_at:
            break
        pairs += bit_count(paired)
    return mismatches, pairs


@inline
def _too_alike(rows: RowIndex, k: int, j: int, least_share: float) -> bool:
    """Returns whether row k differs from row j in less than this share of the columns where both have a residue."""
    first, last = max(rows.first[k], rows.first[j]), min(rows.last[k], rows.last[j])
    most_pairs = min(rows.residues[k], last - first + 1)
    # This many mismatches settle it. HH-suite rounds up only from a thousandth, which decides some close cases.
    decisive = int(f64(least_share * f32(most_pairs)) + 0.999)
    mismatches, pairs = _compare(rows, k, j, first, last, decisive)
    return mismatches < decisive and f32(mismatches) < least_share * f32(pairs)


@inline
def _raise_limits(identity: int, depth_goal: int, L: int, columns: np.ndarray) -> int:
    """Where no column nearby is deep enough, the limit becomes `identity`. Returns the most rows that are lacking.

    A window slides along the columns, and stands still near either end. `peaks[oldest:newest]` are those of its
    columns that are deeper than all to their right, so the oldest is the deepest of the window.
    """
    depth, limits, peaks = columns[0], columns[1], columns[2]
    oldest = newest = seen = 0
    shallowest = depth_goal
    for i in range(1, L + 1):
        centre = min(max(i, _REACH), L + 1 - _REACH)
        while seen < min(centre + _REACH, L):
            seen += 1
            while newest > oldest and depth[index(peaks[index(newest - 1)])] <= depth[index(seen)]:
                newest -= 1
            peaks[index(newest)], newest = seen, newest + 1
        oldest += peaks[index(oldest)] < centre - _REACH
        window_depth = depth[index(peaks[index(oldest)])]
        limits[i] = identity if window_depth < depth_goal else limits[i]
        shallowest = min(shallowest, window_depth)
    return depth_goal - shallowest


@inline
def _is_new(rows: RowIndex, k: int, limit: int, rivals: np.ndarray, likest: np.ndarray) -> bool:
    """Returns whether no rival is too like row k.

    The row that ruled it out at the last limit is likely to do so again, and is tried first.
    """
    least_share = f32(0.9999 - 0.01 * limit)
    if likest[k] >= 0 and _too_alike(rows, k, likest[k], least_share):
        return False
    for n in range(len(rivals) - 1, -1, -1):
        if _too_alike(rows, k, rivals[n], least_share):
            likest[k] = rivals[n]
            return False
    return True


@kernel
def thin_out(rows: RowIndex, goal: FilterLimits, scratch: FilterScratch, keep: np.ndarray) -> int:
    """Drops rows from `keep`, and returns how many are left."""
    depth, limits = scratch.columns[0], scratch.columns[1]
    accepted, rivals, likest = scratch.rows[0], scratch.rows[1], scratch.rows[2]
    depth[:], limits[:], likest[:], count = 0, 0, -1, 0
    depth[rows.first[rows.master] : rows.last[rows.master] + 1] = 1
    for k in range(len(keep)):
        accepted[k] = keep[k] == PINNED
        count += accepted[k]
    identity, step, lacking = goal.lowest_identity, 0, goal.depth
    while identity <= goal.highest_identity:
        lacked, lacking = lacking, _raise_limits(identity, goal.depth, rows.L, scratch.columns)
        if not lacking:
            break
        longer = 0
        for k in rows.order:
            if keep[k] and not accepted[k] and count <= goal.enough:
                limit = goal.lowest_identity
                for i in range(rows.first[k], rows.last[k] + 1):
                    limit = max(limit, limits[index(i)])
                    if limit == identity:
                        break
                if identity >= 100 or _is_new(rows, k, limit, rivals[:longer], likest):
                    accepted[k], count = 1, count + 1
                    for i in range(rows.first[k], rows.last[k] + 1):
                        depth[index(i)] += 1
            if accepted[k]:
                rivals[longer], longer = k, longer + 1
        step = max(1, min(5, lacking // (lacked - lacking + 1) * step // 2))
        identity += step
    for k in range(len(keep)):
        keep[k] = keep[k] if accepted[k] else DROPPED
    return count
