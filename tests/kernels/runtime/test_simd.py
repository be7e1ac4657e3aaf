"""The vector operations that each instruction set does in its own way, against NumPy."""

import numpy as np
import pytest

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W


@kernel
def permute(table, indices, permuted):
    simd.store(permuted, 0, simd.permute(simd.load(table, 0), simd.load(indices, 0)))


@pytest.mark.parametrize("seed", range(4))
def test_permuted_lanes(seed):
    rng = np.random.default_rng(seed)
    table, indices = rng.random(W, np.float32), rng.integers(0, 2 * W, W, np.int32)
    permuted = np.empty_like(table)
    permute(table, indices, permuted)
    np.testing.assert_array_equal(permuted, table[indices % W])


@kernel
def look_up_wide(table, indices, found):
    for at in range(0, len(indices), BYTE_LANES):
        simd.store(found, at, simd.look_up_wide(table, 3, simd.load(indices, at)))


def test_a_wide_look_up_reaches_all_its_entries():
    generator = np.random.default_rng(1)
    table, indices = generator.integers(-128, 128, 35, np.int8), generator.permutation(128).astype(np.int8) % 32
    found = np.empty_like(indices)
    look_up_wide(table, indices, found)
    assert found.tolist() == table[3 + indices].tolist()
