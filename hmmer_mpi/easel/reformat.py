"""Changes the letters and the names of sequences, and writes them as FASTA or in the format of hmmpgmd."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.options.easel.reformat import LetterOptions

_AMBIGUOUS = b"RYMKSWHBVD"


def letter_table(options: LetterOptions) -> np.ndarray:
    """Return what each byte becomes, as uint8 (256,). The changes are made one after another, in Easel's order."""
    table = bytes(range(256))

    def change(old: bytes, new: bytes) -> bytes:
        return table.translate(bytes.maketrans(old[::-1], new[::-1]))  # so that the first mention of a letter counts

    table = change(options.accepted, b"X" * len(options.accepted))
    table = change(*options.replacements)
    if options.gap:
        table = change(b"-_.", options.gap * 3)
    table = {"lower": table.lower(), "upper": table.upper(), None: table}[options.case]
    table = change(*{"RNA": (b"Tt", b"Uu"), "DNA": (b"Uu", b"Tt"), None: (b"", b"")}[options.nucleic_acid])
    unknown = {"ambiguous": _AMBIGUOUS, "X": b"X", None: b""}[options.as_unknown]
    table = change(unknown + unknown.lower(), b"N" * len(unknown) + b"n" * len(unknown))
    return np.frombuffer(table, np.uint8)


def without_letters(block: SequenceBlock, unwanted: bytes) -> SequenceBlock:
    if not unwanted:
        return block
    return replace(block, residues=Ragged.of(letters.translate(None, unwanted) for letters in block.residues.items()))


def numbered(blocks: Iterable[SequenceBlock]) -> Iterator[tuple[SequenceBlock, range]]:
    """Yield each block with the numbers of its sequences, which count from 1."""
    first = 1
    for block in blocks:
        yield block, range(first, first + len(block))
        first += len(block)


def renamed(blocks: Iterable[SequenceBlock], stem: bytes) -> Iterator[SequenceBlock]:
    """Name the sequences STEM.1, STEM.2 and so on."""
    for block, numbers in numbered(blocks):
        yield replace(block, names=Ragged.of(b"%s.%d" % (stem, number) for number in numbers))


def hmmpgmd_heading(sequences: int, residues: int) -> str:
    """Return the first line of an hmmpgmd file that has all its sequences in one database."""
    return f"#{residues} {sequences} 1 {sequences} {sequences} {time.ctime()}\n"


def for_hmmpgmd(block: SequenceBlock, numbers: range) -> tuple[SequenceBlock, bytes]:
    """Return the block with numbers for names, and the lines that lead from those back to names and descriptions."""
    rows = zip(numbers, block.names.items(), block.descriptions.items(), strict=True)
    names, nothing = Ragged.of(b"%d 1" % number for number in numbers), Ragged.blank(len(block))
    return replace(block, names=names, descriptions=nothing), b"".join(b"%d %s %s\n" % row for row in rows)
