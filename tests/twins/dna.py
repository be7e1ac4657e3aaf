"""Plain versions of the kernels that find seeds in DNA: whole rows, one residue after another."""

import numpy as np

from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM

from twins.search import whole_units


def _in_striped_order(M, lanes):
    stripes = max(2, -(-M // lanes))
    return [node for stripe in range(stripes) for node in range(stripe, M, stripes)]


def ssv_seeds(costs, begin, threshold, residues):
    """Yield each seed's last position and last node, from 1, and its length."""
    gains = costs.bias - costs.match.astype(int)
    M, L = len(gains), len(residues)
    row, i = np.zeros(M + 1, int), 0
    while i < L:
        row[1:] = np.maximum(np.maximum(row[:-1], begin) + gains[:, residues[i]], 0)
        if row[1:].max() >= threshold:
            k = max(_in_striped_order(M, 16), key=lambda node: row[node + 1])
            score = best = row[k + 1]
            length = grown = 0
            while score > begin:
                score -= gains[k - length, residues[i - length]]
                length += 1
            score = best
            for step in range(1, min(M - 1 - k, L - i)):
                score += gains[k + step, residues[i + step]]
                if score >= best:
                    best, grown = score, step
                elif step - grown == 5:
                    break
            i += grown
            yield i + 1, k + grown + 1, length + grown
            row[:] = 0
        i += 1


def viterbi_seeds(scores, bar, flank, residues):
    """Yield the position and node of each best match cell that reaches the bar, and its length of 1."""
    match, t = whole_units(scores.match, 500).tolist(), np.minimum(whole_units(scores.moves, 500), 0)
    t[:, II] = np.minimum(t[:, II], -1)
    t, never = t.tolist(), -32768
    above = empty = [(never, never, never)] * len(t)
    J = never
    for i, x in enumerate(residues, 1):
        row, B = above[:1], max(12000, J) + flank
        for k in range(1, len(t)):
            (M, I, D), before = above[k - 1], t[k - 1]
            matched = max(B + t[k][ENTRY], M + before[MM], I + before[IM], D + before[DM]) + match[k][x]
            inserted = max(above[k][0] + t[k][MI], above[k][1] + t[k][II])
            row.append((matched, inserted, max(row[-1][0] + before[MD], row[-1][2] + before[DD])))
        E = max(cell[0] for cell in row)
        if bar <= E:
            yield from ((i, node + 1, 1) for node in _in_striped_order(len(t) - 1, 8) if row[node + 1][0] == E)
            above = empty
        else:
            above, J = row, max(J, E - 500)


def merged_windows(seeds, reach, L, share):
    """Return the start and stop of each window."""
    windows = []
    for position, node, length in seeds:
        first = position - length + 1
        start = int(max(1, first - reach.max_length * (0.1 + float(reach.before[node - length + 1])))) - 1
        stop = int(min(L, position + 1 + reach.max_length * (0.1 + float(reach.after[node]))))
        if windows:
            last_start, last_stop = windows[-1]
            if min(stop, last_stop) - max(start, last_start) > share * min(stop - start, last_stop - last_start):
                windows[-1] = min(start, last_start), max(stop, last_stop)
                continue
        windows.append((start, stop))
    return windows
