"""The search kernels as a textbook has them: a cell at a time, with no stripes, rescaling or shortcuts."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM


def scores(profile):
    """Match scores by node and code, and the moves out of each node and into it from B, in nats."""
    M, alphabet, t = profile.M, profile.alphabet, profile.transitions.astype(float)
    match, moves = np.full((M + 1, alphabet.Kp), -np.inf), np.full((M + 1, 8), -np.inf)
    for code, members in enumerate(alphabet.members):
        if members.any():
            weights = alphabet.background[members].astype(float)
            match[1:, code] = np.average(np.log(profile.match[1:, members] / weights), axis=1, weights=weights)
    used = [t[0, MM] + t[0, MI]]
    for k in range(1, M):
        used.append(used[-1] * (t[k, MM] + t[k, MI]) + (1 - used[-1]) * t[k, DM])
    moves[1:, ENTRY] = np.log(used / np.dot(used, np.arange(M, 0, -1)))
    with np.errstate(divide="ignore"):
        moves[1:M, :ENTRY] = np.log(t[1:M])
    return match, moves


def whole_units(nats, per_bit):
    units = (np.float32(per_bit / math.log(2)) * np.float32(nats)).astype(float)
    return np.clip(np.trunc(units + np.copysign(0.5, units)), -32768, 32767).astype(int)


def ssv_gain(costs, residues):
    gains = costs.bias - costs.match.astype(int)
    row, best = np.zeros(len(gains) + 1, int), 0
    for x in residues:
        row[1:] = np.clip(row[:-1] + np.maximum(gains[:, x], -127), 0, 255)
        best = max(best, row.max())
    return best


def msv_nats(costs, residues):
    flank = -whole_units(math.log(3 / (len(residues) + 3)), 3)
    row, J = np.zeros(len(costs.match) + 1, int), 0
    for x in residues:
        B = max(max(190, J) - flank - costs.entry, 0)
        row[1:] = np.maximum(np.minimum(np.maximum(row[:-1], B) + costs.bias, 255) - costs.match[:, x], 0)
        if row.max() + costs.bias >= 255:
            return math.inf
        J = max(J, row.max() - 3)
    return (J - flank - 190) * math.log(2) / 3 - 3


def viterbi_rows(scores, residues, repeats=True):
    """Yields each row's best match cell, less the score of B at the start."""
    match, t = whole_units(scores.match, 500).tolist(), np.minimum(whole_units(scores.moves, 500), 0)
    t[:, II] = np.minimum(t[:, II], -1)
    t, never = t.tolist(), -32768
    flank = int(whole_units(math.log(3 / (len(residues) + 3)), 500))
    above, J = [(never, never, never)] * len(t), never
    for x in residues:
        row, B = above[:1], max(12000, J) + flank
        for k in range(1, len(t)):
            (M, I, D), before = above[k - 1], t[k - 1]
            matched = max(B + t[k][ENTRY], M + before[MM], I + before[IM], D + before[DM]) + match[k][x]
            inserted = max(above[k][0] + t[k][MI], above[k][1] + t[k][II])
            deleted = max(row[-1][0] + before[MD], row[-1][2] + before[DD])
            row.append((max(matched, never), max(inserted, never), max(deleted, never)))
        E = max(cell[0] for cell in row)
        yield E - 12000 - flank
        above, J = row, max(J, E - 500) if repeats else J


def viterbi_nats(scores, residues):
    flank = int(whole_units(math.log(3 / (len(residues) + 3)), 500))
    E = max(viterbi_rows(scores, residues)) + 12000 + flank
    return math.inf if E >= 32767 else (max(E - 500, -32768) + flank - 12000) * math.log(2) / 500 - 3


def null_nats(L):
    loop = float(np.float32(L) / np.float32(L + 1))
    return L * math.log(loop) + math.log(1 - loop)


def bias_nats(profile, residues):
    L, run, alphabet = len(residues), profile.M / 8, profile.alphabet
    loop = float(np.float32(L) / np.float32(L + 1))
    moves = np.array([[loop, 1 - loop], [1 / (run + 1), run / (run + 1)]])
    odds = [profile.composition[x].sum() / alphabet.background[x].sum() if x.any() else 1 for x in alphabet.members]
    states, nats = np.array([0.999, 0.001]), 0.0
    for x in residues:
        states[1] *= odds[x]
        nats += math.log(states.sum())
        states = states / states.sum() @ moves
    return nats + null_nats(L)


class Decoding(NamedTuple):
    """The scores, and by residue the posterior probability of each state that can emit it."""

    forward_nats: float
    backward_nats: float
    match: np.ndarray  # (L + 1, M + 1)
    insert: np.ndarray
    before: np.ndarray  # (L + 1,)
    between: np.ndarray
    after: np.ndarray
    domains: float  # their expected number


def _forward(e, t, residues, loop, leave, repeat):
    L, nodes = len(residues), len(e) - 1
    (M, I, D), (N, J, C) = np.zeros((3, L + 1, nodes + 2)), np.zeros((3, L + 1))
    N[0] = 1
    for i, x in enumerate(residues, 1):
        into = M[i - 1] * t[:, MM] + I[i - 1] * t[:, IM] + D[i - 1] * t[:, DM]
        M[i, 1:-1] = (into[:-2] + (N[i - 1] + J[i - 1]) * leave * t[1:-1, ENTRY]) * e[1:, x]
        I[i] = M[i - 1] * t[:, MI] + I[i - 1] * t[:, II]
        for k in range(1, nodes):
            D[i, k + 1] = M[i, k] * t[k, MD] + D[i, k] * t[k, DD]
        E = M[i].sum() + D[i].sum()
        N[i], J[i], C[i] = N[i - 1] * loop, J[i - 1] * loop + E * repeat, C[i - 1] * loop + E * (1 - repeat)
    return M[:, :-1], I[:, :-1], N, J, C


