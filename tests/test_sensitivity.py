"""The scoring and sampling of benchmarks/sensitivity.py."""

import importlib
from collections import Counter
from pathlib import Path

import pytest

LABELS = {
    "query": "a.1.1.1",
    "sister": "a.1.1.1",
    "cousin": "a.1.1.2",
    "remote": "a.1.1.3",
    "same_fold": "a.1.11.1",
    "other_fold": "a.11.1.1",
    "other_class": "b.1.1.1",
}


@pytest.fixture
def sensitivity(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "benchmarks")
    return importlib.import_module("sensitivity")


@pytest.fixture
def superfamilies(sensitivity, tmp_path):
    """Each domain's residues spell its name."""
    (tmp_path / "given.fasta").write_text("".join(f">{name}/{label}\n{name}\n" for name, label in LABELS.items()))
    return sensitivity.read_superfamilies(tmp_path / "given.fasta", tmp_path)


@pytest.mark.parametrize(
    ("ranking", "found"),
    [
        ("", 0),
        ("query", 0),
        ("query sister cousin remote", 3),
        ("sister other_fold cousin remote", 1),
        ("other_class sister", 0),
        ("sister same_fold cousin other_fold remote", 2),
        ("sister sister query sister", 1),
    ],
)
def test_only_relatives_before_another_fold_count(sensitivity, superfamilies, ranking, found):
    domains = {domain.residues.lower(): domain for members in superfamilies for domain in members}
    score = sensitivity.score("query", ranking.split(), domains)
    assert (score.found, score.share) == (found, found / 3)


def test_the_sample_has_whole_superfamilies_and_queries_with_relatives(sensitivity):
    superfamilies = [[sensitivity.Domain("a.1", f"a.1.{size}")] * size for size in (1, 2, 3, 4, 5)]
    domains, _ = sensitivity.sample(superfamilies, 6, 1)
    assert 6 <= len(domains) < 11
    assert all(label == f"a.1.{size}" for label, size in Counter(d.superfamily for d in domains.values()).items())
    domains, queries = sensitivity.sample(superfamilies, 100, 100)
    assert [domains[name].superfamily for name in domains.keys() - queries] == ["a.1.1"]


@pytest.mark.parametrize(("found", "agrees"), [(197, False), (199, True), (201, True), (203, False)])
def test_the_tolerance_is_relative_to_the_original(sensitivity, found, agrees):
    theirs, ours = sensitivity.Score(200, 1000), sensitivity.Score(found, 1000)
    assert sensitivity.Comparison("phmmer", [theirs], [ours]).agrees is agrees


def test_a_name_without_a_label_is_refused(sensitivity, tmp_path):
    (tmp_path / "given.fasta").write_text(">d1/a.1.1\nACDE\n")
    with pytest.raises(SystemExit, match=r"found '>d1/a\.1\.1'"):
        sensitivity.read_superfamilies(tmp_path / "given.fasta", tmp_path)
