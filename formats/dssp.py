"""Reads the classic output of DSSP."""

from itertools import dropwhile

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.chains import Chain, Residue, Structure
from hmmer_mpi.formats.files import InputFile, PathLike

_TABLE_TITLES = "  #  RESIDUE"
_NUMBER, _CHAIN, _LETTER, _STATE = slice(5, 11), 11, 13, 16
# HH-suite has no pi helix (I), and is older than the polyproline helix (P).
_STATES = dict(zip("HBEGTSIP ", "HBEGTSCCC", strict=True))


def read_dssp(path: PathLike) -> Structure:
    chains: dict[str, list[Residue]] = {}
    with InputFile(path) as file:
        lines = dropwhile(lambda line: not line[1].startswith(_TABLE_TITLES), file.lines())
        if next(lines, None) is None:
            advice = "Have mkdssp write it with `--output-format dssp`, or read mmCIF as a structure"
            raise InputError(file.name, f"expected DSSP's table of residues, but there is none. {advice}")
        follows_break = False
        for number, line in lines:
            if not line.strip() or line[_LETTER : _LETTER + 1] == "!":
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
    return Structure(file.name, [Chain(name, residues) for name, residues in chains.items()])
