"""Plain versions of the kernels that find seeds in DNA: whole rows, one residue after another."""

import numpy as np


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
