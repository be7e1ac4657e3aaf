"""Pressed libraries with damaged bytes, with checksums of an earlier pressing, and without their text."""

import os
import random
import re
import shutil
import struct
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyhmmer
import pytest

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.io import passed_checks
from hmmer_mpi.formats.profiles.pressed_reader import PressedLibrary
from hmmer_mpi.hmmdb.library_checks import verify_pressed
from hmmer_mpi.kernels.filters import pressed_checks
from hmmer_mpi.parallel import open_runner
from hmmer_mpi.search.library import HeldLibrary

from helpers.support import PROFILES, TARGETS, run_hmmer, run_ours, stable_lines

ORIGINALS = [record + "//\n" for record in PROFILES.read_text().split("//\n")[:-1]]
RECORDS = [re.sub(r"(?m)^(NAME|ACC ) +", rf"\1  n{n:02}_", ORIGINALS[n % 5]) for n in range(15)]
VICTIM = 3  # it is not among the eight profiles that are sampled when the library is opened
FIELDS = {".h3m": "model_at", ".h3f": "start", ".h3p": "rest_at"}
RELEASED = Path(__file__).parents[2] / "data/released/checkpoint-1/pressed.hmm"


@pytest.fixture(scope="module")
def pressed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pressed")
    (folder / "lib").write_text("".join(RECORDS))
    assert run_ours("hmmpress", "--cpu", "0", folder / "lib").status == 0
    (folder / "one").write_text(RECORDS[VICTIM])
    member = run_hmmer("hmmemit", "-c", folder / "one").stdout
    (folder / "short").write_text(member)
    (folder / "long").write_text(member + ">padding\n" + "G" * 1500 + "\n")
    return folder


