"""Finds the structure that a sequence's name stands for, and the sequence's residues in it."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.structures.chains import Chain, Structure
from hmmer_mpi.hh.scripts.pairing import pair_residues

COORDINATE_SUFFIXES = (".pdb", ".ent", ".cif", ".mmcif")
DSSP_SUFFIXES = (".dssp",)

_SCOP_NAME = re.compile(r"[defgh](\d[a-z0-9]{3})([a-z0-9_.])[a-z0-9_]")
_PDB_NAME = re.compile(r"(\d[A-Za-z0-9]{3})(?:[_:]([A-Za-z0-9]+))?")
_DALI_NAME = re.compile(r"(\d[a-z0-9]{3})([A-Za-z0-9])_\d+")


class StructureCode(NamedTuple):
    code: str
    chain: str | None


class ChainMatch(NamedTuple):
    chain: Chain
    pairs: dict[int, int]  # from positions in the sequence to those in `chain.residues`, both from 0


def entry_of(name: str) -> StructureCode:
    """Returns the code and the chain in a name like d1nz0a_, 1NZ0_A or 1nz0A_1. Any other name is its own code."""
    if match := _SCOP_NAME.fullmatch(name):
        return StructureCode(match[1], match[2].strip("_.").upper() or None)
    if match := _PDB_NAME.fullmatch(name) or _DALI_NAME.fullmatch(name):
        return StructureCode(match[1].lower(), match[2])
    return StructureCode(name, None)


def find_file(name: str, folders: Sequence[Path], suffixes: Sequence[str]) -> Path | None:
    for folder in folders:
        if not folder.is_dir():
            raise InputError(str(folder), "no such folder")
    if "/" in name or "\\" in name or ".." in name:  # it would lead out of the folders
        return None
    paths = (folder / relative for folder in folders for relative in _relative_paths(name, suffixes))
    return next(filter(os.path.isfile, paths), None)


def _relative_paths(name: str, suffixes: Sequence[str]) -> Iterator[Path]:
    code, chain = entry_of(name)
    stems = (name, *([f"{code}_{chain}"] if chain else []), code, code.upper(), f"pdb{code}")
    subfolders = ("", "all", code[1:3], f"divided/{code[1:3]}")  # as in mirrors of the PDB
    for stem, subfolder, suffix, compression in product(stems, subfolders, suffixes, ("", ".gz")):
        yield Path(subfolder, stem.removesuffix(suffix) + suffix + compression)


def place_sequence(sequence: str, structure: Structure, chain_name: str | None, start: int = 0) -> ChainMatch | None:
    """Places a sequence in the named chain, or in the one that fits best if there is none of that name.

    A part of a chain's sequence may say where it starts, in case the chain repeats it.
    """
    chains = [chain for chain in structure.chains if chain.name == chain_name] or structure.chains
    placements = (ChainMatch(chain, _pairs(sequence, chain, start)) for chain in chains)
    best = max(placements, key=lambda each: _count_identical(sequence, each))
    return best if best.pairs else None


def _count_identical(sequence: str, placement: ChainMatch) -> int:
    return sum(sequence[index] == placement.chain.residues[other].letter for index, other in placement.pairs.items())


def _pairs(sequence: str, chain: Chain, start: int) -> dict[int, int]:
    if not chain.sequence:
        observed = "".join(residue.letter for residue in chain.residues)
        breaks = [index for index, residue in enumerate(chain.residues) if residue.follows_break]
        return _pair_from(start, sequence, observed, breaks)
    index_of = {residue.position: index for index, residue in enumerate(chain.residues)}
    pairs = _pair_from(start, sequence, chain.sequence, [])
    return {index: index_of[position] for index, position in pairs.items() if position in index_of}


def _pair_from(start: int, sequence: str, other: str, breaks: list[int]) -> dict[int, int]:
    if other.startswith(sequence, start):
        return {index: start + index for index in range(len(sequence))}
    return pair_residues(sequence, other, breaks)
