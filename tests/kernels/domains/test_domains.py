"""Forward, Backward, and the steps from them to domains, against their twins."""

import math
from itertools import pairwise

import numpy as np
import pytest

from hmmer_mpi.formats.profile import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.kernels.domains import accuracy, both_ways, clustering, forward, sampling
from hmmer_mpi.kernels.domains.envelopes import borrow_workspace
from hmmer_mpi.kernels.domains.odds import DELETE_CELL, GROUP, INSERT_CELL, MATCH_CELL, Flanks
from hmmer_mpi.kernels.runtime.random import first_state
from hmmer_mpi.modeling.prepared import PreparedProfile, ProfileBatch
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.search.pipeline import SearchSequences, compare

from helpers.random_models import block_of, consensus, noise, random_profile, random_targets
from twins import search as twins

AMPLE_BYTES = 1 << 24
MODELS = [(M, AMINO, "usual") for M in (1, 2, 15, 16, 17, 33)] + [
    (1, DNA, "usual"),
    (32, DNA, "barred"),
    (49, AMINO, "barred"),
    (48, DNA, "long"),
    (100, AMINO, "long"),
]


@pytest.fixture(params=MODELS, ids=lambda model: f"{model[0]}-{model[1].name}-{model[2]}")
def profile(request):
    return random_profile(*request.param)


def flanks_for(L, several):
    leave = np.float32((2 + several) / (L + 2 + several))
    return Flanks(*np.float32([1 - leave, leave, 1 - several / 2, several / 2]))


def test_forward(profile):
    odds = PreparedProfile(profile).model.odds
    for x in random_targets(profile):
        flanks, work = flanks_for(len(x), True), accuracy.borrow_decoder(profile.M, len(x), 0)
        twin = twins.decode(profile, x, flanks)
        nats = forward.forward_nats(odds, flanks, x, work.cells, work.specials[0])
        assert nats == pytest.approx(twin.forward_nats, abs=1e-4)
        assert nats == pytest.approx(twin.backward_nats, abs=1e-4)


def test_two_sequences_in_turn_get_the_scores_that_they_get_alone(profile):
    odds = PreparedProfile(profile).model.odds
    for x in random_targets(profile):
        pair, flanks = (x, x[::-1].copy()), flanks_for(len(x), True)
        rows = np.empty((2, len(odds.moves) * GROUP), np.float32)
        specials = np.empty((2, len(x) + 1, forward.SPECIALS), np.float32)
        alone = tuple(forward.forward_nats(odds, flanks, each, rows[0], specials[0]) for each in pair)
        assert forward.forward_nats_of_two(odds, flanks, pair, rows, specials) == alone


@pytest.mark.parametrize("form", ["odds", "folded"])
def test_both_ways_meet_just_above_the_forward_score_and_go_on_to_it(profile, form):
    model = PreparedProfile(profile).model
    odds = getattr(model, form)
    for x in [*random_targets(profile), np.tile(consensus(profile), 3)]:
        flanks, work = flanks_for(len(x), True), accuracy.borrow_decoder(profile.M, len(x), 0)
        twin = twins.decode(profile, x, flanks)
        nats = forward.forward_nats(model.odds, flanks, x, work.cells, work.specials[0])
        assert 0.009 < both_ways.ceiling_nats(odds, flanks, x, work) - nats < 0.013
        rounding = 0 if odds is model.odds else 2e-5 + 3e-7 * abs(nats)
        assert both_ways.finished_nats(odds, flanks, x, work) == pytest.approx(nats, abs=rounding, rel=0)
        behind = work.specials[1][: len(x) + 1]
        backward_nats = math.log(behind[0, forward.BEFORE]) + np.log(behind[:, forward.SCALE], dtype=float).sum()
        assert backward_nats == pytest.approx(twin.backward_nats, abs=2e-4)


