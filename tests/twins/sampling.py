"""The sampling of a region, a float32 at a time, with every sum in HMMER's order and no shortcuts."""

from itertools import accumulate, cycle
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM

F = np.float32


class Row(NamedTuple):
    """Cells by node, from 0 to the end of the last lane, and the states outside the profile."""

    M: np.ndarray
    I: np.ndarray
    D: np.ndarray
    E: F
    N: F
    J: F
    B: F
    C: F
    scale: F


def flushed(values):
    return np.where(values < np.finfo(F).tiny, F(0), values)


def in_lanes(nodes):
    """The node numbers as HMMER lays them out: a row for each stripe, and a column for each of four lanes."""
    return np.arange(1, 4 * max(2, -(-nodes // 4)) + 1).reshape(4, -1).T


def lane_sum(stripes):
    a, b, c, d = sum(stripes, np.zeros(4, F))
    return (a + b) + (c + d)


def _deletions(M, t, stripes, is_long):
    D, carry = flushed(np.roll(M * t[:, MD], 1)), np.zeros(4, F)
    for k in stripes:
        D[k] += carry
        carry = flushed(D[k] * t[k, DD])
    for _ in range(3):
        before, carry = D.copy(), np.append(F(0), carry[:3])
        for k in stripes:
            D[k] += carry
            carry = flushed(carry * t[k, DD])
        if is_long and np.array_equal(before, D):
            break
    return D


def forward(match, moves, residues, flanks):
    """All rows, from the odds of each node's emissions and moves."""
    stripes, (loop, leave, finish, repeat) = in_lanes(len(moves) - 1), flanks
    e, t = (np.pad(table, ((0, stripes.size + 1 - len(moves)), (0, 0))) for table in (match, moves))
    rows = [Row(*np.zeros((3, len(t)), F), *F([0, 1, 0, leave, 0, 1]))]
    for x in residues:
        above = rows[-1]
        M = flushed(above.B * t[:, ENTRY])
        for cells, move in ((above.M, MM), (above.I, IM), (above.D, DM)):
            M = M + np.roll(flushed(cells * t[:, move]), 1)
        M = flushed(M * e[:, x])
        I = flushed(above.M * t[:, MI]) + flushed(above.I * t[:, II])
        D = _deletions(M, t, stripes, len(moves) - 1 >= 100)
        E = lane_sum([*M[stripes], *D[stripes]])
        N, J, C = flushed(above.N * loop), above.J * loop + E * repeat, above.C * loop + E * finish
        B, scale = J * leave + flushed(N * leave), E if E > 1e4 else F(1)
        cells = (flushed(state * F(1 / float(scale))) for state in (M, I, D))
        rows.append(Row(*cells, *flushed(F([E, N, J, B, C]) / scale), scale))
    return rows


def borders(weights):
    """The numbers in [0, 1] at which a choice passes from one option to the next."""
    total = lost = F(0)
    for weight in weights:
        term = weight - lost
        total, lost = total + term, (total + term - total) - term
    running = list(accumulate(float(weight / total) for weight in weights))
    return [part / running[-1] for part in running]


def choose(roll, weights):
    return next(n for n, border in enumerate(borders(weights)) if roll < border)


def exits(row, nodes):
    """Each state that leads to E, its node, and the running sum of their shares, round and round the row."""
    running, share = 0.0, F(1 / float(row.E))
    for stripe in cycle(in_lanes(nodes)):
        for state in "MD":
            for k in stripe:
                running += float(getattr(row, state)[k] * share)
                yield state, k, running


def _segment(rows, t, i, rolls):
    """The residue and node of each state that emits, from the last to the first."""
    roll, emitters = next(rolls), []
    state, k = next((state, k) for state, k, running in exits(rows[i], len(t) - 1) if roll < running)
    while state != "B":
        if state != "D":
            emitters.append((i, k))
        i, k = i - (state != "D"), k - (state != "I")
        M, I, D = (cells[k] for cells in rows[i][:3])
        if state == "M":
            options = {"B": rows[i].B * t[k + 1, ENTRY], "M": M * t[k, MM], "I": I * t[k, IM], "D": D * t[k, DM]}
        elif state == "I":
            options = {"M": M * t[k, MI], "I": I * t[k, II]}
        else:
            options = {"M": M * t[k, MD], "D": D * t[k, DD]}
        state = list(options)[choose(next(rolls), list(options.values()))]
    return emitters


def _null2(match, members, emitters):
    stripes = in_lanes(len(match) - 1)
    used = np.bincount([k for _, k in emitters], minlength=stripes.size + 1).astype(F) * F(1 / len(emitters))
    terms = used[:, None] * np.pad(match[:, : members.shape[1]], ((0, len(used) - len(match)), (0, 0)))
    lanes = np.cumsum(terms[stripes], axis=0)[-1]
    plain = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
    return F([np.cumsum(plain[code])[-1] / F(code.sum()) if code.any() else 1 for code in members])


def _rolls(state):
    while True:
        state = (69069 * state + 1) % 2**32
        yield state / 2**32


def sample(match, moves, members, residues, flanks, state):
    """The segments of 200 paths, and each residue's mean null2 odds."""
    rows, rolls = forward(match, moves, residues, flanks), _rolls(state)
    segments, sums = [], np.zeros(len(residues), F)
    for number in range(200):
        i, flank, odds = len(residues), "C", np.ones(len(residues), F)
        while flank != "N":
            stay, end = getattr(rows[i - 1], flank) * flanks.loop, rows[i].E * flanks.finish * rows[i].scale
            if choose(next(rolls), [stay, end]) == 0:
                i -= 1
                continue
            emitters = _segment(rows, moves, i, rolls)
            (first_i, first_k), (last_i, last_k) = emitters[-1], emitters[0]
            segments.append([first_i, last_i, first_k, last_k, number])
            odds[first_i:last_i] = _null2(match, members, emitters)[residues[first_i:last_i]]
            i = first_i - 1
            flank = "NJ"[choose(next(rolls), [rows[i].N * flanks.leave, rows[i].J * flanks.leave])]
        sums += odds
    return segments, sums / F(200)
