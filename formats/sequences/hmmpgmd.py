"""hmmpgmd's sequence files: FASTA under a line of counts, with several databases in one file.

    #RESIDUES SEQUENCES DATABASES COUNT_1 Z_1 COUNT_2 Z_2 ... DATE
    >1 10
    MKV...

A description starts with one digit for each database: 1 if the sequence is in it.
"""

import warnings
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.registry import Signature
from hmmer_mpi.formats.sequences import SequenceFormat, fasta


class HmmpgmdHeader(NamedTuple):
    """The counts on the first line. It is empty if that line is a mere comment, which HMMER's searches allow."""

    sequence_count: int | None = None
    counts: tuple[int, ...] = ()  # of each database
    databases: tuple[int, ...] = ()  # the Z of each, which also counts the duplicates that were removed


def read_header(head: bytes) -> HmmpgmdHeader:
    words = head[1:].partition(b"\n")[0].split()
    numbers = [int(word) for word in takewhile(lambda word: word.isdigit() and len(word) < 19, words)]
    if len(numbers) < 3 or len(numbers) < (end := 3 + 2 * numbers[2]):
        return HmmpgmdHeader()
    return HmmpgmdHeader(numbers[1], tuple(numbers[3:end:2]), tuple(numbers[4:end:2]))


def database_Z(databases: tuple[int, ...], number: int, source: str) -> int:
    """Returns the Z of database `number`, which counts from 1. It is an InputError if there is none such."""
    if not databases:
        raise InputError(source, "it has no databases to choose from, as an hmmpgmd file or a whole store of one has")
    if not 1 <= number <= len(databases):
        raise InputError(source, f"there is no database {number}: they go from 1 to {len(databases)}")
    return databases[number - 1]


def read_blocks(file: InputFile, alphabet: Alphabet) -> Iterator[SequenceBlock]:
    """Reads all sequences, whichever databases they are in."""
    expected, count = read_header(file.peek_text()).sequence_count, 0
    for block in fasta.read_blocks(file, alphabet):
        count += len(block)
        yield block
    if expected is not None and expected != count:
        cause = f"the first line promises {expected:,} sequences, but there are {count:,}"
        if count < expected:
            raise InputError(file.name, f"{cause}. Is the file cut short?")
        warnings.warn(f"{file.name}: {cause}", InputWarning, stacklevel=2)


def select(blocks: Iterator[SequenceBlock], header: HmmpgmdHeader, number: int, source: str) -> Iterator[SequenceBlock]:
    """Keeps the sequences of database `number`. Its Z holds only if they are all there."""
    expected, count = header.counts[number - 1], 0
    for block in blocks:
        chosen = np.flatnonzero(membership(block, len(header.databases), source)[:, number - 1])
        count += len(chosen)
        yield block.take(chosen)
    if count != expected:
        cause = f"the first line gives database {number} {expected:,} sequences, but it has {count:,}"
        raise InputError(source, f"{cause}. Is the file cut short?")


def membership(block: SequenceBlock, database_count: int, source: str) -> np.ndarray:
    """Tells which sequence is in which database, as a bool array of shape (sequences, databases)."""
    offsets = block.descriptions.offsets
    text = np.append(block.descriptions.data, np.uint8(ord(" ")))
    positions = offsets[:-1, None] + np.arange(database_count + 1)
    letters = text[np.where(positions < offsets[1:, None], positions, -1)]
    is_good = np.isin(letters[:, :-1], list(b"01")).all(axis=1) & np.isin(letters[:, -1], list(b" \t"))
    if not is_good.all():
        name = block.names.text(int(is_good.argmin()))
        raise InputError(
            source, f"the name {name!r} must be followed by a 0 or 1 for each of {database_count} databases"
        )
    return letters[:, :-1] == ord("1")


FORMATS = [
    SequenceFormat(
        name="hmmpgmd",
        title="hmmpgmd",
        sample_residues=fasta.sample_residues,
        read_blocks=read_blocks,
        signatures=[
            Signature(rb"#[ \t]*\d+([ \t]+\d+){4}.*\n\s*(>|\Z)", "an hmmpgmd sequence file", only_if_wanted=True)
        ],
        loose_start=rb"#.*\n\s*>",
    ),
]
