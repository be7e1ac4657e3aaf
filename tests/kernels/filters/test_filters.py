"""SSV, MSV, Viterbi and the bias filter against their twins."""

import io
import math
from dataclasses import replace

import numpy as np
import pyhmmer
import pytest

from hmmer_mpi.formats.profile import II, IM, MI, MM
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.kernels.filters import bias, msv, ssv, ssv_gains, viterbi, viterbi_gains
from hmmer_mpi.kernels.runtime.buffers import aligned
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, WORD_LANES
from hmmer_mpi.modeling.prepared import PreparedProfile, ProfileBatch

from helpers.random_models import block_of, consensus, noise, random_profile, random_targets
from twins import search as twins

pytestmark = pytest.mark.parametrize("alphabet", [AMINO, DNA], ids=["amino", "DNA"])
SIZES = [1, 2, 15, 16, 17, 31, 32, 33, 63, 64, 65, 129, 300]


def msv_nats(prepared, residues):
    costs = prepared.filters.costs
    return msv.msv_nats(costs, residues, aligned((costs.match[0].size,), np.uint8))


def viterbi_nats(prepared, residues):
    words = prepared.filters.words
    return viterbi.viterbi_nats(words, residues, aligned((2 * words.match[0].size,), np.int16))


def scan(profiles, targets):
    batch, residues = ProfileBatch(profiles), block_of(profiles[0].alphabet, targets).residues
    return batch, residues.offsets, ssv.best_gains(batch.tape, residues.data, residues.offsets)


@pytest.mark.parametrize("M", [1, 2, 40])
def test_scores(alphabet, M):
    profile = random_profile(M, alphabet, "barred")
    ours, (match, moves) = PreparedProfile(profile).scores, twins.scores(profile)
    np.testing.assert_allclose(ours.match[:, : alphabet.Kp], match, atol=1e-5)
    np.testing.assert_allclose(ours.moves, moves, atol=1e-5)


@pytest.mark.parametrize("sizes", [[1], [BYTE_LANES], [BYTE_LANES + 1], [1, 2, 3, 7, 1], [90, 1, 1300, 64, 5, 700]])
def test_ssv(alphabet, sizes):
    profiles = [random_profile(M, alphabet, seed=n) for n, M in enumerate(sizes)]
    targets = [x for profile in profiles[:3] for x in random_targets(profile)] + [np.empty(0, np.uint8)]
    batch, _, gains = scan(profiles, targets)
    assert (len(batch.tape.gains) > 1) == (sum(sizes) > 1000)
    assert gains.tolist() == [[twins.ssv_gain(batch[n].costs, x) for x in targets] for n in range(len(sizes))]


@pytest.mark.parametrize(
    "M", [Q * BYTE_LANES - ssv.SPACER + extra for Q in (2, ssv.TURN_SIZES[-1]) for extra in (0, 1)]
)
@pytest.mark.parametrize("count", [1, 2, 3, 10])
def test_ssv_in_turns_keeps_the_ends_of_a_profile_apart(alphabet, M, count):
    profile = random_profile(M, alphabet)
    best = consensus(profile)
    joined = [
        np.concatenate([best[-40:], np.zeros(n, np.uint8), best[:4]])[start:] for n in range(4) for start in (0, 36)
    ]
    targets = [joined[5], np.empty(0, np.uint8), *joined][:count]
    batch, _, gains = scan([profile], targets)
    assert gains[0].tolist() == [twins.ssv_gain(batch[0].costs, x) for x in targets]


def test_ssv_follows_a_diagonal_into_the_next_panel(alphabet):
    profile = random_profile(2500, alphabet)
    targets = [consensus(profile)[k : k + 16] for k in range(0, 2500, 8)]
    batch, _, gains = scan([profile], targets)
    assert len(batch.tape.gains) > 1
    assert gains[0].tolist() == [twins.ssv_gain(batch[0].costs, x) for x in targets]


def test_no_diagonal_is_carried_into_the_next_sequence(alphabet):
    profile = random_profile(2500, alphabet)
    targets = [piece for k in range(0, 2500, 4) for piece in np.split(consensus(profile)[k : k + 4], [1, 1])]
    batch, _, gains = scan([profile], targets)
    assert gains[0].tolist() == [twins.ssv_gain(batch[0].costs, x) for x in targets]


