import os
import pickle
import random
import re
from pathlib import Path

import numpy as np
import pytest

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.hh import ffindex_survey
from hmmer_mpi.formats.hh.ffindex import DamagedEntry, FFindex, write_ffindex
from hmmer_mpi.hh.database.reader import Database
from hmmer_mpi.kernels.io.ffindex import survey

from helpers.small_databases import compressed_row, pack, tool, unpack


def random_entries(count, seed=1):
    """Among the keys are long ones, and ones that start others."""
    rng = random.Random(seed)
    keys = {"".join(rng.choices("ab é/", k=rng.choice((1, 2, 3, 4, 5, 300)))) for _ in range(20 * count)}
    return {key: rng.randbytes(rng.randrange(40)) for key in rng.sample(sorted(keys), count)}


@pytest.fixture(params=[100, 5000, ffindex_survey.LEAST_PIECE_BYTES])
def any_pieces(request, monkeypatch):
    monkeypatch.setattr(ffindex_survey, "LEAST_PIECE_BYTES", request.param)


@pytest.mark.usefixtures("any_pieces")
@pytest.mark.parametrize("is_sorted", [True, False])
@pytest.mark.parametrize("count", [0, 1, 31, 32, 33, 500])
def test_every_entry_is_found_by_number_and_by_key(tmp_path, count, is_sorted):
    entries = random_entries(count)
    keys = sorted(entries, key=str.encode) if is_sorted else list(entries)
    index = FFindex.open(pack(tmp_path / "x", [(key, entries[key]) for key in keys]))
    assert len(index) == count
    assert index.is_sorted == (is_sorted or count < 2)
    assert index.keys(range(count)) == keys
    order = random.Random(2).sample(range(count), count)
    data, offsets, lengths = index.spans(order)
    assert [data[a : a + n].tobytes() for a, n in zip(offsets, lengths, strict=True)] == [
        entries[keys[entry]] for entry in order
    ]
    asked = [*keys, *random_entries(50, seed=3), "", "\t", "a\t0", "~" * 10_000]
    expected = [keys.index(key) if key in entries else -1 for key in asked]
    assert index.find_all(asked).tolist() == expected
    other = FFindex.open(pack(tmp_path / "y", dict.fromkeys(asked[:-4], b"")))
    assert index.match(other, range(len(other))).tolist() == [expected[asked.index(key)] for key in unpack(other.name)]


def test_lines_are_judged_as_by_a_regular_expression():
    rng, sound = random.Random(1), re.compile(rb"([^\t\n]+)\t[\t \r]*\d{1,18}[\t \r]+\d{1,18}[\t \r]*")
    for _ in range(2000):
        line = bytearray(b"%b\t%b\t%b" % tuple(b"5" * rng.choice((1, 2, 3, 11, 18, 19)) for _ in range(3)))
        at = rng.randrange(len(line))
        line[at : at + rng.randrange(2)] = rng.choice((b"", b"\t", b" ", b"\1", b"/", b":", b"0", b"\xe9"))
        text = np.frombuffer(b"55\t0\t1\n%b\n\xff\t0\t1%b" % (line, b"\n" * 64), np.uint8)
        found = sound.fullmatch(line)
        expected = (3, found[1] >= b"55", -1) if found else (1, True, 7)
        assert survey(text, 0, len(text), np.empty(1, np.int64)) == expected, line


@pytest.mark.parametrize("piece_bytes", range(1, 30, 2))
def test_faults_are_found_wherever_the_pieces_meet(tmp_path, monkeypatch, piece_bytes):
    monkeypatch.setattr(ffindex_survey, "LEAST_PIECE_BYTES", piece_bytes)

    def opened(name, text):
        (tmp_path / f"{name}.ffdata").write_bytes(bytes(1))
        (tmp_path / f"{name}.ffindex").write_bytes(text)
        return FFindex.open(tmp_path / name)

    index = opened("sorted", b"\xef\xbb\xbfa\t0\t1\r\n\r\n\nb\t0\t1\nc\t0\t1")
    assert (index.keys(range(len(index))), index.is_sorted) == (["a", "b", "c"], True)
    assert not opened("swapped", b"a\t0\t1\nc\t0\t1\nb\t0\t1\nd\t0\t1\n").is_sorted
    with pytest.raises(InputError, match=r"line 3: .* 'c'"):
        opened("damaged", b"a\t0\t1\nb\t0\t1\nc\nd\t0\t1\ne\n")


