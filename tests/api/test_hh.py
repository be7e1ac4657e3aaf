import csv
import random
from dataclasses import replace

import pytest

import hmmer_mpi

from helpers.hh_data import family, mutate, random_protein
from helpers.support import run_ours


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Two related families and a stranger, as A3M and in one file of profiles."""
    monkeypatch.chdir(tmp_path)
    rng = random.Random(3)
    master = random_protein(rng, 70)
    masters = {"query": master, "kin": mutate(rng, master, 0.4), "stranger": random_protein(rng, 60)}
    for seed, (name, row) in enumerate(masters.items()):
        (tmp_path / f"{name}.a3m").write_text(family(seed, rows=12, name=name, master=row))
    hmmer_mpi.write_hhm("db.hhm", [hmmer_mpi.hhmake(f"{name}.a3m") for name in ("stranger", "kin")])
    return tmp_path


def test_hhmake_gives_the_profile_of_the_command(files):
    assert run_ours("hhmake", "-i", "kin.a3m", "-o", "command.hhm", "-id", 60).status == 0
    hmmer_mpi.write_hhm("api.hhm", hmmer_mpi.hhmake("kin.a3m", id=60))
    command, api = ((files / f"{name}.hhm").read_text().partition("\nNEFF")[2] for name in ("command", "api"))
    assert api == command != (files / "db.hhm").read_text().rpartition("\nNEFF")[2]


def test_hhmake_gives_the_warnings_of_the_command(files):
    (files / "gaps.fa").write_text(">a\nACD--EFG\n>b\nACDKLEFG\n")
    for name, warning in (("gaps.fa", "give -M first"), ("db.hhm", "only the first of its profiles")):
        with pytest.warns(hmmer_mpi.InputWarning, match=warning):
            hmmer_mpi.hhmake(name)


def test_hhsearch_gives_the_rows_of_the_commands_table(files):
    assert (
        run_ours("hhsearch", "-i", "query.a3m", "-d", "db.hhm", "--table", "a.tsv", "-nocontxt", "-mact", 0.1).status
        == 0
    )
    [result] = hmmer_mpi.hhsearch("query.a3m", "db.hhm", nocontxt=True, mact=0.1)
    hmmer_mpi.write_table("b.tsv", result.rows)
    assert (files / "a.tsv").read_text() == (files / "b.tsv").read_text()
    best = next(csv.DictReader((files / "b.tsv").read_text().splitlines(), delimiter="\t"))
    assert (result.query, best["target_name"], best["included"]) == ("query", "kin", "True")
    for row, pairs in zip(result.rows, result.pairs, strict=True):
        assert len(pairs) == row.aligned_columns
        assert pairs[[0, -1]].tolist() == [[row.query_from, row.target_from], [row.query_to, row.target_to]]


def test_queries_of_every_kind_come_back_in_order(files):
    [alignment] = hmmer_mpi.read_alignments("stranger.a3m")
    sequence = hmmer_mpi.Sequence("lone", (files / "kin.a3m").read_text().splitlines()[1].lower())
    queries = [hmmer_mpi.hhmake("kin.a3m"), replace(alignment, name=""), sequence, files / "query.a3m"]
    results = hmmer_mpi.hhsearch(queries, [files / "db.hhm"], nocontxt=True, cpu=2)
    found = [(result.query, result.rows[0].target_name) for result in results]
    assert found == [("kin", "kin"), ("stranger", "stranger"), ("lone", "kin"), ("query", "kin")]


def test_hhalign_pairs_the_copies_of_a_repeat():
    unit = random_protein(random.Random(5), 30)
    result = hmmer_mpi.hhalign(hmmer_mpi.Sequence("twice", 2 * unit), nocontxt=True)
    assert result.pairs[0].tolist() == [[i, i + 30] for i in range(1, 31)]


def test_hhalign_ranks_its_templates(files):
    result = hmmer_mpi.hhalign("query.a3m", "stranger.a3m", "kin.a3m", nocontxt=True)
    assert [row.target_name for row in result.rows] == ["kin", "stranger"]


def test_bad_arguments_are_refused(files):
    with pytest.raises(ValueError, match="mact must be at most 1"):
        hmmer_mpi.hhsearch("query.a3m", "db.hhm", mact=2)
    with pytest.raises(ValueError, match="no database"):
        hmmer_mpi.hhsearch("query.a3m", [])
    with pytest.raises(TypeError, match="but got int"):
        hmmer_mpi.hhmake(7)
    profile = hmmer_mpi.hhmake("kin.a3m")
    with pytest.raises(hmmer_mpi.InputError, match="do not fit 70 columns"):
        hmmer_mpi.write_hhm("bad.hhm", replace(profile, frequencies=profile.frequencies[:5]))
    with pytest.raises(hmmer_mpi.InputError, match="a negative number"):
        hmmer_mpi.write_hhm("bad.hhm", replace(profile, columns=-profile.columns))
    assert not (files / "bad.hhm").exists()
