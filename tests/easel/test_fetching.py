"""Tests esl-sfetch, esl-afetch and esl-seqrange."""

import gzip
import random
import struct
import sys
import zlib
from pathlib import Path

import pytest

from hmmer_mpi.easel import fasta_regions, sfetch
from hmmer_mpi.formats.io import files as input_files

from helpers.support import TARGETS, run_ours, run_process

pytestmark = pytest.mark.usefixtures("files")

SAVED = {
    "as it is": lambda text: text,
    "from Windows": lambda text: text.replace(b"\n", b"\r\n"),
    "with blank lines": lambda text: text.replace(b"\n>", b"\n\n>").replace(b"words \n", b"words \n\n"),
    "with blanks": lambda text: text.replace(b"AC", b"A C"),
}
REGIONS = "# name from to key\na 11 40 contig0\nb 690 71 contig0\nc 70 0 contig7\nd 1500 1500 contig7\ne 1 3 contig1\n"


def bgzip(data, member_bytes=300):
    def member(content):
        packed = zlib.compress(content, wbits=-15)
        head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(packed) + 25)
        return head + packed + struct.pack("<II", zlib.crc32(content), len(content))

    return b"".join(member(data[i : i + member_bytes]) for i in range(0, len(data), member_bytes)) + member(b"")


@pytest.fixture
def index_as_easel(easel):
    """Indexes a file with both tools, and demands the same report and the same index."""

    def index(tool, name):
        report, ssi = easel(tool, "--index", name).stdout, Path(f"{name}.ssi")
        theirs = ssi.read_bytes()
        ssi.unlink()
        assert run_ours(tool, "--index", name).stdout == report
        assert ssi.read_bytes() == theirs

    return index


@pytest.fixture
def lists(files):
    (files / "names").write_text("contig8\n# a comment\n\ncontig5 more words\ncontig1\ncontig0\n")
    (files / "regions").write_text(REGIONS)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("read_bytes", [37, 1 << 19])
def test_fasta_is_indexed_and_fetched_as_by_easel(same_as_easel, index_as_easel, lists, monkeypatch, saved, read_bytes):
    if saved != "with blank lines":  # where those fall into the next piece, the offset of the residues is before them
        monkeypatch.setattr(input_files, "_READ_BYTES", read_bytes)
    Path("dna.fa").write_bytes(SAVED[saved](Path("dna.fa").read_bytes()))
    index_as_easel("esl-sfetch", "dna.fa")
    for words in (
        "dna.fa contig7",
        "-r -n other dna.fa contig3",
        "-c 70..141 dna.fa contig7",
        "-r -c 100/ dna.fa contig6",
        "-c 60-1 -n other dna.fa contig3",
        "-f dna.fa names",
        "-rf dna.fa names",
        "-Cf dna.fa regions",
    ):
        assert same_as_easel("esl-sfetch", *words.split())


def test_indexing_fasta_does_not_wait_for_numpy():
    assert run_ours("esl-sfetch", "--index", "dna.fa").status == 0  # which may have to compile
    index = Path("dna.fa.ssi").read_bytes()
    script = "from hmmer_mpi.cli.main import run, sys; run(['esl-sfetch', '--index', 'dna.fa']); print(*sys.modules)"
    words = run_process(sys.executable, "-c", script).stdout.split()
    assert "Indexed" in words
    assert "numpy" not in words
    assert Path("dna.fa.ssi").read_bytes() == index


@pytest.mark.parametrize("name", ["dna.embl", "dna.gb"])
def test_flat_files_are_indexed_and_fetched_as_by_easel(same_as_easel, index_as_easel, name):
    index_as_easel("esl-sfetch", name)
    for options, key in (([], "FIRST"), ([], "X00002"), (["-r"], "X00001"), (["-c", "9..2"], "X00002")):
        assert same_as_easel("esl-sfetch", *options, name, key)


