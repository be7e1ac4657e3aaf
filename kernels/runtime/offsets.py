"""Converts between the lengths of consecutive pieces and their offsets, which end with the total length."""

import numpy as np


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths)])


def lengths_of(offsets: np.ndarray) -> np.ndarray:
    """Does what `np.diff` does, for which a command would have to load the rest of NumPy."""
    return np.asarray(offsets[1:] - offsets[:-1])
