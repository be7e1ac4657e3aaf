"""A small database with relatives of one query, and ways to search it and to read the results."""

import random
import re
from pathlib import Path

import pytest

from hmmer_mpi.formats.hh.hhr_reader import read_hhr

from helpers.hh_data import family, mutate, random_protein
from helpers.small_databases import pack, unpack
from helpers.support import run_ours

QUIET = ("-v", "0", "-cpu", "1")
QUICK = ("-nocontxt", *QUIET)
_RUN_LINE = re.compile(r"^(Date|DATE) .*\n", re.MULTILINE)


def write_world(folder):
    """`q.a3m`, the ffindex `queries`, and the database `db`. Only a second round reaches the `far` families."""
    rng = random.Random(1)
    root = random_protein(rng, 90)
    near = [mutate(rng, root, share) for share in (0.3, 0.4, 0.5, 0.6, 0.65)]
    masters = {f"near{n}": random_protein(rng, 5 * n) + each[n : 90 - 3 * n] for n, each in enumerate(near)}
    tail = random_protein(rng, 40)
    masters |= {f"far{n}": mutate(rng, near[3 + n % 2], 0.8) + tail[: 9 * n] for n in range(4)}
    masters["twice"] = mutate(rng, root, 0.55) + tail + mutate(rng, root, 0.55)
    masters |= {f"other{n}": random_protein(rng, 30 + 4 * n) for n in range(30)}
    # From its second round on, HH-suite's hhblits misses the longest template of all. So that one is no relative.
    masters["other_long"] = random_protein(rng, 230)
    (folder / "families").mkdir()
    for seed, (name, master) in enumerate(masters.items()):
        (folder / "families" / f"{name}.a3m").write_text(family(seed, rows=12, name=name, master=master))
    (folder / "q.a3m").write_text(family(99, rows=4, name="query", master=root))
    names = ("near2", "other3", "far0", "near0")
    pack(folder / "queries", {name: (folder / "families" / f"{name}.a3m").read_bytes() for name in names})
    assert run_ours("hhdb", "build", "--nocontxt", "--cpu", "1", "-o", folder / "db", folder / "families").status == 0


@pytest.fixture(scope="session")
def _world(tmp_path_factory):
    write_world(folder := tmp_path_factory.mktemp("world"))
    return folder


@pytest.fixture
def world(_world, tmp_path, monkeypatch):
    """Works in an empty folder, with links to those files."""
    for path in _world.iterdir():
        (tmp_path / path.name).symlink_to(path)
    monkeypatch.chdir(tmp_path)


def run(line, mode=QUICK):
    program, *words = line.split()
    return run_ours(program, *mode, *words)


def search(line, mode=QUICK):
    """The report of a run that has nothing to say."""
    assert run(f"{line} -o out.hhr", mode) == (0, "", "")
    return read_hhr("out.hhr")


def names(report, max_evalue=1e-3):
    return [row.title.split()[0] for row in report.summary if row.evalue <= max_evalue]


def undated(path):
    """The text of a file, or of an ffindex's entries."""
    if Path(path).exists():
        return _RUN_LINE.sub("", Path(path).read_text())
    return {key: _RUN_LINE.sub("", text.decode()) for key, text in unpack(path).items()}
