"""The kernels of hmmbuild and the small tools against their twins."""

import math
import random
from itertools import islice

import numpy as np
import pytest

from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.kernels.domains.odds import Flanks
from hmmer_mpi.kernels.filters import msv
from hmmer_mpi.kernels.modeling import counting, dirichlet, window
from hmmer_mpi.kernels.modeling.calibration import Sample, fit_location, fit_slope
from hmmer_mpi.modeling import calibration, weights
from hmmer_mpi.modeling.hmmemit import Sampler, SearchMode
from hmmer_mpi.modeling.information import profile_logo, profile_statistics
from hmmer_mpi.modeling.paths import digital_rows, trace_alignment
from hmmer_mpi.modeling.prepared import PreparedProfile
from hmmer_mpi.modeling.priors import choose_prior
from hmmer_mpi.options.building import BuildOptions

from helpers.random_alignments import ODD, PLAIN, alignment_of, random_rows
from helpers.random_models import consensus, noise, random_profile
from twins import modeling as build_twins
from twins import search as twins

both = pytest.mark.parametrize("alphabet", [AMINO, DNA], ids=["amino", "DNA"])
# Rows and columns. The compiler vectorises the loops over columns, by up to 64.
SHAPES = [
    (1, 1),
    (2, 1),
    (1, 9),
    (9, 2),
    (30, 4),
    (12, 7),
    (12, 8),
    (20, 15),
    (20, 17),
    (30, 31),
    (30, 33),
    (9, 63),
    (40, 65),
]
shapes = pytest.mark.parametrize("shape", SHAPES, ids=str)


def some_rows(alphabet, shape):
    """The first row has no gap, so that a high weight for it ensures a match column."""
    (count, columns), name, rng = shape, alphabet.name.lower(), random.Random(str(shape))
    if columns < 4:
        others = ["".join(rng.choices(PLAIN[name][:2] + ODD[name][-2:] + "--", k=columns)) for _ in range(count - 1)]
    else:
        others = random_rows(rng, name, count - 1, columns)
    return ["".join(rng.choices(PLAIN[name], k=columns)), *others]


@both
@shapes
def test_checksum_and_weights(alphabet, shape):
    text = some_rows(alphabet, shape)
    rows, checksum = digital_rows(alignment_of(text), alphabet)
    assert (list(map(alphabet.decode, rows)), checksum) == (text, build_twins.checksum(text, alphabet))
    assert weights.position_weights(rows, alphabet, None) == pytest.approx(build_twins.position_weights(text, alphabet))
    assert weights.tree_weights(rows, alphabet) == pytest.approx(build_twins.tree_weights(text))
    for identity in (0, 0.5, 0.8, 1):
        expected = build_twins.cluster_weights(text, identity)
        assert weights.cluster_weights(rows, alphabet, identity) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_a_tree_full_of_ties(seed):
    rng = random.Random(seed)
    text = ["".join(rng.choices("AC", k=5)) for _ in range(14)]
    rows, _ = digital_rows(alignment_of(text), DNA)
    assert weights.tree_weights(rows, DNA) == pytest.approx(build_twins.tree_weights(text))


@both
@shapes
@pytest.mark.parametrize(("symfrac", "fragthresh"), [(0.51, 0.5), (0.77, 0), (0, 1)])
def test_match_columns_counts_and_the_redrawn_alignment(alphabet, shape, symfrac, fragthresh):
    text = some_rows(alphabet, shape)
    alignment = alignment_of(text)
    alignment.weights = np.random.default_rng(shape).random(len(text))
    alignment.weights[0] = 5
    options = BuildOptions(symfrac=symfrac, fragthresh=fragthresh, weighting="given")
    traced, marked = trace_alignment(alignment, alphabet, options), build_twins.mark_fragments(text, fragthresh)
    is_match = build_twins.match_columns(marked, alignment.weights.tolist(), symfrac)
    assert (list(map(alphabet.decode, traced.paths.rows)), traced.paths.is_match.tolist()) == (marked, is_match)
    expected = build_twins.counts(marked, alignment.weights, is_match, alphabet)
    for ours, theirs in zip(traced.counts(), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)  # sums in float32
    assert [row.tobytes().decode() for row in traced.redrawn().rows] == build_twins.redrawn(marked, is_match)


