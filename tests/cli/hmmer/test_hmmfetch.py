"""hmmfetch beside the reference, and with indexes that cannot be trusted."""

import gzip
from pathlib import Path

import pytest

from hmmer_mpi.formats.profiles.hmmfile import read_profiles

from helpers.support import PROFILES, run_hmmer, run_ours, run_ours_in_subprocess

RECORDS = [record + "//\n" for record in PROFILES.read_text().split("//\n")[:-1]]
NAMES, ACCESSIONS = zip(*((profile.name, profile.accession) for profile in read_profiles(PROFILES)), strict=True)
LIBRARY = Path("lib.hmm")
INDEX = Path("lib.hmm.ssi")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LIBRARY.write_text("".join(RECORDS))
    Path("keys").write_text(f"# wanted\n{NAMES[-1]} and a remark\n\n  {ACCESSIONS[0]}\n")


def rewrite(form):
    if form == "crlf":
        LIBRARY.write_bytes(LIBRARY.read_bytes().replace(b"\n", b"\r\n"))
    elif form == "spaced":
        LIBRARY.write_text("\n# next\n".join(RECORDS) + "\n")
    elif form != "text":
        LIBRARY.write_bytes(run_hmmer("hmmconvert", form, LIBRARY).stdout.encode(errors="surrogateescape"))


def assert_fails(run, cause):
    assert (run.status, run.stdout) == (1, "")
    assert cause in run.stderr


@pytest.mark.parametrize("form", ["text", "crlf", "spaced", "-b", "-2"])
def test_index_is_the_reference(form):
    rewrite(form)
    theirs, index = run_hmmer("hmmfetch", "--index", LIBRARY), INDEX.read_bytes()
    assert_fails(run_ours("hmmfetch", "--index", LIBRARY), "already exists")
    INDEX.unlink()
    assert run_ours("hmmfetch", "--index", LIBRARY) == theirs
    assert INDEX.read_bytes() == index
    assert run_ours("hmmfetch", "-f", LIBRARY, "keys") == run_hmmer("hmmfetch", "-f", LIBRARY, "keys")


@pytest.mark.parametrize("preparation", ["none", "index", "pressed", "pressed only"])
def test_fetching_is_the_reference(preparation):
    if preparation != "none":
        run_hmmer(*(("hmmfetch", "--index") if preparation == "index" else ("hmmpress",)), LIBRARY)
    if preparation == "pressed only":
        LIBRARY.unlink()
    for words in (
        [NAMES[1]],
        [ACCESSIONS[-1]],
        ["-f", "keys"],
        ["-oout", NAMES[0]],
        ["-f", "-oout", "keys"],
        ["-O", NAMES[0]],
    ):
        command = "hmmfetch", *words[:-1], LIBRARY, words[-1]
        results = []
        for run in (run_hmmer, run_ours):
            results.append(
                (run(*command), [path.read_text() for path in map(Path, ("out", NAMES[0])) if path.exists()])
            )
            for name in ("out", NAMES[0]):
                Path(name).unlink(missing_ok=True)
        assert results[0] == results[1]
    assert_fails(run_ours("hmmfetch", "-O", LIBRARY, "absent"), "no profile has the name or accession absent")
    assert not Path("absent").exists()


def test_standard_input():
    expected = run_hmmer("hmmfetch", "-f", LIBRARY, "keys")
    assert run_ours_in_subprocess("hmmfetch", "-f", "-", "keys", stdin=LIBRARY.read_bytes()) == expected
    assert run_ours_in_subprocess("hmmfetch", "-f", LIBRARY, "-", stdin=Path("keys").read_bytes()) == expected


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("lib.hmm", "Missing argument"),
        ("--index lib.hmm key", "only <hmmfile>"),
        ("--index -", "a pipe cannot be indexed"),
        ("--index lib.gz", "uncompressed"),
        ("--index wide.hmm", "cannot be indexed"),
        ("-f - -", "only one of"),
        ("-f -O lib.hmm keys", "cannot be used with"),
        ("-f lib.hmm twice", "line 3: a is listed already, in line 1"),
        ("-f -o keys lib.hmm keys", "would overwrite"),
        ("-O lib.hmm lib.hmm", "would overwrite"),
        ("-O lib.hmm ../name", "cannot name a file"),
        ("-O lib.hmm ..", "cannot name a file"),
    ],
)
def test_refusals_write_nothing(words, cause):
    Path("lib.gz").write_bytes(gzip.compress(RECORDS[0].encode()))
    Path("wide.hmm").write_text(RECORDS[0], "utf-16")
    Path("twice").write_text("a\nb\na\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert_fails(run_ours("hmmfetch", *words.split()), cause)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_listed_key_that_is_missing_is_told():
    Path("keys").write_text(f"absent\n{NAMES[0]}\n")
    run = run_ours("hmmfetch", "-f", LIBRARY, "keys")
    assert run[:2] == run_hmmer("hmmfetch", "-f", LIBRARY, "keys")[:2]
    assert "Warning: lib.hmm: no profile has the name or accession absent" in run.stderr


@pytest.mark.parametrize("command", [("hmmfetch", "--index"), ("hmmpress",)])
@pytest.mark.parametrize("now", [[1, 0], [1], [0, 1, 2]], ids=["reordered", "shortened", "extended"])
def test_a_stale_index_is_noticed(command, now):
    LIBRARY.write_text("".join(RECORDS[:2]))
    assert run_ours(*command, LIBRARY).status == 0
    LIBRARY.write_text("".join(RECORDS[number] for number in now))
    assert_fails(run_ours("hmmfetch", LIBRARY, NAMES[max(now)]), "stale")


@pytest.mark.parametrize("command", [("hmmfetch", "--index"), ("hmmpress",)])
def test_only_a_repeated_name_fails(command):
    expected = run_hmmer("hmmfetch", LIBRARY, NAMES[0]), run_hmmer("hmmfetch", LIBRARY, NAMES[1])
    LIBRARY.write_text("".join(RECORDS) + RECORDS[0].replace(ACCESSIONS[0], "other"))
    run = run_ours(*command, LIBRARY)
    assert run.status == 0
    assert NAMES[0] in run.stderr
    assert_fails(run_ours("hmmfetch", LIBRARY, NAMES[0]), "2 profiles have the name")
    assert (run_ours("hmmfetch", LIBRARY, ACCESSIONS[0]), run_ours("hmmfetch", LIBRARY, NAMES[1])) == expected
