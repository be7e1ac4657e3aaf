"""Draws the random numbers that Easel's tools draw from the same seed."""

import os
import random
from collections.abc import Iterable
from typing import TypeVar

_Item = TypeVar("_Item")
_LARGEST = 0xFFFFFFFF
_STATE_WORDS = 624


def twister_state(seed: int) -> list[int]:
    """Return the words of a Mersenne Twister as Easel seeds it, and then its place among them. Seed 0 draws a seed."""
    words = [seed or int.from_bytes(os.urandom(4)) or 1]
    while len(words) < _STATE_WORDS:
        words.append(69069 * words[-1] & _LARGEST)
    return [*words, _STATE_WORDS]


class Dice:
    """Rolls whole numbers with Python's own Mersenne Twister, which differs from Easel's only in how it is seeded."""

    def __init__(self, seed: int) -> None:
        self._twister = random.Random()
        self._twister.setstate((random.Random.VERSION, tuple(twister_state(seed)), None))

    def roll(self, sides: int) -> int:
        """Return one of the numbers below `sides`, by the rule of Easel 0.48. Later versions have another."""
        return int(self._twister.getrandbits(32) / (_LARGEST + 1) * sides)

    def permutation(self, count: int) -> list[int]:
        """Return the numbers below `count` in a random order."""
        order = list(range(count))
        for last in range(count - 1, 0, -1):
            chosen = self.roll(last + 1)
            order[chosen], order[last] = order[last], order[chosen]
        return order

    def sample(self, items: Iterable[_Item], count: int) -> list[_Item]:
        """Return `count` of the items, or all if there are fewer. It reads them once, and holds only its picks."""
        picks: list[_Item] = []
        for seen, item in enumerate(items, 1):
            if seen <= count:
                picks.append(item)
            elif (place := self.roll(seen)) < count:
                picks[place] = item
        return picks
