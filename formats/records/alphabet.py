"""Defines the protein, DNA and RNA alphabets, and the digital codes of their residues."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

ILLEGAL = 255
"""The code of a character that is not in the alphabet."""


@dataclass(frozen=True, eq=False, repr=False)
class Alphabet:
    """Describes an alphabet and its digital codes.

    Codes follow `symbols`: K plain residues, the gap, the degenerate residues, `*` and `~`.
    """

    name: str
    symbols: str
    degeneracies: dict[str, str]
    frequencies: tuple[float, ...]
    synonyms: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<{self.name} alphabet>"

    def __reduce__(self) -> str:
        """Pickles as a singleton, so that alphabets compare by identity in every process."""
        return self.name.upper()

    @property
    def K(self) -> int:
        """Returns the number of plain residues, which is also the code of the gap."""
        return len(self.frequencies)

    @property
    def Kp(self) -> int:
        """Returns the number of codes."""
        return len(self.symbols)

    @cached_property
    def background(self) -> np.ndarray:
        """Returns the null model's residue frequencies: float32 (K,)."""
        return np.array(self.frequencies, np.float32)

    @cached_property
    def codes(self) -> np.ndarray:
        """Returns the code of each byte, in either case, or ILLEGAL: uint8 (256,)."""
        table = np.full(256, ILLEGAL, np.uint8)
        spellings = {symbol: symbol for symbol in self.symbols} | {".": "-", "_": "-"} | self.synonyms
        for spelling, symbol in spellings.items():
            table[ord(spelling)] = table[ord(spelling.lower())] = self.symbols.index(symbol)
        return table

    @cached_property
    def letters(self) -> np.ndarray:
        """Returns the upper-case byte of each code: uint8 (Kp,)."""
        return np.frombuffer(self.symbols.encode(), np.uint8)

    @cached_property
    def members(self) -> np.ndarray:
        """Marks which plain residues each code can stand for: bool (Kp, K)."""
        plain = self.symbols[: self.K]
        return np.array([[x in self.degeneracies.get(symbol, symbol) for x in plain] for symbol in self.symbols])

    def encode(self, text: str) -> np.ndarray:
        """Returns the digital codes of `text`. Raises ValueError for a character outside the alphabet."""
        codes = self.codes[np.frombuffer(text.encode("ascii", "replace"), np.uint8)]
        illegal = np.flatnonzero(codes == ILLEGAL)
        if illegal.size:
            raise ValueError(f"{text[illegal[0]]!r} is not in the {self.name} alphabet")
        return codes

    def decode(self, codes: np.ndarray) -> str:
        return self.letters[codes].tobytes().decode()


@dataclass(frozen=True, eq=False, repr=False)
class Verbatim(Alphabet):
    """Stands in for an alphabet where sequences are handled as text. Each character is its own code, so case is kept.

    It has all letters, `*` and the gaps. `extras` are further characters that count as residues.
    """

    name: str = "verbatim"
    symbols: str = "".join(map(chr, range(128)))
    degeneracies: dict[str, str] = field(default_factory=dict)
    frequencies: tuple[float, ...] = ()
    extras: bytes = b""

    @cached_property
    def codes(self) -> np.ndarray:
        allowed = b"*-._~" + self.extras
        return np.array([byte if bytes([byte]).isalpha() or byte in allowed else ILLEGAL for byte in range(256)], "u1")


def _nucleic(name: str, fourth: str, other: str) -> Alphabet:
    iupac = {"R": "AG", "Y": "CT", "M": "AC", "K": "GT", "S": "CG", "W": "AT"}
    iupac |= {"H": "ACT", "B": "CGT", "V": "ACG", "D": "AGT", "N": "ACGT"}
    return Alphabet(
        name,
        f"ACG{fourth}-{''.join(iupac)}*~",
        {symbol: bases.replace("T", fourth) for symbol, bases in iupac.items()},
        (0.25,) * 4,
        {other: fourth, "X": "N", "I": "A"},
    )


AMINO = Alphabet(
    "amino",
    "ACDEFGHIKLMNPQRSTVWY-BJZOUX*~",
    {"B": "ND", "J": "IL", "Z": "QE", "O": "K", "U": "C", "X": "ACDEFGHIKLMNPQRSTVWY"},
    # HMMER's null model, from Swiss-Prot 50.8.
    (0.0787945, 0.0151600, 0.0535222, 0.0668298, 0.0397062, 0.0695071, 0.0229198,
     0.0590092, 0.0594422, 0.0963728, 0.0237718, 0.0414386, 0.0482904, 0.0395639,
     0.0540978, 0.0683364, 0.0540687, 0.0673417, 0.0114135, 0.0304133),
)  # fmt: skip
DNA = _nucleic("DNA", "T", "U")
RNA = _nucleic("RNA", "U", "T")
VERBATIM = Verbatim()

ALPHABETS = {alphabet.name.lower(): alphabet for alphabet in (AMINO, DNA, RNA)}

_GUESS_LETTERS = 4000


def guess_alphabet(sequence: bytes) -> Alphabet | None:
    """Guesses the alphabet of a sequence by Easel's rule, or None if it cannot be told. Only letters count."""
    text = np.frombuffer(sequence.upper(), np.uint8)
    letters = text[(text >= ord("A")) & (text <= ord("Z"))][:_GUESS_LETTERS]
    counts = np.bincount(letters, minlength=128)

    def among(group: bytes) -> np.ndarray:
        return counts[list(group)]

    def are_nearly_all(group: bytes) -> bool:
        return len(letters) - among(group).sum() <= 0.02 * len(letters)

    if len(letters) <= 10:
        return None
    if counts[ord("N")] == len(letters) > 2000:  # the unknown start of a chromosome
        return DNA
    if among(b"EFIJLOPQZ").any():
        return AMINO
    for alphabet, bases in ((DNA, b"ACGT"), (RNA, b"ACGU")):
        if among(bases).all() and are_nearly_all(bases + b"N"):
            return alphabet
    return None
