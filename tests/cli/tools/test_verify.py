import os
import shutil
from pathlib import Path

import pytest

from helpers.hh_data import family
from helpers.small_databases import compressed_row, pack, unpack
from helpers.small_stores import DATABASES, VERSION_1, flip, pressed, start_byte
from helpers.support import PROFILES, TARGETS, run_ours


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def store():
    return pressed(Path(), DATABASES)


@pytest.fixture
def library():
    Path("lib").write_text("".join(text + "//\n" for text in PROFILES.read_text().split("//\n")[:2]))
    assert run_ours("hmmpress", "lib").status == 0


@pytest.fixture
def database():
    for seed, key in enumerate("abc"):
        Path(f"{key}.a3m").write_text(family(seed, 60, 60))
    assert run_ours("hhdb", "build", "--nocontxt", "-o", "db", "a.a3m", "b.a3m", "c.a3m").status == 0


@pytest.fixture
def _compressed():
    pack("db_sequence", {"s": b"ACDEFGHIKL\n", "unused": b"MMCD\n"})
    pack("db_header", {"s": b">first row", "unused": b">second row"})
    pack("db_ca3m", {"x": b">x_consensus\nACDEFGHIKL\n;" + compressed_row(0, 1, (10, 0))})


def sound(*paths):
    run = run_ours("verify", *paths)
    assert (run.status, run.stderr) == (0, ""), run.stdout
    return run.stdout


def faults(path):
    run = run_ours("verify", path)
    assert (run.status, run.stderr) == (1, f"Error: 1 file failed: {path}\n")
    *lines, verdict = run.stdout.splitlines()
    assert verdict.startswith(f"{path}: FAILED")
    return lines


def cut(path, count):
    os.truncate(path, Path(path).stat().st_size - count)


def test_it_says_what_it_checked(store, library, database):
    expected = [
        "out.h5: OK. It is a sequence store of version 2 with 4 sequences. Checked: the checksum of each block",
        "version 1 with 4 sequences. Checked: the checksum of the whole content",
        "lib: OK. It is a pressed library with 2 profiles",
        "lib.h3f: OK. It is a pressed library",
        "db: OK. It is an HH database with 3 entries. Checked: the place and form of each entry of a3m, hhm, cs219",
        "db_hhm.ffdata: OK. It is an HH database",
    ]
    lines = sound(store, VERSION_1, "lib", "lib.h3f", "db", "db_hhm.ffdata").splitlines()
    assert all(words in line for words, line in zip(expected, lines, strict=True))


def test_it_goes_on_after_a_file_that_fails(store):
    run = run_ours("verify", "absent", TARGETS, store)
    assert (run.status, run.stderr) == (1, f"Error: 2 files failed: absent, {TARGETS}\n")
    assert all(words in run.stdout for words in ("absent: no such file", "this is a FASTA sequence file", "out.h5: OK"))


def test_each_damaged_dataset_of_a_store_is_named(store):
    keys = ["names/data", "databases/2/members"]
    for key in keys:
        flip(store, start_byte(store, key))
    assert all(f"the block of /{key} at" in line for key, line in zip(keys, faults(store), strict=True))


def test_a_search_of_a_damaged_store_fails(store):
    flip(store, start_byte(store, "residues/data"))
    run = run_ours("hmmsearch", "-o", "report", PROFILES, store)
    assert (run.status, Path("report").exists()) == (1, False)
    assert run.stderr.startswith("Error: out.h5: the sequence store is damaged: the block of /residues/data")


def test_one_residue_for_another_in_version_1():
    store = shutil.copyfile(VERSION_1, "old.h5")
    flip(store, start_byte(store, "residues/data"))
    [fault] = faults(store)
    assert "its content does not match its checksum" in fault


def test_a_cut_store_and_a_cut_library(store, library):
    for path, damaged in ((store, store), ("lib", "lib.h3f")):
        cut(damaged, 10)
        [fault] = faults(path)
        assert fault.startswith(f"{damaged}: ")


@pytest.mark.parametrize("part", ["a3m", "hhm", "cs219"])
def test_a_cut_part_of_a_database(database, part):
    cut(f"db_{part}.ffdata", 1)
    [fault] = faults("db")
    assert fault.startswith(f"db_{part}.ffdata: entry c: it lies beyond the end")


@pytest.mark.parametrize(
    ("part", "damage", "message"),
    [
        ("a3m", lambda entry: entry[:-9], "match columns"),
        ("a3m", lambda entry: entry[:2] + b"\0" + entry[3:], "a zero byte"),
        ("hhm", lambda entry: entry.replace(b"NAME  ", b"NAME  \0"), "a zero byte"),
        ("hhm", lambda entry: entry[:-500], "db_hhm.ffdata, entry b, line"),
        ("cs219", lambda entry: entry[1:], "59 in the column states, 60 in the alignment"),
    ],
)
def test_a_damaged_entry_of_a_database(database, part, damage, message):
    entries = unpack(f"db_{part}")
    pack(f"db_{part}", entries | {"b": damage(entries["b"])})
    [fault] = faults("db")
    assert "entry b" in fault
    assert message in fault


def test_an_index_that_has_lost_a_line(database):
    pack("db_cs219", list(unpack("db_cs219").items())[:-1])
    assert ["entry c: db_cs219.ffindex does not list it" in fault for fault in faults("db")] == [True, True]


def test_a_database_without_column_states_or_order_is_not_damaged(database):
    for path in list(Path().glob("db_cs219.*")):
        path.unlink()
    pack("db_hhm", reversed(unpack("db_hhm").items()))
    assert "each entry of a3m, hhm, and" in sound("db")


@pytest.mark.usefixtures("_compressed")
def test_the_parts_of_a_compressed_database_that_no_search_reads():
    assert "each entry of ca3m, header, sequence" in sound("db")
    cut("db_sequence.ffdata", 2)
    pack("db_header", {"s": b">first row"})
    pack("db_a3m", {"x": b">a\nACDEFGH\n>b\nACD\n"})
    expected = ["db_a3m, entry x", "db_sequence.ffdata: entry unused", "1 entries, but there are 2 sequences"]
    assert all(words in line for words, line in zip(expected, faults("db"), strict=True))
