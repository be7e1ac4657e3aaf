"""--checkpoint and --shard, inside this process. Real kills and signals are in test_interruptions.py."""

import gzip
import json
import random
import re
import shutil
from pathlib import Path

import pytest

from hmmer_mpi.hmmdb import batches
from hmmer_mpi.modeling import hmmbuild
from hmmer_mpi.parallel.checkpoint import journal, manifest
from hmmer_mpi.search import targets

from helpers.small_tasks import INPUTS, KEEP, KEPT, PROGRAMS, command, count_records, outputs, prepare, record_starts
from helpers.support import run_ours


@pytest.fixture(autouse=True)
def _small_tasks(tmp_path, monkeypatch):
    prepare(tmp_path, monkeypatch)


def succeed(program, *options, stderr=""):
    """The outputs, which are then removed."""
    assert run_ours(*command(program, INPUTS, *options)) == (0, "", stderr)
    found = outputs(Path())
    for name in found:
        Path(name).unlink()
    return found


def refusal(program, *options):
    run = run_ours(*command(program, INPUTS, *options))
    assert (run.status, run.stdout, outputs(Path())) == (1, "", {})
    return run.stderr


def change_a_residue(path):
    text = path.read_text()
    at = re.compile(r"[ACDEFGHIKLMNPQRSTVY]{20}").search(text, len(text) // 2).start()
    path.write_text(text[:at] + "W" * 20 + text[at + 20 :])


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_journal_that_is_cut_anywhere_resumes_with_only_what_is_left(program):
    plain = succeed(program)
    assert succeed(program, *KEEP, "--cpu", 2) == plain
    [path], tasks = KEPT.glob("*.journal"), count_records(KEPT)
    assert tasks >= 10
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * random.Random(program).uniform(0.3, 0.8))])
    assert 0 < count_records(KEPT) < tasks
    for threads in (0, 3):
        assert succeed(program, *KEEP, "--cpu", threads) == plain
        assert count_records(KEPT) == tasks


@pytest.mark.parametrize("program", PROGRAMS)
def test_shards_write_nothing_and_leave_the_merge_nothing_to_do(program):
    plain, counts = succeed(program), [0]
    for number in (3, 1, 2):
        assert succeed(program, *KEEP, "--shard", f"{number}/3") == {}
        counts.append(count_records(KEPT))
    assert counts == sorted(set(counts))
    assert succeed(program, *KEEP, "--shard", "1/3") == {}
    assert sorted(path.name for path in Path().iterdir()) == ["in", "kept"]
    assert succeed(program, *KEEP) == plain
    assert count_records(KEPT) == counts[-1]
    shutil.rmtree(KEPT)
    succeed(program, *KEEP)
    assert count_records(KEPT) == counts[-1]  # so no task was in two shares


def test_the_merge_does_the_shares_that_are_missing():
    succeed("hmmsearch", *KEEP, "--shard", "2/5")
    succeed("hmmsearch", *KEEP, "--shard", "1/2")
    succeed("hmmsearch", *KEEP, "--shard", "999/999")
    assert succeed("hmmsearch", *KEEP) == succeed("hmmsearch")


def test_one_query_is_divided_evenly_and_a_shard_keeps_standard_output_empty():
    Path("one.hmm").write_text((INPUTS / "profiles.hmm").read_text().partition("//\n")[0] + "//\n")
    for share in ("1/2", "2/2"):
        assert run_ours("hmmsearch", *KEEP, "--shard", share, "one.hmm", INPUTS / "targets.fa") == (0, "", "")
    first, second = (len(record_starts(path)) - 1 for path in sorted(KEPT.glob("*.journal")))
    assert first - second in (0, 1)


def test_a_shard_finds_a_mistyped_output_directory():
    message = refusal("hmmsearch", *KEEP, "--shard", "1/2", "--pfamtblout", "nowhere/table")
    assert "nowhere/table: cannot write it: its directory does not exist" in message


@pytest.mark.parametrize("share", ["0/3", "4/3", "1", "1/0", "a/b", "1/2/3"])
def test_a_bad_share_is_refused(share):
    assert "--shard must be I/N with I from 1 to N" in refusal("hmmsearch", *KEEP, "--shard", share)