@pytest.mark.parametrize("matrix_bytes", [0, AMPLE_BYTES])
def test_posteriors_and_the_most_accurate_alignment(profile, matrix_bytes):
    odds, nodes, *_ = PreparedProfile(profile).model
    for x in random_targets(profile):
        L = len(x)
        flanks, work = flanks_for(L, False), accuracy.borrow_decoder(profile.M, L, matrix_bytes)
        twin = twins.decode(profile, x, flanks)
        columns, right, nats = accuracy.align(odds, nodes, flanks, x, work, True)

        behind = work.specials[1]
        backward_nats = math.log(behind[0, forward.BEFORE]) + np.log(behind[: L + 1, forward.SCALE]).sum()
        assert [nats, backward_nats] == pytest.approx([twin.forward_nats] * 2, abs=2e-4)
        outside = work.specials[2][1 : L + 1, [accuracy.IN_BEFORE, accuracy.IN_AFTER]]
        np.testing.assert_allclose(outside.T, [twin.before[1:], twin.after[1:]], atol=1e-4)
        for state, posteriors in ((MATCH_CELL, twin.match), (INSERT_CELL, twin.insert)):
            np.testing.assert_allclose(work.usage[nodes.cells[1:] + state], posteriors.sum(axis=0)[1:], atol=1e-4)
        assert work.usage.sum() + outside.sum() == pytest.approx(L, rel=1e-4)

        assert right == pytest.approx(twins.best_accuracy(profile, twin), rel=1e-4)
        assert right == pytest.approx(checked_accuracy(work.path[:columns][::-1].tolist(), twin), rel=1e-4)


@pytest.mark.parametrize("move", [MM, MI, MD, IM, II, DM, DD])
@pytest.mark.parametrize("node", [1, 16])
def test_one_impossible_move_is_noticed(move, node):
    profile = random_profile(17)
    assert not PreparedProfile(profile).model.nodes.barred
    profile.transitions[node, move] = 0
    assert PreparedProfile(profile).model.nodes.barred


@pytest.mark.parametrize("move", [MM, MI, MD, IM, II, DM, DD])
@pytest.mark.parametrize("probability", [0, 1e-9, 0.01])
def test_odds_are_folded_unless_a_unit_would_be_extreme(move, probability):
    profile = random_profile(32)
    profile.transitions[7, move] = probability
    model, x = PreparedProfile(profile).model, np.delete(consensus(profile), [5, 6])
    assert (model.folded is model.odds) == (move in (MM, DM) and probability < 0.01)
    flanks, work = flanks_for(len(x), True), accuracy.borrow_decoder(profile.M, len(x), 0)
    both_ways.ceiling_nats(model.folded, flanks, x, work)
    nats = both_ways.finished_nats(model.folded, flanks, x, work)
    assert nats == pytest.approx(twins.decode(profile, x, flanks).forward_nats, abs=1e-4)


def checked_accuracy(path, twin):
    """The sum of posteriors along a path, which must be connected and carry the twin's posteriors."""
    assert path[0][0] == path[-1][0] == MATCH_CELL
    for (_, k, i, _), (state, next_k, next_i, _) in pairwise(path):
        assert (next_k, next_i) == (k + (state != INSERT_CELL), i + (state != DELETE_CELL))
    total = twin.before[: path[0][2]].sum() + twin.after[path[-1][2] + 1 :].sum()
    for state, k, i, posterior in path:
        if state != DELETE_CELL:
            assert posterior == pytest.approx((twin.match if state == MATCH_CELL else twin.insert)[i, k], abs=1e-4)
            total += posterior
    return total


