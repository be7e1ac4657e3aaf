"""Pressing and scanning: against the reference, run live, across our runners, and with files gone wrong."""

import gzip
import os
import random
import re
import shutil
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
import pyhmmer
import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io import mapping, passed_checks
from hmmer_mpi.formats.profiles.pressed_reader import PressedLibrary
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.hmmdb import batches, staleness
from hmmer_mpi.kernels.filters import pressed_ssv, ssv
from hmmer_mpi.search import hmmscan
from hmmer_mpi.search import library as scan_library

from helpers.support import (
    PROFILES,
    TARGETS,
    agree_to_last_digit,
    run_hmmer,
    run_ours,
    run_ours_in_subprocess,
    run_ours_under_mpi,
    stable_lines,
)

SUFFIXES = (".h3m", ".h3f", ".h3p", ".h3i")
OUTPUTS = {"-o": "report", "--tblout": "hits", "--domtblout": "domains", "--pfamtblout": "pfam"}
RECORDS = [record + "//\n" for record in PROFILES.read_text().split("//\n")[:-1]]
NAMES = [re.search(r"NAME +(\S+)", record)[1] for record in RECORDS]
NUMBER = re.compile(r"\d+\.?\d*(?:e[-+]\d+)?")


def press(run, folder, records=RECORDS, *options):
    folder.mkdir(exist_ok=True)
    (folder / "library").write_text("".join(records))
    with chdir(folder):
        done = run("hmmpress", *options, "library")
    assert done.status == 0, done.stderr
    return folder / "library", done


def pressed_bytes(library):
    return [Path(f"{library}{suffix}").read_bytes() for suffix in SUFFIXES]


def scan(run, folder, *args):
    folder.mkdir()
    with chdir(folder):
        assert run("hmmscan", *(word for pair in OUTPUTS.items() for word in pair), *args) == (0, "", "")
        return [line for name in OUTPUTS.values() for line in stable_lines(Path(name))]


def assert_agree(ours, theirs):
    """Floats round differently here and there, so a rare line may differ in a number's last digit."""
    changed = [(a, b) for a, b in zip(ours, theirs, strict=True) if a != b]
    assert len(changed) <= 8, changed[:3]
    for a, b in changed:
        assert NUMBER.sub("", a).split() == NUMBER.sub("", b).split()
        for our_number, their_number in zip(NUMBER.findall(a), NUMBER.findall(b), strict=True):
            assert agree_to_last_digit(our_number, their_number), a


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """Pressed by HMMER."""
    return press(run_hmmer, tmp_path_factory.mktemp("pressed"))[0]


@pytest.fixture(scope="module")
def queries(tmp_path_factory):
    path = tmp_path_factory.mktemp("queries") / "queries.fasta"
    records = TARGETS.read_text()[1:].split("\n>")
    path.write_text("".join(f">{record.strip()}\n" for record in records[::5]) + ">empty\n>short one\nM\n")
    return path


@pytest.fixture
def copy(library, tmp_path):
    """With new file times, and the text newest."""
    for suffix in (*SUFFIXES, ""):
        shutil.copyfile(f"{library}{suffix}", tmp_path / f"library{suffix}")
    return tmp_path / "library"


