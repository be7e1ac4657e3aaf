"""Plain twins of the kernels that compare two profiles: in float64, with exact logarithms, and without scaling."""

import math
import re
from itertools import pairwise

import numpy as np

from hmmer_mpi.kernels.hh.codes import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.kernels.hh.comparing.pairs import PAIR, QUERY_DELETE, QUERY_INSERT, TEMPLATE_DELETE, TEMPLATE_INSERT

STEPS = {PAIR: (1, 1), TEMPLATE_DELETE: (0, 1), QUERY_INSERT: (0, 1), QUERY_DELETE: (1, 0), TEMPLATE_INSERT: (1, 0)}

# From a state, to a state: the query's transition and the template's. None if that profile rests.
MOVES = {
    (PAIR, PAIR): (MM, MM),
    (TEMPLATE_DELETE, PAIR): (MM, DM),
    (QUERY_INSERT, PAIR): (IM, MM),
    (QUERY_DELETE, PAIR): (DM, MM),
    (TEMPLATE_INSERT, PAIR): (MM, IM),
    (PAIR, TEMPLATE_DELETE): (None, MD),
    (TEMPLATE_DELETE, TEMPLATE_DELETE): (None, DD),
    (PAIR, QUERY_INSERT): (MI, MM),
    (QUERY_INSERT, QUERY_INSERT): (II, MM),
    (PAIR, QUERY_DELETE): (MD, None),
    (QUERY_DELETE, QUERY_DELETE): (DD, None),
    (PAIR, TEMPLATE_INSERT): (MM, MI),
    (TEMPLATE_INSERT, TEMPLATE_INSERT): (MM, II),
}


class Lattice:
    """A node is (i, j, state)."""

    def __init__(self, comparison, template, closed=()):
        query, self.local = comparison.query, comparison.local
        null = comparison.null_base.astype(float) + comparison.null_share * template.emissions[0]
        self.pair_bits = np.log2(query.emissions @ (template.emissions / null).T)
        self.shift_bits, self.correlation = comparison.shift_bits, comparison.correlation
        self.q, self.t = query.transitions.tolist(), template.transitions.tolist()
        self.Lq, self.Lt = len(self.q) - 2, len(self.t) - 2
        self.cells = [(i, j) for i in range(1, self.Lq + 1) for j in range(1, self.Lt + 1) if (i, j) not in closed]

    def edges(self, i, j):
        """Into the nodes of a cell, with their bits."""
        for (before, state), (ours, theirs) in MOVES.items():
            k, m = i - STEPS[state][0], j - STEPS[state][1]
            bits = (0 if ours is None else self.q[k][ours]) + (0 if theirs is None else self.t[m][theirs])
            yield (k, m, before), (i, j, state), bits + (self.entry_bits(i, j) if state == PAIR else 0)

    def entry_bits(self, i, j):
        return self.pair_bits[i, j] + self.shift_bits

    def start_bits(self, i, j):
        """In Viterbi, a global path pays for the step from the edge."""
        return self.entry_bits(i, j) + (0 if self.local else self.q[i - 1][MM] + self.t[j - 1][MM])

    def may_start(self, i, j):
        return self.local or i == 1 or j == 1

    def may_end(self, i, j):
        return self.local or i == self.Lq or j == self.Lt


def viterbi(lattice):
    """The best path, as nodes."""
    best = {}
    for i, j in lattice.cells:
        if lattice.may_start(i, j):
            best[i, j, PAIR] = lattice.start_bits(i, j), None
        for origin, node, bits in lattice.edges(i, j):
            if origin in best and best[origin][0] + bits > best.get(node, (-math.inf,))[0]:
                best[node] = best[origin][0] + bits, origin
    path = [max((node for node in best if node[2] == PAIR and lattice.may_end(*node[:2])), key=lambda n: best[n][0])]
    while origin := best[path[0]][1]:
        path.insert(0, origin)
    return path


def path_bits(lattice, path):
    steps = {(origin, node): bits for i, j, _ in path for origin, node, bits in lattice.edges(i, j)}
    return lattice.start_bits(*path[0][:2]) + sum(map(steps.get, pairwise(path)))


def run_bonus_bits(lattice, path):
    bits = [lattice.pair_bits[i, j] * (state == PAIR) for i, j, state in path]
    return lattice.correlation * sum(a * b for gap in range(1, 5) for a, b in zip(bits, bits[gap:], strict=False))


