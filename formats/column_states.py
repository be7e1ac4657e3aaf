"""The 219 typical columns of a profile, by which a database spells each alignment as one string of bytes."""

import math
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.context_library import read_context_states
from hmmer_mpi.formats.files import PathLike


class ColumnStates(NamedTuple):
    priors: np.ndarray  # float64 (219,)
    probabilities: np.ndarray  # float64 (20, 219)


@cache
def builtin_states() -> ColumnStates:
    lines = files("hmmer_mpi.formats").joinpath("column_states.txt").read_text().splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    probabilities = [[math.pow(2, -int(row[a]) / 1000) for row in rows] for a in range(1, 21)]
    return ColumnStates(np.array([float(row[0]) for row in rows]), np.array(probabilities))


def read_column_states(path: PathLike) -> ColumnStates:
    """Other states, from a file such as HH-suite's cs219.lib."""
    weights, biases, _ = read_context_states(path, 1.0, 1.0)
    if weights.shape[:2] != (wanted := (len(builtin_states().priors), 1)):
        cause = "expected {} states of {} column, but it has {} of {}".format(*wanted, *weights.shape[:2])
        raise InputError(str(path), cause)
    exp = np.vectorize(math.exp)
    return ColumnStates(exp(biases), np.ascontiguousarray(exp(weights[:, 0].T)))
