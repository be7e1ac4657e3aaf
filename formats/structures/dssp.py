"""Reads the classic output of DSSP."""

import re
from collections.abc import Iterator

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.structures.chains import Chain, Residue, Structure

_TABLE_TITLES = "  #  RESIDUE"
_TOTAL = re.compile(r" *([0-9]{1,5}).*TOTAL NUMBER OF RESIDUES")
_NUMBER, _CHAIN, _LETTER, _STATE = slice(5, 11), 11, 13, 16
# HH-suite has no pi helix (I), and is older than the polyproline helix (P).
_STATES = dict(zip("HBEGTSIP ", "HBEGTSCCC", strict=True))


def read_dssp(path: PathLike) -> Structure:
    chains: dict[str, list[Residue]] = {}
    with InputFile(path) as file:
        lines = file.lines()
        announced, follows_break = _read_header(lines, file.name), False
        for number, line in lines:
            if not line.strip():
                continue
            if line[_LETTER : _LETTER + 1] == "!":
                follows_break = True
                continue
            if len(line) <= _STATE or line[_STATE] not in _STATES or not line[_LETTER].isalpha():
                raise InputError(file.name, f"expected a residue and its state, but found {line[:20]!r}", number)
            letter = "C" if line[_LETTER].islower() else line[_LETTER]  # lower case pairs up bridged cysteines
            residue = Residue(letter, line[_NUMBER].strip(), _STATES[line[_STATE]], follows_break)
            chains.setdefault(line[_CHAIN].strip(), []).append(residue)
            follows_break = False
    if not chains:
        raise InputError(file.name, "the table of residues is empty")
    if (count := sum(map(len, chains.values()))) < announced:
        cause = f"the table has {count} of the {announced} residues that the header announces. Is the file cut short?"
        raise InputError(file.name, cause, number)
    return Structure(file.name, [Chain(name, residues) for name, residues in chains.items()])


def _read_header(lines: Iterator[tuple[int, str]], source: str) -> int:
    """Reads the header, and returns the number of residues that it announces, or 0 if it gives none."""
    announced = 0
    for _, line in lines:
        if line.startswith(_TABLE_TITLES):
            return announced
        if total := _TOTAL.match(line):
            announced = int(total[1])
    advice = "Have mkdssp write it with `--output-format dssp`, or read mmCIF as a structure"
    raise InputError(source, f"expected DSSP's table of residues, but there is none. {advice}")
