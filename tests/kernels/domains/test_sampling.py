"""The sampled matrix, the choices and the paths must have the very bits of their twins."""

from itertools import islice

import numpy as np
import pytest

from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.kernels.domains import choices, forward, runs, sampling
from hmmer_mpi.kernels.domains.envelopes import borrow_workspace
from hmmer_mpi.kernels.domains.odds import DELETE_CELL, GROUP, INSERT_CELL, MATCH_CELL, Flanks
from hmmer_mpi.kernels.runtime.random import draw, first_state
from hmmer_mpi.modeling.prepared import PreparedProfile

from helpers.random_models import consensus, noise, random_profile
from twins import sampling as twins

AMPLE_BYTES = 1 << 24
RANDOM = first_state(42)


class Region:
    """Pieces of a profile's consensus amid noise, sampled by the kernel."""

    def __init__(self, profile, matrix_bytes=AMPLE_BYTES):
        best, rng = consensus(profile), np.random.default_rng(profile.M)
        self.x = np.concatenate([best[:20], best[-12:], noise(rng, profile.alphabet, 12), best[2:9], best[11:24]])
        leave = np.float32(3 / (len(self.x) + 3))
        self.flanks = Flanks(*np.float32([1 - leave, leave, 0.5, 0.5]))
        odds, nodes, *_ = PreparedProfile(profile).model
        self.match = np.pad(odds.match.T.reshape(-1, len(odds.match))[: profile.M], ((1, 0), (0, 0)))
        self.moves = nodes.moves

        work, _ = borrow_workspace(profile.M, len(self.x), 1, matrix_bytes)
        out = sampling.Ensemble(work.segments, np.empty(len(self.x), np.float32))
        count = sampling.sample_paths(odds, nodes, self.flanks, self.x, RANDOM, work.sampler, out)
        self.segments, self.null2, self.work = work.segments[:count].tolist(), out.null2, work.sampler
        self.width = len(odds.moves) * GROUP

    def row(self, i):
        return self.work.cells[i * self.width :]

    def twin_rows(self):
        return twins.forward(self.match, self.moves, self.x, self.flanks)


@pytest.mark.parametrize("gaps", ["usual", "long", "barred"])
@pytest.mark.parametrize("M", [1, 3, 4, 5, 8, 9, 16, 17, 33, 99, 100, 101, 250])
def test_the_sampled_matrix(M, gaps):
    region = Region(random_profile(M, AMINO, gaps))
    outside = [forward.END, forward.BEFORE, forward.BETWEEN, forward.BEGIN, forward.AFTER, forward.SCALE]
    for i, twin in enumerate(region.twin_rows()):
        for state, cells in zip((MATCH_CELL, INSERT_CELL, DELETE_CELL), twin[:3], strict=True):
            np.testing.assert_array_equal(region.row(i)[region.work.profile.cells[1:] + state], cells[1 : M + 1])
        np.testing.assert_array_equal(region.work.specials[i, outside], twin[3:])


@pytest.mark.parametrize("model", [(1, DNA, "usual"), (7, AMINO, "usual"), (30, DNA, "barred"), (41, AMINO, "long")])
def test_paths_and_null2_from_a_whole_matrix_and_from_stretches(model):
    profile = random_profile(*model)
    whole, cut = Region(profile), Region(profile, matrix_bytes=0)
    partly_kept = Region(profile, matrix_bytes=4 * whole.width * (len(whole.x) + 5))
    segments, null2 = twins.sample(whole.match, whole.moves, profile.alphabet.members, whole.x, whole.flanks, RANDOM)
    for region in (whole, cut, partly_kept):
        assert region.segments == segments
        np.testing.assert_array_equal(region.null2, null2)


def rolls_around(border):
    return [roll for roll in border + np.array([-1e-4, -1e-6, -1e-7, -1e-12, 0, 1e-7, 1e-6, 1e-4]) if 0 <= roll < 1]


def test_choices_next_to_a_border():
    for weights in np.random.default_rng(1).gamma(0.3, 100, (100, 4)).astype(np.float32):
        for roll in rolls_around(twins.borders(weights[:2])[0]):
            assert choices.takes_first(roll, *weights[:2]) == (twins.choose(roll, weights[:2]) == 0)
        for border in twins.borders(weights):
            for roll in rolls_around(border):
                assert choices.choose_of_four(roll, tuple(weights)) == twins.choose(roll, weights)


@pytest.mark.parametrize("length", [0, 1, 15, 16, 17, 32, 40])
@pytest.mark.parametrize("obstacle", ["no note", "another line", "just above", "just below"])
def test_a_run_ends_at_the_first_step_that_no_note_settles(length, obstacle):
    notes, line, states = runs.borrow_notes(50), 32, [RANDOM]
    runs.forget(notes)
    for i in range(50, 45 - length, -1):
        state, roll = draw(states[-1])
        states.append(state)
        low, high, noted = roll - 1e-5, roll + 1e-5, line
        if i == 50 - length:
            low, high = {"just above": (0.0, roll + 1e-7), "just below": (roll - 1e-7, 1.0)}.get(obstacle, (low, high))
            noted = {"no note": line + 1, "another line": line + runs.FEWEST_NOTES}.get(obstacle, line)
        runs.note(notes, noted, i, low, high, 1.0)
    assert runs.run(notes, line, 50, RANDOM) == (states[length], 50 - length)


@pytest.mark.parametrize("M", [3, 16, 50])
def test_exits_next_to_a_border(M):
    region, stripes = Region(random_profile(M)), twins.in_lanes(M)
    for i, row in list(enumerate(region.twin_rows()))[1::12]:
        exits = list(islice(twins.exits(row, M), 4 * stripes.size))
        for _, _, border in exits[: 2 * stripes.size]:
            for roll in rolls_around(border):
                state, k = next((state, k) for state, k, running in exits if roll < running)
                chosen = choices.choose_exit(roll, region.row(i), len(stripes), row.E)
                assert chosen[:2] == (MATCH_CELL if state == "M" else DELETE_CELL, k)
                for sure in chosen[2:] if chosen[2] < chosen[3] < 1 else ():
                    assert next((state, k) for state, k, running in exits if sure < running) == (state, k)
