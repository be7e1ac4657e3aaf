"""Checkpoints, checksums and --stats as earlier code wrote them. Those files must never be made anew.

Commit 4508dfd wrote the checkpoints of version 1 and --stats. The later formats were written by the commit that added
their files, from the same inputs and a few more.
"""

import json
import os
import re
import shutil
from itertools import product
from pathlib import Path

import pytest

from hmmer_mpi.formats.profiles.pressed_reader import PressedLibrary
from hmmer_mpi.formats.sequences.seqfile import open_sequences, read_sequence_blocks
from hmmer_mpi.parallel import open_runner
from hmmer_mpi.search.library import open_library

from helpers.small_stores import contents
from helpers.small_tasks import count_records, outputs
from helpers.support import run_ours

RELEASED = Path(__file__).parents[2] / "data" / "released"
TABLES = "-o out.txt --tblout out.tbl"

# Each checkpoint's folder, the command that wrote it, and a hit or a model that its outputs must name.
RUNS = {
    "hmmsearch": (f"hmmsearch -E 5 --nobias -Z 1000 {TABLES} profiles.hmm targets.fa", "family1-sample4"),
    "hmmsearch-store": (f"hmmsearch --domE 2.5 --F1 0.1 {TABLES} profiles.hmm targets.h5", "family1-sample4"),
    "hmmscan-pressed": (f"hmmscan -T 3 --max {TABLES} pressed.hmm targets.fa", ">> family1"),
    "phmmer": (f"phmmer --mx BLOSUM45 --popen 0.03 {TABLES} targets.fa targets.fa", ">> family1-sample4"),
    "jackhmmer": (f"jackhmmer -N 2 --incE 0.01 --seed 7 {TABLES} targets.fa targets.h5", ">> family1-sample4"),
    "hmmbuild": ("hmmbuild --amino --wgsc --symfrac 0.4 -o out.txt out.hmm seeds.sto", "NAME  family1"),
    "hhsearch": ("hhsearch -nocontxt -v 0 -p 10 -i query.a3m -d db -o out.hhr", ">family1"),
    "hhblits": ("hhblits -nocontxt -v 0 -n 2 -e 0.01 -i query.a3m -d db -o out.hhr", ">family1"),
    "hhdb": ("hhdb build --nocontxt -o out.db families", "NAME  family1"),
}
LATER_RUNS = {
    "hmmsearch-store-2": (f"hmmsearch {TABLES} profiles.hmm targets-2.h5", "family1-sample4"),
    "nhmmer": (f"nhmmer --dna {TABLES} gene.fa genome.fa", ">> contig2"),
    "nhmmscan": (f"nhmmscan {TABLES} gene.hmm genome.fa", ">> gene"),
}


@pytest.fixture(autouse=True)
def _among_the_released_files(tmp_path, monkeypatch):
    shutil.copytree(RELEASED / "checkpoint-1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def results(command):
    """What a command prints and writes, but for the lines that tell how and when it ran. The outputs are removed."""
    run = run_ours(*command.split())
    assert run.status == 0, run.stderr
    found = {
        name: [line for line in lines if not re.match("Date |Command ", line)]
        for name, lines in outputs(Path()).items()
    }
    for name in found:
        Path(name).unlink()
    return run, found


@pytest.mark.parametrize(("version", "name"), [*product([1], RUNS), *product([2], RUNS | LATER_RUNS)])
def test_a_released_checkpoint_resumes_without_redoing_a_task(version, name):
    if version == 2:
        shutil.rmtree(name, ignore_errors=True)
        shutil.copytree(RELEASED / "checkpoint-2", Path(), dirs_exist_ok=True)
    assert json.loads(Path(name, "checkpoint.json").read_text())["version"] == version
    command, expected = (RUNS | LATER_RUNS)[name]
    records = count_records(Path(name))
    run, resumed = results(f"{command} --checkpoint {name}")
    assert count_records(Path(name)) == records > 0  # a task that was done again would have added a record
    assert any(expected in line for lines in resumed.values() for line in lines)
    assert (run, resumed) == results(command)


@pytest.mark.parametrize("words", ["hmmsearch profiles.hmm", "jackhmmer targets.fa"])
def test_a_new_checkpoint_forgets_what_it_read_from_a_released_store_that_was_then_repaired(words, monkeypatch):
    """A store of version 1 has no checksums that would stop the first run."""
    monkeypatch.setattr("hmmer_mpi.cli.running.resuming.file_content", lambda path: "samples, which miss the damage")
    store, command = Path("targets.h5"), f"{words.replace(' ', f' {TABLES} ')} targets.h5"
    right, sound = results(command), store.read_bytes()
    at = sound.index(bytes(map("ACDEFGHIKLMNPQRSTVWY".index, "YLGGAGLQ")))
    store.write_bytes(sound[:at] + b"\0" + sound[at + 1 :])
    assert results(f"{command} --checkpoint kept") != right
    store.write_bytes(sound)
    assert results(f"{command} --checkpoint kept") == right


@pytest.mark.parametrize("name", ["pressed.hmm.h3f", "pressed.hmm.h3m"])
def test_the_key_of_pressed_profiles_covers_their_bytes_and_no_others(name):
    with open_runner(1) as runner:
        first, last = open_library("pressed.hmm", None, runner).ranges(1)
    before = first.fingerprint(), last.fingerprint()
    with Path(name).open("r+b") as file:  # in place, so that the library's map shows it
        file.seek(-500, os.SEEK_END)
        file.write(b"damage")
    assert first.fingerprint() == before[0]
    assert last.fingerprint() != before[1]


def test_released_checksums_vouch_for_their_library():
    shutil.copy(RELEASED / "sums-1", "pressed.hmm.sums")
    assert run_ours("verify", "pressed.hmm").stderr == ""
    assert PressedLibrary.open("pressed.hmm").has_checksums


def test_a_released_store_of_version_2_holds_its_sequences():
    shutil.copy(RELEASED / "checkpoint-2" / "targets-2.h5", Path())
    assert run_ours("verify", "targets-2.h5").status == 0
    store = open_sequences("targets-2.h5", None)
    assert store.version == 2
    assert contents(store.blocks(500)) == contents(read_sequence_blocks("targets.fa", None, block_residues=500))


def kinds_of_values(stats):
    return {key: kinds_of_values(value) if isinstance(value, dict) else type(value) for key, value in stats.items()}


def as_far_as(released, today):
    return {
        key: as_far_as(value, today[key]) if isinstance(value, dict) else today[key] for key, value in released.items()
    }


def test_stats_has_every_key_of_the_released_one():
    released = json.loads((RELEASED / "stats-1.json").read_text())
    results(f"{RUNS['hmmsearch'][0]} --stats stats.json")
    today = json.loads(Path("stats.json").read_text())
    assert kinds_of_values(as_far_as(released, today)) == kinds_of_values(released)
    assert today["program"] == released["program"]
    assert today["stages"]["forward"]["passed"] == released["stages"]["forward"]["passed"]
