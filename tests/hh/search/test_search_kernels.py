import random
from dataclasses import replace

import numpy as np
import pytest

from hmmer_mpi.hh.profiles.loading import read_query
from hmmer_mpi.hh.search import aligning, display, growing
from hmmer_mpi.hh.search.hits import HH_HIT, Hits, PairPath, contenders, listed_rows
from hmmer_mpi.hh.search.prepared import _joined, load_templates
from hmmer_mpi.hh.search.templates import FlatFile, TemplateLibrary
from hmmer_mpi.kernels.hh.comparing import significance as hh_significance
from hmmer_mpi.kernels.hh.comparing.pairs import PAIR
from hmmer_mpi.kernels.runtime.random import first_state
from hmmer_mpi.options.hh.profiles import ProfileOptions, PseudocountOptions
from hmmer_mpi.options.hh.searches import AlignOptions, HHSearchOptions, ListLength, ListOptions, RoundOptions

from helpers.hh_data import family, mutate, random_protein
from twins import hh_search as twins

ROOT = random_protein(random.Random(1), 40)


def relative(seed, length, share=0.4):
    """Of the longer ones, each lacks a piece of the root."""
    rng = random.Random(seed)
    cut = rng.randint(8, 14)
    return family(seed, rows=6, master=mutate(rng, (ROOT[:cut] + ROOT[cut + seed % 3 :])[:length], share))


def prepared(query, templates, **align):
    options = HHSearchOptions(pseudocounts=PseudocountOptions(use_context=False), align=AlignOptions(**align))
    probe, _ = growing.prepare(read_query(query.encode(), options.profile).profile, options)
    library = TemplateLibrary([FlatFile.of_one(text.encode(), "template") for text in templates])
    return probe.comparison, [load_templates(library, [n], options) for n in range(len(templates))], options.align


def together(loaded):
    return _joined([each.models for each in loaded])


def realigned(comparison, loaded, path, options, rivals=()):
    work = {0: aligning.Realigning({(0, 1): path}, list(rivals))}
    return aligning.realign(comparison, loaded.models, work, options)[0, 1]


def nodes(path):
    return list(zip(*(values.tolist() for values in path.steps), strict=True))


@pytest.mark.parametrize("local", [True, False])
@pytest.mark.parametrize("query_length", [1, 2, 26])
def test_viterbi_agrees_with_its_twin_in_every_lane(local, query_length):
    lengths = [1, 2, 15, 16, 17, *range(20, 34)]  # more than one group
    texts = [relative(seed, length) for seed, length in enumerate(lengths, 2)]
    comparison, loaded, options = prepared(relative(1, query_length), texts, local=local, alignments=1)
    hits = aligning.best_paths(comparison, together(loaded), options)
    assert sorted(hits.table["template"]) == list(range(len(lengths)))
    for row, hit in enumerate(hits.table):
        lattice, path = twins.Lattice(comparison, loaded[hit["template"]].model(0)), nodes(hits.path(row))
        best_bits = twins.path_bits(lattice, twins.viterbi(lattice))
        assert twins.path_bits(lattice, path) == pytest.approx(best_bits, abs=1e-9)  # paths may tie
        score_bits = best_bits + twins.run_bonus_bits(lattice, path)
        assert hit["score_bits"] == pytest.approx(score_bits, abs=0.02)  # the error of the polynomial for log2
    assert query_length < 26 or len(set(hits.states.tolist())) >= 3


CLOSINGS = [
    {"query_excluded": ((8, 10), (10, 12), (29, 99)), "template_excluded": ((0, 1), (20, 21))},
    {"min_overlap": 22},
    {"with_itself": True},
]


@pytest.mark.parametrize("closing", CLOSINGS)
def test_viterbi_and_posteriors_keep_out_of_closed_cells(closing):
    comparison, [loaded], options = prepared(relative(1, 30), [relative(2, 33)], alignments=1, **closing)
    lattice = twins.Lattice(comparison, loaded.model(0), twins.closed_by_options(options, 30, 33))
    assert nodes(aligning.best_paths(comparison, loaded.models, options).path(0)) == twins.viterbi(lattice)
    found = aligning.posteriors(comparison, loaded.model(0), options)
    np.testing.assert_allclose(found, twins.posteriors(lattice), rtol=1e-4, atol=1e-9)  # float32