def _backward(e, t, residues, loop, leave, repeat):
    L, nodes = len(residues), len(e) - 1
    (M, I, D), (N, J, C, B) = np.zeros((3, L + 2, nodes + 2)), np.zeros((4, L + 2))
    for i in range(L, -1, -1):
        onward = np.append(M[i + 1, :-1] * e[:, residues[min(i, L - 1)]], 0)
        B[i] = onward @ t[:, ENTRY]
        N[i], J[i] = N[i + 1] * loop + B[i] * leave, J[i + 1] * loop + B[i] * leave
        C[i] = leave if i == L else C[i + 1] * loop
        E = J[i] * repeat + C[i] * (1 - repeat)
        for k in range(nodes, 0, -1):
            M[i, k] = E + onward[k + 1] * t[k, MM] + I[i + 1, k] * t[k, MI] + D[i, k + 1] * t[k, MD]
            I[i, k] = onward[k + 1] * t[k, IM] + I[i + 1, k] * t[k, II]
            D[i, k] = E + onward[k + 1] * t[k, DM] + D[i, k + 1] * t[k, DD]
    return M[:-1, :-1], I[:-1, :-1], N[:-1], J[:-1], C[:-1], B[:-1]


def decode(profile, residues, flanks):
    e, t = map(np.exp, scores(profile))
    model = e, np.vstack([t, np.zeros(8)]), residues, float(flanks.loop), float(flanks.leave), float(flanks.repeat)
    (M, I, N, J, C), (M2, I2, N2, J2, C2, B2) = _forward(*model), _backward(*model)
    total = C[-1] * flanks.leave
    outside = [np.append(0, a[:-1] * b[1:] * flanks.loop / total) for a, b in ((N, N2), (J, J2), (C, C2))]
    domains = (N + J) @ B2 * flanks.leave / total
    return Decoding(math.log(total), math.log(N2[0]), M * M2 / total, I * I2 / total, *outside, domains)


def best_accuracy(profile, posteriors):
    """The greatest sum of posteriors along any possible path with one domain."""
    t = np.where(scores(profile)[1] > -np.inf, 0, -np.inf)
    (M, I, D), N, C = np.full((3, profile.M + 1), -np.inf), 0.0, -np.inf
    for i in range(1, len(posteriors.match)):
        into = np.max([M + t[:, MM], I + t[:, IM], D + t[:, DM]], axis=0)
        I = np.maximum(M + t[:, MI], I + t[:, II]) + posteriors.insert[i]
        M = np.maximum(np.roll(into, 1), N + t[:, ENTRY]) + posteriors.match[i]
        for k in range(1, profile.M):
            D[k + 1] = max(M[k] + t[k, MD], D[k] + t[k, DD])
        N, C = N + posteriors.before[i], max(C + posteriors.after[i], M.max())
    return C


def null2_nats(profile, envelope, posteriors):
    alphabet, used = profile.alphabet, posteriors.match.sum(axis=0)[1:] / len(envelope)
    odds = used @ (profile.match[1:] / alphabet.background) + 1 - used.sum()
    return sum(math.log(odds[members].mean()) for members in alphabet.members[envelope] if members.any())


def _linked(a, b):
    residues, nodes = min(a[1], b[1]) - max(a[0], b[0]) + 1, min(a[3], b[3]) - max(a[2], b[2])
    return (
        residues / (min(a[1] - a[0], b[1] - b[0]) + 1) >= 0.8
        and nodes / (min(a[3] - a[2], b[3] - b[2]) + 1) >= 0.8
        and min(abs(a[0] - a[2] - b[0] + b[2]), abs(a[1] - a[3] - b[1] + b[3])) <= 4
    )


def envelopes(segments):
    """The start, stop and support of each cluster of (first i, last i, first k, last k, sample), sorted."""
    labels = np.arange(len(segments))
    for (m, a), (n, b) in combinations(enumerate(segments.tolist()), 2):
        if _linked(a, b) and labels[m] != labels[n]:
            labels[labels == labels[n]] = labels[m]
    found = []
    for label in set(labels):
        cluster = segments[labels == label]
        support = len(set(cluster[:, 4]))
        if support >= 50:
            counts = [np.bincount(cluster[:, column]) for column in (0, 1)]
            starts, stops = (np.flatnonzero(n >= support / 50).tolist() or [n.argmax()] for n in counts)
            found.append((starts[0], stops[-1], support))
    return sorted(found)


def cluster_seeds(segments):
    """A segment of each cluster, in the order in which HMMER finds the clusters."""
    free = sorted(segments.tolist(), key=lambda segment: -segment[4])  # a sample is listed from right to left
    while free:
        taken = [free.pop()]
        yield taken[0]
        while taken:
            a = taken.pop()
            for place in reversed(range(len(free))):
                if _linked(a, free[place]):
                    free[place], free[-1] = free[-1], free[place]
                    taken.append(free.pop())
