import re

import numpy as np
import pytest

from hmmer_mpi.hh.profiles.hhmake import hhmake
from hmmer_mpi.hh.profiles.pseudocounts import with_average, with_matrix_pseudocounts, with_transition_pseudocounts
from hmmer_mpi.kernels.hh.codes import DM, IM
from hmmer_mpi.kernels.hh.matrices import substitution
from hmmer_mpi.kernels.hh.tables import BLOSUM_TEN_THOUSANDTHS
from hmmer_mpi.options.hh.profiles import Admixture, FilterOptions, GapOptions, ProfileOptions

from helpers.hh_data import as_text, family, family_rows
from helpers.support import run_ours
from twins import hh_profiles as twins

UNFILTERED = ProfileOptions(filter=FilterOptions(max_identity=100, diverse_rows=0))
NEAR = {"rtol": 1e-4, "atol": 1e-6}  # the error of the approximate log2 and 2^x


@pytest.fixture
def alignment(tmp_path):
    (path := tmp_path / "a.a3m").write_text(family(7, 110, 60, structure=True))
    return path


@pytest.fixture(scope="module")
def profile():
    return hhmake(family(8, 40, 20).encode())


@pytest.mark.parametrize(("length", "rows"), [(1, 3), (9, 6), (24, 2), (30, 17)])
def test_the_profile_agrees_with_its_twin(length, rows):
    records = family_rows(rows, length, rows, gap_share=0.06)
    built, texts = hhmake(as_text(records).encode(), UNFILTERED), [row for _, row in records]
    frequencies, neffs, moves = zip(*(twins.match_state(texts, i) for i in range(length)), strict=True)
    np.testing.assert_allclose(built.frequencies[1:-1], frequencies, **NEAR)
    np.testing.assert_allclose(built.column_neff[1:, 0], neffs, **NEAR)
    assert built.neff == pytest.approx(np.mean(neffs), rel=1e-4)
    for i in range(1, length):
        np.testing.assert_allclose(2 ** built.transitions[i, :3], moves[i - 1], **NEAR)
        found = np.column_stack([built.column_neff[i, 1:], 2 ** built.transitions[i, [IM, DM]]])
        np.testing.assert_allclose(found, twins.gap_states(texts, i - 1, built.neff), **NEAR)


@pytest.mark.parametrize("matrix", ["gonnet", *BLOSUM_TEN_THOUSANDTHS])
def test_a_matrix_leaves_its_background_as_it_is(matrix):
    background, exchange, *_ = substitution(matrix)
    np.testing.assert_allclose(background @ exchange, background, rtol=1e-5)


@pytest.mark.parametrize(
    ("admixture", "share"),
    [
        (Admixture(1, 0.3, 1), lambda neff: 0.3),
        (Admixture(2, 1, 1.5), lambda neff: 1 / (1 + neff / 1.5)),
        (Admixture(2, 0.8, 3, 2), lambda neff: 0.8 / (1 + (neff / 3) ** 2)),
        (Admixture(3, 1, 10, 0.5), lambda neff: 0.793 * (1 - neff / 10) * (1 + neff / 20)),
    ],
)
def test_matrix_pseudocounts_follow_their_formula(profile, admixture, share):
    own, shares = profile.frequencies[1:-1], share(profile.column_neff[1:, :1])
    mixed = with_matrix_pseudocounts(profile, admixture)
    np.testing.assert_allclose(mixed.frequencies[1:-1], own + shares * (own @ substitution().exchange - own), **NEAR)
    assert with_matrix_pseudocounts(mixed, admixture) is mixed


def test_transition_pseudocounts_follow_their_formula(profile):
    mixed = with_transition_pseudocounts(profile, GapOptions(2, 0.5, 1, 0.5, 0.6, 0.7, 0.8))
    weights = profile.column_neff[:, [0, 0, 0, 1, 1, 2, 2]] - [1, 1, 1, 0, 0, 0, 0]
    counts = weights * 2**profile.transitions + 2 * np.array([1 - 0.0286, 0.0143, 0.0143, 0.25, 0.75, 0.25, 0.75])
    totals = np.add.reduceat(counts, [0, 3, 5], axis=1).repeat([3, 2, 2], axis=1)
    expected = np.log2(counts / totals) * [1, 0.6, 0.5, 1, 0.8, 1, 0.7]
    np.testing.assert_allclose(mixed.transitions[1:-1], expected[1:-1], atol=1e-4)