@pytest.mark.parametrize(("closing", "reach", "length", "most"), [({}, 40, 100, 3), ({"with_itself": True}, 2, 40, 9)])
def test_each_further_path_keeps_clear_of_the_earlier_ones(closing, reach, length, most):
    texts = family(1, 45, 6), family(2, length, 6)
    comparison, [loaded], options = prepared(texts[0], texts[1:], alignments=most, min_repeat_bits=-99, **closing)
    hits, closed = aligning.best_paths(comparison, loaded.models, options), twins.closed_by_options(options, 45, length)
    assert hits.table["repeat"].tolist() == list(range(1, most + 1))
    for row in range(most):
        lattice, path = twins.Lattice(comparison, loaded.model(0), closed), nodes(hits.path(row))
        best_bits = twins.path_bits(lattice, twins.viterbi(lattice))
        assert not closed & {node[:2] for node in path}
        assert twins.path_bits(lattice, path) == pytest.approx(best_bits, abs=0.02)  # the polynomial for log2
        closed |= twins.cells_near(path[1:] or path, reach)


@pytest.mark.parametrize("local", [True, False])
def test_with_every_cell_closed_there_is_no_path(local):
    comparison, [loaded], options = prepared(relative(1, 9), [relative(2, 9)], local=local, query_excluded=((1, 9),))
    assert not len(aligning.best_paths(comparison, loaded.models, options))
    assert not aligning.posteriors(comparison, loaded.model(0), options).any()
    assert not aligning.sample_paths(comparison, loaded.model(0), 3, first_state(1), options)


@pytest.mark.parametrize("trace_bytes", [1, 10_000, aligning._TRACE_BYTES])
@pytest.mark.parametrize("local", [True, False])
def test_a_template_scores_the_same_in_any_company(local, trace_bytes, monkeypatch):
    monkeypatch.setattr(aligning, "_TRACE_BYTES", trace_bytes)
    texts = [family(n, 20 + 3 * n, 5, structure=n % 2 == 0) for n in range(36)]  # each lane takes several
    settings = {"local": local, "min_repeat_bits": 3, "template_end_gap_bits": 0.1, "query_end_gap_bits": 0.2}
    comparison, loaded, options = prepared(family(2, 40, 5, structure=True), texts, **settings)
    table = np.sort(aligning.best_paths(comparison, together(loaded), options).table, order=["template", "repeat"])
    alone = np.concatenate([aligning.best_paths(comparison, each.models, options).table for each in loaded])
    fields = ["repeat", "score_bits", "structure_bits", "query_start", "template_start", "step_count"]
    assert table[fields].tolist() == alone[fields].tolist()
    assert len(table) > len(texts)
    assert (table["structure_bits"][table["repeat"] == 1] != 0).tolist() == [True, False] * 18


@pytest.mark.parametrize("lengths", [(1, 1), (1, 9), (9, 1), (20, 15), (20, 16), (25, 33)])
def test_posteriors_agree_with_their_twin(lengths):
    comparison, [loaded], options = prepared(relative(1, lengths[0]), [relative(2, lengths[1], 0.6)])
    expected = twins.posteriors(twins.Lattice(comparison, loaded.model(0)))
    found = aligning.posteriors(comparison, loaded.model(0), options)
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-9)  # float32


@pytest.mark.parametrize("threshold", [0.0, 0.1, 0.35, 0.8])
@pytest.mark.parametrize("seed", [2, 4, 5])
def test_realignment_has_the_highest_accuracy(seed, threshold):
    comparison, [loaded], options = prepared(relative(3, 30), [relative(seed, 30)], posterior_threshold=threshold)
    start = aligning.best_paths(comparison, loaded.models, options).path(0)
    path = realigned(comparison, loaded, start, options)
    posteriors = twins.posteriors(twins.Lattice(comparison, loaded.model(0)))
    gains = [posteriors[i, j] - threshold if state == PAIR else -threshold / 2 for i, j, state in nodes(path)]
    # As in HH-suite, a path may show one pair before its true start.
    accuracy = sum(gains) - min(gains[0], 0)
    assert accuracy == pytest.approx(twins.highest_accuracy(posteriors, threshold), abs=0.01)


def test_a_realigned_path_keeps_near_its_start_and_clear_of_its_rivals():
    comparison, [loaded], options = prepared(relative(3, 30, 0.2), [relative(3, 30, 0.3)])
    start, rival = PairPath(8, 8, np.full(6, PAIR, np.uint8)), PairPath(24, 24, np.full(3, PAIR, np.uint8))
    path = realigned(comparison, loaded, start, options, [rival])
    aside = {(i, j) for i in range(31) for j in range(31) if not (max(i, j) < 8 or min(i, j) > 13)}
    closed = aside - twins.cells_near(nodes(start), 40) | twins.cells_near(nodes(rival), 2)
    posteriors = twins.posteriors(twins.Lattice(comparison, loaded.model(0), closed))
    expected = [posteriors[i, j] * (state == PAIR) for i, j, state in nodes(path)]
    assert len(start.states) < len(path.states) < len(realigned(comparison, loaded, start, options).states)
    np.testing.assert_allclose(path.posteriors, expected, rtol=1e-4, atol=1e-9)  # float32