@pytest.mark.parametrize("model", [model for model in MODELS if model[0] > 2])  # the shortest have no plain regions
def test_expected_domains_null2_and_domain_scores(model):
    profile = random_profile(*model)
    targets = random_targets(profile)
    options = SearchOptions(max=True, T=-1000)
    [found] = compare(ProfileBatch([profile]), block_of(profile.alphabet, targets), options, SearchSequences()).found
    unsampled = 0
    for hit in found.records():
        x = targets[hit.index]
        L = len(x)
        assert hit.expected_domains == pytest.approx(twins.decode(profile, x, flanks_for(L, True)).domains, abs=1e-3)
        for domain in [] if hit.clustered_regions else hit.domains:
            envelope = x[domain.env_from - 1 : domain.env_to]
            twin = twins.decode(profile, envelope, flanks_for(L, False))
            penalty = np.logaddexp(0, twins.null2_nats(profile, envelope, twin) - math.log(256))
            nats = twin.forward_nats + (L - len(envelope)) * math.log(L / (L + 3)) - twins.null_nats(L) - penalty
            assert [domain.score_bits, domain.bias_bits] == pytest.approx([nats, penalty] / np.log(2), abs=3e-3)
            unsampled += 1
    assert unsampled


def sample(profile, x, seed):
    odds, nodes, *_ = PreparedProfile(profile).model
    work, _ = borrow_workspace(profile.M, len(x), 1, AMPLE_BYTES)
    out = sampling.Ensemble(work.segments, np.empty(len(x), np.float32))
    count = sampling.sample_paths(odds, nodes, flanks_for(len(x), True), x, first_state(seed), work.sampler, out)
    return work.segments[:count].copy(), work.clusters


def test_sampled_paths_follow_the_posteriors(profile):
    for x in random_targets(profile)[:7]:
        twin = twins.decode(profile, x, flanks_for(len(x), True))
        segments = np.concatenate([sample(profile, x, seed)[0] for seed in range(1, 21)])
        paths, i = 20 * sampling.SAMPLES, np.arange(len(x) + 1)[:, None]
        inside = (segments[:, sampling.FIRST_I] <= i) & (i <= segments[:, sampling.LAST_I])
        np.testing.assert_allclose(inside.sum(axis=1) / paths, (twin.match + twin.insert).sum(axis=1), atol=0.04)
        assert len(segments) / paths == pytest.approx(twin.domains, rel=0.05)


@pytest.mark.parametrize("seed", range(1, 7))
def test_clustering(seed):
    profile = random_profile(40, DNA if seed % 2 else AMINO, seed=seed)
    best, rng = consensus(profile), np.random.default_rng(seed)
    x = np.concatenate([best[:22], best[10:30], noise(rng, profile.alphabet, 6), best[-9:]])
    segments, work = sample(profile, x, seed)
    count = clustering.find_envelopes(segments, work)
    assert count
    assert sorted(map(tuple, work.envelopes[:count, : clustering.HIDDEN].tolist())) == twins.envelopes(segments)


@pytest.mark.parametrize(("supports", "hidden"), [((120, 80), [0, 1]), ((80, 120), [1, 0]), ((100, 100), [1, 0])])
def test_of_two_overlapping_envelopes_the_weaker_is_hidden(supports, hidden):
    ends = np.repeat([[1, 20, 1, 20], [3, 22, 30, 49]], supports, axis=0)
    segments = np.column_stack([ends, np.arange(len(ends))]).astype(np.int32)
    work = borrow_workspace(50, 30, 1, 0)[0].clusters
    assert clustering.find_envelopes(segments, work) == 2
    assert work.envelopes[:2, clustering.HIDDEN].tolist() == hidden


@pytest.mark.parametrize("seed", range(12))
def test_of_two_equal_envelopes_with_one_start_the_one_found_later_stays(seed):
    rivals, others = [[1, 20, 1, 20], [1, 30, 30, 59]], [[start, start + 19, 1, 20] for start in range(40, 64, 3)]
    ends = np.random.default_rng(seed).permutation(np.repeat(rivals + others, [50] * 2 + [40] * len(others), axis=0))
    segments = np.column_stack([ends, np.cumsum(ends[:, 0] == 1)]).astype(np.int32)
    work = borrow_workspace(60, 90, 1, 0)[0].clusters
    envelopes = work.envelopes[: clustering.find_envelopes(segments, work)].tolist()
    shown = [stop for start, stop, _, hidden, _ in envelopes if start == 1 and not hidden]
    assert shown == [stop for start, stop, *_ in twins.cluster_seeds(segments) if start == 1][1:]
