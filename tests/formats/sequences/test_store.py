import gzip
import os
import pickle
import shutil
import sys
import textwrap
import tracemalloc
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest

from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats.io.mapping import FileNotShared, MappedFile
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, RNA
from hmmer_mpi.formats.sequences import store as store_reader
from hmmer_mpi.formats.sequences import store_layout, store_writer
from hmmer_mpi.formats.sequences.seqfile import open_sequences, read_sequence_blocks
from hmmer_mpi.formats.sequences.store_layout import dataset_types
from hmmer_mpi.formats.sequences.store_writer import press_sequences
from hmmer_mpi.search.shard_tracking import shard_fingerprint, store_range_fingerprint
from hmmer_mpi.search.targets import Targets

from helpers.small_stores import DATABASES, VERSION_1, contents, pressed
from helpers.support import TARGETS, run_process

pytestmark = pytest.mark.filterwarnings("error::hmmer_mpi.errors.InputWarning")

TESTS = Path(__file__).parents[2]


def test_version_1_opens():
    sequences = [
        ("1", "", "10 first one", "MKVLEFPQAGHI"),
        ("2", "", "11 café", "WYBZX*ACDEFG"),
        ("3", "", "10", ""),
        ("4", "", "01", "MNPQRS"),
    ]
    assert contents(read_sequence_blocks(VERSION_1, None)) == [(0, sequences)]
    second = open_sequences(VERSION_1, AMINO, database=2)
    assert (second.Z, contents(second.blocks(100))) == (7, [(0, sequences[1::2])])


def test_the_same_sequences_have_the_checksum_that_version_1_gave_them(tmp_path):
    old, new = (open_sequences(path, AMINO) for path in (VERSION_1, pressed(tmp_path, DATABASES)))
    assert (old.version, new.version, new.checksum) == (1, 2, old.checksum)


@pytest.mark.parametrize(
    ("size", "window"), [(1, 2), (2, 1024), (7, 2), (1000, 2), (9000, 5), (9000, 1024), (10**7, 8)]
)
def test_blocks_are_those_of_the_text(tmp_path, monkeypatch, size, window):
    monkeypatch.setattr(store_reader, "_WORK_WINDOW", window)
    monkeypatch.setattr(store_writer, "BLOCK_RESIDUES", 5000)
    store = pressed(tmp_path, TARGETS.read_text() + ">e\n" * 20 + ">ü ß\nM\n>last\n")
    expected = contents(read_sequence_blocks(tmp_path / "in.txt", AMINO, block_residues=size))
    assert contents(read_sequence_blocks(store, AMINO, "FASTA", block_residues=size)) == expected


def test_inputs_of_any_format_follow_each_other(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"ID   A;\nAC   P1;\nDE   one\nSQ   \n MKVLEFPQAGHI\n//\n"))
    with pytest.warns(InputWarning, match="no sequences|not kept apart") as caught:
        totals = press_sequences([tmp_path / "empty", tmp_path / "a.gz", VERSION_1], tmp_path / "out.h5")
    assert (totals, len(caught)) == ((AMINO, 5, 42, None, ()), 2)
    [(_, sequences)] = contents(read_sequence_blocks(tmp_path / "out.h5", None))
    assert sequences[:2] == [("A", "P1", "one", "MKVLEFPQAGHI"), ("1", "", "10 first one", "MKVLEFPQAGHI")]


def test_a_store_may_be_empty(tmp_path):
    with pytest.warns(InputWarning, match="no sequences"):
        assert list(read_sequence_blocks(pressed(tmp_path, ""), DNA)) == []


def test_the_documented_layout(tmp_path):
    press_sequences([TARGETS], tmp_path / "targets.h5")
    example = textwrap.dedent(store_layout.__doc__.partition("with plain h5py:")[2])
    header, residues = TARGETS.read_text().splitlines()[:2]
    assert run_process(sys.executable, "-c", example, cwd=tmp_path).stdout.split() == [header[1:].split()[0], residues]
    with h5py.File(tmp_path / "targets.h5") as root:
        assert all(root[key].id.get_offset() % 4096 == 0 for key in ("residues/data", "names/offsets", "work"))
        assert (tmp_path / "targets.h5").read_bytes().endswith(root["checksum"][:].tobytes())
        assert root.attrs["residue_count"] == len(root["residues/data"])


