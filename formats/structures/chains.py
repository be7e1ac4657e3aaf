"""Describes a protein chain of known structure."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

Point = tuple[float, float, float]


class Residue(NamedTuple):
    letter: str
    number: str  # as the authors gave it, with any insertion code
    state: str  # of secondary structure, in DSSP's letters with C for none
    follows_break: bool = False  # residues may be missing before it
    position: int | None = None  # in the chain's full sequence, from 0
    backbone: Mapping[str, Point] = {}  # by atom name, in angstroms
    is_modified: bool = False  # other than selenomethionine


class Chain(NamedTuple):
    name: str
    residues: Sequence[Residue]  # those that were observed
    sequence: str = ""  # with those that were not, if the file tells


class Structure(NamedTuple):
    source: str
    chains: Sequence[Chain]
    has_states: bool = True
    resolution_angstroms: float | None = None
    r_factor: float | None = None
