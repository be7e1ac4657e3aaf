"""Round trips and damaged files of HH-suite's formats, on seeded examples."""

import re
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.alignment_reader import parse_hh_alignment
from hmmer_mpi.formats.hh.alignment_writer import format_alignment
from hmmer_mpi.formats.hh.ffindex import DamagedEntry, FFindex, write_ffindex
from hmmer_mpi.formats.hh.hhm import format_hhm, parse_hhm
from hmmer_mpi.formats.hh.hhr_reader import parse_hhr
from hmmer_mpi.formats.hh.input_format import InputFormat
from hmmer_mpi.hh.database.reader import Database
from hmmer_mpi.hh.profiles.hhmake import hhmake

from helpers.hh_data import as_text, family, family_rows
from helpers.small_databases import compressed_row, pack
from helpers.support import run_ours

pytestmark = pytest.mark.filterwarnings("ignore::hmmer_mpi.errors.InputWarning")
seeded = settings(
    derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=[HealthCheck.too_slow]
)

words = st.text("abZ09_|é励", min_size=1, max_size=16).map("n{}".format)
titles = st.tuples(words, st.sampled_from(" \t"), words).map("".join)
families = st.builds(
    family_rows, st.integers(0, 99), st.integers(6, 30), st.integers(1, 5), name=titles, structure=st.booleans()
)
generators = st.randoms(use_true_random=True)

TEXT_PATCHES = [
    b"",
    b"\n",
    b" ",
    b"\t",
    b"*",
    b"-",
    b"a",
    b">",
    b"\n>",
    b"#",
    b"\n//\n",
    b"\xe9",
    b"\0",
    b"0",
    b"9" * 30,
]
BINARY_PATCHES = [b"", b"\0", b"\x7f", b"\x80", b"\xff", struct.pack("<i", -1), struct.pack("<H", 300)]


def damage(data, patches, generator):
    for _ in range(generator.randint(1, 2)):
        start = generator.randrange(len(data) + 1)
        data = data[:start] + generator.choice(patches) + data[start + generator.choice((0, 1, 9)) :]
    return data


def search(folder, query, *options):
    (folder / "query").write_text(query)
    return run_ours("hhsearch", "-i", folder / "query", "-nocontxt", "-cpu", 1, "-o", "stdout", *options)


def parse_report(text):
    return parse_hhr(enumerate(text.split("\n"), 1), "report")


@seeded
@given(families, st.sampled_from([("a3m", "a2m"), ("a2m", "a2m"), ("fasta", "first")]))
def test_alignments_round_trip(rows, layout_and_rule):
    (layout, rule), text = layout_and_rule, as_text(rows).encode()
    written = format_alignment(parse_hh_alignment(text, "x"), layout)
    assert format_alignment(parse_hh_alignment(written, "x", InputFormat(rule))) == text


@settings(seeded, max_examples=150)
@given(families, st.sampled_from(["a2m", "first", 50]), generators)
def test_a_damaged_alignment_gives_an_error_or_even_rows(rows, rule, generator):
    text = format_alignment(parse_hh_alignment(as_text(rows).encode(), "x"), "a3m" if rule == "a2m" else "fasta")
    with suppress(InputError):
        found = parse_hh_alignment(damage(text, TEXT_PATCHES, generator), "x", InputFormat(rule))
        assert {len(re.sub("[a-z]", "", found.rows.text(k))) for k in np.flatnonzero(found.keep)} == {found.L}


@seeded
@given(families)
def test_profiles_round_trip(rows):
    profile = hhmake(as_text(rows).encode())
    found = parse_hhm(format_hhm(profile), "x")
    assert found.long_name == profile.long_name
    assert [row.text for row in found.shown] == [row.text for row in profile.shown]
    assert np.allclose(found.frequencies[1:-1], profile.frequencies[1:-1], atol=1e-3)  # thousandths of a bit


@seeded
@given(families, st.data())
def test_a_cut_profile_is_refused(rows, data):
    text = format_hhm(hhmake(as_text(rows).encode()))
    with pytest.raises(InputError, match=r"x, line \d+: "):
        parse_hhm(text[: data.draw(st.integers(1, len(text) - 2))], "x")


