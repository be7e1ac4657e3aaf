"""Round trips and damaged files, on seeded examples. Those of alignments are in test_msafile.py."""

import bz2
import gzip
import struct
import warnings
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io import files
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.profiles.hmm2 import format_hmm2
from hmmer_mpi.formats.profiles.hmm_binary import pack_profile
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.formats.profiles.score_matrix import read_matrix
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, RNA
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.formats.sequences.store_writer import press_sequences

from helpers.random_models import random_profile

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)

# In Windows-1252, no run of these is also UTF-8, as é and two quotes would be.
words = st.text("abZ09_|ü\u2019", min_size=1, max_size=6).map("n{}".format)
sentences = st.lists(words, max_size=3).map(" ".join)
records = st.lists(st.tuples(words, sentences, st.text("ACDEFWYBXU*", max_size=70)), min_size=1, max_size=4)
profiles = st.builds(random_profile, st.integers(1, 5), st.sampled_from([AMINO, DNA, RNA]), seed=st.integers(0, 9))
versions = st.sampled_from(["3/a", "3/b", "3/c", "3/d", "3/e", "3/f"])

TEXT_PATCHES = [b"", b"\n", b" ", b"*", b"-", b">", b"#", b"\n//\n", b"\xe9", b"\0", b"1e99", b"9" * 5000]
BINARY_PATCHES = [b"", b"\0", b"\n", b"\xff", *(struct.pack("<i", n) for n in (-1, 0, 2**31 - 1, 0x7F800000))]
SEQUENCE_LAYOUTS = {
    "fasta": ">{0} {1}\n{2}\n",
    "embl": "ID   {0}\nDE   {1}\nSQ   Sequence {3} AA;\n     {2} {3}\n//\n",
    "genbank": "LOCUS       {0} {3} aa\nDEFINITION  {1}\nORIGIN\n        1 {2}\n//\n",
}
PROFILE_WRITERS = {
    "text": lambda profile: format_profile(profile).encode(),
    "HMMER2": lambda profile: format_hmm2(profile).encode(),
    "binary": pack_profile,
}


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("properties") / "file"

    def save(data):
        path.unlink(missing_ok=True)  # an earlier one may be mapped
        path.write_bytes(data)
        return path

    return save


def damage(data, patches, generator):
    for _ in range(generator.randint(1, 2)):
        start = generator.randrange(len(data) + 1)
        data = data[:start] + (patch := generator.choice(patches)) + data[start + (len(patch) % 5 or 9) :]
    return data


def sequence_file(format, records):
    return "".join(SEQUENCE_LAYOUTS[format].format(*record, len(record[2])) for record in records).encode()


def records_in(path):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        blocks = list(read_sequence_blocks(path, AMINO))
    return [(each.name, each.description, AMINO.decode(each.residues)) for block in blocks for each in block]


def matrix_file(order, scores):
    rows = [" ".join(["ACGT"[a], *(str(scores[a][b]) for b in order)]) for a in order]
    return "\n".join(["# scores", " ".join("acgt"[a] for a in order), *rows]).encode()


