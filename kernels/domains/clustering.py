"""Turns the segments of sampled paths into envelopes, which are single-linkage clusters that enough samples share."""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.sampling import FIRST_I, FIRST_K, LAST_I, LAST_K, SAMPLE, SAMPLES
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

LEAST_SAMPLES = SAMPLES // 4
LEAST_END_SHARE = 0.02
MOST_DIAGONAL_SHIFT = 4

START, STOP, SUPPORT, HIDDEN, ROOT = range(5)
"""The columns of an envelope: its first and last residue, its number of samples, a flag, and its earliest segment."""
ENVELOPE_COLUMNS = 5

FIRST_DIAGONAL, LAST_DIAGONAL, KNOWN_ROOT = range(3)
"""The rows of `Clusters.diagonals`: for each segment in sorted order, where it starts and stops, and a root it had."""


class Clusters(NamedTuple):
    """Holds the scratch space for clustering. Every array but one is int32."""

    links: np.ndarray  # (4, segments)
    diagonals: np.ndarray  # float32 (3, segments + W)
    counts: np.ndarray  # (max(L, M) + 2,)
    envelopes: np.ndarray  # (segments // LEAST_SAMPLES + 1, ENVELOPE_COLUMNS)


@kernel
def find_envelopes(segments: np.ndarray, work: Clusters) -> int:
    """Fills `work.envelopes` in sequence order, and returns their number. Some may be HIDDEN."""
    n, envelopes = len(segments), work.envelopes
    roots, support, last_sample = work.links[0, :n], work.links[1], work.links[2]
    _link(segments, roots, support, work)
    for a in range(n):
        support[a], last_sample[a] = 0, -1
    for a in range(n):
        root = roots[a] = _root(roots, a)
        support[root] += last_sample[root] != segments[a, SAMPLE]
        last_sample[root] = segments[a, SAMPLE]

    count = 0
    ends = work.links[2, :4]
    for root in range(n):
        if support[root] < LEAST_SAMPLES:
            continue
        least = math.ceil(f32(support[root]) * f32(LEAST_END_SHARE))
        members, size = work.links[3], 0
        for a in range(root, n):
            members[index(size)] = a
            size += roots[index(a)] == root
        for column in range(4):
            ends[column] = _widest_end(segments, members[:size], column, least, work.counts)
        if ends[FIRST_I] > ends[LAST_I] or ends[FIRST_K] > ends[LAST_K]:
            continue
        new = envelopes[count]
        new[START], new[STOP] = ends[FIRST_I], ends[LAST_I]
        new[SUPPORT], new[ROOT] = support[root], root
        for place in range(count, 0, -1):
            a, b = envelopes[place - 1], envelopes[place]
            if _in_order(a, b, segments, roots, work.links[3]):
                break
            for column in range(ENVELOPE_COLUMNS):
                a[column], b[column] = b[column], a[column]
        count += 1
    for place in range(count):
        envelopes[place, HIDDEN] = _has_stronger_rival(envelopes[:count], place)
    return count


@inline
def _in_order(a: np.ndarray, b: np.ndarray, segments: np.ndarray, roots: np.ndarray, scratch: np.ndarray) -> bool:
    """Returns whether envelope `a` comes before `b`.

    Of two envelopes with one start and equal support, the later will hide the earlier, so their order matters.
    """
    for column in (START, SUPPORT):
        if a[column] != b[column]:
            return a[column] < b[column]
    return _found_first(segments, roots, (a[ROOT], b[ROOT]), scratch) == a[ROOT]


@kernel
def _found_first(segments: np.ndarray, roots: np.ndarray, rivals: tuple[int, int], stacks: np.ndarray) -> int:
    """Returns which of two clusters HMMER would come upon first, as it gathers one cluster after another.

    It starts each from the top of a stack of free segments, and fills the place of any that it takes with the top one.
    Here that stack grows from the start of `stacks`, and the taken segments wait for their turn at the other end.
    """
    n = free = len(segments)
    start = 0
    for stop in range(1, n + 1):  # on top is the first sample's leftmost segment, which was the last that it sampled
        if stop == n or segments[stop, SAMPLE] != segments[start, SAMPLE]:
            for number in range(start, stop):
                stacks[n - stop + number - start] = number
            start = stop
    while roots[stacks[free - 1]] not in rivals:
        free, taken = free - 1, n - 1
        stacks[taken] = stacks[free]
        while taken < n:
            a, taken = stacks[taken], taken + 1
            for place in range(free - 1, -1, -1):
                b = stacks[place]
                if roots[b] == roots[a] and _alike(segments[a], segments[b]):
                    free, taken = free - 1, taken - 1
                    stacks[place] = stacks[free]
                    stacks[taken] = b
    return roots[stacks[free - 1]]


@inline
def _mostly_shared(shared: int, length: int, other_length: int) -> bool:
    return 5 * shared >= 4 * min(length, other_length)


@inline
def _alike(a: np.ndarray, b: np.ndarray) -> bool:
    start_shift = abs(a[FIRST_I] - a[FIRST_K] - b[FIRST_I] + b[FIRST_K])
    stop_shift = abs(a[LAST_I] - a[LAST_K] - b[LAST_I] + b[LAST_K])
    if min(start_shift, stop_shift) > MOST_DIAGONAL_SHIFT:
        return False
    residues = min(a[LAST_I], b[LAST_I]) - max(a[FIRST_I], b[FIRST_I]) + 1
    nodes = min(a[LAST_K], b[LAST_K]) - max(a[FIRST_K], b[FIRST_K])  # one short, as in HMMER
    same_residues = _mostly_shared(residues, a[LAST_I] - a[FIRST_I] + 1, b[LAST_I] - b[FIRST_I] + 1)
    return same_residues & _mostly_shared(nodes, a[LAST_K] - a[FIRST_K] + 1, b[LAST_K] - b[FIRST_K] + 1)


