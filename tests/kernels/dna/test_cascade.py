"""The windows that the Viterbi filter leaves, against a plain twin."""

import math

import numpy as np
import pytest

from hmmer_mpi.formats.records.alphabet import DNA
from hmmer_mpi.kernels.dna import cascade
from hmmer_mpi.kernels.dna.windows import WINDOW, node_reach
from hmmer_mpi.kernels.filters.stage_counts import new_stage_counts
from hmmer_mpi.modeling.prepared import PreparedProfile

from helpers.random_models import consensus, noise, random_profile
from twins.dna import merged_windows, viterbi_seeds
from twins.search import null_nats, whole_units


def filtered(prepared, reach, viterbi_bits, residues):
    thresholds = cascade.WindowThresholds(-math.inf, viterbi_bits, 0.0, False, 110, 240, 1000)
    strand = cascade.Strand(residues, np.zeros((1, 4), np.int64), new_stage_counts())
    whole, windows = np.array([(0, 0, len(residues), 0)], WINDOW), np.empty(10_000, WINDOW)
    rows = cascade.borrow_rows(prepared.filters)
    count = cascade.filter_windows(prepared.filters, reach, thresholds, strand, whole, rows, windows)
    return [(start, stop) for _, start, stop, _ in windows[:count].tolist()]


@pytest.mark.parametrize("bits", [-12.0, -5.0, 8.0])
@pytest.mark.parametrize(("M", "gaps"), [(2, "usual"), (31, "usual"), (32, "long"), (33, "barred"), (70, "usual")])
def test_the_windows_are_those_of_whole_rows(M, gaps, bits):
    prepared, rng = PreparedProfile(random_profile(M, DNA, gaps)), np.random.default_rng(M)
    motif, reach = consensus(prepared.profile), node_reach(prepared.model.nodes.moves, 40)
    residues = np.concatenate([noise(rng, DNA, 90), motif[: M // 2], motif[M // 2 + 3 :], noise(rng, DNA, 90), motif])
    flank = int(whole_units(math.log(3 / 43), 500))
    bar = math.ceil(((null_nats(40) + 3) / math.log(2) + bits) * 500 + 500 - flank + 12000)
    expected = merged_windows(viterbi_seeds(prepared.scores, bar, flank, residues), reach, len(residues), 0.5)
    assert filtered(prepared, reach, bits, residues) == expected
    assert expected or M == 2


def test_a_window_too_long_for_forward_is_cut_with_overlaps():
    prepared = PreparedProfile(random_profile(40, DNA))
    residues, reach = np.tile(consensus(prepared.profile), 4500), node_reach(prepared.model.nodes.moves, 200)
    assert filtered(prepared, reach, 0.0, residues) == [(0, 80_000), (79_800, 159_800), (159_600, 180_000)]
