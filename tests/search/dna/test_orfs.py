"""Open reading frames, against their plain twin and against esl-translate."""

import gzip
import pickle
import random
from pathlib import Path

import pytest

from hmmer_mpi.formats.records.alphabet import DNA
from hmmer_mpi.formats.records.genetic_codes import GENETIC_CODES
from hmmer_mpi.formats.records.orf_labels import OrfPlace
from hmmer_mpi.formats.records.sequences import DigitalSequence, SequenceBlock
from hmmer_mpi.search.dna.orfs import Translation, find_orfs

from helpers.support import run_process
from twins.orfs import plain_orfs

ESL_TRANSLATE = Path("/usr/share/doc/hmmer/examples/easel/miniapps/esl-translate.gz")
NEWER_THAN_EASEL = (15, 26, 29, 30, 32, 33)
VARIANTS = [
    (Translation(), []),
    (Translation(least_length=0), ["-l", 0]),
    (Translation(least_length=3, initiators="AUG"), ["-l", 3, "-m"]),
    (Translation(11, 2, "code", "crick"), ["-c", 11, "-l", 2, "-M", "--crick"]),
    (Translation(4, 7, strands="watson"), ["-c", 4, "-l", 7, "--watson"]),
]


def random_contigs():
    rng = random.Random(5)

    def letters(length, degenerate=0):
        return "".join(rng.choices("ACGT" * 20 + "RYMKSWHBVDN" * degenerate, k=length))

    texts = [letters(length) for length in (*range(9), 59, 60, 61, 62, 700)]
    texts += [letters(2000, 1), letters(900, 8), "N" * 100, "N" * 50 + letters(200) + "N" * 301 + letters(100)]
    return [(f"c{number}", "a frame=9 contig" * (number % 2), text) for number, text in enumerate(texts)]


CONTIGS = random_contigs()


def pieces(contigs, translation, codons_at_once):
    sequences = [DigitalSequence(name, DNA, DNA.encode(text), "", about) for name, about, text in contigs]
    blocks = [SequenceBlock.of(DNA, part) for part in (sequences[:-3], sequences[-3:])]
    return find_orfs(blocks, translation, codons_at_once)


def our_orfs(translation, codons_at_once=1000):
    proteins = [protein for orfs in pieces(CONTIGS, translation, codons_at_once) for protein in orfs.block()]
    return [(each.name, each.description, each.alphabet.decode(each.residues)) for each in proteins]


@pytest.mark.parametrize("codons_at_once", [1, 2, 61, 100_000])
@pytest.mark.parametrize("translation", [translation for translation, _ in VARIANTS])
def test_the_orfs_are_the_twins_however_they_are_cut(translation, codons_at_once):
    expected = plain_orfs(CONTIGS, translation)
    assert len(expected) > 20
    assert our_orfs(translation, codons_at_once) == expected


@pytest.mark.skipif(not ESL_TRANSLATE.exists(), reason="needs esl-translate: apt-get install hmmer-examples")
def test_the_orfs_are_easels_in_every_code(tmp_path):
    program, genome = tmp_path / "esl-translate", tmp_path / "genome.fa"
    program.write_bytes(gzip.decompress(ESL_TRANSLATE.read_bytes()))
    program.chmod(0o755)
    # Easel mistranslates what follows a contig of fewer than three bases, by taking both for one.
    genome.write_text("".join(f">{name} {about}\n{text}\n" for name, about, text in CONTIGS if len(text) >= 3))
    codes = [(Translation(n, 1, "code"), ["-c", n, "-l", 1, "-M"]) for n in GENETIC_CODES if n not in NEWER_THAN_EASEL]
    for translation, flags in VARIANTS + codes:
        records = [record.split("\n") for record in run_process(program, *flags, genome).stdout.split(">")[1:]]
        assert our_orfs(translation) == [(*head.split(" ", 1), "".join(lines)) for head, *lines in records], flags


def test_a_piece_of_a_long_contig_travels_without_the_rest():
    contig = "".join(random.Random(1).choices("ACGT", k=300_000))
    sizes = [len(pickle.dumps(orfs)) for orfs in pieces([("long", "", contig)], Translation(), 10_000)]
    assert len(sizes) >= 60
    assert max(sizes) < 20_000


@pytest.mark.parametrize(("frame", "bases"), [(2, (2**32 + 3, 2**32 + 11)), (6, (2**32 - 3, 2**32 - 11))])
def test_a_place_is_read_back_from_its_label(frame, bases):
    place = OrfPlace("coords=1..2", 2**32, frame)
    label = place.label(7, 30, "source=other frame=1")
    assert OrfPlace.of(label) == place
    assert place.bases(2, 4) == bases
