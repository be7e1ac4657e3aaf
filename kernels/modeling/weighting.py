"""Encodes an alignment as digital rows, uint8 (N, columns), and computes the weights that discount similar rows."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

MASK = 0xFFFFFFFF


class Codes(NamedTuple):
    """Names the codes that are not residues. Plain residues lie below the gap, and degenerate ones above it."""

    gap: int
    stop: int
    missing: int


class Tree(NamedTuple):
    """Holds a tree of N rows.

    Leaves are 0..N-1. Inner nodes follow in the order of their making, so the root is last.
    """

    children: np.ndarray  # int64 (2 N - 1, 2)
    heights: np.ndarray  # float64 (2 N - 1,)
    sizes: np.ndarray  # int64 (2 N - 1,): the leaves below


@inline
def is_residue(code: int, codes: Codes) -> bool:
    return (code != codes.gap) & (code < codes.stop)


@inline
def residue_span(row: np.ndarray, codes: Codes) -> tuple[int, int]:
    """Returns the column of a row's first residue, and the column just after its last."""
    start, stop = 0, len(row)
    while start < stop and not is_residue(row[start], codes):
        start += 1
    while start < stop and not is_residue(row[stop - 1], codes):
        stop -= 1
    return start, stop


@inline
def residue_count(row: np.ndarray, codes: Codes) -> int:
    count = 0
    for column in range(len(row)):
        count += is_residue(row[column], codes)
    return count


@kernel
def digitise(text: np.ndarray, table: np.ndarray, rows: np.ndarray) -> int:
    """Fills `rows` with codes, and returns their checksum: Jenkins' one-at-a-time hash."""
    checksum = 0
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            rows[row, column] = table[text[row, column]]
            checksum = ((checksum + rows[row, column]) * 1025) & MASK
            checksum ^= checksum >> 6
    checksum = (checksum * 9) & MASK
    return ((checksum ^ (checksum >> 11)) * 32769) & MASK


@kernel
def tally_columns(rows: np.ndarray, codes: Codes, tallies: np.ndarray) -> int:
    """Counts each column's codes into (columns, Kp), and returns the number of fragments.

    A fragment spans under half of the columns, and its end gaps do not count.
    """
    fragments = 0
    for row in range(len(rows)):
        start, stop = residue_span(rows[row], codes)
        if 2 * (stop - start) >= rows.shape[1]:
            start, stop = 0, rows.shape[1]
        else:
            fragments += 1
        for column in range(start, stop):
            tallies[column, rows[row, column]] += 1
    return fragments


@kernel
def mean_shares(rows: np.ndarray, columns: np.ndarray, shares: np.ndarray, weights: np.ndarray) -> None:
    """Sets `weights` to each row's mean of `shares`, (len(columns), K), over its plain residues in `columns`."""
    for row in range(len(rows)):
        total, residues = 0.0, 0
        for j in range(len(columns)):
            code = rows[row, columns[j]]
            if code < shares.shape[1]:
                total += shares[j, code]
                residues += 1
        weights[row] = total / max(residues, 1)


@inline
def _compensated_total(values: np.ndarray) -> float:
    """Returns Kahan's sum of float64 values."""
    total = lost = 0.0
    for i in range(len(values)):
        term = values[i] - lost
        total, lost = total + term, ((total + term) - total) - term
    return total


@kernel
def scale_to_mean_one(weights: np.ndarray) -> None:
    total, N = _compensated_total(weights), len(weights)
    for row in range(N):
        weights[row] = (weights[row] / total if total else 1 / f64(f32(N))) * N


@inline
def _identity(rows: np.ndarray, lengths: np.ndarray, a: int, b: int, codes: Codes) -> float:
    """Returns the number of identical residues in two rows, as a fraction of the shorter row."""
    first, second, same = rows[a], rows[b], 0
    for column in range(len(first)):
        same += (first[column] == second[column]) & is_residue(first[column], codes)
    return same / max(min(lengths[a], lengths[b]), 1)


@kernel
def count_residues(rows: np.ndarray, codes: Codes, lengths: np.ndarray) -> None:
    for row in range(len(rows)):
        lengths[row] = residue_count(rows[row], codes)