def test_names_that_share_long_starts_are_sorted_as_by_easel(index_as_easel):
    draw = random.Random(1)
    names = {"UniRef90_" + "".join(draw.choices("ab", [9, 1], k=draw.randrange(40))) for _ in range(3000)}
    Path("many.fa").write_text("".join(f">{name}\nMKV\n" for name in draw.sample(sorted(names), len(names))))
    index_as_easel("esl-sfetch", "many.fa")


@pytest.mark.parametrize("indexer", ["ours", "Easel's"])
def test_a_line_longer_than_the_others_gives_the_right_residues(easel, indexer):
    bases = "".join(random.Random(1).choices("ACGT", k=200))
    Path("uneven.fa").write_text(f">wrapped\n{'A' * 60}\nAAA\n>unwrapped\n{bases}\n")
    (run_ours if indexer == "ours" else easel)("esl-sfetch", "--index", "uneven.fa")
    for fetch in (run_ours, easel) if indexer == "ours" else (run_ours,):
        for first in (1, 61, 130, 190):
            fetched = fetch("esl-sfetch", "-c", f"{first}..{first + 9}", "uneven.fa", "unwrapped").stdout
            assert fetched.split()[1] == bases[first - 1 : first + 9]


@pytest.mark.parametrize("step_bytes", [1, 7, 64, 1 << 14])
def test_regions_of_uneven_records_are_found_without_parsing_them(monkeypatch, step_bytes):
    draw = random.Random(step_bytes)
    lines = {name: ["".join(draw.choices("ACgt", k=draw.randrange(90))) for _ in range(6)] for name in "abc"}
    Path("uneven.fa").write_text("\n".join(f">{name}\n" + "\r\n".join(rows) for name, rows in lines.items()))
    regions = [(name, *sorted(draw.sample(range(len("".join(lines[name])) + 1), 2))) for name in "abc" * 40]
    regions += [(name, 0, len("".join(rows))) for name, rows in lines.items()]
    Path("regions").write_text("".join(f"x {start + 1} {stop} {name}\n" for name, start, stop in regions))
    run_ours("esl-sfetch", "--index", "uneven.fa")
    monkeypatch.setattr(fasta_regions, "_STEP_BYTES", step_bytes)
    monkeypatch.setattr(sfetch._TextFinder, "sequence", lambda *_: pytest.fail("it was parsed"))
    fetched = run_ours("esl-sfetch", "-Cf", "uneven.fa", "regions").stdout.replace("\n", "").split(">x")[1:]
    assert fetched == ["".join(lines[name])[start:stop] for name, start, stop in regions]


@pytest.mark.parametrize("words", ["-O dna.fa contig1", "-o out -f dna.fa names", "-o out -c 2..3 dna.fa contig1"])
def test_the_summary_of_a_fetch_to_a_file_is_easels(same_as_easel, lists, words):
    run_ours("esl-sfetch", "--index", "dna.fa")
    assert "Retrieved" in same_as_easel("esl-sfetch", *words.split())


@pytest.mark.parametrize("words", ["-f @ names", "-Cf @ regions", "-r @ contig7"])
def test_bgzf_gives_what_the_plain_file_gives(lists, words):
    Path("dna.fa.gz").write_bytes(bgzip(Path("dna.fa").read_bytes()))
    runs = []
    for name in ("dna.fa", "dna.fa.gz"):
        assert run_ours("esl-sfetch", "--index", name).status == 0
        runs.append(run_ours("esl-sfetch", *words.replace("@", name).split()))
    assert runs[0] == runs[1] == (0, runs[0].stdout, "")


@pytest.mark.parametrize("is_indexed", [False, True])
def test_alignments_are_fetched_from_bgzf(is_indexed):
    Path("two.sto.gz").write_bytes(bgzip(Path("two.sto").read_bytes(), 50))
    runs = []
    for name in ("two.sto", "two.sto.gz"):
        assert not is_indexed or run_ours("esl-afetch", "--index", name).status == 0
        runs.append(run_ours("esl-afetch", name, "beta"))
    assert runs[0] == runs[1]
    assert "MKV-AAGLWPEF" in runs[1].stdout


