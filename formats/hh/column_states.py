"""Provides the 219 typical columns of a profile, by which a database spells each alignment as one string of bytes."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np


class ColumnStates(NamedTuple):
    priors: np.ndarray  # float64 (219,)
    probabilities: np.ndarray  # float64 (20, 219)


@cache
def builtin_states() -> ColumnStates:
    lines = Path(__file__).with_name("column_states.txt").read_text().splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    probabilities = [[math.pow(2, -int(row[a]) / 1000) for row in rows] for a in range(1, 21)]
    return ColumnStates(np.array([float(row[0]) for row in rows]), np.array(probabilities))
