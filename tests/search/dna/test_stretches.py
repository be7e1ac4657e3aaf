"""Cutting DNA into stretches, and placing the hits of a part on its chromosome."""

from itertools import pairwise

import numpy as np
import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io import files
from hmmer_mpi.formats.records.alphabet import DNA
from hmmer_mpi.formats.records.sequences import DigitalSequence, SequenceBlock
from hmmer_mpi.formats.sequences import fasta
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.modeling.loading import load_profiles
from hmmer_mpi.modeling.prepared import PreparedProfile
from hmmer_mpi.options.dna import DnaOptions
from hmmer_mpi.search.dna import stretches
from hmmer_mpi.search.dna.pipeline import compare, prepare
from hmmer_mpi.search.dna.ranking import placed_hits
from hmmer_mpi.search.dna.stretches import Stretch, cut_stretches

from helpers.support import EXAMPLES

LENGTHS = [3, 0, 99, 100, 101, 7, 350, 200, 40, 40, 40, 0]
SEQUENCES = [
    DigitalSequence(f"s{n}", DNA, np.random.default_rng(n).integers(0, 4, L).astype(np.uint8), description="a b")
    for n, L in enumerate(LENGTHS)
]


def described(cut):
    return [(each.block.start, list(each.block.labels()), each.block.residues.data.tolist(), *each[1:]) for each in cut]


def test_parts_overlap_and_give_back_each_sequence():
    cut = list(cut_stretches([(SequenceBlock.of(DNA, SEQUENCES), False)], 100, 30))
    joined = [[] for _ in SEQUENCES]
    for block, skipped, repeated, _ in cut:
        for index, sequence in enumerate(block, block.start):
            assert sequence.name == f"s{index}"
            assert joined[index][skipped:] == sequence.residues[:repeated].tolist()
            joined[index] += sequence.residues[repeated:].tolist()
    assert joined == [sequence.residues.tolist() for sequence in SEQUENCES]
    assert [each.block.start for each in cut if each.is_part] == [4, 4, 6, 6, 6, 6, 7, 7]
    assert all(first.goes_on == (second.repeated == 30) for first, second in pairwise(cut))


@pytest.mark.parametrize(
    ("read_bytes", "fragment_bytes"), [(16, 999), (61, 999), (500, 999), (500, 1), (3, 1), (16, 7)]
)
def test_the_cuts_do_not_depend_on_how_the_text_arrives(tmp_path, monkeypatch, read_bytes, fragment_bytes):
    path = tmp_path / "some.fa"
    path.write_text("".join(fasta.format_fasta(f"{each.name} a b", DNA.decode(each.residues)) for each in SEQUENCES))
    monkeypatch.setattr(files, "_READ_BYTES", read_bytes)
    monkeypatch.setattr(files, "_FRAGMENT_BYTES", fragment_bytes)
    with files.InputFile(path) as file:
        fragments = list(fasta.read_fragments(file, DNA))
    assert len(fragments) > 1
    whole = [(SequenceBlock.of(DNA, SEQUENCES), False)]
    assert described(cut_stretches(fragments, 100, 30)) == described(cut_stretches(whole, 100, 30))


def test_a_fault_deep_in_a_chromosome_has_its_line(tmp_path, monkeypatch):
    path = tmp_path / "bad.fa"
    path.write_text(">chromosome\n" + "ACGTACGT\n" * 100 + "ACG!\n")
    monkeypatch.setattr(files, "_READ_BYTES", 64)
    monkeypatch.setattr(files, "_FRAGMENT_BYTES", 7)
    with files.InputFile(path) as file, pytest.raises(InputError, match="line 102"):
        list(fasta.read_fragments(file, DNA))


def test_a_pass_that_overtakes_the_first_still_learns_the_lengths(tmp_path, monkeypatch):
    (tmp_path / "long.fa").write_text(fasta.format_fasta("long", "ACGT" * 40_000))
    monkeypatch.setattr(stretches, "STRETCH_RESIDUES", 50_000)
    monkeypatch.setattr(stretches, "KEPT_BYTES", 0)
    targets = stretches.DnaTargets(tmp_path / "long.fa", DNA, None, DnaOptions(block_length=50_000))
    targets._expect_another_plan()
    first = iter(targets)
    next(first)
    assert len(list(targets)) == 4
    next(first)
    assert targets.cut_lengths == {0: 160_000}


def test_coordinates_go_past_32_bits():
    options, [block] = DnaOptions(), read_sequence_blocks(EXAMPLES / "genome.fasta", DNA)
    profiles = [prepare(PreparedProfile(next(load_profiles(EXAMPLES / "dna.hmm"))), options)]

    def ends(number, skipped):
        found = compare(profiles, Stretch(block.slice(number, number + 1), skipped, 400), options).found
        hits = [hit for packed in found for hit in placed_hits(packed, lambda *_: 0.0) if hit.score_bits > 30]
        return [(hit.domains[0].ali_from - skipped, hit.domains[0].ali_to - skipped) for hit in hits]

    assert ends(1, 5_000_000_000) == [(5828, 5938)]
    assert ends(2, 5_000_000_000) == [(1506, 1396), (1261, 1151)]