def test_the_documented_checksums(tmp_path, monkeypatch):
    monkeypatch.setattr(store_writer, "BLOCK_RESIDUES", 5000)
    with h5py.File(pressed(tmp_path, TARGETS.read_text())) as root:
        datasets = [root[key][:] for key in dataset_types(0)]
        texts = [dataset.tobytes() for dataset in datasets]
        running = [zlib.crc32(text[:end]) for text in texts for end in range(0, len(text) + 4096, 4096)]
        assert root["block_checksums"][:].tolist() == running
        counts = [root.attrs["sequence_count"], root.attrs["residue_count"], "-", *map(len, datasets)]
        words = ["amino", *map(str, counts), root["checksum"][:].tobytes().hex()]
        assert root.attrs["header_checksum"] == zlib.crc32(" ".join(words).encode())


@pytest.mark.parametrize("locking", [None, True, False, "best-effort"])
@pytest.mark.parametrize("mode", ["r", "r+", "a"])
def test_a_store_that_this_process_has_open_in_h5py(tmp_path, mode, locking):
    store = pressed(tmp_path, DATABASES)
    with h5py.File(store, mode, locking=locking) as root:
        assert contents(read_sequence_blocks(store, None)) == contents(read_sequence_blocks(VERSION_1, None))
        assert len(root["work"][:]) == 5


@pytest.mark.parametrize("database", [None, 1])
def test_a_store_is_neither_mapped_nor_held_whole(tmp_path, monkeypatch, database):
    monkeypatch.setattr(store_reader, "_MEMBERS_WINDOW", 10)
    entries = (f">{number} {int(number % 200 == 0)}\n{'MKVLEFPQAG' * 400}\n" for number in range(1000))
    store = open_sequences(pressed(tmp_path, "#4000000 1000 1 5 5 today\n" + "".join(entries)), AMINO, None, database)
    tracemalloc.start()
    try:
        assert sum(map(len, store.blocks(50_000))) == (5 if database else 1000)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()
    if (maps := Path("/proc/self/maps")).exists():
        assert store.file.path not in maps.read_text()


def test_a_checkpoint_key_needs_no_reading_of_version_2(tmp_path):
    targets = Targets(store := pressed(tmp_path, DATABASES))
    targets.open(AMINO)
    [shard] = targets
    os.truncate(store, 0)
    [old_shard] = open_sequences(VERSION_1, AMINO).ranges(100)
    assert shard_fingerprint(shard, targets) == store_range_fingerprint(old_shard)


def test_pressing_again_gives_the_same_bytes(tmp_path):
    store = pressed(tmp_path, DATABASES)
    press_sequences([store], tmp_path / "again.h5")
    assert (tmp_path / "again.h5").read_bytes() == store.read_bytes()


@pytest.mark.parametrize(("number", "Z", "names"), [(1, 10, "123"), (2, 7, "24")])
def test_databases(tmp_path, monkeypatch, number, Z, names):
    monkeypatch.setattr(store_reader, "_MEMBERS_WINDOW", 2)
    whole = pressed(tmp_path, DATABASES)
    press_sequences([tmp_path / "in.txt"], tmp_path / "one.h5", database=number)
    sources = [open_sequences(path, AMINO, database=number) for path in (tmp_path / "in.txt", whole)]
    sources.append(open_sequences(tmp_path / "one.h5", AMINO))
    assert [source.Z for source in sources] == [Z] * 3
    from_text, *from_stores = (contents(source.blocks(13)) for source in sources)
    assert "".join(sequence[0] for _, block in from_text for sequence in block) == names
    assert from_stores == [from_text] * 2
    assert open_sequences(whole, AMINO).Z is None


def test_databases_that_are_not_there():
    with pytest.raises(InputError, match="no database 3: they go from 1 to 2"):
        open_sequences(VERSION_1, AMINO, database=3)
    with pytest.raises(InputError, match="no databases to choose from"):
        open_sequences(TARGETS, AMINO, database=1)


def test_alphabets(tmp_path):
    store = pressed(tmp_path, ">a\n" + "ACGT" * 5)
    assert contents(read_sequence_blocks(store, RNA)) == [(0, [("a", "", "", "ACGU" * 5)])]
    with pytest.raises(InputError, match="holds DNA sequences, but protein is expected"):
        read_sequence_blocks(store, AMINO)
    with pytest.raises(InputError, match="holds protein sequences, but DNA is expected"):
        read_sequence_blocks(VERSION_1, DNA)


