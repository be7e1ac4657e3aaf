"""Tandem repeats, in which one rounding can change every sampled path, must get HMMER's domains."""

from pathlib import Path

import numpy as np
import pytest

from helpers.support import agree_to_last_digit, run_hmmer, run_ours

ZINC_FINGERS = Path(__file__).parent.parent / "data" / "zinc-fingers"
UNITS = {
    "collagen": "GPPGAPGPQGFQ",
    "leucine-rich": "LPNLKELDLSNNQLTSLPPGAFSG",
    "ankyrin": "DGNTPLHLAARNGHLEVVKLLLEAGADVNAKDK",
}


def table(run, folder, option, profile, targets):
    assert run("hmmsearch", "--cpu", 0, option, folder / "table", profile, targets).status == 0
    return [line.split() for line in (folder / "table").read_text().splitlines() if line[0] != "#"]


def test_zinc_fingers(tmp_path):
    assert run_ours("hmmbuild", "--amino", tmp_path / "znf.hmm", ZINC_FINGERS / "znf.afa").status == 0
    rows = table(run_ours, tmp_path, "--tblout", tmp_path / "znf.hmm", ZINC_FINGERS / "znf.fa")
    assert [(row[0], row[5], row[6], row[15]) for row in rows] == [
        ("znf440", "1734.1", "296.1", "12"),
        ("znf1288", "1536.3", "267.9", "10"),
        ("znf462", "956.5", "172.7", "7"),
    ]


def write_repeats(path, unit, lengths, rng):
    """A protein of each length, made of the unit over and over, with one residue in seven changed at random."""
    with path.open("w") as file:
        for number, length in enumerate(lengths):
            changes = rng.choice(list("ACDEFGHIKLMNPQRSTVWY"), length)
            residues = np.where(rng.random(length) < 1 / 7, changes, np.resize(list(unit), length))
            print(f">repeat{number}", "".join(residues), sep="\n", file=file)
    return path


@pytest.mark.parametrize("M", [24, 99, 100, 170])
@pytest.mark.parametrize("kind", UNITS)
def test_repeats_get_hmmers_domains(tmp_path, kind, M):
    rng, profile = np.random.default_rng(M), tmp_path / "repeat.hmm"
    run_hmmer("hmmbuild", "--amino", profile, write_repeats(tmp_path / "repeat.afa", UNITS[kind], [M] * 12, rng))
    targets = write_repeats(tmp_path / "targets.fa", UNITS[kind], rng.integers(300, 900, 12), rng)
    ours, theirs = (table(run, tmp_path, "--domtblout", profile, targets) for run in (run_ours, run_hmmer))
    assert len(theirs) > 12
    assert [[row[0], *row[15:21]] for row in ours] == [[row[0], *row[15:21]] for row in theirs]
    for our_row, their_row in zip(ours, theirs, strict=True):
        assert all(agree_to_last_digit(our_row[n], their_row[n]) for n in (7, 8, 13, 14))
