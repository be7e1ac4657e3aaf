"""Writes models as CASP takes them: TS, which is PDB's atom records, and AL, which is pairs of residues."""

import time
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.hh.hhr import HitAlignment
from hmmer_mpi.formats.structures.chains import Residue

_RESIDUE_NAMES = dict(
    zip(
        "ACDEFGHIKLMNPQRSTVWYUOBZ",
        "ALA CYS ASP GLU PHE GLY HIS ILE LYS LEU MET ASN PRO GLN ARG SER THR VAL TRP TYR SEC PYL ASX GLX".split(),  # noqa: SIM905
        strict=True,
    )
)
_PDB_WIDTH = 80
_PDB_NUMBERS = range(-999, 10_000)


class ModelResidue(NamedTuple):
    letter: str
    number: int
    template: Residue


class CaspModel(NamedTuple):
    hit: HitAlignment
    parent: str  # the template's code and chain
    residues: Sequence[ModelResidue]


class Submission(NamedTuple):
    target: str
    author: str
    repeats_heading: bool = False  # before each model, as LiveBench wants


def format_models(models: Sequence[CaspModel], format: Literal["TS", "AL"], submission: Submission) -> str:
    heading = [f"PFRMAT {format}", f"TARGET {submission.target}"]
    lines = [] if submission.repeats_heading else [*heading]
    lines += [f"REMARK AUTHOR {' '.join(submission.author.split())}", f"REMARK {time.ctime()}"]
    for number, model in enumerate(models, 1):
        hit = model.hit
        lines += [
            *(heading if submission.repeats_heading else ()),
            f"REMARK {hit.title}",
            f"REMARK Probab={hit.probability_percent:.2f}  E-value={hit.evalue:.2g}  Score={hit.score_bits:.2f}",
            f"SCORE  {hit.probability_percent:.2f}",
            f"PARENT {model.parent}",
            f"MODEL     {number:4d}",
            *(_atom_lines(model) if format == "TS" else _pair_lines(model)),
            "TER",
            "END",
        ]
    return "".join(f"{line[:_PDB_WIDTH]:<{_PDB_WIDTH}}\n" if format == "TS" else f"{line}\n" for line in lines)


def _atom_lines(model: CaspModel) -> Iterator[str]:
    serial = 0
    for letter, number, template in model.residues:
        if number not in _PDB_NUMBERS:
            raise HmmerMpiError(f"residue number {number} does not fit PDB's four columns. Shift the numbers with -s")
        name = _RESIDUE_NAMES.get(letter, "UNK")
        for atom, (x, y, z) in template.backbone.items():
            serial += 1
            place = f"{x:8.3f}{y:8.3f}{z:8.3f}"
            yield f"ATOM  {serial:5d}  {atom:<3} {name}  {number:4d}    {place}  1.00  0.00{atom[0]:>12}"


def _pair_lines(model: CaspModel) -> Iterator[str]:
    return (
        f"{letter} {number:3d}    {template.letter} {template.number}" for letter, number, template in model.residues
    )
