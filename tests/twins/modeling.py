"""The kernels of hmmbuild and the small tools as plain loops. A row is text, in capitals with `-` for a gap."""

import math
from collections import Counter
from itertools import accumulate, combinations, pairwise

import numpy as np

from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM
from hmmer_mpi.kernels.runtime.random import first_state

from twins import search as twins

MOVES = {"MM": MM, "MI": MI, "MD": MD, "IM": IM, "II": II, "DM": DM, "DD": DD}


def checksum(rows, alphabet):
    value = 0
    for letter in "".join(rows):
        value = (value + alphabet.symbols.index(letter)) % 2**32
        value = (value + (value << 10)) % 2**32
        value ^= value >> 6
    value = (value + (value << 3)) % 2**32
    value ^= value >> 11
    return (value + (value << 15)) % 2**32


def _length(row):
    return sum(map(str.isalpha, row))


def _ends_missing(row):
    start = len(row) - len(row.lstrip("-~*"))
    return ("~" * start + row.strip("-~*")).ljust(len(row), "~")


def _mean_one(weights):
    return [weight * len(weights) / sum(weights) if any(weights) else 1 for weight in weights]


def position_weights(rows, alphabet):
    rows = [_ends_missing(row) if len(row.strip("-~*")) < len(row) / 2 else row for row in rows]
    columns = list(zip(*rows, strict=True))
    shares = [[] for _ in rows]
    for column in [column for column in columns if column.count("-") < _length(column)] or columns:
        counts = Counter(letter for letter in column if letter in alphabet.symbols[: alphabet.K])
        for own, letter in zip(shares, column, strict=True):
            if letter in counts:
                own.append(1 / (len(counts) * counts[letter]))
    return _mean_one([sum(own) / max(len(own), 1) for own in shares])


def _identity(a, b):
    same = sum(x == y and x.isalpha() for x, y in zip(a, b, strict=True))
    return same and same / min(_length(a), _length(b))


def cluster_weights(rows, least_identity):
    labels = list(range(len(rows)))
    for a, b in combinations(range(len(rows)), 2):
        if _identity(rows[a], rows[b]) >= least_identity:
            labels = [labels[a] if label == labels[b] else label for label in labels]
    return _mean_one([1 / labels.count(label) for label in labels])


def _upgma(rows):
    """The root's leaves, and by their leaves the height and the children of all nodes."""
    nodes = [(n,) for n in range(len(rows))]
    distance = {(a, b): 1 - _identity(rows[a[0]], rows[b[0]]) for a in nodes for b in nodes}
    heights, children = dict.fromkeys(nodes, 0), {}
    while len(nodes) > 1:
        i, j = min(combinations(range(len(nodes)), 2), key=lambda pair: distance[nodes[pair[0]], nodes[pair[1]]])
        a, b = nodes[i], nodes[j]
        nodes[j], nodes[-1] = nodes[-1], nodes[j]  # Easel's order, which decides later ties
        nodes[i], nodes[-2] = nodes[-2], nodes[i]
        for c in nodes[:-2]:
            distance[a + b, c] = distance[c, a + b] = (len(a) * distance[a, c] + len(b) * distance[b, c]) / len(a + b)
        nodes[-2:], heights[a + b], children[a + b] = [a + b], distance[a, b] / 2, (a, b)
    return nodes[0], heights, children


def tree_weights(rows):
    root, heights, children = _upgma(rows)
    weights = {}

    def wood(node, top):
        return max(heights[top] - heights[node], 0) + sum(wood(child, node) for child in children.get(node, ()))

    def share(node, weight):
        weights[node], total = weight, wood(node, node)
        for child in children.get(node, ()):
            part = wood(child, node) / total if total else len(child) / len(node)
            share(child, weight * part + max(heights[node] - heights[child], 0))

    share(root, 0)
    return _mean_one([weights[n,] for n in range(len(rows))])


def mark_fragments(rows, most_share):
    return [_ends_missing(row) if _length(row) <= most_share * len(row) else row for row in rows]


def match_columns(rows, weights, least_share):
    def is_match(column):
        filled = sum(weight for weight, letter in zip(weights, column, strict=True) if letter.isalpha())
        empty = sum(weight for weight, letter in zip(weights, column, strict=True) if letter == "-")
        return filled > 0 and filled / (filled + empty) >= least_share

    return [is_match(column) for column in zip(*rows, strict=True)]


