from pathlib import Path

import pytest

from helpers.support import TARGETS, run_ours

pytestmark = pytest.mark.usefixtures("files")

MASKS = "# name first last\ncontig0 3 20\ncontig1 1 99\ncontig2 -5 2\n\ncontig3 40 30\ncontig4 61 61\ncontig5 1 1\n"


@pytest.mark.parametrize("options", ["", "-l", "-m n -x 4", "-r", "-r -l -x 3", "-x -2", "-r -x -30"])
def test_masks_are_easels(same_as_easel, options):
    Path("masks").write_text(MASKS)
    assert same_as_easel("esl-mask", *options.split(), "dna.fa", "masks").count(">") == 6


def test_masks_in_another_order_need_an_option():
    Path("masks").write_text("contig1 2 2\n")
    assert "masks, line 1: this names contig1" in run_ours("esl-mask", "dna.fa", "masks").stderr
    header, letters = run_ours("esl-mask", "-R", "-m", "#", "dna.fa", "masks").stdout.splitlines()
    assert (header.split()[0], len(letters), letters.count("#"), letters[1]) == (">contig1", 3, 1, "#")


@pytest.mark.parametrize("method", ["-m", "-d", "-k 3", "-w 7", "-0", "-1", "-r"])
def test_seeded_shuffles_of_sequences_are_easels(same_as_easel, method):
    for words in (["-N", 3, "dna.fa"], [TARGETS], ["-N", 2, "-L", 11, "dna.embl"]):
        assert same_as_easel("esl-shuffle", "--seed", 3, *method.split(), *words)


@pytest.mark.parametrize(
    "words",
    [
        "-G -L 70",
        "-G --dna -N 5 -L 300",
        "-G --amino -N 2 -L 900",
        "-A two.sto",
        "-A -b -N 2 two.sto",
        "-Av -N 3 one.sto",
    ],
)
def test_other_seeded_output_is_easels(same_as_easel, words):
    assert same_as_easel("esl-shuffle", "--seed", 7, *words.split())


def test_sequences_that_are_too_short_are_left_out():
    text = run_ours("esl-shuffle", "-L", 62, "dna.fa").stdout
    assert [line for line in text.split() if ">" in line] == [f">contig{number}-shuffled" for number in (0, 6, 7, 8)]


def test_runs_without_a_seed_differ():
    assert run_ours("esl-shuffle", "dna.fa") != run_ours("esl-shuffle", "dna.fa")


def test_a_stop_is_refused_where_letters_are_counted():
    Path("stop.fa").write_text(">fine\nMKV\n>stopped\n*MKV\n")
    assert "stopped has a `*`" in run_ours("esl-shuffle", "-d", "stop.fa").stderr


def test_dice_with_many_sides_fall_as_easels(same_as_easel):
    """Other ways to scale a random number down agree with Easel's for all but large ranges."""
    Path("long.fa").write_text(f">long\n{'ACGT' * 50_000}\n")
    Path("lines").write_text("".join(f"{number}\n" for number in range(200_000)))
    assert same_as_easel("esl-shuffle", "--seed", 1, "long.fa")
    assert same_as_easel("esl-selectn", "--seed", 1, 100_000, "lines")
