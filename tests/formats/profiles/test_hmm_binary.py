"""Binary profiles and SSI indices, against hmmconvert and Easel."""

import gzip
import subprocess
from dataclasses import replace

import numpy as np
import pyhmmer
import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.profile import Calibration
from hmmer_mpi.formats.profiles.hmm_binary import pack_profile
from hmmer_mpi.formats.profiles.hmm_index import SeekableProfiles
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.profiles.hmmfile import read_profiles

from helpers.support import PROFILES, hmmer_binary


def convert(*args):
    return subprocess.run([hmmer_binary("hmmconvert"), *args], capture_output=True, check=True).stdout


@pytest.mark.parametrize("version", ["3/a", "3/b", "3/c", "3/d", "3/e", "3/f"])
def test_every_version_is_written_and_read_as_hmmconvert_does(version, tmp_path):
    theirs = convert("-b", "--outfmt", version, PROFILES)
    assert b"".join(pack_profile(profile, version) for profile in read_profiles(PROFILES)) == theirs
    (path := tmp_path / "binary").write_bytes(theirs)
    assert "".join(map(format_profile, read_profiles(path))) == convert(path).decode()


def test_a_compressed_file_and_a_library_without_its_text_are_read(tmp_path):
    (tmp_path / "library.h3m").write_bytes(gzip.compress(convert("-b", PROFILES)))
    names = [[profile.name for profile in read_profiles(path)] for path in (tmp_path / "library", PROFILES)]
    assert names[0] == names[1]


@pytest.mark.parametrize(
    ("at", "patch", "cause"),
    [
        (8, b"\xff\xff\xff\x7f", "nodes, but 1 to"),
        (12, b"\x09", "its alphabet is not"),
        (16, b"\x00\x00\xc0\x7f", "not all between 0 and 1"),
        (16, np.float32(1.0005).tobytes(), "not all between 0 and 1"),
        (16, bytes(80), "a node has only zeros"),
        (-1, None, "cut short, within profile 1"),
    ],
)
def test_damage_is_named(at, patch, cause, tmp_path):
    data = pack_profile(next(read_profiles(PROFILES)))
    (path := tmp_path / "binary").write_bytes(data[:at] + (patch + data[at + len(patch) :] if patch else b""))
    with pytest.raises(InputError, match=cause):
        list(read_profiles(path))


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("name", "two\nlines", "has a line break"),
        ("name", " ", "has no name"),
        ("description", "two\rlines", "has a line break"),
        ("effective_count", np.inf, "are not numbers"),
        ("calibration", Calibration(-3e38, 0.7, -9, 0.7, -4, 0.7), "are not numbers"),
        ("calibration", Calibration(-9, 0.7, -9, 1e-40, -4, 0.7), "slopes of its statistics"),
        ("columns", np.full(99, -1), "a negative column"),
    ],
)
def test_fields_that_no_text_file_could_hold_are_refused(field, value, cause, tmp_path):
    (path := tmp_path / "binary").write_bytes(pack_profile(replace(next(read_profiles(PROFILES)), **{field: value})))
    with pytest.raises(InputError, match=cause):
        list(read_profiles(path))


KEYS = [ssi.Key("b", "B.1", 2**33), ssi.Key("a", "", 0), ssi.Key("twice", "T", 5), ssi.Key("twice", "T", 9)]


def test_an_index_finds_names_aliases_and_repeats(tmp_path):
    data = ssi.pack_index("some/where.hmm", KEYS)
    index = ssi.SSIIndex(np.frombuffer(data, np.uint8), "index")
    found = [index.find(key) for key in ("a", "B.1", "twice", "T", "twic", "twice and more")]
    assert found == [[0], [2**33], [5, 9], [5, 9], [], []]
    (path := tmp_path / "index").write_bytes(data)
    with pyhmmer.easel.SSIReader(str(path)) as reader:
        assert reader.file_info(0).name == "where.hmm"


@pytest.mark.parametrize("write", [pack_profile, lambda profile: format_profile(profile).encode()])
def test_an_offset_far_beyond_the_file_is_refused(write, tmp_path):
    (path := tmp_path / "profile").write_bytes(write(next(read_profiles(PROFILES))))
    with pytest.raises(InputError):
        SeekableProfiles(str(path)).record_at(2**64 - 1)


def test_an_index_of_any_shorter_length_is_refused():
    data = np.frombuffer(ssi.pack_index("where.hmm", KEYS), np.uint8)
    for size in range(len(data)):
        with pytest.raises(InputError, match="cut short"):
            ssi.SSIIndex(data[:size], "index")
