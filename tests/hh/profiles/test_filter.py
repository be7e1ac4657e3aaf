import random
from dataclasses import replace

import numpy as np
import pytest

from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats.hh.alignment_reader import parse_hh_alignment
from hmmer_mpi.formats.hh.alignment_writer import format_alignment
from hmmer_mpi.formats.hh.input_format import InputFormat
from hmmer_mpi.hh.profiles.building import alignment_neff
from hmmer_mpi.hh.profiles.hhmake import hhfilter
from hmmer_mpi.kernels.hh.codes import LETTERS
from hmmer_mpi.kernels.hh.matrices import substitution
from hmmer_mpi.options.hh.profiles import FilterOptions, ProfileOptions

from helpers.hh_data import as_text, family, family_rows
from helpers.support import run_ours
from twins import hh_profiles as twins

ALL = FilterOptions(max_identity=100, diverse_rows=0)


def filtered(text, options):
    return hhfilter(parse_hh_alignment(text, "x.a3m", options.input), options)


def kept(text, **settings):
    return np.flatnonzero(filtered(text.encode(), ProfileOptions(filter=replace(ALL, **settings))).keep).tolist()


@pytest.mark.parametrize("length", [7, 62, 63, 130])
@pytest.mark.parametrize(("identity", "depth"), [(90, 0), (45, 0), (90, 8), (100, 20)])
def test_the_filter_agrees_with_its_twin(length, identity, depth):
    records = family_rows(length, length, 25)
    expected = twins.thin_out([row for _, row in records], identity, depth)
    assert kept(as_text(records), max_identity=identity, diverse_rows=depth) == expected


@pytest.mark.parametrize("length", [9, 63, 130])
def test_likeness_to_the_master_agrees_with_its_twin(length):
    def pair_bits(a, b):
        return float(substitution("gonnet").score_bits[LETTERS.index(a), LETTERS.index(b)])

    rng = random.Random(length)
    master, *others = rows = ["".join(rng.choices("AAWX--", k=length - 1)) + "A" for _ in range(40)]
    text = "".join(f">{n}\n{row}\n" for n, row in enumerate(rows))
    residues = np.array([sum(map(row.count, "AW")) for row in others])
    bits = np.array([twins.score_against_master(master, row, pair_bits) for row in others]) / residues
    percent = (
        100 * np.array([sum(a == b in "AW" for a, b in zip(master, row, strict=True)) for row in others]) / residues
    )
    for floor in bits[bits > -9] + 1e-4:
        assert {*kept(text, min_master_score_bits=floor)} - {0} == {*np.flatnonzero(bits > floor) + 1}
    for floor in range(1, 100, 4):
        passing = {*kept(text, min_master_identity=floor)} - {0}
        assert {*np.flatnonzero(percent > floor) + 1} <= passing <= {*np.flatnonzero(percent >= floor) + 1}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [0, 1, 2, 3]),
        ({"min_coverage": 50}, [0, 1, 2, 3]),
        ({"min_coverage": 51}, [0, 2, 3]),
        ({"min_master_identity": 50}, [0, 1, 2]),
        ({"min_master_score_bits": 0.5}, [0, 1, 2]),
        ({"max_identity": 80}, [0, 2, 3]),
    ],
)
def test_each_filter_drops_its_rows(settings, expected):
    text = ">a\nACDEFGHIKL\n>half\nACDEF-----\n>near\nACDEFGHVRM\n>far\nWWWWWWWWKL\n>none\n----------\n"
    assert kept(text, **settings) == expected


def test_marked_rows_stay():
    options = ProfileOptions(InputFormat(marked_rows=3))
    assert filtered(b">a\nACDEFG\n>b\nACDEFG\n>@c\nACDEFG\n>@d\nACDEFG\n", options).keep.tolist() == [2, 0, 2, 0]


def test_a_consensus_is_never_left_alone():
    with pytest.warns(InputWarning, match="no row passes the filter"):
        assert kept(">a_consensus\nACDEFG\n>b\nAC----\n>c\nACD---\n", min_coverage=90) == [1]


def test_neff_comes_down_to_its_target():
    options = ProfileOptions(filter=replace(ALL, target_neff=3.0))
    assert alignment_neff(filtered(family(4, 80, 100).encode(), options), options) == pytest.approx(3, abs=0.25)


@pytest.mark.filterwarnings("error")
def test_a_neff_that_is_out_of_reach_drops_no_row():
    assert kept(">a\nLLIKIINNKRML\n>b\nLLI--IiE---MLaeeaa\n>c\nELIKIIENKRMlL\n", target_neff=1.05) == [0, 1, 2]


def test_very_many_rows_of_one_length():
    assert kept(">a\nACDEFGHIKL\n" * 200_000, max_identity=90) == [0]


@pytest.mark.parametrize(
    "options", ["", "-id 50", "-diff 10", "-diff 5 -id 15", "-cov 80 -qid 30", "-qsc 0.6", "-neff 3"]
)
def test_hhfilter_writes_what_hh_suite_writes(hhsuite, tmp_path, options):
    (path := tmp_path / "a.a3m").write_text("#a title\n" + family(5, 110, 120, structure=True))
    words = ["-i", path, "-o", "stdout", "-v", "0", *options.split()]
    assert run_ours("hhfilter", *words).stdout == hhsuite("hhfilter", *words).stdout


@pytest.mark.parametrize("rule", ["first", "30"])
def test_aligned_fasta_is_filtered_as_hh_suite_filters_its_a3m(hhsuite, tmp_path, rule):
    fasta, a3m = tmp_path / "a.fasta", tmp_path / "a.a3m"
    fasta.write_bytes(format_alignment(filtered(family(6, 50, 80).encode(), ProfileOptions(filter=ALL)), "fasta"))
    hhsuite("hhfilter", "-i", fasta, "-M", rule, "-id", "100", "-o", a3m)
    expected = hhsuite("hhfilter", "-i", a3m, "-diff", "20", "-o", "stdout", "-v", "0").stdout
    assert run_ours("hhfilter", "-i", fasta, "-M", rule, "-diff", "20", "-o", "stdout").stdout == expected


def test_inf_turns_the_filter_by_diversity_off(tmp_path):
    (path := tmp_path / "a.a3m").write_text(family(4, rows=60))
    kept = {diff: run_ours("hhfilter", "-i", path, "-o", "stdout", "-diff", diff).stdout for diff in ("Inf", 0, 3)}
    assert kept["Inf"] == kept[0] != kept[3]
