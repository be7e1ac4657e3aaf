"""Reads and writes RNA secondary structure in WUSS notation, so that cutting out columns leaves no half of a pair."""

import re
from string import ascii_lowercase, ascii_uppercase

import numpy as np

from hmmer_mpi.easel.alignments.characters import UnsuitableAlignment

Pairs = dict[int, int]
"""The partner of each paired column, in both directions."""

_OPENING, _CLOSING = "<([{", ">)]}"  # by how many branching loops lie on the way to the innermost hairpin
_LOOP_MARKS = "_-,"  # by how many helices branch off the loop
_UNPAIRED = ":,_-.~"
_OPENER_OF = dict(zip(_CLOSING + ascii_lowercase, _OPENING + ascii_uppercase, strict=True))


def read_pairs(line: str) -> Pairs | None:
    """Return a structure's pairs, or None if the line is not WUSS, as that of a protein is not."""
    pairs: Pairs = {}
    waiting: dict[str, list[int]] = {}  # brackets share one list, and each pseudoknot's letter has its own
    for column, mark in enumerate(line):
        if mark in _UNPAIRED:
            continue
        opened = waiting.setdefault(mark.upper() if mark.isalpha() else "", [])
        if mark not in _OPENER_OF:
            opened.append(column)
        elif opened and line[opened[-1]] == _OPENER_OF[mark]:
            pairs[column], pairs[opened[-1]] = opened[-1], column
            opened.pop()
        else:
            return None
    return None if any(waiting.values()) else pairs


def nested_pairs(line: str) -> Pairs:
    """Return the pairs of a consensus structure that are no part of a pseudoknot."""
    if (pairs := read_pairs(re.sub("[A-Za-z]", ".", line))) is None:
        raise UnsuitableAlignment("the `#=GC SS_cons` line is no RNA structure with matching brackets")
    return pairs


def write_pairs(pairs: Pairs, keep: np.ndarray) -> str:
    """Return the WUSS line, as long as `keep`, of the pairs whose columns are both kept."""
    pairs = {column: partner for column, partner in pairs.items() if keep[column] and keep[partner]}
    marks, knots = [":"] * len(keep), _Pseudoknots(pairs)
    pending: list[int] = []  # the columns that no pair encloses yet; a closed helix stands here as its first column
    depths: dict[int, int] = {}
    for column in range(len(keep)):
        if (start := knots.unlettered.get(column, column)) >= column:
            pending.append(column)
            continue
        inside = [pending.pop() for _ in iter(lambda: pending[-1], start)][::-1]
        helices = [depths[each] for each in inside if each in depths]
        depth = depths[start] = min(max(helices, default=0) + (len(helices) > 1), len(_OPENING) - 1)
        marks[start], marks[column] = _OPENING[depth], _CLOSING[depth]
        for each in inside:
            if each not in pairs:
                marks[each] = _LOOP_MARKS[min(len(helices), 2)]
        knots.letter([each for each in inside if knots.unlettered.get(each, 0) > column], start, marks)
    return "".join(marks)


def without_broken_pairs(line: str, keep: np.ndarray) -> str:
    """Return a structure, at its full length, in which the partners of the columns that go are unpaired."""
    pairs = read_pairs(line)
    return line if pairs is None else write_pairs(pairs, keep)


class _Pseudoknots:
    """Gives letters to the pairs that cross a bracketed one, and chooses the letters that Easel chooses."""

    def __init__(self, pairs: Pairs) -> None:
        self.unlettered = dict(pairs)
        self._busy_until = [-1] * len(ascii_uppercase)

    def letter(self, starts: list[int], crossed_start: int, marks: list[str]) -> None:
        """Mark the pairs that begin at `starts`. One that stacks inside the one before it shares its letter."""
        letter, low, high = -1, crossed_start, crossed_start + 1
        for start in starts:
            end = self.unlettered[start]
            partners = (self.unlettered.get(column, high + 1) for column in range(high - 1, low, -1))
            if next((partner for partner in partners if partner <= high), None) != start:
                letter = self._free_letter(letter + 1, start)
                low, high = high if high < end else crossed_start, end
            self._busy_until[letter] = max(self._busy_until[letter], end)
            marks[start], marks[end] = ascii_uppercase[letter], ascii_lowercase[letter]
            del self.unlettered[start], self.unlettered[end]

    def _free_letter(self, first: int, column: int) -> int:
        for letter in range(first, len(self._busy_until)):
            if self._busy_until[letter] <= column:
                return letter
        raise UnsuitableAlignment("a structure has more pseudoknots than there are letters")