@pytest.mark.usefixtures("any_pieces")
@pytest.mark.parametrize("start", ["a", "z"])
def test_the_first_of_equal_keys_counts(tmp_path, start):
    index = FFindex.open(pack(tmp_path / "x", [(start, b"")] * 20 + [("b", b"")] * 80))
    assert (index.find("b"), index.find("c")) == (20, None)


def test_an_index_pickles_as_its_name(tmp_path):
    entries = random_entries(500)
    pickled = pickle.dumps(FFindex.open(pack(tmp_path / "x", entries)))
    assert len(pickled) < 1000
    assert pickle.loads(pickled).read(499) == list(entries.values())[499]


def test_a_small_change_of_a_large_index_is_seen(tmp_path):
    keys = [f"{number:05}a" for number in range(30_000)]
    assert FFindex.open(pack(tmp_path / "x", dict.fromkeys(keys, b""))).find("01000a") == 1000
    keys[1000] = "01000b"  # between two of the samples by which a file is known
    os.utime(changed := f"{pack(tmp_path / 'y', dict.fromkeys(keys, b''))}.ffindex", (1, 1))
    Path(changed).replace(tmp_path / "x.ffindex")
    assert FFindex.open(tmp_path / "x").find("01000b") == 1000


def test_an_index_as_editors_save_it(tmp_path):
    pack(tmp_path / "x", {"a": b"one", "b": b"two"})
    (tmp_path / "x.ffindex").write_bytes(b"\xef\xbb\xbfa\t0\t4\r\n\r\nb\t4\t4")
    index = FFindex.open(tmp_path / "x")
    assert [index.read(index.find(key)) for key in "ab"] == [b"one", b"two"]


@pytest.mark.parametrize("line", ["b", "b\t4", "b 4 4", "\t4\t4", "b\t-4\t4", "b\t4\t4x", "b\t4\t" + "9" * 19])
def test_a_malformed_line_is_named(tmp_path, line):
    pack(tmp_path / "x", {"a": b"one", "b": b"two"})
    (tmp_path / "x.ffindex").write_text(f"a\t0\t4\n{line}")
    with pytest.raises(InputError, match=r"x\.ffindex, line 2: expected a key"):
        FFindex.open(tmp_path / "x")


@pytest.mark.parametrize(("place", "cause"), [("4\t5", "beyond the end"), ("4\t3", "does not end where")])
def test_a_damaged_entry_is_named_and_spoils_no_other(tmp_path, place, cause):
    pack(tmp_path / "x", {"a": b"one", "b": b"two"})
    (tmp_path / "x.ffindex").write_text(f"a\t0\t4\nb\t{place}\n")
    index = FFindex.open(tmp_path / "x")
    assert (index.spans([0, 1, 2, -1]).lengths >= 0).tolist() == [True, False, False, False]
    with pytest.raises(DamagedEntry, match=rf"x\.ffdata: entry b: .*{cause}") as caught:
        index.read(1)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_the_writer_sorts_its_index(tmp_path):
    entries = random_entries(100)
    with write_ffindex(tmp_path / "x") as writer:
        for key, content in entries.items():
            writer.add(key, content)
    assert list(unpack(tmp_path / "x").items()) == sorted(entries.items(), key=lambda item: item[0].encode())


@pytest.mark.parametrize("key", ["b", "", "c\td", "c\n"])
def test_a_bad_key_leaves_the_old_files(tmp_path, key):
    pack(tmp_path / "x", {"a": b"old"})

    def write():
        with write_ffindex(tmp_path / "x") as writer:
            writer.add("b", b"new")
            writer.add(key, b"new")

    with pytest.raises(HmmerMpiError, match="key"):
        write()
    assert unpack(tmp_path / "x") == {"a": b"old"}
    assert len(list(tmp_path.iterdir())) == 2


