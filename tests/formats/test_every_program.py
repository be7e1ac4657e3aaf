"""Every program, given files as people save them, and as accidents leave them."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import sys
from pathlib import Path

import pytest
from Bio import SearchIO

from helpers.random_alignments import random_library
from helpers.support import run_hmmer, run_ours, run_ours_in_subprocess, stable_lines

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

QUICK = "--EmN 20 --EvN 20 --EfN 20"
COMMANDS = {
    "hmmsearch": "lib.hmm seqs.fa",
    "hmmscan": "lib.hmm seqs.fa",
    "phmmer": f"{QUICK} --mxfile matrix query.fa seqs.fa",
    "jackhmmer": f"{QUICK} -N 2 query.fa seqs.fa",
    "hmmalign": "--mapali one.sto one.hmm seqs.fa",
    "hmmbuild": f"{QUICK} --amino made one.sto",
    "alimask": "--alirange 2..5 one.sto made",
    "hmmstat": "lib.hmm",
    "hmmconvert": "lib.hmm",
    "hmmemit": "--seed 1 lib.hmm",
    "hmmlogo": "one.hmm",
    "hmmfetch": "-f lib.hmm keys",
    "hmmpress": "lib.hmm",
    "seqpress": "-o made seqs.fa",
}
SEARCHES = ["hmmsearch", "hmmscan", "phmmer", "jackhmmer"]
SEQUENCE_READERS = [*SEARCHES, "hmmalign", "seqpress"]
SAVED_FORMS = {
    "BOM and CRLF": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Latin-1 and CR": lambda text: text.replace("\n", "\r").encode("latin-1"),
    "blank lines, and no last line end": lambda text: ("\n" + text.replace("\n", "\n \n")).rstrip().encode(),
    "gzip members": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
    "zstd": lambda text: zstd.compress(text.encode()),
}


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    library = random_library("amino", ((6, 40), (4, 30)))
    (folder / "lib.sto").write_text(library)
    run_hmmer("hmmbuild", "--amino", "lib.hmm", "lib.sto", cwd=folder)
    profiles = (folder / "lib.hmm").read_text().replace("a family", "la famille d'été")
    sequences = run_hmmer("hmmemit", "-N", 3, "--seed", 1, folder / "lib.hmm").stdout.replace("1\n", "1 café\n")
    residues = "ACDEFGHIKLMNPQRSTVWY"
    rows = [" ".join([a, *("5" if a == b else "-1" for b in residues)]) for a in residues]
    return {
        "lib.hmm": profiles,
        "one.hmm": profiles.partition("//\n")[0] + "//\n",
        "one.sto": library.partition("//\n")[0].replace("a family", "la famille d'été") + "//\n",
        "seqs.fa": sequences,
        "query.fa": ">" + sequences.split(">")[1],
        "matrix": "\n".join([" ".join(residues), *rows, ""]),
        "keys": "family1\nPF1.2\n",
    }


@pytest.fixture
def run(texts, tmp_path, monkeypatch):
    """Runs a program in a new folder. Gives the run, and the lines of all that it wrote."""

    def run(program, *options, save=str.encode, changed=None):
        folder = tmp_path / f"mes données ({len(list(tmp_path.iterdir()))})"
        folder.mkdir()
        monkeypatch.chdir(folder)
        for name, text in (texts | (changed or {})).items():
            if name in COMMANDS[program].split():
                Path(name).write_bytes(text if isinstance(text, bytes) else save(text))
        done = run_ours(program, *options, *COMMANDS[program].split())
        made = [path.read_text("latin-1") for path in sorted(folder.iterdir()) if path.name not in texts]
        lines = stable_lines("\n".join([done.stdout, *made]))
        return done, [line for line in lines if not line.startswith("DATE ")]

    return run


def inputs_of(program, texts):
    return [word for word in COMMANDS[program].split() if word in texts]


def assert_one_warning(done, words):
    assert done.status == 0
    assert re.fullmatch(f"# Warning: .*{words}.*\n", done.stderr), done.stderr


def assert_refused(done, pattern):
    assert done.status == 1
    assert re.fullmatch(f"Error: {pattern}.*\n", done.stderr), done.stderr
    assert "[ok]" not in done.stdout
    assert not [path for path in Path().iterdir() if re.search(r"made|\.h3", path.name)]


@pytest.mark.parametrize("program", COMMANDS)
def test_saved_forms_give_the_clean_result(run, program):
    done, expected = run(program)
    assert (done.status, done.stderr) == (0, "")
    assert program not in SEARCHES or any(line.startswith(">> family0") for line in expected)
    for form, save in SAVED_FORMS.items():
        done, found = run(program, save=save)
        assert (done.status, done.stderr, found) == (0, "", expected), form


@pytest.mark.parametrize("program", COMMANDS)
def test_each_input_is_refused_when_cut_corrupt_or_of_another_kind(run, texts, program):
    for name in inputs_of(program, texts):
        data = texts[name].encode()
        middle = len(data) // 3
        line = data.count(b"\n", 0, middle) + 1
        for damaged, message in [
            (gzip.compress(data)[:-5], ".*cut short"),
            (data[:middle] + bytes(8) + data[middle + 8 :], f", line {line}: there is a zero byte"),
            (b"PK\x03\x04\x14\0\0\0", ".*(a ZIP archive|is not text)"),
        ]:
            assert_refused(run(program, changed={name: damaged})[0], name + message)
        if name.endswith((".hmm", ".sto")) or name == "matrix":
            assert_refused(run(program, changed={name: data[:-30]})[0], rf"{name}, line \d+: ")


def respelled(fasta, change):
    return re.sub(r"(?m)^[^>\n].*", lambda line: change(line[0]), fasta)


@pytest.mark.parametrize("program", SEQUENCE_READERS)
def test_layout_is_silent_and_gaps_get_one_counted_warning(run, texts, program):
    clean, (_, expected) = texts["seqs.fa"], run(program)
    numbered = "; my proteins\n# of May\n" + respelled(clean, lambda row: f"  1 {row[:10].lower()}\t{row[10:]} 60")
    done, found = run(program, changed={"seqs.fa": numbered})
    assert (done.stderr, found) == ("", expected)
    done, found = run(program, changed={"seqs.fa": respelled(clean, lambda row: f"{row[:3]}-{row[3:6]}7{row[6:]}")})
    assert_one_warning(done, "seqs.fa: dropped 12 gaps or stray digits, starting on line 2")
    assert found == expected


@pytest.mark.parametrize("program", [*SEARCHES, "hmmalign"])
def test_a_final_stop_is_treated_as_by_hmmer(run, texts, program):
    ascii_only = {name: text.encode("ascii", "ignore").decode() for name, text in texts.items()}
    stopped = {name: respelled(ascii_only[name], lambda row: row + "*") for name in ("seqs.fa", "query.fa")}
    done, _ = run(program, changed=ascii_only | stopped)
    if program == "hmmscan":
        run_hmmer("hmmpress", "lib.hmm")
    assert stable_lines(done.stdout) == stable_lines(run_hmmer(program, *COMMANDS[program].split()).stdout)


@pytest.mark.parametrize("program", SEARCHES)
def test_empty_sequence_files_give_valid_empty_outputs(run, texts, program):
    for name in {"seqs.fa", "query.fa"} & set(inputs_of(program, texts)):
        done, _ = run(program, "--tblout", "hits", changed={name: ""})
        assert_one_warning(done, f"{name}: the file has no sequences")
        assert done.stdout.endswith("[ok]\n")
        table = Path("hits").read_text().splitlines()
        assert (table[-1], {line[0] for line in table}) == ("# [ok]", {"#"})
        Path("report").write_text(done.stdout)
        with Path("report").open() as report:
            assert not any(result.hits for result in SearchIO.parse(report, "hmmer3-text"))


@pytest.mark.parametrize("program", ["hmmalign", "seqpress"])
def test_an_empty_sequence_file_stops_no_other_program(run, program):
    assert_one_warning(run(program, changed={"seqs.fa": ""})[0], "no sequences")


@pytest.mark.parametrize("program", [*SEARCHES, "hmmalign"])
def test_dna_given_as_protein_gets_a_warning(run, program):
    done, _ = run(program, changed={"seqs.fa": ">gene\nATGGCTAGCTAGGATCGATCGTAA\n"})
    assert_one_warning(done, "seqs.fa: the sequences look like DNA, but are read as protein")


@pytest.mark.parametrize("program", SEARCHES)
def test_a_sequence_of_over_100_000_residues_is_searched(run, texts, program):
    domain = texts["query.fa"].split("\n")[1]
    done, _ = run(program, "--domtblout", "domains", changed={"seqs.fa": f">long\n{'X' * 100_500}{domain}\n"})
    best = next(line.split() for line in Path("domains").read_text().splitlines() if line[0] != "#")
    assert done.stderr == ""
    assert 100_500 < int(best[17]) < int(best[18]) <= 100_500 + len(domain)


@pytest.mark.parametrize(
    "command", ["hmmbuild made poor.afa", "alimask --modelrange 1..2 poor.afa made", "seqpress -o made poor.afa"]
)
def test_an_alphabet_that_cannot_be_told_names_the_flags(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    Path("poor.afa").write_text(">a\nGGSGGSGGSGGS\n>b\nGGSGGAGGSGGS\n")
    program, *args = command.split()
    assert_refused(run_ours(program, *args), "poor.afa.*--amino")
    assert run_ours(program, "--amino", *args).status == 0


@pytest.mark.parametrize("first_line", ["", "#12\t1\n"])
def test_hmmbuild_reads_colabfolds_a3m(tmp_path, monkeypatch, first_line):
    monkeypatch.chdir(tmp_path)
    Path("x.a3m").write_text(f"{first_line}>101\nMKVLEFPQAGHI\n>u\t52\nMKVlkLEF--AGHI\n\0>101\nMKVLEFPQAGHI\n\0")
    Path("x.a2m").write_text(">101\nMKVLEFPQAGHI\n>u\nMKVlkLEF--AGHI\n>101\nMKVLEFPQAGHI\n")
    assert run_ours("hmmbuild", "ours", "x.a3m").stderr == ""
    run_hmmer("hmmbuild", "theirs", "x.a2m")
    ours, theirs = (re.sub("DATE.*", "", Path(name).read_text()) for name in ("ours", "theirs"))
    assert ours == theirs


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_an_index_serves_any_line_ends(run, texts, line_end):
    done, _ = run("hmmfetch")
    Path("lib.hmm").write_bytes(codecs.BOM_UTF8 + texts["lib.hmm"].replace("\n", line_end).rstrip().encode())
    assert run_ours("hmmfetch", "--index", "lib.hmm").stderr == ""
    assert "".join(run_ours("hmmfetch", "lib.hmm", key).stdout for key in ("PF1.2", "family1")) == done.stdout


@pytest.mark.parametrize("stem", ["été (2)", os.fsdecode(b"\xe9t\xe9")], ids=["UTF-8", "Latin-1"])
def test_paths_with_spaces_and_accents(texts, tmp_path, stem):
    alignment, profile, sequences, store = (tmp_path / f"{stem}.{end}" for end in ("afa", "hmm", "fa", "h5"))
    sequences.write_text(texts["seqs.fa"])
    alignment.write_text(texts["query.fa"])
    for command in [
        ("hmmbuild", profile, alignment),
        ("hmmfetch", "--index", profile),
        ("hmmpress", profile),
        ("seqpress", "-o", store, sequences),
        ("hmmscan", "--tblout", tmp_path / f"{stem}.tbl", profile, sequences),
        ("hmmsearch", "-A", tmp_path / f"{stem}.hits", profile, store),
    ]:
        done = run_ours(*command)
        assert (done.status, done.stderr) == (0, ""), command
    assert ">> family0-sample1  café" in done.stdout


def test_the_locale_changes_nothing(run):
    done, _ = run("hmmsearch")
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    again = run_ours_in_subprocess("hmmsearch", *COMMANDS["hmmsearch"].split(), env=plain)
    assert stable_lines(again.stdout) == stable_lines(done.stdout)
