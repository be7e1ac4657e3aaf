"""Defines what a genome browser is told about a hit."""

from typing import Literal, NamedTuple


class Feature(NamedTuple):
    """Places one alignment on DNA. A type of row that has a method `feature` can be written as GFF3 or BED."""

    type: Literal["protein_match", "nucleotide_match"]  # terms of the Sequence Ontology
    contig: str
    ends: tuple[int, int]  # from 1, in either order
    strand: str  # + or -
    score_bits: float
    profile: str
    hmm_from: int
    hmm_to: int
    attributes: dict[str, str]  # the further ones of GFF3, which leaves out those that are empty
