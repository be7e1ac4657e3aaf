"""Plain twins of the kernels that filter an alignment and make a profile of it.

They work on strings, in float64 and with true logarithms. A row is its A3M text, and the first row is the master.
"""

import math
import re
from collections import Counter

import numpy as np

from helpers.hh_data import AMINO_ACIDS


def match_columns(row):
    """End gaps become blanks."""
    letters = re.sub("[a-z]", "", row)
    return re.sub("^-+|-+$", lambda gaps: " " * len(gaps[0]), letters)


def inserts(row):
    """The number of residues after each column, from column 0."""
    return [len(run) for run in re.split("[^a-z]", row)]


def residue_positions(letters):
    return [i for i, letter in enumerate(letters) if letter in AMINO_ACIDS]


def by_falling_length(rows, lengths):
    if len(rows) < 2:
        return rows
    rows, middle, split = list(rows), (len(rows) - 1) // 2, 0
    rows[0], rows[middle] = rows[middle], rows[0]
    for n in range(1, len(rows)):
        if lengths[rows[n]] > lengths[rows[0]]:
            split += 1
            rows[split], rows[n] = rows[n], rows[split]
    rows[0], rows[split] = rows[split], rows[0]
    return [*by_falling_length(rows[:split], lengths), rows[split], *by_falling_length(rows[split + 1 :], lengths)]


def too_alike(row, other, limit):
    mine, theirs = residue_positions(row), residue_positions(other)
    shared = set(mine) & set(theirs)
    different = sum(row[i] != other[i] for i in shared)
    share, overlap = 0.9999 - 0.01 * limit, min(mine[-1], theirs[-1]) - max(mine[0], theirs[0]) + 1
    return different < int(share * min(len(mine), overlap) + 0.999) and different < share * len(shared)


def score_against_master(master, row, pair_bits):
    """Of aligned rows. A gap costs 5 bits, and 1 for each column. `pair_bits` takes two letters."""
    span = re.fullmatch("[-X]*(.*?)[-X]*", row).span(1)
    columns = list(zip(master, row, strict=True))[slice(*span)]
    states = {"-r": "I", "r-": "D", "rr": "M", "Xr": "x"}
    path = "".join(states.get(re.sub("[^-X]", "r", a + b), "") for a, b in columns)
    gaps = len(re.findall("I[Ix]*|D+", path))
    pairs = sum(pair_bits(a, b) for a, b in columns if not {a, b} & {"-", "X"})
    return pairs - 5 * gaps - path.count("I") - path.count("D")


