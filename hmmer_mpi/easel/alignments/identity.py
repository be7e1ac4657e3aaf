"""Compares the rows of an alignment: their identity, a set of unlike rows, and a tree.

Identity is the share of the shorter row's plain residues that the other has too. Easel 0.48 takes an ambiguous residue
for a gap here, while the later Easel in HMMER 3.4, which `modeling.weights` follows, does not.
"""

import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from hmmer_mpi.easel.chance import Dice
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.records.alphabet import Alphabet

_MOST_PAIRS = 1000
_SEED = 42
_UNLIKE_ANY = 255
_CELLS_AT_ONCE = 1 << 20


class PlainRows:
    """Holds an alignment's codes, with a gap for all that is not a plain residue."""

    def __init__(self, alignment: Alignment, alphabet: Alphabet) -> None:
        self.gap = alphabet.K
        self.codes = np.minimum(alphabet.codes, self.gap)[alignment.rows]
        self.lengths = np.array([np.count_nonzero(row != self.gap) for row in self.codes])

    def __len__(self) -> int:
        return len(self.codes)

    def count_identical(self, row: int, others: np.ndarray) -> np.ndarray:
        """Return how many of one row's residues each of the rows with the indices `others` has too."""
        return self._count_equal(np.where(self.codes[row] == self.gap, _UNLIKE_ANY, self.codes[row]), others)

    def count_filled(self, row: int, others: np.ndarray) -> np.ndarray:
        """Return in how many columns one row or each other has a residue."""
        gaps = np.where(self.codes[row] == self.gap, self.codes[row], _UNLIKE_ANY)
        return self.codes.shape[1] - self._count_equal(gaps, others)

    def _count_equal(self, codes: np.ndarray, others: np.ndarray) -> np.ndarray:
        counts, step = np.empty(len(others), np.int64), _CELLS_AT_ONCE // len(codes) + 1
        for start in range(0, len(others), step):
            equal = self.codes[others[start : start + step]] == codes
            counts[start : start + step] = equal.view(np.uint8).sum(axis=1, dtype=np.uint32)
        return counts

    def shorter_lengths(self, row: int, others: np.ndarray) -> np.ndarray:
        return np.minimum(self.lengths[row], self.lengths[others])

    def identities(self, row: int, others: np.ndarray) -> np.ndarray:
        return self.count_identical(row, others) / np.maximum(self.shorter_lengths(row, others), 1)


def average_identity(rows: PlainRows) -> float:
    """Return the mean identity of all pairs of rows, or of a fixed sample of them if there are many."""
    few = len(rows) * (len(rows) - 1) // 2 <= _MOST_PAIRS and len(rows) ** 2 <= 2 * _MOST_PAIRS
    pairs = list(combinations(range(len(rows)), 2)) if few else _sample_pairs(len(rows))
    if not pairs:
        return 1.0
    firsts, seconds = np.array(pairs).T
    identical = ((rows.codes[firsts] == rows.codes[seconds]) & (rows.codes[firsts] != rows.gap)).sum(axis=1)
    shorter = np.minimum(rows.lengths[firsts], rows.lengths[seconds])
    return np.cumsum(identical / np.maximum(shorter, 1))[-1] / len(pairs)


def _sample_pairs(row_count: int) -> list[tuple[int, int]]:
    dice = Dice(_SEED)
    pairs: list[tuple[int, int]] = []
    while len(pairs) < _MOST_PAIRS:
        if (first := dice.roll(row_count)) != (second := dice.roll(row_count)):
            pairs.append((first, second))
    return pairs


def format_pairs(names: list[str], rows: PlainRows) -> Iterator[str]:
    """Yield, for each row, the lines of esl-alipid that compare it with the later rows."""
    width = max(map(len, names))
    names = [name.ljust(width) for name in names]
    for row, name in enumerate(names):
        later = np.arange(row + 1, len(rows))
        identical, shorter = rows.count_identical(row, later), rows.shorter_lengths(row, later)
        either = rows.count_filled(row, later)
        both = rows.lengths[row] + rows.lengths[later] - either
        fields = [
            identical / np.maximum(shorter, 1) * 100,
            identical,
            shorter,
            both / np.maximum(either, 1) * 100,
            both,
            either,
        ]
        template = name.replace("%", "%%") + " %s %6.2f %6d %6d %6.2f %6d %6d\n"
        yield "".join(map(template.__mod__, zip(names[row + 1 :], *(field.tolist() for field in fields), strict=True)))


def unlike_rows(rows: PlainRows, merits: list[int], least_identity: float) -> np.ndarray:
    """Mark the rows that stay when each, from the highest merit down, goes if it is this like one that stayed."""
    kept, count = np.empty(len(rows), np.intp), 0
    for row in _rank(merits):
        if not (rows.identities(row, kept[:count]) >= least_identity).any():
            kept[count], count = row, count + 1
    return np.isin(np.arange(len(rows)), kept[:count])


def _rank(merits: list[int]) -> list[int]:
    """Return the indices by falling merit.

    Most rows tie, and the order of ties decides which rows stay. So this is Hoare's quicksort with Easel's pivots.
    """
    order, spans = list(range(len(merits))), [(0, len(merits) - 1)]
    while spans:
        first, last = spans.pop()
        if first >= last:
            continue
        middle = (first + last) // 2
        at_first, at_middle, at_last = (merits[order[place]] for place in (first, middle, last))
        pivot = first if at_middle > at_first else last if at_middle < at_last else middle
        order[first], order[pivot] = order[pivot], order[first]
        bar, left, right = merits[order[first]], first, last + 1
        while left < right:
            left = next((place for place in range(left + 1, last + 1) if merits[order[place]] <= bar), last + 1)
            right = next(place for place in range(right - 1, first - 1, -1) if merits[order[place]] >= bar)
            other = left if left < right else first
            order[other], order[right] = order[right], order[other]
        spans += [(first, right - 1), (right + 1, last)]
    return order


def single_linkage_tree(names: list[str], rows: PlainRows) -> tuple[str, list[int]]:
    """Return the tree in Newick format, and the rows in the order of its leaves.

    As in Easel, a branch's length is the distance at which its parent was joined, a tie goes to the first pair, and
    a pair moves to the end of the matrix to be joined.
    """
    everyone = np.arange(len(rows))
    distances = np.array([1 - rows.identities(row, everyone) for row in range(len(rows))])
    np.fill_diagonal(distances, np.inf)
    clades = [(_newick_label(name), [row]) for row, name in enumerate(names)]
    while (count := len(clades)) > 1:
        first, second = divmod(int(distances.argmin()), count)
        height = distances[first, second]
        for old, new in ((second, count - 1), (first, count - 2)):
            clades[old], clades[new] = clades[new], clades[old]
            distances[[old, new]] = distances[[new, old]]
            distances[:, [old, new]] = distances[:, [new, old]]
        (left, left_rows), (right, right_rows) = clades[-2:]
        clades[-2:] = [(f"({left}:{height:f},{right}:{height:f})", left_rows + right_rows)]
        distances[-2, :-2] = distances[:-2, -2] = distances[-2:, :-2].min(axis=0)
        distances = distances[:-1, :-1]
    return f"{clades[0][0]};\n", clades[0][1]


def _newick_label(name: str) -> str:
    return "'" + name.replace("'", "''") + "'" if re.search(r"[()\[\]':;,]", name) else name