@pytest.fixture
def ours(pressed, tmp_path, monkeypatch):
    """A library with our checksums, in the working directory."""
    shutil.copytree(pressed, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return PressedLibrary.open("lib")


@pytest.fixture
def theirs(ours):
    """The same library as HMMER presses it, and with no text to compare it with."""
    Path("lib.sums").unlink()
    Path("lib").unlink()
    return ours


def flip(suffix, at, bits=0x10):
    """A second call mends the file."""
    with Path(f"lib{suffix}").open("r+b") as file:
        byte = os.pread(file.fileno(), 1, at)[0]
        os.pwrite(file.fileno(), bytes([byte ^ bits]), at)


def span(library, suffix):
    return range(*library.rows[FIELDS[suffix]][VICTIM : VICTIM + 2])


def scan(queries="short"):
    return run_ours("hmmscan", "--cpu", "0", "lib", queries)


def refusal(queries="short"):
    done = scan(queries)
    assert (done.status, done.stderr.count("\n")) == (1, 1), done.stderr
    return done.stderr


def test_the_file_of_checksums_keeps_its_layout(ours):
    files = [Path(f"lib{suffix}").read_bytes() for suffix in FIELDS]
    ends = [[*ours.rows[field][1:], None] for field in FIELDS.values()]
    sums = [zlib.crc32(data[: end[n]]) for n in range(15) for data, end in zip(files, ends, strict=True)]
    body = struct.pack("<8sII3Q45I", b"HMPISUMS", 1, 15, *map(len, files), *sums)
    assert Path("lib.sums").read_bytes() == body + struct.pack("<I", zlib.crc32(body))


@pytest.mark.parametrize(("suffix", "text"), [(".h3m", "kept"), *((suffix, "emptied") for suffix in FIELDS)])
def test_no_flipped_bit_passes_as_staleness(suffix, text, ours):
    if text == "emptied":
        Path("lib").write_text("")
    # As in a copy that began with the checksums. The times decide only for `.h3m`, when there is no text.
    os.utime("lib.sums", (2**32, 2**32) if (suffix, text) == (".h3m", "emptied") else (0, 0))
    places, draw = span(ours, suffix), random.Random(1)
    for at in [*places[:48:5], *places[-132::7], *draw.sample(places, 20)]:
        flip(suffix, at, bits := 1 << draw.randrange(8))
        with pytest.raises(InputError, match="again, with hmmpress -f"):
            PressedLibrary.open("lib").check_whole(VICTIM)
        flip(suffix, at, bits)
    assert verify_pressed("lib") == 15


@pytest.mark.parametrize("queries", ["short", "long"])
@pytest.mark.parametrize("suffix", [".h3f", ".h3m"])
def test_a_search_names_the_file_that_fails_its_checksum(suffix, queries, ours):
    flip(suffix, span(ours, suffix)[1000], 1)
    assert re.match(rf"Error: lib{suffix}: profile 4 \(n03_\S+\) does not match its checksum", refusal(queries))


def test_damage_in_a_copy_whose_checksums_came_first_is_damage(ours):
    os.utime("lib.sums", (0, 0))
    flip(".h3m", Path("lib.h3m").read_bytes().index(date_of(RECORDS[VICTIM]), span(ours, ".h3m")[0]), 1)
    assert "does not match its checksum" in refusal()


def date_of(record):
    return re.search(r"DATE +(.*)", record)[1].encode()


def with_victim(pattern, replacement):
    record, count = re.subn(pattern, replacement, RECORDS[VICTIM], count=1, flags=re.MULTILINE)
    assert count == 1
    return [*RECORDS[:VICTIM], record, *RECORDS[VICTIM + 1 :]]


EDITS = {
    "one dropped": RECORDS[:-1],
    "two swapped": [RECORDS[0], RECORDS[5 + 4], *RECORDS[2:9], RECORDS[1], *RECORDS[10:]],
    "an emission": with_victim(r"^( +5 +)\d\.\d+", r"\g<1>9.99999"),
    "a cutoff": with_victim(r"^GA .*", "GA    1.00 1.00;"),
    "a name": with_victim("n03_", "m03_"),
    "a date": with_victim(r"^(DATE +)...", r"\1Day"),
}


@pytest.mark.parametrize(
    ("edit", "text"), [(edit, "kept") for edit in EDITS] + [("an emission", "emptied"), ("a date", "emptied")]
)
def test_checksums_that_hmmer_left_behind_are_stale(edit, text, ours):
    Path("lib").write_text("".join(EDITS[edit]))
    run_hmmer("hmmpress", "-f", "lib")
    if text == "emptied":
        Path("lib").write_text("")
    # Only a new date, with no text to confirm it, needs the file times. The others are told against them.
    os.utime("lib.sums", (0, 0) if (edit, text) == ("a date", "emptied") else (2**32, 2**32))
    done = scan()
    assert (done.status, done.stderr) == (0, "")
    with pytest.warns(InputWarning, match="left over from an earlier pressing"):
        assert verify_pressed("lib") == len(EDITS[edit])
    flip(".h3f", PressedLibrary.open("lib").rows["costs_at"][VICTIM])
    assert "lib.h3f" in refusal()


def test_checksums_outlive_a_pressing_of_the_same_text(ours):
    run_hmmer("hmmpress", "-f", Path("lib").absolute())
    library = PressedLibrary.open("lib")
    for number in range(15):
        library.check_whole(number)
    assert library.has_checksums


@pytest.mark.parametrize("at", [0, 8, 12, 16, 50, 223])
def test_damaged_checksums_are_named(at, ours):
    flip(".sums", at)
    assert refusal().startswith("Error: lib.sums: this file of checksums is damaged or cut short. Delete it")


def test_checksums_of_a_later_version_or_another_program_are_passed_over(ours):
    later = struct.pack("<8sI", b"HMPISUMS", 2) + bytes(100)
    for data in (later + struct.pack("<I", zlib.crc32(later)), b"d41d8cd98f00b204e9800998ecf8427e  lib.h3m\n"):
        Path("lib.sums").write_bytes(data)
        assert not PressedLibrary.open("lib").has_checksums


@pytest.mark.parametrize("queries", ["short", "long"])
@pytest.mark.parametrize("table", ["ssv", "msv"])
def test_a_lost_block_is_noticed_without_checksums(table, queries, theirs):
    with Path("lib.h3f").open("r+b") as file:
        os.pwrite(file.fileno(), bytes(512), theirs.rows["costs_at"][VICTIM] + (-8000 if table == "ssv" else 500))
    assert re.match(r"Error: lib.h3f: the scores of profile 4 \(n03_\S+\) are damaged", refusal(queries))


def test_the_scores_of_every_residue_of_a_short_query_are_checked(theirs):
    row = theirs.rows[VICTIM]
    flip(".h3f", row["costs_at"] + 26 * 16 * -(-row["M"] // 16))  # the first node's cost of an X
    Path("short").write_text(">query\nMKXW\n")
    assert "the scores of profile 4" in refusal()


@pytest.mark.parametrize(("byte", "queries"), [(3, "short"), (6, "short"), (0, "long")])
def test_damaged_statistics_are_noticed_without_checksums(byte, queries, theirs):
    """The first two changes would keep the profile from ever being read. The last is too small to look odd."""
    flip(".h3f", span(theirs, ".h3f")[-132 + byte], 0x80 if byte == 3 else 0x10)
    Path("long").write_text(">padding\n" + "G" * 1500 + "\n")
    assert "profile 4" in refusal(queries)


@pytest.mark.parametrize("with_tapes", [False, True])
def test_a_server_checks_all_statistics_as_it_starts(with_tapes, theirs):
    flip(".h3f", span(theirs, ".h3f")[-132])
    with open_runner(1) as runner, pytest.raises(InputError, match="profile 4"):
        HeldLibrary("lib", runner, with_tapes)


@pytest.mark.parametrize("field", ["transition", "description", "cutoff", "composition"])
def test_a_profile_that_is_read_must_agree_with_the_other_files(field, theirs):
    profile, places = theirs.profile(VICTIM), span(theirs, ".h3m")
    at = {
        "transition": places[16 + 80 * (2 * profile.M + 1) + 28 * 10 + 2],
        "description": Path("lib.h3m").read_bytes().index(profile.description.encode(), places[0]),
        "cutoff": places[-80 - 24 + 2],
        "composition": places[-2],
    }
    flip(".h3m", at[field])
    assert re.fullmatch(r"Error: (?=.*lib\.h3m).*profile 4 \S+ does not match lib\.h3.*\n", refusal())


@pytest.mark.parametrize("field", ["emission", "transition", "statistics", "composition"])
def test_damage_is_noticed_in_a_profile_that_the_filters_reject(field, theirs):
    M, places = theirs.rows["M"][VICTIM], span(theirs, ".h3m")
    at = {"emission": 18, "transition": 16 + 80 * (2 * M + 1) + 282, "statistics": -80 - 48 + 10, "composition": -2}
    Path("short").write_text(">query\n" + "ACDEFGHIKLMNPQRSTVWY" * 3 + "\n")
    command = "hmmscan", "--cpu", "0", "--F1", "1", "--F2", "1e-30", "lib", "short"
    assert re.search(r"Passed bias filter: +15 .*\nPassed Vit filter: +0 ", run_ours(*command).stdout)
    flip(".h3m", places[at[field]])
    assert "profile 4" in run_ours(*command).stderr


@pytest.mark.parametrize("suffix", [".h3f", ".h3p"])
def test_a_whole_check_reaches_what_no_search_uses(suffix, theirs):
    at = theirs.rows["costs_at"][VICTIM] - 1 if suffix == ".h3f" else span(theirs, suffix)[-80 - 4 * 200 - 1]
    flip(suffix, at, 0x40)
    assert scan().status == 0
    with pytest.raises(InputError, match=f"lib{suffix}: profile 4"):
        verify_pressed("lib")


def test_a_damaged_index_does_not_hide_a_profile(theirs):
    name = theirs.name(VICTIM)
    assert "no profile has the name" in run_ours("hmmfetch", "lib", "absent").stderr
    flip(".h3i", Path("lib.h3i").read_bytes().index(name.encode()) + 4)
    assert "lib.h3i: its names and accessions are not those" in run_ours("hmmfetch", "lib", name).stderr
    with pytest.raises(InputError, match=r"lib\.h3i"):
        verify_pressed("lib")


def test_sound_libraries_of_every_maker_pass_a_whole_check(tmp_path):
    odd = re.sub(r"(?m)^DESC .*", "DESC  caf\xe9", RECORDS[0]) + re.sub(r"(?m)^ *(COMPO|ACC|GA) .*\n", "", RECORDS[1])
    (tmp_path / "odd").write_bytes(odd.encode("latin-1"))
    (tmp_path / "seed").write_text(">a\nACGTTGCAAGGCTTAACG\n")
    run_hmmer("hmmbuild", "--dna", "--informat", "afa", tmp_path / "dna", tmp_path / "seed")
    for name in ("odd", "dna"):
        run_hmmer("hmmpress", tmp_path / name)
    with pyhmmer.plan7.HMMFile(PROFILES) as file:
        pyhmmer.hmmer.hmmpress(file, tmp_path / "pyhmmer")
    paths = tmp_path / "odd", tmp_path / "dna", tmp_path / "pyhmmer", RELEASED
    assert [verify_pressed(str(path)) for path in paths] == [2, 1, 5, RELEASED.read_text().count("//\n")]


def plain_count_sound(data, rows, Kp):
    for number, row in enumerate(rows):
        M, at = int(row["M"]), int(row["costs_at"])
        Q = max(2, -(-M // 16))
        ssv = data[at - Kp * (Q + 17) * 16 : at].view(np.int8).reshape(Kp, -1, 16)[:, :Q]
        msv = data[at : at + Kp * Q * 16].reshape(Kp, Q, 16).astype(int)
        is_padding = (msv == 255).all(axis=0).T.ravel()
        if (ssv != np.minimum(msv - row["bias"], 127)).any() or is_padding[M - 1] or not is_padding[M : M + 1].all():
            return number
    return len(rows)


def test_the_kernel_finds_what_its_plain_twin_finds(theirs):
    data, rows, draw, counts = theirs.filters.map().copy(), theirs.rows[:5], random.Random(2), set()
    for at in draw.sample(range(theirs.rows["start"][5]), 500):
        old, data[at] = data[at], draw.choice([0, 127, 128, 255, draw.randrange(256)])
        counts.add(count := pressed_checks.count_sound(data, rows, 29))
        assert count == plain_count_sound(data, rows, 29)
        data[at] = old
    assert counts == set(range(6))
    for field, change in (("M", 1), ("M", -1), ("bias", 1), ("bias", 200)):
        changed = rows.copy()
        changed[field][1] += change
        assert pressed_checks.count_sound(data, changed, 29) == plain_count_sound(data, changed, 29) == 1


@pytest.mark.parametrize(
    "command",
    [
        "hmmscan lib short",
        "hmmsearch lib short",
        "hmmstat lib",
        "hmmconvert lib",
        "hmmemit -c lib",
        "hmmlogo lib",
        "hmmfetch lib NAME",
        "hmmfetch -f lib keys",
    ],
)
def test_an_emptied_text_is_read_from_the_pressed_files(command, ours):
    Path("keys").write_text(ours.name(VICTIM))
    words = command.replace("NAME", ours.name(VICTIM)).split()
    expected = stable_lines(run_ours(*words).stdout)
    assert expected
    for blank in ("", "\n"):
        Path("lib").write_text(blank)
        done = run_ours(*words)
        assert (done.status, done.stderr, stable_lines(done.stdout)) == (0, "", expected)


def test_profiles_that_stand_in_for_the_text_are_checked(ours):
    Path("lib").write_text("")
    flip(".h3m", span(ours, ".h3m")[1000], 1)
    done = run_ours("hmmsearch", "lib", TARGETS)
    assert done.status == 1
    assert "lib.h3m: profile 4" in done.stderr


@pytest.mark.parametrize("command", ["hmmpress -f lib", "hmmfetch --index lib"])
def test_an_emptied_text_is_not_pressed_or_indexed(command, ours):
    Path("lib").write_text("")
    assert "lib: expected profiles, but the file is empty" in run_ours(*command.split()).stderr
    assert verify_pressed("lib") == 15
    assert not Path("lib.ssi").exists()


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(passed_checks, "SMALL_BYTES", 0)
    monkeypatch.setattr(passed_checks, "COARSE_TICK_SECONDS", -1)


@pytest.mark.parametrize("pressing", ["ours", "theirs"])
def test_a_large_library_is_checked_each_day_and_whenever_it_is_touched(pressing, request, as_if_large, monkeypatch):
    library, checks, check_scores = request.getfixturevalue(pressing), [], PressedLibrary.check_scores
    monkeypatch.setattr(PressedLibrary, "check_scores", lambda *args: checks.append(check_scores(*args)))

    def checks_after_two_scans(day):
        monkeypatch.setattr(passed_checks, "time", SimpleNamespace(time=lambda: 2**32 + day * 24 * 3600))
        first, second = scan(), scan()
        assert (first.status, stable_lines(first.stdout)) == (0, stable_lines(second.stdout))
        return len(checks)

    assert [checks_after_two_scans(day) for day in (0, 0, 1)] == [1, 1, 2]
    flip(".h3f", library.rows["costs_at"][VICTIM], 1)
    os.utime("lib.h3f", (1, 1))  # in case the clock has not moved on
    assert re.match(r"Error: lib.h3f: .*profile 4 \(n03_", refusal())
