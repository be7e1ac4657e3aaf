"""Targets and libraries that are kept between calls give what freshly read ones give."""

import shutil

import pytest

from hmmer_mpi.formats.io import keeping
from hmmer_mpi.search import library, resident

from helpers.support import PROFILES, TARGETS, run_ours, stable_lines


@pytest.mark.parametrize(
    ("command", "pressed", "room_bytes", "kind"),
    [
        ("hmmsearch", False, 1 << 30, resident.KeptTargets),
        ("hmmscan", False, 1 << 30, library._Parsed),
        ("hmmscan", True, 1 << 30, library._Taped),
        ("hmmscan", True, 20_000, library._Pressed),
    ],
)
@pytest.mark.parametrize("sequences", [1, 30])
def test_what_is_kept_gives_the_same_report(command, pressed, room_bytes, kind, sequences, tmp_path, monkeypatch):
    profiles, fasta = shutil.copy(PROFILES, tmp_path), tmp_path / "few.fa"
    fasta.write_text("\n>".join(TARGETS.read_text().split("\n>")[:sequences]) + "\n")
    if pressed:
        run_ours("hmmpress", profiles)
    expected = run_ours(command, profiles, fasta)
    assert expected.status == 0
    for name, value in {"_entries": {}, "_most_bytes": room_bytes, "_tick_seconds": lambda _: 0}.items():
        monkeypatch.setattr(keeping, name, value)
    for _ in range(3):
        assert stable_lines(run_ours(command, profiles, fasta).stdout) == stable_lines(expected.stdout)
    assert kind in {type(entry.value) for entry in keeping._entries.values()}