def test_without_an_index_the_file_is_read_through(same_as_easel, lists):
    Path("dna.fa.gz").write_bytes(gzip.compress(Path("dna.fa").read_bytes()))
    fetched = same_as_easel("esl-sfetch", "-f", "dna.fa.gz", "names")
    assert run_ours("esl-sfetch", "-f", "dna.fa", "names").stdout == fetched
    regions = run_ours("esl-sfetch", "-Cf", "dna.fa.gz", "regions").stdout
    run_ours("esl-sfetch", "--index", "dna.fa")
    assert regions == same_as_easel("esl-sfetch", "-Cf", "dna.fa", "regions")
    assert same_as_easel("esl-sfetch", "two.sto", "P12345")


def test_a_store_gives_the_same_with_and_without_an_index():
    name = TARGETS.read_text().split(">")[3].split()[0]
    expected = run_ours("esl-sfetch", "-c", "5..30", TARGETS, name)
    run_ours("seqpress", "-o", "store.h5", TARGETS)
    assert run_ours("esl-sfetch", "-c", "5..30", "store.h5", name) == expected == (0, expected.stdout, "")
    assert run_ours("esl-sfetch", "--index", "store.h5").status == 0
    assert run_ours("esl-sfetch", "-c", "5..30", "store.h5", name) == expected


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        (">a\nAC\n>b\nAC\n>a\nGT\n", "--index bad", "several records have the name or accession a,"),
        (">a\nAC\n>b\nA%C\n", "--index bad", "bad, line 4: '%'"),
        (">a\nMKLE\n", "-r bad a", "no reverse complement"),
        (">a\nACGT\n", "-c 2..5 bad a", "there is no residue 5"),
        (">a\nACGT\n", "bad b", "no sequence has the name or accession b"),
        ("x 1 two contig0\n", "-Cf dna.fa bad", "bad, line 1: expected a whole number in column 3"),
        ("contig0\nnone\n", "-o out -f dna.fa bad", "no sequence has the name or accession none"),
    ],
)
def test_faults_are_named(text, words, cause):
    Path("bad").write_text(text)
    run = run_ours("esl-sfetch", *words.split())
    assert (run.status, run.stdout) == (1, "")
    assert cause in run.stderr
    assert not Path("bad.ssi").exists()


@pytest.mark.parametrize(
    ("tool", "name", "words"),
    [
        ("esl-sfetch", "dna.fa", "@ contig3"),
        ("esl-sfetch", "dna.fa", "-c 2..9 @ contig3"),
        ("esl-afetch", "two.sto", "@ beta"),
    ],
)
def test_a_stale_index_is_noticed(tool, name, words):
    run_ours(tool, "--index", name)
    Path(name).write_text(Path(name).read_text().replace("contig1", "longer name").replace("alpha", "a longer name"))
    run = run_ours(tool, *words.replace("@", name).split())
    assert (run.status, run.stdout) == (1, "")
    assert "stale" in run.stderr


@pytest.mark.parametrize("is_indexed", [False, True])
def test_alignments_are_fetched_as_by_easel(same_as_easel, index_as_easel, is_indexed):
    Path("keys").write_text("beta\nPF00001.2\n")
    if is_indexed:
        index_as_easel("esl-afetch", "two.sto")
    for words in ("two.sto beta", "-f two.sto keys", "--outformat afa two.sto alpha", "-O two.sto beta"):
        assert same_as_easel("esl-afetch", *words.split())


def test_jobs_get_the_ranges_that_easel_gives_them(same_as_easel):
    without_index = run_ours("esl-seqrange", "dna.fa", 2, 4).stdout
    run_ours("esl-sfetch", "--index", "dna.fa")
    ranges = [same_as_easel("esl-seqrange", "dna.fa", job, 4) for job in range(1, 5)]
    assert ranges == ["1-3\n", without_index, "6-7\n", "8-9\n"]