def test_the_average_is_drawn_towards_the_background(profile):
    counts = profile.frequencies[1:-1].sum(axis=0) + 100 * profile.background / profile.neff
    np.testing.assert_allclose(with_average(profile).frequencies[[0, -1]], [counts / counts.sum()] * 2, rtol=1e-5)


def assert_same_hhm(ours, theirs):
    """Numbers may be off by one, since HH-suite's weights come from a 12-bit estimate of 1 / x."""
    our_head, our_table, their_head, their_table = (*ours.split("\n#\n"), *theirs.split("\n#\n"))
    heads = [[line for line in head.split("\n") if line[:4] not in ("COM ", "DATE")] for head in (our_head, their_head)]
    assert heads[0] == heads[1]
    for mine, other in zip(our_table.split(), their_table.split(), strict=True):
        assert mine == other or abs(int(mine) - int(other)) == 1


@pytest.mark.parametrize(
    "options",
    ["", "-wg", "-add_cons -name b -seq 14", "-diff 10 -cov 60", "-neff 3", "-nocontxt -BLOSUM50 -gapb 2 -gapf 1"],
)
def test_hhmake_writes_what_hh_suite_writes(hhsuite, alignment, options):
    words = ["-i", alignment, "-o", "stdout", "-v", "0", *options.split()]
    assert_same_hhm(run_ours("hhmake", *words).stdout, hhsuite("hhmake", *words).stdout)


@pytest.mark.usefixtures("context_library")
@pytest.mark.parametrize("options", ["-pcm 2", "-pcm 3 -pca 0.7 -pcb 3"])
def test_hhmake_adds_the_context_pseudocounts_that_hh_suite_adds(hhsuite, alignment, options):
    words = ["-i", alignment, "-o", "stdout", "-v", "0", *options.split()]
    ours, marks = re.subn(r"(?m)^PCT .*\n", "", run_ours("hhmake", *words).stdout)  # HH-suite forgets this line
    assert marks == 1
    assert_same_hhm(ours, hhsuite("hhmake", *words).stdout)


@pytest.mark.parametrize("output", ["-s", "-oa3m", "-oa2m", "-ofas"])
def test_hhconsensus_writes_what_hh_suite_writes(hhsuite, alignment, output):
    words = ["-i", alignment, output, "stdout", "-v", "0", "-id", "70"]
    assert run_ours("hhconsensus", *words).stdout == hhsuite("hhconsensus", *words, "-nocontxt").stdout


def test_the_default_outputs_stand_beside_the_input(alignment):
    assert run_ours("hhmake", "-i", alignment).status == 0
    assert run_ours("hhmake", "-i", alignment, "-a", alignment.with_suffix(".hhm"), "-name", "b").status == 0
    assert re.findall(r"(?m)^NAME +(\S+)", alignment.with_suffix(".hhm").read_text()) == ["family7", "b"]
    assert run_ours("hhconsensus", "-i", alignment).status == 0
    assert alignment.with_suffix(".seq").read_text().startswith(">family7 a made-up family\n")


def test_the_input_is_never_overwritten(alignment):
    path = alignment.rename(alignment.with_suffix(".hhm"))
    run = run_ours("hhmake", "-i", path)
    assert (run.status, "would overwrite" in run.stderr) == (1, True)
    assert path.read_text().startswith(">ss_dssp")


def test_the_master_is_shown_however_few_rows_are_asked_for(alignment):
    shown = hhmake(alignment.read_bytes(), ProfileOptions(shown_rows=1)).shown
    assert [row.name[:7] for row in shown] == ["ss_dssp", "ss_pred", "ss_conf", "Consens", "family7"]


@pytest.mark.parametrize("program", ["hhmake", "hhfilter", "hhconsensus"])
def test_bad_input_gets_one_line_and_no_output(tmp_path, program):
    (path := tmp_path / "a.a3m").write_text(">a\nACDEFG\n>b\nACD\n")
    run = run_ours(program, "-i", path, "-o", tmp_path / "out")
    assert (run.status, run.stderr.count("\n"), list(tmp_path.iterdir())) == (1, 1, [path])
    assert "line 3: row b" in run.stderr