def test_a_profile_goes_before_an_alignment(tmp_path):
    pack(tmp_path / "db_cs219", {"c": b"123", "b": b"12", "a": b"1"})
    pack(tmp_path / "db_hhm", {"a": b"profile a"})
    pack(tmp_path / "db_a3m", {"a": b"rows a", "b": b"rows b", "unlisted": b"rows"})
    database = pickle.loads(pickle.dumps(Database(tmp_path / "db_hhm.ffdata")))
    assert database.keys(range(len(database))) == ["c", "b", "a"]
    assert database.profile_spans(range(3)).lengths.tolist() == [-1, -1, 9]
    assert [database.template(1).text, database.template(2).text] == [b"rows b", b"profile a"]
    assert database.alignment(2) == b"rows a"
    with pytest.raises(DamagedEntry, match="entry c: it is listed, but has neither"):
        database.template(0)


def test_missing_parts_are_named(tmp_path):
    with pytest.raises(InputError, match=r"no such database: neither .*db_hhm\.ffindex nor .*db_a3m\.ffindex"):
        Database(tmp_path / "db")
    pack(tmp_path / "db_hhm", {"a": b"profile"})
    assert Database(tmp_path / "db").template(0).text == b"profile"
    with pytest.raises(InputError, match=r"db_cs219\.ffindex: no such file, and the prefilter needs it"):
        Database(tmp_path / "db").column_states()
    pack(tmp_path / "db_cs219", {"a": b">a family\nABC\xc8\n"})
    with pytest.raises(InputError, match="as HH-suite 2 wrote them"):
        Database(tmp_path / "db").column_states()
    (tmp_path / "db_hhm.ffdata").unlink()
    with pytest.raises(InputError, match=r"db_hhm\.ffdata: no such file"):
        Database(tmp_path / "db")


CONSENSUS = b"#title\n>x_consensus\nACDEFGHIKL\n"
ROWS = compressed_row(1, 3, (0, -1), (3, 2), (2, -2), (1, 0)) + compressed_row(0, 1, (10, 0))


def compressed_database(folder, entry):
    pack(folder / "db_sequence", {"s": b"ACDEFGHIKL\n", "t": b"MMCDEWWFGKM\n"})
    pack(folder / "db_header", {"s": b">first row", "t": b"second row"})
    pack(folder / "db_ca3m", {"x": entry})
    return Database(folder / "db")


def test_a_compressed_alignment_is_expanded(tmp_path):
    database = compressed_database(tmp_path, CONSENSUS + b";" + ROWS)
    assert database.template(0).text == CONSENSUS + b">second row\n-CDEwwFG--K-\n>first row\nACDEFGHIKL\n"
    assert {Path(file.path) for file in database.files()} == set(tmp_path.resolve().iterdir())


def test_hh_suite_expands_it_alike(tmp_path, hhsuite):
    database = compressed_database(tmp_path, CONSENSUS + b";" + ROWS)
    hhsuite(
        tool("a3m_database_extract"),
        "-i",
        "db_ca3m",
        "-o",
        "plain",
        "-d",
        "db_sequence",
        "-q",
        "db_header",
        cwd=tmp_path,
    )
    assert unpack(tmp_path / "plain") == {"x": database.alignment(0)}


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (b">x\nACD\n", "does not start with a consensus"),
        (CONSENSUS + b";" + ROWS[:-1], "cut short"),
        (CONSENSUS + b";" + ROWS[:5], "cut short"),
        (CONSENSUS + b";" + compressed_row(2, 1, (1, 0)), "needs entry number 3"),
        (CONSENSUS + b";" + compressed_row(0, 2, (10, 0)), "past the end"),
        (CONSENSUS + b";" + compressed_row(0, 0, (1, 0)), "past the end"),
    ],
)
def test_a_damaged_compressed_alignment_is_named(tmp_path, entry, cause):
    with pytest.raises(DamagedEntry, match=rf"db_ca3m\.ffdata: entry x: .*{cause}"):
        compressed_database(tmp_path, entry).alignment(0)
