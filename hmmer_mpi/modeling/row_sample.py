"""Draws the fixed sample of rows by which Easel picks the columns that weigh a very deep alignment."""

import math
from collections.abc import Iterator

_SEED = 42
_WORDS, _MIDDLE = 312, 156
_MASK, _LOW_BITS = (1 << 64) - 1, (1 << 31) - 1
_SPARSE_ABOVE = 13  # rows left for each one still wanted


def _twister_words() -> Iterator[int]:
    """Yield the words of the 64-bit Mersenne Twister, which neither Python nor NumPy has."""
    state = [_SEED]
    for i in range(1, _WORDS):
        state.append((6364136223846793005 * (state[-1] ^ (state[-1] >> 62)) + i) & _MASK)
    while True:
        for i in range(_WORDS):
            mixed = (state[i] & ~_LOW_BITS) | (state[(i + 1) % _WORDS] & _LOW_BITS)
            word = state[i] = state[(i + _MIDDLE) % _WORDS] ^ (mixed >> 1) ^ (mixed & 1) * 0xB5026F5AA96619E9
            word ^= (word >> 29) & 0x5555555555555555
            word ^= (word << 17) & 0x71D67FFFEDA60000
            word ^= (word << 37) & 0xFFF7EEE000000000
            yield word ^ (word >> 43)


class _Skipper:
    """Draws how many of n rows to pass over before the next of m picks, by Vitter's methods A and D (1987)."""

    def __init__(self, m: int) -> None:
        self._words = _twister_words()
        self._spare = _root(self._half_open(), m)  # the m-th root of a uniform number, kept from pick to pick

    def _half_open(self) -> float:
        return (next(self._words) >> 11) / 2**53

    def _open(self) -> float:
        return ((next(self._words) >> 12) + 0.5) / 2**52

    def dense(self, m: int, n: int) -> int:
        if m == 1:
            return int(n * self._half_open())
        roll, skip, chance = self._open(), 0, (n - m) / n
        while chance > roll:
            skip += 1
            chance = chance * (n - m - skip) / (n - skip)
        return skip

    def sparse(self, m: int, n: int) -> int:
        if m == 1:
            return int(n * self._spare)
        room = n - m + 1
        while True:
            proposal = n * (1 - self._spare)
            if (skip := int(proposal)) < room:
                bar = _root(self._open() * n / room, m - 1)
                self._spare = bar * (1 - proposal / n) * (room / (room - skip))
                if self._spare <= 1:
                    return skip
                ratio = math.prod((n - 1 - i) / (n - max(m, skip + 1) - i) for i in range(min(skip, m - 1)))
                if n / (n - proposal) >= bar * _root(ratio, m - 1):
                    self._spare = _root(self._open(), m - 1)
                    return skip
            self._spare = _root(self._open(), m)


def _root(x: float, degree: int) -> float:
    return math.exp(1 / degree * math.log(x))


def sample_rows(count: int, total: int) -> list[int]:
    """Return a sample of `count` of the numbers below `total`, in rising order."""
    skipper, rows, start, is_sparse = _Skipper(count), [], 0, True
    for m in range(count, 0, -1):
        n = total - start
        is_sparse = is_sparse and (m == 1 or n > _SPARSE_ABOVE * m)
        rows.append(start + (skipper.sparse(m, n) if is_sparse else skipper.dense(m, n)))
        start = rows[-1] + 1
    return rows