@seeded
@given(generator=generators)
def test_a_search_skips_just_the_profiles_that_the_reader_refuses(tmp_path_factory, generator):
    folder, query = tmp_path_factory.mktemp("hhm"), family(1, 20, 3, structure=True)
    sound = format_hhm(hhmake(query.encode()))
    damaged = sound[:13] + damage(sound[13:], TEXT_PATCHES, generator)  # its first line tells what it is
    try:
        is_refused = not parse_hhm(damaged, "x")
    except InputError:
        is_refused = True
    pack(folder / "db_hhm", {"damaged": damaged, "sound": sound})
    run = search(folder, query, "-d", folder / "db")
    assert (run.status, "1 damaged entry was skipped" in run.stderr) == (0, is_refused)
    assert "family1" in run.stdout.partition("\nNo 1\n")[2]


@settings(seeded, max_examples=15)
@given(title=titles, generator=generators)
def test_a_report_reads_back_and_survives_damage(tmp_path_factory, title, generator):
    folder, query = tmp_path_factory.mktemp("hhr"), family(1, 20, 3, name=title)
    pack(folder / "db_a3m", {"a": query.encode()})
    text = search(folder, query, "-d", folder / "db").stdout.encode(errors="surrogateescape")
    hit = parse_report(text.decode(errors="replace")).alignments[0]
    assert (hit.title, hit.template.sequences[0].text) == tuple(query[1:].split("\n")[:2])
    for _ in range(20):
        with suppress(InputError):
            for hit in parse_report(damage(text, TEXT_PATCHES, generator).decode(errors="replace")).alignments:
                assert len({len(row.text) for row in hit.query.sequences + hit.template.sequences}) <= 1


@seeded
@given(
    entries=st.dictionaries(words | titles.map(str.expandtabs), st.binary(max_size=9), min_size=1), generator=generators
)
def test_an_ffindex_round_trips_and_survives_damage(tmp_path_factory, entries, generator):
    folder = tmp_path_factory.mktemp("ffindex")
    with write_ffindex(folder / "a") as writer:
        for key, content in entries.items():
            writer.add(key, content)
    index = FFindex.open(folder / "a")
    assert {key: index.read(index.find(key)) for key in entries} == entries
    (folder / "b.ffdata").symlink_to("a.ffdata")
    (folder / "b.ffindex").write_bytes(damage((folder / "a.ffindex").read_bytes(), TEXT_PATCHES, generator))
    with suppress(InputError):
        index = FFindex.open(folder / "b")
        keys = index.keys(range(len(index)))
        assert index.find_all(keys).tolist() == [keys.index(key) for key in keys]
        assert all(index.read(entry) in (folder / "a.ffdata").read_bytes() for entry in range(len(index)))


@seeded
@given(generator=generators)
def test_a_damaged_compressed_alignment_gives_an_error_or_pieces_of_its_sequences(tmp_path_factory, generator):
    folder, sequence = tmp_path_factory.mktemp("ca3m"), b"MMCDEWWFGKLY"
    rows = compressed_row(0, 3, (0, -1), (3, 2), (2, -2), (1, 0)) + compressed_row(0, 1, (10, 0))
    pack(folder / "db_sequence", {"s": sequence + b"\n"})
    pack(folder / "db_header", {"s": b">s"})
    pack(folder / "db_ca3m", {"x": b">x_consensus\nACDEFGHIKL\n;" + damage(rows, BINARY_PATCHES, generator)})
    with suppress(DamagedEntry):
        for row in Database(folder / "db").alignment(0).splitlines()[3::2]:
            assert row.replace(b"-", b"").upper() in sequence


@settings(seeded, max_examples=15)
@given(states=st.binary(max_size=40))
def test_the_prefilter_skips_just_the_strings_that_are_no_column_states(tmp_path_factory, states):
    folder, query = tmp_path_factory.mktemp("cs219"), family(1, 20, 3)
    (folder / "query").write_text(query)
    pack(folder / "db_a3m", {"a": query.encode(), "b": query.encode()})
    pack(folder / "db_cs219", {"a": states, "b": bytes(range(20))})
    options = ("-d", folder / "db", "-n", 1, "-nocontxt", "-cpu", 1, "-o", "stdout")
    run = run_ours("hhblits", "-i", folder / "query", *options)
    assert (run.status, "entry a" in run.stderr) == (0, max(states, default=255) > 219)
