import gzip
import math
import os
import re
from collections import Counter
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.hh.alignment_reader import parse_hh_alignment
from hmmer_mpi.formats.io.atomic.file_sets import replacing_together
from hmmer_mpi.hh.database import entries as hhdb_entries
from hmmer_mpi.hh.profiles import cstranslate
from hmmer_mpi.kernels.hh.codes import LETTERS

from helpers.hh_data import as_text, family, family_rows
from helpers.small_databases import pack, tool, unpack
from helpers.support import run_ours, run_ours_under_mpi

PARTS = ("a3m", "hhm", "cs219")
FAMILIES = {
    "deep": family(1, 60, 40, gap_share=0.05),
    "lone": ">lone\nXXMKVLAAGIXDEWCHHRST\n",
    "ragged": ">ragged\nACDEFGHIKLMNPQ\n>b\nww--DEFGHIKLM---ww\n>c\n--ww-EFAHLKL-ww---\n",
    "short": family(2, 7, 5),
    "with_ss": "#with_ss and a title\n" + family(3, 40, 6, structure=True),
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for key, text in FAMILIES.items():
        Path("in", f"{key}.a3m").write_text(text)
    return tmp_path


def hhdb(*args):
    run = run_ours("hhdb", *args)
    assert run.status == 0, run.stderr
    return run


def build(*args, prefix="db"):
    hhdb("build", "--nocontxt", "-o", prefix, *args)
    return {key: text.decode() for key, text in unpack(f"{prefix}_a3m").items()}


def files(prefix="db"):
    return {path.name.removeprefix(prefix): path.read_bytes() for path in Path().glob(f"{prefix}_*") if path.exists()}


def entries(prefix="db"):
    return [unpack(f"{prefix}_{part}") for part in PARTS]


def plain_weights(rows):
    """cstranslate's frequencies and Neff. `rows` are match columns, with ~ for an end gap."""

    def henikoff(members, columns):
        weights = dict.fromkeys(members, 0.0)
        for j in columns:
            counts = Counter(rows[k][j] for k in members if rows[k][j] not in "X-~")
            for k in members:
                weights[k] += 1 / (len(counts) * counts[rows[k][j]]) if rows[k][j] in counts else 0
        return weights

    def shares(weights, j):
        sums = np.array([sum(w for k, w in weights.items() if rows[k][j] == letter) for letter in LETTERS[:20]])
        return sums / sums.sum()

    L = len(rows[0])
    overall = henikoff(range(len(rows)), range(L))
    for i in range(L):
        members = [k for k, row in enumerate(rows) if row[i] not in "X-~"]
        columns = [j for j in range(L) if sum(rows[k][j] == "~" for k in members) <= 0.1 * len(members)]
        weights = henikoff(members, columns)
        if len(columns) < 10:
            weights = {k: overall[k] / len(re.sub("[X~-]", "", rows[k])) for k in members}
        entropy = -sum(p * math.log2(p) for j in columns for p in shares(weights, j) if p)
        yield shares(weights, i), 2 ** (entropy / len(columns))


@pytest.mark.parametrize("text", [family(4, 25, 14, gap_share=0.05), FAMILIES["short"], FAMILIES["ragged"]])
def test_weights_equal_their_twin(text):
    marked = (re.sub("^-+|-+$", lambda gaps: "~" * len(gaps[0]), row) for row in text.split("\n")[1::2])
    expected = zip(*plain_weights([re.sub("[a-z]", "", row) for row in marked]), strict=True)
    for found, plain in zip(cstranslate.weigh_columns(parse_hh_alignment(text.encode(), "")), expected, strict=True):
        np.testing.assert_allclose(found, plain, rtol=1e-12)  # the sums go in another order


@pytest.mark.usefixtures("context_library")
def test_hh_suite_builds_and_searches_the_same(folder, hhsuite):
    hhdb("build", "-o", "db", "in")
    pack("own_a3m", {key: text.encode() for key, text in FAMILIES.items()})
    profiles = {key: hhsuite("hhmake", "-i", f"in/{key}.a3m", "-o", "stdout", "-v", 0).stdout for key in FAMILIES}
    pack("own_hhm", {key: text.encode() for key, text in profiles.items()})
    hhsuite(tool("cstranslate"), *["-i", "own_a3m", "-o", "own_cs219", "-x", "0.3", "-c", "4", "-I", "a3m", "-f"])
    for part in ("a3m", "cs219"):
        assert unpack(f"db_{part}") == unpack(f"own_{part}")
    for key, text in unpack("db_hhm").items():
        assert_alike(*(re.sub(r"(?m)^(COM|DATE) .*\n", "", each) for each in (text.decode(), profiles[key])))
    # On two threads, its hhblits differs from run to run.
    search = ["-i", "in/deep.a3m", "-cpu", 1, "-nocontxt", "-o", "stdout", "-v", 0, "-d"]
    ours, theirs = (hhsuite("hhblits", *search, name).stdout.partition("No Hit")[2] for name in ("db", "own"))
    assert "family1 a made-up family" in ours
    assert_alike(ours, theirs)


def assert_alike(ours, theirs):
    """Numbers may differ by one in the last digit, since hhmake's weights use the CPU's approximate reciprocal."""
    for our, their in zip(re.split(r"([\d.]+)", ours), re.split(r"([\d.]+)", theirs), strict=True):
        assert our == their or abs(int(our.replace(".", "")) - int(their.replace(".", ""))) == 1


def test_without_a_library_it_says_so(folder, monkeypatch):
    monkeypatch.setattr(cstranslate, "find_context_file", lambda name: None)
    assert "context_data.lib was not found" in hhdb("build", "-o", "plain", "in").stderr
    assert build("in") == FAMILIES
    assert files("plain") == files()


STOCKHOLM = "# STOCKHOLM 1.0\n{}one AC.DEFGH\ntwo a-wDE~GH\n//\n"
ROWS = ">one\nACDEFGH\n>two\nA-wDE-GH\n"


@pytest.mark.parametrize(
    ("name", "text", "options", "expected"),
    [
        ("x.fasta", ">a b\nacdef\nGHIK*\n>c/1\nMKVLAAG\n", [], {"a": ">a b\nACDEFGHIK\n", "c/1": ">c/1\nMKVLAAG\n"}),
        ("x.fasta", ">one\nAC-DEFGH\n>two\nA-WDE-GH\n", [], {"x": ROWS}),
        ("x.fasta", ">a\nACDEFG\n>b\nACDEFH\n", ["--informat", "afa"], {"x": ">a\nACDEFG\n>b\nACDEFH\n"}),
        ("x.y.a3m.gz", "\ufeff" + ROWS.replace("\n", "\r\n"), [], {"x.y": ROWS}),
        ("x", ROWS, [], {"x": ROWS}),
        ("x.sto", STOCKHOLM.format(""), [], {"x": ROWS}),
        ("x.sto", STOCKHOLM.format(""), ["-M", 100], {"x": ">one\nAC-DEFGH\n>two\nA-WDE-GH\n"}),
        (
            "x.sto",
            STOCKHOLM.format("#=GF ID a\n#=GF AC PF1.2\n#=GF DE b c\n") + STOCKHOLM.format("#=GF ID d\n"),
            [],
            {"PF1": "#PF1.2 a b c\n" + ROWS, "d": "#d\n" + ROWS},
        ),
        ("x.clu", "CLUSTAL W\n\none AC-DEFGH\ntwo A-WDE-GH\n    *  ** **\n", [], {"x": ROWS}),
    ],
)
def test_inputs(folder, name, text, options, expected):
    Path(name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    assert build(name, *options) == expected
    assert hhdb("check", "db").stdout.endswith(", no faults\n")


@pytest.mark.parametrize("source", ["db", "db_a3m.ffdata", "bare", "bare.ffindex"])
def test_a_database_is_an_input_even_to_itself(folder, source):
    build("in")
    before = files()
    pack("bare", unpack("db_a3m"))
    build(source)
    assert files() == before


def test_a_database_among_its_inputs_can_be_built_again(folder):
    Path("in/.hidden").write_text("no alignment")
    assert build("in", prefix="in/db") == build("in", prefix="in/db") == FAMILIES


def test_threads_ranks_and_shards_give_the_same_bytes(folder, monkeypatch):
    Path("many.fasta").write_text(as_text(family_rows(seed, 30, 1)[0] for seed in range(100)))
    build("in", "many.fasta", "--cpu", 0)
    build("in", "many.fasta", "--cpu", 2, prefix="threads")
    command = ["build", "--nocontxt", "in", "many.fasta", "-o"]
    assert run_ours_under_mpi(2, "hhdb", *command, "ranks", "--mpi").status == 0
    for shard in ("1/2", "2/2"):
        hhdb(*command, "shards", "--checkpoint", "kept", "--shard", shard)
    assert not files("shards")
    monkeypatch.setattr(hhdb_entries, "make_entry", None)  # so all must come from the checkpoint
    hhdb(*command, "shards", "--checkpoint", "kept")
    assert files() == files("threads") == files("ranks") == files("shards")


def test_a_resumed_build_sees_a_changed_file(folder):
    build("in", "--checkpoint", "kept")
    Path("in/lone.a3m").write_text(ROWS)
    assert build("in", "--checkpoint", "kept") == FAMILIES | {"lone": ROWS}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("bad.a3m", ">a\nACDEFGH\n>b\nACD\n", "in/bad.a3m, line 3: row b has 3 match columns"),
        ("bad.txt", "", "in/bad.txt: expected alignments .* but this is an empty file"),
        ("bad.sto", STOCKHOLM.format("") + STOCKHOLM.format("#=GF ID deep\n"), "line 1: this alignment has no name"),
        ("short.fas", ROWS, "in/short.fas: the key short is also that of in/short.a3m"),
        ("t\tb.a3m", ROWS, "cannot be a key"),
    ],
)
def test_a_bad_input_leaves_the_old_database(folder, name, text, message):
    build("in/lone.a3m")
    before = files()
    Path("in", name).write_text(text)
    run = run_ours("hhdb", "build", "--nocontxt", "-o", "db", "in")
    assert run.status == 1
    assert re.search(message, run.stderr)
    assert files() == before
    assert len(list(folder.iterdir())) == 7
    run = run_ours("hhdb", "build", "--nocontxt", "-o", "db", "in", "--keep-going")
    assert run.status == 1
    assert re.search(f"(?s)left out:.*{message}", run.stderr)
    assert set(unpack("db_cs219")) == set(FAMILIES)