@pytest.mark.parametrize("seed", range(10))
def test_rows_are_laid_out_as_by_their_twin(seed):
    rng, options = random.Random(seed), ProfileOptions(shown_rows=4, show_conservation=False)
    profiles = [read_query(family(seed + n, 50, 4, gap_share=0.2).encode(), options).profile for n in (0, 100)]
    states = [PAIR, *(state for _ in range(14) for state in [rng.choice(list(twins.STEPS))] * rng.randint(1, 2)), PAIR]
    path = PairPath(rng.randint(1, 20), rng.randint(1, 20), np.array(states, np.uint8))
    grids = [display.Grid(profile, 4) for profile in profiles]
    picture = display.picture(*grids, path.steps, np.zeros(len(states), np.float32), None)
    texts = [[row.text for row in grid.rows] for grid in grids]
    assert [row.text for row in picture.query + picture.template] == twins.shown_rows(*texts, nodes(path))
    assert path.ranges == tuple((columns[0], columns[-1]) for columns in path.steps[:2])
    for row, text in zip(picture.query + picture.template, texts[0] + texts[1], strict=True):
        residues = text.replace("-", "")
        assert row.length == len(residues)
        assert residues[row.start - 1 :].startswith(row.text.replace("-", "").replace(".", ""))


def test_random_paths_have_the_frequencies_of_the_posteriors():
    comparison, [loaded], options = prepared(relative(3, 18, 0.8), [relative(5, 20, 0.8)], local=False)
    expected, counts = twins.posteriors(twins.Lattice(comparison, loaded.model(0))), np.zeros((19, 21))
    for path in aligning.sample_paths(comparison, loaded.model(0), 4000, first_state(1), options):
        i, j, states = path.steps
        counts[i[states == PAIR], j[states == PAIR]] += 1
    assert np.count_nonzero((expected > 0.05) & (expected < 0.95)) > 10
    np.testing.assert_allclose(counts / 4000, expected, atol=0.032)  # four standard errors


def test_thousands_of_bits_do_not_underflow():
    master = random_protein(random.Random(2), 1200)
    comparison, [loaded], options = prepared(f">a\n{master}\n", [f">b\n{master}\n"], alignments=1)
    hits = aligning.best_paths(comparison, loaded.models, options)
    path = realigned(comparison, loaded, hits.path(0), options)
    assert hits.table["score_bits"][0] > 2000
    assert path.pair_count == 1200
    assert 0.99 < path.posteriors.mean() <= 1


@pytest.mark.parametrize("score_bits", [2, 12, 25, 60, 300])
@pytest.mark.parametrize(("lengths", "neffs"), [((1, 30), (1, 1)), ((120, 400), (7.5, 3)), ((5000, 60), (12, 14))])
def test_significance_agrees_with_its_twin(score_bits, lengths, neffs):
    table = np.zeros(1, HH_HIT)
    table["score_bits"], table["length"], table["neff"], table["repeat"] = score_bits, lengths[1], neffs[1], 1
    hh_significance.assess(table, hh_significance.SearchSpace(lengths[0], float(neffs[0]), True, True, 700, 0.0))
    networks = [units.astype(float) for units in (hh_significance._SLOPE_NETWORK, hh_significance._LOCATION_NETWORK)]
    expected = twins.significance(networks, score_bits, lengths, neffs, 700)
    np.testing.assert_allclose(table[["pvalue", "evalue", "probability"]].item(), expected, rtol=1e-3)  # float32


@pytest.mark.parametrize("seed", range(20))
def test_pruning_the_parts_changes_no_list(seed):
    rng, table = np.random.default_rng(seed), np.zeros(60, HH_HIT)
    table["template"], table["merit"], table["evalue"] = np.arange(60), rng.uniform(0, 100, 60), 1
    table["probability"] = table["merit"] + rng.uniform(-30, 30, 60)  # it goes by another curve with structure
    options = ListOptions(summary=ListLength(1, 99), alignments=ListLength(1, 99))

    def listed(options):
        parts = [contenders(Hits(part, np.empty(0, np.uint8)), options, RoundOptions()) for part in np.split(table, 3)]
        ranked = Hits.join(parts).ranked().table
        return ranked["template"][listed_rows(ranked, options, options.summary)].tolist()

    assert listed(options) == listed(replace(options, every_hit=True))
