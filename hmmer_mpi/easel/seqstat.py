"""Counts sequences and residues, and lays the counts out as esl-seqstat does."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hmmer_mpi.easel.format_titles import FORMAT_TITLES
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock


class Measured(NamedTuple):
    """Holds what is kept of consecutive sequences once they are counted."""

    lengths: np.ndarray
    names: Ragged
    descriptions: Ragged


@dataclass
class Census:
    """Sums up the blocks that it is given."""

    alphabet: Alphabet
    with_composition: bool
    sequences: int = 0
    residues: int = 0
    shortest: int = 0
    longest: int = 0
    code_counts: np.ndarray = field(default_factory=lambda: np.zeros(256, np.int64))

    def take(self, fragments: Iterable[tuple[SequenceBlock, bool]]) -> Iterator[Measured]:
        """Count the sequences of `fragments_of`, and yield them as their lengths become known."""
        latest = None  # its last sequence may go on
        for block, continues in fragments:
            lengths, first = block.residues.lengths, int(continues)
            if self.with_composition:
                self.code_counts += _count_codes(block.residues.data)
            if latest and continues:
                latest.lengths[-1] += lengths[0]
            if len(block) > first:
                if latest:
                    yield self._add(latest)
                labels = (column.slice(first, len(block)) for column in (block.names, block.descriptions))
                latest = Measured(lengths[first:], *labels)
        if latest:
            yield self._add(latest)

    def _add(self, measured: Measured) -> Measured:
        lengths = measured.lengths
        self.shortest = int(lengths.min(initial=self.shortest if self.sequences else lengths[0]))
        self.longest = int(lengths.max(initial=self.longest))
        self.sequences += len(lengths)
        self.residues += int(lengths.sum())
        return measured

    def summary(self, format: str) -> str:
        return (
            f"Format:              {FORMAT_TITLES.get(format, format)}\n"
            f"Alphabet type:       {self.alphabet.name}\n"
            f"Number of sequences: {self.sequences}\n"
            f"Total # residues:    {self.residues}\n"
            f"Smallest:            {self.shortest}\n"
            f"Largest:             {self.longest}\n"
            f"Average length:      {np.float32(self.residues) / np.float32(self.sequences):.1f}\n"
        ) + (self._composition() if self.with_composition else "")

    def _composition(self) -> str:
        lines = ["\nResidue composition:\n"]
        for code, (symbol, count) in enumerate(zip(self.alphabet.symbols, self.code_counts.tolist(), strict=False)):
            share = count / max(self.residues, 1)
            if self.alphabet is AMINO and code < AMINO.K:
                bits = math.log2(share / AMINO.frequencies[code]) if count else -math.inf
                lines.append(f"residue: {symbol}   {count:10}  {share:6.4f}  {bits:8.4f}\n")
            elif code < self.alphabet.K or count:
                lines.append(f"residue: {symbol}   {count:10}  {share:6.4f}\n")
        return "".join(lines)


def _count_codes(codes: np.ndarray) -> np.ndarray:
    """Count in steps, since NumPy widens every code to eight bytes first."""
    counts, step = np.zeros(256, np.int64), 1 << 16
    for start in range(0, len(codes), step):
        counts += np.bincount(codes[start : start + step], minlength=256)
    return counts


def length_lines(measured: Measured) -> bytes:
    """Return a line for each sequence, with its name, length and description."""
    rows = zip(measured.names.items(), measured.lengths.tolist(), measured.descriptions.items(), strict=True)
    return b"".join([b"= %-25s %8d %s\n" % row for row in rows])


def composition_heading(alphabet: Alphabet) -> str:
    symbols = "".join(f" {symbol:>6}" for symbol in alphabet.symbols[: alphabet.K])
    return f"#{' Sequence name':29} Length{symbols}\n#{'-' * 29}{' ------' * (alphabet.K + 1)}\n"


def composition_lines(block: SequenceBlock) -> bytes:
    """Return a line for each sequence, with its name, length and count of each plain residue."""
    K = block.alphabet.K
    layout = b"%-30s" + b" %6d" * (K + 1) + b"\n"
    rows = zip(block.names.items(), map(block.residues.__getitem__, range(len(block))), strict=True)
    return b"".join([layout % (name, len(codes), *_count_codes(codes)[:K].tolist()) for name, codes in rows])