def test_a_shard_needs_a_checkpoint():
    assert "--shard needs --checkpoint" in refusal("hmmbuild", "--shard", "1/2")


def test_stores_and_pressed_libraries_resume():
    assert run_ours("hmmpress", INPUTS / "profiles.hmm").status == 0
    assert run_ours("seqpress", "-o", "store.h5", INPUTS / "targets.fa").status == 0
    for program in ("hmmscan", "hmmsearch"):
        plain = succeed(program)
        succeed(program, *KEEP, "--shard", "1/2")
        share = count_records(KEPT)
        assert succeed(program, *KEEP, "--stats", "stats.json") == plain
        assert json.loads(Path("stats.json").read_text())["resumed_tasks"] == share > 0
        shutil.rmtree(KEPT)
        if program == "hmmscan":
            Path("store.h5").replace(INPUTS / "targets.fa")


def test_another_run_is_refused_with_what_differs():
    succeed("hmmsearch", *KEEP, "-E", 5, "--nobias", "--shard", "1/4")
    assert "it is from hmmsearch, not hmmscan" in refusal("hmmscan", *KEEP)
    assert "--nobias was set, and is now not set; -E was 5.0, and is now 1.0." in refusal("hmmsearch", *KEEP, "-E", 1)
    change_a_residue(INPUTS / "targets.fa")
    assert "another run: the content of <seqdb> differs." in refusal("hmmsearch", *KEEP, "-E", 5, "--nobias")


def test_inputs_may_move_and_outputs_and_spellings_change():
    succeed("hmmsearch", *KEEP, "-E", "5")
    tasks, moved = count_records(KEPT), INPUTS.rename("moved")
    words = command("hmmsearch", moved, *KEEP, "-E", "5e0", "--seed", 42, "--memory", "1G", "--pfamtblout", "new")
    assert run_ours(*words) == (0, "", "")
    assert count_records(KEPT) == tasks


@pytest.mark.parametrize("program", PROGRAMS)
def test_an_edit_that_the_samples_miss_is_never_misread(program, monkeypatch):
    monkeypatch.setattr("hmmer_mpi.cli.running.resuming.file_content", lambda path: None)  # as for pipes
    before, tasks = succeed(program, *KEEP), count_records(KEPT)
    change_a_residue(INPUTS / "targets.fa")
    (INPUTS / "seeds.sto").write_text((INPUTS / "seeds.sto").read_text().replace("family7", "familyX"))
    (INPUTS / "targets.fa").write_text((INPUTS / "targets.fa").read_text().replace(">", ">x", 1))
    assert succeed(program, *KEEP) == succeed(program)
    assert tasks < count_records(KEPT) < 2 * tasks
    assert program != "hmmbuild" or succeed(program) != before


def test_a_large_input_is_known_by_samples(monkeypatch):
    monkeypatch.setattr(manifest, "WHOLE_BYTES", 5000)
    path = INPUTS / "targets.fa"
    before = manifest.file_content(path)
    assert before == manifest.file_content(shutil.copy(path, "copy"))
    path.write_bytes(path.read_bytes()[:-2] + b"#\n")
    assert before != manifest.file_content(path)


@pytest.mark.parametrize("program", ["hmmsearch", "hmmbuild"])
def test_a_release_that_cuts_tasks_otherwise_recomputes(program, monkeypatch):
    plain = succeed(program, *KEEP)
    monkeypatch.setattr(targets, "SHARD_RESIDUES", 7000)
    monkeypatch.setattr(batches, "BATCH_NODES", 250)
    monkeypatch.setattr(hmmbuild, "BATCH_ALIGNMENTS", 3)
    assert succeed(program, *KEEP) == plain


