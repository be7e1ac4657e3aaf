"""SSV on the striped costs of `.h3f` gives the gains of a plain loop."""

import numpy as np
import pytest

from hmmer_mpi.kernels.filters import pressed_ssv
from hmmer_mpi.kernels.filters.ssv import GainTables
from hmmer_mpi.kernels.io.pressed_tables import ENTRY_ROW

KP = 29


def plain_gain(costs, bias, residues):
    cells, best = np.zeros(len(costs), int), 0
    for x in residues:
        cells = np.clip(np.r_[0, cells[:-1]] - np.minimum(costs[:, x] - bias, 127), 0, 255)
        best = max(best, cells.max())
    return best


def striped(costs):
    Q = max(2, -(-len(costs) // 16))
    padded = np.full((16 * Q, KP), 255, np.uint8)
    padded[: len(costs)] = costs
    return padded.reshape(16, Q, KP).transpose(2, 1, 0).tobytes()


@pytest.mark.parametrize("bar", ["none", "own gain"])
def test_gains_are_those_of_a_plain_loop(bar):
    draw = np.random.default_rng(1)
    lengths = [1, 2, 16, 30, 31, 32, 32, 32, 32, 33, 46, 47, 48, 64, 64, 65, 79, 80, 144, 400]
    draw.shuffle(lengths)
    rows, data, profiles = np.zeros(len(lengths), ENTRY_ROW), b"odd", []
    for row, M in zip(rows, lengths, strict=True):
        bias, consensus = draw.choice([0, 1, 12, 19, 127]), draw.integers(0, 20, M)
        row["M"], row["bias"], row["costs_at"] = M, bias, len(data)
        costs = draw.integers(max(bias - 2, 0), bias + 12, (M, KP))
        costs[np.arange(M), consensus], costs[:, 20] = 0, 255
        profiles.append((costs, bias, consensus))
        data += striped(costs)
    # A profile's end followed by its start would gain the most from a diagonal that wrapped around.
    sequences = [np.r_[own[-5:], [0] * gap, own[:5]] for *_, own in profiles for gap in (0, 1, 2)]
    sequences += [profiles[0][2], [], [3], draw.integers(0, KP, 500), *(own for *_, own in profiles[-3:])]
    expected = np.array([[plain_gain(c, bias, np.uint8(x)) for x in sequences] for c, bias, _ in profiles], np.uint8)

    offsets = np.cumsum([0, *map(len, sequences)])
    needed = expected if bar == "own gain" else np.zeros_like(expected)
    pairs = GainTables(np.concatenate(sequences).astype(np.uint8), offsets, needed, np.zeros_like(expected))
    pressed_ssv.fill_gains(np.frombuffer(data, np.uint8), rows, pairs)
    assert (pairs.best == expected).all()
    assert (expected.min(), expected.max()) == (0, 255)