def refusal(library, queries, *options):
    done = run_ours("hmmscan", "--cpu", "0", *options, library, queries)
    assert (done.status, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("run", "options"),
    [(run_ours, ["--cpu", "0"]), (run_ours, ["--cpu", "3"]), (partial(run_ours_under_mpi, 2), ["--mpi"])],
    ids=["serial", "threads", "mpi"],
)
def test_pressing_gives_hmmers_bytes(run, options, tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_NODES", 100)
    ours, theirs = press(run, tmp_path / "a", RECORDS, *options), press(run_hmmer, tmp_path / "b")
    assert ours[1] == theirs[1]
    assert pressed_bytes(ours[0]) == pressed_bytes(theirs[0])


@pytest.mark.parametrize("letters", ["ACGT", "ACGU", "ACDEFGHIKLMNPQRSTVWY"])
def test_short_profiles_of_every_alphabet(letters, tmp_path):
    draw = random.Random(1)
    rows = {M: "".join(draw.choices(letters, k=M)) for M in (1, 2, 3, 4, 16, 17, 33, 70)}
    texts = (f"# STOCKHOLM 1.0\n#=GF ID m{M}\na {row}\nb {row}\n#=GC RF {'x' * M}\n//\n" for M, row in rows.items())
    (tmp_path / "seeds").write_text("".join(texts))
    alphabet = {"ACGT": "--dna", "ACGU": "--rna"}.get(letters, "--amino")
    run_hmmer("hmmbuild", alphabet, "--EmN", 20, "--EvN", 20, "--EfN", 20, tmp_path / "built", tmp_path / "seeds")
    records = [(tmp_path / "built").read_text()]
    ours, theirs = press(run_ours, tmp_path / "a", records)[0], press(run_hmmer, tmp_path / "b", records)[0]
    assert pressed_bytes(ours) == pressed_bytes(theirs)
    (path := tmp_path / "query").write_text(f">query\n{''.join(rows.values())}\n")
    assert_agree(scan(run_ours, tmp_path / "c", ours, path), scan(run_hmmer, tmp_path / "d", ours, path))


def test_profiles_without_their_optional_lines(tmp_path):
    records = [
        re.sub(r"(?m)^ *(COMPO|STATS|ACC|DESC|GA|TC|NC|CKSUM|NSEQ|EFFN|DATE) .*\n", "", each) for each in RECORDS
    ]
    ours, theirs = press(run_ours, tmp_path / "a", records), press(run_hmmer, tmp_path / "b", records)
    assert ours[1] == theirs[1]
    assert pressed_bytes(ours[0]) == pressed_bytes(theirs[0])


def test_pyhmmer_reads_ours_and_we_read_pyhmmers(queries, tmp_path):
    ours, _ = press(run_ours, tmp_path / "a")
    with pyhmmer.plan7.HMMPressedFile(ours) as file:
        assert [profile.M for profile in file] == PressedLibrary.open(str(ours)).rows["M"].tolist()
    shutil.copyfile(PROFILES, theirs := tmp_path / "theirs")
    with pyhmmer.plan7.HMMFile(PROFILES) as file:
        pyhmmer.hmmer.hmmpress(file, theirs)
    assert_agree(scan(run_ours, tmp_path / "b", theirs, queries), scan(run_hmmer, tmp_path / "c", theirs, queries))


def test_repeated_names_are_pressed_with_a_warning_and_scanned(queries, tmp_path):
    library, done = press(run_ours, tmp_path, RECORDS + RECORDS[:1])
    assert f"share these names, and cannot be fetched by them: {NAMES[0]}\n" in done.stderr
    assert_agree(scan(run_ours, tmp_path / "a", library, queries), scan(run_hmmer, tmp_path / "b", library, queries))


def test_a_second_pressing_names_a_file_in_its_way(copy):
    done = run_ours("hmmpress", copy)
    assert done.status == 1
    assert f"its SSI index {copy}.h3i already exists" in done.stderr
    Path(f"{copy}.h3i").unlink()
    assert f"as {copy}.h3m already exists" in run_ours("hmmpress", copy).stderr


def test_a_failed_pressing_changes_nothing(copy):
    before = pressed_bytes(copy)
    assert "already exists. Use -f" in run_ours("hmmpress", copy).stderr
    copy.write_text("".join(RECORDS)[:-500])
    assert "cut short" in run_ours("hmmpress", "-f", copy).stderr
    assert pressed_bytes(copy) == before
    assert len(list(copy.parent.iterdir())) == 5
    assert "a pipe cannot be pressed" in run_ours("hmmpress", "-").stderr


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--cut_ga --acc --notextw",
        "--cut_tc --noali --qformat fasta",
        "--cut_nc -Z 15438 --domZ 7",
        "-E 1e-5 --domE 1e-3 --incE 1e-9 --incdomE 1e-8 --textw 150",
        "-T0 --domT 5 --incT 20 --incdomT 15 --nonull2",
        "--F1 0.3 --F2 0.2 --F3 0.1 --nobias --seed 7 -E 0.05",
        "--max -E 0.5",
    ],
)
def test_scans_agree_with_hmmer(options, library, queries, tmp_path):
    args = *options.split(), library, queries
    assert_agree(scan(run_ours, tmp_path / "a", *args), scan(run_hmmer, tmp_path / "b", *args))


