"""Turns an alignment into weighted paths through the nodes of a model."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import BuildError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.records.alphabet import ILLEGAL, Alphabet
from hmmer_mpi.kernels.modeling import counting, weighting
from hmmer_mpi.kernels.modeling.counting import ColumnLayout, ModelTables, Paths
from hmmer_mpi.modeling.weights import cluster_weights, position_weights, special_codes, tree_weights
from hmmer_mpi.options.building import BuildOptions

_DOT, _DASH, _MASKED = b".-m"


class TracedAlignment(NamedTuple):
    source: Alignment
    alphabet: Alphabet
    paths: Paths
    weights: np.ndarray  # float64 (N,)
    shows_weights: bool  # whether they were computed or given at all
    checksum: int

    @property
    def M(self) -> int:
        return int(np.count_nonzero(self.paths.is_match))

    def counts(self) -> ModelTables:
        K = self.alphabet.K
        counts = ModelTables(*(np.zeros((self.M + 1, width), np.float32) for width in (K, K, 7)))
        counting.count_paths(self.paths, self.weights, self.alphabet.members, counts)
        return counts

    def annotation(self, tag: str) -> str:
        """Return a GC line's characters at the match columns, or empty text if there is no such line."""
        line = _column_line(self.source, tag)
        return "" if line is None else line[self.paths.is_match].tobytes().decode()

    def redrawn(self) -> Alignment:
        """Return the alignment as it was counted: with its weights, its match columns, and `~` around fragments."""
        nodes = self.M + 1
        layout = ColumnLayout(np.zeros(nodes, np.bool_), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64))
        is_match = np.zeros(counting.measure_layout(self.paths, layout), np.bool_)
        is_match[layout.starts[layout.used] - 1] = True
        text = np.tile(np.where(is_match, _DASH, _DOT).astype(np.uint8), (len(self.source), 1))
        counting.draw_paths(self.paths, layout, self.alphabet.letters, text)
        return Alignment(
            self.source.names,
            text,
            name=self.source.name,
            accession=self.source.accession,
            description=self.source.description,
            weights=self.weights if self.shows_weights else None,
            column_annotation={"RF": np.where(is_match, b"x", b".").tobytes().decode()},
        )


def trace_alignment(alignment: Alignment, alphabet: Alphabet, options: BuildOptions) -> TracedAlignment:
    """Weigh the rows and choose the match columns. The alignment itself is left as it is."""
    codes = special_codes(alphabet)
    rows, checksum = digital_rows(alignment, alphabet)
    if (row := counting.find_inner_missing(rows, codes)) >= 0:
        cause = f"row {alignment.names[row]} has a `~` between its residues; `~` may only pad the ends of a fragment"
        raise BuildError(f"in alignment {alignment.name}, {cause}")
    marked = _marked_columns(alignment, alphabet) if options.hand else None
    weights = _weigh(rows, alphabet, marked, options)
    shows_weights = weights is not None or alignment.weights is not None
    if weights is None:
        given = alignment.weights if options.weighting == "given" else None
        weights = np.ones(len(rows)) if given is None else _checked_weights(given, alignment.name)

    counting.mark_fragments(rows, codes, float(options.fragthresh * rows.shape[1]))
    is_match = _filled_columns(rows, weights, alphabet, options.symfrac) if marked is None else marked
    if not is_match.any():
        cause = f"has no column with {options.symfrac:.0%} residues or more. Try a lower --symfrac"
        raise BuildError(f"alignment {alignment.name} {cause}")
    if (mask := _column_line(alignment, "MM")) is not None:
        rows[(mask == _MASKED) & (rows != codes.gap) & (rows != codes.missing)] = codes.stop - 1  # X or N
    paths = Paths(rows, is_match, codes, np.empty(rows.shape[1] + 2, counting.STEP))
    return TracedAlignment(alignment, alphabet, paths, weights, shows_weights, checksum)


def digital_rows(alignment: Alignment, alphabet: Alphabet) -> tuple[np.ndarray, int]:
    """Return the rows as residue codes, and their checksum."""
    rows: np.ndarray = np.empty(alignment.rows.shape, np.uint8)
    if not rows.size:
        raise BuildError(f"alignment {alignment.name} is empty")
    checksum = weighting.digitise(np.ascontiguousarray(alignment.rows), alphabet.codes, rows)
    if rows.max() == ILLEGAL:
        row, column = divmod(int(rows.argmax()), rows.shape[1])
        cause = f"{chr(alignment.rows[row, column])!r} in row {alignment.names[row]} is not {alphabet.name}"
        raise BuildError(f"in alignment {alignment.name}, {cause}")
    return rows, checksum


def _column_line(alignment: Alignment, tag: str) -> np.ndarray | None:
    line = alignment.column_annotation.get(tag)
    return None if line is None else np.frombuffer(line.encode("ascii", "replace"), np.uint8)


def _marked_columns(alignment: Alignment, alphabet: Alphabet) -> np.ndarray:
    reference = _column_line(alignment, "RF")
    if reference is None:
        raise BuildError(f"alignment {alignment.name} has no RF line, which --hand needs")
    marked = alphabet.codes[reference] != alphabet.K
    if not marked.any():
        raise BuildError(f"the RF line of alignment {alignment.name} marks no column")
    return marked


def _weigh(rows: np.ndarray, alphabet: Alphabet, marked: np.ndarray | None, options: BuildOptions) -> np.ndarray | None:
    """Compute the rows' relative weights. Return None for a single row, or if the options want none computed."""
    if len(rows) == 1 or options.weighting in ("none", "given"):
        return None
    if options.weighting == "gsc":
        return tree_weights(rows, alphabet)
    if options.weighting == "blosum":
        return cluster_weights(rows, alphabet, options.wid)
    return position_weights(rows, alphabet, marked)


def _checked_weights(weights: np.ndarray, name: str) -> np.ndarray:
    if not ((weights >= 0) & (weights < 1e30)).all():
        raise BuildError(f"alignment {name} has a weight that is negative or out of range")
    return np.ascontiguousarray(weights, np.float64)


def _filled_columns(rows: np.ndarray, weights: np.ndarray, alphabet: Alphabet, least_fraction: float) -> np.ndarray:
    filled, seen = np.zeros((2, rows.shape[1]), np.float32)
    counting.weigh_columns(rows, weights, special_codes(alphabet), filled, seen)
    with np.errstate(invalid="ignore"):
        return (filled > 0) & (filled / seen >= np.float32(least_fraction))
