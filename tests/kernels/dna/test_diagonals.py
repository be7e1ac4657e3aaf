"""The two passes of DNA's SSV, against a twin that walks whole rows."""

import numpy as np
import pytest

from hmmer_mpi.formats.records.alphabet import DNA
from hmmer_mpi.kernels.dna import diagonals
from hmmer_mpi.kernels.dna.windows import NO_ROOM, PIECE, WINDOW, node_reach
from hmmer_mpi.modeling.prepared import PreparedProfile

from helpers.random_models import consensus, noise, random_profile
from twins.dna import merged_windows, ssv_seeds

BEGIN = 120


def found_windows(prepared, threshold, residues, spans, room=10_000):
    margin, reach = diagonals.strand_margin(prepared.profile.M), node_reach(prepared.model.nodes.moves, 12)
    model, strand = diagonals.seed_model(prepared.costs, BEGIN, threshold), np.pad(residues, margin)
    listed = diagonals.promising_diagonals(model, strand, diagonals.base_pairs(strand), margin, margin + len(residues))
    pieces = np.array([(start + margin, stop + margin) * 2 for start, stop in spans], PIECE)
    windows = np.empty(room, WINDOW)
    count = diagonals.seed_windows(model, reach, strand, pieces, listed, windows)
    if count == NO_ROOM:
        return reach, None
    return reach, [(piece, start - margin, stop - margin) for piece, start, stop, _ in windows[:count].tolist()]


@pytest.mark.parametrize("gain", [0, 4, 30, 60])
@pytest.mark.parametrize("M", [1, 2, 15, 16, 17, 33, 65, 300])
def test_the_windows_are_those_of_whole_rows(M, gain):
    prepared, rng = PreparedProfile(random_profile(M, DNA)), np.random.default_rng([M, gain])
    motif, plain = consensus(prepared.profile), rng.integers(0, 4, 3000).astype(np.uint8)
    parts = (
        motif[M // 2 :],
        noise(rng, DNA, 400),
        motif,
        motif,
        plain[:1500],
        motif[1:],
        plain[1500:],
        motif[: M // 2 + 1],
    )
    residues = np.concatenate(parts)
    spans = [(0, 1), (1, 1), (1, 500), (450, 900), (900, len(residues))]
    reach, ours = found_windows(prepared, BEGIN + gain, residues, spans)
    expected = [
        (piece, start + left, start + right)
        for piece, (start, stop) in enumerate(spans)
        for seeds in [ssv_seeds(prepared.costs, BEGIN, BEGIN + gain, residues[start:stop])]
        for left, right in merged_windows(seeds, reach, stop - start, 0)
    ]
    assert ours == expected
    assert expected or gain > 2 * M


def test_a_full_array_of_windows_is_reported():
    prepared = PreparedProfile(random_profile(30, DNA))
    residues = np.tile(np.append(consensus(prepared.profile), np.full(200, 15, np.uint8)), 3)
    assert len(found_windows(prepared, BEGIN + 60, residues, [(0, len(residues))], room=30)[1]) >= 3
    assert found_windows(prepared, BEGIN + 60, residues, [(0, len(residues))], room=2)[1] is None