def _path(row, is_match):
    """(state, node, letter) from the begin to the end, which have no letter. X is a lost end."""
    steps = [("M", 0, "")]
    for letter, marked, k in zip(row, is_match, accumulate(is_match), strict=True):
        if letter == "-" and not marked:
            continue
        state = {"~": "X", "-": "D"}.get(letter, "M" if marked else "I")
        pair = steps[-1][0] + state
        if pair in ("DI", "ID"):
            steps[-1] = "M", k, letter if pair == "DI" else steps[-1][2]
        elif pair != "XX":
            steps.append((state, int(k), letter))
    return [*steps, ("M", 0, "")]


def counts(rows, weights, is_match, alphabet):
    match, insert, moves = (np.zeros((sum(is_match) + 1, width)) for width in (alphabet.K, alphabet.K, 7))
    for row, weight in zip(rows, weights, strict=True):
        steps = _path(row, is_match)
        matches = [z for z, (state, _, letter) in enumerate(steps) if state == "M" and letter]
        first = matches[0] if matches and steps[1][0] == "X" else 0
        last = matches[-1] if matches and steps[-2][0] == "X" else len(steps)
        for (state, k, letter), (following, _, _) in pairwise(steps[first : last + 1]):
            if letter.isalpha():
                members = alphabet.members[alphabet.symbols.index(letter)]
                (match if state == "M" else insert)[k, members] += weight / members.sum()
            if state + following in MOVES:
                moves[k, MOVES[state + following]] += weight
    return match, insert, moves


def redrawn(rows, is_match):
    """Each row is a list of cells: cell 2k is node k, and the next the insertion after it."""
    paths = [_path(row, is_match) for row in rows]
    table = [[""] * (2 * sum(is_match) + 2) for _ in rows]
    for cells, steps in zip(table, paths, strict=True):
        for state, k, letter in steps:
            if state in "MI":
                cells[2 * k + (state == "I")] += letter if state == "M" else letter.lower()
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["".join(_padded(cells, steps, widths)) for cells, steps in zip(table, paths, strict=True)]


def _padded(cells, steps, widths):
    seen = [2 * k + (state == "I") for state, k, letter in steps if letter and state != "X"]
    first = seen[0] if seen and steps[1][0] == "X" else 0
    last = seen[-1] if seen and steps[-2][0] == "X" else len(cells)
    for n, (text, width) in enumerate(zip(cells, widths, strict=True)):
        if n < first or n > last or (n == last and n % 2):
            yield text.ljust(width, "~")
        elif n % 2 == 0:
            yield text.ljust(width, "-")
        else:
            left = len(text) if n == len(cells) - 1 else 0 if n == 1 else _length(text) // 2
            yield text[:left] + "." * (width - len(text)) + text[left:]


def estimate(counts, mixture):
    def log_beta(values):
        return sum(map(math.lgamma, values)) - math.lgamma(sum(values))

    if not len(mixture.log_weights):
        return counts / counts.sum() if counts.any() else np.full(len(counts), 1 / len(counts))
    components = mixture.alphas[:-1].T
    logs = mixture.log_weights + [log_beta(alphas + counts) - log_beta(alphas) for alphas in components]
    odds = np.exp(logs - logs.max())
    return odds @ [(alphas + counts) / (alphas + counts).sum() for alphas in components] / odds.sum()


def scaled_counts(counts, goal, setting):
    if not goal.is_exponent:
        return counts * np.float32(setting / goal.top)
    return np.array([row * float(row.sum()) ** (setting - 1) if row.any() else row for row in counts])


def bisect(is_too_high, low, high, tolerance):
    while high - low >= tolerance:
        middle = (low + high) / 2
        low, high = (low, middle) if is_too_high(middle) else (middle, high)
    return (low + high) / 2


def relative_entropy(p, q):
    return sum(a * math.log2(a / b) for a, b in zip(p.tolist(), q.tolist(), strict=True) if a > 0)


def occupancy(t):
    used = [float(t[0, MM] + t[0, MI])]
    for k in range(1, len(t) - 1):
        used.append(used[-1] * float(t[k, MM] + t[k, MI]) + (1 - used[-1]) * float(t[k, DM]))
    return np.array(used)