@inline
def _root(roots: np.ndarray, a: int) -> int:
    while roots[index(a)] != a:
        roots[index(a)] = roots[index(roots[index(a)])]
        a = roots[index(a)]
    return a


@inline
def _drop_copies(segments: np.ndarray, roots: np.ndarray, order: np.ndarray) -> int:
    """Joins each segment to an earlier one with the same ends, and takes it out of `order`. Returns how many stay.

    Many samples agree, and linking takes time as the square of what is left.
    """
    kept = 0
    for number in order:
        a = segments[index(number)]
        for rank in range(kept - 1, -1, -1):
            b = segments[index(order[index(rank)])]
            if b[FIRST_I] != a[FIRST_I]:
                break
            same = (a[LAST_I] == b[LAST_I]) & (a[FIRST_K] == b[FIRST_K]) & (a[LAST_K] == b[LAST_K])
            if same and _alike(a, b):  # a very short segment is not even like itself
                roots[number] = order[rank]
                break
        if roots[number] == number:
            order[kept] = number
            kept += 1
    return kept


@kernel
def _link(segments: np.ndarray, roots: np.ndarray, order: np.ndarray, work: Clusters) -> None:
    """Joins alike segments under the earliest of them. Sorted by start, each meets only those it overlaps.

    Nearly all of those are in its cluster already, or on diagonals too far away. They are skipped a vector at a time.
    """
    n, counts, diagonals = len(segments), work.counts, work.diagonals
    for i in range(len(counts)):
        counts[i] = 0
    for a in range(n):
        roots[a] = a
        counts[segments[a, FIRST_I] + 1] += 1
    for i in range(1, len(counts)):
        counts[i] += counts[i - 1]
    for a in range(n):
        order[counts[segments[a, FIRST_I]]] = a
        counts[segments[a, FIRST_I]] += 1

    n = _drop_copies(segments, roots, order[:n])
    for rank in range(n):
        a = segments[order[rank]]
        diagonals[FIRST_DIAGONAL, rank], diagonals[LAST_DIAGONAL, rank] = a[FIRST_I] - a[FIRST_K], a[LAST_I] - a[LAST_K]
        diagonals[KNOWN_ROOT, rank] = order[rank]
    zero, near = simd.splat(f32(0)), simd.splat(f32(MOST_DIAGONAL_SHIFT**2 + 1))
    for rank in range(n):
        a, root, later = segments[order[rank]], _root(roots, order[rank]), rank + 1
        first, last = diagonals[FIRST_DIAGONAL, rank], diagonals[LAST_DIAGONAL, rank]
        while later < n and segments[index(order[index(later)]), FIRST_I] <= a[LAST_I]:
            closeness = simd.maximum(
                near - _squared_shifts(diagonals, FIRST_DIAGONAL, later, first),
                near - _squared_shifts(diagonals, LAST_DIAGONAL, later, last),
            )
            passed = simd.first_greater(closeness * _squared_shifts(diagonals, KNOWN_ROOT, later, f32(root)), zero)
            if passed == W:
                later += W
                continue
            later += passed
            if later < n:
                b = order[index(later)]
                other = _root(roots, b)
                if other != root and _alike(a, segments[b]):
                    roots[max(root, other)] = root = other = min(root, other)
                diagonals[KNOWN_ROOT, index(later)] = other
            later += 1


@inline
def _squared_shifts(diagonals: np.ndarray, row: int, start: int, origin: float) -> Vector:
    shifts = simd.load(diagonals, row * diagonals.shape[1] + start) - simd.splat(origin)
    return shifts * shifts


@kernel
def _widest_end(segments: np.ndarray, members: np.ndarray, column: int, least: int, counts: np.ndarray) -> int:
    """Returns the outermost value that `least` of a cluster's segments share, or else the commonest."""
    low = high = segments[members[0], column]
    for a in members:
        low, high = min(low, segments[index(a), index(column)]), max(high, segments[index(a), index(column)])
    for value in range(low, high + 1):
        counts[value] = 0
    for a in members:
        counts[index(segments[index(a), index(column)])] += 1

    commonest = low
    for step in range(high - low + 1):
        value = high - step if column in (LAST_I, LAST_K) else low + step
        if counts[value] >= least:
            return value
        if counts[low + step] > counts[commonest]:
            commonest = low + step
    return commonest


@inline
def _has_stronger_rival(envelopes: np.ndarray, place: int) -> bool:
    """Returns whether an envelope with more support, or a later one with as much, lies on mostly the same residues."""
    start, stop, support = envelopes[place, START], envelopes[place, STOP], envelopes[place, SUPPORT]
    for other in range(len(envelopes)):
        rival = envelopes[other]
        if (rival[SUPPORT], other) > (support, place):
            shared = min(stop, rival[STOP]) - max(start, rival[START]) + 1
            if _mostly_shared(shared, stop - start + 1, rival[STOP] - rival[START] + 1):
                return True
    return False