def test_add_and_remove_give_what_a_build_gives(folder):
    build("in", prefix="whole")
    build("in/short.a3m", "in/lone.a3m")
    few = entries()
    assert "has the key lone already" in run_ours("hhdb", "add", "db", "in", "--nocontxt").stderr
    assert entries() == few
    assert hhdb("add", "db", "in", "--nocontxt", "--replace").stdout == "db: 5 entries (5 added, 2 removed)\n"
    assert entries() == entries("whole")
    assert "no entry with the key nosuch" in run_ours("hhdb", "remove", "db", "deep", "nosuch").stderr
    Path("keys").write_text("ragged\r\n\nwith_ss\n")
    assert hhdb("remove", "db", "deep", "-f", "keys").stdout == "db: 2 entries (3 removed)\n"
    assert entries() == few
    hhdb("add", "db", "in/deep.a3m", "--nocontxt")
    assert list(unpack("db_hhm")) == ["deep", "lone", "short"]


def test_get(folder):
    build("in")
    before = files()
    assert hhdb("get", "db", "short", "lone").stdout == FAMILIES["short"] + FAMILIES["lone"]
    assert hhdb("get", "db", "deep", "--part", "hhm").stdout.encode() == unpack("db_hhm")["deep"]
    assert hhdb("get", "db", "--list").stdout.split() == list(FAMILIES)
    assert run_ours("hhdb", "get", "db", "lone", "nosuch")[:2] == (1, "")
    assert "would overwrite" in run_ours("hhdb", "get", "db", "lone", "-o", "db_a3m.ffdata").stderr
    assert files() == before


