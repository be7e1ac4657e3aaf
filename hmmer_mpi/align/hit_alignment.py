"""Makes the multiple alignment of the domains that a search includes."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.unpadded import UnpaddedAlignment
from hmmer_mpi.formats.records.hits import QueryResult
from hmmer_mpi.formats.records.sequences import DigitalSequence
from hmmer_mpi.kernels.io.padding import UnpaddedRows, count_at_nodes
from hmmer_mpi.modeling.node_rows import POSTERIOR_DIGITS, NodeColumns, mean_digits

_DOT = ord(".")
_POSTERIOR_VALUES = np.array([0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0], np.float32)


class _Row(NamedTuple):
    name: str
    accession: str
    description: str
    first_node: int
    model_line: str
    sequence_line: str
    posterior_line: str


def collect_hits(result: QueryResult, program: str = "hmmsearch") -> UnpaddedAlignment | None:
    """Return an alignment with a row for each included domain, or None if there is no such domain.

    It names `program` as its author. It has a column for each node of the query, but as in HMMER, nhmmer's has none
    for a node at which no row has a residue.
    """
    if not (rows := _hit_rows(result)):
        return None
    alignment = _align(rows, result, result.query.name, program, with_query=False)
    return alignment.without_empty_columns() if program == "nhmmer" else alignment


def collect_round(query: DigitalSequence, result: QueryResult, number: int) -> UnpaddedAlignment:
    """Return jackhmmer's alignment after a round: the query itself, then the included domains."""
    letters = query.alphabet.letters[query.residues].tobytes().decode()
    own = _Row(query.name, query.accession, query.description, 1, letters, letters, "." * len(query))
    return _align([own, *_hit_rows(result)], result, f"{query.name}-i{number}", "jackhmmer", with_query=True)


def _hit_rows(result: QueryResult) -> list[_Row]:
    if result.targets_are_profiles:
        raise ValueError("hits to different profiles cannot be aligned to each other")
    return [
        _Row(
            f"{hit.target.name}/{domain.ali_from}-{domain.ali_to}",
            hit.target.accession,
            f"[subseq from] {hit.target.description or hit.target.name}",
            domain.hmm_from,
            domain.model_line,
            domain.sequence_line,
            domain.posterior_line,
        )
        for hit in result.hits
        if hit.included
        for domain in hit.domains
        if domain.included
    ]


def _align(rows: list[_Row], result: QueryResult, name: str, program: str, with_query: bool) -> UnpaddedAlignment:
    names, accessions, descriptions, first_nodes, model_lines, sequence_lines, posterior_lines = zip(*rows, strict=True)
    offsets = np.cumsum([0, *map(len, model_lines)], dtype=np.int64)
    unpadded = UnpaddedRows(
        _joined(sequence_lines), _joined(model_lines) == _DOT, offsets, np.array(first_nodes, np.int64)
    )
    posteriors, M = _joined(posterior_lines), result.query.length
    columns = NodeColumns(M, [unpadded])
    annotation = {"RF": columns.line(b"x" * M)}
    if len(rows) > with_query:
        annotation["PP_cons"] = columns.line(_mean_posteriors(unpadded, posteriors, M))
    frame = Alignment(
        names=list(names),
        rows=np.empty((len(rows), 0), np.uint8),
        name=name,
        accession=result.query.accession,
        description=result.query.description,
        author=f"{program} (HMMER 3.4)",
        row_annotation={"AC": list(accessions), "DE": list(descriptions)},
        column_annotation=annotation,
    )
    places, blank_row = columns.locate(unpadded), np.frombuffer(columns.line(b"-" * M).encode(), np.uint8)
    return UnpaddedAlignment(frame, unpadded, posteriors, places, blank_row, int(with_query), plain=with_query)


def _joined(lines: tuple[str, ...]) -> np.ndarray:
    return np.frombuffer("".join(lines).encode("ascii"), np.uint8)


def _mean_posteriors(rows: UnpaddedRows, posteriors: np.ndarray, M: int) -> bytes:
    """Return each node's mean posterior as a digit. As in HMMER, it is the mean of the rounded values."""
    counts = np.zeros((M, 256), np.int64)
    count_at_nodes(rows, posteriors, counts)
    counts = counts[:, POSTERIOR_DIGITS]
    totals = (counts * _POSTERIOR_VALUES.astype(np.float64)).sum(axis=1)  # exact in any order
    return mean_digits(counts.sum(axis=1), totals)
