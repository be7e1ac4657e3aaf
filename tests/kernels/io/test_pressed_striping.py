import numpy as np
import pytest

from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.kernels.domains.odds import exp32
from hmmer_mpi.kernels.filters import msv, viterbi
from hmmer_mpi.kernels.filters.scores import DD, DM, ENTRY, II, IM, MD, MI, MM, Background, local_scores
from hmmer_mpi.kernels.io.pressed_striping import striped_tables


def stripe(by_node, lanes, padding):
    """Turn (nodes, columns) into (columns, Q, lanes)."""
    Q = max(2, -(-len(by_node) // lanes))
    padded = np.full((Q * lanes, by_node.shape[1]), padding, by_node.dtype)
    padded[: len(by_node)] = by_node
    return padded.reshape(lanes, Q, -1).transpose(2, 1, 0)


def moves_then_emissions(moves, emissions):
    return moves[:7].transpose(1, 0, 2).tobytes() + moves[7].tobytes() + emissions.tobytes()


def words(nats):
    units = (np.float32(viterbi.UNITS_PER_NAT) * nats).astype(float)
    return np.clip(units + np.copysign(0.5, units), -32768, 32767).astype(np.int16)


def odds(nats):
    return np.array([exp32(value) for value in nats.flat], np.float32).reshape(nats.shape)


@pytest.mark.parametrize("alphabet", [AMINO, DNA], ids=["protein", "DNA"])
@pytest.mark.parametrize("M", [1, 4, 15, 16, 17, 32, 33, 273, 2000])
def test_the_tables_hold_the_scores_of_a_search(alphabet, M):
    generator = np.random.default_rng(M)
    match = generator.dirichlet(np.full(alphabet.K, 0.1), M + 1).astype(np.float32)
    match[match < 1e-30] = 0
    match[M // 2] = alphabet.background  # whose scores are exactly 0
    transitions = np.hstack([generator.dirichlet(np.ones(n), M + 1) for n in (3, 2, 2)]).astype(np.float32)
    background = Background(alphabet.background, alphabet.members)
    scores = local_scores(match, transitions, background)
    costs, emissions, t = msv.byte_costs(scores), scores.match[1:, : alphabet.Kp], scores.moves
    moves = np.column_stack([t[1:, ENTRY], t[:-1, [MM, IM, DM]], t[1:, [MD, MI, II, DD]]])

    tables = striped_tables(match, transitions, background)

    unsigned = stripe(costs.match[:, : alphabet.Kp], 16, 255)
    Q = unsigned.shape[1]
    signed = np.minimum(unsigned.astype(int) - costs.bias, 127).astype(np.int8)[:, np.arange(Q + 17) % Q]
    assert (tables.bias, tables.entry) == (costs.bias, costs.entry)
    assert bytes(tables.costs) == signed.tobytes() + unsigned.tobytes()
    word_moves = np.minimum(words(moves), np.array([0, 0, 0, 0, 0, 0, -1, 0], np.int16))
    assert bytes(tables.words) == moves_then_emissions(*(stripe(w, 8, -32768) for w in (word_moves, words(emissions))))
    assert bytes(tables.odds) == moves_then_emissions(*(stripe(odds(nats), 4, 0) for nats in (moves, emissions)))