@seeded
@given(
    st.lists(sentences, max_size=5).map(lambda lines: [">first line", *lines, "last"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([bytes, gzip.compress, bz2.compress]),
    st.integers(1, 40),
)
def test_encodings_line_ends_and_compressions_combine(save, lines, encoding, line_end, compress, read_bytes):
    path = save(compress(line_end.join(lines).encode(encoding)))
    with mock.patch.object(files, "_READ_BYTES", read_bytes), InputFile(path) as file:
        assert list(file.lines()) == list(enumerate(lines, 1))


@pytest.mark.parametrize("format", SEQUENCE_LAYOUTS)
@seeded
@given(records=records)
def test_sequences_round_trip(save, format, records):
    assert records_in(save(sequence_file(format, records))) == records


@settings(seeded, max_examples=10)
@given(records=records)
def test_a_store_round_trips(save, tmp_path_factory, records):
    store = tmp_path_factory.mktemp("store") / "store.h5"
    press_sequences([save(sequence_file("fasta", records))], store, AMINO)
    assert records_in(store) == records


@pytest.mark.parametrize("format", SEQUENCE_LAYOUTS)
@seeded
@given(records=records, generator=st.randoms(use_true_random=True))
def test_damaged_sequences_give_an_error_or_residues(save, format, records, generator):
    with suppress(InputError):
        for name, _, residues in records_in(save(damage(sequence_file(format, records), TEXT_PATCHES, generator))):
            assert name
            assert not set(residues) & set("-~")


@pytest.mark.parametrize("format", ["embl", "genbank"])
@seeded
@given(records=records, data=st.data())
def test_a_flat_file_cut_within_a_record_is_refused(save, format, records, data):
    last = sequence_file(format, records[-1:])
    with pytest.raises(InputError):
        records_in(save(sequence_file(format, records) + last[: data.draw(st.integers(1, len(last) - 2))]))


@seeded
@given(st.lists(st.tuples(profiles, versions, sentences), min_size=1, max_size=3))
def test_binary_profiles_of_mixed_versions_round_trip(save, written):
    for profile, _, description in written:
        profile.description = description
    parts = [pack_profile(profile, version) for profile, version, _ in written]
    found = list(read_profiles(save(b"".join(parts))))
    assert [pack_profile(profile, version) for profile, (_, version, _) in zip(found, written, strict=True)] == parts


@seeded
@given(profiles)
def test_hmmer2_keeps_the_match_emissions(save, profile):
    (found,) = read_profiles(save(b"# converted\n" + format_hmm2(profile).encode()))
    assert np.allclose(found.match, profile.match, rtol=1e-3)  # scores are in thousandths of a bit


@pytest.mark.parametrize("format", PROFILE_WRITERS)
@settings(seeded, max_examples=100)
@given(profile=profiles, generator=st.randoms(use_true_random=True))
def test_a_damaged_profile_gives_an_error_or_one_that_can_be_saved(save, format, profile, generator):
    data = damage(PROFILE_WRITERS[format](profile), BINARY_PATCHES if format == "binary" else TEXT_PATCHES, generator)
    try:
        found = list(read_profiles(save(data)))
    except InputError:
        return
    again = read_profiles(save("".join(map(format_profile, found)).encode()))
    assert [(each.name, each.M) for each in again] == [(each.name, each.M) for each in found]


@seeded
@given(st.dictionaries(words, st.integers(0, 2**62), min_size=1), st.randoms(use_true_random=True))
def test_an_index_round_trips_and_survives_damage(offsets, generator):
    data = ssi.pack_index("x.hmm", [ssi.Key(name, f"A{name}", offset) for name, offset in offsets.items()])
    index = ssi.SSIIndex(np.frombuffer(data, np.uint8), "index")
    assert all(index.find(name) == index.find(f"A{name}") == [offset] for name, offset in offsets.items())
    with suppress(InputError):
        index = ssi.SSIIndex(np.frombuffer(damage(data, BINARY_PATCHES, generator), np.uint8), "index")
        assert all(len(index.find(name)) <= len(offsets) for name in offsets)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"A C G T a\n", "line 1: the heading a comes twice"),
        (b">a\nACGT\n", "expected a score matrix, but this is a FASTA sequence file"),
        (b"A C G T\n" + b"1 2 3 4\n" * 200_000 + bytes(9), "the matrix has 4 columns but more rows"),
    ],
    ids=["repeated heading", "sequences", "endless rows"],
)
def test_what_is_no_matrix_is_refused_before_its_end(save, data, message):
    with pytest.raises(InputError, match=message):
        read_matrix(save(data), DNA)


@seeded
@given(
    st.permutations(range(4)),
    st.tuples(*[st.tuples(*[st.integers(-99, 99)] * 4)] * 4),
    st.randoms(use_true_random=True),
)
def test_a_matrix_round_trips_in_any_order_and_survives_damage(save, order, scores, generator):
    data = matrix_file(order, scores)
    assert read_matrix(save(data), DNA).scores == scores
    with suppress(InputError):
        assert np.shape(read_matrix(save(damage(data, TEXT_PATCHES, generator)), DNA).scores) == (4, 4)
