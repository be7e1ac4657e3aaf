"""The launchers of `hmmer-mpi link`."""

import sys
from importlib.metadata import distribution
from pathlib import Path

import pytest

from hmmer_mpi.options.catalog import OWN_PROGRAMS, SUMMARIES

from helpers.support import PROFILES, mpiexec, run_ours, run_process

ODD = """it's a "b" `c` $d"""
ODD_PREFIX = """it's a "b" `c`"""  # with a `$`, the system's loader does not find the MPI library


def test_launchers_work_under_odd_paths_and_from_any_directory(tmp_path, monkeypatch):
    (tmp_path / ODD_PREFIX).symlink_to(sys.prefix)
    monkeypatch.setattr(sys, "executable", str(tmp_path / ODD_PREFIX / Path(sys.executable).relative_to(sys.prefix)))
    folder = tmp_path / f"bin {ODD}" / "new"
    assert run_ours("link", folder).status == 0
    assert {path.name for path in folder.iterdir()} == set(SUMMARIES) - set(OWN_PROGRAMS)
    (tmp_path / "click.py").write_text("raise SystemExit('a module of the working directory was imported')")
    (tmp_path / f"{ODD}.hmm").write_text(PROFILES.read_text())
    expected = run_ours("hmmstat", PROFILES)
    assert run_process(folder / "hmmstat", f"{ODD}.hmm", cwd=tmp_path) == expected
    assert run_process(mpiexec(), "-n", 2, folder / "hmmstat", "--mpi", f"{ODD}.hmm", cwd=tmp_path) == expected


def test_a_linked_program_goes_by_its_own_name(tmp_path):
    run_ours("link", tmp_path)
    assert "\nUsage: hmmsearch [options] <hmmfile> <seqdb>\n" in run_process(tmp_path / "hmmsearch", "-h").stdout
    run = run_process(tmp_path / "hmmsearch")
    assert run.status == 1
    assert run.stderr.endswith("(For help: hmmsearch -h)\n")


def test_linking_again_renews_the_launchers(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "executable", "/gone/python")
        assert run_ours("link", tmp_path).status == 0
    assert run_ours("link", tmp_path).status == 0
    assert run_process(tmp_path / "hmmstat", "-h").status == 0


@pytest.mark.parametrize(
    "make", [lambda path: path.write_text("#!/bin/sh\n"), Path.mkdir, lambda path: path.symlink_to("nowhere")]
)
def test_nothing_is_written_if_another_file_is_in_the_way(tmp_path, make):
    make(tmp_path / "hmmscan")
    before = (tmp_path / "hmmscan").lstat()
    run = run_ours("link", tmp_path)
    assert run.status == 1
    assert "did not make: hmmscan" in run.stderr
    assert [(path.lstat().st_ino, path.lstat().st_mtime_ns) for path in tmp_path.iterdir()] == [
        (before.st_ino, before.st_mtime_ns)
    ]


def test_the_package_installs_one_command():
    assert [entry.name for entry in distribution("hmmer-mpi").entry_points] == ["hmmer-mpi"]
