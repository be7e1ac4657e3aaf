"""Converts P-value thresholds to the scores that reach them."""

import math
import sys

_TINY = sys.float_info.min


def gumbel_bits(p: float, mu: float, slope: float) -> float:
    """Return the least MSV or Viterbi score whose P-value is at most p."""
    if p >= 1:
        return -math.inf
    return mu - math.log(-math.log1p(-max(p, _TINY))) / slope


def exponential_bits(p: float, tau: float, slope: float) -> float:
    """Return the least Forward score whose P-value is at most p."""
    if p >= 1:
        return -math.inf
    return tau - math.log(max(p, _TINY)) / slope
