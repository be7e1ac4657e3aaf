import dataclasses
import io
import pickle
import random
import re
from unittest import mock

import numpy as np
import pyhmmer
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.io import files
from hmmer_mpi.formats.profile import Calibration, Cutoff, Profile, derive_consensus
from hmmer_mpi.formats.profiles import hmm_text
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.profiles.hmmfile import read_profile_records, read_profiles
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, RNA

from helpers.support import PROFILES, TARGETS, run_hmmer

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)

VERSIONS = ["3/a", "3/b", "3/c", "3/d", "3/e", "3/f"]


def profiles_of(text, read_bytes=1 << 16):
    stdin = io.TextIOWrapper(io.BytesIO(text.encode() if isinstance(text, str) else text))
    with mock.patch("sys.stdin", stdin), mock.patch.object(files, "_READ_BYTES", read_bytes):
        return list(read_profiles("-"))


def random_profile(seed, alphabet, M):
    """Every field is set, and the probabilities run from 0 through 1e-35 to 1."""
    generator = np.random.default_rng(seed)

    def rows(count, width):
        values = generator.dirichlet(np.full(width, 0.1), count).astype(np.float32)
        return np.where(values < 1e-35, np.float32(0), values)

    def line(characters):
        return "".join(generator.choice(list(characters), M))

    match, insert = rows(M + 1, alphabet.K), rows(2, alphabet.K)[generator.integers(0, 2, M + 1)]
    return Profile(
        f"model{seed}",
        alphabet,
        match,
        insert,
        rows(M + 1, 7),
        derive_consensus(match, alphabet),
        accession="AC1.2",
        description="a //  b # é",
        reference=line("x./"),
        mask=line("..m"),
        structure=line("HE<>"),
        columns=np.cumsum(generator.integers(1, 900_000, M), dtype=np.int32),
        composition=rows(1, alphabet.K)[0],
        calibration=Calibration(-9.5, 0.75, -10.25, 0.625, -4.5, 0.6875),
        cutoffs={"GA": Cutoff(25.5, 20.25), "TC": Cutoff(26, 21), "NC": Cutoff(-1, -2)},
        max_length=77,
        sequence_count=12,
        effective_count=1.5,
        checksum=4_000_000_000,
        date="Mon Jan  1 00:00:00 2024",
        commands=["hmmbuild  a b", "again"],
    )


SMALL = format_profile(random_profile(1, DNA, 3))


def plain_table(text):
    """The twin of both kernels: the numbers of each line of the table, as their logarithms."""
    K = len(re.search(r"(?m)^HMM (.*)", text)[1].split())
    rows = [line.split() for line in text.partition("d->d\n")[2].splitlines()[1:-1]]
    rows = [row[1 : K + 1] if i % 3 == 2 else row for i, row in enumerate(rows)]
    return [[-np.inf if word == "*" else -float(word) for word in row] for row in rows]


def assert_same_as_hmmer_reads(text):
    with pyhmmer.plan7.HMMFile(io.BytesIO(text.encode())) as file:
        for ours, theirs in zip(profiles_of(text), file, strict=True):
            assert np.array_equal(ours.match, theirs.match_emissions)
            assert np.array_equal(ours.insert, theirs.insert_emissions)
            assert np.array_equal(ours.transitions, theirs.transition_probabilities)
            assert np.array_equal(ours.composition, theirs.composition)
            assert ours.calibration == tuple(theirs.evalue_parameters.as_vector())
            assert ours.cutoffs["GA"] == theirs.cutoffs.gathering
            assert (ours.name, ours.accession) == (theirs.name, theirs.accession)
            assert (ours.description, ours.consensus) == (theirs.description, theirs.consensus)


def test_real_profiles_have_hmmers_bits():
    assert_same_as_hmmer_reads(PROFILES.read_text())


def test_real_profiles_are_written_as_hmmer_writes_them():
    assert "".join(map(format_profile, read_profiles(PROFILES))) == run_hmmer("hmmconvert", PROFILES).stdout


