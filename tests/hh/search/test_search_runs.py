"""Threads, ranks, checkpoints and job arrays change no byte."""

import pickle
import re
import sys
from pathlib import Path

import pytest

from hmmer_mpi.hh.profiles import context
from hmmer_mpi.hh.search import aligning, searching, templates
from hmmer_mpi.options.hh.profiles import PseudocountOptions

from helpers.hh_searches import run, undated
from helpers.small_databases import pack, unpack
from helpers.support import OUR_COMMAND, mpiexec, run_ours, run_process

pytestmark = pytest.mark.usefixtures("world")

OUTPUTS = "-o o -oa3m a3m -ohhm hhm -atab atab -Ofas fas -scores scores --table t.tsv"
LINES = ["hhsearch -i q.a3m", "hhblits -i q.a3m", "hhsearch_omp -i queries", "hhblits_omp -i queries"]

# A worker on a host that has none of the inputs, and no context library.
LONE_WORKER = """
import os
from hmmer_mpi.cli.main import main
from hmmer_mpi.formats.io import mapping
from hmmer_mpi.hh.profiles import context

def hidden(path, name, failure, plain=mapping._open):
    if os.path.basename(path).startswith(("db_", "context_data")):
        raise failure(name, "no such file")
    return plain(path, name, failure)

mapping._open, context.find_context_file, context.read_context_states = hidden, lambda: None, None
main()
"""


def taken_outputs():
    found = [undated(name) for name in OUTPUTS.split()[1::2]]
    for name in OUTPUTS.split()[1::2]:
        for path in (name, f"{name}.ffdata", f"{name}.ffindex"):
            Path(path).unlink(missing_ok=True)
    return found


def outputs_of(line):
    assert run(f"{line} -d db {OUTPUTS}") == (0, "", "")
    return taken_outputs()


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(templates, "PART_TEMPLATES", 7)


@pytest.fixture
def passes(monkeypatch):
    """Has an item for each part of a database that was aligned."""
    calls, plain = [], aligning.best_paths
    monkeypatch.setattr(aligning, "best_paths", lambda *args: calls.append(1) or plain(*args))
    return calls


@pytest.mark.parametrize("line", LINES)
def test_threads_and_small_parts(line, request):
    serial = outputs_of(line)
    request.getfixturevalue("small_parts")
    assert outputs_of(f"{line} -cpu 3") == serial


@pytest.mark.parametrize("line", [LINES[0], LINES[3]])
def test_ranks_with_and_without_the_files(line):
    words = f"{line} -d db {OUTPUTS} -v 0".split() + ["-nocontxt"] * (context.find_context_file() is None)
    assert run_ours(*words) == (0, "", "")
    serial, lone = taken_outputs(), (sys.executable, "-c", LONE_WORKER)
    ranks = "-n", 2, *OUR_COMMAND, *words, "--mpi", ":", "-n", 1, *lone, *words, "--mpi"
    assert run_process(mpiexec(), *ranks) == (0, "", "")
    assert taken_outputs() == serial


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize(("line", "few"), [(LINES[0], 32), (LINES[2], 32), (LINES[2], 3), (LINES[3], 32)])
def test_shards_leave_nothing_to_the_merge(line, few, passes, monkeypatch):
    monkeypatch.setattr(searching, "FEW_QUERIES", few)
    plain, before, counts = outputs_of(line), set(Path().iterdir()), []
    other_names = OUTPUTS.replace("-o o", "-o other").replace("t.tsv", "other.tsv")
    for number in (1, 2):
        passes.clear()
        assert run(f"{line} -d db {other_names} --checkpoint kept --shard {number}/2") == (0, "", "")
        counts.append(len(passes))
    assert all(counts)
    assert set(Path().iterdir()) == before | {Path("kept")}
    passes.clear()
    assert outputs_of(f"{line} --checkpoint kept") == plain
    assert not passes


@pytest.mark.parametrize("line", LINES)
def test_a_checkpoint_serves_more_outputs(line):
    assert run(f"{line} -d db -o first --checkpoint kept").status == 0
    assert outputs_of(f"{line} --checkpoint kept") == outputs_of(line)


@pytest.mark.parametrize("program", ["hhsearch", "hhblits"])
def test_a_checkpoint_sees_a_small_edit_of_the_database(program):
    for part in ("a3m", "cs219"):
        pack(f"mine_{part}", unpack(f"db_{part}"))
    profiles, line = unpack("db_hhm"), f"{program} -i q.a3m -d mine -o out.hhr"
    pack("mine_hhm", profiles)
    run(f"{line} --checkpoint kept")
    before = undated("out.hhr")
    pack("mine_hhm", profiles | {"near0": re.sub(rb"NEFF  \d", b"NEFF  9", profiles["near0"])})
    run(f"{line} --checkpoint kept")
    resumed = undated("out.hhr")
    run(line)
    assert before != resumed == undated("out.hhr")


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize(
    ("line", "file", "old", "new"),
    [
        ("hhsearch", "hhm.ffdata", rb"NEFF  \d", b"NEFF  9"),
        ("hhsearch", "a3m.ffdata", rb"(?m)^[A-Z]{9}", b"W" * 9),  # without profiles, the alignments are the templates
        ("hhblits -noprefilt", "hhm.ffdata", rb"NEFF  \d", b"NEFF  9"),
        ("hhblits", "hhm.ffdata", rb"NEFF  \d", b"NEFF  9"),
        ("hhblits", "a3m.ffdata", rb"(?m)^[A-Z]{9}", b"W" * 9),
        ("hhblits -min_prefilter_hits 0", "cs219.ffdata", rb"[^\0]", b"\1"),
        ("hhblits", "hhm.ffindex", rb"near0", b"near/"),
    ],
)
def test_a_checkpoint_forgets_what_it_read_from_a_file_that_was_then_repaired(
    line, file, old, new, passes, monkeypatch
):
    monkeypatch.setattr(templates, "file_content", lambda path: "the samples of a large file, which miss the damage")
    for part in ("a3m",) if (line, file) == ("hhsearch", "a3m.ffdata") else ("a3m", "hhm", "cs219"):
        pack(f"mine_{part}", unpack(f"db_{part}"))

    def report(options=""):
        assert run(f"{line} -i q.a3m -d mine -o out.hhr {options}").status == 0
        return undated("out.hhr")

    path = Path(f"mine_{file}")
    right, sound = report(), path.read_bytes()
    path.write_bytes(re.sub(old, new, sound))
    assert report("--checkpoint kept") != right
    path.write_bytes(sound)
    assert report("--checkpoint kept") == right
    passes.clear()
    assert report("--checkpoint kept") == right
    assert not passes


def test_little_memory_for_templates_changes_nothing():
    assert run("hhsearch_omp -i queries -d db --table a.tsv").status == 0
    assert run("hhsearch_omp -i queries -d db --table b.tsv -maxmem 0.0002") == (0, "", "")
    assert undated("a.tsv") == undated("b.tsv")


def test_a_worker_takes_the_context_library_that_rank_0_found(monkeypatch):
    Path("a.crf").write_text(f"CRF\nSIZE\t1\nLENG\t1\nBIAS\t0\n1{' 0' * 20}\nPC{' 0' * 20}\n//\n")
    monkeypatch.setattr(context, "find_context_file", lambda: Path("a.crf"))
    sent = pickle.dumps(context.pinned(PseudocountOptions()))
    monkeypatch.setattr(context, "find_context_file", lambda: None)
    assert context.find_context_library(pickle.loads(sent)).tables.emissions[0, 0] == pytest.approx(0.05)
