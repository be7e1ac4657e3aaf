"""reformat and splitfasta."""

import gzip
from pathlib import Path

import pytest

from helpers.support import run_ours, run_process

A3M = """#family of three
>ss_pred
CHHHEC
>sa_dssp
ABCDEA
>query the first
ACDEFG
>second
-CkkDE-Gw
>third and last
aAC-EFG
"""


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.a3m").write_text(A3M)


def rows(*args):
    run = run_ours("reformat", *args)
    assert run.status == 0, run.stderr
    return [line for line in run.stdout.splitlines() if line and line[0] not in ">#"]


@pytest.mark.parametrize(
    ("args", "expected"),
    [
        (("a2m", "-noss"), [".AC..DEFG.", ".-CkkDE-Gw", "aAC..-EFG."]),
        (("fas", "-noss"), ["-AC--DEFG-", "--CkkDE-Gw", "aAC---EFG-"]),
        (("fas", "-noss", "-uc", "-g", "."), [".AC..DEFG.", "..CKKDE.GW", "AAC...EFG."]),
        (("fas", "-noss", "-g", ""), ["ACDEFG", "CkkDEGw", "aACEFG"]),
        (("a3m", "-r", "-sa"), ["CHHHEC", "ABCDEA", "ACDEFG", "-CDE-G", "AC-EFG"]),
        (("a3m", "-noss", "-M", 30), ["aCdEfG", "CkkdEGw", "aaCEfG"]),
        (("fas", "-noss", "-r", 30, "-lc"), ["ceg"] * 3),
    ],
)
def test_columns(args, expected):
    assert rows("a3m", args[0], "in.a3m", "stdout", *args[1:]) == expected


@pytest.mark.parametrize("format", ["fas", "a2m", "sto", "psi", "clu"])
def test_there_and_back(format):
    assert run_ours("reformat", "-i", "in.a3m", "-o", f"out.{format}", "-noss", "-l", 4).status == 0
    assert rows("a3m", f"out.{format}", "stdout") == ["ACDEFG", "-CkkDE-Gw", "aAC-EFG"]


@pytest.mark.parametrize("format", ["fas", "a2m", "a3m", "sto", "psi", "clu", "ufas"])
@pytest.mark.parametrize("options", [(), ("-M", 50, "-l", 5), ("-num", "-noss", "-d", 7), ("-M", "first", "-r", "-sa")])
def test_the_bytes_of_the_script(reformat_script, format, options):
    assert run_process("perl", reformat_script, "in.a3m", f"theirs.{format}", *options).status == 0
    assert run_ours("reformat", "in.a3m", f"ours.{format}", *options).status == 0
    assert Path(f"ours.{format}").read_text() == Path(f"theirs.{format}").read_text()


def test_the_first_row_of_stockholm_need_have_no_description():
    Path("in.sto").write_text("# STOCKHOLM 1.0\n#=GS hit DE a hit\nquery AC.D\nhit   -CkD\n//\n")
    assert rows("a3m", "in.sto", "stdout") == ["ACD", "-CkD"]
    assert rows("fas", "in.sto", "stdout", "-r") == ["AC-D", "-CKD"]


def test_confidence_stays_in_step_with_the_match_columns():
    Path("in.fas").write_text(">ss_conf\n123\n>q\nA-D\n>r\nACD\n")
    assert rows("a3m", "in.fas", "stdout") == ["13", "AD", "AcD"]


def test_titles_stay_as_they_are():
    Path("in.fas").write_text(text := ">q 5'->3' <i>E. coli</i>\nAC\n")
    assert run_ours("reformat", "in.fas", "stdout").stdout == text


def test_names_are_not_cut_into_duplicates():
    Path("in.fas").write_text(f">{'n' * 40}1\nAC\n>{'n' * 40}2\nAD\n")
    assert rows("clu", "in.fas", "stdout")[1:] == [f"{'n' * 40}1 AC", f"{'n' * 40}2 AD"]


def test_a_pattern_of_files():
    Path("other.a3m.gz").write_bytes(gzip.compress(A3M.replace("\n", "\r\n").encode()))
    assert run_ours("reformat", "*.a3m*", ".fas").status == 0
    assert Path("in.fas").read_text() == Path("other.fas").read_text() != ""
    Path("in.fas").write_text("kept")
    assert run_ours("reformat", "*.a3m", ".fas", "-u").status == 0
    assert Path("in.fas").read_text() == "kept"


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (("fas", "a3m", "in.a3m", "in.a3m"), "Its format seems to be a3m"),
        (("sto", "a3m", "in.a3m", "out"), "line 2: expected `# STOCKHOLM 1.0`"),
        (("in.a3m", "out.xyz"), "does not tell its format"),
        (("in.a3m", "out.sto", "-g", ""), "would break the columns"),
        (("in.a3m", "out.fas", "-M", "last"), "`first` or a percentage"),
        (("*.sto", ".fas"), "no file matches"),
        (("in.a3m",), "is missing"),
    ],
)
def test_mistakes_change_nothing(args, cause):
    run = run_ours("reformat", *args)
    assert run.status == 1
    assert cause in run.stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"in.a3m": A3M}


def test_split_files_stay_in_their_folder_and_lose_nothing():
    names = ["sp|P1.2|A", "../up", "/root", "twice", "twice", "n" * 300]
    Path("all.fasta").write_text("".join(f">{name} text\nAC\nD{'E' * index}\n" for index, name in enumerate(names)))
    run = run_ours("splitfasta", "all.fasta", "-o", "parts")
    assert "twice.2.seq" in run.stderr
    files = [f"parts/{stem}.seq" for stem in ("sp_P1_2_A", "___up", "_root", "twice", "twice.2", "n" * 200)]
    assert {str(path) for path in Path().rglob("*.seq")} == set(files)
    assert "".join(Path(name).read_text() for name in files) == Path("all.fasta").read_text()


def test_splitting_spares_the_input():
    Path("a.seq").write_text(">a\nAC\n>b\nDE\n")
    assert run_ours("splitfasta", "a.seq").status == 0
    assert [Path(name).read_text() for name in ("a.seq", "a.2.seq")] == [">a\nAC\n>b\nDE\n", ">a\nAC\n"]


def test_splitting_by_family():
    Path("scop.fasta").write_text(">d1 a.1.1.1\nAC\n>d2 b.2.1.1\nDE\n>d3 a.1.1.1\nFG\n")
    assert run_ours("splitfasta", "scop.fasta", "-fam", "-ext", "fa").status == 0
    assert sorted(map(str, Path().glob("*.fa"))) == ["a.1.1.1.1.fa", "a.1.1.1.2.fa", "b.2.1.1.1.fa"]
    assert "-ext must be an extension" in run_ours("splitfasta", "scop.fasta", "-ext", "x/../y").stderr
