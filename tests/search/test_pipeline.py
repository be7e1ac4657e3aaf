"""The pipeline on odd inputs, and what must not change its results."""

from dataclasses import replace

import numpy as np
import pytest

from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.hmmdb import batches
from hmmer_mpi.modeling.prepared import ProfileBatch
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import memory
from hmmer_mpi.search import pipeline, targets

from helpers.random_models import block_of, consensus, noise, random_profile, random_targets
from helpers.support import PROFILES, TARGETS, run_hmmer, run_ours, stable_lines


def hits_and_passes(profile, sequences, **options):
    found = pipeline.compare(
        ProfileBatch([profile]),
        block_of(profile.alphabet, sequences),
        SearchOptions(**options),
        pipeline.SearchSequences(),
    )
    return [hit for part in found.found for hit in part.records()], found.passed.tolist()


def write_inputs(folder, profile, sequences):
    paths = folder / "profile.hmm", folder / "targets.fasta"
    paths[0].write_text(format_profile(profile))
    paths[1].write_text("".join(f">t{n}\n{profile.alphabet.decode(x)}\n" for n, x in enumerate(sequences)))
    return paths


def search(run, folder, *args):
    """The filters' counts, the coordinates of all domains, and their scores and biases."""
    done = run("hmmsearch", "--cpu", 0, "--domtblout", folder / "domains", *args)
    assert done.status == 0, done.stderr
    counts = [line for line in done.stdout.splitlines() if line.startswith("Passed")]
    rows = sorted(line.split() for line in (folder / "domains").read_text().splitlines() if line[0] != "#")
    rows.sort(key=lambda row: (row[0], int(row[9])))
    return counts, [[row[0], *row[15:21]] for row in rows], [float(row[n]) for row in rows for n in (7, 8, 13, 14)]


def assert_like_hmmer(folder, *args):
    (*ours, our_scores), (*theirs, their_scores) = (search(run, folder, *args) for run in (run_ours, run_hmmer))
    assert ours == theirs
    assert our_scores == pytest.approx(their_scores, abs=0.11)
    return ours[1]


@pytest.mark.parametrize("options", ["", "--max -T -100 --domT -100"])
@pytest.mark.parametrize("alphabet", [AMINO, DNA], ids=["amino", "DNA"])
@pytest.mark.parametrize(("M", "gaps"), [(1, "usual"), (2, "usual"), (17, "barred"), (65, "long"), (300, "usual")])
def test_odd_targets_give_hmmers_results(tmp_path, M, gaps, alphabet, options):
    profile = random_profile(M, alphabet, gaps)
    best, star = consensus(profile), alphabet.encode("*")
    sequences = random_targets(profile)[::-1] + [alphabet.encode(text) for text in ("", "A*", "X", "X" * 50)]
    sequences += [np.tile(best, 3), np.concatenate([best, star, best]), np.concatenate([star, best, star])]
    domains = assert_like_hmmer(tmp_path, *options.split(), *write_inputs(tmp_path, profile, sequences))
    assert domains or M <= 2


def test_matrices_in_stretches_give_the_same_bits(monkeypatch):
    profile = random_profile(70)
    best = consensus(profile)
    sequences = [*random_targets(profile), np.tile(best[5:60], 3), np.concatenate([best[:40], best[30:]])]
    whole = [
        hits_and_passes(profile, [x], max=True) for x in sequences
    ]  # the longest of a block would set the least size
    assert any(hit.clustered_regions for hits, _ in whole for hit in hits)
    monkeypatch.setattr(memory.Budget, "matrix_bytes", 0)
    assert [hits_and_passes(profile, [x], max=True) for x in sequences] == whole


def test_a_target_of_stops_alone_is_no_hit_and_no_error(tmp_path):
    profile = random_profile(30)
    paths = write_inputs(tmp_path, profile, [AMINO.encode("*"), AMINO.encode("*" * 50), consensus(profile)])
    assert [row[0] for row in search(run_ours, tmp_path, "--max", *paths)[1]] == ["t2"]
    assert "underflow" in run_hmmer("hmmsearch", "--max", *paths, check=False).stderr


def test_a_region_with_more_segments_than_there_is_room_for(tmp_path):
    profile = random_profile(24)
    best = consensus(profile)
    paths = write_inputs(tmp_path, profile, [best, np.tile(best[3:20], 120), best])
    assert len(assert_like_hmmer(tmp_path, *paths)) > 100


def test_more_domains_than_there_is_room_for():
    profile = random_profile(20)
    unit = np.concatenate([consensus(profile), AMINO.encode("*" * 10)])
    repeats = [600, 600, 1, 1500, 2]
    hits, passed = hits_and_passes(profile, [np.tile(unit, n) for n in repeats])
    assert passed == [[len(repeats)] * 4]
    for hit, n in zip(hits, repeats, strict=True):
        assert [domain.ali_from for domain in hit.domains] == list(range(1, n * len(unit), len(unit)))
        assert {domain.sequence_line for domain in hit.domains} == {profile.consensus.upper()}


def test_tiny_shards_and_batches_give_the_same_report(monkeypatch):
    usual = stable_lines(run_ours("hmmsearch", PROFILES, TARGETS).stdout)
    assert any(line.startswith(">>") for line in usual)
    monkeypatch.setattr(targets, "SHARD_RESIDUES", 1000)
    monkeypatch.setattr(batches, "BATCH_NODES", 1)
    assert stable_lines(run_ours("hmmsearch", PROFILES, TARGETS).stdout) == usual


def test_a_target_over_100_000_residues_is_searched(tmp_path):
    profile, star = random_profile(60), AMINO.encode("*")
    x = np.concatenate([noise(np.random.default_rng(0), AMINO, 120_000), star, consensus(profile), star])
    paths = write_inputs(tmp_path, profile, [x])
    assert ["t0", "1", "60", "120002", "120061", "120002", "120061"] in search(run_ours, tmp_path, "--nobias", *paths)[
        1
    ]
    assert run_hmmer("hmmsearch", "--cpu", 0, *paths, check=False).status != 0


def test_a_profile_without_a_composition_is_filtered_as_by_hmmer(tmp_path):
    bare = replace(random_profile(40), composition=None)
    inputs = write_inputs(tmp_path, bare, random_targets(bare))
    expected = search(run_hmmer, tmp_path, *inputs)
    assert expected[1]
    assert search(run_ours, tmp_path, *inputs) == expected


def test_a_profile_without_statistics_is_refused(tmp_path):
    profile = replace(random_profile(40), calibration=None)
    done = run_ours("hmmsearch", *write_inputs(tmp_path, profile, [consensus(profile)]))
    assert done.status == 1
    assert "random40 has no STATS lines" in done.stderr
