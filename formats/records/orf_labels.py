"""Names and describes open reading frames as esl-translate does, and reads their places back from that text."""

from typing import NamedTuple, Self

from hmmer_mpi.formats.records.hits import Label


class OrfPlace(NamedTuple):
    """Says where an open reading frame lies. Coordinates count from 1 on the top strand, and leave out the stop."""

    contig: str
    first: int  # of the first codon's first base, so the higher coordinate on the bottom strand
    frame: int  # 1 to 3 on the top strand, and 4 to 6 on the bottom one, counted from that strand's own start

    @classmethod
    def of(cls, label: Label) -> Self:
        """Reads what `label` wrote. A contig's name is one word, so it cannot be taken for another field."""
        contig, coordinates, _, frame = (word.partition("=")[2] for word in label.description.split(" ", 4)[:4])
        return cls(contig, int(coordinates.partition(".")[0]), int(frame))

    @property
    def strand(self) -> str:
        return "+" if self.frame <= 3 else "-"

    def bases(self, first_residue: int, last_residue: int) -> tuple[int, int]:
        """Returns the coordinates of the first and the last base that code for these residues."""
        step = 1 if self.frame <= 3 else -1
        return self.first + step * 3 * (first_residue - 1), self.first + step * (3 * last_residue - 1)

    def label(self, number: int, length: int, contig_description: str) -> Label:
        first, last = self.bases(1, length)
        place = f"source={self.contig} coords={first}..{last} length={length} frame={self.frame}"
        return Label(f"orf{number}", "", f"{place} desc={contig_description}", length)
