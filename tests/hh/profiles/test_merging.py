import random

import numpy as np
import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.alignment_reader import parse_hh_alignment
from hmmer_mpi.formats.hh.alignment_writer import format_alignment
from hmmer_mpi.hh.profiles.merging import merge, merged_coverage, project

from helpers.hh_data import as_text, family, family_rows
from twins import hh_profiles as twins


def parse(text):
    return parse_hh_alignment(text.encode(), "x.a3m")


def rows_of(addition):
    return [addition.rows.text(k) for k in range(len(addition.rows))]


def random_path(rng, query_length, template_length):
    steps = [(rng.randint(1, 5), rng.randint(1, 5))]
    while steps[-1][0] < query_length - 7 and steps[-1][1] < template_length - 7:
        gap = [rng.choice([(1, 0), (0, 1)])] * rng.choice([0, 0, 0, 1, 2, 6])
        for di, dj in [*gap, (1, 1)]:
            steps.append((steps[-1][0] + di, steps[-1][1] + dj))
    return np.array(steps).T


def test_inserts_fill_the_querys_spare_columns_from_both_sides():
    template = parse(">ss_pred\nHHHHHH\n>a\nACDEFG\n>b\nACklmD-FwG\n")
    i, j = np.array([2, 3, 4, 5, 6, 6, 7]), np.array([2, 2, 2, 3, 4, 5, 6])
    assert rows_of(project(template, i, j, 9)) == ["-C--DEfG--", "-CKlMD-fwG--"]


@pytest.mark.parametrize("seed", range(8))
def test_projection_agrees_with_its_twin(seed):
    records = family_rows(seed, 60, 12, gap_share=0.1)
    i, j = random_path(random.Random(seed), 50, 60)
    pairs = dict(zip(j[::-1].tolist(), i[::-1].tolist(), strict=True))
    expected = [twins.project_row(row, pairs, 50) for _, row in records]
    assert rows_of(project(parse(as_text(records)), i, j, 50)) == expected


def test_a_merged_alignment_is_what_its_text_reads_as():
    query, rng = parse(family(1, 50, 5, structure=True)), random.Random(1)
    merged = merge(query, [project(parse(family(seed, 60, 7)), *random_path(rng, 50, 60), 50) for seed in (2, 3)])
    again = parse(format_alignment(merged).decode())
    assert (len(merged), merged.names.text(8)) == (22, "family2 a made-up family")
    for field in ("codes", "keep", "display", "roles"):
        assert np.array_equal(getattr(merged, field), getattr(again, field))


def test_an_alignment_that_is_shorter_than_its_profile_is_refused():
    with pytest.raises(InputError, match="6 match columns, but its profile has more"):
        project(parse(">a\nACDEFG\n"), np.arange(1, 8), np.arange(1, 8), 9)


@pytest.mark.parametrize(("length", "asked", "used"), [(20, 0, 70), (100, 0, 25), (1000, 0, 3), (100, 80, 80)])
def test_merged_rows_need_25_residues(length, asked, used):
    assert merged_coverage(length, asked) == used