def test_a_saturated_diagonal_does_not_reach_the_next_profile(alphabet):
    profiles = [random_profile(M, alphabet) for pair in range(12) for M in (150 + pair, 3 + pair)]
    pairs = list(zip(profiles[::2], profiles[1::2], strict=True))
    spacers = [np.zeros(n, np.uint8) for n in (0, 2, 3)]
    targets = [np.concatenate([consensus(a), spacer, consensus(b)]) for a, b in pairs for spacer in spacers]
    batch, _, gains = scan(profiles, targets)
    for n, x in enumerate(targets):
        strong = n // len(spacers) * 2
        assert gains[strong, n] == 255
        assert gains[strong + 1, n] == twins.ssv_gain(batch[strong + 1].costs, x)


@pytest.mark.parametrize(
    "sizes", [[40], [7 * BYTE_LANES], [5 * BYTE_LANES, 1], [1, 2, 3, 7, 1, 30], [90, 1, 1300, 64, 5, 700]]
)
def test_a_gain_that_reaches_its_bar_is_exact(alphabet, sizes):
    profiles = [random_profile(M, alphabet, seed=n) for n, M in enumerate(sizes)]
    rng = np.random.default_rng(2)
    targets = [noise(rng, alphabet, L) for L in rng.integers(0, 60, 300)]
    for x in map(consensus, profiles):  # segments that end at every node, in odd and in even rows
        targets += [x[max(k - length, 0) : k + 1] for k in range(len(x)) for length in (3, 4)]
        targets += [np.append(x[max(k - 5 - k // 7 % 2, 0) : k + 1], noise(rng, alphabet, 8)) for k in range(len(x))]
        targets.append(x)
    batch, _, exact = scan(profiles, targets)
    residues = block_of(alphabet, targets).residues
    assert (batch.best_gains(residues.data, residues.offsets, exact) == exact).all()
    needed = np.clip(exact + rng.integers(-20, 60, exact.shape), 0, 255).astype(np.uint8)
    gains = batch.best_gains(residues.data, residues.offsets, needed)
    assert np.where(exact >= needed, gains == exact, gains <= exact).all()


def test_candidates_include_every_pair_that_passes_msv(alphabet):
    profiles = [random_profile(M, alphabet) for M in (1, 2, 7, 30, 64, 200)]
    rng = np.random.default_rng(1)
    targets = [x for profile in profiles for x in random_targets(profile)]
    targets += [noise(rng, alphabet, L) for L in rng.integers(1, 3000, 100)]
    batch, offsets, gains = scan(profiles, targets)
    bits = np.array([[msv_nats(batch[n], x) - twins.null_nats(len(x)) for x in targets] for n in range(6)]) / math.log(
        2
    )
    for bars in np.sort(bits).T.copy():  # every score in turn is just enough
        wanted = gains >= ssv_gains.needed_gains(batch.byte_terms, bars, offsets)
        assert wanted[bits >= bars[:, None]].all()
    assert (gains >= ssv_gains.needed_gains(batch.byte_terms, np.zeros(6), offsets)).mean() < 0.5


@pytest.mark.parametrize("M", SIZES)
def test_msv_and_its_shortcut_through_ssv(alphabet, M):
    profile = random_profile(M, alphabet)
    prepared = PreparedProfile(profile)
    costs = prepared.costs
    for x in random_targets(profile):
        expected = pytest.approx(twins.msv_nats(costs, x), abs=1e-4)
        assert msv_nats(prepared, x) == expected
        settled, nats = ssv_gains.ssv_nats(twins.ssv_gain(costs, x), msv.flank_cost(len(x)), costs.bias, costs.entry)
        assert nats == expected if settled else nats <= msv_nats(prepared, x)
    assert M < 60 or msv_nats(prepared, consensus(profile)) == math.inf


@pytest.mark.parametrize("M", [1, 17, 65, 300])
def test_msv_is_hmmers(alphabet, M, tmp_path):
    text = format_profile(random_profile(M, alphabet))
    (tmp_path / "profile").write_text(text)
    [profile] = read_profiles(tmp_path / "profile")
    hmm = pyhmmer.plan7.HMMFile(io.BytesIO(text.encode())).read()
    for x in random_targets(profile):
        theirs = hmm.to_profile(pyhmmer.plan7.Background(hmm.alphabet), L=len(x)).to_optimized()
        sequence = pyhmmer.easel.TextSequence(sequence=alphabet.decode(x)).digitize(hmm.alphabet)
        assert msv_nats(PreparedProfile(profile), x) == pytest.approx(theirs.msv_filter(sequence), abs=1e-5)


@pytest.mark.parametrize("gaps", ["usual", "long", "barred", "forced"])
@pytest.mark.parametrize("M", SIZES)
def test_viterbi(alphabet, M, gaps):
    profile = random_profile(M, alphabet, gaps)
    prepared = PreparedProfile(profile)
    for x in random_targets(profile):
        assert viterbi_nats(prepared, x) == pytest.approx(twins.viterbi_nats(prepared.scores, x), abs=1e-4)
    assert M < 100 or gaps == "long" or viterbi_nats(prepared, consensus(profile)) == math.inf


@pytest.mark.parametrize("L", [1, 2, 3, 4, 5, 300, 10_000])
@pytest.mark.parametrize("M", [1, 8, 200])
def test_bias(alphabet, M, L):
    profile = random_profile(M, alphabet)
    model, mixed = PreparedProfile(profile).filters.bias, noise(np.random.default_rng(L), alphabet, L)
    odds = profile.composition / alphabet.background
    favoured, shunned = (np.full(L, x, np.uint8) for x in (odds.argmax(), odds.argmin()))
    for x in (mixed, favoured, shunned, np.where(np.arange(L) < L // 2, favoured, mixed)):
        fast = bias.bias_nats(model, x)
        assert fast == pytest.approx(twins.bias_nats(profile, x), abs=1e-5 + 3e-7 * L)
        assert abs(fast - bias.rounded_bias_nats(model, x)) <= bias.rounding_nats(fast, L)


def test_the_mean_composition_is_hmmers(alphabet):
    profile = replace(random_profile(50, alphabet), composition=None)
    hmm = pyhmmer.plan7.HMMFile(io.BytesIO(format_profile(profile).encode())).read()
    hmm.set_composition()
    np.testing.assert_allclose(mean_composition(profile), hmm.composition, atol=1e-5)


def test_an_unreachable_insert_state_does_not_spoil_the_composition(alphabet):
    profile = random_profile(40, alphabet)
    profile.transitions[5, MM] += profile.transitions[5, MI]
    profile.transitions[5, [MI, IM, II]] = 0, 0, 1
    assert mean_composition(profile).sum() == pytest.approx(1)


def mean_composition(profile):
    composition = np.empty(profile.alphabet.K, np.float32)
    bias.mean_composition(profile.match, profile.insert, profile.transitions, composition)
    return composition


def single_hit_gains(prepared, targets, enough):
    words, residues = prepared.filters.words, block_of(prepared.profile.alphabet, targets).residues
    trials = np.zeros(len(targets), viterbi_gains.TRIAL)
    trials["sequence"], trials["enough"] = range(len(targets)), enough
    rows = aligned((viterbi_gains.NODE_WORDS * words.match[0].size,), np.int16)
    viterbi_gains.viterbi_gains(words, prepared.profile.M, residues.data, residues.offsets, trials, rows)
    return trials["gain"].tolist()


@pytest.mark.parametrize("gaps", ["usual", "long", "barred", "forced"])
@pytest.mark.parametrize("M", SIZES)
def test_a_viterbi_gain_is_the_score_or_a_bound_below_it(alphabet, M, gaps):
    profile = random_profile(M, alphabet, gaps)
    prepared, generator = PreparedProfile(profile), np.random.default_rng(M)
    targets = [*random_targets(profile), *(noise(generator, alphabet, L) for L in (1, 2, 127, 128, 129, 400))]
    words, verdicts = prepared.filters.words, []
    for x, gain in zip(targets, single_hit_gains(prepared, targets, 2**16), strict=True):
        (settled, nats), whole = viterbi_gains.gain_nats(words, len(x), gain), viterbi_nats(prepared, x)
        assert nats == whole if settled else gain == 0 or nats <= whole
        assert gain < viterbi_gains.enough_gain(words, len(x), min(whole, 1000.0))
        assert not settled or gain >= viterbi_gains.least_gain(words, len(x), whole)
        verdicts.append(settled)
    # A long lane costs too much to delete, and then the profile is left to the full filter.
    assert gaps != "usual" or M > 20 * WORD_LANES or any(verdicts)


def test_a_viterbi_trial_ends_early_only_with_enough(alphabet):
    profile = random_profile(40, alphabet)
    prepared, generator = PreparedProfile(profile), np.random.default_rng(1)
    targets = [noise(generator, alphabet, L) for L in range(100, 1100, 100)]
    whole = single_hit_gains(prepared, targets, 2**16)
    enough = sorted(whole)[0] // 2
    early = single_hit_gains(prepared, targets, [0, *[enough] * 9])
    assert early[0] == 0
    assert all(enough <= part <= full for part, full in zip(early[1:], whole[1:], strict=True))
    assert early[1:] != whole[1:]
