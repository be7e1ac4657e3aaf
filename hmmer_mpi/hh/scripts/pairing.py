"""Pairs the residues of two versions of one protein, such as a sequence and what a crystal shows of it."""

from collections.abc import Collection

import numpy as np

_SAME, _DIFFERENT, _OPEN, _EXTEND = 10, -8, 25, 1
_MIN_IDENTICAL = 8  # fewer, at the ends of two sequences, may agree by chance
_MIN_SCORE_PER_PAIR = 5  # about 75% identity
_UNKNOWN = ord("X")


def pair_residues(sequence: str, other: str, breaks: Collection[int] = ()) -> dict[int, int]:
    """Maps positions of `sequence` to those of `other`. The map is empty if they are not the same protein.

    Either may overhang. `other` may lack any stretch before each position in `breaks`. Positions count from 0.
    """
    if (start := other.find(sequence)) >= 0:
        return {index: start + index for index in range(len(sequence))}
    letters, others = (np.frombuffer(text.encode("ascii", "replace"), np.uint8) for text in (sequence, other))
    score, pairs = _align(letters, others, frozenset(breaks))
    identical = sum(sequence[index] == other[partner] for index, partner in pairs.items())
    is_same = identical >= min(_MIN_IDENTICAL, len(sequence), len(other)) and score >= _MIN_SCORE_PER_PAIR * len(pairs)
    return pairs if is_same else {}


def _align(letters: np.ndarray, others: np.ndarray, breaks: frozenset[int]) -> tuple[int, dict[int, int]]:
    """Aligns two sequences by Gotoh's recurrence, a row at a time.

    Cell (i, j) has used i of `others` and j of `letters`.
    """
    best = np.zeros((len(others) + 1, len(letters) + 1), np.int32)
    columns = np.arange(len(letters) + 1)
    down = np.full(len(columns), -_OPEN)
    for i in range(1, len(others) + 1):
        down = np.maximum(down, best[i - 1] - _OPEN) - _EXTEND
        row = down.copy()
        row[0] = 0
        row[1:] = np.maximum(row[1:], best[i - 1, :-1] + _scores(letters, others[i - 1]))
        opening, extension = _skip_costs(i, breaks)
        best[i] = np.maximum(row, np.maximum.accumulate(row + extension * columns) - extension * columns - opening)
    ends = (len(others), int(best[-1].argmax())), (int(best[:, -1].argmax()), len(letters))
    i, j = max(ends, key=lambda cell: best[cell])
    return int(best[i, j]), _trace(best, i, j, letters, others, breaks)


def _trace(
    best: np.ndarray, i: int, j: int, letters: np.ndarray, others: np.ndarray, breaks: frozenset[int]
) -> dict[int, int]:
    pairs = {}
    while i and j:
        if best[i, j] == best[i - 1, j - 1] + _scores(letters[j - 1 : j], others[i - 1])[0]:
            i, j = i - 1, j - 1
            pairs[j] = i
            continue
        opening, extension = _skip_costs(i, breaks)
        across = np.flatnonzero(best[i, :j] - opening - extension * np.arange(j, 0, -1) == best[i, j])
        if across.size:
            j = int(across[0])
        else:
            i = int((best[:i, j] - _EXTEND * np.arange(i, 0, -1)).argmax())
    return dict(reversed(pairs.items()))


def _skip_costs(i: int, breaks: frozenset[int]) -> tuple[int, int]:
    return (0, 0) if i in breaks else (_OPEN, _EXTEND)


def _scores(letters: np.ndarray, other: int) -> np.ndarray:
    is_unknown = (letters == _UNKNOWN) | (other == _UNKNOWN)
    return np.where(is_unknown, 0, np.where(letters == other, _SAME, _DIFFERENT))