@kernel
def link_rows(
    rows: np.ndarray, lengths: np.ndarray, codes: Codes, least_identity: float, queue: np.ndarray, clusters: np.ndarray
) -> None:
    """Numbers the single-linkage clusters. `queue` lists all rows; those that have a cluster move to its front."""
    placed = count = 0
    for head in range(len(queue)):
        if head == placed:
            clusters[queue[head]] = count
            placed, count = placed + 1, count + 1
        for other in range(placed, len(queue)):
            if _identity(rows, lengths, queue[head], queue[other], codes) >= least_identity:
                queue[placed], queue[other] = queue[other], queue[placed]
                clusters[queue[placed]] = count - 1
                placed += 1


@kernel
def measure_distances(rows: np.ndarray, lengths: np.ndarray, codes: Codes, distances: np.ndarray) -> None:
    for a in range(len(rows)):
        distances[a, a] = np.inf
        for b in range(a):
            distances[a, b] = distances[b, a] = 1 - _identity(rows, lengths, a, b, codes)


@inline
def _least(values: np.ndarray) -> float:
    least = np.inf
    for i in range(len(values)):
        least = min(least, values[i])
    return least


@kernel
def join_by_upgma(distances: np.ndarray, slots: np.ndarray, nodes: np.ndarray, nearest: np.ndarray, tree: Tree) -> None:
    """Builds the tree, and uses `distances` up. `slots` and `nodes` start as 0..N-1, and `nearest` is scratch.

    A cluster lives in the matrix row of one of its members, which `nodes` maps to its tree node. Ties go to
    the first pair in `slots`, and a joined pair moves to the end of that list, as in Easel.
    """
    N = len(distances)
    for a in range(N):
        nearest[a] = _least(distances[a])
    for last in range(N - 1, 0, -1):
        i = 0
        for slot in range(last):
            if nearest[slots[slot]] < nearest[slots[i]]:
                i = slot
        a, j = slots[i], i + 1
        while j < last and distances[a, slots[j]] != nearest[a]:
            j += 1
        b, node = slots[j], 2 * N - 1 - last
        slots[j] = slots[last]
        slots[i] = slots[last - 1]
        slots[last - 1] = a
        size_a, size_b = tree.sizes[nodes[a]], tree.sizes[nodes[b]]
        tree.children[node, 0], tree.children[node, 1] = nodes[a], nodes[b]
        tree.heights[node], tree.sizes[node], nodes[a] = nearest[a] / 2, size_a + size_b, node

        distances[a, b] = np.inf
        for slot in range(last - 1):
            c = slots[slot]
            was_nearest = min(distances[a, c], distances[b, c]) == nearest[c]
            joined = (size_a * distances[a, c] + size_b * distances[b, c]) / (size_a + size_b)
            distances[a, c], distances[c, a], distances[c, b] = joined, joined, np.inf
            if joined <= nearest[c]:
                nearest[c] = joined
            elif was_nearest:
                nearest[c] = _least(distances[c])
        nearest[a] = _least(distances[a])


@inline
def _branch(tree: Tree, node: int, side: int) -> float:
    return max(tree.heights[node] - tree.heights[tree.children[node, side]], 0.0)


@kernel
def share_branches(tree: Tree, below: np.ndarray, weights: np.ndarray) -> None:
    """Computes each node's weight: its own branch, and a part of its parent's weight. Both arrays start as zeros."""
    first, root = (len(weights) + 1) // 2, len(weights) - 1
    for node in range(first, root + 1):
        left, right = tree.children[node, 0], tree.children[node, 1]
        below[node] = _branch(tree, node, 0) + _branch(tree, node, 1) + below[left] + below[right]
    for node in range(root, first - 1, -1):
        left, right = tree.children[node, 0], tree.children[node, 1]
        total = (_branch(tree, node, 0) + below[left]) + (_branch(tree, node, 1) + below[right])
        for side in range(2):
            child, branch = tree.children[node, side], _branch(tree, node, side)
            if total > 0:
                weights[child] = weights[node] * (branch + below[child]) / total + branch
            else:  # identical rows share alike
                weights[child] = weights[node] * (tree.sizes[child] / tree.sizes[node])