def test_every_runner_and_cut_gives_the_same_bytes(copy, queries, tmp_path, monkeypatch):
    serial = scan(run_ours, tmp_path / "serial", "--cpu", "0", copy, queries)
    on_ranks = partial(run_ours_under_mpi, 3)
    assert scan(on_ranks, tmp_path / "mpi", "--mpi", copy, queries) == serial
    for name, value in {"BLOCK_RESIDUES": 5000, "BLOCK_SEQUENCES": 7, "BATCH_NODES": 100}.items():
        monkeypatch.setattr(hmmscan, name, value)
    monkeypatch.setattr("hmmer_mpi.parallel.memory.Budget.library_bytes", 200_000)
    monkeypatch.setattr(batches, "BATCH_NODES", 100)
    assert scan(run_ours, tmp_path / "threads", "--cpu", "3", copy, queries) == serial
    copy.unlink()
    assert scan(run_ours, tmp_path / "no text", copy, queries) == serial
    for suffix in SUFFIXES:
        Path(f"{copy}{suffix}").unlink()
    copy.write_bytes(gzip.compress(PROFILES.read_bytes()))
    assert scan(run_ours, tmp_path / "unpressed", copy, queries) == serial
    assert scan(on_ranks, tmp_path / "unpressed mpi", "--mpi", copy, queries) == serial


def test_gains_from_the_mapped_file_are_those_of_the_tape(library):
    pressed = PressedLibrary.open(str(library))
    residues = next(read_sequence_blocks(TARGETS, pressed.alphabet)).residues
    tape = ssv.make_tape(pressed.byte_costs(0, len(pressed)))
    expected = ssv.best_gains(tape, residues.data, residues.offsets)
    # With each gain as its own bar, a quick pass that ever came out too low would lose it.
    pairs = ssv.GainTables(residues.data, residues.offsets, expected, np.zeros_like(expected))
    pressed_ssv.fill_gains(pressed.filters.map(), pressed.rows, pairs)
    assert (pairs.best == expected).all()
    assert expected.min() < 30 < 200 < expected.max()  # both chance matches and real ones


@pytest.mark.parametrize(
    "options", ["", "--F1 0.5 --F2 0.01", "--F1 0.3 --F2 0.1 --nobias", "--F1 0.9 --F2 0.5 --F3 0.01"]
)
def test_profiles_that_a_few_queries_reject_are_counted_but_never_parsed(options, library, tmp_path, monkeypatch):
    records = TARGETS.read_text()[1:].split("\n>")[::3]
    parsed, prepare = [], scan_library.PreparedProfile
    monkeypatch.setattr(scan_library, "PreparedProfile", lambda profile: parsed.append(profile) or prepare(profile))
    past_msv = past_viterbi = past_forward = 0
    for n in range(0, 24, 2):
        (path := tmp_path / f"{n}.fasta").write_text("".join(f">{each.strip()}\n" for each in records[n : n + 2]))
        args = "--cpu", "0", *options.split()
        lines = scan(run_ours, tmp_path / f"pressed {n}", *args, library, path)
        expected = scan(run_ours, tmp_path / f"text {n}", *args, PROFILES, path)
        assert [line.replace(str(library), str(PROFILES)) for line in lines] == expected
        past_msv += sum(int(line.split()[3]) for line in lines if line.startswith("Passed MSV"))
        past_viterbi += sum(int(line.split()[3]) for line in lines if line.startswith("Passed Vit"))
        past_forward += sum(int(line.split()[3]) for line in lines if line.startswith("Passed Fwd"))
    assert 0 < len(parsed) <= past_forward <= past_viterbi < past_msv


def test_queries_from_a_pipe(library, queries):
    args = "hmmscan", "--noali", "--notextw", "--acc", "-E", "1e-06", "--cpu", "1", library, "/dev/stdin"
    ours, theirs = (run(*args, stdin=queries.read_bytes()).stdout for run in (run_ours_in_subprocess, run_hmmer))
    assert "# multithread parallelization:     1 workers\n" in ours
    assert_agree(stable_lines(ours), stable_lines(theirs))


def test_profiles_without_cutoffs_or_statistics_are_named_first(queries, tmp_path):
    records = [re.sub(r"(?m)^GA .*\n", "", record) for record in RECORDS[:2]] + RECORDS[2:]
    library, _ = press(run_ours, tmp_path / "a", records)
    assert f"none in {NAMES[0]}, {NAMES[1]}\n" in refusal(library, queries, "--cut_ga")
    library, _ = press(run_ours, tmp_path / "b", [RECORDS[0], re.sub(r"(?m)^STATS .*\n", "", RECORDS[1])])
    assert f"{NAMES[1]} has no STATS" in refusal(library, queries)


def test_an_output_may_not_replace_a_pressed_file(copy, queries):
    assert "would overwrite" in refusal(copy, queries, "--tblout", f"{copy}.h3f")


def change_one_number(record):
    return re.sub(r"(?m)^( +5 +)\d\.\d+", r"\g<1>9.99999", record, count=1)