@pytest.mark.parametrize("columns", [1, 3, 31, 33, 65])
def test_missing_data_is_found_only_between_the_ends(columns):
    for place in range(columns):
        text = ["~" * columns, ("A" * place + "~").ljust(columns, "-"), "A".rjust(columns, "~")]
        expected = next((n for n, row in enumerate(text) if "~" in row.strip("~")), -1)
        rows, _ = digital_rows(alignment_of(text), DNA)
        assert counting.find_inner_missing(rows, weights.special_codes(DNA)) == expected


@pytest.mark.parametrize("count", [1, 2, 3, 4, 8, 16, 100])
def test_log_gamma(count):
    alphas = (10 ** np.random.default_rng(count).uniform(-3, 9, count)).tolist()
    mixture = dirichlet.make_mixture([1.0] * count, [[alpha] for alpha in alphas])
    # Easel's series has ln sqrt(2 pi) to nine decimals only.
    np.testing.assert_allclose(mixture.log_gammas[0], list(map(math.lgamma, alphas)), rtol=1e-14, atol=1e-9)


def random_counts(alphabet, seed, count, columns):
    alignment = alignment_of(random_rows(random.Random(seed), alphabet.name.lower(), count, columns))
    return trace_alignment(alignment, alphabet, BuildOptions()).counts().match


@both
@pytest.mark.parametrize("prior", ["mixture", "laplace", "none"])
@pytest.mark.parametrize("nodes", [1, dirichlet.BLOCK_NODES - 1, dirichlet.BLOCK_NODES, 2 * dirichlet.BLOCK_NODES])
@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_estimates_and_their_entropy(alphabet, prior, nodes, scale):
    table = random_counts(alphabet, 1, 30, 60)[: nodes + 1] * np.float32(scale)
    mixture = choose_prior(prior, alphabet).match
    expected = np.array([build_twins.estimate(row, mixture) for row in table.astype(float)])
    dirichlet.estimate(table, mixture)
    assert table == pytest.approx(expected, rel=2e-7)  # float32
    bits = sum(build_twins.relative_entropy(row, alphabet.background) for row in expected[1:]) / nodes
    assert dirichlet.mean_relative_entropy(table, alphabet.background) == pytest.approx(bits, abs=1e-6)


