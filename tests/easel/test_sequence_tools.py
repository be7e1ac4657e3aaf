"""Tests esl-reformat to unaligned formats, esl-seqstat and esl-translate."""

import gzip

import pytest

from hmmer_mpi.easel import sequences
from hmmer_mpi.formats.io import files as input_files
from hmmer_mpi.formats.records.alphabet import DNA
from hmmer_mpi.formats.sequences import fasta

from helpers.support import TARGETS, run_ours

pytestmark = pytest.mark.usefixtures("files")


@pytest.mark.parametrize(
    "line",
    [
        "esl-reformat fasta dna.fa",
        "esl-reformat -r -l FASTA dna.fa",
        "esl-reformat -u -n --rename seq fasta dna.fa",
        "esl-reformat -x -d --replace AAc:UCu fasta dna.fa",
        "esl-reformat --ignore Ng --acceptx Ry fasta dna.fa",
        "esl-reformat fasta dna.embl",
        "esl-reformat -u fasta dna.gb",
        "esl-reformat fasta two.sto",
        "esl-reformat -u --gapsym x --rename row pfam two.sto",
        "esl-seqstat --dna -a -c dna.fa",
        "esl-seqstat --rna --comptbl dna.fa",
        "esl-seqstat --amino -c dna.fa",
        "esl-seqstat -a --dna dna.embl",
        "esl-seqstat --dna --informat genbank dna.gb",
        "esl-seqstat -a two.sto",
        "esl-translate dna.fa",
        "esl-translate -c 4 -l 5 -m dna.fa",
        "esl-translate -c 11 -l 1 -M --crick dna.fa",
        "esl-translate -W --watson dna.fa",
        "esl-translate -l 3 dna.embl",
    ],
)
def test_the_bytes_are_easels(same_as_easel, line):
    assert same_as_easel(*line.split())


def test_proteins_are_counted_as_easel_counts_them(same_as_easel):
    assert "amino" in same_as_easel("esl-seqstat", "-a", "-c", TARGETS)


def test_other_characters_are_refused_unless_an_option_names_them(same_as_easel, files):
    (files / "odd.fa").write_text(">odd\nAC?GT-1ac%gt*\n")
    assert (
        same_as_easel("esl-reformat", "--ignore", "%1", "--acceptx", "?-", "fasta", "odd.fa") == ">odd\nACXGTXacgt*\n"
    )
    run = run_ours("esl-reformat", "fasta", "odd.fa")
    assert run.status == 1
    assert "odd.fa, line 2: '?'" in run.stderr


def test_an_hmmpgmd_file_and_its_map_are_easels(easel, files):
    theirs = easel("esl-reformat", "--id_map", "their.map", "hmmpgmd", "dna.fa").stdout.splitlines()
    ours = run_ours("esl-reformat", "hmmpgmd", "dna.fa").stdout.splitlines()
    assert (ours[0].split()[:5], ours[1:]) == (theirs[0].split()[:5], theirs[1:])  # a date follows the counts
    assert (files / "dna.fa.map").read_text() == (files / "their.map").read_text()


@pytest.mark.parametrize("command", ["esl-reformat fasta", "esl-translate", "esl-seqstat --dna -a"])
def test_a_compressed_file_from_windows_gives_the_same(files, command):
    (files / "saved").write_bytes(gzip.compress((files / "dna.fa").read_bytes().replace(b"\n", b"\r\n")))
    assert run_ours(*command.split(), "saved") == run_ours(*command.split(), "dna.fa")


def test_a_store_is_written_as_its_fasta_file_is():
    assert run_ours("seqpress", "-o", "targets.h5", TARGETS).status == 0
    assert run_ours("esl-reformat", "fasta", "targets.h5") == run_ours("esl-reformat", "fasta", TARGETS)


@pytest.mark.parametrize("ending", ["", "\n", "\r\n\x1a"])
def test_a_chromosome_on_one_line_is_read_in_fragments(monkeypatch, files, ending):
    (files / "long.fa").write_text(f">one {'word ' * 50}\n{'ACgt' * 200}>two {'é' * 99}\n{'GATC' * 250}{ending}")
    commands = ("esl-seqstat -a -c long.fa", "esl-reformat fasta long.fa", "esl-selectn --seed 1 2 long.fa")
    expected = [run_ours(*command.split()) for command in commands]
    monkeypatch.setattr(input_files, "_FRAGMENT_BYTES", 20)
    for read_bytes in (1, 7, 50):
        monkeypatch.setattr(input_files, "_READ_BYTES", read_bytes)
        assert [run_ours(*command.split()) for command in commands] == expected
        with input_files.InputFile("long.fa") as file:
            assert max(block.residue_count for block, _ in fasta.read_fragments(file, DNA)) < 400
    (files / "long.fa").write_text(f">one\n{'ACgt' * 200}\n{'ACgt' * 200}%\n")
    assert all("line 3: '%'" in run_ours(*command.split()).stderr for command in commands[:2])


@pytest.mark.parametrize("range_bytes", [16, 1000])  # with the first, the sequences count as long, and are streamed
def test_a_file_that_is_read_in_many_pieces_gives_the_same(same_as_easel, monkeypatch, files, range_bytes):
    monkeypatch.setattr(sequences, "_RANGE_BYTES", range_bytes)
    monkeypatch.setattr(input_files, "_READ_BYTES", 100)
    (files / "dna.fa").write_text(">short\nACG\n" + (files / "dna.fa").read_text())
    for line in ("esl-seqstat --dna -a -c dna.fa", "esl-reformat fasta dna.fa", "esl-translate dna.fa"):
        assert same_as_easel(*line.split())
    lines = (files / "dna.fa").read_text() + "AC-GT\n"
    for ending, message in (("", "dropped 1 gap or stray digit, starting on line"), ("%\n", "dna.fa, line")):
        (files / "dna.fa").write_text(lines + ending)
        assert f"{message} {len((lines + ending).splitlines())}" in run_ours("esl-seqstat", "--dna", "dna.fa").stderr
