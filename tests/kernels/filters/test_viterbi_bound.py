"""The bound of the Viterbi filter spares only what cannot matter, and so no verdict depends on it."""

import numpy as np
import pytest

from hmmer_mpi.formats.profile import II, IM, MD, MI, MM
from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.kernels.filters import viterbi_bound, viterbi_gains
from hmmer_mpi.kernels.runtime.buffers import aligned
from hmmer_mpi.kernels.runtime.target import BYTE_LANES
from hmmer_mpi.modeling.prepared import PreparedProfile, ProfileBatch
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.search.pipeline import ScanProfiles, compare

from helpers.random_models import block_of, consensus, noise, random_profile, random_targets
from twins import search as twins


@pytest.fixture(autouse=True)
def always_bound(monkeypatch):
    monkeypatch.setattr(viterbi_bound, "LEAST_RESIDUES", 1)


def bounded(prepared, targets, least, enough=1):
    residues = block_of(prepared.profile.alphabet, targets).residues
    trials = np.zeros(len(targets), viterbi_gains.TRIAL)
    trials["sequence"], trials["least"], trials["enough"] = range(len(targets)), least, enough
    words, M = prepared.filters.words, prepared.profile.M
    scratch = viterbi_bound.borrow_space(M), aligned((2 * words.match[0].size,), np.int16)
    viterbi_bound.bound_trials(words, M, residues.data, residues.offsets, trials, *scratch)
    return trials


def gains_by_row(prepared, residues, repeats=False):
    return np.array([*twins.viterbi_rows(prepared.scores, residues, repeats)]) - prepared.filters.words.worst_entry


def check_bound(prepared, targets):
    """Each trial asks about the very gain of its best alignment, so the row in which that ends must not be spared."""
    rows = [gains_by_row(prepared, x) for x in targets]
    trials = bounded(prepared, targets, [gains.max() for gains in rows])
    for x, gains, trial in zip(targets, rows, trials, strict=True):
        assert (gains[len(x) - trial["spared"] :] < gains.max()).all()
        assert not trial["is_single"] or gains_by_row(prepared, x, repeats=True).max() == gains.max()
    return trials


@pytest.mark.parametrize("gaps", ["usual", "long", "barred", "forced"])
@pytest.mark.parametrize(("alphabet", "M"), [(AMINO, 1), (AMINO, 2), (AMINO, 33), (DNA, 17)], ids=str)
def test_the_best_alignment_is_not_spared(alphabet, M, gaps):
    profile, rng = random_profile(M, alphabet, gaps), np.random.default_rng(M)
    targets = [*random_targets(profile), *(noise(rng, alphabet, L) for L in rng.integers(1, 200, 20))]
    trials = check_bound(PreparedProfile(profile), targets)
    assert gaps != "usual" or trials["spared"].any()


def test_an_alignment_is_followed_from_lane_to_lane():
    profile, rng = random_profile(8, AMINO), np.random.default_rng(1)
    profile.transitions[4, [MM, MI, MD, IM, II]] = 0.3, 0.69, 0.01, 0.01, 0.99
    best, filler = consensus(profile), np.full(400, AMINO.Kp - 2, np.uint8)  # `*` can only be inserted
    lengths = rng.integers(viterbi_bound.OVERLAP, 3 * viterbi_bound.OVERLAP, BYTE_LANES // 2 + 4)
    targets = [np.concatenate([best[:4], filler[:L], best[4:], filler[:9]]) for L in lengths]
    prepared = PreparedProfile(profile)
    assert all(gains_by_row(prepared, x).argmax() == len(x) - 10 for x in targets)
    check_bound(prepared, targets)


def test_an_alignment_that_a_second_follows_is_not_single():
    profile = random_profile(30, AMINO)
    best, filler = consensus(profile), np.full(40, AMINO.Kp - 2, np.uint8)
    pairs = [(best[20 : 20 + n], best[:m]) for n in range(4, 9) for m in range(4, 9)]
    targets = [np.concatenate([a, filler[:gap], b, filler]) for a, b in pairs for gap in (0, 30)]
    assert set(check_bound(PreparedProfile(profile), targets)["is_single"]) == {0, 1}


def test_what_falls_three_bits_short_is_ruled_out():
    profile, rng = random_profile(40, AMINO), np.random.default_rng(1)
    prepared, targets = PreparedProfile(profile), [np.append(noise(rng, AMINO, 99), [27] * 21) for _ in range(30)]
    targets = [np.roll(x, 10).astype(np.uint8) for x in targets]
    trials = bounded(prepared, targets, [gains_by_row(prepared, x).max() + 1500 for x in targets], [0] + [1] * 29)
    assert trials["spared"][0] == 0
    assert (trials["spared"][1:] == 120).mean() > 0.8


def test_many_residues_take_several_goes_and_a_huge_sequence_is_left_out():
    profile, most = random_profile(8, AMINO), viterbi_bound.MOST_RESIDUES
    best, filler = consensus(profile)[:4], np.full(most, AMINO.Kp - 2, np.uint8)
    prepared, tails = PreparedProfile(profile), [most - 4, most // 2, most // 2, most, 100]
    trials = bounded(prepared, [np.append(best, filler[:L]) for L in tails], gains_by_row(prepared, best).max())
    assert trials["spared"].tolist() == [*tails[:3], 0, 100]


@pytest.mark.parametrize("F2", [0.05, 1e-3, 1e-5, 1e-9])
@pytest.mark.parametrize("alphabet", [AMINO, DNA], ids=["amino", "DNA"])
def test_the_same_sequences_pass_without_the_bound(alphabet, F2, monkeypatch):
    profiles, rng = [random_profile(M, alphabet) for M in (12, 70, 200)], np.random.default_rng(1)
    targets = [x for profile in profiles for x in random_targets(profile)]
    targets += [np.concatenate([noise(rng, alphabet, 80), x, noise(rng, alphabet, 90)]) for x in targets]
    targets += [noise(rng, alphabet, L) for L in rng.integers(1, 900, 300)]
    search = ProfileBatch(profiles), block_of(alphabet, targets), SearchOptions(F1=0.5, F2=F2), ScanProfiles(0)
    passed = compare(*search).passed
    monkeypatch.setattr(viterbi_bound, "LEAST_RESIDUES", 1 << 62)
    assert passed.tolist() == compare(*search).passed.tolist()
    assert 0 < passed[:, 2].sum() < passed[:, 1].sum()