@both
@pytest.mark.parametrize("by_exponent", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_the_secant_search_ends_where_bisection_does(alphabet, by_exponent, seed):
    rng = random.Random(seed)
    count, bits = rng.choice([1, 2, 5, 40, 300]), rng.uniform(0.3, 1.3)
    goal = dirichlet.EntropyGoal(bits, *((1.0, 0.001) if by_exponent else (float(count), 0.01)), by_exponent)
    counts, mixture = random_counts(alphabet, seed, count, 30), choose_prior("mixture", alphabet).match

    def is_too_high(setting):
        table = build_twins.scaled_counts(counts, goal, setting)
        dirichlet.estimate(table, mixture)
        return dirichlet.mean_relative_entropy(table, alphabet.background) > bits

    expected = build_twins.bisect(is_too_high, 0, goal.top, goal.tolerance) if is_too_high(goal.top) else goal.top
    trial = dirichlet.Trial(counts, mixture, alphabet.background, np.empty(len(counts), "f4"), np.empty_like(counts))
    np.testing.assert_equal(dirichlet.find_setting(trial, goal), math.nan if is_too_high(0) else expected)
    assert dirichlet.mean_node_total(counts) == pytest.approx(counts[1:].sum(dtype=float) / (len(counts) - 1))


@both
@pytest.mark.parametrize("M", [1, 2, 15, 17])
def test_statistics_and_logo(alphabet, M):
    profile = random_profile(M, alphabet)
    profile.match[1] = np.eye(alphabet.K)[1]  # impossible residues
    np.testing.assert_allclose(profile_statistics(profile), build_twins.statistics(profile), atol=1e-5)  # float32
    logo = profile_logo(profile, "score")
    np.testing.assert_allclose(logo.occupancy, build_twins.occupancy(profile.transitions), atol=1e-6)
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(logo.letter_bits, np.log2(profile.match[1:] / alphabet.background), atol=1e-6)


@pytest.mark.parametrize("M", [1, 2, 3, 15, 17])
@pytest.mark.parametrize("gaps", ["usual", "long", "barred"])
def test_longest_emitted(M, gaps):
    t = random_profile(M, DNA, gaps).transitions
    for tail_mass, limit in [*((0.3**n, 300) for n in range(1, 15)), (1e-7, M + 3)]:
        expected = build_twins.longest_emitted(t, tail_mass, limit)
        assert window.longest_emitted(t, tail_mass, limit, np.zeros((3, M + 1))) == expected


@both
@pytest.mark.parametrize("M", [1, 2, 17])
def test_samples(alphabet, M, monkeypatch):
    monkeypatch.setattr("hmmer_mpi.modeling.hmmemit.BATCH_LETTERS", 16)
    profile, sampler, dice = random_profile(M, alphabet), Sampler(M), build_twins.Dice(M)
    rows = [row.tobytes().decode().replace(".", "") for row in sampler.alignment(profile, 99).rows]
    assert rows == [build_twins.core_sample(dice, profile) for _ in rows]
    for mode in (SearchMode(a, b, length) for a in (True, False) for b in (True, False) for length in (0, 7)):
        expected = list(islice(build_twins.search_samples(dice, profile, mode), 30))
        assert [letters for _, letters in sampler.sequences(profile, 30, mode)] == expected


def plain_bits(profile, residues):
    """Of MSV, Viterbi and Forward. A filter that overflows has its highest score."""
    scores, L = PreparedProfile(profile).scores, len(residues)
    filters = twins.msv_nats(msv.byte_costs(scores), residues), twins.viterbi_nats(scores, residues)
    highest = (255 - 190) * math.log(2) / 3, (32767 - 12000) * math.log(2) / 500
    nats = [most if found == math.inf else found for found, most in zip(filters, highest, strict=True)]
    nats.append(twins.decode(profile, residues, Flanks(L / (L + 3), 3 / (L + 3), 0.5, 0.5)).forward_nats)
    return [(each - twins.null_nats(L)) / math.log(2) for each in nats]


@both
@pytest.mark.parametrize(("M", "L"), [(1, 60), (15, 20), (17, 20), (65, 1)])
def test_calibration(alphabet, M, L):
    profile, dice, N = random_profile(M, alphabet), build_twins.Dice(7), 12
    sequences = [np.array([dice.choose(alphabet.background) for _ in range(L)]) for _ in range(3 * N)]
    by_msv, by_viterbi, by_forward = ([plain_bits(profile, x)[n] for x in sequences[n * N :][:N]] for n in range(3))
    slope = math.log(2) + 1.44 / sum(
        build_twins.relative_entropy(row, alphabet.background) for row in profile.match[1:]
    )
    fitted = build_twins.gumbel_slope(by_forward)
    tail_start = build_twins.gumbel_location(by_forward, fitted) - math.log(-math.log(1 - 0.1)) / fitted
    msv_mu, viterbi_mu = (build_twins.gumbel_location(bits, slope) for bits in (by_msv, by_viterbi))
    expected = msv_mu, slope, viterbi_mu, slope, tail_start + math.log(0.1) / slope, slope
    options = BuildOptions(seed=7, EmL=L, EvL=L, EfL=L, EmN=N, EvN=N, EfN=N, Eft=0.1)
    assert calibration.calibrate(profile, options) == pytest.approx(expected, abs=2e-4)  # the slope's fit stops early


@both
def test_calibration_scores_sequences_that_hit_twice_or_overflow(alphabet):
    profile, rng = random_profile(60, alphabet), np.random.default_rng(1)
    best, scores = consensus(profile), PreparedProfile(profile).scores
    twice = [np.concatenate([best[:n], noise(rng, alphabet, 60 - 2 * n), best[:n]]) for n in range(3, 20)]
    sequences = np.array([best, *twice])
    expected = np.transpose([plain_bits(profile, residues) for residues in sequences])
    for score, bits in zip((calibration._score_msv, calibration._score_viterbi), expected, strict=False):
        score(scores, sample := Sample(sequences, np.empty(len(sequences))))
        np.testing.assert_allclose(sample.bits, bits, atol=1e-4)


@pytest.mark.parametrize("N", [2, 3, 9, 200])
@pytest.mark.parametrize("outlier_bits", [0, -30, 30])
def test_gumbel_fits(N, outlier_bits):
    bits = np.random.default_rng(N).gumbel(-4, 1.5, N)
    bits[0] += outlier_bits
    assert fit_slope(bits) == pytest.approx(build_twins.gumbel_slope(bits), rel=1e-4)
    assert fit_location(bits, 0.7) == pytest.approx(build_twins.gumbel_location(bits, 0.7))
    assert math.isnan(fit_slope(np.full(N, -4.0)))