def test_a_key_never_leads_out_of_the_folder(folder):
    keys = ["../up", f"{folder}/absolute", "..", "a/b", "a%2Fb", "-o", "plain"]
    pack("db_a3m", {key: key.encode() for key in keys})
    before = set(folder.iterdir())
    hhdb("get", "db", "--all", "--dir", "out")
    assert set(folder.iterdir()) == before | {folder / "out"}
    assert sorted(path.read_text() for path in Path("out").glob("[!.-]*")) == sorted(keys)
    assert Path("out/plain.a3m").exists()


def test_check_names_each_fault_and_remove_mends_them(folder):
    build("in")
    a3m, hhm, cs219 = entries()
    pack("db_a3m", {"unlisted": b">a\nACD\n"} | a3m | {"ragged": b">a\nACDEFGH\n>b\nACD\n"})
    pack("db_hhm", hhm | {"deep": hhm["deep"][:3000]})
    pack("db_cs219", cs219 | {"lone": b"\1\2", "short": b"\xff"})
    run = run_ours("hhdb", "check", "db")
    assert (run.status, run.stderr) == (1, "Error: db: 5 entries, 6 faults\n")
    expected = ["not sorted", "entry unlisted", "entry deep", "entry lone: its parts", "entry ragged", "entry short"]
    assert all(words in line for words, line in zip(expected, run.stdout.splitlines(), strict=True))
    hhdb("remove", "db", "unlisted", "deep", "lone", "ragged", "short")
    assert hhdb("check", "db").stdout == "db: 1 entry, no faults\n"