def cells_near(path, reach):
    """The cells within reach of a node, along its row or its column."""
    distances = range(-reach, reach + 1)
    return {cell for i, j, _ in path for d in distances for cell in ((i + d, j), (i, j + d))}


def closed_by_options(options, Lq, Lt):
    def is_closed(i, j):
        is_excluded = any(a <= i <= b for a, b in options.query_excluded)
        is_excluded |= any(a <= j <= b for a, b in options.template_excluded)
        overlap = min(options.min_overlap, int(0.8 * min(Lq, Lt)))
        return is_excluded or (options.with_itself and j <= i + 3) or min(Lq - i + j, Lt - j + i) < overlap

    return {(i, j) for i in range(1, Lq + 1) for j in range(1, Lt + 1) if is_closed(i, j)}


def shown_rows(query, template, path):
    """The texts of two profiles' rows along a path. Each profile is a list of rows of A3M."""
    sides = [[re.findall("[^a-z][a-z]*", row) for row in rows] for rows in (query, template)]
    texts, previous = [[""] * len(query), [""] * len(template)], PAIR

    def padded(rows, width):
        return [row.ljust(width, ".") for row in rows]

    gaps = [], []
    for *columns, state in path:
        if state == PAIR or previous not in (PAIR, state):
            texts = [padded(rows, max(len(texts[0][0]), len(texts[1][0]))) for rows in texts]
        for side in (0, 1):
            if STEPS[state][side]:
                if not STEPS[state][1 - side]:
                    gaps[1 - side].append(len(texts[side][0]))
                grown = [text + row[columns[side] - 1] for text, row in zip(texts[side], sides[side], strict=True)]
                texts[side] = padded(grown, max(map(len, grown)))
        previous = state
    return [
        "".join("-" if letter == "." and place in gaps[side] else letter for place, letter in enumerate(row))
        for side in (0, 1)
        for row in padded(texts[side], max(len(texts[0][0]), len(texts[1][0])))
    ]


def posteriors(lattice):
    """Forward times Backward over the total, in which a local alignment may be empty."""
    edges = [edge for cell in lattice.cells for edge in lattice.edges(*cell)]
    forward = {(i, j, PAIR): 2 ** lattice.entry_bits(i, j) for i, j in lattice.cells if lattice.may_start(i, j)}
    for origin, node, bits in edges:
        forward[node] = forward.get(node, 0) + forward.get(origin, 0) * 2**bits
    backward = {(i, j, PAIR): 1.0 for i, j in lattice.cells if lattice.may_end(i, j)}
    total = lattice.local + sum(forward[node] for node in backward)
    for origin, node, bits in reversed(edges):
        backward[origin] = backward.get(origin, 0) + backward.get(node, 0) * 2**bits
    found = np.zeros((lattice.Lq + 1, lattice.Lt + 1))
    for i, j in lattice.cells:
        found[i, j] = forward[i, j, PAIR] * backward.get((i, j, PAIR), 0) / total
    return found


def highest_accuracy(posteriors, threshold):
    """Of any local path: the sum of its posteriors, less `threshold` for a pair and half of that for a gap."""
    sums = np.zeros(posteriors.shape)
    for i in range(1, len(sums)):
        for j in range(1, len(sums[0])):
            paired = max(sums[i - 1, j - 1], 0) + posteriors[i, j] - threshold
            sums[i, j] = max(paired, sums[i - 1, j] - threshold / 2, sums[i, j - 1] - threshold / 2)
    return sums[1:, 1:].max()


def significance(networks, score_bits, lengths, neffs, database_size):
    """The P-value, the E-value and the probability of a local hit without structure."""
    inputs = np.array([*(math.log(length, 1000) for length in lengths), *(neff / 10 for neff in neffs), 1])
    slope, location = (units[:, 5] @ (1 / (1 + np.exp(-units[:, :5] @ inputs))) for units in networks)
    excess = slope * (score_bits - 20 * location)
    pvalue, merit = -math.expm1(-math.exp(-excess)), 3 + excess / 0.45
    odds_against = (math.sqrt(4000) * math.exp(-merit / 5) + math.sqrt(0.15) * math.exp(-merit / 68)) ** 2
    return pvalue, pvalue * database_size, 100 / (1 + odds_against)