@pytest.mark.parametrize("alphabet", [AMINO, DNA, RNA])
@pytest.mark.parametrize("version", VERSIONS)
def test_every_version_against_hmmconvert(tmp_path, version, alphabet):
    full = random_profile(2, alphabet, 40)
    bare = Profile("bare", alphabet, full.match[:2], full.insert[:2], full.transitions[:2], "a")
    path = tmp_path / "profiles.hmm"
    path.write_text(format_profile(full) + format_profile(bare))
    old = run_hmmer("hmmconvert", "--outfmt", version, path).stdout
    assert "".join(format_profile(profile, version) for profile in read_profiles(path)) == old
    assert_same_as_hmmer_reads(old[: old.index("\n//\n") + 4])
    path.write_text(old)
    assert "".join(map(format_profile, read_profiles(path))) == run_hmmer("hmmconvert", path).stdout


@seeded
@given(st.integers(0, 10**6), st.sampled_from([AMINO, DNA]), st.integers(1, 12), st.sampled_from([5, 999]))
def test_round_trip_and_twin(seed, alphabet, M, read_bytes):
    profile = random_profile(seed, alphabet, M)
    text = format_profile(profile)
    (again,) = profiles_of(text, read_bytes)
    # Five decimals of a logarithm, and float32's own steps at up to 80 nats.
    for each in (profile, again):
        rows = [row for k in range(M + 1) for row in (each.match[k], each.insert[k], each.transitions[k])]
        for row, logarithms in zip(rows[1:], plain_table(text), strict=True):
            np.testing.assert_allclose(row, np.exp(logarithms), rtol=1.5e-5)
    for field in ("name", "accession", "description", "reference", "mask", "structure", "calibration"):
        assert getattr(again, field) == getattr(profile, field)
    assert format_profile(again).partition("\nHMM ")[0] == text.partition("\nHMM ")[0]
    assert np.array_equal(again.columns, profile.columns)


def test_versions_and_alphabets_mix_in_one_file():
    profiles = [random_profile(i, (AMINO, RNA)[i % 2], 5) for i in range(6)]
    found = profiles_of("\n# between\n".join(map(format_profile, profiles, VERSIONS)) + "\n# end")
    assert [(each.name, each.alphabet) for each in found] == [(each.name, each.alphabet) for each in profiles]


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: re.sub(r"(?m)^( +|(?=//))", "\t", text),
        lambda text: text.replace("\n", "\n\n  # remark\n"),
        lambda text: re.sub(r"(?m)^( +\d.*)$", r"\1 # remark", text),
        lambda text: re.sub(r" +(\d+)\.(\d{5})\b", r" +\1\2E-5", text),
        lambda text: re.sub(r"(\.\d{5})\b", r"\g<1>000000000000000000", text),
        lambda text: text.replace("25.50", "25.50 25.50;").replace("NSEQ", "BM    unknown tag\nNSEQ"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("latin-1")[:-1],
    ],
)
def test_other_spellings_give_the_same_profile(respell):
    assert respell(SMALL) != SMALL
    assert format_profile(*profiles_of(respell(SMALL))) == format_profile(*profiles_of(SMALL))


def test_a_missing_consensus_is_derived():
    assert profiles_of(SMALL.replace("CONS  yes", "CONS  no"))[0].consensus == random_profile(1, DNA, 3).consensus


def test_only_ascii_blanks_end_a_name():
    assert_same_as_hmmer_reads(SMALL.replace("model1", "model\u20031 and more"))


def test_records_can_be_parsed_elsewhere():
    records = pickle.loads(pickle.dumps(list(read_profile_records(PROFILES))))
    assert [record.parse().name for record in records] == re.findall(r"(?m)^NAME +(\S+)", PROFILES.read_text())


