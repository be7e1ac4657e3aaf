"""Judges whether two runs of a pipeline gave the same results."""

import difflib
import re
from typing import NamedTuple

from helpers.support import agree_to_last_digit

DECIMAL = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?e[-+]\d+|-?\d+\.\d+)(?![\w.])")


class Verdict(NamedTuple):
    text: str
    acceptable: bool


def judge(theirs, ours):
    """Compare the texts of two runs' files, by name.

    A score may be off by one in its last digit (see docs/differences.md). That is accepted, but is not called equal.
    """
    if theirs == ours:
        return Verdict("equal", True)
    if theirs.keys() != ours.keys():
        return Verdict("different", False)
    rounded = 0
    for name in theirs:
        their_parts, our_parts = DECIMAL.split(theirs[name]), DECIMAL.split(ours[name])
        if their_parts[::2] != our_parts[::2]:
            return Verdict("different", False)
        unequal = [pair for pair in zip(our_parts[1::2], their_parts[1::2], strict=True) if pair[0] != pair[1]]
        if not all(agree_to_last_digit(*pair) for pair in unequal):
            return Verdict("different", False)
        rounded += len(unequal)
    return Verdict(f"{rounded} last digit{'s differ' if rounded > 1 else ' differs'}", True)


def diff_lines(theirs, ours):
    for name in sorted(theirs.keys() | ours.keys()):
        texts = (results.get(name, "(no such file)\n").splitlines(keepends=True) for results in (theirs, ours))
        yield from difflib.unified_diff(*texts, f"originals/{name}", f"ours/{name}", n=0)
