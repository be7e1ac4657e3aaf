"""A store that is damaged, cut short or replaced gives an error, and never other sequences."""

import os
import random
import shutil
from pathlib import Path

import h5py
import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.changes import FileWatch
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.sequences.seqfile import open_sequences
from hmmer_mpi.formats.sequences.store_layout import dataset_types

from helpers.small_stores import DATABASES, VERSION_1, contents, flip, pressed, start_byte

LONG = "".join(f">s{number} about it\n{'MKVLEFPQAG' * 100}\n" for number in range(100))


def everything(path, databases=(None, 1, 2)):
    stores = [open_sequences(path, None, database=database) for database in databases]
    return [(store.alphabet, store.Z, store.databases, store.checksum, contents(store.blocks(13))) for store in stores]


@pytest.mark.parametrize("key", [*(key for key in dataset_types(2) if key != "accessions/data"), "block_checksums"])
def test_a_flipped_bit_in_any_dataset_fails_its_checksum(tmp_path, key):
    store = pressed(tmp_path, DATABASES)
    flip(store, start_byte(store, key))
    with pytest.raises(InputError, match=rf"out\.h5: .*damaged: the block of /{'work' if 'sums' in key else key} at"):
        everything(store)


def test_a_flipped_bit_anywhere_gives_an_error_or_changes_nothing(tmp_path):
    store = pressed(tmp_path, DATABASES)
    expected, generator, refused = everything(store), random.Random(1), 0
    used = [position for position, byte in enumerate(store.read_bytes()) if byte]  # the rest is mostly padding
    for position in generator.sample(used, 100):
        flip(store, position, bit := generator.randrange(8))
        try:
            assert everything(store) == expected
        except InputError as error:
            refused += error.source == str(store)
        flip(store, position, bit)
    assert refused > 50


def test_only_the_blocks_that_are_read_are_checked(tmp_path):
    store = pressed(tmp_path, LONG)
    flip(store, start_byte(store, "residues/data") + 50_500)
    ranges = list(open_sequences(store, AMINO).ranges(20_000))
    assert [len(ranges[number].value) for number in (0, 1, 3, 4)] == [20] * 4
    byte = start_byte(store, "residues/data") + 12 * 4096
    with pytest.raises(InputError, match=f"at byte {byte:,} does not match its checksum, among sequences 41 to 60"):
        _ = ranges[2].value


@pytest.mark.parametrize(
    ("group", "key", "value"),
    [("/", "Z", 5), ("/", "version", 1), ("/", "residue_count", 31), ("databases/2", "Z", 8), ("/", "databases", None)],
)
def test_attributes_that_hdf5_finds_sound_have_their_own_checksum(tmp_path, group, key, value):
    with h5py.File(store := pressed(tmp_path, DATABASES), "r+") as root:
        if value is None:
            del root[key]
        else:
            root[group].attrs[key] = value
    with pytest.raises(InputError, match="attributes do not match their checksum"):
        open_sequences(store, AMINO)


def test_a_flipped_bit_in_the_checksum_of_the_content(tmp_path):
    store = pressed(tmp_path, DATABASES)
    flip(store, start_byte(store, "checksum"))
    with pytest.raises(InputError, match="do not match their checksum"):
        open_sequences(store, AMINO)


def test_a_dataset_at_another_address(tmp_path):
    with h5py.File(store := pressed(tmp_path, ">a b\nMKVLEFPQAGHI\n"), "r+") as root:
        root.move("names/data", "spare")
        root.move("descriptions/data", "names/data")
        root.move("spare", "descriptions/data")
    with pytest.raises(InputError, match="the block of /names/data"):
        everything(store, [None])


def test_a_repaired_store_is_read_anew(tmp_path):
    store = pressed(tmp_path, DATABASES)
    sound = Path(shutil.copyfile(store, tmp_path / "sound.h5"))
    expected = everything(sound)
    flip(store, start_byte(store, "residues/data"))
    with pytest.raises(InputError, match="damaged"):
        everything(store)
    sound.replace(store)
    assert everything(store) == expected


@pytest.mark.parametrize("size", [0, 50_000, -1])
@pytest.mark.parametrize("version", [1, 2])
def test_a_store_that_is_cut_short_during_a_run(tmp_path, version, size):
    store = pressed(tmp_path, LONG) if version == 2 else shutil.copyfile(VERSION_1, tmp_path / "out.h5")
    blocks = open_sequences(store, AMINO).blocks(10)
    next(blocks)
    os.truncate(store, size % store.stat().st_size)
    with pytest.raises(InputError, match=r"out\.h5: the file was cut short during the run"):
        next(blocks)


@pytest.mark.parametrize("other", [LONG.replace("MKV", "MRV"), LONG * 2], ids=["same layout", "larger"])
def test_a_store_that_is_overwritten_during_a_run(tmp_path, other):
    replacement = pressed(tmp_path, other).read_bytes()
    store = pressed(tmp_path, LONG)
    blocks = open_sequences(store, AMINO).blocks(10)
    next(blocks)
    store.write_bytes(replacement)
    with pytest.raises(InputError, match=r"out\.h5: the file was replaced during the run"):
        next(blocks)


def test_a_store_of_version_1_that_is_edited_during_a_run(tmp_path):
    store = shutil.copyfile(VERSION_1, tmp_path / "old.h5")
    os.utime(store, (1, 1))

    def read_and_edit():
        everything(store)
        flip(store, start_byte(store, "residues/data"))

    with pytest.raises(InputError, match=r"old\.h5: the file was changed during the run"), FileWatch().in_force():
        read_and_edit()


def test_a_run_keeps_its_store_when_that_is_touched_or_another_takes_its_name(tmp_path):
    store = pressed(tmp_path, DATABASES)
    opened = open_sequences(store, AMINO)
    os.utime(store, (1, 1))
    (tmp_path / "new").write_text("something else")
    (tmp_path / "new").replace(store)
    assert contents(opened.blocks(100)) == contents(open_sequences(VERSION_1, AMINO).blocks(100))
