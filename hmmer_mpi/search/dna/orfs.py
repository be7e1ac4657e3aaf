"""Finds the open reading frames of DNA or RNA, with the order, names and descriptions of esl-translate.

Finding them only notes their places. They are translated and labelled later, by whoever needs that.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.formats.records.genetic_codes import GENETIC_CODES
from hmmer_mpi.formats.records.hits import Label
from hmmer_mpi.formats.records.orf_labels import OrfPlace
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.kernels.io import reading_frames as frames
from hmmer_mpi.kernels.io.fasta_parser import FieldBuffer
from hmmer_mpi.kernels.io.fasta_printer import LONGEST_ORF_NAME, LONGEST_ORF_PLACE, SPARE_BYTES, label_orfs


@dataclass(frozen=True)
class Translation:
    """Says what counts as an ORF. The defaults are those of esl-translate.

    An ORF runs from an initiator to just before a stop codon, or to the strand's end. By default any codon for an
    amino acid is an initiator. With "AUG" (-m) or "code" (-M) only those are, and they are translated as methionine.
    """

    genetic_code: int = 1
    least_length: int = 20  # in residues
    initiators: Literal["any", "AUG", "code"] = "any"
    strands: Literal["both", "watson", "crick"] = "both"


@dataclass(frozen=True, eq=False)
class Orfs:
    """Holds consecutive ORFs, of which the first has index `start` among all, with the DNA that they lie in."""

    translation: Translation
    start: int
    places: np.ndarray  # reading_frames.ORF, pointing into the arrays below
    bases: np.ndarray
    contig_starts: np.ndarray  # where each contig starts among the bases, which may be before the first of them
    contig_names: Ragged
    contig_descriptions: Ragged
    scanned_bases: float  # of the input, so that all ORFs together come to about its size

    def __len__(self) -> int:
        return len(self.places)

    @property
    def arrays(self) -> list[np.ndarray]:
        texts = (self.contig_names, self.contig_descriptions)
        of_texts = [array for text in texts for array in (text.data, text.offsets)]
        return [self.places.view(np.uint8), self.bases, self.contig_starts, *of_texts]

    def residues(self) -> Ragged:
        """Translates the ORFs."""
        offsets = np.zeros(len(self) + 1, np.int64)
        np.cumsum(self.places["length"], out=offsets[1:])
        residues = np.empty(offsets[-1], np.uint8)
        frames.translate_orfs(self.bases, self.places, _codon_tables(self.translation)[0], residues)
        if self.translation.initiators != "any":
            residues[offsets[:-1]] = AMINO.symbols.index("M")
        return Ragged(residues, offsets)

    def label(self, i: int) -> Label:
        at, contig, length, frame = self.places[i].item()
        place = OrfPlace(self.contig_names.text(contig), at - int(self.contig_starts[contig]) + 1, frame + 1)
        return place.label(self.start + i + 1, length, self.contig_descriptions.text(contig))

    def block(self) -> SequenceBlock:
        """Returns the ORFs as proteins, with all their names and descriptions."""
        spare = np.zeros(SPARE_BYTES, np.uint8)  # with it, even a lone contig's texts are copied by vectors
        texts = (self.contig_names, self.contig_descriptions)
        contig_texts = [FieldBuffer(np.concatenate([each.data, spare]), each.offsets) for each in texts]
        quoted = sum(int(np.diff(each.offsets)[self.places["contig"]].sum()) for each in contig_texts)
        sizes = (LONGEST_ORF_NAME * len(self), LONGEST_ORF_PLACE * len(self) + quoted)
        fields = [
            FieldBuffer(np.empty(size + SPARE_BYTES, np.uint8), np.empty(len(self) + 1, np.int64)) for size in sizes
        ]
        label_orfs(self.places, self.start + 1, self.contig_starts, *contig_texts, *fields)
        names, descriptions = (Ragged(data[: offsets[-1]], offsets) for data, offsets in fields)
        return SequenceBlock(AMINO, self.residues(), names, Ragged.blank(len(self)), descriptions, self.start)


def find_orfs(blocks: Iterable[SequenceBlock], translation: Translation, codons_at_once: int) -> Iterator[Orfs]:
    """Yields the ORFs of all contigs in order, as they end among each `codons_at_once` codons of the six frames.

    A long contig thus gives many pieces. They share its bases, and each pickles only the stretch that it needs.
    """
    strands = {"both": (0, 1), "watson": (0, 0), "crick": (1, 1)}[translation.strands]
    rules = frames.OrfRules(_codon_tables(translation)[1], *strands, max(translation.least_length, 1))
    room, start = np.empty(codons_at_once, frames.ORF), 0
    for block in blocks:
        cursor, unclaimed = frames.new_cursor(rules), float(block.residue_count)
        while cursor[frames.CONTIG] < len(block):
            count = frames.scan_frames(block.residues.data, block.residues.offsets, rules, cursor, room)
            scanned_bases = min(codons_at_once / len(set(strands)), unclaimed)
            unclaimed -= scanned_bases
            if count:
                places = room[:count].view(np.uint8).copy().view(frames.ORF)  # records are copied field by field
                yield _cut_out(block, places, translation, start, scanned_bases)
                start += count


def _cut_out(block: SequenceBlock, places: np.ndarray, translation: Translation, start: int, scanned: float) -> Orfs:
    """Returns the ORFs with just the bases and the contigs that they span."""
    spans = 3 * places["length"].astype(np.int64)
    lowest = np.where(places["frame"] < 3, places["at"], places["at"] + 1 - spans)
    low, high = int(lowest.min()), int((lowest + spans).max())
    first, stop = int(places["contig"][0]), int(places["contig"][-1]) + 1
    places["at"] -= low
    places["contig"] -= first
    bases, contig_starts = block.residues.data[low:high], block.residues.offsets[first:stop] - low
    names, descriptions = block.names.slice(first, stop), block.descriptions.slice(first, stop)
    return Orfs(translation, start, places, bases, contig_starts, names, descriptions, scanned)


@cache
def _codon_tables(translation: Translation) -> tuple[np.ndarray, np.ndarray]:
    """Returns the amino acid and the role of each codon, on each strand: both uint8 (2, TABLE_SIZE).

    A degenerate codon has the meaning that all its readings share, and is X if they differ. So NNN neither starts an
    ORF nor ends one.
    """
    code = GENETIC_CODES[translation.genetic_code]
    letters = code.amino_acids
    meanings = AMINO.encode("".join(letters.values()))
    allowed = {"any": letters, "AUG": ["ATG"], "code": code.initiators.split()}[translation.initiators]
    initiates = np.array([codon in allowed and letter != "*" for codon, letter in letters.items()])

    # Each is a set of bits: one for every amino acid among a codon's readings, and one for a reading that is no start.
    inner_bit = 1 << AMINO.Kp
    readings = (1 << meanings.astype(np.int64) | inner_bit * ~initiates).reshape(4, 4, 4)
    members = np.zeros((1 << frames.CODE_BITS, 4), bool)
    members[: DNA.Kp] = DNA.members
    tables = np.stack([_join_readings(readings, each) for each in (members, members[:, ::-1])])  # ACGT, and TGCA

    amino_bits = tables & ~inner_bit
    is_certain = (amino_bits > 0) & (amino_bits & amino_bits - 1 == 0)
    amino_acids = np.where(is_certain, np.frexp(amino_bits)[1] - 1, AMINO.symbols.index("X"))
    roles = np.where((tables > 0) & (tables < inner_bit), frames.INITIATOR, frames.INNER)
    roles[amino_acids == AMINO.symbols.index("*")] = frames.STOP
    return amino_acids.astype(np.uint8), roles.astype(np.uint8)


def _join_readings(readings: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Turns sets of bits for the plain codons into their unions for all codons, one place of the codon at a time."""
    for _ in range(3):
        readings = np.bitwise_or.reduce(readings[..., None] * members.T[:, None, None, :], axis=0)
    return readings.ravel()
