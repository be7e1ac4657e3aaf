"""Makes random sequences and alignments, by shuffling or from nothing. A seed gives what it gives in Easel."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from hmmer_mpi.easel.chance import Dice, twister_state
from hmmer_mpi.easel.sequences import TextSequence
from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.records.alphabet import AMINO, VERBATIM, Alphabet
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock
from hmmer_mpi.kernels.io import shuffles
from hmmer_mpi.kernels.io.fasta_parser import FieldBuffer

Method = Literal["words", "windows", "reverse", "pairs", "composition", "neighbours"]

_METHODS: dict[Method, int] = {
    "words": shuffles.WORDS,
    "windows": shuffles.WINDOWS,
    "reverse": shuffles.REVERSE,
    "pairs": shuffles.PAIRS,
    "composition": shuffles.MARKOV_0,
    "neighbours": shuffles.MARKOV_1,
}
_BATCH_RESIDUES = 1 << 22
_SWISS_PROT_34 = (
    0.075520, 0.016973, 0.053029, 0.063204, 0.040762, 0.068448, 0.022406, 0.057284, 0.059398, 0.093399,
    0.023569, 0.045293, 0.049262, 0.040231, 0.051573, 0.072214, 0.057454, 0.065252, 0.012513, 0.031985,
)  # fmt: skip


class Shuffler:
    """Makes `copies` random counterparts of each thing that it is given."""

    def __init__(self, seed: int, copies: int) -> None:
        self._copies = copies
        self._twister, self._dice = np.array(twister_state(seed), np.int64), Dice(seed)

    def sequences(
        self, blocks: Iterable[SequenceBlock], method: Method, size: int, length: int
    ) -> Iterator[SequenceBlock]:
        """Shuffle verbatim sequences. `size` is that of a word or a window.

        If `length` is not 0, each copy is made from a stretch that long, and shorter sequences are left out.
        """
        for block in blocks:
            if _METHODS[method] >= shuffles.PAIRS:
                _check_for_stops(block)
            lengths, names = block.residues.lengths, list(block.names.items())
            usable = np.flatnonzero(lengths >= length)
            total, step = len(usable) * self._copies, _BATCH_RESIDUES // max(length or lengths.max(initial=0), 64) + 1
            for start in range(0, total, step):
                places, copies = np.divmod(np.arange(start, min(start + step, total)), self._copies)
                chosen = usable[places]
                letters = self._shuffle(block.residues, chosen, method, size, length)
                pairs = zip(chosen.tolist(), copies.tolist(), strict=True)
                new_names = Ragged.of(names[i] + self._numbered("-shuffled", copy).encode() for i, copy in pairs)
                yield SequenceBlock(VERBATIM, letters, new_names, Ragged.blank(len(chosen)), Ragged.blank(len(chosen)))

    def new_sequences(self, alphabet: Alphabet, length: int) -> Iterator[TextSequence]:
        frequencies = np.array(_SWISS_PROT_34 if alphabet is AMINO else alphabet.frequencies)
        residues = np.empty(length, np.uint8)
        for copy in range(self._copies):
            shuffles.draw_residues(self._twister, frequencies, residues)
            yield TextSequence(alphabet.letters[residues].tobytes(), self._numbered("random", copy, "").encode())

    def alignments(
        self, alignment: Alignment, alphabet: Alphabet, method: Literal["columns", "bootstrap", "within columns"]
    ) -> Iterator[Alignment]:
        """Shuffle the residues of an alignment. As in Easel, its annotation stays where it is."""
        codes, count = alphabet.codes[alignment.rows], alignment.column_count
        stem = (f"{alignment.name}-" if alignment.name else "") + ("sample" if method == "bootstrap" else "shuffle")
        for copy in range(self._copies):
            if method == "within columns":
                shuffled = self._shuffle_within_columns(codes, alphabet.K)
            elif method == "bootstrap":
                shuffled = codes.take([self._dice.roll(count) for _ in range(count)], axis=1)
            else:
                shuffled = codes.take(self._dice.permutation(count), axis=1)
            yield replace(alignment, name=self._numbered(stem, copy), rows=alphabet.letters[shuffled])

    def _shuffle_within_columns(self, codes: np.ndarray, gap: int) -> np.ndarray:
        columns = codes.T.copy()
        is_residue = columns != gap
        residues = Ragged(columns[is_residue], np.concatenate([[0], is_residue.sum(axis=1).cumsum()]))
        columns[is_residue] = self._shuffle(residues, np.arange(len(columns)), "words", 1, 0).data
        return columns.T.copy()

    def _shuffle(self, source: Ragged, chosen: np.ndarray, method: Method, size: int, length: int) -> Ragged:
        lengths = np.full(len(chosen), length) if length else source.offsets[chosen + 1] - source.offsets[chosen]
        offsets = np.concatenate([[0], lengths.cumsum()])
        shuffled = FieldBuffer(np.empty(offsets[-1], np.uint8), offsets)
        given, scratch = FieldBuffer(source.data, source.offsets), shuffles.new_scratch(lengths.max(initial=0))
        shuffles.shuffle_sequences(self._twister, _METHODS[method], size, length > 0, given, chosen, shuffled, scratch)
        return Ragged(*shuffled)

    def _numbered(self, stem: str, copy: int, separator: str = "-") -> str:
        return f"{stem}{separator}{copy}" if self._copies > 1 else stem


def _check_for_stops(block: SequenceBlock) -> None:
    """The methods that count letters have no place for `*`, which is the only other residue."""
    if len(stops := np.flatnonzero(block.residues.data == ord("*"))):
        name = block.names.text(int(np.searchsorted(block.residues.offsets, stops[0], "right")) - 1)
        raise HmmerMpiError(f"{name} has a `*`, which this method cannot shuffle. Drop it with esl-reformat --ignore")