def replace_all(text):
    with replacing_together("db") as new:
        for name in ("db_a", "db_b", "db_c"):
            (new / name).write_text(text)


def killed_at_call(number):
    """Whether a child that replaces the files dies before its end, without unwinding, at that change to a folder."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    calls = count()

    def mortal(function):
        return lambda *args, **keywords: os._exit(1) if next(calls) == number else function(*args, **keywords)

    try:
        for name in ("replace", "symlink", "link", "unlink", "mkdir", "rmdir"):
            setattr(os, name, mortal(getattr(os, name)))
        replace_all("new")
    finally:
        os._exit(0)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_moment_leaves_the_old_files_or_the_new(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old, new, seen = {"_a": b"old", "_b": b"old"}, dict.fromkeys(("_a", "_b", "_c"), b"new"), []
    for number in count():
        replace_all("old")
        Path("db_c").unlink()
        if not killed_at_call(number):
            break
        seen.append(files())
        with replacing_together("db"):  # tidies up
            pass
        assert files() == seen[-1]
        assert all(path.is_file() and not path.is_symlink() for path in tmp_path.iterdir())
    assert seen == [old] * seen.count(old) + [new] * seen.count(new)
    assert min(seen.count(old), seen.count(new)) > 3


def test_one_update_at_a_time(folder):
    with replacing_together("db"), pytest.raises(HmmerMpiError, match="another run is changing it"):
        replace_all("second")


def test_a_file_system_without_links(folder, monkeypatch):
    def refuse(*args, **keywords):
        raise PermissionError

    replace_all("old")
    monkeypatch.setattr(os, "symlink", refuse)
    replace_all("new")
    assert list(files().values()) == [b"new"] * 3


def test_dna_gets_one_warning(folder):
    Path("genes.fasta").write_text(f">a\n{'ACGT' * 20}\n>b\n{'ACGA' * 20}\n")
    run = hhdb("build", "--nocontxt", "-o", "db", "genes.fasta")
    assert run.stderr == "# Warning: genes.fasta, sequence a: the sequences look like DNA, but are read as protein\n"