def test_a_failure_leaves_the_old_store_and_nothing_else(tmp_path):
    store = pressed(tmp_path, DATABASES)
    before = store.read_bytes()
    with pytest.raises(InputError, match="line 3"):
        pressed(tmp_path, ">a\nMKVLEFPQAGHI\n?\n")
    assert (store.read_bytes(), sorted(path.name for path in tmp_path.iterdir())) == (before, ["in.txt", "out.h5"])
    with pytest.raises(HmmerMpiError, match="No space left"):
        press_sequences([TARGETS], "/dev/full")


@pytest.mark.parametrize("size", [8, 40, 5000, -5000, -1])
def test_a_cut_store(tmp_path, size):
    (tmp_path / "cut.h5").write_bytes(VERSION_1.read_bytes()[:size])
    with pytest.raises(InputError, match="cut short"):
        read_sequence_blocks(tmp_path / "cut.h5", AMINO)


def test_files_that_are_no_store(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as root:
        root["values"] = [1, 2]
    with pytest.raises(InputError, match="not a sequence store"):
        read_sequence_blocks(tmp_path / "other.h5", AMINO)
    (tmp_path / "packed").write_bytes(gzip.compress(VERSION_1.read_bytes()))
    with pytest.raises(InputError, match="Decompress"):
        read_sequence_blocks(tmp_path / "packed", AMINO)
    reading, writing = os.pipe()
    os.write(writing, VERSION_1.read_bytes()[:4096])
    os.close(writing)
    with pytest.raises(InputError, match="through a pipe"):
        read_sequence_blocks(f"/dev/fd/{reading}", AMINO)
    os.close(reading)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [("version", 3, "version 3.*Upgrade"), ("sequence_count", 5, "wrong type or size"), ("alphabet", "x", "unknown")],
)
def test_wrong_attributes(tmp_path, key, value, message):
    with h5py.File(shutil.copyfile(VERSION_1, tmp_path / "bad.h5"), "r+") as root:
        root.attrs[key] = value
    with pytest.raises(InputError, match=message):
        read_sequence_blocks(tmp_path / "bad.h5", AMINO)


@pytest.mark.parametrize("database", [None, 1])
@pytest.mark.parametrize(
    ("key", "index", "value", "message"),
    [
        ("residues/data", 3, 200, "not a residue"),
        ("residues/data", 3, AMINO.K, "not a residue"),
        ("residues/offsets", 1, 1 << 40, "out of order"),
        ("residues/offsets", 1, -1, "out of order"),
        ("residues/offsets", 1, 11, "disagree"),
        ("names/offsets", 1, 0, "name is empty"),
        ("names/data", 0, 255, "UTF-8"),
        ("descriptions/offsets", 2, 19, "UTF-8"),  # inside the é
    ],
)
def test_damaged_data(tmp_path, database, key, index, value, message):
    with h5py.File(shutil.copyfile(VERSION_1, tmp_path / "bad.h5"), "r+") as root:
        root[key][index] = value
    with pytest.raises(InputError, match=f"damaged: .*{message}"):
        list(open_sequences(tmp_path / "bad.h5", AMINO, database=database).blocks(100))


def test_a_worker_needs_only_a_small_range_and_no_h5py(tmp_path):
    press_sequences([TARGETS], tmp_path / "out.h5")
    second = list(open_sequences(tmp_path / "out.h5", AMINO).ranges(50_000))[1]
    assert len(message := pickle.dumps(second)) < 2000
    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer).value[0].name, 'h5py' in sys.modules)"
    assert run_process(sys.executable, "-c", worker, stdin=message).stdout.split() == [second.value[0].name, "False"]


def test_another_file_under_the_same_path_is_noticed(tmp_path):
    text = f">a\n{'MKVLEFPQAG' * 100_000}\n"
    store = pressed(tmp_path, text)
    reference = MappedFile.of(store)
    pressed(tmp_path, text[:500_003] + "W" + text[500_004:])
    with pytest.raises(FileNotShared, match="not the file that the run began with"):
        reference.map()
    store.unlink()
    with pytest.raises(FileNotShared, match="no such file"):
        reference.map()
    pressed(tmp_path, text)
    assert np.array_equal(reference.map(), np.fromfile(store, np.uint8))
