"""Writes alignments in PIR format, with the fields that MODELLER reads."""

from typing import NamedTuple

from hmmer_mpi.formats.alignments.text import wrap

_LINE_WIDTH = 100


class PirEntry(NamedTuple):
    code: str  # by which a script picks the entry
    row: str
    first: str  # the numbers of the first and the last residue
    last: str
    description: str = ""
    atom_file: str | None = None  # None for the sequence to be modelled
    chain: str = ""
    organism: str = ""
    resolution_angstroms: float | None = None
    r_factor: float | None = None


def format_pir_entry(entry: PirEntry) -> str:
    unknown = 0 if entry.atom_file is None else -1
    fields = (
        "sequence" if entry.atom_file is None else "structureX",
        entry.atom_file or entry.code,
        f"{entry.first:>4}",
        entry.chain or " ",
        f"{entry.last:>4}",
        entry.chain or " ",
        entry.description,
        entry.organism or " ",
        f"{entry.resolution_angstroms or unknown:5.2f}",
        f"{entry.r_factor or unknown:5.2f}",
    )
    heading = f">P1;{_plain(entry.code)}\n{':'.join(map(_plain, fields))}\n"
    return heading + wrap(f"{entry.row}*", _LINE_WIDTH)


def _plain(field: str) -> str:
    return field.replace(":", ";")
