"""Joins hits with their templates' structures: an alignment for MODELLER, or a copy of the backbone."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from hmmer_mpi.errors import HmmerMpiError, InputWarning
from hmmer_mpi.formats.hh.hhr import HitAlignment
from hmmer_mpi.formats.hh.row_layouts import TitledRow
from hmmer_mpi.formats.structures.casp import CaspModel, ModelResidue
from hmmer_mpi.formats.structures.chains import Chain, Structure
from hmmer_mpi.formats.structures.coordinates import read_structure
from hmmer_mpi.formats.structures.pir import PirEntry, format_pir_entry
from hmmer_mpi.hh.scripts.hit_rows import QueryRow, as_fasta, on_query, padded, query_row, residues_of
from hmmer_mpi.hh.scripts.known_structures import COORDINATE_SUFFIXES, entry_of, find_file, place_sequence

_ORGANISM = re.compile(r"\{(.*)\}")


class StructureTemplate(NamedTuple):
    hit: HitAlignment
    structure: Structure
    chain: Chain
    columns: dict[int, int]  # from the hit's columns to the chain's observed residues, both from 0

    @property
    def code(self) -> str:
        return "_".join(filter(None, (entry_of(self.hit.name).code, self.chain.name)))


def load_templates(hits: Sequence[HitAlignment], folders: Sequence[Path]) -> list[StructureTemplate]:
    """Loads each hit's structure. A hit that has no coordinates is named in a warning, and left out."""
    templates, structures = [], {}
    for hit in hits:
        if not (path := find_file(hit.name, folders, COORDINATE_SUFFIXES)):
            _leave_out(hit, f"its PDB or mmCIF file is not in {', '.join(map(str, folders))}")
            continue
        if path not in structures:
            structures[path] = read_structure(path)
        row = hit.template.sequences[0]
        placement = place_sequence(residues_of(row), structures[path], entry_of(hit.name).chain, row.start - 1)
        if placement is None:
            _leave_out(hit, f"{path} has no coordinates for the aligned residues")
            continue
        column_of = [column for column, letter in enumerate(row.text) if letter.isalpha()]
        columns = {column_of[index]: other for index, other in placement.pairs.items()}
        templates.append(StructureTemplate(hit, structures[path], placement.chain, columns))
    if not templates:
        raise HmmerMpiError("none of the hits has a structure. Give the folder of PDB or mmCIF files with -d")
    return templates


def _leave_out(hit: HitAlignment, reason: str) -> None:
    warnings.warn(f"{hit.name} is left out: {reason}", InputWarning, stacklevel=2)


def backbone_model(template: StructureTemplate, shift: int = 0) -> CaspModel:
    """Returns a model that places each residue of the query where the template's aligned residue is."""
    row = template.hit.query.sequences[0]
    letters = ((column, letter.upper()) for column, letter in enumerate(row.text) if letter.isalpha())
    residues = [
        ModelResidue(letter, number, template.chain.residues[template.columns[column]])
        for number, (column, letter) in enumerate(letters, row.start + shift)
        if column in template.columns
    ]
    return CaspModel(template.hit, template.code, residues)


def format_pir(query: QueryRow, templates: Sequence[StructureTemplate], source: str) -> str:
    """Returns the alignment in PIR format.

    MODELLER wants a template's row to hold exactly the residues that it reads between the first and the last.
    """
    if "-" in query.residues.strip("-"):
        advice = "the hits leave a stretch of the query unknown, and the model would lack it. Give the query with -q"
        warnings.warn(f"{source}: {advice}", InputWarning, stacklevel=2)
    templates = [plain for template in templates if (plain := _without_modified(template)).columns]
    rows = [query_row(query), *(TitledRow(each.code, on_query(each.hit, _cells(each), query)) for each in templates)]
    texts = [as_fasta(row).text.decode() for row in padded(rows, source)]
    name, _, description = query.title.strip().partition(" ")
    entries = [PirEntry(name, texts[0], str(query.span.start + 1), str(query.span.stop), description.strip())]
    entries += map(_pir_entry, templates, texts[1:])
    return "\n".join(map(format_pir_entry, _with_unique_codes(entries)))


def _without_modified(template: StructureTemplate) -> StructureTemplate:
    """Returns the template with its modified residues left unaligned.

    MODELLER passes over modified residues, unless it is told to read HETATM records.
    """
    residues = template.chain.residues
    columns = {column: index for column, index in template.columns.items() if not residues[index].is_modified}
    return template._replace(columns=columns)


def _cells(template: StructureTemplate) -> list[str]:
    cells, residues = ["-"] * len(template.hit.quality), template.chain.residues
    indices = list(template.columns.values())
    for column, (index, following) in zip(template.columns, pairwise([*indices, indices[-1] + 1]), strict=True):
        cells[column] = "".join(residue.letter for residue in residues[index:following] if not residue.is_modified)
    return cells


def _pir_entry(template: StructureTemplate, row: str) -> PirEntry:
    residues, indices = template.chain.residues, template.columns.values()
    description = template.hit.title.removeprefix(template.hit.name).strip()
    organism = _ORGANISM.search(description)
    return PirEntry(
        template.code,
        row,
        first=residues[min(indices)].number,
        last=residues[max(indices)].number,
        description=description,
        atom_file=Path(template.structure.source).name.removesuffix(".gz"),
        chain=template.chain.name,
        organism=organism[1] if organism else "",
        resolution_angstroms=template.structure.resolution_angstroms,
        r_factor=template.structure.r_factor,
    )


def _with_unique_codes(entries: list[PirEntry]) -> Iterator[PirEntry]:
    uses: Counter[str] = Counter()
    for entry in entries:
        uses[entry.code] += 1
        yield entry if uses[entry.code] == 1 else entry._replace(code=f"{entry.code}_{uses[entry.code]}")
