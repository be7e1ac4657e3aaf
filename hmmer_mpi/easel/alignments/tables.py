"""Formats the tables of esl-alistat, on columns, rows, insertions and base pairs. Their headings are Easel's."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from hmmer_mpi.easel.alignments import characters
from hmmer_mpi.easel.alignments.characters import MIDDLE_POSTERIORS, NO_POSTERIOR, POSTERIOR_MARKS, UnsuitableAlignment
from hmmer_mpi.easel.alignments.structure import nested_pairs
from hmmer_mpi.easel.alignments.tally import Tally, compensated_sums, plain_sums
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.text import row_text
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.records.alphabet import AMINO

_MIDDLES = MIDDLE_POSTERIORS.astype(np.float32)  # these tables take them in single precision
_NO_POSTERIORS = "a table of posterior probabilities needs `#=GR PP` lines, which this alignment lacks"


@dataclass
class Column:
    """Holds one column of a table, whose `values` are printed with so many `decimals`, or else as they are."""

    heading: str
    width: int
    values: Iterable[object]
    decimals: int | None = None

    def cells(self) -> Iterator[str]:
        for value in self.values.tolist() if isinstance(self.values, np.ndarray) else self.values:
            # C prints the result of 0/0 with a sign.
            text = str(value) if self.decimals is None else f"{value:.{self.decimals}f}".replace("nan", "-nan")
            yield text.rjust(self.width)


def _headings(columns: Sequence[Column]) -> str:
    return "# " + "  ".join(column.heading.rjust(column.width) for column in columns) + "\n"


def _rules(widths: Iterable[int]) -> str:
    return "# " + "  ".join("-" * width for width in widths) + "\n"


def _body(columns: Sequence[Column]) -> str:
    return "".join(f"  {'  '.join(cells)}\n" for cells in zip(*map(Column.cells, columns), strict=True)) + "//\n"


def _table(columns: Sequence[Column]) -> str:
    return _headings(columns) + _rules(column.width for column in columns) + _body(columns)


def _ratios(numerators: np.ndarray, denominators: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return numerators / denominators


def _entropy_bits(frequencies: Iterable[float]) -> float:
    entropy = 0.0
    for frequency in filter(None, frequencies):
        entropy -= frequency * math.log2(frequency)
    return entropy


@dataclass
class Tables:
    """Formats the tables of one alignment. Those on columns need only the tally, and an alignment without its rows."""

    path: str
    number: int
    alignment: Alignment
    row_count: int
    tally: Tally
    weights: np.ndarray  # all ones, unless the user has asked for the file's

    def information(self) -> str:
        K, totals = self.tally.alphabet.K, compensated_sums(self.tally.residues)
        even = [1 / K] * K
        frequencies = (
            counts / total if total else even for counts, total in zip(self.tally.residues, totals, strict=True)
        )
        bits = [_entropy_bits(even) - _entropy_bits(each) for each in frequencies]
        filled = Column("freqnongap", 10, _ratios(totals, totals + self.tally.gaps), 8)
        columns = [*self._positions(7)[::-1], filled, Column("info(bits)", 10, bits, 8)]
        return self._head("Information content per column (bits)") + _table(columns)

    def occupancy(self) -> str:
        columns = self._positions(7)[::-1]
        for word, counts in (("res", compensated_sums(self.tally.residues)), ("gap", self.tally.gaps)):
            columns += [Column(f"num{word}", 10, counts, 1), Column(f"freq{word}", 8, counts / self.row_count, 6)]
        return self._head("Insert information") + _table(columns)

    def residue_counts(self) -> str:
        alphabet = self.tally.alphabet
        letters = alphabet.symbols[: alphabet.K]
        if self.tally.skip_ambiguous:
            note = "Ambiguous residues were not counted."
        elif alphabet is AMINO:
            note = "Ambiguities were averaged (e.g. 1 'X' = 0.05 each for all 20 amino acids"
        else:
            note = f"Ambiguities were averaged (e.g. 1 'N' = 0.25 'A', 0.25 'C', 0.25 'G' and 0.25 '{letters[3]}')"
        counts = [
            Column(f"{letter}   ", 7, values, 1) for letter, values in zip(letters, self.tally.residues.T, strict=True)
        ]
        return self._head("Per column residue counts", after=[note]) + _table([self._positions(7)[0], *counts])

    def column_posteriors(self) -> str:
        if not self.tally.posterior_rows:
            raise UnsuitableAlignment(_NO_POSTERIORS)
        counts = self.tally.posteriors
        totals = compensated_sums(counts[:, :NO_POSTERIOR])
        columns = [*self._positions(6), Column("nnongap", 9, totals, 1)]
        columns += [Column(mark, 9, values, 1) for mark, values in zip(POSTERIOR_MARKS, counts.T, strict=True)]
        means = _ratios(plain_sums(counts[:, :NO_POSTERIOR] * _MIDDLES), totals)
        # Easel rules off the RF position even where there is none, and does not pad the mean.
        heading = _headings([*columns, Column("avgPP", 9, ())]) + _rules([6, 6] + [9] * (len(POSTERIOR_MARKS) + 2))
        return (
            self._head("Posterior probability stats per column") + heading + _body([*columns, Column("", 0, means, 5)])
        )

    def row_posteriors(self) -> str:
        if not (lines := characters.rows_with_posteriors(self.alignment)):
            raise UnsuitableAlignment(_NO_POSTERIORS)
        levels = map(characters.posterior_levels, lines.values())
        counts = np.array([np.bincount(each, minlength=NO_POSTERIOR)[:NO_POSTERIOR] for each in levels])
        columns = [
            Column("seqidx", 7, [row + 1 for row in lines]),
            Column("seqname".ljust(40), 40, [self.alignment.names[row].ljust(40) for row in lines]),
            Column("nnongap", 7, counts.sum(axis=1)),
            *(Column(mark, 7, values) for mark, values in zip(POSTERIOR_MARKS, counts.T, strict=False)),
        ]
        means = _ratios(plain_sums(counts.astype(np.float32) * _MIDDLES), counts.sum(axis=1))
        ruled = [*columns, Column("avgPP", 7, ())]
        heading = _headings(ruled) + _rules(column.width for column in ruled)
        head = self._head("Posterior probability stats per sequence", weighted=False)
        return head + heading + _body([*columns, Column("", 0, means, 5)])

    def insertions(self) -> str:
        is_reference, alphabet = characters.reference_columns(self.alignment, "--iinfo"), self.tally.alphabet
        rows, residues = np.zeros((2, is_reference.sum() + 1))
        for row, weight in zip(self.alignment.rows, self.weights, strict=True):
            lengths = characters.insertion_lengths(characters.is_residue(alphabet.codes[row], alphabet), is_reference)
            rows += weight * (lengths > 0)
            residues += weight * lengths
        used = np.flatnonzero(rows)
        columns = [
            Column("rfpos", 8, used),
            Column("nseq w/ins", 10, rows[used], 1),
            Column("freq ins", 8, rows[used] / self.row_count, 6),
            Column("avg len", 8, residues[used].astype(np.float32) / rows[used].astype(np.float32), 3),
        ]
        notes = [
            "rfpos is the nongap RF position after which insertions occur",
            "An rfpos of '0' indicates insertions before the first nongap RF position",
        ]
        return self._head("Insert information", before=notes) + _table(columns)

    def base_pairs(self) -> str:
        alphabet = self.tally.alphabet
        K, Kp, codes = alphabet.K, alphabet.Kp, alphabet.codes[self.alignment.rows]
        structure = row_text(characters.column_line(self.alignment, "SS_cons", "--bpinfo"))
        pairs = sorted((left, right) for left, right in nested_pairs(structure).items() if left < right)
        counts = np.zeros((len(pairs), Kp, Kp))
        for table, (left, right) in zip(counts, pairs, strict=True):
            np.add.at(table, (codes[:, left], codes[:, right]), self.weights)
        columns = [
            Column("lpos", 7, [left + 1 for left, _ in pairs]),
            Column("rpos", 7, [right + 1 for _, right in pairs]),
        ]
        for a, b in product(range(K), repeat=2):
            columns.append(Column(f"{alphabet.symbols[a]}{alphabet.symbols[b]}  ", 6, counts[:, a, b].astype(int)))
        note = "Only basepairs involving two canonical (non-degenerate) residues were counted."
        return self._head("Per-column basepair counts", after=[note]) + _table(columns)

    def _positions(self, width: int) -> list[Column]:
        """Return the columns' numbers, and then their numbers among the RF columns if there is an RF line."""
        columns = [Column("alnpos", width, range(1, self.alignment.column_count + 1))]
        if (is_reference := characters.reference_columns_if_any(self.alignment)) is not None:
            columns.append(Column("rfpos", width, np.where(is_reference, is_reference.cumsum().astype(str), "-")))
        return columns

    def _head(self, title: str, before: Sequence[str] = (), after: Sequence[str] = (), weighted: bool = True) -> str:
        lines = [f"{title}:", f"Alignment file: {one_line(self.path)}", f"Alignment idx:  {self.number}"]
        lines += [f"Alignment name: {self.alignment.name}"] if self.alignment.name else []
        lines += [*before, f"Number of sequences: {self.row_count}", *after]
        if weighted and (self.weights != 1).any():
            lines.append("IMPORTANT: Counts are weighted based on sequence weights in alignment file.")
        elif weighted:
            lines.append("Sequence weights from alignment were ignored (if they existed).")
        return "".join(f"# {line}\n" for line in lines) + "#\n" * weighted