EDITS = {
    "first dropped": RECORDS[1:],
    "last dropped": RECORDS[:-1],
    "one added": [*RECORDS, RECORDS[0]],
    "reordered": [RECORDS[0], RECORDS[2], RECORDS[1], *RECORDS[3:]],
    "one number": [RECORDS[0], change_one_number(RECORDS[1]), *RECORDS[2:]],
    "one cutoff": [*RECORDS[:-1], re.sub(r"(?m)^GA .*", "GA    1.00 1.00;", RECORDS[-1])],
}


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("edit", EDITS)
def test_stale_files_are_named(edit, sampled, copy, queries, monkeypatch):
    copy.write_text("".join(EDITS[edit]))
    os.utime(copy, (0, 0))
    if sampled:
        monkeypatch.setattr(staleness, "SMALL_BYTES", 0)
    assert "the pressed files beside it are stale" in refusal(copy, queries)


@pytest.mark.parametrize("save", [bytes, gzip.compress, lambda text: text.replace(b"\n", b"\r\n")])
def test_a_large_fresh_library_is_only_sampled(save, copy, queries, monkeypatch):
    copy.write_bytes(save(copy.read_bytes()))
    os.utime(copy, (0, 0))
    monkeypatch.setattr(staleness, "SMALL_BYTES", 0)
    monkeypatch.setattr(staleness, "read_batches", None)
    assert run_ours("hmmscan", copy, queries).status == 0


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("kept", [0, 0.5, -1, None])
def test_short_or_missing_files_are_named(suffix, kept, copy, queries):
    data = (path := Path(f"{copy}{suffix}")).read_bytes()
    path.unlink()
    if kept is not None:
        path.write_bytes(data[: kept if kept < 0 else int(len(data) * kept)])
    assert re.match(f"Error: {re.escape(str(path))}: .*(cut short|missing)", refusal(copy, queries))


@pytest.mark.parametrize(
    ("suffix", "edit"),
    [(suffix, edit) for suffix in SUFFIXES for edit in ("last dropped", "reordered")]
    + [(suffix, "one number") for suffix in SUFFIXES[:3]],
)
def test_files_of_different_pressings_are_named(suffix, edit, copy, queries, tmp_path):
    other, _ = press(run_ours, tmp_path / "other", EDITS[edit])
    shutil.copyfile(f"{other}{suffix}", f"{copy}{suffix}")
    assert "different pressing" in refusal(copy, queries)


def test_no_damage_to_the_framing_of_the_filters_goes_unnoticed(library, tmp_path):
    data = Path(f"{library}.h3f").read_bytes()
    second = int(PressedLibrary.open(str(library)).rows["start"][1])
    for at in [*range(second - 108, second - 84), *range(second - 4, second + 16)]:
        for suffix in SUFFIXES:
            shutil.copyfile(f"{library}{suffix}", tmp_path / f"{at}{suffix}")
        (tmp_path / f"{at}.h3f").write_bytes(data[:at] + bytes([data[at] ^ 0x81]) + data[at + 1 :])
        with pytest.raises(InputError, match="again, with hmmpress -f"):
            PressedLibrary.open(str(tmp_path / str(at)))


def test_a_worker_notices_another_file_under_the_path(copy, tmp_path):
    library = PressedLibrary.open(str(copy))
    press(run_ours, tmp_path, RECORDS[1:], "-f")
    mapping._checked.cache_clear()  # as on another rank
    with pytest.raises(InputError, match="not the file that the run began with"):
        library.byte_costs(0, 1)


def test_a_large_library_is_compared_once_and_again_when_it_changes(copy, queries, monkeypatch):
    compare, comparisons = staleness._compare_all, []
    monkeypatch.setattr(staleness, "_compare_all", lambda *args: comparisons.append(compare(*args)))
    monkeypatch.setattr(staleness, "SMALL_BYTES", 0)
    monkeypatch.setattr(passed_checks, "SMALL_BYTES", 0)
    os.utime(copy, (2**31, 2**31))  # as if it had been copied after its pressed files

    def count_after_two_calls(settling_seconds):
        monkeypatch.setattr(passed_checks, "COARSE_TICK_SECONDS", settling_seconds)
        assert [run_ours("hmmscan", copy, queries).status for _ in range(2)] == [0, 0]
        return len(comparisons)

    assert count_after_two_calls(settling_seconds=1e9) == 2
    assert count_after_two_calls(settling_seconds=-1) == 3
    copy.write_text("".join(EDITS["one number"]))
    os.utime(copy, (2**31 + 1, 2**31 + 1))
    assert "the pressed files beside it are stale" in refusal(copy, queries)