@pytest.mark.parametrize(
    ("pattern", "replacement", "line", "cause"),
    [
        ("HMMER3/f", "HMMER3/z", "HMMER3/z", "starts with HMMER3/a to HMMER3/f"),
        ("NAME.*", "NAME", "NAME", "too few fields"),
        ("NAME.*", "", "HMM ", "no NAME line"),
        ("LENG  3", "LENG  -3", "LENG", "whole number from 1"),
        ("LENG  3", "LENG  2000000000", "LENG", "to 200,000"),
        ("LENG  3", "LENG  200000", "//", "ends at node 4, but its LENG line says 200000"),
        ("LENG  3", "LENG  2", "      3 ", "expected `//` after node 2"),
        ("ALPH  DNA", "ALPH  coins", "ALPH", "amino, DNA or RNA"),
        ("RF    yes", "RF    maybe", "RF", "yes or no"),
        ("-9.5000", "nan", "STATS", "not a finite number"),
        ("0.75000", "0", "STATS", "above 0"),
        ("STATS LOCAL MSV.*\n", "", "HMM ", "2 of its 3 STATS lines"),
        (r"      2 +\S+", "      2 nan", "      2 ", "'nan' in node 2 is not a number"),
        (r"      2 +\S+", "      2   1,23456", "      2 ", "not a number"),
        (r"      2 +\S+", "      2 -0.5", "      2 ", "probability above 1"),
        (r"      2 .*", "      2 1.0", "      2 ", "too few fields"),
        (r"(      2 .*)", r"\1 x", "      2 ", "too many fields"),
        (r"(      2 .*).", r"\1é", "      2 ", "not one ASCII character"),
        (r"(      2 .*) \d+ ", r"\1 - ", "      2 ", "alignment column"),
        ("      2 ", "      7 ", "      7 ", "expected node 2"),
    ],
)
def test_faults_are_told_with_their_line(pattern, replacement, line, cause):
    damaged = re.sub(f"(?m)(?<![ ]){pattern}" if pattern[0] == " " else pattern, replacement, SMALL, count=1)
    number = next(i for i, text in enumerate(damaged.split("\n"), 1) if text.startswith(line))
    with pytest.raises(InputError, match=cause) as caught:
        profiles_of(SMALL + damaged, read_bytes=100)
    assert caught.value.line == SMALL.count("\n") + number


def test_files_joined_without_a_line_end_are_refused():
    with pytest.raises(InputError, match="joined without a line end") as caught:
        profiles_of(SMALL.rstrip() + SMALL)
    assert caught.value.line == SMALL.count("\n")


def test_a_file_cut_anywhere_is_refused():
    for size in range(1, len(SMALL) - 1):
        with pytest.raises(InputError):
            profiles_of(SMALL + SMALL[:size])


def test_a_cut_profile_is_refused_though_another_follows():
    lines = SMALL.splitlines(keepends=True)
    for count in range(1, len(lines)):
        with pytest.raises(InputError):
            profiles_of("".join(lines[:count]) + SMALL)


def test_damage_gives_an_error_or_a_sound_profile():
    generator, sound = random.Random(1), 0
    for _ in range(500):
        data = bytearray(SMALL.encode())
        start = generator.randrange(len(data))
        data[start : start + generator.choice([0, 1, 9])] = [generator.choice(b" \n#*-./09eC\xe9")]
        try:
            (profile,) = profiles_of(bytes(data))
        except InputError:
            continue
        sound += 1
        assert profile.M == len(profile.consensus) == 3
        assert all(((rows >= 0) & (rows <= 1)).all() for rows in (profile.match, profile.transitions))
    assert 0 < sound < 500


def test_size_limit(monkeypatch):
    monkeypatch.setattr(hmm_text, "MAX_PROFILE_BYTES", 500)
    with pytest.raises(InputError, match="line 1: the profile is larger than the limit"):
        profiles_of(SMALL, read_bytes=50)


def test_the_file_is_checked_at_the_call(tmp_path):
    (tmp_path / "empty").touch()
    with pytest.raises(InputError, match="the file is empty"):
        read_profiles(tmp_path / "empty")
    with pytest.raises(InputError, match=r"FASTA sequence file\. Are the arguments swapped"):
        read_profiles(TARGETS)


@pytest.mark.parametrize(
    "change",
    [
        {"reference": "x x"},
        {"structure": "H"},
        {"insert": np.ones((2, 4), np.float32)},
        {"transitions": np.full((4, 7), np.nan, np.float32)},
    ],
)
def test_an_unsound_profile_is_not_written(change):
    with pytest.raises(HmmerMpiError, match="profile model1"):
        format_profile(dataclasses.replace(random_profile(1, DNA, 3), **change))