def thin_out(rows, max_identity, depth=0):
    """The numbers of the rows that pass -id and -diff."""
    rows = [match_columns(row) for row in rows]
    L, positions = len(rows[0]), [residue_positions(row) for row in rows]
    spans = [range(each[0], each[-1] + 1) for each in positions]
    order = [0, *by_falling_length(range(1, len(rows)), [len(each) for each in positions])]
    identity, depth = (20, depth) if 0 < depth < len(rows) else (max_identity, len(rows))
    accepted, limits, step, lacked = {0}, [0] * L, 0, depth
    while identity <= max_identity:
        depths = [sum(i in spans[k] for k in accepted) for i in range(L)]
        lacks = [depth - max(depths[max(0, min(L - 50, i - 25)) : max(50, i + 26)]) for i in range(L)]
        if max(lacks) <= 0:
            break
        limits = [identity if lack > 0 else limit for lack, limit in zip(lacks, limits, strict=True)]
        for n, k in enumerate(order):
            limit = max(20 if depth < len(rows) else identity, *(limits[i] for i in spans[k]))
            if identity == 100 or not any(j in accepted and too_alike(rows[k], rows[j], limit) for j in order[:n]):
                accepted.add(k)
        step, lacked = max(1, min(5, max(lacks) // (lacked - max(lacks) + 1) * step // 2)), max(lacks)
        identity += step
    return sorted(accepted)


def henikoff_weights(rows, columns):
    weights = np.zeros(len(rows))
    for i in columns:
        counts = Counter(row[i] for row in rows if row[i] in AMINO_ACIDS)
        weights += [1 / (counts[row[i]] * len(counts)) if row[i] in counts else 0 for row in rows]
    return weights


def global_weights(rows):
    weights = henikoff_weights(rows, range(len(rows[0]))) / [len(residue_positions(row)) + 30 for row in rows] + 1e-6
    return weights / weights.sum()


def column_frequencies(rows, weights, i):
    sums = np.zeros(20)
    for row, weight in zip(rows, weights, strict=True):
        if row[i] in AMINO_ACIDS:
            sums[AMINO_ACIDS.index(row[i])] += weight
    return sums / (sums.sum() or 1)


def entropy_bits(frequencies):
    return -sum(f * math.log2(f) for f in frequencies if f)


def match_state(a3m_rows, i):
    """For column i, from 0: its frequencies, its Neff, and the probabilities of MM, MI and MD."""
    rows = [match_columns(row) for row in a3m_rows]
    members = [k for k, row in enumerate(rows) if row[i] in AMINO_ACIDS]
    part = [rows[k] for k in members]
    filled = [j for j in range(len(rows[0])) if sum(row[j] == " " for row in part) <= 0.1 * len(part)]
    stretch = range(filled[0], filled[-1] + 1)
    weights = henikoff_weights(part, stretch) if len(stretch) >= 10 else global_weights(rows)[members]
    neff = 2 ** np.mean([entropy_bits(column_frequencies(part, weights, j)) for j in stretch])
    moves = np.zeros(3)
    for k, weight in zip(members, weights, strict=True):
        following = (rows[k] + " ")[i + 1]
        if inserts(a3m_rows[k])[i + 1]:
            moves[1] += weight
        elif following != " ":
            moves[2 if following == "-" else 0] += weight
    return column_frequencies(part, weights, i), neff, moves / (moves.sum() or 1)


def gap_states(a3m_rows, i, neff):
    """For the insert and then the delete state of column i: Neff, and the probability of leaving the state."""
    rows = [match_columns(row) for row in a3m_rows]
    weights, limit = global_weights(rows), max(10, neff + 1)
    lengths = np.array([inserts(row)[i + 1] for row in a3m_rows])
    deleted = np.array([row[i] == "-" for row in rows])
    resumes = np.array([row[i + 1] != "-" for row in rows])
    states = []
    for members, leaving, steps in ((lengths > 0, lengths > 0, lengths), (deleted, deleted & resumes, deleted)):
        share = max(weights[members].sum() - 1 / len(rows), 0)
        state_neff = limit - (limit - 1) * ((limit - neff) / (limit - 1)) ** share
        states.append((state_neff, weights @ leaving / (weights @ steps)) if members.any() else (0, 0))
    return states


def context_prediction(states, counts):
    """From `ContextStates` and counts of shape (L, 20)."""
    reach = states.weights_nats.shape[1] // 2
    padded, predicted = np.pad(counts, [(reach, reach), (0, 0)]), []
    for i in range(len(counts)):
        scores = states.biases_nats + (states.weights_nats * padded[i : i + 2 * reach + 1]).sum(axis=(1, 2))
        mixture = np.exp(scores - scores.max()) @ states.emissions
        predicted.append(mixture / mixture.sum())
    return np.array(predicted)


def project_row(row, pairs, query_length):
    """A template's row in the columns of the query. `pairs` maps each aligned template column to the query's."""
    pieces = re.findall("[a-z]*[^a-z]", row)  # each column, with the insert before it
    first = min(pairs)
    projected = "-" * (pairs[first] - 1) + pieces[first - 1][-1]
    for j in range(first + 1, max(pairs) + 1):
        letters, room = pieces[j - 1], pairs[j] - pairs[j - 1]
        left = min(room, len(letters)) // 2
        right = left + max(len(letters) - room, 0)
        middle = letters[left:right].lower().replace("-", "") + "-" * (room - len(letters))
        projected += letters[:left].upper() + middle + letters[right:].upper()
    return projected + "-" * (query_length - pairs[max(pairs)])