@pytest.mark.parametrize("program", ["hmmsearch", "jackhmmer", "hmmbuild"])
def test_a_drawn_seed_is_kept(program):
    first = succeed(program, *KEEP, "--seed", 0)
    [path], tasks = KEPT.glob("*.journal"), count_records(KEPT)
    path.write_bytes(path.read_bytes()[: record_starts(path)[tasks // 2]])
    assert succeed(program, *KEEP, "--seed", 0) == first
    assert count_records(KEPT) == tasks
    assert program == "hmmsearch" or succeed(program, "--seed", 0) != first  # calibration shows any other seed


def test_damage_costs_only_the_damaged_records():
    plain = succeed("hmmsearch", *KEEP)
    [path], tasks = KEPT.glob("*.journal"), count_records(KEPT)
    data, starts = bytearray(path.read_bytes()), record_starts(path)
    for at in (starts[1] + 22, starts[4] + journal.HEAD_BYTES + 9):  # a record's size, and a body
        data[at] ^= 0x40
    path.write_bytes(data)
    warning = f"# Warning: {path} has damaged records, whose tasks are done again\n"
    assert succeed("hmmsearch", *KEEP, "--stats", "stats.json", stderr=warning) == plain
    assert json.loads(Path("stats.json").read_text())["resumed_tasks"] == tasks - 2


def test_a_journal_from_another_checkpoint_is_not_believed():
    succeed("hmmsearch", "--checkpoint", "other", "--nonull2")
    [path] = Path("other").glob("*.journal")
    KEPT.mkdir()
    shutil.copy(path, KEPT)
    warning = f"# Warning: {KEPT / path.name} has damaged records, whose tasks are done again\n"
    assert succeed("hmmsearch", *KEEP, stderr=warning) == succeed("hmmsearch")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 2', '"version": 3', "has version 3, and this release reads up to 2"),
        ('"seed": ', '"seed": 1', "is damaged"),
        ("{", "", "is damaged"),
    ],
)
def test_a_bad_manifest_is_refused(old, new, cause):
    succeed("hmmbuild", *KEEP, "--shard", "1/99")
    path = KEPT / "checkpoint.json"
    path.write_text(path.read_text().replace(old, new, 1))
    assert cause in refusal("hmmbuild", *KEEP)


def test_a_file_is_no_checkpoint():
    KEPT.touch()
    assert refusal("hmmsearch", *KEEP) == "Error: kept: cannot keep a checkpoint there: it is not a directory\n"


def test_hmmbuild_remembers_failures_and_adds_an_output():
    seeds = INPUTS / "seeds.sto"
    seeds.write_text(seeds.read_text().replace("#=GF ID family3\n", ""))
    plain = run_ours(*command("hmmbuild", INPUTS, "--keep-going")), outputs(Path())
    assert "1 of 14 alignments gave no model" in plain[0].stderr
    assert run_ours("hmmbuild", *KEEP, "--keep-going", "--amino", "other.hmm", seeds).status == 1
    for _ in range(2):
        assert (run_ours(*command("hmmbuild", INPUTS, "--keep-going", *KEEP)), outputs(Path())) == plain


def test_the_same_bytes_under_a_name_that_means_another_format_are_built_again():
    for name in ("same.afa", "same.a2m"):
        Path(name).write_text(">a\nACDEFGHIKlmNPQRSTVWY\n>b\nACDEFGHIKlmNPQRSTVWY\n")
        assert run_ours("hmmbuild", *KEEP, "--amino", "out.hmm", name).status == 0
    assert count_records(KEPT) == 2


def test_compressed_input_resumes():
    path = INPUTS / "targets.fa"
    path.write_bytes(gzip.compress(path.read_bytes()))
    succeed("phmmer", *KEEP, "--shard", "2/2")
    assert succeed("phmmer", *KEEP) == succeed("phmmer")


@pytest.mark.parametrize(
    "words",
    [
        ("hmmsearch", "-o", "out.txt", "--incE", 0.5, "profiles.hmm", "targets.fa"),
        ("hmmscan", "-o", "out.txt", "--incE", 0.5, "profiles.hmm", "targets.fa"),
        ("hmmbuild", "-o", "out.txt", "--amino", "out.hmm", "seeds.sto"),
    ],
    ids=lambda words: words[0],
)
def test_a_checkpoint_of_version_1_resumes(words, monkeypatch):
    """The files must never be made anew. A release that means to recompute their tasks drops only the last line."""
    shutil.copytree(Path(__file__).parents[2] / "data" / "checkpoints-v1", ".", dirs_exist_ok=True)
    monkeypatch.setattr(hmmbuild, "BATCH_ALIGNMENTS", 2)
    kept = Path(words[0])
    assert run_ours(*words, "--checkpoint", kept) == (0, "", "")
    resumed = outputs(Path())
    assert run_ours(*words).status == 0
    assert resumed == outputs(Path())
    assert count_records(kept) == 1
