import random
from pathlib import Path

import pytest

from hmmer_mpi.plots import dots as plotting

from helpers.hh_data import family, mutate, random_protein
from helpers.hh_searches import run, search

pytestmark = pytest.mark.usefixtures("world")

PAIR = "hhalign -i q.a3m -t families/near4.a3m"


@pytest.fixture
def repeats():
    rng = random.Random(1)
    unit = random_protein(rng, 50)
    Path("r.a3m").write_text(family(1, rows=8, master="".join(mutate(rng, unit, 0.3) for _ in range(4))))
    return "hhalign -i r.a3m"


def offsets(report):
    return [row.template_start - row.query_start for row in report.summary]


def test_without_a_template_the_repeats_are_found(repeats):
    assert offsets(search(repeats)) == [50, 100, 150]
    assert offsets(search(f"{repeats} -alt 2")) == [50, 100]


def test_a_least_overlap_closes_the_short_diagonals(repeats):
    assert sorted(offsets(search(f"{repeats} -t r.a3m -alt 9 -ovlp 120 -E 1e-6"))) == [-50, 0, 50]
    assert 100 in offsets(search(f"{repeats} -t r.a3m -alt 9 -E 1e-6"))


def test_an_empty_realignment_shows_one_pair():
    assert search("hhalign -i q.a3m -t families/other1.a3m -mact 0.99").summary[0].aligned_columns == 1


def test_random_alignments_follow_the_seed_and_score_no_more_than_the_best():
    first, again, other = (search(f"{PAIR} -sto 20 -corr 0 -wg {seed}").alignments for seed in ("", "", "--seed 2"))
    assert first == again != other
    assert len(first) == 20
    assert len({hit.score_bits for hit in first}) > 3
    assert first[0].score_bits <= search(f"{PAIR} -glob -corr 0 -wg").alignments[0].score_bits + 0.2


def test_a_dot_plot_shows_every_repeat(repeats, monkeypatch):
    drawn, plain = [], plotting.draw_dots
    monkeypatch.setattr(plotting, "draw_dots", lambda *args: drawn.append(args) or plain(*args))
    search(f"{repeats} -png a.png -dali 1 3"), search(f"{repeats} -png b.svg -norealign")
    for _, dots, *_ in drawn:
        assert all(dots.values.diagonal(offset).mean() > 0.5 for offset in (50, 100, 150))
        assert dots.values.diagonal(25).mean() < 0.05
    assert [args[-1] for args in drawn] == [{1, 3}, set()]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("options", ["-sto 1", "-png a.png"])
def test_maxmem_holds_for_samples_and_plots(options):
    status, _, stderr = run(f"{PAIR} -o out.hhr -maxmem 0.00001 {options}")
    assert status == 1
    assert stderr.endswith("-maxmem 0.01\n")


def test_a_bad_template_is_never_skipped():
    Path("bad").write_text(">a\nACDEF\n>b\nACD\n")
    status, _, stderr = run(f"{PAIR} -t bad -o out.hhr")
    assert status == 1
    assert "bad, line 3" in stderr


def test_alignments_can_be_appended():
    search(f"{PAIR} -oa3m once.a3m -aa3m twice.a3m"), search(f"{PAIR} -aa3m twice.a3m")
    assert Path("twice.a3m").read_text() == 2 * Path("once.a3m").read_text()