def statistics(profile):
    """The four columns of hmmstat."""
    match, t, background = profile.match[1:], profile.transitions, profile.alphabet.background
    used, flat = occupancy(t), np.ones(len(background))
    relative = np.array([relative_entropy(row, background) for row in match])
    information = np.mean([relative_entropy(row, flat) for row in match]) - relative_entropy(background, flat)
    moves = 0
    for k in range(1, profile.M):
        mm, im, dm = (math.log2(t[k, move] * 351 / 350) for move in (MM, IM, DM))
        moves += used[k - 1] * (t[k, MM] * mm + t[k, MI] * (mm + im)) + (1 - used[k - 1]) * t[k, DM] * dm
    by_position = used @ relative / used.sum() + (moves / used[1:].sum() if profile.M > 1 else math.nan)
    return relative.mean(), information, by_position, relative_entropy(used @ match / used.sum(), background)


def longest_emitted(t, tail_mass, limit):
    """From the whole distribution of lengths, of the paths that start in the first match state."""
    t, size = t.astype(float), limit + 500
    M, D = np.eye(1, size, 1)[0], np.zeros(size)
    for k in range(1, len(t) - 1):
        I = np.zeros(size)
        for n in range(1, size):
            I[n] = M[n - 1] * t[k, MI] + I[n - 1] * t[k, II]
        M, D = np.append(0, M * t[k, MM] + I * t[k, IM] + D * t[k, DM])[:-1], M * t[k, MD] + D * t[k, DD]
    for n in range(3, limit):
        at_least, at_most = (M + D)[n:].sum(), (M + D)[: n + 1].sum()
        if at_least / (at_least + at_most) < tail_mass:
            return n
    return limit


class Dice:
    def __init__(self, seed):
        self.state = first_state(seed)

    def roll(self):
        self.state = (69069 * self.state + 1) % 2**32
        return self.state / 2**32

    def choose(self, chances):
        sums, roll = list(accumulate(map(float, chances))), self.roll()
        return next(n for n, below in enumerate(sums) if roll < below / sums[-1])

    def below(self, count):
        while (number := int(self.roll() * 2**32) // ((2**32 - 1) // count)) >= count:
            pass
        return number


def _domain(dice, profile, k, last, glocal=False):
    state, text = "M", ""
    while k <= profile.M:
        if state == "D":
            text += "-"
        elif state == "I":
            text += profile.alphabet.symbols[dice.choose(profile.insert[k])].lower()
        elif k > 0:
            text += profile.alphabet.symbols[dice.choose(profile.match[k])]
        if k == last:
            break
        moves = [move for move in MOVES if move[0] == state]
        state = moves[dice.choose([profile.transitions[k, MOVES[move]] for move in moves])][1]
        k += min(2, profile.M) if glocal and (k, state) == (0, "D") else state != "I"
    return text


def core_sample(dice, profile):
    """Matches in capitals, insertions in lower case, and `-` for deletions."""
    return _domain(dice, profile, 0, profile.M + 1)


def search_samples(dice, profile, mode):
    """Without end."""
    M, alphabet = profile.M, profile.alphabet

    def flank():
        text = ""
        while dice.roll() < mode.flank_length / (mode.flank_length + 2 + mode.multihit):
            text += alphabet.symbols[dice.choose(alphabet.background)]
        return text

    entries = np.exp(twins.scores(profile)[1][:, ENTRY]) * range(M + 1, 0, -1)
    while True:
        text, again = flank(), True
        while again:
            if mode.local:
                k = dice.choose(entries)
                text += _domain(dice, profile, k, k + dice.below(M - k + 1))
            else:
                text += _domain(dice, profile, 0, M, glocal=True)
            again = dice.roll() < mode.multihit / 2
            text += flank()
        yield text.upper().replace("-", "")


def gumbel_location(bits, slope):
    return -math.log(np.mean([math.exp(-slope * x) for x in bits])) / slope


def gumbel_slope(bits):
    """By the likelihood itself, which must fall beyond its peak."""

    def log_likelihood(slope):
        z = slope * (np.array(bits) - gumbel_location(bits, slope))
        return np.sum(math.log(slope) - z - np.exp(-z))

    return bisect(lambda slope: log_likelihood(slope * 1.0001) < log_likelihood(slope / 1.0001), 0, 20, 1e-8)
