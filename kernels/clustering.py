"""From the segments of sampled paths to envelopes: single-linkage clusters that enough samples share."""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.jit import f32, index, inline, kernel
from hmmer_mpi.kernels.sampling import FIRST_I, FIRST_K, LAST_I, LAST_K, SAMPLE, SAMPLES

LEAST_SAMPLES = SAMPLES // 4
LEAST_END_SHARE = 0.02
MOST_DIAGONAL_SHIFT = 4

START, STOP, SUPPORT, HIDDEN = range(4)
"""The columns of an envelope: its first and last residue, its number of samples, and a flag."""


class Clusters(NamedTuple):
    """Scratch space, all int32."""

    links: np.ndarray  # (3, segments)
    counts: np.ndarray  # (max(L, M) + 2,)
    envelopes: np.ndarray  # (segments // LEAST_SAMPLES + 1, 4)


@kernel
def find_envelopes(segments: np.ndarray, work: Clusters) -> int:
    """Fill `work.envelopes` in sequence order, and return their number. Some may be HIDDEN."""
    n, envelopes = len(segments), work.envelopes
    roots, support, last_sample = work.links[0, :n], work.links[1], work.links[2]
    _link(segments, roots, support, work.counts)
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
        for column in range(4):
            ends[column] = _widest_end(segments, roots, root, column, least, work.counts)
        if ends[FIRST_I] > ends[LAST_I] or ends[FIRST_K] > ends[LAST_K]:
            continue
        place = count
        while place > 0 and envelopes[place - 1, START] > ends[FIRST_I]:
            for column in range(4):
                envelopes[place, column] = envelopes[place - 1, column]
            place -= 1
        envelopes[place, START], envelopes[place, STOP] = ends[FIRST_I], ends[LAST_I]
        envelopes[place, SUPPORT] = support[root]
        count += 1
    for place in range(count):
        envelopes[place, HIDDEN] = _has_stronger_rival(envelopes[:count], place)
    return count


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
    while roots[a] != a:
        roots[a] = roots[roots[a]]
        a = roots[a]
    return a


@inline
def _drop_copies(segments: np.ndarray, roots: np.ndarray, order: np.ndarray) -> int:
    """Join each segment to an earlier one with the same ends, and take it out of `order`. Returns how many stay.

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
def _link(segments: np.ndarray, roots: np.ndarray, order: np.ndarray, counts: np.ndarray) -> None:
    """Join alike segments under the earliest of them. Sorted by start, each meets only those it overlaps."""
    n = len(segments)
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
        a, root = segments[order[rank]], _root(roots, order[rank])
        for later in range(rank + 1, n):
            b = index(order[index(later)])
            if segments[b, FIRST_I] > a[LAST_I]:
                break
            if roots[b] != root and _alike(a, segments[b]):
                other = _root(roots, order[later])
                roots[max(root, other)] = roots[b] = root = min(root, other)


@kernel
def _widest_end(segments: np.ndarray, roots: np.ndarray, root: int, column: int, least: int, counts: np.ndarray) -> int:
    """The outermost value that `least` of a cluster's segments share, or else the commonest."""
    low = high = segments[root, column]
    for a in range(root, len(roots)):
        if roots[a] == root:
            low, high = min(low, segments[a, column]), max(high, segments[a, column])
    for value in range(low, high + 1):
        counts[value] = 0
    for a in range(root, len(roots)):
        counts[segments[a, column]] += roots[a] == root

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
    """Whether an envelope with more support, or a later one with as much, lies on mostly the same residues."""
    start, stop, support = envelopes[place, START], envelopes[place, STOP], envelopes[place, SUPPORT]
    for other in range(len(envelopes)):
        rival = envelopes[other]
        if (rival[SUPPORT], other) > (support, place):
            shared = min(stop, rival[STOP]) - max(start, rival[START]) + 1
            if _mostly_shared(shared, stop - start + 1, rival[STOP] - rival[START] + 1):
                return True
    return False
