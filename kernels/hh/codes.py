"""Defines the numbers that stand for residues and states in HH-suite's alignments and profiles."""

import string

import numpy as np

LETTERS = "ARNDCQEGHILKMFPSTWYVX--"
ANY, GAP, END_GAP = 20, 21, 22
"""The codes after the 20 amino acids. A gap with no residue before it, or none after it, is an end gap."""

FILE_ORDER = np.array([LETTERS.index(letter) for letter in sorted(LETTERS[:ANY])])
"""The code of each column of an HHM or HMMER file, which goes by the alphabet."""

MM, MI, MD, IM, II, DM, DD = range(7)
"""The columns of a table of transitions."""

MATCH_NEFF, INSERT_NEFF, DELETE_NEFF = range(3)
"""The columns of a table of Neff values."""

IMPOSSIBLE_BITS = -100000.0

SEQUENCE, SS_DSSP, SA_DSSP, SS_PRED, SS_CONF, CONSERVATION, ANNOTATION = range(7)
"""The role of a row. CONSERVATION is a profile's line `Consensus`; ANNOTATION is any other `ss_` or `sa_` row."""

STRUCTURE_NAMES = {SS_DSSP: "ss_dssp", SA_DSSP: "sa_dssp", SS_PRED: "ss_pred", SS_CONF: "ss_conf"}
STRUCTURE_LETTERS = "-HECSTGB"
DEFAULT_CONFIDENCE = 5
"""The code for a prediction that comes without `ss_conf`."""

BLANK, INVALID = 254, 255


def _code_table(codes: dict[str, int]) -> np.ndarray:
    table = np.full(256, INVALID, np.uint8)
    table[: ord(" ") + 1] = BLANK
    for letter, code in codes.items():
        table[[ord(letter), ord(letter.lower())]] = code
    return table


def _numbered(letters: str) -> dict[str, int]:
    return {letter: code for code, letter in enumerate(letters)}


_RESIDUES = _numbered(LETTERS[:GAP]) | {"J": ANY, "O": ANY, "U": 4, "B": 3, "Z": 6, "-": GAP, ".": GAP, "_": GAP}
_OTHER_STATES = {".": 0, "X": 0, "~": 3, "I": 3}

CODES = np.stack(
    [
        _code_table(_RESIDUES),
        _code_table(_numbered(STRUCTURE_LETTERS) | _OTHER_STATES),
        _code_table(_numbered("-ABCDEF") | {".": 0}),
        _code_table(_numbered(STRUCTURE_LETTERS[:4]) | _OTHER_STATES),
        _code_table(_numbered("-0123456789") | {".": 0}),
        _code_table(_RESIDUES),
        _code_table(dict.fromkeys(string.ascii_uppercase + string.digits + string.punctuation, GAP)),
    ]
)
"""uint8 (roles, 256): the code of each character, BLANK or INVALID."""

SPELLINGS = np.arange(256, dtype=np.uint8)[None].repeat(len(CODES), axis=0)
"""uint8 (roles, 256): how each character is stored."""
SPELLINGS[[[SS_DSSP], [SS_PRED]], list(b"~IiXx")] = list(b"CCc--")
SPELLINGS[SEQUENCE, ord("_")] = ord("-")
