"""Sorts very many names, and lays them out as the rows of an SSI index.

Name `i` is `names[ends[i] : ends[i + 1]]`, and holds no zero byte.
"""

import numpy as np

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

_AHEAD = 16  # names
_KEY_BYTES = 8
_FEW = 32  # names that are sorted by insertion
_BUCKETS = 256


@inline
def _fetch_ahead(names: np.ndarray, ends: np.ndarray, order: np.ndarray, i: int) -> None:
    """The names are visited in no order, so each would otherwise wait twice for memory."""
    if i + 2 * _AHEAD < len(order):
        simd.prefetch(ends, order[i + 2 * _AHEAD])
        simd.prefetch(names, ends[order[i + _AHEAD]])


@inline
def _key(names: np.ndarray, ends: np.ndarray, number: int, column: int) -> int:
    """Returns eight bytes of a name as an unsigned number that sorts as they do. Zeros follow the name's end."""
    start, stop, key = ends[index(number)] + column, ends[index(number + 1)], index(0)
    if start + _KEY_BYTES <= stop:  # LLVM makes one load of this
        for place in range(_KEY_BYTES):
            key = key << index(8) | index(names[index(start + place)])
        return key
    for place in range(start, start + _KEY_BYTES):
        key = key << index(8) | index(names[index(place)] if place < stop else 0)
    return key


@inline
def _sort_by_insertion(order: np.ndarray, keys: np.ndarray, start: int, stop: int) -> None:
    for i in range(start + 1, stop):
        number, key, at = order[index(i)], keys[index(i)], i
        while at > start and index(keys[index(at - 1)]) > index(key):
            order[index(at)], keys[index(at)] = order[index(at - 1)], keys[index(at - 1)]
            at -= 1
        order[index(at)], keys[index(at)] = number, key


@inline
def _deal(order: np.ndarray, keys: np.ndarray, spare: np.ndarray, start: int, stop: int, shift: int) -> None:
    """Sorts a group by the byte of its keys at `shift`. The buckets' counts come first in `spare`."""
    for bucket in range(_BUCKETS):
        spare[bucket] = 0
    for i in range(start, stop):
        spare[index(keys[index(i)] >> shift & 255)] += 1
    at = _BUCKETS
    for bucket in range(_BUCKETS):
        spare[bucket], at = at, at + 2 * spare[bucket]
    for i in range(start, stop):
        bucket = index(keys[index(i)] >> shift & 255)
        at = spare[bucket]
        spare[bucket], spare[index(at)], spare[index(at + 1)] = at + 2, order[index(i)], keys[index(i)]
    for i in range(start, stop):
        at = _BUCKETS + 2 * (i - start)
        order[index(i)], keys[index(i)] = spare[index(at)], spare[index(at + 1)]


@inline
def _first_difference(keys: np.ndarray, start: int, stop: int) -> int:
    """Returns the shift of the first byte in which the keys of a group differ, or 0 if they are all the same."""
    different, shift = 0, 8 * (_KEY_BYTES - 1)
    for i in range(start, stop):
        different |= keys[index(i)] ^ keys[start]
    while shift and not different >> shift:
        shift -= 8
    return shift


@kernel
def sort_names(
    names: np.ndarray, ends: np.ndarray, order: np.ndarray, keys: np.ndarray, spare: np.ndarray
) -> tuple[int, int]:
    """Writes the order that sorts the names. Returns the longest one's length, and one that is repeated or else -1.

    It is a radix sort, from the first byte on. `keys` holds eight bytes of each name, and is filled again for names
    that are still tied after those. Since the groups that wait to be sorted do not overlap and have two names or more,
    `spare` has room for them all above the one that is being dealt: they are stacked from its end downward.
    It needs 256 + 2 * len(order) + 3 numbers.
    """
    longest = 0
    for i in range(len(order)):
        order[i], keys[i], longest = i, _key(names, ends, i, 0), max(longest, ends[i + 1] - ends[i])
    top = len(spare) - 3
    spare[top], spare[top + 1], spare[top + 2] = 0, len(order), 0
    while top < len(spare):
        start, stop, column, shift, top = spare[top], spare[top + 1], spare[top + 2], 0, top + 3
        if stop - start <= _FEW:
            _sort_by_insertion(order, keys, start, stop)
        else:
            shift = _first_difference(keys, start, stop)
            _deal(order, keys, spare, start, stop, shift)
        while start < stop:
            after = start + 1
            while after < stop and keys[index(after)] >> shift == keys[start] >> shift:
                after += 1
            if after - start > 1:
                if not shift and not keys[start] & 255:  # these names have ended
                    return longest, order[start]
                next_column = column if shift else column + _KEY_BYTES
                for i in range(start, start if shift else after):
                    _fetch_ahead(names, ends, order, i)
                    keys[i] = _key(names, ends, order[i], next_column)
                top -= 3
                spare[top], spare[top + 1], spare[top + 2] = start, after, next_column
            start = after
    return longest, -1


@kernel
def fill_rows(
    names: np.ndarray, ends: np.ndarray, places: np.ndarray, chosen: np.ndarray, row_bytes: int, rows: np.ndarray
) -> None:
    """Writes a row for each chosen name over zeros: the name at its start, and at its end the name's three places."""
    for i in range(len(chosen)):
        _fetch_ahead(names, ends, chosen, i)
        if i + _AHEAD < len(chosen):
            simd.prefetch(places, 3 * chosen[i + _AHEAD])
        start = ends[chosen[i]]
        for column in range(ends[chosen[i] + 1] - start):
            rows[index(i * row_bytes + column)] = names[index(start + column)]
        for field in range(3):
            place, at = places[3 * chosen[i] + field], (i + 1) * row_bytes - 8 * (3 - field)
            for byte in range(8):
                rows[index(at + byte)] = place >> 8 * (7 - byte) & 255
