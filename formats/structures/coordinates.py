"""Reads the protein chains of a PDB or mmCIF file, through gemmi. Of several models, the first counts."""

import math
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from hmmer_mpi.errors import InputError
from hmmer_mpi.extras import require
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.structures.chains import Chain, Residue, Structure

BACKBONE_ATOMS = ("N", "CA", "C", "O")

_MAX_NEIGHBOR_ANGSTROMS = 4.3  # between the alpha carbons of bonded residues, which is 3.8
_MMCIF_START = re.compile(r"(#.*\n|\s)*+data_")
_R_FACTOR = re.compile(r"(?:R VALUE +\(WORKING SET\) *:|_refine\.ls_R_factor_R_work) +(\d*\.\d+)")
_HELIX_STATES = {"RPi": "C", "R310": "G", "HelixPolyProlineNone": "C"}


def read_structure(path: PathLike) -> Structure:
    gemmi = require("gemmi", "structure")
    with InputFile(path) as file:
        text = file.read_text().decode()
    try:
        if _MMCIF_START.match(text):
            parsed = gemmi.make_structure_from_block(gemmi.cif.read_string(text)[0])
        else:
            parsed = gemmi.read_pdb_string(text)
        parsed.setup_entities()
        parsed.remove_alternative_conformations()
        parsed.assign_label_seq_id()
        chains = [chain for part in (parsed[0] if len(parsed) else ()) if (chain := _chain(gemmi, parsed, part))]
    except (RuntimeError, ValueError) as error:
        raise InputError(file.name, f"cannot read it as PDB or mmCIF: {' '.join(str(error).split())}") from None
    if not chains:
        raise InputError(file.name, "expected a structure in PDB or mmCIF format, but found no protein chain")
    r_factor = _R_FACTOR.search(text)
    has_states = bool(len(parsed.helices) or len(parsed.sheets))
    return Structure(file.name, chains, has_states, parsed.resolution or None, float(r_factor[1]) if r_factor else None)


def _chain(gemmi: ModuleType, parsed: Any, chain: Any) -> Chain | None:
    polymer = chain.get_polymer()
    observed = [residue for residue in polymer if residue.find_atom("CA", "*")]
    if not observed:
        return None
    entity = parsed.get_entity_of(polymer)
    sequence = "".join(_letter(gemmi, names.split(",")[0]) for names in (entity.full_sequence if entity else ()))
    numbers = [str(residue.seqid) for residue in observed]
    states = _states(parsed, chain.name, numbers)
    residues: list[Residue] = []
    for residue, number, state in zip(observed, numbers, states, strict=True):
        atoms = {name: tuple(atom.pos.tolist()) for name in BACKBONE_ATOMS if (atom := residue.find_atom(name, "*"))}
        apart = math.dist(atoms["CA"], residues[-1].backbone["CA"]) if residues else 0
        residues.append(
            Residue(
                _letter(gemmi, residue.name),
                number,
                state,
                follows_break=apart > _MAX_NEIGHBOR_ANGSTROMS,
                position=None if residue.label_seq is None else residue.label_seq - 1,
                backbone=atoms,
                is_modified=residue.het_flag == "H" and residue.name != "MSE",
            )
        )
    # A sequence is of use only if the residues have their places in it.
    is_placed = all(each.position is not None and sequence[each.position :][:1] == each.letter for each in residues)
    return Chain(chain.name, residues, sequence if is_placed else "")


def _letter(gemmi: ModuleType, residue_name: str) -> str:
    known = gemmi.find_tabulated_residue(residue_name)
    return (known.one_letter_code.upper().strip() if known and known.is_amino_acid() else "") or "X"


def _states(parsed: Any, chain_name: str, numbers: list[str]) -> list[str]:
    index_of = {number: index for index, number in enumerate(numbers)}
    states = ["C"] * len(numbers)
    for element, state in _elements(parsed):
        first, last = (index_of.get(str(end.res_id.seqid)) for end in (element.start, element.end))
        if element.start.chain_name == chain_name and first is not None and last is not None:
            states[first : last + 1] = state * (last + 1 - first)
    return states


def _elements(parsed: Any) -> Iterator[tuple[Any, str]]:
    for helix in parsed.helices:
        yield helix, _HELIX_STATES.get(helix.pdb_helix_class.name, "H")
    for sheet in parsed.sheets:
        for strand in sheet.strands:
            yield strand, "E"
