"""Leaves out the query sequences of which no profile can be made, so that one of them does not end a long run."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.formats.records.sequences import DigitalSequence, SequenceBlock


def without_blanks(blocks: Iterable[SequenceBlock], alphabet: Alphabet, source: str) -> Iterator[list[DigitalSequence]]:
    """Yield the queries of each block that has any worth a search, and at the end warn of the others.

    A query of only unknown residues and `*` has the same score everywhere, so no E-value can be fitted to it.
    """
    tells_something = np.array([members.any() and not members.all() for members in alphabet.members])  # by code
    blank_count, first_blank = 0, ""
    for block in blocks:
        queries = []
        for sequence in block:
            if tells_something[sequence.residues].any():
                queries.append(sequence)
            else:
                blank_count, first_blank = blank_count + 1, first_blank or sequence.name
        if queries:
            yield queries
    if blank_count:
        others = f" and {blank_count - 1:,} more" if blank_count > 1 else ""
        unknown = "X" if alphabet is AMINO else "N"
        message = f"{source}: no search for query {first_blank}{others}, for lack of residues besides {unknown} and *"
        warnings.warn(message, InputWarning, stacklevel=2)
